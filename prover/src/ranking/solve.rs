//! Solves for the coefficients of a ranking, with another function at each location.
//!
//! What a ranking must do on one step is linear in its coefficients. So coefficients are found for the steps so
//! far, then a step on which those fail, and so on. Unlike Farkas' lemma, that needs no step to be a polyhedron.
//!
//! With several *phases*, the first function always falls, and each later one rises by less than the value of the
//! one before it. So each in turn comes to fall for good, and the last is bounded below.

use super::{SLACK, Step, Tails};
use crate::solver::{Answer, Solver};
use crate::system::System;
use std::collections::BTreeMap;
use whilst_domain::{Int, Relation};
use whilst_kernel::logic::{Formula, Parts, Term, Var};

const MOST_STEPS: usize = 24;
const MOST_UNKNOWNS: usize = 72;
/// Small coefficients are looked for first.
const REACHES: [i64; 3] = [1, 4, 64];

pub struct Template<'a> {
    pub system: &'a System,
    /// Each with whether the ranking must fall along it. Along the rest it must not rise.
    pub steps: Vec<(Step<'a>, bool)>,
    /// Each function is a constant plus multiples of these.
    pub features: &'a [Term],
    pub phases: usize,
}

/// For each location and phase, the coefficients of the features and then the constant.
type Coefficients = BTreeMap<usize, Vec<Vec<Term>>>;

