//! Finds invariants by guessing many and keeping the largest set that is inductive.
//!
//! Guesses come from sample runs and from the program's own tests. The solver is asked, edge by edge,
//! for a state that breaks them; those that it breaks are weakened or dropped, until none is.

mod guesses;
mod nullspace;
mod samples;
mod templates;

pub use samples::Samples;

use crate::evaluate::{Evaluator, World};
use crate::solver::{Answer, Solver};
use crate::system::{Edge, System};
use guesses::Ladder;
use nullspace::Nullspace;
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::Int;
use whilst_kernel::logic::{Atom, Formula, Function, Parts, Term};

/// The share of the whole time that one nonlinear guess is worth.
const NONLINEAR_SHARE: f64 = 0.015;

/// Which guesses are made. Each includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    /// Linear equalities, and the hints.
    Equalities,
    /// Bounds and remainders.
    Bounds,
    Polynomials,
    /// Facts that hold on one side of some test.
    Cases,
}

/// What guesses are made from.
#[derive(Clone, Copy)]
pub struct Clues<'a> {
    pub samples: &'a Samples,
    /// Each is tried wherever its variables are.
    pub hints: &'a [Formula],
    /// For each location, more to try there.
    pub suggestions: &'a [Formula],
    pub effort: Effort,
}

/// For each location, facts that hold whenever it is reached.
#[derive(Clone)]
pub struct Invariants(pub Vec<Vec<Formula>>);

/// A location's guesses. Until it is known to be reached, the guess is that it never is.
struct Guesses {
    /// Absent once the solver has failed on it; what could be kept of it is then among the ladders.
    linear: Option<Nullspace>,
    ladders: Vec<Ladder>,
}

impl Guesses {
    fn formulas(&self) -> Vec<Formula> {
        self.linear
            .iter()
            .flat_map(Nullspace::equalities)
            .chain(self.ladders.iter().filter_map(|ladder| ladder.last().copied()))
            .collect()
    }
}

/// Leaves out each bound that those on single variables give, since every fact slows a nonlinear question.
pub fn essence(facts: &[Formula]) -> Formula {
    let bounds =
        || facts.iter().filter_map(|it| it.as_bound().filter(|it| !it.1)).map(|it| it.0.split());
    let mut singles = BTreeMap::<Term, Int>::new();
    for (part, constant) in bounds().filter(|it| it.0.polynomial().len() == 1) {
        singles
            .entry(part)
            .and_modify(|it| *it = constant.clone().max(it.clone()))
            .or_insert(constant);
    }
    let is_given = |fact: &Formula| {
        let (part, constant) = fact.as_bound().filter(|it| !it.1)?.0.split();
        let summands = Some(part.polynomial()).filter(|it| it.len() > 1)?;
        let sum: Option<Int> =
            summands.iter().map(|it| singles.get(&Term::of([it.clone()])).cloned()).sum();
        (sum? >= constant).then_some(())
    };
    Formula::all(facts.iter().copied().filter(|fact| is_given(fact).is_none()))
}

impl Invariants {
    pub fn known(&self) -> Vec<Formula> {
        self.0.iter().map(|facts| essence(facts)).collect()
    }

    pub fn rule_out(&self, system: &System, exit: usize, solver: &mut Solver) -> bool {
        let known = self.known();
        system
            .edges
            .iter()
            .filter(|edge| edge.to == exit)
            .all(|edge| solver.rules_out(system.premise(edge, &known)))
    }
}

struct Inference<'a> {
    system: &'a System,
    clues: Clues<'a>,
    guesses: Vec<Option<Guesses>>,
    known: Vec<Formula>,
}

/// `None` if time ran out first.
pub fn infer(system: &System, clues: Clues, solver: &mut Solver) -> Option<Invariants> {
    let count = system.locations.len();
    let is_tracked = |at: usize| at != 0 && !system.is_exit(at);
    let mut inference = Inference {
        system,
        clues,
        guesses: (0..count).map(|_| None).collect(),
        known: vec![true.into(); count],
    };
    for at in (0..count).filter(|&at| is_tracked(at)) {
        inference.guess(at, &clues.samples.0[at]);
    }
    let checked = || system.edges.iter().enumerate().filter(|(_, edge)| is_tracked(edge.to));
    let mut pending: BTreeSet<usize> = checked().map(|(number, _)| number).collect();
    while let Some(number) = pending.pop_first() {
        let edge = &system.edges[number];
        let is_sound = inference.check(edge, solver);
        if solver.is_late() {
            return None;
        }
        if !is_sound {
            let relies = |other: &Edge| {
                other.from == edge.to
                    || other.summary.as_ref().is_some_and(|it| it.returns == edge.to)
            };
            // New guesses are made where there were none, so every edge into it is checked again.
            pending.extend(
                checked()
                    .filter(|(_, other)| relies(other) || other.to == edge.to)
                    .map(|(number, _)| number),
            );
        }
    }
    let facts = |(at, guesses): (usize, &Option<Guesses>)| match guesses {
        Some(guesses) => guesses.formulas(),
        None => Vec::from_iter(is_tracked(at).then(|| false.into())),
    };
    Some(Invariants(inference.guesses.iter().enumerate().map(facts).collect()))
}

