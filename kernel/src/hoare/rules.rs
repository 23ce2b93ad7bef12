//! Hoare's rules, one match arm each.

use super::derivation::{Derivation, Knowledge, Open, Origin, with_parameters};
use super::operands::{Initial, has_call};
use super::{Effects, Kind};
use crate::logic::{Formula, Substitution, Var};
use crate::meaning::Meaning;
use crate::scope::{Procedure, Scope, result};
use std::mem::replace;
use whilst_domain::{Diagnostic, Name, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Block, Call, Cond, Stmt, StmtKind};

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
                for (part, value) in self.initial(a)? {
                    self.assign(part(self.scope.variable(x)), value);
                }
            }
            // [store]  {0 <= i < length(x) and P[x with a at i / x]} x[i] := a {P}
            StmtKind::Store(x, i, a) => {
                let (x, cell) = (self.scope.variable(x), self.values([&**i, a])?);
                self.raise(None, stmt.span, !x.has(cell[0]));
                self.assign(x.cells(), x.cells().term().update(cell[0], cell[1]));
            }
            // [skip]  {P} skip {P}
            StmtKind::Skip => {}
            // [comp]  from {P} S1 {Q} and {Q} S2 {R}, that {P} S1; S2 {R}
            StmtKind::Seq(items) => items.iter().try_for_each(|item| self.statement(item))?,
            // [if]  from {b and P} S1 {Q} and {not b and P} S2 {Q}, that {P} if b then S1 else S2 {Q}
            StmtKind::If { test, then, otherwise } => {
                let b = self.test(test)?;
                self.either(b, then, otherwise.as_deref())?;
            }
            // [while]  from {b and P} S {P}, that {P} while b do S {not b and P}
            // For total correctness, also {b and P and a = z} S {a < z and z >= 0}
            StmtKind::While { test, body, .. } => {
                let b =
                    if has_call(Part::Cond(test)) { true.into() } else { self.holds([&**test]) };
                self.iterate(stmt, latest, b, |it| {
                    let b = it.test(test)?;
                    let ended = it.split(b);
                    it.statement(body).map(|()| ended)
                })?
            }
            // [repeat]  from {P} S {Q} and Q and not b -> P, that {P} repeat S until b {b and Q}
            StmtKind::Repeat { body, test, .. } => {
                self.iterate(stmt, latest, true.into(), |it| {
                    it.statement(body)?;
                    let b = it.test(test)?;
                    Ok(it.split(!b))
                })?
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
            StmtKind::Print(a) => _ = self.value(a)?,
            // [read]  {for all n, P[n/x]} read x {P}, and likewise `havoc x`
            StmtKind::Read(x) | StmtKind::Havoc(x) => {
                self.assign(self.scope.variable(x), Var::fresh(x).term())
            }
            // [assume]  {b -> P} assume b {P}        [assert]  {b and P} assert b {P}
            StmtKind::Assume(test) | StmtKind::Assert(test) => {
                let b = self.test(test)?;
                if matches!(stmt.kind, StmtKind::Assert(_)) {
                    self.demand(Kind::Consequence, test.span, b);
                }
                self.assume(b);
            }
            // [throw]  {R} throw {false}, where R is what its handler starts from
            StmtKind::Raise(name) => self.raise(name.as_ref(), stmt.span, true.into()),
            // [try]  from {P} S1 {Q}, which raises only where R holds, and {R} S2 {Q}, that
            // {P} try S1 catch S2 {Q}
            StmtKind::Try { body, name, handler } => {
                self.open.push(Open::Handler(name.as_ref(), Knowledge::new()));
                self.statement(body)?;
                let raised = self.close(self.open.len() - 1);
                let ended = replace(&mut self.known, raised);
                self.latest = None;
                self.statement(handler)?;
                self.join(ended);
            }
            // [return]  {Q[a/return]} return a {false}, where Q is what the procedure ends in
            StmtKind::Return(a) => {
                let value = self.value(a)?;
                self.assign(result(), value);
                self.escape(true.into(), |it| matches!(it, Open::Call(_)));
            }
            // [or]  from {P} S1 {Q} and {P} S2 {Q}, that {P} S1 or S2 {Q}
            StmtKind::Or(left, right) => {
                self.either(Formula::is_zero(Var::fresh("choice").term()), left, Some(right))?
            }
            StmtKind::Par(..) => {
                let error = Diagnostic::at(stmt.span, "Hoare's rules do not cover `par`");
                return Err(error.help("without `--as-written`, `verify` tries every interleaving"));
            }
            StmtKind::Meta(_) => return Err(Diagnostic::at(stmt.span, "a law has no outline")),
            StmtKind::Block(block) => self.block(stmt, block)?,
            StmtKind::Call(call) => self.invoke(call, stmt.span, false)?,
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

    /// `round` goes from the invariant to where the loop goes round again, and gives what is known
    /// where it ends instead. No round starts unless `b` holds.
    fn iterate(
        &mut self,
        stmt: &'a Stmt,
        latest: Option<(&Cond, usize)>,
        b: Formula,
        round: impl Fn(&mut Self) -> Result<Knowledge, Diagnostic>,
    ) -> Derived {
        let (invariants, variant) = stmt.annotations().unwrap_or_default();
        let ((place, p), a) = (self.invariant(stmt, invariants, latest)?, self.terms(variant));
        if self.is_measuring {
            // Either there have been no rounds, or this loop's own variant has fallen.
            let changed = Effects::of(stmt, &self.scope).changed;
            self.change(&changed, |before, after| {
                let same = |&x| Formula::equal(before.value(x), after.value(x));
                let has_fallen = Formula::falls(&before.terms(&a), &after.terms(&a));
                Formula::all(changed.iter().map(same)) | (before.now().formula(b) & has_fallen)
            });
        }
        self.only(place, p);
        let (start, ended) = (self.known.clone(), round(self)?);
        self.demand(Kind::Preservation, place, p);
        if self.is_total && !self.is_measuring {
            let to = variant.first().ok_or_else(|| no_variant(stmt.span, "loop"))?.span;
            self.known = start;
            self.measure(|it| round(it).map(drop))?;
            self.oblige(Kind::Variant, to, |after| Formula::falls(&a, &after.terms(&a)));
        }
        let exit = |it: Origin| Origin { is_exit: it.is_exit || !self.is_measuring, ..it };
        self.known = Knowledge::new();
        ended.into_iter().for_each(|(it, state)| state.join_into(&mut self.known, exit(it)));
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

    /// What stands after the loop's keyword; failing that, the assertion directly before the loop.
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
        let help = "write one after its keyword: `while {i <= n} i < n do ...`";
        let (assertion, since) = latest.ok_or(missing.help(help))?;
        self.obligations[since..].iter_mut().for_each(|it| it.kind = Kind::Entry);
        Ok((assertion.span, self.holds([assertion])))
    }

    fn measure(&mut self, again: impl FnOnce(&mut Self) -> Derived) -> Derived {
        // What escapes has been counted the first time.
        let open = self.open.clone();
        (self.is_measuring, self.latest) = (true, None);
        again(self)?;
        (self.is_measuring, self.caller, self.open) = (false, None, open);
        Ok(())
    }

    /// Saves a variable, and then assigns it. Gives what has saved it.
    fn declare(&mut self, name: &Name, place: Span, value: Initial) -> Vec<Var> {
        let saved = Vec::from_iter(value.iter().map(|_| Var::fresh(&format!("outer({name})"))));
        self.scope = self.scope.with_variable(name, place, saved[0]);
        for ((part, value), &saved) in value.into_iter().zip(&saved) {
            let x = part(self.scope.variable(name));
            self.assign(saved, x.term());
            self.assign(x, value);
            self.open.push(Open::Local(x, saved));
        }
        saved
    }

    /// [block]  `begin var x := a; S end` is `saved := x; x := a; S; x := saved`
    fn block(&mut self, stmt: &Stmt, block: &'a Block) -> Derived {
        let (before, outer, depth) = (self.known.clone(), self.scope.clone(), self.open.len());
        for var in &block.vars {
            let value = self.initial(&var.kind.value)?;
            self.declare(&var.kind.name, var.span, value);
        }
        self.scope = self.scope.with_procedures(block, block.procs.len());
        self.statement(&block.body)?;
        self.close(depth);
        self.scope = outer.clone();
        let hidden = block.vars.iter().map(|var| outer.variable(&var.kind.name));
        self.recall(&before, with_arrays(hidden), || Effects::of(stmt, &outer).changed);
        Ok(())
    }

    /// A call is a block that declares the parameters. One that finds no procedure to fit it is stuck.
    pub fn invoke(&mut self, call: &Call, place: Span, needs_result: bool) -> Derived {
        let mut arguments = self.values(&call.arguments)?;
        let callee = self.scope.callee(&call.callee.kind);
        let Some((p, inner)) = callee.filter(|(p, _)| p.kind.parameters.len() == arguments.len())
        else {
            self.assume(false.into());
            return Ok(());
        };
        // All are evaluated before any parameter is set.
        for argument in &mut arguments {
            let kept = Var::fresh("argument");
            self.assign(kept, replace(argument, kept.term()));
        }
        self.meet(p, &inner);
        let unseen = self.scope.locals().filter(|&var| inner.locals().all(|it| it != var));
        let mut unseen = [with_arrays(unseen), self.waiting.clone()].concat();
        let (outer, depth) = (replace(&mut self.scope, inner), self.open.len());
        for (name, argument) in p.kind.parameters.iter().zip(arguments) {
            unseen.extend(self.declare(name, p.span, vec![(|x| x, argument)]));
        }
        if p.kind.contract.is_empty() {
            self.copy(p, unseen, needs_result)?
        } else {
            self.call(place, p)?
        }
        self.close(depth);
        (self.scope, self.latest) = (outer, None);
        Ok(())
    }

    /// Goes to where a procedure ends, with a `return` or without.
    fn body(&mut self, p: &'a Procedure, needs_result: bool) -> Derived {
        self.open.push(Open::Call(Knowledge::new()));
        self.latest = None;
        self.statement(&p.kind.body)?;
        let returned = self.close(self.open.len() - 1);
        self.assume((!needs_result).into());
        // It has given no result, whatever the procedures that it called gave.
        self.assign(result(), Var::fresh("return").term());
        self.join(returned);
        Ok(())
    }

    /// [copy]  from {P} S {Q}, that {P} call p {Q}, where S is the body of a `p` with no contract
    fn copy(&mut self, p: &'a Procedure, unseen: Vec<Var>, needs_result: bool) -> Derived {
        self.copies += 1;
        if self.copying.contains(&self.scope.identity(p)) || self.copies > MOST_COPIES {
            let why =
                if self.copies > MOST_COPIES { "is called too often" } else { "is recursive" };
            let error =
                Diagnostic::at(p.span, format!("this procedure {why}, so it needs a contract"));
            return Err(error.help("write `{requires P} {ensures Q}` before `is`"));
        }
        let (before, inner) = (self.known.clone(), self.scope.clone());
        self.copying.push(inner.identity(p));
        self.body(p, needs_result)?;
        self.copying.pop();
        let changed = || &Effects::of(&p.kind.body, &inner).changed | &[result()].into();
        self.recall(&before, unseen, changed);
        Ok(())
    }

    /// [call]  {requires} call p {ensures}, and what `p` never assigns stays as it was
    fn call(&mut self, place: Span, p: &'a Procedure) -> Derived {
        let (contract, mut effects) = (&p.kind.contract, Effects::of(&p.kind.body, &self.scope));
        effects.changed.insert(result());
        self.demand(Kind::Contract, place, self.holds(&contract.requires));
        // For total correctness, the variant falls at each call that may lead back to the caller.
        if let Some((caller, first)) = self.caller.clone().filter(|(it, _)| effects.calls(it)) {
            let lacking = [caller, p].into_iter().find(|it| it.kind.contract.variant.is_empty());
            lacking.map_or(Ok(()), |it| Err(no_variant(it.span, "recursive procedure")))?;
            let a = self.terms(&contract.variant);
            self.oblige(Kind::Variant, place, |now| Formula::falls(&first, &now.terms(&a)));
        }
        self.scope = self.scope.with_entry().with_result(p);
        let ensures = self.holds(&contract.ensures);
        self.change(&effects.changed, |before, after| {
            let value = |x: Var| Some(if x.is_old { before } else { after }.value(x.plain()));
            Substitution::new(value).formula(ensures)
        });
        Ok(())
    }

    /// [rec]  {requires} S {ensures}, where S is the body, which raises nothing, and its calls rely on
    /// the contracts
    pub fn procedure(&mut self, p: &'a Procedure, scope: Scope<'a>) -> Derived {
        let contract = &p.kind.contract;
        (self.scope, self.latest) = (with_parameters(scope, p), None);
        self.only(p.span, self.holds(&contract.requires));
        self.known.values_mut().for_each(|state| state.is_from_entry = true);
        let (called, first) = (self.known.clone(), self.terms(&contract.variant));
        self.scope = self.scope.with_entry();
        self.body(p, false)?;
        for promise in &contract.ensures {
            let promised = Meaning::new(&self.scope.with_result(p)).holds(promise);
            self.demand(Kind::Contract, promise.span, promised);
        }
        if self.is_total {
            (self.known, self.caller) = (called, Some((p, first)));
            self.measure(|it| it.body(p, false))?;
        }
        Ok(())
    }
}

/// Any of these may be an array.
fn with_arrays(vars: impl Iterator<Item = Var>) -> Vec<Var> {
    vars.flat_map(|it| [it, it.cells(), it.size()]).collect()
}

fn no_variant(place: Span, what: &str) -> Diagnostic {
    Diagnostic::at(place, format!("with `--total`, this {what} needs a variant"))
        .help("add `{decreases a}`, where `a` falls each time and is not below 0 when it does")
}
