//! Proves two systems equivalent through invariants of their product.
//!
//! Each goal may be proved under a different alignment: of two fused loops, one lines up with the other
//! program's loop for some variables and one for the rest. Under one alignment at least, neither side
//! may be able to move alone for ever, and then each ends exactly when the other does.

use crate::infer::{Clues, Effort, Invariants, Samples, infer};
use crate::inputs::{Inputs, Space};
use crate::plan::{self, Rankings};
use crate::product::{Alignment, Product};
use crate::ranking::{Method, falls, terminates};
use crate::solver::Solver;
use crate::system::{Edge, System, on_side};
use crate::{prune, wording};
use std::collections::BTreeSet;
use whilst_domain::Name;
use whilst_kernel::logic::{Formula, Var};
use whilst_kernel::{Goals, PartialProof};

struct Stage {
    effort: Effort,
    asks_horn: bool,
    /// How many are tried, the most promising first.
    alignments: usize,
    /// Of the whole time, for each.
    share: f64,
}

const STRATEGY: [Stage; 7] = [
    Stage { effort: Effort::Equalities, asks_horn: false, alignments: 3, share: 0.05 },
    Stage { effort: Effort::Bounds, asks_horn: false, alignments: 4, share: 0.1 },
    Stage { effort: Effort::Polynomials, asks_horn: false, alignments: 2, share: 0.15 },
    Stage { effort: Effort::Cases, asks_horn: false, alignments: 2, share: 0.15 },
    Stage { effort: Effort::Bounds, asks_horn: true, alignments: 2, share: 0.1 },
    Stage { effort: Effort::Bounds, asks_horn: false, alignments: 12, share: 0.05 },
    Stage { effort: Effort::Polynomials, asks_horn: false, alignments: 6, share: 0.1 },
];
pub const STAGES: usize = STRATEGY.len();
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

pub struct Relation<'a> {
    systems: &'a [System; 2],
    goals: &'a Goals,
    space: &'a Space,
    candidates: Vec<Candidate>,
    tests: Vec<Inputs>,
    open_goals: BTreeSet<usize>,
    ends_alike: bool,
    parts: Vec<Part>,
}

/// What one attempt has shown.
struct Part {
    candidate: usize,
    invariants: Invariants,
    goals: BTreeSet<usize>,
    /// For each side, if it has been shown that neither waits for ever.
    rankings: Option<[Rankings; 2]>,
}

pub fn product(systems: &[System; 2], goals: &Goals, alignment: Alignment) -> Option<Product> {
    let clashes = &|exits: [(_, &[_]); 2]| goals.clashes(exits);
    let mut product = Product::new(systems.each_ref(), alignment, goals.count(), clashes)?;
    product.system = product.system.assuming(goals.assumption);
    Some(product)
}

/// Scores a product by its samples: the better that its loops line up, the more of the two sides'
/// variables are equal there. For one goal, it is the variables that the goal is about that count.
fn promise(product: &Product, goals: &Goals, samples: &Samples) -> Vec<usize> {
    let system = &product.system;

    let mut equal: Vec<(Option<Option<Name>>, usize)> = Vec::new();
    for (at, (location, points)) in system.locations.iter().zip(&samples.0).enumerate() {
        let goes_together = system
            .edges
            .iter()
            .zip(&product.moves)
            .any(|(edge, moves)| edge.to == at && edge.from != 0 && *moves == [true, true]);
        let varies = |column: usize| points.iter().any(|point| point[column] != points[0][column]);
        for (column, var) in location
            .vars
            .iter()
            .enumerate()
            .filter(|&(column, var)| goes_together && var.side == Some(0) && varies(column))
        {
            let is_twin = |other: usize| {
                location.vars[other].side == Some(1)
                    && points.iter().all(|point| point[other] == point[column])
            };
            let changes = system
                .edges
                .iter()
                .any(|edge| edge.from == at && edge.to == at && edge.values[column] != var.term());
            equal.extend(
                (0..location.vars.len())
                    .any(is_twin)
                    .then(|| (Some(var.name()), if changes { 4 } else { 1 })),
            );
        }
        equal.extend((goes_together && !points.is_empty()).then_some((None, 1)));
    }
    let score = |goal: usize| {
        let about: BTreeSet<Option<Name>> = system
            .edges
            .iter()
            .filter(|edge| edge.to == 1 + goal)
            .flat_map(|edge| edge.guard.vars())
            .map(Var::name)
            .collect();
        let weights = equal.iter().map(|(name, weight)| {
            if name.as_ref().is_some_and(|it| about.contains(it)) { 3 * weight } else { *weight }
        });
        weights.sum()
    };
    (0..goals.count()).map(score).collect()
}

