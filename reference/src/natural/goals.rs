//! How a derivation is built: depth first, from a stack of goals.
//!
//! To derive a term, its operands are derived first, and then the rule that fits their values is applied.
//! A rule's last premise takes the place of its conclusion on the stack, so a loop of any length needs no more
//! room than one round. When a statement ends abruptly, the goals in between are given up.

use super::{Abrupt, Observer, Rule, Subject};
use crate::View;
use crate::environment::{Env, Procedures};
use crate::operands::{visit_operands, visit_values};
use crate::world::{Location, Stop, World};
use whilst_domain::{Int, Io, Name, Outcome, Span, Stuck};
use whilst_frontend::Part;
use whilst_frontend::ast::{Block, Call, Stmt, StmtKind};

pub enum Goal<'p> {
    Derive(Subject<'p>),
    /// Applies a rule to this, whose operands are the values from this position on.
    Apply(Subject<'p>, usize),
    /// An expression or a condition has the value of its last premise, by the first rule unless that is false.
    Yield(Subject<'p>, (Rule, Rule)),
    /// The test of this `repeat`.
    Until(&'p Stmt),
    /// The procedures and the body of a block that has declared its variables.
    Body(&'p Block),
    /// The end of a block's body: its procedures go, then each variable, and then the
    /// environment around it is back.
    DropProcedures(&'p Block, Procedures<'p>),
    Release(&'p Name, Location),
    EndBlock(Env<'p>),
    /// The end of this call, from this environment.
    EndCall(&'p Call, Env<'p>),
    /// Directly under an `EndCall`: the expression that needs the result.
    Await(&'p Call),
    /// The end of the body of this loop or target, which is where a jump goes.
    EndBody(&'p Stmt),
    /// The end of what this statement tries.
    Handler(&'p Stmt),
    /// So many judgements have all their premises. Only an observer needs to know.
    Conclude(usize),
}

pub struct Deriver<'p> {
    pub world: World,
    pub env: Env<'p>,
    pub goals: Vec<Goal<'p>>,
    /// The operands that have been derived, and whose rules have yet to be applied.
    pub values: Vec<Int>,
    /// Whether the observer hears of expressions and conditions.
    pub reports_values: bool,
    /// Those of the rule at hand. It is kept only to save allocating it.
    operands: Vec<Int>,
}

impl<'p> Deriver<'p> {
    pub fn new(subject: Subject<'p>, world: World, env: Env<'p>) -> Self {
        let goals = vec![Goal::Derive(subject)];
        Self { world, env, goals, values: Vec::new(), reports_values: true, operands: Vec::new() }
    }

    /// Pursues the topmost goal, and with it the operands and the rule that it leads to.
    pub fn step(
        &mut self,
        mut takes_left: impl FnMut() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Stop> {
        while let Some(goal) = self.goals.pop() {
            if let Err(outcome) = self.pursue(goal, &mut takes_left, io, observer) {
                let place = self.place();
                self.raise(outcome, observer).map_err(|outcome| Stop { outcome, place })?;
            }
            let goes_on = matches!(
                self.goals.last(),
                Some(Goal::Derive(Subject::Expr(_) | Subject::Cond(_)))
                    | Some(Goal::Apply(..) | Goal::Yield(..) | Goal::Body(_) | Goal::EndBody(_))
            );
            if !goes_on {
                break;
            }
        }
        Ok(())
    }

    /// Works on `goal`, which was the topmost. If no rule applies to it, it is the topmost again.
    pub fn pursue(
        &mut self,
        goal: Goal<'p>,
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Outcome> {
        match goal {
            Goal::Derive(subject) => self.derive(subject, observer),
            Goal::Apply(subject, first) => {
                let mut operands = std::mem::take(&mut self.operands);
                operands.extend(self.values.drain(first..));
                let applied = match subject {
                    Subject::Stmts(stmts) => {
                        self.statement(&stmts[0], &operands, takes_left, io, observer)
                    }
                    Subject::Decls(block, at) => self.declaration(block, at, &operands, observer),
                    Subject::Expr(expr) => self.expression(expr, &operands, observer),
                    Subject::Cond(cond) => self.condition(cond, &operands, observer),
                };
                operands.clear();
                self.operands = operands;
                return applied.inspect_err(|_| self.goals.push(goal));
            }
            Goal::Yield(subject, rules) => self.conclude(subject, rules, observer),
            Goal::Until(stmt) => {
                self.goals.push(Goal::Apply(Subject::of(stmt), self.values.len()));
                Part::Stmt(stmt).visit_children(|part| self.goals.extend(operand(part)));
            }
            Goal::Body(block) => self.begin_body(block),
            Goal::Await(call) => return Err(Stuck::NoResult(call.callee.kind.clone()).into()),
            Goal::EndBody(Stmt { kind: StmtKind::JumpTarget(..), .. }) => observer.rule(Rule::OnOk),
            Goal::Handler(_) => observer.rule(Rule::TryOk),
            Goal::Conclude(count) => (0..count).for_each(|_| observer.leave(None, self.view())),
            end => self.clean_up(end),
        }
        Ok(())
    }

    /// Opens a judgement, and sets out the premises that come before its rule is known.
    fn derive(&mut self, subject: Subject<'p>, observer: &mut impl Observer<'p>) {
        match subject {
            Subject::Stmts([Stmt { kind: StmtKind::Seq(stmts), .. }]) => {
                return self.goals.push(Goal::Derive(Subject::Stmts(stmts)));
            }
            Subject::Stmts([Stmt { kind: StmtKind::Asserted { body, .. }, .. }]) => {
                return self.require(body);
            }
            _ => self.enter(subject, observer),
        }
        let part = match subject {
            Subject::Stmts([stmt @ Stmt { kind: StmtKind::Repeat { body, .. }, .. }]) => {
                self.goals.extend([Goal::Until(stmt), Goal::EndBody(stmt)]);
                return self.require(body);
            }
            Subject::Stmts([stmt]) => Some(Part::Stmt(stmt)),
            Subject::Stmts(stmts) => {
                observer.rule(Rule::Comp);
                self.goals.push(Goal::Derive(Subject::Stmts(&stmts[1..])));
                return self.require(&stmts[0]);
            }
            Subject::Decls(block, at) => block.vars.get(at).map(|var| Part::Expr(&var.kind.value)),
            Subject::Expr(expr) => Some(Part::Expr(expr)),
            Subject::Cond(cond) => Some(Part::Cond(cond)),
        };
        self.goals.push(Goal::Apply(subject, self.values.len()));
        let first = self.goals.len();
        let schedule = &mut |part| self.goals.extend(operand(part));
        match (subject, part) {
            (Subject::Decls(..), Some(value)) => visit_values(value, schedule),
            (_, Some(part)) => visit_operands(part, schedule),
            (_, None) => {}
        }
        self.goals[first..].reverse();
    }

    /// What happens at the end of a block or a call, however it is left.
    fn clean_up(&mut self, goal: Goal<'p>) {
        match goal {
            Goal::Apply(_, first) => self.values.truncate(first),
            Goal::DropProcedures(_, procedures) => drop(procedures),
            Goal::Release(_, location) => self.world.release(location),
            Goal::EndBlock(outer) => self.env = outer,
            Goal::EndCall(_, caller) => {
                self.world.end_call();
                self.env = caller;
            }
            _ => {}
        }
    }

    /// Gives up goals, as far as the first that `is_last`. The innermost open judgement ends by the
    /// given rule, and those around it by `pass`.
    pub(super) fn unwind<O: Observer<'p>>(
        &mut self,
        (mut rule, how): (Rule, Abrupt),
        is_last: impl Fn(&Goal<'p>) -> bool,
        observer: &mut O,
    ) {
        while let Some(goal) = self.goals.pop() {
            let open = match goal {
                Goal::Conclude(count) => count,
                Goal::Apply(Subject::Expr(_) | Subject::Cond(_), _)
                | Goal::Yield(..)
                | Goal::Await(_) => usize::from(O::LISTENS && self.reports_values),
                _ => 0,
            };
            for _ in 0..open {
                observer.rule(std::mem::replace(&mut rule, Rule::Pass));
                observer.leave_abruptly(&how, self.view());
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
        self.goals.push(Goal::Derive(Subject::of(stmt)));
    }

    fn enter<O: Observer<'p>>(&mut self, subject: Subject<'p>, observer: &mut O) {
        if !O::LISTENS || subject.has_value() && !self.reports_values {
            return;
        }
        observer.enter(subject.term(), self.view());
        match self.goals.last_mut() {
            _ if subject.has_value() => {}
            Some(Goal::Conclude(count)) => *count += 1,
            _ => self.goals.push(Goal::Conclude(1)),
        }
    }

    /// The innermost statement or declaration whose rule has yet to be applied.
    fn place(&self) -> Span {
        let span = |goal: &Goal| match *goal {
            Goal::Apply(Subject::Stmts(stmts), _) => Some(stmts[0].span),
            Goal::Apply(Subject::Decls(block, at), _) => Some(block.vars[at].span),
            _ => None,
        };
        self.goals.iter().rev().find_map(span).unwrap_or_default()
    }

    pub(super) fn view(&self) -> View<'_, 'p> {
        View { world: &self.world, env: &self.env }
    }
}

fn operand(part: Part<'_>) -> Option<Goal<'_>> {
    match part {
        Part::Stmt(_) => None,
        Part::Expr(expr) => Some(Goal::Derive(Subject::Expr(expr))),
        Part::Cond(cond) => Some(Goal::Derive(Subject::Cond(cond))),
    }
}
