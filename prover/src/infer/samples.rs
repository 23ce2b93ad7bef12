//! The states that some runs of a system pass through.

use crate::evaluate::{Evaluator, World};
use crate::inputs::{Inputs, Space};
use crate::system::{Edge, Kind, System};
use rustc_hash::FxHashSet;
use whilst_domain::Int;
use whilst_kernel::logic::{Term, Var};

const MOST_POINTS: usize = 500;
/// A long run's states are alike, so only its first at each location are kept, and then a few.
const DENSE_VISITS: usize = 12;
const LONGEST_RUN: usize = 150;

/// For each location, values of its variables.
pub struct Samples(pub Vec<Vec<Vec<Int>>>);

impl Samples {
    pub fn new(system: &System, space: &Space, tests: &[Inputs]) -> Self {
        // With few tests there is time to follow each further.
        Self::within(system, space, tests, LONGEST_RUN * (40 / tests.len().max(1)).max(1))
    }

    /// Of the first few steps of each run.
    pub fn brief(system: &System, space: &Space, tests: &[Inputs]) -> Self {
        Self::within(system, space, tests, 3 * DENSE_VISITS)
    }

    fn within(system: &System, space: &Space, tests: &[Inputs], length: usize) -> Self {
        let mut samples = Self(vec![Vec::new(); system.locations.len()]);
        let mut seen = FxHashSet::default();
        for (inputs, seed) in tests.iter().zip(0..) {
            let mut visits = vec![0usize; system.locations.len()];
            let first = (0, space.values(inputs));
            let mut run =
                Run { system, world: World { input: &inputs.input, seed }, callers: Vec::new() };
            for (at, values) in
                std::iter::successors(Some(first), |(at, values)| run.next(*at, values))
                    .take(length)
            {
                visits[at] += 1;
                let is_wanted = visits[at] <= DENSE_VISITS
                    || visits[at].is_multiple_of(7)
                    || tests.len() < DENSE_VISITS;
                if is_wanted
                    && samples.0[at].len() < MOST_POINTS + visits[at].min(2) * tests.len()
                    && seen.insert((at, values.clone()))
                {
                    samples.0[at].push(values);
                }
            }
        }
        samples
    }
}

struct Run<'a> {
    system: &'a System,
    world: World<'a>,
    /// For each call in progress, the edge across it and the caller's state.
    callers: Vec<(&'a Edge, Vec<Int>)>,
}

impl Run<'_> {
    fn next(&mut self, at: usize, values: &[Int]) -> Option<(usize, Vec<Int>)> {
        let system = self.system;
        let take = |edge: &Edge, now: &mut Evaluator| {
            Some((edge.to, edge.values.iter().map(|&it| now.term(it)).collect::<Option<_>>()?))
        };
        if system.locations[at].kind == Kind::Return {
            let (edge, mut known) = self.callers.pop()?;
            let mut vars: Vec<Var> = system.locations[edge.from].vars.clone();
            for (term, value) in edge.summary.as_ref()?.values.iter().zip(values) {
                vars.extend(Term::vars(*term));
                known.resize(vars.len(), value.clone());
            }
            return take(edge, &mut Evaluator::new(&vars, &known, self.world));
        }
        let mut now = Evaluator::new(&system.locations[at].vars, values, self.world);
        let mut open = system
            .leaving(at)
            .filter(|edge| now.formula(edge.guard) == Some(true))
            .collect::<Vec<_>>()
            .into_iter();
        let first = open.next()?;
        if system.locations[first.to].kind == Kind::Entry {
            self.callers.push((open.find(|edge| edge.summary.is_some())?, values.to_vec()));
        }
        take(first, &mut now)
    }
}
