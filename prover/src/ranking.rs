//! Proves that some edges cannot be taken for ever.
//!
//! If no edge of a cycle raises a term, then steps that lower it from above a bound happen only finitely
//! often. Those steps are set aside, and the rest is tried with another term. What that builds is a
//! lexicographic ranking function.

use crate::logic::{Atom, Formula, Parts, Substitution, Term, Var};
use crate::solver::Solver;
use crate::system::{Edge, System, on_entry};
use std::collections::BTreeSet;
use whilst_domain::Relation;

/// A test may be made a round or two ahead, so a term can get a little below zero.
const FLOOR: i64 = -16;
const MOST_CANDIDATES: usize = 70;
const MOST_LEVELS: usize = 3;

/// An edge, and what is known of the steps along it that are still to be accounted for.
type Step<'a> = (&'a Edge, Formula);

/// A term that falls, and the locations of its cycle.
pub type Ranking = (Term, BTreeSet<usize>);

/// On failure, gives a location on a cycle for which nothing was found.
pub fn terminates<'a>(
    system: &System,
    edges: impl Iterator<Item = &'a Edge>,
    known: &[Formula],
    solver: &mut Solver,
) -> Result<Vec<Ranking>, usize> {
    let steps: Vec<Step> = edges.map(|edge| (edge, system.premise(edge, known))).collect();
    let mut rankings = Vec::new();
    for cycle in cycles(steps) {
        let possible =
            cycle.into_iter().filter(|(_, premise)| !solver.rules_out(*premise)).collect();
        rankings.extend(rank(system, possible, MOST_LEVELS, solver)?);
    }
    Ok(rankings)
}

/// The steps of each strongly connected part.
fn cycles(steps: Vec<Step>) -> Vec<Vec<Step>> {
    let reachable = |from: usize| {
        let (mut found, mut pending) = (BTreeSet::from([from]), vec![from]);
        while let Some(at) = pending.pop() {
            pending.extend(
                steps
                    .iter()
                    .filter(|(edge, _)| edge.from == at && found.insert(edge.to))
                    .map(|(edge, _)| edge.to),
            );
        }
        found
    };
    // Two locations are in one part exactly when they reach the same ones.
    let mut parts: std::collections::BTreeMap<BTreeSet<usize>, Vec<Step>> = Default::default();
    for &step in &steps {
        let onward = reachable(step.0.to);
        if onward.contains(&step.0.from) {
            parts.entry(onward).or_default().push(step);
        }
    }
    parts.into_values().collect()
}

/// `levels` is how many more terms may account for only a part of some edge.
fn rank(
    system: &System,
    steps: Vec<Step>,
    levels: usize,
    solver: &mut Solver,
) -> Result<Vec<Ranking>, usize> {
    let mut rankings = Vec::new();
    'cycles: for cycle in cycles(steps) {
        let places: BTreeSet<usize> = cycle.iter().map(|(edge, _)| edge.from).collect();
        let mut partial: Vec<(Term, Vec<Step>)> = Vec::new();
        for term in candidates(system, &cycle, &places) {
            let after = |edge: &Edge| system.binding(edge.to, &edge.values).term(term);
            let falls = |edge: &Edge| {
                Formula::compare(after(edge), Relation::Lt, term)
                    & Formula::compare(term, Relation::Ge, Term::int(FLOOR))
            };
            let rises = |&(edge, premise): &Step| {
                premise & Formula::compare(after(edge), Relation::Gt, term)
            };
            if cycle.iter().all(|(edge, _)| falls(edge).truth() == Some(false))
                || !cycle.iter().all(|step| solver.rules_out(rises(step)))
            {
                continue;
            }
            let rest = cycle.iter().map(|&(edge, premise)| (edge, premise & !falls(edge)));
            let rest: Vec<Step> = rest.filter(|(_, premise)| !solver.rules_out(*premise)).collect();
            if rest.len() == cycle.len() {
                partial.push((term, rest));
                continue;
            }
            rankings.push((term, places));
            rankings.extend(rank(system, rest, levels, solver)?);
            continue 'cycles;
        }
        for (term, rest) in partial.into_iter().take(if levels > 0 { 4 } else { 0 }) {
            let is_progress =
                rest.iter().zip(&cycle).any(|(now, before)| !solver.rules_out(before.1 & !now.1));
            if let Some(inner) =
                is_progress.then(|| rank(system, rest, levels - 1, solver).ok()).flatten()
            {
                rankings.push((term, places));
                rankings.extend(inner);
                continue 'cycles;
            }
        }
        return Err(cycle[0].0.from);
    }
    Ok(rankings)
}

/// Terms from the cycle's tests and variables, which every location on it has.
fn candidates(system: &System, cycle: &[Step], places: &BTreeSet<usize>) -> Vec<Term> {
    let is_everywhere =
        |var: &Var| places.iter().all(|&at| system.locations[at].vars.contains(var));
    let parts = Parts::of(
        cycle.iter().map(|(edge, _)| edge.guard),
        cycle.iter().flat_map(|(edge, _)| edge.values.clone()),
    );
    let known = Parts::of(cycle.iter().map(|(_, premise)| *premise), []);
    // In a recursion, what falls is a value on entry. The variable may have its side's tag after that.
    let entered = |var: Var| {
        let name = var.name();
        let (stem, tag) = name.split_at(name.rfind('#').unwrap_or(name.len()));
        [on_entry(var), Var::named(&format!("{}{tag}", on_entry(Var::named(stem)).name()))]
            .into_iter()
            .find(is_everywhere)
            .map(Var::term)
    };
    let is_plain =
        |term: &Term| Parts::of([], [*term]).atoms.iter().all(|atom| !matches!(atom, Atom::If(..)));
    let tests: Vec<Term> = parts
        .comparisons
        .iter()
        .map(|&(_, term)| Substitution::new(entered).term(term))
        .filter(is_plain)
        .collect();
    let vars: Vec<Term> = system.locations[cycle[0].0.from]
        .vars
        .iter()
        .copied()
        .filter(is_everywhere)
        .map(Var::term)
        .collect();
    let signed = |terms: &[Term]| terms.iter().flat_map(|&term| [-term, term]).collect::<Vec<_>>();
    let sums = |terms: &[Term]| {
        terms
            .iter()
            .enumerate()
            .flat_map(|(at, &a)| terms[..at].iter().flat_map(move |&b| [a + b, a - b]))
            .collect::<Vec<_>>()
    };
    let magnitudes =
        tests.iter().map(|&term| Term::choose(Formula::at_most_zero(term), -term, term)).collect();
    let bounded: Vec<Term> =
        known.comparisons.iter().map(|&(_, term)| term).filter(is_plain).collect();
    let all = [
        signed(&tests),
        signed(&vars),
        magnitudes,
        signed(&sums(&tests[..tests.len().min(4)])),
        signed(&sums(&vars[..vars.len().min(4)])),
        signed(&bounded),
    ];
    let mut seen = BTreeSet::new();
    all.concat()
        .into_iter()
        .filter(|term| term.vars().iter().all(is_everywhere) && seen.insert(*term))
        .take(MOST_CANDIDATES)
        .collect()
}
