//! Splits each loop of a system into phases, by which side of some tests the state is on. What is simple in each
//! phase is then put together as cases.

use crate::infer::Invariants;
use crate::plan::Rankings;
use crate::system::{Edge, Kind, System};
use whilst_kernel::logic::{Atom, Formula, Parts, Term};

pub struct Phases {
    pub system: System,
    /// For each of its locations, the original one, and when it is this phase of that.
    origins: Vec<(usize, Formula)>,
}

/// The linear comparisons by which loops branch inside.
pub fn tests(system: &System) -> Vec<Formula> {
    let rounds = system.edges.iter().filter(|edge| edge.from != 0 && !system.is_exit(edge.to));
    let atoms = Parts::of([], rounds.flat_map(|edge| edge.values.clone())).atoms;
    let branches = atoms
        .into_iter()
        .filter_map(|atom| if let Atom::If(test, ..) = atom { Some(test) } else { None });
    let is_plain = |test: &Formula| {
        use whilst_kernel::logic::Function::Mod;
        test.is_linear()
            && Parts::of([*test], [])
                .atoms
                .iter()
                .all(|atom| matches!(atom, Atom::Var(_) | Atom::Apply(Mod, ..)))
    };
    Parts::of(branches, [])
        .comparisons
        .into_iter()
        .map(|comparison| comparison.0)
        .filter(is_plain)
        .collect()
}

impl Phases {
    /// `None` if no loop has the variables of any test, or if there are calls.
    pub fn new(whole: &System, tests: &[Formula]) -> Option<Self> {
        let mut origins = Vec::new();
        for (at, location) in whole.locations.iter().enumerate() {
            let applies = |test: &&Formula| {
                matches!(location.kind, Kind::Loop(_))
                    && test.vars().iter().all(|var| location.vars.contains(var))
            };
            let cases =
                tests.iter().filter(applies).fold(vec![Formula::from(true)], |cases, &test| {
                    cases.into_iter().flat_map(|case| [case & test, case & !test]).collect()
                });
            origins.extend(cases.into_iter().map(|case| (at, case)));
        }
        (origins.len() > whole.locations.len() && !whole.has_calls()).then_some(())?;
        let phases_of =
            |wanted: usize| origins.iter().enumerate().filter(move |(_, it)| it.0 == wanted);
        let mut edges = Vec::new();
        for edge in &whole.edges {
            for ((from, &(_, before)), (to, &(_, after))) in
                phases_of(edge.from).flat_map(|it| phases_of(edge.to).map(move |to| (it, to)))
            {
                let guard = edge.guard & before & whole.after(edge, after);
                edges.extend((guard.truth() != Some(false)).then(|| Edge {
                    from,
                    to,
                    guard,
                    ..edge.clone()
                }));
            }
        }
        let locations = origins.iter().map(|it| whole.locations[it.0].clone()).collect();
        Some(Self { system: System { locations, edges, ..whole.clone() }, origins })
    }

    /// For each phase, what is given for its location, and that it is that phase.
    pub fn spread(&self, known: &[Formula]) -> Vec<Formula> {
        self.origins.iter().map(|&(at, case)| known[at] & case).collect()
    }

    fn count(&self) -> usize {
        self.origins.last().map_or(0, |it| it.0 + 1)
    }

    pub fn joined_invariants(&self, Invariants(found): Invariants) -> Invariants {
        let mut joined = vec![Vec::new(); self.count()];
        for (&(at, case), facts) in self.origins.iter().zip(&found) {
            let others =
                || self.origins.iter().zip(&found).filter(|it| it.0.0 == at).map(|it| it.1);
            for &fact in facts {
                let is_common = others().all(|it| it.contains(&fact) || it.contains(&false.into()));
                let fact =
                    if is_common && fact.truth().is_none() { fact } else { case.implies(fact) };
                if fact.truth() != Some(true) && !joined[at].contains(&fact) {
                    joined[at].push(fact);
                }
            }
        }
        Invariants(joined)
    }

    pub fn joined_rankings(&self, found: &Rankings) -> Rankings {
        let mut joined = vec![Vec::new(); self.count()];
        for (&(at, case), ranking) in self.origins.iter().zip(found) {
            let part = |ranking: &[Term], index: usize| ranking.get(index).copied();
            let either = |index: usize| match (part(ranking, index), part(&joined[at], index)) {
                (Some(own), Some(other)) => Some(Term::choose(case, own, other)),
                (own, other) => own.or(other),
            };
            joined[at] = (0..).map_while(either).collect();
        }
        joined
    }
}
