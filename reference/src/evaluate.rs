//! The book's semantic functions 𝓐 and 𝓑, which take an expression or a condition to its value in
//! one go. What only assertions may use, they leave to [`Assertion`].
//!
//! They change no variable, so `x := e1; e2` has no value here, and a call is left to the statement.

use crate::arithmetic::{apply, compare, within};
use crate::assertion::Assertion;
use crate::environment::Env;
use crate::interrupt::Interrupt;
use crate::world::{Initial, NO_RULE, World};
use whilst_domain::{Int, Outcome, Settings, State};
use whilst_frontend::ast::{Body, Cond, CondKind, Expr, ExprKind};

/// Whether an assertion holds in a state.
pub fn holds(assertion: &Cond, state: &State, settings: &Settings) -> Result<bool, Outcome> {
    let world = World::new(&Body::Cond(assertion.clone()).into(), state, settings);
    let world = &mut world.map_err(|ending| ending.outcome)?;
    Evaluator { world, env: &Env::empty() }.holds(assertion).map_err(Interrupt::outcome)
}

pub(crate) struct Evaluator<'a, 'p> {
    pub world: &'a mut World,
    pub env: &'a Env<'p>,
}

impl<'p> Evaluator<'_, 'p> {
    /// 𝓐⟦expr⟧
    pub fn value(&mut self, expr: &'p Expr) -> Result<Int, Interrupt<'p>> {
        let (env, max_bits) = (self.env, self.world.max_bits());
        Ok(match &expr.kind {
            ExprKind::Num(n) => within(n.clone(), max_bits)?,
            ExprKind::Var(name) => self.world.once(expr.span, |it| it.fetch(env, name))?,
            ExprKind::Neg(operand) => -self.value(operand)?,
            ExprKind::Binary(operator, left, right) => {
                apply(*operator, &self.value(left)?, &self.value(right)?, max_bits)?
            }
            ExprKind::Index(name, index) => {
                let index = self.value(index)?;
                self.world.once(expr.span, |it| it.element(env, name, &index))?
            }
            ExprKind::Length(name) => self.world.once(expr.span, |it| it.length(env, name))?,
            ExprKind::Call(call) => {
                let arguments = self.values(&call.arguments)?;
                self.world.result(call, arguments)?
            }
            ExprKind::Logical(_) => Assertion::new(self.world, env).value(expr)?,
            ExprKind::Assign(..) | ExprKind::Zeros(_) | ExprKind::List(_) | ExprKind::Meta(_) => {
                return Err(NO_RULE.into());
            }
        })
    }

    pub fn values(&mut self, exprs: &'p [Expr]) -> Result<Vec<Int>, Interrupt<'p>> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    pub fn initial(&mut self, expr: &'p Expr) -> Result<Initial, Interrupt<'p>> {
        match &expr.kind {
            ExprKind::Zeros(size) => self.value(size).map(Initial::Zeros),
            ExprKind::List(items) => self.values(items).map(Initial::List),
            _ => self.value(expr).map(Initial::Int),
        }
    }

    /// 𝓑⟦cond⟧.
    pub fn holds(&mut self, cond: &'p Cond) -> Result<bool, Interrupt<'p>> {
        Ok(match &cond.kind {
            CondKind::Bool(truth) => *truth,
            CondKind::Compare(relation, left, right) => {
                compare(*relation, &self.value(left)?, &self.value(right)?)
            }
            CondKind::Not(operand) => !self.holds(operand)?,
            CondKind::And(left, right) => self.holds(left)? && self.holds(right)?,
            CondKind::Or(left, right) => self.holds(left)? || self.holds(right)?,
            CondKind::Meta(_) => return Err(NO_RULE.into()),
            CondKind::Implies(..) | CondKind::Quantified(..) => {
                Assertion::new(self.world, self.env).holds(cond)?
            }
        })
    }
}
