//! Keeps only the invariants that a proof needs.
//!
//! It works backwards. Each obligation takes the few facts that it needs from the place where it starts,
//! and each fact that is taken obliges the edges into that place in turn.

use crate::infer::{Invariants, essence};
use crate::solver::Solver;
use crate::system::{Edge, System};
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;
use whilst_domain::Instant;
use whilst_kernel::logic::{Formula, Parts, Shape};
use whilst_kernel::solver::{TACTICS, Tactic};

/// The share of the whole time that one question may take.
const PATIENCE: f64 = 0.015;
const PACES: [&[Tactic]; 3] = [&[Tactic::AsLinear], &[Tactic::Glance], &TACTICS];
const LEAST_PATIENCE: Duration = Duration::from_millis(25);

/// What must hold when an edge is taken.
pub type Demand = (Edge, Formula);

/// A location, and one of its facts.
type Fact = (usize, Formula);

/// That none of these exits is reached.
pub fn unreachable(system: &System, exits: &[usize]) -> Vec<Demand> {
    let edges = system.edges.iter().filter(|edge| exits.contains(&edge.to));
    edges.map(|edge| (edge.clone(), false.into())).collect()
}

/// Gives the invariants as they are if time runs out. Facts of a lower `cost` are kept first, and then
/// shorter ones. Those that cost nothing are always kept.
pub fn pruned(
    system: &System,
    invariants: &Invariants,
    demands: Vec<Demand>,
    cost: &dyn Fn(usize, Formula) -> u8,
    solver: &mut Solver,
) -> Invariants {
    let mut facts = invariants.0.clone();
    for (at, list) in facts.iter_mut().enumerate() {
        join_bounds(list);
        // A bound on two variables may be the one fact that is needed, but trying each is slow on products.
        let (mut seen, essential) = (BTreeSet::new(), essence(list).conjuncts());
        let is_linear = list.iter().all(|fact| fact.is_linear());
        list.retain(|&it| {
            seen.insert(it) && (is_linear || it.as_bound().is_none() || essential.contains(&it))
        });
        list.sort_by_cached_key(|&fact| (cost(at, fact), bulk(fact)));
    }
    let mut pruning = Pruning { system, solver, paces: BTreeMap::new() };
    let all = facts.iter().enumerate().flat_map(|(at, list)| list.iter().map(move |&it| (at, it)));
    let free = BTreeSet::from_iter(all.filter(|&(at, fact)| cost(at, fact) == 0));
    let Some(mut needed) = pruning.closure(&facts, free.clone(), demands.clone()) else {
        return invariants.clone();
    };
    // A fact that was taken early may follow from those that were taken later.
    let listed = |needed: &BTreeSet<Fact>| {
        let own = |at: usize| {
            facts[at].iter().copied().filter(|&it| needed.contains(&(at, it))).collect()
        };
        Invariants((0..facts.len()).map(own).collect())
    };
    for (at, list) in facts.iter().enumerate() {
        for &fact in list.iter().rev().filter(|&&it| !free.contains(&(at, it))) {
            if needed.remove(&(at, fact)) && !pruning.suffice_at(at, &needed, &demands) {
                needed.insert((at, fact));
            }
        }
    }
    listed(&needed)
}

/// Adds the equality that each pair of opposite bounds makes, ahead of them.
fn join_bounds(facts: &mut Vec<Formula>) {
    let equality = |fact: &Formula| match *fact.shape() {
        Shape::AtMostZero(term) if facts.contains(&Formula::at_most_zero(-term)) => {
            Some(Formula::is_zero(term))
        }
        _ => None,
    };
    let equalities: Vec<Formula> =
        facts.iter().filter_map(equality).filter(|it| !facts.contains(it)).collect();
    facts.splice(..0, equalities);
}

fn is_equality(fact: Formula) -> bool {
    matches!(*fact.shape(), Shape::IsZero(_))
}

/// How much of a fact there is to read.
fn bulk(fact: Formula) -> (usize, usize, usize) {
    let parts = Parts::of([fact], []);
    let summands = parts.comparisons.iter().map(|(_, term)| term.polynomial().len()).sum();
    (parts.comparisons.len(), parts.degree, summands)
}

struct Pruning<'a> {
    system: &'a System,
    solver: &'a mut Solver,
    /// For a demand, by its edge's ends and its goal.
    paces: BTreeMap<(usize, usize, Formula), Pace>,
}

struct Pace {
    tactics: &'static [Tactic],
    patience: Duration,
}

