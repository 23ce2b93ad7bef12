//! The book's semantic functions 𝓐 and 𝓑, which take an expression or a condition to its value in
//! one go. They also cover what only assertions may use: `->`, factorial and the like.
//!
//! They change no variable, so `x := e1; e2` has no value here.

use crate::arithmetic::{apply, compare, factorial, within};
use crate::world::NO_RULE;
use whilst_domain::{Int, Name, Outcome, Stuck};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind, Logical};

/// 𝓐⟦expr⟧. A variable for which `lookup` has nothing is unset, and reading it is stuck.
pub fn value(
    expr: &Expr,
    lookup: &impl Fn(&Name) -> Option<Int>,
    max_bits: u64,
) -> Result<Int, Outcome> {
    let part = |expr| value(expr, lookup, max_bits);
    match &expr.kind {
        ExprKind::Num(n) => within(n.clone(), max_bits),
        ExprKind::Var(name) => lookup(name).ok_or_else(|| Stuck::Unset(name.clone()).into()),
        ExprKind::Neg(operand) => Ok(-part(operand)?),
        ExprKind::Binary(operator, left, right) => {
            apply(*operator, &part(left)?, &part(right)?, max_bits)
        }
        ExprKind::Logical(logical) => match &**logical {
            Logical::Factorial(operand) => factorial(&part(operand)?, max_bits),
            Logical::Abs(operand) => part(operand).map(|value| value.signum() * value),
            Logical::Truth(test) => Ok(u8::from(holds(test, lookup, max_bits)?).into()),
            // One state does not hold these.
            Logical::Old(_) | Logical::Outer(_) => Err(NO_RULE),
        },
        ExprKind::Assign(..) => Err(NO_RULE),
    }
}

/// 𝓑⟦cond⟧. Like `and` and `or`, `->` skips its right side when the left decides.
pub fn holds(
    cond: &Cond,
    lookup: &impl Fn(&Name) -> Option<Int>,
    max_bits: u64,
) -> Result<bool, Outcome> {
    let part = |cond| holds(cond, lookup, max_bits);
    Ok(match &cond.kind {
        CondKind::Bool(truth) => *truth,
        CondKind::Compare(relation, left, right) => {
            compare(*relation, &value(left, lookup, max_bits)?, &value(right, lookup, max_bits)?)
        }
        CondKind::Not(operand) => !part(operand)?,
        CondKind::And(left, right) => part(left)? && part(right)?,
        CondKind::Or(left, right) => part(left)? || part(right)?,
        CondKind::Implies(left, right) => !part(left)? || part(right)?,
    })
}
