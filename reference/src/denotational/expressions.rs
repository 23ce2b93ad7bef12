//! 𝓐 and 𝓑, which build a function of the state from the functions of the parts. An expression
//! program may assign, so these functions may change the state too.

use super::transformer::Env;
use crate::arithmetic::{apply, compare, within};
use crate::world::{NO_RULE, World};
use whilst_domain::{Int, Outcome};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

pub type Meaning<'p, T> = Box<dyn Fn(&Env<'p>, &mut World) -> Result<T, Outcome> + 'p>;

/// 𝓐⟦expr⟧
pub fn arithmetic(expr: &Expr) -> Meaning<'_, Int> {
    match &expr.kind {
        ExprKind::Num(n) => Box::new(|_, world| within(n.clone(), world.max_bits())),
        ExprKind::Var(name) => Box::new(|env, world| world.fetch(env, name)),
        ExprKind::Neg(operand) => {
            let operand = arithmetic(operand);
            Box::new(move |env, world| Ok(-operand(env, world)?))
        }
        ExprKind::Binary(operator, left, right) => {
            let (left, right) = (arithmetic(left), arithmetic(right));
            Box::new(move |env, world| {
                apply(*operator, &left(env, world)?, &right(env, world)?, world.max_bits())
            })
        }
        ExprKind::Assign(name, value, rest) => {
            let (value, rest) = (arithmetic(value), arithmetic(rest));
            Box::new(move |env, world| {
                let value = value(env, world)?;
                world.assign(env, name, value);
                rest(env, world)
            })
        }
        ExprKind::Logical(_) => Box::new(|_, _| Err(NO_RULE)),
    }
}

/// 𝓑⟦cond⟧
pub fn boolean(cond: &Cond) -> Meaning<'_, bool> {
    match &cond.kind {
        CondKind::Bool(truth) => Box::new(|_, _| Ok(*truth)),
        CondKind::Compare(relation, left, right) => {
            let (left, right) = (arithmetic(left), arithmetic(right));
            Box::new(move |env, world| {
                Ok(compare(*relation, &left(env, world)?, &right(env, world)?))
            })
        }
        CondKind::Not(operand) => {
            let operand = boolean(operand);
            Box::new(move |env, world| Ok(!operand(env, world)?))
        }
        CondKind::And(left, right) => {
            let (left, right) = (boolean(left), boolean(right));
            Box::new(move |env, world| Ok(left(env, world)? && right(env, world)?))
        }
        CondKind::Or(left, right) => {
            let (left, right) = (boolean(left), boolean(right));
            Box::new(move |env, world| Ok(left(env, world)? || right(env, world)?))
        }
        CondKind::Implies(..) => Box::new(|_, _| Err(NO_RULE)),
    }
}