impl Pruning<'_> {
    fn sources(edge: &Edge) -> impl Iterator<Item = usize> {
        std::iter::once(edge.from).chain(edge.summary.as_ref().map(|it| it.returns))
    }

    fn meets<'b>(&mut self, (edge, goal): &Demand, facts: impl Iterator<Item = &'b Fact>) -> bool {
        let mut known = vec![Formula::from(true); self.system.locations.len()];
        for &(at, fact) in facts.filter(|(at, _)| Self::sources(edge).any(|it| it == *at)) {
            known[at] = known[at] & fact;
        }
        let z3 = self.solver.with_patience(PATIENCE);
        let pace = self.paces.get(&(edge.from, edge.to, *goal));
        z3.tactics = pace.map_or(&TACTICS, |it| it.tactics);
        z3.patience = pace.map_or(z3.patience, |it| it.patience.min(z3.patience));
        let holds = z3.proves("", self.system.premise(edge, &known), *goal);
        z3.tactics = &TACTICS;
        holds
    }

    /// Most questions here have the answer no, which a solver is slow to give on products. So none gets much
    /// more effort than the demand takes with every fact.
    /// Says whether they meet it.
    fn set_pace(&mut self, demand: &Demand, facts: &[Fact], paces: &[&'static [Tactic]]) -> bool {
        for &tactics in paces {
            let key = (demand.0.from, demand.0.to, demand.1);
            self.paces.insert(key, Pace { tactics, patience: Duration::MAX });
            let began = Instant::now();
            if self.meets(demand, facts.iter()) {
                let patience = (2 * began.elapsed()).max(LEAST_PATIENCE);
                self.paces.insert(key, Pace { tactics, patience });
                return true;
            }
        }
        false
    }

    fn keeping(&self, (at, fact): Fact) -> impl Iterator<Item = Demand> {
        let edges = self.system.edges.iter().filter(move |edge| edge.to == at);
        edges.map(move |edge| (edge.clone(), self.system.after(edge, fact)))
    }

    fn closure(
        &mut self,
        facts: &[Vec<Formula>],
        mut needed: BTreeSet<Fact>,
        mut pending: Vec<Demand>,
    ) -> Option<BTreeSet<Fact>> {
        pending.splice(..0, needed.iter().flat_map(|&it| self.keeping(it)));
        while let Some(demand) = pending.pop() {
            let own = |at: usize| facts[at].iter().map(move |&fact| (at, fact));
            let spare = Self::sources(&demand.0).flat_map(own).filter(|it| !needed.contains(it));
            let mut spare: Vec<Fact> = spare.collect();
            // Each nonlinear fact that is taken makes demands that are slow to meet.
            let linear = Vec::from_iter(spare.iter().copied().filter(|it| it.1.is_linear()));
            let with = |more: &[Fact]| Vec::from_iter(needed.iter().chain(more).copied());
            if linear.len() < spare.len() && self.set_pace(&demand, &with(&linear), &PACES[..2]) {
                spare = linear;
            } else {
                self.set_pace(&demand, &with(&spare), &PACES);
            }
            // A polynomial identity mostly follows from others by algebra, where bounds only slow the solver.
            if !demand.1.is_linear() || !demand.0.guard.is_linear() && demand.1 == false.into() {
                spare.sort_by_key(|&(_, fact)| !is_equality(fact));
            }
            // Each round finds the last fact of the shortest run of them that is enough.
            while !spare.is_empty() && !self.meets(&demand, needed.iter()) {
                let (mut few, mut enough) = (0, spare.len());
                while enough - few > 1 {
                    // Short runs are the likeliest, and the quickest to ask about.
                    let middle = ((few + enough) / 2).min(2 * few + 2);
                    match self.meets(&demand, needed.iter().chain(&spare[..middle])) {
                        true => enough = middle,
                        false => few = middle,
                    }
                }
                needed.insert(spare[few]);
                pending.extend(self.keeping(spare[few]));
                spare.truncate(few);
                (!self.solver.is_late()).then_some(())?;
            }
        }
        Some(needed)
    }

    /// Whether everything that rests on one location's facts still holds.
    fn suffice_at(&mut self, at: usize, facts: &BTreeSet<Fact>, demands: &[Demand]) -> bool {
        let kept: Vec<Demand> = facts.iter().flat_map(|&fact| self.keeping(fact)).collect();
        let mut resting =
            demands.iter().chain(&kept).filter(|(edge, _)| Self::sources(edge).any(|it| it == at));
        resting.all(|demand| self.meets(demand, facts.iter()))
    }
}
