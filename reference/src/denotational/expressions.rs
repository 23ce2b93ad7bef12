//! 𝓐 and 𝓑, which build a function of the state from the functions of the parts. An expression
//! program may assign, so these functions may change the state too.

use super::transformer::Env;
use crate::arithmetic::{apply, compare, within};
use crate::interrupt::Interrupt;
use crate::world::{Initial, NO_RULE, World};
use whilst_domain::Int;
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

pub type Meaning<'p, T> = Box<dyn Fn(&Env<'p>, &mut World) -> Result<T, Interrupt<'p>> + 'p>;

/// 𝓐⟦expr⟧
pub fn arithmetic(expr: &Expr) -> Meaning<'_, Int> {
    match &expr.kind {
        ExprKind::Num(n) => Box::new(|_, world| Ok(within(n.clone(), world.max_bits())?)),
        ExprKind::Var(name) => {
            Box::new(|env, world| Ok(world.once(expr.span, |it| it.fetch(env, name))?))
        }
        ExprKind::Neg(operand) => {
            let operand = arithmetic(operand);
            Box::new(move |env, world| Ok(-operand(env, world)?))
        }
        ExprKind::Binary(operator, left, right) => {
            let (left, right) = (arithmetic(left), arithmetic(right));
            Box::new(move |env, world| {
                Ok(apply(*operator, &left(env, world)?, &right(env, world)?, world.max_bits())?)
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
        ExprKind::Index(name, index) => {
            let index = arithmetic(index);
            Box::new(move |env, world| {
                let index = index(env, world)?;
                Ok(world.once(expr.span, |it| it.element(env, name, &index))?)
            })
        }
        ExprKind::Length(name) => {
            Box::new(|env, world| Ok(world.once(expr.span, |it| it.length(env, name))?))
        }
        ExprKind::Call(call) => {
            let arguments = each(&call.arguments);
            Box::new(move |env, world| {
                let arguments = arguments(env, world)?;
                world.result(call, arguments)
            })
        }
        ExprKind::Zeros(_) | ExprKind::List(_) | ExprKind::Logical(_) | ExprKind::Meta(_) => {
            Box::new(|_, _| Err(NO_RULE.into()))
        }
    }
}

/// From left to right.
pub fn each(exprs: &[Expr]) -> Meaning<'_, Vec<Int>> {
    let meanings = Vec::from_iter(exprs.iter().map(arithmetic));
    Box::new(move |env, world| meanings.iter().map(|meaning| meaning(env, world)).collect())
}

/// What a variable is given, which may be a new array.
pub fn initial(expr: &Expr) -> Meaning<'_, Initial> {
    fn wrapped<'p, T: 'p>(meaning: Meaning<'p, T>, wrap: fn(T) -> Initial) -> Meaning<'p, Initial> {
        Box::new(move |env, world| meaning(env, world).map(wrap))
    }
    match &expr.kind {
        ExprKind::Zeros(size) => wrapped(arithmetic(size), Initial::Zeros),
        ExprKind::List(items) => wrapped(each(items), Initial::List),
        _ => wrapped(arithmetic(expr), Initial::Int),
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
        CondKind::Implies(..) | CondKind::Quantified(..) | CondKind::Meta(_) => {
            Box::new(|_, _| Err(NO_RULE.into()))
        }
    }
}
