//! Proves that some edges cannot be taken for ever.
//!
//! If no edge of a cycle raises a term, then steps that lower it from above a bound happen only finitely
//! often. Those steps are set aside, and the rest is tried with another term. What that builds is a
//! lexicographic ranking function.

mod guesses;
mod solve;

use crate::phases::{self, Phases};
use crate::plan::Rankings;
use crate::solver::Solver;
use crate::system::{Edge, System};
use guesses::{Material, rounds_ahead};
use solve::Template;
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::Relation;
use whilst_kernel::logic::{Formula, Parts, Term};

/// A test may be made a round or two ahead, so a term can get a little below zero.
pub const SLACK: i64 = 16;
const MOST_LEVELS: usize = 3;
const MOST_PARTIAL: usize = 6;
const MOST_SPLITS: usize = 6;

/// How a ranking is looked for, where no guess accounts for a whole edge.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Method {
    /// By guesses that each account for a part.
    Guessing,
    /// By solving for linear functions, in up to so many phases.
    Solving(usize),
    /// The same, for functions that are linear in pieces.
    Pieces(usize),
    /// By solving on the rounds that so many more follow.
    Ahead(usize),
    /// By guesses for a part, and then solving for the rest.
    Both,
    /// By guessing and solving on each side of a test apart.
    Split,
}

/// Each has the same share of the time.
pub const METHODS: [Method; 9] = {
    use Method::*;
    [Solving(2), Guessing, Pieces(1), Ahead(2), Both, Split, Solving(4), Ahead(5), Pieces(2)]
};

/// An edge, and what is known of the steps along it that are still to be accounted for.
type Step<'a> = (&'a Edge, Formula);

/// For some locations, the rest of a ranking.
type Tails = BTreeMap<usize, Vec<Term>>;

struct Search<'a> {
    system: &'a System,
    /// Terms to try before those of the cycle.
    extras: &'a [Term],
    method: Method,
    solver: &'a mut Solver,
}

/// On failure, gives a location on a cycle for which nothing was found.
pub fn terminates<'a>(
    system: &System,
    edges: impl Iterator<Item = &'a Edge>,
    known: &[Formula],
    extras: &[Term],
    methods: &[Method],
    solver: &mut Solver,
) -> Result<Rankings, usize> {
    let mut steps: Vec<Step> = edges.map(|edge| (edge, system.premise(edge, known))).collect();
    let all = steps.clone();
    steps.retain(|(edge, premise)| {
        !reachable(&all, edge.to).contains(&edge.from) || !solver.rules_out(*premise)
    });
    let mut unranked = 0;
    for (at, &method) in methods.iter().enumerate() {
        let share = (2.0 / (methods.len() - at) as f64).min(1.0);
        let found = solver.within_rest(share, |solver| match method {
            Method::Split => by_phases(system, known, solver).ok_or(unranked),
            _ => {
                let mut tails =
                    Search { system, extras, method, solver }.rank(&steps, MOST_LEVELS)?;
                Ok((0..system.locations.len())
                    .map(|at| tails.remove(&at).unwrap_or_default())
                    .collect())
            }
        });
        match found {
            Err(at) => unranked = at,
            found => return found,
        }
    }
    Err(unranked)
}

