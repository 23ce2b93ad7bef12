//! The book's semantic functions 𝓐 and 𝓑, which take an expression or a condition to its value in
//! one go, or as far as its next call. What only assertions may use, they leave to [`Assertion`].
//!
//! They change no variable, so `x := e1; e2` has no value here.

use crate::arithmetic::{apply, compare, within};
use crate::assertion::Assertion;
use crate::environment::Env;
use crate::operands::{is_true, truth_value, visit_operands, visit_values};
use crate::world::{NO_RULE, World};
use whilst_domain::{Int, Outcome, Settings, Span, State, Stuck};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Call, Cond, CondKind, Expr, ExprKind};

/// Whether an assertion holds in a state.
pub fn holds(assertion: &Cond, state: &State, settings: &Settings) -> Result<bool, Outcome> {
    let world = World::new(&Body::Cond(assertion.clone()).into(), state, settings);
    let world = &world.map_err(|ending| ending.outcome)?;
    let mut evaluation = Evaluation::default();
    evaluation.start(Part::Cond(assertion));
    match evaluation.run(world, &Env::empty(), false)? {
        None => Ok(is_true(&evaluation.values[0])),
        Some((call, _)) => Err(Stuck::UnknownProcedure(call.callee.kind.clone()).into()),
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Task<'p> {
    Evaluate(Part<'p>),
    /// Its operands are the values from this position on.
    Apply(Part<'p>, usize),
}

/// The operands of one statement, partly evaluated.
#[derive(Clone, Default)]
pub(crate) struct Evaluation<'p> {
    /// The next is last.
    pub tasks: Vec<Task<'p>>,
    pub values: Vec<Int>,
    /// The variables, elements and calls that the statement now shows as numerals, each by its place.
    pub substitution: Vec<(Span, Int)>,
}

impl<'p> Evaluation<'p> {
    pub fn clear(&mut self) {
        self.tasks.clear();
        self.values.clear();
        self.substitution.clear();
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.tasks[..])
            + size_of_val(&self.values[..])
            + size_of_val(&self.substitution[..])
    }

    /// Starts on the operands of a statement, or on an expression or a condition.
    pub fn start(&mut self, part: Part<'p>) {
        let schedule = &mut |operand| self.tasks.push(Task::Evaluate(operand));
        match part {
            Part::Stmt(_) => visit_operands(part, schedule),
            _ => visit_values(part, schedule),
        }
        self.tasks.reverse();
    }

    /// Puts the result of a call in its place.
    pub fn resume(&mut self, call: &Call, result: Int) {
        self.substitution.push((call.callee.span, result.clone()));
        self.values.push(result);
    }

    /// Goes on until every operand is a value, or as far as the next call, which it gives with its arguments.
    pub fn run(
        &mut self,
        world: &World,
        env: &Env<'p>,
        substitutes: bool,
    ) -> Result<Option<(&'p Call, Vec<Int>)>, Outcome> {
        while let Some(task) = self.tasks.pop() {
            let (value, first) = match task {
                Task::Evaluate(part) => {
                    self.tasks.push(Task::Apply(part, self.values.len()));
                    let first = self.tasks.len();
                    visit_operands(part, &mut |operand| self.tasks.push(Task::Evaluate(operand)));
                    self.tasks[first..].reverse();
                    continue;
                }
                Task::Apply(Part::Expr(Expr { kind: ExprKind::Call(call), .. }), first) => {
                    return Ok(Some((call, self.values.split_off(first))));
                }
                Task::Apply(part @ Part::Expr(expr), first) => {
                    let value = arithmetic(expr, &self.values[first..], world, env)?;
                    if substitutes && part.variable().is_some() {
                        self.substitution.push((expr.span, value.clone()));
                    }
                    (Some(value), first)
                }
                Task::Apply(Part::Cond(cond), first) => {
                    (self.boolean(cond, first, world, env)?.map(truth_value), first)
                }
                Task::Apply(Part::Stmt(_), _) => unreachable!("a statement is no operand"),
            };
            self.values.truncate(first);
            self.values.extend(value);
        }
        Ok(None)
    }

    /// 𝓑⟦cond⟧, or `None` if that is the value of its right side, which is evaluated next.
    fn boolean(
        &mut self,
        cond: &'p Cond,
        first: usize,
        world: &World,
        env: &Env<'p>,
    ) -> Result<Option<bool>, Outcome> {
        Ok(Some(match (&cond.kind, &self.values[first..]) {
            (CondKind::Bool(truth), _) => *truth,
            (CondKind::Compare(relation, ..), [left, right]) => compare(*relation, left, right),
            (CondKind::Not(_), [operand]) => !is_true(operand),
            (CondKind::And(..), [left]) if !is_true(left) => false,
            (CondKind::Or(..), [left]) if is_true(left) => true,
            (CondKind::And(_, right) | CondKind::Or(_, right), _) => {
                self.tasks.push(Task::Evaluate(Part::Cond(right)));
                return Ok(None);
            }
            _ => Assertion::new(world, env).holds(cond)?,
        }))
    }
}

/// 𝓐⟦expr⟧, given the values of its operands.
fn arithmetic(expr: &Expr, operands: &[Int], world: &World, env: &Env) -> Result<Int, Outcome> {
    match (&expr.kind, operands) {
        (ExprKind::Num(n), _) => within(n.clone(), world.max_bits()),
        (ExprKind::Var(name), _) => world.fetch(env, name),
        (ExprKind::Neg(_), [operand]) => Ok(-operand),
        (ExprKind::Binary(operator, ..), [left, right]) => {
            apply(*operator, left, right, world.max_bits())
        }
        (ExprKind::Index(name, _), indices) => world.element(env, name, indices),
        (ExprKind::Length(name) | ExprKind::RowLength(name, _), indices) => {
            world.length(env, name, indices)
        }
        (ExprKind::Logical(_), _) => Assertion::new(world, env).value(expr),
        _ => Err(NO_RULE),
    }
}
