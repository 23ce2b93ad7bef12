//! Hoare's rules, one match arm each.

use super::derivation::{Derivation, Origin};
use super::{Effects, Kind};
use crate::logic::{Formula, Substitution, Var};
use crate::scope::{Procedure, Scope};
use std::mem::replace;
use whilst_domain::{Diagnostic, Span};
use whilst_frontend::ast::{Block, Cond, Stmt, StmtKind};

/// The most calls that are replaced by their procedures' bodies.
const MOST_COPIES: usize = 20_000;

type Derived = Result<(), Diagnostic>;

impl<'a> Derivation<'a> {
    /// Goes from what is known before a statement to what is known after it.
    pub fn statement(&mut self, stmt: &'a Stmt) -> Derived {
        let is_grouping = matches!(stmt.kind, StmtKind::Seq(_) | StmtKind::Asserted { .. });
        let latest = self.latest.take_if(|_| !is_grouping);
        match &stmt.kind {
            // [ass]  {P[a/x]} x := a {P}
            StmtKind::Assign(x, a) => {
                let value = self.evaluate(|it| it.term(a));
                self.assign(self.scope.variable(x), value);
            }
            // [skip]  {P} skip {P}
            StmtKind::Skip => {}
            // [comp]  from {P} S1 {Q} and {Q} S2 {R}, that {P} S1; S2 {R}
            StmtKind::Seq(items) => items.iter().try_for_each(|item| self.statement(item))?,
            // [if]  from {b and P} S1 {Q} and {not b and P} S2 {Q}, that {P} if b then S1 else S2 {Q}
            StmtKind::If { test, then, otherwise } => {
                let b = self.evaluate(|it| it.formula(test));
                self.either(b, then, otherwise.as_deref())?;
            }
            // [while]  from {b and P} S {P}, that {P} while b do S {not b and P}
            // For total correctness, also {b and P and a = z} S {a < z and z >= 0}
            StmtKind::While { invariants, variant, test, body } => {
                let (place, p) = self.invariant(stmt, invariants, latest)?;
                let a = self.terms(variant);
                if self.is_measuring {
                    // Either there have been no rounds, or this loop's own variant has fallen.
                    let (changed, b) =
                        (Effects::of(stmt, &self.scope).changed, self.holds([&**test]));
                    self.change(&changed, |before, after| {
                        let same = |&x| Formula::equal(before.value(x), after.value(x));
                        let has_fallen = Formula::falls(&before.terms(&a), &after.terms(&a));
                        Formula::all(changed.iter().map(same))
                            | (before.now().formula(b) & has_fallen)
                    });
                }
                self.only(place, p);
                let b = self.evaluate(|it| it.formula(test));
                let (ended, round) = (self.split(b), self.known.clone());
                self.statement(body)?;
                self.demand(Kind::Preservation, place, p);
                if self.is_total && !self.is_measuring {
                    let to = variant.first().ok_or_else(|| no_variant(stmt.span, "loop"))?.span;
                    self.known = round;
                    self.measure(body)?;
                    self.oblige(Kind::Variant, to, |after| Formula::falls(&a, &after.terms(&a)));
                }
                let exit = |it: Origin| Origin { is_exit: it.is_exit || !self.is_measuring, ..it };
                self.known = ended.into_iter().map(|(it, state)| (exit(it), state)).collect();
            }
            // [cons]  from P -> P', {P'} S {Q'} and Q' -> Q, that {P} S {Q}
            StmtKind::Asserted { before, body, after } => {
                before.iter().for_each(|it| self.assertion(it));
                self.statement(body)?;
                after.iter().for_each(|it| self.assertion(it));
            }
            // [abort]  {P} abort {false}
            StmtKind::Abort => self.assume(false.into()),
            // [print]  {P} print a {P}
            StmtKind::Print(a) => _ = self.evaluate(|it| it.term(a)),
            // [read]  {for all n, P[n/x]} read x {P}
            StmtKind::Read(x) => self.assign(self.scope.variable(x), Var::fresh(x).term()),
            // [or]  from {P} S1 {Q} and {P} S2 {Q}, that {P} S1 or S2 {Q}
            StmtKind::Or(left, right) => {
                self.either(Formula::is_zero(Var::fresh("choice").term()), left, Some(right))?
            }
            StmtKind::Par(..) => {
                let error = Diagnostic::at(stmt.span, "Hoare's rules do not cover `par`");
                return Err(error.help("without `--as-written`, `verify` tries every interleaving"));
            }
            StmtKind::Block(block) => self.block(stmt, block)?,
            StmtKind::Call(name) => match self.scope.callee(&name.kind) {
                None => self.assume(false.into()),
                Some((p, inner)) if p.kind.contract.is_empty() => self.copy(stmt, p, inner)?,
                Some((p, inner)) => self.call(stmt.span, p, inner)?,
            },
        }
        self.latest.take_if(|_| !is_grouping);
        Ok(())
    }

