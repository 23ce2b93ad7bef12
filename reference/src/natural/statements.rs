//! The natural rules for statements: env ⊢ ⟨S, sto⟩ → sto'.

use super::expressions::BigStep;
use super::goals::{Deriver, Goal, Task};
use super::{Observer, Rule, Term};
use crate::interrupt::Interrupt;
use crate::world::NO_RULE;
use whilst_domain::{Io, Span, Stuck};
use whilst_frontend::ast::{Block, Node, Stmt, StmtKind};

/// What a missing `else` means.
static SKIP: Stmt = Node { kind: StmtKind::Skip, span: Span { start: 0, end: 0 } };

type Derived<'p> = Result<(), Interrupt<'p>>;

impl<'p> Deriver<'p> {
    pub(super) fn perform(
        &mut self,
        task: Task<'p>,
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Derived<'p> {
        self.open = 0;
        match task {
            Task::Stmt(stmt) => self.statement(stmt, takes_left, io, observer),
            Task::Until(stmt) => self.until(stmt, observer),
            Task::Declare(block, index) => self.declaration(block, index, observer),
        }
    }

    fn statement(
        &mut self,
        stmt: &'p Stmt,
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Derived<'p> {
        match &stmt.kind {
            StmtKind::Assign(name, value) => {
                let value = self.premise(observer).initial(value)?;
                self.world.initialise(&self.env, name, value)?;
                observer.rule(Rule::Ass);
            }
            StmtKind::Skip => observer.rule(Rule::Skip),
            StmtKind::Seq(stmts) => self.goals.push(Goal::Derive(stmts)),
            StmtKind::If { test, then, otherwise } => {
                if self.premise(observer).cond(test)? {
                    observer.rule(Rule::IfTt);
                    self.require(then);
                } else {
                    observer.rule(Rule::IfFf);
                    self.require(otherwise.as_deref().unwrap_or(&SKIP));
                }
            }
            StmtKind::While { test, body, .. } => {
                if self.premise(observer).cond(test)? {
                    observer.rule(Rule::WhileTt);
                    self.world.pay()?;
                    self.require(stmt);
                    self.require(body);
                } else {
                    observer.rule(Rule::WhileFf);
                }
            }
            StmtKind::Repeat { body, .. } => {
                self.goals.push(Goal::Perform(Task::Until(stmt)));
                self.require(body);
            }
            StmtKind::Or(left, right) => {
                let (rule, side) =
                    if takes_left() { (Rule::Or1, left) } else { (Rule::Or2, right) };
                observer.rule(rule);
                self.require(side);
            }
            StmtKind::Block(block) => {
                observer.rule(Rule::Block);
                self.goals.push(Goal::EndBlock(self.env.clone()));
                self.goals.push(Goal::Perform(Task::Declare(block, 0)));
            }
            StmtKind::Call(call) => {
                let arguments = self.premise(observer).exprs(&call.arguments)?;
                self.call(call, arguments)?;
                observer.rule(Rule::Call);
            }
            StmtKind::Return(value) => {
                return Err(Interrupt::Returns(self.premise(observer).expr(value)?));
            }
            StmtKind::Raise(name) => return Err(Stuck::Thrown(name.clone()).into()),
            StmtKind::Try { body, .. } => {
                self.goals.push(Goal::Handler(stmt));
                self.require(body);
            }
            StmtKind::Store(name, index, value) => {
                let cell =
                    (self.premise(observer).expr(index)?, self.premise(observer).expr(value)?);
                self.world.set_element(&self.env, name, cell)?;
                observer.rule(Rule::Store);
            }
            StmtKind::Print(value) => {
                let value = self.premise(observer).expr(value)?;
                observer.rule(Rule::Print);
                io.print(&value);
            }
            StmtKind::Read(name) => {
                let value = self.world.read(io)?;
                observer.rule(Rule::Read);
                self.world.assign(&self.env, name, value);
            }
            StmtKind::Havoc(name) => {
                let value = io.havoc().map_or_else(|| self.world.draw(), Ok)?;
                observer.rule(Rule::Havoc);
                self.world.assign(&self.env, name, value);
            }
            StmtKind::Assume(test) if self.premise(observer).cond(test)? => {
                observer.rule(Rule::Assume)
            }
            StmtKind::Assert(test) if self.premise(observer).cond(test)? => {
                observer.rule(Rule::Assert)
            }
            StmtKind::Assume(_) => return Err(Stuck::FalseAssumption.into()),
            StmtKind::Assert(_) => return Err(Stuck::FalseAssertion.into()),
            StmtKind::Asserted { body, .. } => self.require(body),
            StmtKind::Abort | StmtKind::Par(..) | StmtKind::Meta(_) => return Err(NO_RULE.into()),
        }
        Ok(())
    }

    /// The rest of the rules for `repeat`, once the body has run.
    fn until(&mut self, stmt: &'p Stmt, observer: &mut impl Observer<'p>) -> Derived<'p> {
        let StmtKind::Repeat { test, .. } = &stmt.kind else { return Err(NO_RULE.into()) };
        if self.premise(observer).cond(test)? {
            observer.rule(Rule::RepeatTt);
        } else {
            observer.rule(Rule::RepeatFf);
            self.world.pay()?;
            self.require(stmt);
        }
        Ok(())
    }

    /// ⟨D, env, sto⟩ →D ⟨env', sto'⟩. Each `var` has the declarations after it as its premise.
    fn declaration(
        &mut self,
        block: &'p Block,
        index: usize,
        observer: &mut impl Observer<'p>,
    ) -> Derived<'p> {
        self.open = index + 1;
        if !self.world.is_catching_up() {
            observer.enter(Term::Decls(&block.vars[index..]), self.view());
        }
        if let Some(Node { kind: decl, .. }) = block.vars.get(index) {
            let value = self.premise(observer).initial(&decl.value)?;
            let location = self.world.declare(&mut self.env, &decl.name, value)?;
            observer.rule(Rule::VarDecl);
            self.goals.push(Goal::Release(&decl.name, location));
            self.goals.push(Goal::Perform(Task::Declare(block, index + 1)));
            return Ok(());
        }
        observer.rule(Rule::NoDecl);
        (0..self.open).for_each(|_| observer.leave(None, self.view()));
        self.begin_body(block);
        Ok(())
    }

    pub(super) fn begin_body(&mut self, block: &'p Block) {
        if !block.procs.is_empty() {
            let procedures = self.env.declare_statements(block);
            self.goals.push(Goal::DropProcedures(block, procedures));
        }
        self.require(&block.body);
    }

    fn premise<'a, O: Observer<'p>>(&'a mut self, observer: &'a mut O) -> BigStep<'a, 'p, O> {
        let observer = observer.wants_expressions().then_some(observer);
        BigStep { world: &mut self.world, env: &self.env, observer, open: &mut self.open }
    }
}
