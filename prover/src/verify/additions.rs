//! What an outline adds to the user's program, and how it is kept short.

use super::assertions::if_it_has_rows;
use super::lower::rewritten;
use super::sites::{Place, Site, Sites};
use super::{Verification, is_accepted, prove};
use crate::ranking::SLACK;
use crate::solver::{QUICK_TACTICS, Solver};
use crate::syntax::{condition, conjunction, expression};
use std::collections::BTreeMap;
use whilst_frontend::ast::{Cond, CondKind, Expr, Node, Program, StmtKind, Variant};
use whilst_kernel::Triple;
use whilst_kernel::logic::{Formula, Substitution, Term, Var, VarKind};

/// The share of the whole time for one question about a shorter outline.
const PATIENCE: f64 = 0.015;

/// Ways to write one part of a variant, the plainest first. The last is in force.
type Spellings = Vec<Expr>;

#[derive(Clone, Default, PartialEq)]
pub struct Additions {
    facts: BTreeMap<Place, Vec<Cond>>,
    variants: BTreeMap<Place, Vec<Spellings>>,
}

fn truth(value: bool) -> Cond {
    CondKind::Bool(value).into()
}

/// Writes `old(x)` as `x` wherever the two are sure to be the same.
fn without_needless_old(
    place: Place,
    site: &Site,
) -> Substitution<impl FnMut(Var) -> Option<Term>> {
    let changed = site.changed();
    Substitution::new(move |var: Var| {
        let is_same = matches!(place, Place::Requires(_)) || !changed.contains(&var.plain());
        let is_hidden = || {
            matches!(var.kind(), VarKind::Global(_))
                && site.scope.locals().any(|other| other == var.plain())
        };
        (var.is_old && is_same && !is_hidden()).then(|| var.plain().term())
    })
}

impl Additions {
    /// Inlining may make several copies of a place, and control is at one of them.
    pub fn add_facts(&mut self, place: Place, site: &Site, copies: Vec<&[Formula]>) {
        // The user's own `requires` is part of the claim.
        let is_claimed =
            site.procedure.iter().any(|(declared, _)| declared.kind.contract.is_claim());
        if is_claimed && matches!(place, Place::Requires(_)) {
            return;
        }
        let (stated, mut plain) = (site.hints(), without_needless_old(place, site));
        let mut cases: Vec<Vec<Cond>> = Vec::new();
        for facts in copies {
            let mut case = Vec::new();
            for fact in facts.iter().flat_map(|&fact| plain.formula(fact).conjuncts()) {
                let spelled = condition(fact, &|var| site.name(var)).map(if_it_has_rows);
                case.extend(spelled.filter(|it| !stated.contains(&fact) && !case.contains(it)));
            }
            cases.extend((!cases.contains(&case)).then_some(case));
        }
        let common = Vec::from_iter(
            cases.iter().flatten().filter(|it| cases.iter().all(|case| case.contains(it))).cloned(),
        );
        let rest = cases
            .iter()
            .map(|case| conjunction(case.iter().filter(|it| !common.contains(it)).cloned()));
        let either = rest.collect::<Option<Vec<Cond>>>().map(|cases| {
            cases
                .into_iter()
                .reduce(|all, next| CondKind::Or(all.into(), next.into()).into())
                .unwrap_or(truth(false))
        });
        let mut facts = common[..common.len() / cases.len().max(1)].to_vec();
        facts.extend(either);
        // This alone makes it a contract, so that calls are not copied.
        facts.extend(matches!(place, Place::Ensures(_)).then(|| truth(true)));
        self.facts.insert(place, facts);
    }

    /// A loop's variant is only compared with itself, so constants are left out of it.
    pub fn add_variant(&mut self, place: Place, site: &Site, ranking: &[Term]) {
        let mut plain = without_needless_old(place, site);
        let mut parts: Vec<Spellings> = Vec::new();
        for term in ranking.iter().map(|&term| plain.term(term)) {
            let near = [0, 1, 2, SLACK].map(|offset| term + Term::int(offset - SLACK));
            let terms = match (term.constant(), place) {
                (Some(_), Place::Loop(_)) => continue,
                (Some(_), _) => vec![term],
                (None, _) => [&[term.split().0], &near[..]].concat(),
            };
            parts.extend(
                terms
                    .into_iter()
                    .map(|term| expression(term, &|var| site.name(var)))
                    .collect::<Option<_>>(),
            );
        }
        if parts.is_empty() {
            parts.extend(expression(Term::int(0), &|_| None).map(|zero| vec![zero]));
        }
        if matches!(place, Place::Loop(_) | Place::Requires(_)) {
            self.variants.insert(place, parts);
        }
    }

    fn strengthen(&self, place: Place, assertions: &mut Vec<Cond>) {
        let added = self.facts.get(&place).map_or(&[][..], |it| it);
        let telling = added.iter().filter(|it| **it != truth(true)).cloned();
        match assertions.last_mut() {
            Some(last) => {
                let given = Some(last.clone()).filter(|it| *it != truth(true));
                let all = conjunction(given.into_iter().chain(telling)).unwrap_or(truth(true));
                *last = Node::new(all.kind, last.span);
            }
            None if added.is_empty() && !matches!(place, Place::Loop(_)) => {}
            None => assertions.push(conjunction(telling).unwrap_or(truth(true))),
        }
    }