    fn either(&mut self, b: Formula, yes: &'a Stmt, no: Option<&'a Stmt>) -> Derived {
        let otherwise = self.split(b);
        self.statement(yes)?;
        self.latest = None;
        let then = replace(&mut self.known, otherwise);
        no.map_or(Ok(()), |no| self.statement(no))?;
        self.join(then);
        Ok(())
    }

    /// It must follow from what is known. After it, only it is known.
    fn assertion(&mut self, assertion: &'a Cond) {
        self.latest = Some((assertion, self.obligations.len()));
        if !self.precondition.is_some_and(|assumed| std::ptr::eq(assumed, assertion)) {
            self.demand(Kind::Consequence, assertion.span, self.holds([assertion]));
            self.only(assertion.span, self.holds([assertion]));
        }
    }

    /// What stands after `while`; failing that, the assertion directly before the loop.
    fn invariant(
        &mut self,
        stmt: &Stmt,
        given: &[Cond],
        latest: Option<(&Cond, usize)>,
    ) -> Result<(Span, Formula), Diagnostic> {
        if let Some(first) = given.first() {
            self.demand(Kind::Entry, first.span, self.holds(given));
            return Ok((first.span, self.holds(given)));
        }
        let missing = Diagnostic::at(stmt.span, "this loop has no invariant");
        let help = "write one after `while`: `while {i <= n} i < n do ...`";
        let (assertion, since) = latest.ok_or(missing.help(help))?;
        self.obligations[since..].iter_mut().for_each(|it| it.kind = Kind::Entry);
        Ok((assertion.span, self.holds([assertion])))
    }

    fn measure(&mut self, body: &'a Stmt) -> Derived {
        (self.is_measuring, self.latest) = (true, None);
        self.statement(body)?;
        (self.is_measuring, self.caller) = (false, None);
        Ok(())
    }

    /// [block]  `begin var x := a; S end` is `saved := x; x := a; S; x := saved`
    fn block(&mut self, stmt: &Stmt, block: &'a Block) -> Derived {
        let (before, outer, mut opened) = (self.known.clone(), self.scope.clone(), Vec::new());
        for var in &block.vars {
            let (name, value) = (&var.kind.name, self.evaluate(|it| it.term(&var.kind.value)));
            let saved = Var::fresh(&format!("outer({name})"));
            self.scope = self.scope.with_variable(var, saved);
            let x = self.scope.variable(name);
            self.assign(saved, x.term());
            self.assign(x, value);
            opened.push((x, saved));
        }
        let scope = self.scope.with_procedures(block, block.procs.len());
        for (index, p) in block.procs.iter().enumerate() {
            // A later namesake hides `p`, which is then taken where it is declared.
            let declared = self.scope.with_procedures(block, index + 1);
            let mut found =
                [&scope, &declared].into_iter().filter_map(|it| it.callee(&p.kind.name));
            found.find(|(it, _)| std::ptr::eq(*it, p)).inspect(|(_, inner)| self.meet(p, inner));
        }
        self.scope = scope;
        self.statement(&block.body)?;
        opened.into_iter().rev().for_each(|(x, saved)| self.assign(x, saved.term()));
        self.scope = outer;
        let hidden = block.vars.iter().map(|var| self.scope.variable(&var.kind.name)).collect();
        self.recall(&before, hidden, stmt);
        Ok(())
    }

