//! The values of assertions, with their functions and quantifiers.
//!
//! A quantifier has one only if its variable is bounded, as in `forall k . 0 <= k < n -> ...`. Otherwise,
//! or after too much work, evaluation ends at a limit, which says nothing of the assertion.

use crate::arithmetic::{apply, compare, factorial, fibonacci, gcd, power, within};
use crate::environment::Env;
use crate::world::{NO_RULE, World};
use std::sync::Arc;
use whilst_domain::{Int, Limit, Name, Outcome, Relation, Stuck};
use whilst_frontend::ast::{
    Cond, CondKind, Definition, Expr, ExprKind, Function, Logical, Quantifier,
};

/// Calls, and values of bound variables.
const MOST_WORK: u32 = 20_000;
const MOST_DEPTH: u32 = 4000;
const NO_VALUE: Outcome = Outcome::Limit(Limit::Calls);

#[derive(Clone)]
enum Argument {
    Int(Int),
    /// By its name in the program.
    Array(Name),
}

pub(crate) struct Assertion<'a, 'p> {
    world: &'a World,
    env: &'a Env<'p>,
    /// Innermost last. A variable has no value while its bounds are looked for.
    bound: Vec<(Name, Option<Int>)>,
    /// The function that is being called, and its arguments.
    call: Option<(Arc<Definition>, Vec<Argument>)>,
    work_left: u32,
    depth_left: u32,
}

impl<'a, 'p> Assertion<'a, 'p> {
    pub fn new(world: &'a World, env: &'a Env<'p>) -> Self {
        let depth_left = whilst_domain::affordable_depth(MOST_DEPTH + whilst_frontend::MAX_DEPTH);
        Self { world, env, bound: Vec::new(), call: None, work_left: MOST_WORK, depth_left }
    }

    fn work(&mut self) -> Result<(), Outcome> {
        self.work_left = self.work_left.checked_sub(1).ok_or(NO_VALUE)?;
        Ok(())
    }

    fn argument(&self, name: &Name) -> Option<&Argument> {
        let (definition, arguments) = self.call.as_ref()?;
        arguments.get(definition.signature.kind.parameters.iter().position(|it| it.0 == *name)?)
    }

    fn array(&self, name: &Name) -> Name {
        if let Some(Argument::Array(passed)) = self.argument(name) { passed } else { name }.clone()
    }

    pub fn value(&mut self, expr: &Expr) -> Result<Int, Outcome> {
        self.depth_left = self.depth_left.checked_sub(1).ok_or(NO_VALUE)?;
        let value = self.partial_value(expr);
        self.depth_left += 1;
        match value {
            // A defined function has a value everywhere.
            Err(Outcome::Stuck(
                Stuck::DivisionByZero | Stuck::OutOfRange(_) | Stuck::NegativeCount,
            )) if self.call.is_some() => Ok(Int::ZERO),
            value => value,
        }
    }

    fn values(&mut self, exprs: &[Expr]) -> Result<Vec<Int>, Outcome> {
        exprs.iter().map(|expr| self.value(expr)).collect()
    }

    fn partial_value(&mut self, expr: &Expr) -> Result<Int, Outcome> {
        let max_bits = self.world.max_bits();
        Ok(match &expr.kind {
            ExprKind::Num(n) => within(n.clone(), max_bits)?,
            ExprKind::Var(name) if let Some(Argument::Int(value)) = self.argument(name) => {
                value.clone()
            }
            ExprKind::Var(name) => self.world.fetch(self.env, name)?,
            ExprKind::Neg(operand) => -self.value(operand)?,
            ExprKind::Binary(operator, left, right) => {
                apply(*operator, &self.value(left)?, &self.value(right)?, max_bits)?
            }
            ExprKind::Index(name, index) => {
                let indices = self.values(index.items())?;
                self.world.element(self.env, &self.array(name), &indices)?
            }
            ExprKind::RowLength(name, index) => {
                let indices = self.values(index.items())?;
                self.world.length(self.env, &self.array(name), &indices)?
            }
            ExprKind::Length(name) => self.world.length(self.env, &self.array(name), &[])?,
            ExprKind::Logical(logical) => match &**logical {
                Logical::Factorial(operand) => factorial(&self.value(operand)?, max_bits)?,
                Logical::Abs(operand) => self.value(operand).map(|value| value.signum() * value)?,
                Logical::Truth(test) => u8::from(self.holds(test)?).into(),
                Logical::If(test, then, _) if self.holds(test)? => self.value(then)?,
                Logical::If(_, _, otherwise) => self.value(otherwise)?,
                Logical::Call(function, arguments) => self.result(function, arguments)?,
                Logical::Bound(name) => {
                    let innermost = self.bound.iter().rfind(|it| it.0 == *name);
                    innermost.and_then(|it| it.1.clone()).ok_or(NO_VALUE)?
                }
                // One state does not hold these.
                Logical::Old(_) | Logical::Outer(_) => return Err(NO_RULE),
            },
            _ => return Err(NO_RULE),
        })
    }

