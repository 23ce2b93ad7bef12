//! The states that some runs of a system pass through.

use crate::evaluate::{Evaluator, World};
use crate::inputs::{Inputs, Space};
use crate::solver::{Answer, Solver};
use crate::system::{Edge, Kind, System};
use rustc_hash::FxHashSet;
use whilst_domain::{Dice, Int};
use whilst_kernel::logic::{Formula, Term, Var};

const MOST_POINTS: usize = 500;
/// A long run's states are alike, so only its first at each location are kept, and then a few.
const DENSE_VISITS: usize = 12;
const LONGEST_RUN: usize = 150;
const FEW_POINTS: usize = 120;
const SOLVED_STARTS: usize = 30;

/// For each location, values of its variables.
pub struct Samples(pub Vec<Vec<Vec<Int>>>, FxHashSet<(usize, Vec<Int>)>);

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
        let mut samples = Self(vec![Vec::new(); system.locations.len()], FxHashSet::default());
        for (inputs, seed) in tests.iter().zip(0..) {
            let run =
                Run { system, world: World { input: &inputs.input, seed }, callers: Vec::new() };
            samples.follow(run, (0, space.values(inputs)), length, tests.len());
        }
        samples
    }

    fn follow(&mut self, mut run: Run, first: (usize, Vec<Int>), length: usize, runs: usize) {
        let mut visits = vec![0usize; self.0.len()];
        for (at, values) in
            std::iter::successors(Some(first), |(at, values)| run.next(*at, values)).take(length)
        {
            visits[at] += 1;
            let is_wanted =
                visits[at] <= DENSE_VISITS || visits[at].is_multiple_of(7) || runs < DENSE_VISITS;
            if is_wanted
                && self.0[at].len() < MOST_POINTS + visits[at].min(2) * runs
                && self.1.insert((at, values.clone()))
            {
                self.0[at].push(values);
            }
        }
    }

    /// Where few tests get past the start, as past an `assume`, asks the solver for states that do.
    pub fn with_solved_starts(mut self, system: &System, solver: &mut Solver) -> Self {
        let mut dice = Dice::new(0);
        for edge in
            system.leaving(0).filter(|edge| matches!(system.locations[edge.to].kind, Kind::Loop(_)))
        {
            let varying =
                Vec::from_iter(edge.values.iter().filter(|value| value.constant().is_none()));
            let wanted = if varying.is_empty() || self.0[edge.to].len() > FEW_POINTS {
                0
            } else {
                SOLVED_STARTS
            };
            for seed in 0..wanted {
                let (mut guard, mut found) = (edge.guard, None);
                // Each value in turn is pinned to a random one, if the guard allows that.
                for at in (0..varying.len()).map(|at| (at + seed) % varying.len()) {
                    let pinned =
                        guard & Formula::equal(*varying[at], Term::int(dice.below(4 + seed)));
                    if let Answer::Sometimes(values) = solver.model(pinned, &edge.values) {
                        (guard, found) = (pinned, Some(values));
                    }
                }
                let run = Run {
                    system,
                    world: World { input: &[], seed: seed as u64 },
                    callers: Vec::new(),
                };
                found
                    .into_iter()
                    .zip([run])
                    .for_each(|(it, run)| self.follow(run, (edge.to, it), LONGEST_RUN, wanted));
            }
        }
        self
    }

    /// Whether a run from these inputs has not ended after a while, or has outgrown what is followed.
    pub fn goes_on(system: &System, space: &Space, inputs: &Inputs) -> bool {
        let mut run =
            Run { system, world: World { input: &inputs.input, seed: 0 }, callers: Vec::new() };
        let states = std::iter::successors(Some((0, space.values(inputs))), |(at, values)| {
            run.next(*at, values)
        });
        states
            .take(4 * LONGEST_RUN)
            .enumerate()
            .last()
            .is_some_and(|(steps, (at, _))| steps > 2 && !system.is_exit(at))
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
            Some((edge.to, edge.values.iter().map(|&term| now.term(term)).collect::<Option<_>>()?))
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
