//! Hoare's rules, one match arm each. Those for calls are in `calls`, and what `--total` adds is in `variants`.

use super::derivation::{Derivation, Derived, Knowledge, Open, Origin, Round};
use super::effects::Effects;
use super::obligation::Kind;

use crate::logic::{Formula, Register, Term, Var};
use std::mem::replace;
use whilst_domain::{Diagnostic, Name, Span};
use whilst_frontend::ast::{Block, Cond, Expr, ExprKind, Jump, Stmt, StmtKind};

impl<'a> Derivation<'a> {
    /// Goes from what is known before a statement to what is known after it.
    pub fn statement(&mut self, stmt: &'a Stmt) -> Derived {
        let is_grouping = matches!(stmt.kind, StmtKind::Seq(_) | StmtKind::Asserted { .. });
        let latest = self.latest.take_if(|_| !is_grouping);
        match &stmt.kind {
            // [ass]  {P[a/x]} x := a {P}
            StmtKind::Assign(x, a) => {
                let value = self.initial(x, a)?;
                self.assign_all(&self.scope.parts(x), &value);
            }
            // [store]  {0 <= i < length(x) and P[x with a at i / x]} x[i] := a {P}
            StmtKind::Store(x, i, a) => {
                let (x, mut i) =
                    (self.scope.variable(x), self.values(i.items().iter().chain([&**a]))?);
                let a = i.pop().expect("it is last");
                self.raise(None, stmt.span, !x.has(&i));
                self.assign(x.cells(), x.cells().term().update(Term::index(&i), a));
            }
            // [swap]  {P[y/x, x/y]} x, y := y, x {P}
            StmtKind::Swap(_) => {
                let both = Vec::from_iter(stmt.targets().map(|array| self.scope.parts(array)));
                let values = Vec::from_iter(both.iter().rev().flatten().map(|part| part.term()));
                self.assign_all(&both.concat(), &values);
            }
            // [break]  {Q} break {false}, where Q is what its loop ends in, and likewise `continue`
            StmtKind::Jump(jump) => {
                self.escape(
                    true.into(),
                    |open| matches!(open, Open::Target(taken, _) if taken == jump),
                );
            }
            StmtKind::JumpTarget(jump, body) => {
                self.open.push(Open::Target(*jump, Knowledge::new()));
                self.statement(body)?;
                let jumped = self.close(self.open.len() - 1);
                self.join(jumped);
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
            StmtKind::While { test, body, .. } => self.iterate(stmt, latest, &|round| {
                let b = round.test(test)?;
                let ended = round.split(b);
                let broken = round.loop_body(body)?;
                Ok(joined(ended, broken))
            })?,
            // [repeat]  from {P} S {Q} and Q and not b -> P, that {P} repeat S until b {b and Q}
            StmtKind::Repeat { body, test, .. } => self.iterate(stmt, latest, &|round| {
                let broken = round.loop_body(body)?;
                let b = round.test(test)?;
                Ok(joined(round.split(!b), broken))
            })?,
            // [cons]  from P -> P', {P'} S {Q'} and Q' -> Q, that {P} S {Q}
            StmtKind::Asserted { before, body, after } => {
                before.iter().for_each(|cond| self.assertion(cond));
                self.statement(body)?;
                after.iter().for_each(|cond| self.assertion(cond));
            }
            // [abort]  {P} abort {false}
            StmtKind::Abort => self.assume(false.into()),
            // [print]  {P} print a {P}
            StmtKind::Print(a) => {
                let is_value = |item: &&Expr| !matches!(item.kind, ExprKind::Text(_));
                self.values(a.items().iter().filter(is_value))?;
            }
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
                self.assign(Register::Result.var(), value);
                self.escape(true.into(), |open| matches!(open, Open::Call(_)));
            }
            // [or]  from {P} S1 {Q} and {P} S2 {Q}, that {P} S1 or S2 {Q}
            StmtKind::Or(left, right) => self.either(
                Formula::is_zero(Register::Choices.var().another().term()),
                left,
                Some(right),
            )?,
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

    /// Goes to the end of a loop's body, where each `continue` goes too. Gives what is known at each `break`.
    fn loop_body(&mut self, body: &'a Stmt) -> Result<Knowledge, Diagnostic> {
        let depth = self.open.len();
        self.open
            .extend([Jump::Break, Jump::Continue].map(|jump| Open::Target(jump, Knowledge::new())));
        self.statement(body)?;
        let continued = self.close(depth + 1);
        self.join(continued);
        self.latest = None;
        Ok(self.close(depth))
    }

    /// The invariant holds on entry, and each round gives it again. Afterwards only what ends a round is known.
    fn iterate(
        &mut self,
        stmt: &'a Stmt,
        latest: Option<(&Cond, usize)>,
        round: Round<'_, 'a>,
    ) -> Derived {
        let (place, invariant) = self.invariant(stmt, latest)?;
        if self.is_measuring {
            return self.measure_inner_loop(stmt, invariant, round);
        }
        self.only(place, invariant);
        let start = self.known.clone();
        let ended = round(self)?;
        self.demand(Kind::Preservation, place, invariant);
        if self.is_total {
            self.measure_loop(stmt, start, round)?;
        }
        self.known = Knowledge::new();
        for (origin, state) in ended {
            state.join_into(&mut self.known, Origin { is_exit: true, ..origin });
        }
        Ok(())
    }

    /// An assertion must follow from what is known. After it, only it is known.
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
        latest: Option<(&Cond, usize)>,
    ) -> Result<(Span, Formula), Diagnostic> {
        let (given, _) = stmt.annotations().unwrap_or_default();
        if let Some(first) = given.first() {
            self.demand(Kind::Entry, first.span, self.holds(given));
            return Ok((first.span, self.holds(given)));
        }
        let missing = Diagnostic::at(stmt.span, "this loop has no invariant");
        let help = "write one after its keyword: `while {i <= n} i < n do ...`";
        let (assertion, since) = latest.ok_or(missing.help(help))?;
        self.obligations[since..].iter_mut().for_each(|obligation| obligation.kind = Kind::Entry);
        Ok((assertion.span, self.holds([assertion])))
    }

    /// Saves a variable, and then assigns it. Gives what has saved it.
    pub fn declare(&mut self, name: &Name, place: Span, value: &[Term]) -> Vec<Var> {
        let saved = Var::fresh(&format!("outer({name})"));
        self.scope = self.scope.with_variable(name, place, saved);
        let (parts, saved) = (self.scope.parts(name), saved.parts(self.scope.rank(name)));
        self.assign_all(&saved, &Vec::from_iter(parts.iter().map(|part| part.term())));
        self.assign_all(&parts, value);
        self.open
            .extend(parts.into_iter().zip(&saved).map(|(part, &saved)| Open::Local(part, saved)));
        saved
    }

    /// [block]  `begin var x := a; S end` is `saved := x; x := a; S; x := saved`
    fn block(&mut self, stmt: &Stmt, block: &'a Block) -> Derived {
        let (before, outer, depth) = (self.known.clone(), self.scope.clone(), self.open.len());
        for var in &block.vars {
            let value = self.initial(&var.kind.name, &var.kind.value)?;
            self.declare(&var.kind.name, var.span, &value);
            if self.passed.contains(&self.scope.variable(&var.kind.name)) {
                return Err(Diagnostic::at(
                    var.span,
                    "Hoare's rules do not cover declaring this array again while a parameter names it",
                ));
            }
        }
        self.scope = self.scope.with_procedures(block, block.procs.len());
        self.statement(&block.body)?;
        self.close(depth);
        self.scope = outer.clone();
        let hidden = block.vars.iter().map(|var| outer.variable(&var.kind.name));
        self.recall(&before, outer.with_parts(hidden), || Effects::of(stmt, &outer).changed);
        Ok(())
    }
}

fn joined(mut one: Knowledge, other: Knowledge) -> Knowledge {
    other.into_iter().for_each(|(origin, state)| state.join_into(&mut one, origin));
    one
}
