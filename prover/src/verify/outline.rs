//! Moves what the search has found to where an outline has annotations.
//!
//! The search may have put invariants before loops' bodies, and it sees through the user's assertions.
//! Hoare's rules want them before loops' tests, and forget at each assertion all that it does not say.

use super::additions::Additions;
use super::search::{Before, Found, failures};
use super::sites::{Place, Site};
use super::{Verification, Verifier, weakest};
use crate::infer::{Clues, Effort, Invariants, Samples, infer};
use crate::plan::Rankings;
use crate::prune::{self, Demand};
use crate::ranking::{METHODS, Method, SLACK, falls};
use crate::syntax::{expression, source_name};
use crate::system::{Cut, Kind, System};
use whilst_domain::{Int, Span};
use whilst_frontend::ast::{Body, Program, StmtKind};
use whilst_kernel::hoare::precondition;
use whilst_kernel::logic::{Atom, Formula, Shape, Substitution, Term};
use whilst_kernel::meaning::Meaning;

/// The assertions that anything comes after, apart from the precondition.
fn inner_assertions(program: &Program) -> Vec<Span> {
    let Body::Stmt(whole) = &program.body else { return Vec::new() };
    let last = match &whole.kind {
        StmtKind::Seq(items) => items.last(),
        _ => Some(whole),
    };
    let outer = match last.map(|it| &it.kind) {
        Some(StmtKind::Asserted { after, .. }) => [precondition(program), after.last()],
        _ => [precondition(program), None],
    };
    let all = program.statements().flat_map(|stmt| match &stmt.kind {
        StmtKind::Asserted { before, after, .. } => before.iter().chain(after),
        _ => [].iter().chain(&[]),
    });
    all.map(|it| it.span).filter(|&span| outer.iter().flatten().all(|it| it.span != span)).collect()
}

/// A bound that holds before a loop's body is often passed by one before its test.
fn slackened(fact: Formula) -> Option<Formula> {
    match *fact.shape() {
        Shape::AtMostZero(term) => Some(Formula::at_most_zero(term - Term::int(1))),
        Shape::Not(inner) if let Shape::AtMostZero(term) = *inner.shape() => {
            Some(Formula::at_most_zero(-term))
        }
        _ => None,
    }
}

/// That the rankings of one system fall, as demands on another that has all of its locations.
fn falling(ranked: &System, rankings: &Rankings, system: &System) -> Option<Vec<Demand>> {
    let mut demands = Vec::new();
    for edge in ranked
        .edges
        .iter()
        .filter(|edge| !rankings[edge.from].is_empty() && !rankings[edge.to].is_empty())
    {
        let mut moved = edge.clone();
        moved.from = system.counterpart(ranked, edge.from)?;
        if let Some(summary) = &mut moved.summary {
            summary.returns = system.counterpart(ranked, summary.returns)?;
        }
        demands.push((moved, falls(ranked, edge, rankings)));
    }
    Some(demands)
}

impl<'a> Verifier<'a> {
    /// The verdict with an outline, if the kernel accepts one.
    pub(super) fn outline(&mut self, found: &Found) -> Option<Verification> {
        let Found { graph, before, system, invariants, rankings } = found;
        let needed = self.needed(system, invariants, system, rankings)?;
        let inner = inner_assertions(self.claim.program);
        // A ranking may look ahead at choices or input, which no variant can.
        let can_be_written = (0..rankings.len()).all(|at| {
            let is_written = |site: &Site, term| expression(term, &|var| site.name(var)).is_some();
            self.place(system, at)
                .is_none_or(|(_, site)| rankings[at].iter().all(|&it| is_written(site, it)))
        });
        let is_ready = *before == Before::Test && (can_be_written || system.has_calls());
        let additions = if is_ready && inner.is_empty() {
            self.additions(system, &needed, system, rankings)
        } else {
            let outlined = &self.system(graph, Cut::Head(&inner))?;
            let moved =
                &self.moved(found, &needed, &self.system(graph, Cut::All(&inner))?, outlined)?;
            let heads = &self.system(graph, Cut::Head(&[]))?;
            let rankings = &if is_ready {
                rankings.clone()
            } else {
                self.rank_again(heads, outlined, moved, rankings)?
            };
            let needed = self.needed(outlined, moved, heads, rankings)?;
            self.additions(outlined, &needed, heads, rankings)
        };
        additions.into_verdict(self.claim, &self.sites, self.solver)
    }

    /// The place in the outline that a location stands for.
    pub(super) fn place(&self, system: &System, at: usize) -> Option<(Place, &Site<'a>)> {
        let procedure = || {
            let routine = system.locations[system.locations[at].inside?].nodes[0]?;
            let routine = self.originals.get(routine).copied().unwrap_or(routine);
            Some(self.claim.program.procedures().nth(routine.checked_sub(1)?)?.span)
        };
        let place = match system.locations[at].kind {
            Kind::Loop(span) => Place::Loop(span),
            Kind::Assertion(span) => Place::Assertion(span),
            Kind::Entry => Place::Requires(procedure()?),
            Kind::Return => Place::Ensures(procedure()?),
            _ => return None,
        };
        Some((place, self.sites.get(&place)?))
    }