    /// [copy]  from {P} S {Q}, that {P} call p {Q}, where S is the body of a `p` with no contract
    fn copy(&mut self, call: &Stmt, p: &'a Procedure, inner: Scope<'a>) -> Derived {
        self.copies += 1;
        if self.copying.contains(&inner.identity(p)) || self.copies > MOST_COPIES {
            let why =
                if self.copies > MOST_COPIES { "is called too often" } else { "is recursive" };
            let error =
                Diagnostic::at(p.span, format!("this procedure {why}, so it needs a contract"));
            return Err(error.help("write `{requires P} {ensures Q}` before `is`"));
        }
        let unseen =
            self.scope.locals().filter(|&var| inner.locals().all(|it| it != var)).collect();
        let (before, outer) = (self.known.clone(), replace(&mut self.scope, inner));
        self.copying.push(self.scope.identity(p));
        self.statement(&p.kind.body)?;
        self.copying.pop();
        self.scope = outer;
        self.recall(&before, unseen, call);
        Ok(())
    }

    /// [call]  {requires} call p {ensures}, and what `p` never assigns stays as it was
    fn call(&mut self, place: Span, p: &'a Procedure, inner: Scope<'a>) -> Derived {
        self.meet(p, &inner);
        let (contract, effects) = (&p.kind.contract, Effects::of(&p.kind.body, &inner));
        let outer = replace(&mut self.scope, inner);
        self.demand(Kind::Contract, place, self.holds(&contract.requires));
        // For total correctness, the variant falls at each call that may lead back to the caller.
        if let Some((caller, first)) = self.caller.clone().filter(|(it, _)| effects.calls(it)) {
            let lacking = [caller, p].into_iter().find(|it| it.kind.contract.variant.is_empty());
            lacking.map_or(Ok(()), |it| Err(no_variant(it.span, "recursive procedure")))?;
            let a = self.terms(&contract.variant);
            self.oblige(Kind::Variant, place, |now| Formula::falls(&first, &now.terms(&a)));
        }
        self.scope = self.scope.with_entry();
        let ensures = self.holds(&contract.ensures);
        self.change(&effects.changed, |before, after| {
            let value = |x: Var| Some(if x.is_old { before } else { after }.value(x.plain()));
            Substitution::new(value).formula(ensures)
        });
        self.scope = outer;
        Ok(())
    }

    /// [rec]  {requires} S {ensures}, where S is the body, and its calls rely on the contracts
    pub fn procedure(&mut self, p: &'a Procedure, scope: Scope<'a>) -> Derived {
        let contract = &p.kind.contract;
        (self.scope, self.latest) = (scope, None);
        self.only(p.span, self.holds(&contract.requires));
        self.known.values_mut().for_each(|state| state.is_from_entry = true);
        let (called, first) = (self.known.clone(), self.terms(&contract.variant));
        self.scope = self.scope.with_entry();
        self.statement(&p.kind.body)?;
        for promise in &contract.ensures {
            self.demand(Kind::Contract, promise.span, self.holds([promise]));
        }
        if self.is_total {
            (self.known, self.caller) = (called, Some((p, first)));
            self.measure(&p.kind.body)?;
        }
        Ok(())
    }
}

fn no_variant(place: Span, what: &str) -> Diagnostic {
    Diagnostic::at(place, format!("with `--total`, this {what} needs a variant"))
        .help("add `{decreases a}`, where `a` falls each time and is not below 0 when it does")
}
