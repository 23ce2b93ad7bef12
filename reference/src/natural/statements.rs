//! The natural rules for statements: env ⊢ ⟨S, sto⟩ → sto'.
//!
//! A derivation is built depth first. The premises that are still to be derived wait on a stack of
//! goals, and a rule's last premise takes the place of its conclusion there, so a loop of any
//! length needs no more room than one round.

use super::expressions::BigStep;
use super::{Observer, Rule, Term};
use crate::View;
use crate::environment::{Env, Procedures};
use crate::world::{Location, NO_RULE, Stop, World};
use std::slice::from_ref;
use whilst_domain::{Io, Name, Span};
use whilst_frontend::ast::{Block, Node, Stmt, StmtKind};

/// What a missing `else` means.
static SKIP: Stmt = Node { kind: StmtKind::Skip, span: Span { start: 0, end: 0 } };

pub enum Goal<'p> {
    /// One statement, or several joined by `;`.
    Derive(&'p [Stmt]),
    /// The end of a block's body: its procedures go, then each variable, and then the
    /// environment around it is back.
    DropProcedures(&'p Block, Procedures<'p>),
    Release(&'p Name, Location),
    EndBlock(Env<'p>),
    /// The end of a call to this name, from this environment.
    Return(&'p Name, Env<'p>),
    /// So many judgements have all their premises. Only an observer needs to know.
    Conclude(usize),
}

pub struct Deriver<'p> {
    pub world: World,
    pub env: Env<'p>,
    pub goals: Vec<Goal<'p>>,
}

impl<'p> Deriver<'p> {
    pub fn new(stmt: &'p Stmt, world: World) -> Self {
        Self { world, env: Env::empty(), goals: vec![Goal::Derive(from_ref(stmt))] }
    }

    /// Works on `goal`, which was the topmost.
    pub fn pursue(
        &mut self,
        goal: Goal<'p>,
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Stop> {
        match goal {
            Goal::Derive([stmt]) => self.statement(stmt, takes_left, io, observer)?,
            Goal::Derive(stmts) => {
                self.enter(Term::Seq(stmts), observer);
                observer.rule(Rule::Comp);
                self.goals.extend([Goal::Derive(&stmts[1..]), Goal::Derive(&stmts[..1])]);
            }
            Goal::DropProcedures(_, procedures) => drop(procedures),
            Goal::Release(_, location) => self.world.release(location),
            Goal::EndBlock(outer) => self.env = outer,
            Goal::Return(_, caller) => {
                self.world.end_call();
                self.env = caller;
            }
            Goal::Conclude(count) => (0..count).for_each(|_| observer.leave(None, self.view())),
        }
        Ok(())
    }

    fn statement(
        &mut self,
        stmt: &'p Stmt,
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Stop> {
        let here = &Stop::at(stmt.span);
        if !matches!(stmt.kind, StmtKind::Seq(_) | StmtKind::Asserted { .. }) {
            self.enter(Term::Stmt(stmt), observer);
        }
        match &stmt.kind {
            StmtKind::Assign(name, value) => {
                let value = self.premise(observer).expr(value).map_err(here)?;
                observer.rule(Rule::Ass);
                self.world.assign(&self.env, name, value);
            }
            StmtKind::Skip => observer.rule(Rule::Skip),
            StmtKind::Seq(stmts) => self.goals.push(Goal::Derive(stmts)),
            StmtKind::If { test, then, otherwise } => {
                if self.premise(observer).cond(test).map_err(here)? {
                    observer.rule(Rule::IfTt);
                    self.require(then);
                } else {
                    observer.rule(Rule::IfFf);
                    self.require(otherwise.as_deref().unwrap_or(&SKIP));
                }
            }
            StmtKind::While { test, body, .. } => {
                if self.premise(observer).cond(test).map_err(here)? {
                    observer.rule(Rule::WhileTt);
                    self.world.pay().map_err(here)?;
                    self.require(stmt);
                    self.require(body);
                } else {
                    observer.rule(Rule::WhileFf);
                }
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
                self.declare_variables(block, observer)?;
                if !block.procs.is_empty() {
                    let procedures = self.env.declare_statements(block);
                    self.goals.push(Goal::DropProcedures(block, procedures));
                }
                self.require(&block.body);
            }
            StmtKind::Call(Node { kind: name, .. }) => {
                let (body, env) = self.world.begin_call(&self.env, name).map_err(here)?;
                observer.rule(Rule::Call);
                self.goals.push(Goal::Return(name, std::mem::replace(&mut self.env, env)));
                self.require(body);
            }
            StmtKind::Print(value) => {
                let value = self.premise(observer).expr(value).map_err(here)?;
                observer.rule(Rule::Print);
                io.print(&value);
            }
            StmtKind::Read(name) => {
                let value = self.world.read(io).map_err(here)?;
                observer.rule(Rule::Read);
                self.world.assign(&self.env, name, value);
            }
            StmtKind::Asserted { body, .. } => self.require(body),
            StmtKind::Abort | StmtKind::Par(..) => return Err(here(NO_RULE)),
        }
        Ok(())
    }

    /// ⟨D, env, sto⟩ →D ⟨env', sto'⟩. Each `var` has the declarations after it as its premise.
    fn declare_variables(
        &mut self,
        block: &'p Block,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Stop> {
        for (index, Node { kind: decl, span }) in block.vars.iter().enumerate() {
            observer.enter(Term::Decls(&block.vars[index..]), self.view());
            let value = self.premise(observer).expr(&decl.value).map_err(Stop::at(*span))?;
            observer.rule(Rule::VarDecl);
            let location = self.world.allocate(&mut self.env, &decl.name, value);
            self.goals.push(Goal::Release(&decl.name, location));
        }
        observer.enter(Term::Decls(&[]), self.view());
        observer.rule(Rule::NoDecl);
        (0..=block.vars.len()).for_each(|_| observer.leave(None, self.view()));
        Ok(())
    }

    /// Makes `stmt` a premise, to be derived before those that are already waiting.
    fn require(&mut self, stmt: &'p Stmt) {
        self.goals.push(Goal::Derive(from_ref(stmt)));
    }

    fn premise<'a, O: Observer<'p>>(&'a mut self, observer: &'a mut O) -> BigStep<'a, 'p, O> {
        let observer = observer.wants_expressions().then_some(observer);
        BigStep { world: &mut self.world, env: &self.env, observer }
    }

    fn enter<O: Observer<'p>>(&mut self, term: Term<'p>, observer: &mut O) {
        if O::LISTENS {
            observer.enter(term, self.view());
            match self.goals.last_mut() {
                Some(Goal::Conclude(count)) => *count += 1,
                _ => self.goals.push(Goal::Conclude(1)),
            }
        }
    }

    fn view(&self) -> View<'_, 'p> {
        View { world: &self.world, env: &self.env }
    }
}