impl<'a> Relation<'a> {
    pub fn new(
        systems: &'a [System; 2],
        goals: &'a Goals,
        space: &'a Space,
        tests: &[Inputs],
    ) -> Self {
        let few: Vec<Inputs> =
            tests.iter().rev().step_by((tests.len() / SCORING_TESTS).max(1)).cloned().collect();
        let candidate = |product: Product| Candidate {
            promise: promise(&product, goals, &Samples::brief(&product.system, space, &few)),
            product,
            samples: None,
            tried: None,
        };
        let alignments = Alignment::all(systems.each_ref()).into_iter();
        Self {
            systems,
            goals,
            space,
            candidates: alignments
                .filter_map(|it| product(systems, goals, it))
                .map(candidate)
                .collect(),
            tests: tests.to_vec(),
            open_goals: (0..goals.count()).collect(),
            ends_alike: goals.is_partial,
            parts: Vec::new(),
        }
    }

    /// Says whether the proof is now complete.
    pub fn try_stage(&mut self, stage: usize, solver: &mut Solver) -> bool {
        let stage = &STRATEGY[stage];
        let mut left: Vec<usize> = (0..self.candidates.len()).collect();
        for turn in 0..stage.alignments {
            let goal = self.open_goals.last().copied().unwrap_or(0);
            // The plain alignment gets its turn whatever its score.
            let score = |&at: &usize| {
                (turn == 1 && at == 0, self.candidates[at].promise[goal], std::cmp::Reverse(at))
            };
            let Some(at) = left.iter().copied().max_by_key(score) else { break };
            left.retain(|&it| it != at);
            let is_new = self.candidates[at].tried.as_ref().is_none_or(|it| it.0 < stage.effort);
            if (stage.asks_horn || is_new)
                && !solver.is_late()
                && let Some(found) =
                    solver.within(stage.share, |solver| self.infer(at, stage, solver))
            {
                self.conclude(at, found, solver);
            }
            if self.open_goals.is_empty() && self.ends_alike {
                return true;
            }
        }
        false
    }

    /// The evidence, with no more in it than is needed, and the same in words.
    pub fn into_proof(mut self, solver: &mut Solver) -> (Vec<PartialProof>, Vec<String>) {
        self.consolidate(solver);
        let (mut proofs, mut described) = (Vec::new(), Vec::new());
        for Part { candidate, invariants, goals, rankings } in std::mem::take(&mut self.parts) {
            let product = &self.candidates[candidate].product;
            let system = &product.system;
            let exits = Vec::from_iter(goals.iter().map(|goal| 1 + goal));
            let mut demands = prune::unreachable(system, &exits);
            for (side, rankings) in rankings.iter().flatten().enumerate() {
                let edges = self.waiting(product, side).into_iter();
                demands.extend(edges.map(|edge| (edge.clone(), falls(system, edge, rankings))));
            }
            let needed = solver.within_rest(0.5, |solver| {
                prune::pruned(system, &invariants, demands, &|_, _| 1, solver)
            });
            let (is_ranked, rankings) = (rankings.is_some(), rankings.unwrap_or_default());
            let cuts = self.systems.each_ref().map(|system| system.cuts.clone());
            let simulation = plan::simulation(
                system,
                &product.routes,
                cuts,
                &needed.known(),
                rankings.each_ref(),
            );
            described.push((product, needed, goals.clone()));
            proofs.push(PartialProof { simulation, goals, is_ranked });
        }
        (proofs, wording::relations(&described, self.goals))
    }

    /// Lets the last part take over from those before it, where its invariants are enough.
    fn consolidate(&mut self, solver: &mut Solver) {
        let Some(mut last) = self.parts.pop() else { return };
        let known = &last.invariants.known();
        for part in std::mem::take(&mut self.parts) {
            let is_shown = self.shown(last.candidate, known, &part.goals, solver) == part.goals;
            if is_shown && part.rankings.is_some() {
                last.rankings = self.rankings(last.candidate, known, solver);
            }
            if is_shown && (part.rankings.is_none() || last.rankings.is_some()) {
                last.goals.extend(part.goals);
            } else {
                self.parts.push(part);
            }
        }
        self.parts.push(last);
    }