    fn result(&mut self, function: &Function, arguments: &[Expr]) -> Result<Int, Outcome> {
        let values = self.values(arguments)?;
        let definition = match (function, &values[..], &self.call) {
            (Function::Power, [a, b], _) => return power(a, b, self.world.max_bits()),
            (Function::Min, [a, b], _) => return Ok(a.min(b).clone()),
            (Function::Max, [a, b], _) => return Ok(a.max(b).clone()),
            (Function::Gcd, [a, b], _) => return Ok(gcd(a.clone(), b.clone())),
            (Function::Fib, [n], _) => return fibonacci(n, self.world.max_bits()),
            (Function::Defined(definition), ..)
            | (Function::Itself(_), _, Some((definition, _))) => definition.clone(),
            _ => return Err(NO_RULE),
        };
        let parameters = definition.signature.kind.parameters.iter();
        let passed = parameters.zip(arguments).zip(values).map(|((parameter, argument), value)| {
            match &argument.kind {
                ExprKind::Length(name) if parameter.1 => Argument::Array(self.array(name)),
                _ => Argument::Int(value),
            }
        });
        let passed = passed.collect();
        self.work()?;
        let caller = self.call.replace((definition.clone(), passed));
        let result = self.value(&definition.body);
        self.call = caller;
        result
    }

    /// Like `and` and `or`, `->` skips its right side when the left decides.
    pub fn holds(&mut self, cond: &Cond) -> Result<bool, Outcome> {
        self.depth_left = self.depth_left.checked_sub(1).ok_or(NO_VALUE)?;
        let truth = self.truth(cond);
        self.depth_left += 1;
        truth
    }

    fn truth(&mut self, cond: &Cond) -> Result<bool, Outcome> {
        Ok(match &cond.kind {
            CondKind::Bool(truth) => *truth,
            CondKind::Compare(relation, left, right) => {
                compare(*relation, &self.value(left)?, &self.value(right)?)
            }
            CondKind::Not(operand) => !self.holds(operand)?,
            CondKind::And(left, right) => self.holds(left)? && self.holds(right)?,
            CondKind::Or(left, right) => self.holds(left)? || self.holds(right)?,
            CondKind::Implies(left, right) => !self.holds(left)? || self.holds(right)?,
            CondKind::Meta(_) => return Err(NO_RULE),
            CondKind::Quantified(quantifier, name, body) => {
                let depth = self.bound.len();
                let truth = self.quantified(*quantifier, name, body);
                self.bound.truncate(depth);
                truth?
            }
        })
    }

    fn quantified(
        &mut self,
        quantifier: Quantifier,
        name: &Name,
        body: &Cond,
    ) -> Result<bool, Outcome> {
        let (depth, usual) = (self.bound.len(), quantifier == Quantifier::Forall);
        self.bound.push((name.clone(), None));
        let mut guard = body;
        while let CondKind::Quantified(inner, other, rest) = &guard.kind
            && (*inner == quantifier && other != name)
        {
            self.bound.push((other.clone(), None));
            guard = rest;
        }
        let mut orders = Vec::new();
        match &guard.kind {
            CondKind::Implies(guard, _) if usual => _ = leading_orders(guard, &mut orders),
            _ if usual => {}
            _ => _ = leading_orders(guard, &mut orders),
        }
        let [least, most] =
            [0, 1].map(|end| self.limit(name, end, &orders, self.bound.len() - depth));
        let (mut value, most) = least.zip(most).ok_or(NO_VALUE)?;
        self.bound.truncate(depth + 1);
        while value <= most {
            self.work()?;
            self.bound[depth].1 = Some(value.clone());
            // Where the body has no value, it is false.
            let truth = match self.holds(body) {
                Err(Outcome::Stuck(
                    Stuck::DivisionByZero | Stuck::OutOfRange(_) | Stuck::NegativeCount,
                )) => false,
                other => other?,
            };
            if truth != usual {
                return Ok(truth);
            }
            value += 1;
        }
        Ok(usual)
    }

    /// A lower bound for end 0, or an upper one for end 1, by way of at most so many bound variables.
    fn limit(
        &mut self,
        name: &Name,
        end: usize,
        orders: &[[&Expr; 2]],
        hops: usize,
    ) -> Option<Int> {
        let mut others =
            orders.iter().filter(|it| hops > 0 && bound_name(it[1 - end]) == Some(name));
        others.find_map(|order| match self.value(order[end]) {
            Ok(value) => Some(value),
            Err(_) => self.limit(bound_name(order[end])?, end, orders, hops - 1),
        })
    }
}

fn bound_name(expr: &Expr) -> Option<&Name> {
    let ExprKind::Logical(logical) = &expr.kind else { return None };
    if let Logical::Bound(name) = &**logical { Some(name) } else { None }
}

/// Collects the pairs `a <= b` that a conjunction opens with. It stops at a part that may have no value,
/// since that is then false even outside the bounds.
fn leading_orders<'a>(guard: &'a Cond, orders: &mut Vec<[&'a Expr; 2]>) -> bool {
    let may_be_stuck = |expr: &Expr| match &expr.kind {
        ExprKind::Binary(operator, _, by) if operator.divides() => {
            !matches!(&by.kind, ExprKind::Num(n) if !n.is_zero())
        }
        ExprKind::Binary(operator, _, count) if operator.has_count() => {
            !matches!(count.kind, ExprKind::Num(_))
        }
        kind => matches!(kind, ExprKind::Index(..) | ExprKind::RowLength(..)),
    };
    match &guard.kind {
        CondKind::And(left, right) => {
            return leading_orders(left, orders) && leading_orders(right, orders);
        }
        _ if whilst_frontend::Part::Cond(guard).exprs().any(may_be_stuck) => return false,
        CondKind::Compare(Relation::Lt | Relation::Le, a, b) => orders.push([a, b]),
        CondKind::Compare(Relation::Gt | Relation::Ge, a, b) => orders.push([b, a]),
        CondKind::Compare(Relation::Eq, a, b) => orders.extend([[&**a, b], [b, a]]),
        _ => {}
    }
    true
}