impl Template<'_> {
    pub fn solve(&self, solver: &mut Solver) -> Option<Tails> {
        let fresh =
            || Vec::from_iter((0..=self.features.len()).map(|_| Var::fresh("coefficient").term()));
        let unknowns: Coefficients = self
            .steps
            .iter()
            .map(|((edge, _), _)| (edge.from, (0..self.phases).map(|_| fresh()).collect()))
            .collect();
        let listed = Vec::from_iter(unknowns.values().flatten().flatten().copied());
        (listed.len() <= MOST_UNKNOWNS).then_some(())?;
        let numbers = Parts::of(
            self.steps.iter().map(|it| it.0.1),
            self.steps.iter().flat_map(|it| it.0.0.values.clone()),
        )
        .numbers;
        let scale =
            numbers.iter().map(|number| number * number.signum()).max().unwrap_or_default() + SLACK;
        // The last function's constant is far too large at first, so that it need not be found by degrees.
        let floor = &scale * 1024;
        let (mut demands, mut reaches) = (Vec::new(), REACHES.into_iter().peekable());
        for _ in 0..MOST_STEPS {
            let reach = Int::from(*reaches.peek()?);
            let bounds = unknowns.values().flatten().flat_map(|row| {
                let limits = std::iter::repeat_n(reach.clone(), self.features.len())
                    .chain([&reach * &scale]);
                row.iter().zip(limits).flat_map(|(&it, limit)| {
                    [it, -it].map(|it| Formula::at_most_zero(it - Term::int(limit.clone())))
                })
            });
            let mut values =
                match solver.model(Formula::all(bounds.chain(demands.clone())), &listed) {
                    Answer::Sometimes(values) => values.into_iter().map(Term::int),
                    Answer::Never => {
                        reaches.next();
                        continue;
                    }
                    Answer::Unknown => return None,
                };
            let mut guess = unknowns.clone();
            guess
                .values_mut()
                .flatten()
                .flatten()
                .zip(&mut values)
                .for_each(|(it, value)| *it = value);
            let before = demands.len();
            for at in 0..self.steps.len() {
                if let Some(values) = self.failure(at, &guess, &floor, solver)? {
                    demands.push(self.demand(at, &unknowns, &values, &floor));
                }
            }
            if demands.len() == before {
                return Some(self.tidied(&guess, floor, solver));
            }
        }
        None
    }

    /// The features before a step, and then after it.
    fn both(&self, at: usize) -> Vec<Term> {
        let ((edge, _), _) = self.steps[at];
        let mut after = self.system.binding(edge.to, &edge.values);
        let later = self.features_at(edge.to).into_iter().map(|term| after.term(term));
        self.features_at(edge.from).into_iter().chain(later).collect()
    }

    /// One whose variables a location lacks is 0 there.
    fn features_at(&self, place: usize) -> Vec<Term> {
        let is_there =
            |it: Term| it.vars().iter().all(|var| self.system.locations[place].vars.contains(var));
        self.features.iter().map(|&it| if is_there(it) { it } else { Term::int(0) }).collect()
    }

    /// What the coefficients must do on a step, where the features have these values.
    fn demand(
        &self,
        at: usize,
        coefficients: &Coefficients,
        values: &[Term],
        floor: &Int,
    ) -> Formula {
        let ((edge, _), must_fall) = self.steps[at];
        let (first, last) = values.split_at(self.features.len());
        let [before, after] = [(edge.from, first), (edge.to, last)].map(|(place, values)| {
            Vec::from_iter(coefficients[&place].iter().map(|row| applied(row, values)))
        });
        let each = (0..self.phases).map(|phase| match (must_fall, phase.checked_sub(1)) {
            (false, _) => Formula::compare(after[phase], Relation::Le, before[phase]),
            (true, None) => Formula::compare(after[phase], Relation::Lt, before[phase]),
            (true, Some(earlier)) => {
                Formula::compare(after[phase], Relation::Lt, before[phase] + before[earlier])
            }
        });
        let is_bounded = Formula::at_most_zero(-before[self.phases - 1] - Term::int(floor.clone()));
        Formula::all(each.chain(must_fall.then_some(is_bounded)))
    }

    /// The features on a step where a guess fails, if there is one. A step far from zero rules out the most.
    fn failure(
        &self,
        at: usize,
        guess: &Coefficients,
        floor: &Int,
        solver: &mut Solver,
    ) -> Option<Option<Vec<Term>>> {
        let features = self.both(at);
        let fails = self.steps[at].0.1 & !self.demand(at, guess, &features, floor);
        let near = match solver.model(fails, &features) {
            Answer::Sometimes(values) => values,
            Answer::Never => return Some(None),
            Answer::Unknown => return None,
        };
        let scaled = |row: &Vec<Term>| [&row[..row.len() - 1], &[Term::int(0)]].concat();
        let without_constants =
            guess.iter().map(|(&at, rows)| (at, rows.iter().map(scaled).collect())).collect();
        let by_far = self.missed_by(at, &without_constants, &features, floor);
        let values = if let Answer::Sometimes(far) = solver.model(fails & by_far, &features) {
            far
        } else {
            near
        };
        Some(Some(values.into_iter().map(Term::int).collect()))
    }

    /// That some part of the demand is missed by at least `margin`.
    fn missed_by(
        &self,
        at: usize,
        guess: &Coefficients,
        features: &[Term],
        margin: &Int,
    ) -> Formula {
        let bounds = self
            .demand(at, guess, features, margin)
            .conjuncts()
            .into_iter()
            .filter_map(Formula::as_bound);
        Formula::any(
            bounds.map(|(term, _)| Formula::at_most_zero(Term::int(margin.clone()) - term)),
        )
    }

    /// As terms, with a last constant that is not much larger than it must be.
    fn tidied(&self, found: &Coefficients, floor: Int, solver: &mut Solver) -> Tails {
        let smaller = std::iter::successors(Some(Int::from(SLACK)), |it| Some(it * 4))
            .take_while(|it| *it < floor);
        let mut is_enough = |lower: &Int| {
            (0..self.steps.len()).all(|at| {
                solver
                    .rules_out(self.steps[at].0.1 & !self.demand(at, found, &self.both(at), lower))
            })
        };
        let floor = Term::int(smaller.into_iter().find(&mut is_enough).unwrap_or(floor.clone()));
        let terms = |at: usize, rows: &Vec<Vec<Term>>| {
            let mut terms =
                Vec::from_iter(rows.iter().map(|row| applied(row, &self.features_at(at))));
            terms[self.phases - 1] = terms[self.phases - 1] + floor;
            terms
        };
        found.iter().map(|(&at, rows)| (at, terms(at, rows))).collect()
    }
}

fn applied(row: &[Term], features: &[Term]) -> Term {
    Term::sum(row.iter().zip(features.iter().chain(&[Term::int(1)])).map(|(&a, &b)| a * b))
}
