//! Proves that some edges cannot be taken for ever.
//!
//! If no edge of a cycle raises a term, then steps that lower it from above a bound happen only finitely
//! often. Those steps are set aside, and the rest is tried with another term. What that builds is a
//! lexicographic ranking function.

use crate::plan::Rankings;
use crate::solver::Solver;
use crate::system::{Edge, System};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::Relation;
use whilst_kernel::logic::{Atom, Formula, Parts, Substitution, Term, Var};

/// A test may be made a round or two ahead, so a term can get a little below zero.
pub const SLACK: i64 = 16;
const MOST_CANDIDATES: usize = 70;
const MOST_LEVELS: usize = 3;

/// An edge, and what is known of the steps along it that are still to be accounted for.
type Step<'a> = (&'a Edge, Formula);

/// For some locations, the rest of a ranking.
type Tails = BTreeMap<usize, Vec<Term>>;

struct Search<'a> {
    system: &'a System,
    /// Terms to try before those of the cycle.
    extras: &'a [Term],
    solver: &'a mut Solver,
}

/// On failure, gives a location on a cycle for which nothing was found.
pub fn terminates<'a>(
    system: &System,
    edges: impl Iterator<Item = &'a Edge>,
    known: &[Formula],
    extras: &[Term],
    solver: &mut Solver,
) -> Result<Rankings, usize> {
    let mut steps: Vec<Step> = edges.map(|edge| (edge, system.premise(edge, known))).collect();
    let all = steps.clone();
    steps.retain(|(edge, premise)| {
        !reachable(&all, edge.to).contains(&edge.from) || !solver.rules_out(*premise)
    });
    let mut tails = Search { system, extras, solver }.rank(&steps, MOST_LEVELS)?;
    Ok((0..system.locations.len()).map(|at| tails.remove(&at).unwrap_or_default()).collect())
}

/// That the ranking falls along an edge.
pub fn falls(system: &System, edge: &Edge, rankings: &Rankings) -> Formula {
    let mut after = system.binding(edge.to, &edge.values);
    let after = Vec::from_iter(rankings[edge.to].iter().map(|&term| after.term(term)));
    Formula::falls(&rankings[edge.from], &after)
}

fn reachable(steps: &[Step], from: usize) -> BTreeSet<usize> {
    let (mut found, mut pending) = (BTreeSet::from([from]), vec![from]);
    while let Some(at) = pending.pop() {
        let onward = steps.iter().filter(|(edge, _)| edge.from == at);
        pending.extend(onward.map(|(edge, _)| edge.to).filter(|&to| found.insert(to)));
    }
    found
}

impl Search<'_> {
    /// Each ranking starts with how many locations can be reached, which falls when a cycle is left.
    /// `levels` is how many more terms may account for only a part of some edge.
    fn rank(&mut self, steps: &[Step], levels: usize) -> Result<Tails, usize> {
        let places: BTreeSet<usize> = steps.iter().flat_map(|(it, _)| [it.from, it.to]).collect();
        let onward: BTreeMap<_, _> = places.iter().map(|&at| (at, reachable(steps, at))).collect();
        let mut tails: Tails =
            onward.iter().map(|(&at, it)| (at, vec![Term::int(it.len())])).collect();
        // Two locations are on one cycle exactly when they reach the same ones.
        let mut cycles: BTreeMap<&BTreeSet<usize>, Vec<Step>> = BTreeMap::new();
        for &step in steps.iter().filter(|(edge, _)| onward[&edge.from] == onward[&edge.to]) {
            cycles.entry(&onward[&step.0.from]).or_default().push(step);
        }
        for cycle in cycles.into_values() {
            let places: BTreeSet<usize> = cycle.iter().map(|(edge, _)| edge.from).collect();
            let (term, inner) = self.rank_cycle(&cycle, &places, levels)?;
            for at in places {
                let tail = tails.entry(at).or_default();
                tail.push(term);
                tail.extend(inner.get(&at).into_iter().flatten());
            }
        }
        Ok(tails)
    }

    /// A term that no step raises, and the rankings for the steps that do not lower it.
    fn rank_cycle(
        &mut self,
        cycle: &[Step],
        places: &BTreeSet<usize>,
        levels: usize,
    ) -> Result<(Term, Tails), usize> {
        let system = self.system;
        let mut partial: Vec<(Term, Vec<Step>)> = Vec::new();
        for term in candidates(system, cycle, places, self.extras) {
            let term = term + Term::int(SLACK);
            let after = |edge: &Edge| system.binding(edge.to, &edge.values).term(term);
            let falls = |edge: &Edge| Formula::falls(&[term], &[after(edge)]);
            let rises = |&(edge, premise): &Step| {
                premise & Formula::compare(after(edge), Relation::Gt, term)
            };
            if cycle.iter().all(|(edge, _)| falls(edge).truth() == Some(false))
                || !cycle.iter().all(|step| self.solver.rules_out(rises(step)))
            {
                continue;
            }
            let rest = cycle.iter().map(|&(edge, premise)| (edge, premise & !falls(edge)));
            let rest: Vec<Step> = rest.filter(|(_, it)| !self.solver.rules_out(*it)).collect();
            if rest.len() < cycle.len() {
                return Ok((term, self.rank(&rest, levels)?));
            }
            partial.push((term, rest));
        }
        for (term, rest) in partial.into_iter().take(if levels > 0 { 4 } else { 0 }) {
            let mut both = rest.iter().zip(cycle);
            if both.any(|(now, before)| !self.solver.rules_out(before.1 & !now.1))
                && let Ok(inner) = self.rank(&rest, levels - 1)
            {
                return Ok((term, inner));
            }
        }
        Err(cycle[0].0.from)
    }
}

/// Terms from the cycle's tests and variables, which every location on it has.
fn candidates(
    system: &System,
    cycle: &[Step],
    places: &BTreeSet<usize>,
    extras: &[Term],
) -> Vec<Term> {
    let is_everywhere =
        |var: &Var| places.iter().all(|&at| system.locations[at].vars.contains(var));
    let parts = Parts::of(
        cycle.iter().map(|(edge, _)| edge.guard),
        cycle.iter().flat_map(|(edge, _)| edge.values.clone()),
    );
    let known = Parts::of(cycle.iter().map(|(_, premise)| *premise), []);
    // In a recursion, what falls is a value on entry.
    let entered = |var: Var| Some(var.old()).filter(is_everywhere).map(Var::term);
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
    let magnitudes = tests.iter().map(|term| term.magnitude()).collect();
    let bounded: Vec<Term> =
        known.comparisons.iter().map(|&(_, term)| term).filter(is_plain).collect();
    let all = [
        extras.to_vec(),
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