    fn set_variant(&self, place: Place, variant: &mut Variant) {
        if let Some(parts) = self.variants.get(&place) {
            *variant = parts.iter().filter_map(|part| part.last().cloned()).collect();
        }
    }

    fn applied(&self, program: &Program) -> Program {
        rewritten(program, |stmt| match &mut stmt.kind {
            StmtKind::While { invariants, variant, .. }
            | StmtKind::Repeat { invariants, variant, .. } => {
                self.strengthen(Place::Loop(stmt.span), invariants);
                self.set_variant(Place::Loop(stmt.span), variant);
            }
            StmtKind::Asserted { before, after, .. } => {
                for assertion in before.iter_mut().chain(after) {
                    let mut alone = vec![assertion.clone()];
                    self.strengthen(Place::Assertion(assertion.span), &mut alone);
                    *assertion = alone.remove(0);
                }
            }
            StmtKind::Block(block) => {
                for Node { kind: procedure, span } in &mut block.procs {
                    self.strengthen(Place::Requires(*span), &mut procedure.contract.requires);
                    self.strengthen(Place::Ensures(*span), &mut procedure.contract.ensures);
                    self.set_variant(Place::Requires(*span), &mut procedure.contract.variant);
                }
            }
            _ => {}
        })
    }

    /// Smaller additions to try, the boldest first.
    fn smaller(&self) -> Vec<Self> {
        let mut all = Vec::new();
        let mut add = |change: &dyn Fn(&mut Self)| {
            let mut other = self.clone();
            change(&mut other);
            all.extend((other != *self).then_some(other));
        };
        for &place in self.facts.keys() {
            let Place::Requires(span) = place else { continue };
            add(&|it| {
                it.variants.remove(&place);
                it.facts.retain(|&other, _| other != place && other != Place::Ensures(span));
            });
        }
        for &place in self.variants.keys() {
            add(&|it| _ = it.variants.remove(&place));
        }
        // Procedures' variants are compared with each other, so they change together.
        let procedures = Vec::from_iter(
            self.variants.keys().copied().filter(|place| matches!(place, Place::Requires(_))),
        );
        let loops = self
            .variants
            .keys()
            .filter(|place| matches!(place, Place::Loop(_)))
            .map(|&it| vec![it]);
        for group in loops.chain([procedures]) {
            let mut each = |change: &dyn Fn(&mut Vec<Spellings>)| {
                add(&|it| {
                    it.variants
                        .iter_mut()
                        .filter(|(place, _)| group.contains(place))
                        .for_each(|(_, parts)| change(parts))
                });
            };
            for part in (0..group.iter().map(|it| self.variants[it].len()).max().unwrap_or(0)).rev()
            {
                each(&|parts| _ = (parts.len() > part.max(1)).then(|| parts.remove(part)));
                for kept in 1..=4 {
                    each(&|parts| parts.get_mut(part).into_iter().for_each(|it| it.truncate(kept)));
                }
            }
        }
        for (place, facts) in self.facts.iter().rev() {
            for at in (0..facts.len()).rev() {
                add(&|it| _ = it.facts.get_mut(place).map(|facts| facts.remove(at)));
            }
        }
        all
    }

    /// The shortest outline that the kernel accepts in time, if it accepts this one.
    pub fn into_verdict(
        mut self,
        claim: &Triple,
        sites: &Sites,
        solver: &mut Solver,
    ) -> Option<Verification> {
        let mut proof = prove(claim, &self.applied(claim.program), solver)?;
        // The changes are taken in turn, round and round, until each has failed since the last success.
        let (mut smaller, mut turn, mut failures) = (self.smaller(), 0, 0);
        while failures < smaller.len() && !solver.is_late() {
            let next = smaller[turn % smaller.len()].clone();
            let outline = next.applied(claim.program);
            match solver
                .using(QUICK_TACTICS, |solver| is_accepted(claim, &outline, PATIENCE, solver))
                .then(|| prove(claim, &outline, solver))
            {
                Some(Some(shorter)) => {
                    (turn, failures) = (turn % smaller.len(), 0);
                    (smaller, self, proof) = (next.smaller(), next, shorter);
                }
                _ => (turn, failures) = (turn + 1, failures + 1),
            }
        }
        let outline = Some(self.applied(claim.program));
        Some(Verification::Proved { proof, outline, notes: self.notes(sites) })
    }

    /// Says where the user's own annotations were not enough.
    fn notes(&self, sites: &Sites) -> Vec<String> {
        let mut notes = Vec::new();
        for (place, site) in sites {
            let added =
                self.facts.get(place).into_iter().flatten().filter(|it| **it != truth(true));
            if let Some((given, added)) =
                conjunction(site.assertions.to_vec()).zip(conjunction(added.cloned()))
            {
                let what = match place {
                    Place::Loop(_) => "invariant",
                    Place::Assertion(_) => "assertion",
                    Place::Requires(_) | Place::Ensures(_) => "`ensures`",
                };
                notes.push(format!(
                    "the {what} `{given}` holds, but was not enough: `{added}` was added"
                ));
            }
            if !site.variant.is_empty() && self.variants.contains_key(place) {
                let parts: Vec<String> = site.variant.iter().map(Expr::to_string).collect();
                notes.push(format!(
                    "`decreases {}` was not enough, and was replaced",
                    parts.join(", ")
                ));
            }
        }
        notes
    }
}
