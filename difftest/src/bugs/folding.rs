//! Simplifications that are almost always right.

use super::patch::{is, numeral, operands};
use super::syntax::sides;
use super::{Bug, Mistake, common, rare};
use crate::tree::{compare, num, skip};
use whilst_domain::Operator::{Add, Div, Mod, Mul, Sub};
use whilst_domain::Relation::{Eq, Ne};
use whilst_frontend::ast::{CondKind, ExprKind, StmtKind};

pub const BUGS: &[Bug] = &[
    rare(
        "times-zero-drops-fault",
        "`a * 0` is folded to 0, even when `a` would be stuck.",
        Mistake::Expr(|e| operands(e, Mul).filter(|(a, b)| is(a, 0) || is(b, 0)).map(|_| num(0))),
    ),
    rare(
        "self-difference-drops-fault",
        "`a - a` is folded to 0, even when `a` would be stuck or assigns.",
        Mistake::Expr(|e| operands(e, Sub).filter(|(a, b)| a == b).map(|_| num(0))),
    ),
    rare(
        "self-quotient-is-one",
        "`a / a` is folded to 1, although `a` may be zero.",
        Mistake::Expr(|e| operands(e, Div).filter(|(a, b)| a == b).map(|_| num(1))),
    ),
    common(
        "zero-minus-is-identity",
        "The rule `0 + a = a` is applied to `0 - a` too.",
        Mistake::Expr(|e| operands(e, Sub).filter(|(a, _)| is(a, 0)).map(|(_, b)| b)),
    ),
    rare(
        "quotient-times-divisor",
        "`a / b * b` is cancelled to `a`, although the division rounds.",
        Mistake::Expr(|e| {
            let (quotient, factor) = operands(e, Mul)?;
            operands(&quotient, Div).filter(|(_, divisor)| *divisor == factor).map(|(a, _)| a)
        }),
    ),
    rare(
        "folder-wraps",
        "Sums of numerals are folded in the compiler's own 64-bit integers.",
        Mistake::Expr(|e| {
            let (a, b) = operands(e, Add)?;
            let [a, b] = [a, b].map(|it| i64::try_from(numeral(&it)?).ok());
            Some(num(a?.wrapping_add(b?)))
        }),
    ),
    rare(
        "odd-means-remainder-one",
        "`a % 2 = 1` becomes a test of the low bit, although a negative odd number leaves -1.",
        Mistake::Cond(|c| {
            let (remainder, _) = sides(c, Eq).filter(|(_, one)| is(one, 1))?;
            operands(&remainder, Mod)
                .filter(|(_, two)| is(two, 2))
                .map(|_| compare(remainder, Ne, num(0)))
        }),
    ),
    rare(
        "self-comparison-drops-fault",
        "A comparison of an expression with itself is decided without evaluating it.",
        Mistake::Cond(|c| match &c.kind {
            CondKind::Compare(relation, a, b) if a == b => Some(compare(num(0), *relation, num(0))),
            _ => None,
        }),
    ),
    rare(
        "empty-loop-removed",
        "A loop with an empty body is removed, although it may never end.",
        Mistake::Stmt(|s| {
            matches!(&s.kind, StmtKind::While { body, .. } if body.kind == StmtKind::Skip)
                .then(skip)
        }),
    ),
    rare(
        "equal-branches-drop-test",
        "An `if` with equal branches loses its test, which may be stuck.",
        Mistake::Stmt(|s| match &s.kind {
            StmtKind::If { then, otherwise: Some(otherwise), .. } if then == otherwise => {
                Some((**then).clone())
            }
            _ => None,
        }),
    ),
    rare(
        "self-assignment-removed",
        "`x := x` is removed, although under `--strict` it is stuck when `x` is unset.",
        Mistake::Stmt(|s| {
            matches!(&s.kind, StmtKind::Assign(name, value) if value.kind == ExprKind::Var(name.clone())).then(skip)
        }),
    ),
];