impl Inference<'_> {
    fn refresh(&mut self, at: usize) {
        self.known[at] =
            self.guesses[at].as_ref().map_or(false.into(), |it| essence(&it.formulas()));
    }

    fn guess(&mut self, at: usize, points: &[Vec<Int>]) {
        self.guesses[at] = (!points.is_empty()).then(|| {
            let linear = Nullspace::linear(&self.system.locations[at].vars, points);
            Guesses {
                ladders: guesses::ladders(self.system, at, points, &linear, self.clues),
                linear: Some(linear),
            }
        });
        self.refresh(at);
    }

    /// Says whether an edge keeps its target's guesses. If not, they are made weaker.
    fn check(&mut self, edge: &Edge, solver: &mut Solver) -> bool {
        let (system, before) = (self.system, self.known[edge.to]);
        // Guesses that contradict each other stay `false` as they change, so the lists are compared.
        let listed = |guesses: &Option<Guesses>| guesses.as_ref().map(Guesses::formulas);
        let guessed = listed(&self.guesses[edge.to]);
        let mut after = system.binding(edge.to, &edge.values);
        let premise = system.premise(edge, &self.known);
        // A state that breaks a linear guess is looked for without the nonlinear ones, which is far quicker.
        let linear_part = |known: &Formula| {
            Formula::all(known.conjuncts().into_iter().filter(|&conjunct| is_simple(conjunct)))
        };
        let relaxed = system.premise(edge, &self.known.iter().map(linear_part).collect::<Vec<_>>());
        let broken = !after.formula(linear_part(&before));
        let answer = match solver.model(relaxed & broken, &edge.values) {
            Answer::Never => Answer::Never,
            _ if relaxed != premise
                && solver.rules_out_within(premise & broken, NONLINEAR_SHARE / 2.0) =>
            {
                Answer::Never
            }
            answer => answer,
        };
        let mut is_kept = |formula: Formula| {
            solver.rules_out_within(premise & !after.formula(formula), NONLINEAR_SHARE)
        };
        match (answer, &mut self.guesses[edge.to]) {
            (Answer::Never, None) => {}
            (Answer::Sometimes(point), None) => self.guess(edge.to, &[point]),
            (Answer::Unknown, none @ None) => {
                let hinted = guesses::hinted(system, edge.to, self.clues);
                *none = Some(Guesses {
                    linear: None,
                    ladders: hinted.into_iter().map(|hint| vec![hint]).collect(),
                });
            }
            (Answer::Never, Some(guesses)) => guesses.ladders.iter_mut().for_each(|ladder| {
                while ladder.pop_if(|top| !is_simple(*top) && !is_kept(*top)).is_some() {}
            }),
            (answer, Some(guesses)) => {
                if let Answer::Sometimes(point) = &answer {
                    guesses.linear.iter_mut().for_each(|linear| linear.admit(point));
                    let mut there =
                        Evaluator::new(&system.locations[edge.to].vars, point, World::default());
                    guesses.ladders.iter_mut().for_each(|ladder| {
                        while ladder
                            .pop_if(|top| is_simple(*top) && there.formula(*top) == Some(false))
                            .is_some()
                        {}
                    });
                }
                if Some(guesses.formulas()) == guessed {
                    // The solver gave up, or its model rests on a function that it knows nothing of.
                    if let Some(linear) =
                        guesses.linear.take_if(|linear| !is_kept(Formula::all(linear.equalities())))
                    {
                        guesses
                            .ladders
                            .splice(..0, linear.equalities().map(|equality| vec![equality]));
                    }
                    let tops: Vec<Formula> = guesses
                        .ladders
                        .iter()
                        .filter_map(|ladder| ladder.last().copied())
                        .collect();
                    let lost = failing(&tops, &mut is_kept);
                    guesses
                        .ladders
                        .retain(|ladder| ladder.last().is_some_and(|top| !lost.contains(top)));
                }
            }
        }
        self.refresh(edge.to);
        listed(&self.guesses[edge.to]) == guessed
    }
}

/// Whether a model's values of the variables decide it, and it is quick to ask about.
fn is_simple(guess: Formula) -> bool {
    let is_element = |atom: &Atom| matches!(atom, Atom::Apply(Function::Select, ..));
    guess.is_linear() && !Parts::of([guess], []).atoms.iter().any(is_element)
}

/// Those that cannot be shown, found by halving. Nonlinear ones are asked about one at a time.
fn failing(formulas: &[Formula], is_kept: &mut dyn FnMut(Formula) -> bool) -> Vec<Formula> {
    let all = Formula::all(formulas.iter().copied());
    match formulas {
        _ if (formulas.len() == 1 || all.is_linear()) && is_kept(all) => Vec::new(),
        [] | [_] => formulas.to_vec(),
        _ => formulas
            .chunks(formulas.len().div_ceil(2))
            .flat_map(|half| failing(half, is_kept))
            .collect(),
    }
}