    fn infer(&mut self, at: usize, stage: &Stage, solver: &mut Solver) -> Option<Invariants> {
        let Candidate { product: Product { system, .. }, samples, tried, .. } =
            &mut self.candidates[at];
        let samples = samples.get_or_insert_with(|| Samples::new(system, self.space, &self.tests));
        let mut suggestions =
            tried.as_ref().map_or(vec![true.into(); system.locations.len()], |it| it.1.clone());
        if stage.asks_horn {
            let bad: Vec<usize> = self.open_goals.iter().map(|goal| 1 + goal).collect();
            suggestions = solver
                .within_rest(0.7, |solver| solver.strengthened(system, &suggestions, &bad))?;
        }
        // The assumption may go on holding of the inputs, or of either side's variables.
        let assumption = self.goals.assumption;
        let hints = &[assumption, on_side(0).formula(assumption), on_side(1).formula(assumption)];
        let clues = Clues { samples, hints, suggestions: &suggestions, effort: stage.effort };
        let found = infer(system, clues, solver)?;
        *tried = Some((stage.effort, found.known()));
        Some(found)
    }

    /// Adds to the proof whatever these invariants show.
    fn conclude(&mut self, candidate: usize, invariants: Invariants, solver: &mut Solver) {
        let (system, known) = (&self.candidates[candidate].product.system, &invariants.known());
        // A run that is stuck inside a procedure breaks only the first goal, so the others rest on that.
        let mut wanted = self.open_goals.clone();
        wanted.extend(system.has_calls().then_some(0));
        let goals = self.shown(candidate, known, &wanted, solver);
        if system.has_calls() && !goals.contains(&0) {
            return;
        }
        self.open_goals.retain(|goal| !goals.contains(goal));
        let is_useful =
            goals.iter().any(|goal| system.edges.iter().any(|edge| edge.to == 1 + goal));
        let wants_rankings = !self.ends_alike && (is_useful || self.open_goals.is_empty());
        let rankings = wants_rankings.then(|| self.rankings(candidate, known, solver)).flatten();
        self.ends_alike |= rankings.is_some();
        if !goals.is_empty() || rankings.is_some() {
            self.parts.push(Part { candidate, invariants, goals, rankings });
        }
    }

    /// Those of some goals that hold, given what is `known` at each location.
    fn shown(
        &self,
        candidate: usize,
        known: &[Formula],
        goals: &BTreeSet<usize>,
        solver: &mut Solver,
    ) -> BTreeSet<usize> {
        let system = &self.candidates[candidate].product.system;
        // With no loops there is nothing but this to spend the time on.
        let patience = if system.locations.len() == 1 + self.goals.count() { 0.3 } else { 0.06 };
        let holds = |&goal: &usize| {
            let mut breaking = system.edges.iter().filter(|edge| edge.to == 1 + goal);
            breaking.all(|edge| solver.rules_out_within(system.premise(edge, known), patience))
        };
        goals.iter().copied().filter(holds).collect()
    }

    fn rankings(
        &self,
        candidate: usize,
        known: &[Formula],
        solver: &mut Solver,
    ) -> Option<[Rankings; 2]> {
        let product = &self.candidates[candidate].product;
        let rank = |side: usize, solver: &mut Solver| {
            terminates(
                &product.system,
                self.waiting(product, side).into_iter(),
                known,
                &[],
                &[Method::Guessing],
                solver,
            )
            .ok()
        };
        solver.within(0.1, |solver| Some([rank(0, solver)?, rank(1, solver)?]))
    }

    /// The edges along which a side may not wait for ever.
    fn waiting<'b>(&self, product: &'b Product, side: usize) -> Vec<&'b Edge> {
        // Unless the two are told apart, running for ever beside a stuck run is no difference.
        let matters = |it: usize| self.goals.is_structural || !product.beside_stuck.contains(&it);
        let edges = product.system.edges.iter().enumerate();
        let waiting = edges.filter(|&(it, _)| !product.moves[it][side] && matters(it));
        waiting.map(|(_, edge)| edge).filter(|edge| !product.system.is_exit(edge.to)).collect()
    }
}
