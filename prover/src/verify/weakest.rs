//! Weakest preconditions: what must hold at one place for the invariants at the next places to hold.

use crate::system::{Kind, System};
use std::collections::BTreeSet;
use whilst_kernel::graph::Exit;
use whilst_kernel::logic::{Atom, Formula, Function, Parts, Substitution, Term};

/// How many tests and choices one fact is split on.
const MOST_SPLITS: u32 = 4;

/// Fills in the facts of each location that has none. Every cycle must pass one that has.
pub fn complete(system: &System, facts: &mut [Option<Vec<Formula>>], at: usize) {
    if facts[at].is_some() {
        return;
    }
    facts[at] = Some(Vec::new());
    let (mut failing, mut onward): (Vec<_>, Vec<_>) = system
        .leaving(at)
        .partition(|it| matches!(system.locations[it.to].kind, Kind::Exit(Exit::Fails(_))));
    failing.sort_by_key(|edge| edge.guard.conjuncts().len());
    onward.retain(|edge| !system.is_exit(edge.to));
    // What has been demanded already need not be a condition of what is demanded next.
    let mut demanded = BTreeSet::new();
    let fresh = |guard: Formula, demanded: &BTreeSet<Formula>| {
        Formula::all(guard.conjuncts().into_iter().filter(|it| !demanded.contains(it)))
    };
    for edge in failing {
        demanded.extend((!fresh(edge.guard, &demanded)).conjuncts());
    }
    let mut clauses = Vec::from_iter(demanded.iter().copied());
    for edge in onward {
        complete(system, facts, edge.to);
        let guard = fresh(edge.guard, &demanded);
        let wanted = facts[edge.to].iter().flatten();
        clauses.extend(wanted.map(|&fact| guard.implies(system.after(edge, fact))));
    }
    facts[at] = Some(clauses.into_iter().flat_map(|it| by_cases(it, MOST_SPLITS)).collect());
}

/// Facts that together say the same, with no conditional terms, and whatever the choices of `or`.
pub fn by_cases(fact: Formula, splits: u32) -> Vec<Formula> {
    let parts = Parts::of([fact], []);
    let is_choice = |&&(_, term): &&(Formula, Term)| {
        matches!(term.as_atom(), Some(Atom::Apply(Function::Choice, ..)))
    };
    let choice = parts.comparisons.iter().find(is_choice).map(|&(test, _)| test);
    let test = parts
        .atoms
        .iter()
        .find_map(|it| if let Atom::If(test, ..) = it { Some(*test) } else { None });
    let Some(test) = choice.or(test).filter(|_| splits > 0) else {
        return fact.conjuncts();
    };
    let mut cases = Vec::new();
    for (truth, case) in [(true, test), (false, !test)] {
        let decided = Substitution::new(|_| None).deciding(test, truth).formula(fact);
        let guarded = if choice.is_some() { decided } else { case.implies(decided) };
        cases.extend(by_cases(guarded, splits - 1));
    }
    cases
}