/// Splits on one test at a time: one that the loops make, or the sign of a variable.
fn by_phases(system: &System, known: &[Formula], solver: &mut Solver) -> Option<Rankings> {
    let vars = BTreeSet::from_iter(system.locations[1..].iter().flat_map(|it| &it.vars));
    let signs = vars.into_iter().map(|var| Formula::at_most_zero(var.term()));
    // Which side of an equality a counter is on says how far it has to go.
    let guards =
        Parts::of(system.edges.iter().filter(|edge| edge.from != 0).map(|edge| edge.guard), []);
    let equalities = guards.comparisons.iter().filter(|it| it.0.as_bound().is_some_and(|it| it.1));
    let sides =
        Vec::from_iter(equalities.flat_map(|it| [it.1, -it.1].map(Formula::at_most_zero)).take(2));
    phases::tests(system).into_iter().chain(sides).chain(signs).take(MOST_SPLITS).find_map(|test| {
        let split = Phases::new(system, &[test])?;
        let (known, edges) = (split.spread(known), split.system.edges.iter());
        let found = solver.within_rest(0.5, |solver| {
            terminates(&split.system, edges, &known, &[], &[Method::Solving(2)], solver)
        });
        Some(split.joined_rankings(&found.ok()?))
    })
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
            for (at, tail) in self.rank_cycle(&cycle, levels).ok_or(cycle[0].0.from)? {
                tails.entry(at).or_default().extend(tail);
            }
        }
        Ok(tails)
    }

    fn rank_cycle(&mut self, cycle: &[Step], levels: usize) -> Option<Tails> {
        let material = Material::new(self.system, cycle);
        let everywhere = |terms: &[Term]| {
            cycle.iter().map(|(edge, _)| (edge.from, terms.to_vec())).collect::<Tails>()
        };
        let mut partial = Vec::new();
        for term in material.candidates(self.extras).into_iter().map(|it| it + Term::int(SLACK)) {
            let front = everywhere(&[term]);
            match self.never_rises(term, cycle).then(|| self.unranked(&front, cycle)) {
                Some(rest) if rest.len() < cycle.len() => return self.go_on(front, &rest, levels),
                Some(_) => partial.push(term),
                None => {}
            }
        }
        let is_rest = self.method == Method::Both && levels < MOST_LEVELS;
        let solved = is_rest.then(|| self.solve(cycle, &material.vars, 1)).flatten();
        let front = match self.method {
            Method::Solving(phases) => self.solve(cycle, &material.all_vars, phases)?,
            Method::Pieces(phases) => {
                self.solve(cycle, &[material.pieces(), material.vars].concat(), phases)?
            }
            Method::Ahead(rounds) if levels == MOST_LEVELS => {
                everywhere(&[rounds_ahead(self.system, cycle, rounds)?])
            }
            Method::Ahead(_) => self.solve(cycle, &material.vars, 2)?,
            _ if let Some(solved) = solved => solved,
            _ => {
                if self.method == Method::Both {
                    partial.extend(
                        material.excesses().into_iter().filter(|&it| self.never_rises(it, cycle)),
                    );
                }
                everywhere(&self.useful(partial, cycle)?)
            }
        };
        let rest = self.unranked(&front, cycle);
        let levels = if rest.len() < cycle.len() { levels } else { levels.checked_sub(1)? };
        self.go_on(front, &rest, levels)
    }

    /// Puts the rankings for the steps that are left behind those in `front`.
    fn go_on(&mut self, mut front: Tails, rest: &[Step], levels: usize) -> Option<Tails> {
        for (at, tail) in self.rank(rest, levels).ok()? {
            front.entry(at).or_default().extend(tail);
        }
        Some(front)
    }

    fn after(&self, edge: &Edge, terms: &[Term]) -> Vec<Term> {
        let mut after = self.system.binding(edge.to, &edge.values);
        terms.iter().map(|&term| after.term(term)).collect()
    }

    /// Also `false` for a term that no step changes.
    fn never_rises(&mut self, term: Term, cycle: &[Step]) -> bool {
        let rises = Vec::from_iter(
            cycle.iter().map(|&(edge, premise)| (premise, self.after(edge, &[term])[0])),
        );
        rises.iter().any(|&(_, after)| after != term)
            && rises.into_iter().all(|(premise, after)| {
                self.solver.rules_out(premise & Formula::compare(after, Relation::Gt, term))
            })
    }

    /// The steps along which these rankings may not fall.
    fn unranked<'e>(&mut self, front: &Tails, cycle: &[Step<'e>]) -> Vec<Step<'e>> {
        let stays = |&(edge, premise): &Step<'e>| {
            (
                edge,
                premise & !Formula::falls(&front[&edge.from], &self.after(edge, &front[&edge.to])),
            )
        };
        let mut rest = Vec::from_iter(cycle.iter().map(stays));
        rest.retain(|(_, it)| !self.solver.rules_out(*it));
        rest
    }

    /// Those of some terms that account for a step that the ones before them do not.
    fn useful(&mut self, terms: Vec<Term>, cycle: &[Step]) -> Option<Vec<Term>> {
        let (mut useful, mut rest) = (Vec::new(), cycle.to_vec());
        for term in terms {
            let falls = Vec::from_iter(
                rest.iter().map(|(edge, _)| Formula::falls(&[term], &self.after(edge, &[term]))),
            );
            if useful.len() < MOST_PARTIAL
                && rest.iter().zip(&falls).any(|(step, &it)| !self.solver.rules_out(step.1 & it))
            {
                rest.iter_mut().zip(falls).for_each(|(step, it)| step.1 = step.1 & !it);
                useful.push(term);
            }
        }
        (!useful.is_empty()).then_some(useful)
    }

    /// Functions that fall along every step, or else along one and rise along none.
    fn solve(&mut self, cycle: &[Step], features: &[Term], most_phases: usize) -> Option<Tails> {
        let singles = (0..cycle.len()).filter(|_| cycle.len() > 1).map(|at| (1, Some(at)));
        let mut shapes =
            [(1, None)].into_iter().chain(singles).chain((2..=most_phases).map(|it| (it, None)));
        shapes.find_map(|(phases, falling)| {
            let steps = cycle
                .iter()
                .enumerate()
                .map(|(at, &step)| (step, falling.is_none_or(|it| it == at)));
            Template { system: self.system, steps: steps.collect(), features, phases }
                .solve(self.solver)
        })
    }
}
