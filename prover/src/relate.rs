//! Proves two systems equivalent through invariants of their product.
//!
//! Each goal may be proved under a different alignment: of two fused loops, one lines up with the other
//! program's loop for some variables and one for the rest. Under one alignment at least, neither side
//! may be able to move alone for ever, and then each ends exactly when the other does.

use crate::annotate::{conjunction, source_name};
use crate::equiv::Terms;
use crate::infer::{Effort, Evidence, Invariants, Samples, infer};
use crate::inputs::Inputs;
use crate::logic::{Formula, Var};
use crate::product::{Alignment, Product};
use crate::ranking::terminates;
use crate::solver::Solver;
use crate::system::{Kind, System};
use std::collections::BTreeSet;
use whilst_domain::Name;

/// How hard to guess, whether to ask the Horn engine too, how many alignments to try, and the share of
/// the time for each.
const ATTEMPTS: [(Effort, bool, usize, f64); 7] = [
    (Effort::Equalities, false, 3, 0.05),
    (Effort::Bounds, false, 4, 0.1),
    (Effort::Polynomials, false, 2, 0.15),
    (Effort::Cases, false, 2, 0.15),
    (Effort::Bounds, true, 2, 0.1),
    (Effort::Bounds, false, 12, 0.05),
    (Effort::Polynomials, false, 6, 0.1),
];
pub const STAGES: usize = ATTEMPTS.len();
/// How many tests an alignment is judged on.
const SCORING_TESTS: usize = 40;

struct Candidate {
    product: Product,
    samples: Option<Samples>,
    /// For each goal, how simply the samples suggest that it could be proved here.
    promise: Vec<usize>,
    /// The hardest attempt so far, and what it found.
    tried: Option<(Effort, Vec<Formula>)>,
}

pub struct Relation {
    candidates: Vec<Candidate>,
    tests: Vec<Inputs>,
    open_goals: BTreeSet<usize>,
    ends_alike: bool,
    how: Vec<String>,
}

pub fn product(systems: [&System; 2], terms: &Terms, alignment: Alignment) -> Option<Product> {
    let mut product =
        Product::new(systems, alignment, terms.goals(), &|exits| terms.clashes(exits))?;
    product.system = product.system.assuming(terms.space.assumption);
    Some(product)
}

/// Scores a product by its samples: the better that its loops line up, the more of the two sides'
/// variables are equal there. For one goal, it is the variables that the goal is about that count.
fn promise(product: &Product, terms: &Terms, samples: &Samples) -> Vec<usize> {
    let system = &product.system;
    let stem = |var: &Var| var.name().split('#').next().unwrap_or_default().to_owned();
    let mut equal: Vec<(Option<String>, usize)> = Vec::new();
    for (at, (location, points)) in system.locations.iter().zip(&samples.0).enumerate() {
        let goes_together = system
            .edges
            .iter()
            .zip(&product.moves)
            .any(|(edge, moves)| edge.to == at && edge.from != 0 && *moves == [true, true]);
        let varies = |column: usize| points.iter().any(|point| point[column] != points[0][column]);
        for (column, var) in
            location.vars.iter().enumerate().filter(|&(column, var)| {
                goes_together && var.name().ends_with("#1") && varies(column)
            })
        {
            let is_twin = |other: usize| {
                location.vars[other].name().ends_with("#2")
                    && points.iter().all(|point| point[other] == point[column])
            };
            let changes = system
                .edges
                .iter()
                .any(|edge| edge.from == at && edge.to == at && edge.values[column] != var.term());
            equal.extend(
                (0..location.vars.len())
                    .any(is_twin)
                    .then(|| (Some(stem(var)), if changes { 4 } else { 1 })),
            );
        }
        equal.extend((goes_together && !points.is_empty()).then_some((None, 1)));
    }
    let score = |goal: usize| {
        let about: BTreeSet<String> = system
            .edges
            .iter()
            .filter(|edge| edge.to == 1 + goal)
            .flat_map(|edge| edge.guard.vars())
            .map(|var| stem(&var))
            .collect();
        let weights = equal.iter().map(|(name, weight)| {
            if name.as_ref().is_some_and(|it| about.contains(it)) { 3 * weight } else { *weight }
        });
        weights.sum()
    };
    (0..terms.goals()).map(score).collect()
}

impl Relation {
    pub fn new(systems: [&System; 2], terms: &Terms, tests: &[Inputs]) -> Self {
        let few: Vec<Inputs> =
            tests.iter().rev().step_by((tests.len() / SCORING_TESTS).max(1)).cloned().collect();
        let candidate = |product: Product| Candidate {
            promise: promise(&product, terms, &Samples::brief(&product.system, &terms.space, &few)),
            product,
            samples: None,
            tried: None,
        };
        let candidates = Alignment::all(systems)
            .into_iter()
            .filter_map(|alignment| product(systems, terms, alignment))
            .map(candidate)
            .collect();
        Self {
            candidates,
            tests: tests.to_vec(),
            open_goals: (0..terms.goals()).collect(),
            ends_alike: terms.is_partial,
            how: Vec::new(),
        }
    }

