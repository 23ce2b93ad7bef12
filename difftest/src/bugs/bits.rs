//! Mistakes in bit operations, shifts, powers, truth values and text.

use super::patch::{is, operands};
use super::{Bug, Mistake, rare};
use crate::tree::{binary, neg, num, seq};
use whilst_domain::Int;
use whilst_domain::Operator::{Add, BitAnd, Div, Gcd, Min, Mul, Pow, Shl, Shr, Sub};
use whilst_frontend::ast::{Expr, ExprKind, StmtKind};

fn magnitude(value: Expr) -> Expr {
    binary(value, Gcd, num(0))
}

pub const BUGS: &[Bug] = &[
    rare(
        "shift-count-masked",
        "A right shift uses only the low six bits of its count, as x86-64 does.",
        Mistake::Expr(|expr| {
            let (value, count) = operands(expr, Shr)?;
            Some(binary(value, Shr, binary(count, BitAnd, num(63))))
        }),
    ),
    rare(
        "shift-left-wraps",
        "A left shift loses the bits that pass a 64-bit word.",
        Mistake::Expr(|expr| {
            operands(expr, Shl)?;
            let half = Int::ONE << 63;
            let raised = binary(expr.clone(), Add, num(half.clone()));
            Some(binary(binary(raised, BitAnd, num(u64::MAX)), Sub, num(half)))
        }),
    ),
    rare(
        "shift-by-division",
        "A right shift is a division, which rounds negative numbers toward zero.",
        Mistake::Expr(|expr| {
            let (value, count) = operands(expr, Shr)?;
            Some(binary(value, Div, binary(num(1), Shl, count)))
        }),
    ),
    rare(
        "and-of-magnitudes",
        "`&` works on the digits of a large integer's magnitude, and ignores its sign.",
        Mistake::Expr(|expr| {
            let (left, right) = operands(expr, BitAnd)?;
            Some(binary(magnitude(left), BitAnd, magnitude(right)))
        }),
    ),
    rare(
        "powers-of-zero-are-zero",
        "A base of 0 gives 0 at once, so `0 ** 0` is not 1.",
        Mistake::Expr(|expr| {
            let (base, _) = operands(expr, Pow)?;
            let is_plain = matches!(base.kind, ExprKind::Var(_) | ExprKind::Num(_));
            is_plain.then(|| binary(expr.clone(), Mul, binary(magnitude(base), Min, num(1))))
        }),
    ),
    rare(
        "gcd-keeps-sign",
        "`gcd(a, 0)` is simplified to `a`, which may be negative.",
        Mistake::Expr(|expr| {
            let (left, right) = operands(expr, Gcd)?;
            is(&right, 0).then_some(left)
        }),
    ),
    rare(
        "true-is-all-ones",
        "A condition that holds is stored as -1, as a vector comparison leaves it.",
        Mistake::Expr(|expr| matches!(expr.kind, ExprKind::Truth(_)).then(|| neg(expr.clone()))),
    ),
    rare(
        "items-printed-apart",
        "Each item of a `print` gets a line of its own.",
        Mistake::Stmt(|stmt| {
            let StmtKind::Print(items) = &stmt.kind else { return None };
            let print = |item: &Expr| match item.kind {
                ExprKind::Text(_) => ExprKind::Tuple(vec![item.clone()]).into(),
                _ => item.clone(),
            };
            Some(seq(items.items().iter().map(|item| StmtKind::Print(print(item)).into())))
        }),
    ),
];
