//! How a derivation is built: depth first, from a stack of goals.
//!
//! A rule's last premise takes the place of its conclusion there, so a loop of any length needs no more
//! room than one round. When something is raised or returned, the goals in between are given up.

use super::{Abrupt, Observer, Rule, Term};
use crate::View;
use crate::environment::{Env, Procedures};
use crate::interrupt::{Interrupt, Memo, catches};
use crate::world::{Activation, Location, Stop, World};
use std::slice::from_ref;
use whilst_domain::{Int, Io, Name, Outcome, Span, Stuck};
use whilst_frontend::ast::{Block, Call, Stmt, StmtKind};

/// A part of a rule that evaluates expressions, and so may have to wait for a call.
#[derive(Clone, Copy)]
pub enum Task<'p> {
    Stmt(&'p Stmt),
    /// The test of this `repeat`.
    Until(&'p Stmt),
    /// This block's declaration at this index, or past the last its body.
    Declare(&'p Block, usize),
}

pub enum Goal<'p> {
    /// One statement, or several joined by `;`.
    Derive(&'p [Stmt]),
    Perform(Task<'p>),
    /// The end of a block's body: its procedures go, then each variable, and then the
    /// environment around it is back.
    DropProcedures(&'p Block, Procedures<'p>),
    Release(&'p Name, Location),
    EndBlock(Env<'p>),
    /// The end of a call to this name, from this environment.
    Return(&'p Name, Env<'p>),
    /// Directly under a `Return`: a task that needs the result, and how many judgements it has open.
    Await(Task<'p>, &'p Call, Memo, usize),
    /// The end of what this statement tries.
    Handler(&'p Stmt),
    /// So many judgements have all their premises. Only an observer needs to know.
    Conclude(usize),
}

pub struct Deriver<'p> {
    pub world: World,
    pub env: Env<'p>,
    pub goals: Vec<Goal<'p>>,
    /// How many judgements the task at hand has open, inside that of its statement.
    pub(super) open: usize,
}

impl Task<'_> {
    fn span(self) -> Span {
        match self {
            Self::Stmt(stmt) | Self::Until(stmt) => stmt.span,
            Self::Declare(block, index) => {
                block.vars.get(index).map_or(block.body.span, |it| it.span)
            }
        }
    }
}

impl<'p> Deriver<'p> {
    pub fn new(stmt: &'p Stmt, world: World) -> Self {
        Self { world, env: Env::empty(), goals: vec![Goal::Derive(from_ref(stmt))], open: 0 }
    }

    /// Works on `goal`, which was the topmost.
    pub fn pursue(
        &mut self,
        goal: Goal<'p>,
        takes_left: impl FnMut() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Stop> {
        match goal {
            Goal::Derive([stmt]) => {
                if !matches!(stmt.kind, StmtKind::Seq(_) | StmtKind::Asserted { .. }) {
                    self.enter(Term::Stmt(stmt), observer);
                }
                self.carry_out(Task::Stmt(stmt), None, takes_left, io, observer)?
            }
            Goal::Derive(stmts) => {
                self.enter(Term::Seq(stmts), observer);
                observer.rule(Rule::Comp);
                self.goals.extend([Goal::Derive(&stmts[1..]), Goal::Derive(&stmts[..1])]);
            }
            Goal::Perform(task) => self.carry_out(task, None, takes_left, io, observer)?,
            Goal::Await(task, call, ..) => {
                return Err(Stop::at(task.span())(
                    Stuck::NoResult(call.callee.kind.clone()).into(),
                ));
            }
            Goal::Handler(_) => observer.rule(Rule::TryOk),
            Goal::Conclude(count) => (0..count).for_each(|_| observer.leave(None, self.view())),
            end => self.clean_up(end),
        }
        Ok(())
    }

    /// What happens at the end of a block or a call, however it is left.
    fn clean_up(&mut self, goal: Goal<'p>) {
        match goal {
            Goal::DropProcedures(_, procedures) => drop(procedures),
            Goal::Release(_, location) => self.world.release(location),
            Goal::EndBlock(outer) => self.env = outer,
            Goal::Return(_, caller) => {
                self.world.end_call();
                self.env = caller;
            }
            _ => {}
        }
    }

    /// Performs a task, unless it is `given` to be cut short, and then each that it returns a result to.
    pub(super) fn carry_out(
        &mut self,
        mut task: Task<'p>,
        mut given: Option<Interrupt<'p>>,
        mut takes_left: impl FnMut() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Stop> {
        loop {
            let result =
                given.take().map_or_else(|| self.perform(task, &mut takes_left, io, observer), Err);
            let memo = self.world.swap_memo(Memo::default());
            let stopped = match result {
                Ok(()) => Ok(()),
                Err(Interrupt::Calls(call, arguments)) => {
                    self.goals.push(Goal::Await(task, call, memo, self.open));
                    self.call(call, arguments)
                }
                Err(Interrupt::Ends(outcome)) => self.raise(outcome, observer),
                Err(Interrupt::Returns(result)) => {
                    let how = (Rule::Return, Abrupt::Returned(result.clone()));
                    self.unwind(how, |goal| matches!(goal, Goal::Return(..)), observer);
                    let awaits = |goal: &mut Goal| matches!(goal, Goal::Await(..));
                    if let Some(Goal::Await(waiting, call, memo, _)) = self.goals.pop_if(awaits) {
                        self.world.swap_memo(memo.with_result(call, result));
                        task = waiting;
                        continue;
                    }
                    Ok(())
                }
            };
            return stopped.map_err(Stop::at(task.span()));
        }
    }

    /// Makes the procedure's body a premise.
    pub(super) fn call(&mut self, call: &'p Call, arguments: Vec<Int>) -> Result<(), Outcome> {
        let Activation { body, env, parameters } =
            self.world.begin_call(&self.env, call, arguments)?;
        self.goals.push(Goal::Return(&call.callee.kind, std::mem::replace(&mut self.env, env)));
        self.goals.extend(parameters.into_iter().map(|(name, at)| Goal::Release(name, at)));
        self.require(body);
        Ok(())
    }

    /// Makes the nearest handler for an outcome a premise. With none, the run ends here.
    fn raise(&mut self, outcome: Outcome, observer: &mut impl Observer<'p>) -> Result<(), Outcome> {
        let handler = |goal: &Goal<'p>| match goal {
            Goal::Handler(Stmt { kind: StmtKind::Try { name, handler, .. }, .. }) => {
                catches(name.as_ref(), &outcome).then_some(&**handler)
            }
            _ => None,
        };
        let Some(nearest) = self.goals.iter().rev().find_map(handler) else { return Err(outcome) };
        self.unwind(raising(&outcome), |goal| handler(goal).is_some(), observer);
        observer.rule(Rule::TryCatch);
        self.require(nearest);
        Ok(())
    }

    /// Gives up goals, as far as the first that `is_last`. The innermost open judgement ends by the
    /// given rule, and those around it by `pass`.
    pub(super) fn unwind(
        &mut self,
        (mut rule, how): (Rule, Abrupt),
        is_last: impl Fn(&Goal<'p>) -> bool,
        observer: &mut impl Observer<'p>,
    ) {
        self.goals.push(Goal::Conclude(self.open));
        while let Some(goal) = self.goals.pop() {
            if let Goal::Conclude(count) | Goal::Await(.., count) = goal {
                for _ in 0..count {
                    observer.rule(std::mem::replace(&mut rule, Rule::Pass));
                    observer.leave_abruptly(&how, self.view());
                }
            }
            let is_last = is_last(&goal);
            self.clean_up(goal);
            if is_last {
                break;
            }
        }
    }

    /// Makes `stmt` a premise, to be derived before those that are already waiting.
    pub(super) fn require(&mut self, stmt: &'p Stmt) {
        self.goals.push(Goal::Derive(from_ref(stmt)));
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

    pub(super) fn view(&self) -> View<'_, 'p> {
        View { world: &self.world, env: &self.env }
    }
}

/// The rule by which something that can be caught is raised, and how its term ends.
pub(super) fn raising(outcome: &Outcome) -> (Rule, Abrupt) {
    match outcome {
        Outcome::Stuck(Stuck::Thrown(None)) => (Rule::Throw, Abrupt::Raised(None)),
        Outcome::Stuck(Stuck::Thrown(name)) => (Rule::Raise, Abrupt::Raised(name.clone())),
        _ => (Rule::Fault, Abrupt::Raised(None)),
    }
}