    /// The proof in words, once it is complete.
    pub fn try_stage(
        &mut self,
        stage: usize,
        terms: &Terms,
        solver: &mut Solver,
    ) -> Option<Vec<String>> {
        let (effort, asks_horn, count, share) = ATTEMPTS[stage];
        let mut left: Vec<usize> = (0..self.candidates.len()).collect();
        for turn in 0..count.min(left.len()) {
            let goal = self.open_goals.last().copied().unwrap_or(0);
            // The plain alignment gets its turn whatever its score.
            let score = |&at: &usize| {
                (turn == 1 && at == 0, self.candidates[at].promise[goal], std::cmp::Reverse(at))
            };
            let at = left.iter().copied().max_by_key(score)?;
            left.retain(|&it| it != at);
            if asks_horn
                || self.candidates[at].tried.as_ref().is_none_or(|(tried, _)| *tried < effort)
            {
                self.attempt(at, effort, asks_horn, terms, share, solver);
            }
            if self.open_goals.is_empty() && self.ends_alike {
                return Some(std::mem::take(&mut self.how));
            }
        }
        None
    }

    fn attempt(
        &mut self,
        at: usize,
        effort: Effort,
        asks_horn: bool,
        terms: &Terms,
        share: f64,
        solver: &mut Solver,
    ) -> Option<()> {
        (!solver.is_late()).then_some(())?;
        let Candidate { product, samples, tried, .. } = &mut self.candidates[at];
        let product = &*product;
        let system = &product.system;
        let samples =
            samples.get_or_insert_with(|| Samples::new(system, &terms.space, &self.tests));
        let hints = hints(terms.space.assumption);
        let bad: Vec<usize> = self.open_goals.iter().map(|goal| 1 + goal).collect();
        let invariants = solver.within(share, |solver| {
            let mut suggestions = tried
                .as_ref()
                .map_or(vec![true.into(); system.locations.len()], |(_, known)| known.clone());
            if asks_horn {
                let more = solver.within(share * 0.7, |solver| {
                    solver.suggest_invariants(system, &suggestions, &bad)
                })?;
                suggestions.iter_mut().zip(more).for_each(|(known, more)| *known = *known & more);
            }
            infer(
                system,
                Evidence { samples, hints: &hints, suggestions: &suggestions, effort },
                solver,
            )
        })?;
        let known = &tried.insert((effort, invariants.known())).1;
        // With no loops there is nothing but this to spend the time on.
        let patience = if system.locations.len() == 1 + terms.goals() { 0.3 } else { 0.06 };
        let is_ruled_out = |exit: &usize| {
            system
                .edges
                .iter()
                .filter(|edge| edge.to == *exit)
                .all(|edge| solver.rules_out_within(system.premise(edge, known), patience))
        };
        let mut proved: Vec<usize> = bad.into_iter().filter(is_ruled_out).collect();
        // A run that is stuck inside a procedure breaks only the first goal, so the others rest on that.
        proved.retain(|_| {
            !system.has_calls() || proved_first(&self.open_goals, system, &invariants, solver)
        });
        proved.iter().for_each(|exit| _ = self.open_goals.remove(&(exit - 1)));
        let is_useful = proved.iter().any(|exit| system.edges.iter().any(|edge| edge.to == *exit));
        if !self.ends_alike && (is_useful || self.open_goals.is_empty()) {
            // Unless the two are told apart, running for ever beside a stuck run is no difference.
            let matters =
                |number: usize| terms.is_structural || !product.beside_stuck.contains(&number);
            let alone = |side: usize| {
                (0..system.edges.len())
                    .filter(move |&it| !product.moves[it][1 - side] && matters(it))
                    .map(|it| &system.edges[it])
            };
            self.ends_alike = solver.within(0.1, |solver| {
                (0..2).all(|side| terminates(system, alone(side), known, solver).is_ok())
            });
        }
        if is_useful || self.how.is_empty() && self.open_goals.is_empty() {
            let invariants =
                solver.within(0.05, |solver| invariants.pruned(system, &proved, solver));
            self.how.extend(describe(product, &invariants));
        }
        Some(())
    }
}

fn proved_first(
    open_goals: &BTreeSet<usize>,
    system: &System,
    invariants: &Invariants,
    solver: &mut Solver,
) -> bool {
    !open_goals.contains(&0) || invariants.rule_out(system, 1, solver)
}

/// The assumption may go on holding of the inputs, or of either side's variables.
fn hints(assumption: Formula) -> Vec<Formula> {
    let of_side = |tag: &'static str| {
        crate::logic::Substitution::new(|var: Var| Some(var.tagged(tag).term())).formula(assumption)
    };
    vec![assumption, of_side("1"), of_side("2")]
}

fn describe(product: &Product, invariants: &Invariants) -> Vec<String> {
    // A variable of the second program has a prime.
    let naming = |var: Var| -> Option<Name> {
        let prime = if var.name().ends_with("#2") { "'" } else { "" };
        Some(format!("{}{prime}", source_name(var)?).into())
    };
    let loops = product
        .system
        .locations
        .iter()
        .zip(&product.places)
        .zip(&invariants.0)
        .filter(|((location, _), _)| matches!(location.kind, Kind::Loop(_)));
    let sentences = loops
        .filter(|(_, facts)| facts.iter().all(|fact| fact.truth().is_none()))
        .filter_map(|((_, place), facts)| {
            let facts = conjunction(facts, &naming)?;
            let whose = match place.map(|at| at.is_some_and(|at| at > 0)) {
                [true, true] => "Before a round of a loop in each",
                [true, false] => "Before a round of a loop in the first",
                _ => "Before a round of a loop in the second",
            };
            Some(format!("{whose} (a prime marks the second's variables): {facts}."))
        });
    let sentences: Vec<String> = sentences.collect();
    if sentences.is_empty() {
        vec!["The solver shows that no start makes the two results differ.".into()]
    } else {
        sentences
    }
}
