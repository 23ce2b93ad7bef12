//! Terms that may fall along a cycle, read off its tests and variables.

use super::{SLACK, Step};
use crate::system::System;
use std::collections::BTreeSet;
use whilst_kernel::logic::{Atom, Formula, Parts, Substitution, Term, Var};

const MOST_CANDIDATES: usize = 70;

/// The variables that every location of a cycle has, and the terms over those that it tests.
pub struct Material {
    pub vars: Vec<Term>,
    /// Those that any location has.
    pub all_vars: Vec<Term>,
    pub tests: Vec<Term>,
    /// Those that the invariants compare too.
    bounded: Vec<Term>,
}

impl Material {
    pub fn new(system: &System, cycle: &[Step]) -> Self {
        let is_everywhere = |var: &Var| {
            cycle.iter().all(|(edge, _)| system.locations[edge.from].vars.contains(var))
        };
        let is_usable = |term: &Term| {
            let parts = Parts::of([], [*term]);
            parts.vars.iter().all(is_everywhere)
                && parts.atoms.iter().all(|atom| !matches!(atom, Atom::If(..)))
        };
        let parts = Parts::of(
            cycle.iter().map(|(edge, _)| edge.guard),
            cycle.iter().flat_map(|(edge, _)| edge.values.clone()),
        );
        // In a recursion, what falls is a value on entry.
        let entered = |var: Var| Some(var.old()).filter(is_everywhere).map(Var::term);
        let tests =
            parts.comparisons.iter().map(|&(_, term)| Substitution::new(entered).term(term));
        let known = Parts::of(cycle.iter().map(|(_, premise)| *premise), []);
        let vars = system.locations[cycle[0].0.from].vars.iter().copied().filter(is_everywhere);
        let anywhere = BTreeSet::from_iter(
            cycle.iter().flat_map(|(edge, _)| &system.locations[edge.from].vars),
        );
        Self {
            all_vars: anywhere
                .into_iter()
                .filter(|var| !var.is_cells())
                .map(|var| var.term())
                .collect(),
            vars: vars.filter(|var| !var.is_cells()).map(Var::term).collect(),
            tests: tests.filter(is_usable).collect(),
            bounded: known.comparisons.iter().map(|&(_, term)| term).filter(is_usable).collect(),
        }
    }

    pub fn candidates(&self, extras: &[Term]) -> Vec<Term> {
        let Self { vars, tests, bounded, .. } = self;
        let is_known = |term: &Term| {
            term.vars().iter().all(|var| vars.contains(&var.term()) || var.is_cells())
        };
        let all = [
            extras.iter().copied().filter(is_known).collect(),
            signed(tests),
            signed(vars),
            tests.iter().map(|term| term.magnitude()).collect(),
            signed(&pairs(tests, |a, b| [a + b, a - b])),
            signed(&pairs(vars, |a, b| [a + b, a - b])),
            pairs(vars, |a, b| [a.least(b), a.greatest(b)]),
            signed(bounded),
        ];
        let mut seen = BTreeSet::new();
        all.concat().into_iter().filter(|&term| seen.insert(term)).take(MOST_CANDIDATES).collect()
    }

    /// Each falls only while a variable is far on one side of a test. Those are the first phases of some loops.
    pub fn excesses(&self) -> Vec<Term> {
        let excess = |term: Term| (term - Term::int(SLACK)).greatest(Term::int(0));
        signed(&self.tests).into_iter().map(excess).collect()
    }

    /// Terms that are linear in pieces.
    pub fn pieces(&self) -> Vec<Term> {
        let zero = Term::int(0);
        let hinges = self.tests.iter().chain(&self.vars).map(|it| it.greatest(zero));
        Vec::from_iter(BTreeSet::from_iter(hinges))
    }
}

fn signed(terms: &[Term]) -> Vec<Term> {
    terms.iter().flat_map(|&term| [-term, term]).collect()
}

fn pairs(terms: &[Term], combine: fn(Term, Term) -> [Term; 2]) -> Vec<Term> {
    let few = terms.iter().take(4).enumerate();
    few.flat_map(|(at, &a)| terms[..at].iter().flat_map(move |&b| combine(a, b))).collect()
}

/// For a loop with one way round, how many more rounds it is sure to start, up to `most`. That never rises. Where
/// it stays the same, more is known of a round: that some more follow.
pub fn rounds_ahead(system: &System, cycle: &[Step], most: usize) -> Option<Term> {
    let [(edge, _)] = cycle else { return None };
    let goes_on = std::iter::successors(Some(edge.guard), |&later: &Formula| {
        Some(edge.guard & system.after(edge, later))
    });
    edge.summary.is_none().then(|| Term::sum(goes_on.take(most).map(Term::indicator)))
}