    /// The facts that the proof needs. Those that can be written are preferred, and the user's own most.
    fn needed(
        &mut self,
        system: &System,
        invariants: &Invariants,
        ranked: &System,
        rankings: &Rankings,
    ) -> Option<Invariants> {
        let sites = Vec::from_iter(
            (0..system.locations.len()).map(|at| Some(self.place(system, at)?.1.clone())),
        );
        let mut all = invariants.clone();
        for (facts, site) in all.0.iter_mut().zip(&sites) {
            facts.extend(site.iter().flat_map(|site| in_sight(facts, site)).collect::<Vec<_>>());
        }
        let cost = |at: usize, fact: Formula| match &sites[at] {
            Some(site) if fact.vars().into_iter().any(|var| site.name(var).is_none()) => 3,
            Some(site) if site.hints().contains(&fact) => 0,
            _ => 2 - u8::from(self.hints.contains(&fact) && fact.is_linear()),
        };
        let demands =
            [falling(ranked, rankings, system)?, prune::unreachable(system, &failures(system))];
        Some(self.solver.within_rest(0.4, |solver| {
            prune::pruned(system, &all, demands.concat(), &cost, solver)
        }))
    }

    /// Invariants for the `outlined` system. Weakest preconditions would do, but plainer facts are tried
    /// beside them. `every` has the locations of both systems.
    fn moved(
        &mut self,
        found: &Found,
        needed: &Invariants,
        every: &System,
        outlined: &System,
    ) -> Option<Invariants> {
        let known = |at: usize| Some(needed.0[found.system.counterpart(every, at)?].clone());
        let mut facts = Vec::from_iter((0..every.locations.len()).map(known));
        let mut suggestions = Vec::new();
        for at in 0..outlined.locations.len() {
            let same = every.counterpart(outlined, at)?;
            weakest::complete(every, &mut facts, same);
            suggestions.push(Formula::all(facts[same].iter().flatten().copied()));
        }
        let plain = needed.0.iter().flatten().copied();
        let hints = Vec::from_iter(
            plain.clone().chain(plain.filter_map(slackened)).chain(self.hints.clone()),
        );
        let samples = &Samples::new(outlined, &self.space, &self.tests);
        [Effort::Equalities, Effort::Bounds, Effort::Cases].into_iter().find_map(|effort| {
            let clues = Clues { samples, hints: &hints, suggestions: &suggestions, effort };
            let moved = infer(outlined, clues, self.solver)?;
            failures(outlined)
                .into_iter()
                .all(|it| moved.rule_out(outlined, it, self.solver))
                .then_some(moved)
        })
    }

    /// A variant must fall in a loop's last round too. Where nothing else does, the truth of its test does.
    fn rank_again(
        &mut self,
        heads: &System,
        outlined: &System,
        moved: &Invariants,
        earlier: &Rankings,
    ) -> Option<Rankings> {
        let known =
            |at: usize| Some(Formula::all(moved.0[outlined.counterpart(heads, at)?].clone()));
        let known: Vec<Formula> = (0..heads.locations.len()).map(known).collect::<Option<_>>()?;
        let varying = earlier.iter().flatten().filter(|term| {
            term.constant().is_none()
                && term.vars().into_iter().all(|var| source_name(var).is_some())
        });
        let mut extras = Vec::from_iter(varying.map(|&term| term - Term::int(SLACK)));
        self.rank(heads, &known, &extras, &[Method::Guessing], 0.1).ok().or_else(|| {
            let truth =
                |site: &Site| Some(Term::indicator(Meaning::new(&site.scope).holds(site.test?)));
            extras.splice(..0, self.sites.values().filter_map(truth));
            self.rank(heads, &known, &extras, &METHODS[..2], 0.2).ok()
        })
    }

    fn additions(
        &self,
        system: &System,
        needed: &Invariants,
        ranked: &System,
        rankings: &Rankings,
    ) -> Additions {
        let copies = |system: &System, place: Place| -> Vec<usize> {
            let is_copy = |&at: &usize| self.place(system, at).is_some_and(|(it, _)| it == place);
            (0..system.locations.len()).filter(is_copy).collect()
        };
        let (mut additions, inner) = (Additions::default(), inner_assertions(self.claim.program));
        for (&place, site) in &self.sites {
            let is_wanted = match place {
                Place::Loop(_) => true,
                Place::Assertion(span) => inner.contains(&span),
                Place::Requires(_) | Place::Ensures(_) => {
                    system.has_calls() || !site.assertions.is_empty()
                }
            };
            if is_wanted {
                let facts = copies(system, place).into_iter().map(|at| &needed.0[at][..]);
                additions.add_facts(place, site, facts.collect());
            }
            if is_wanted && self.claim.is_total {
                let ranking = copies(ranked, place).first().map_or(&[][..], |&at| &rankings[at]);
                additions.add_variant(place, site, ranking);
            }
        }
        additions
    }
}

/// What some facts say of the variables that can be named, where equalities give the others.
fn in_sight(facts: &[Formula], site: &Site) -> Vec<Formula> {
    let mut rewritten = facts.to_vec();
    let is_unseen = |var| site.name(var).is_none();
    while let Some((var, value)) = rewritten.iter().find_map(|fact| {
        let Shape::IsZero(term) = *fact.shape() else { return None };
        term.polynomial().iter().find_map(|(monomial, factor)| {
            let Some(Atom::Var(var)) = monomial.atoms().next().filter(|_| monomial.degree() == 1)
            else {
                return None;
            };
            let value = var.term() - Term::int(factor.clone()) * term;
            let is_solved = factor * factor == Int::ONE && !value.vars().contains(&var);
            (is_solved && is_unseen(var)).then_some((var, value))
        })
    }) {
        let mut solved = Substitution::new(|other| (other == var).then_some(value));
        rewritten = rewritten.into_iter().map(|fact| solved.formula(fact)).collect();
    }
    rewritten.retain(|fact| {
        !facts.contains(fact) && fact.truth().is_none() && !fact.vars().into_iter().any(is_unseen)
    });
    rewritten
}
