//! Operands in the wrong order, operators grouped wrongly, and conditions mistranslated.

use super::patch::operands;
use super::{Bug, Mistake, common, rare};
use crate::tree::{and, binary, branch, compare, neg, not, num, or, skip};
use whilst_domain::Operator::{self, Add, Div, Mul, Sub};
use whilst_domain::Relation::{Eq, Ge, Le, Lt};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind, StmtKind};

pub const BUGS: &[Bug] = &[
    common(
        "sub-operands-swapped",
        "Subtraction pops its operands in the wrong order.",
        Mistake::Expr(|e| swapped(e, Sub)),
    ),
    common(
        "div-operands-swapped",
        "Division pops its operands in the wrong order.",
        Mistake::Expr(|e| swapped(e, Div)),
    ),
    common(
        "le-operands-swapped",
        "`a <= b` pops its operands in the wrong order.",
        Mistake::Cond(|c| sides(c, Le).map(|(a, b)| compare(b, Le, a))),
    ),
    rare(
        "commute-over-assignment",
        "The operands of `+` are evaluated right to left, which shows when one of them assigns.",
        Mistake::Expr(|e| swapped(e, Add)),
    ),
    common(
        "sub-groups-right",
        "`a - b - c` is compiled as `a - (b - c)`.",
        Mistake::Expr(|e| regrouped(e, Sub, Sub)),
    ),
    rare(
        "divide-before-multiply",
        "`a * b / c` is reassociated to `a * (b / c)`.",
        Mistake::Expr(|e| regrouped(e, Mul, Div)),
    ),
    common(
        "no-precedence",
        "Operators are applied left to right, so `a + b * c` is `(a + b) * c`.",
        Mistake::Expr(|e| {
            let (a, product) = operands(e, Add)?;
            operands(&product, Mul).map(|(b, c)| binary(binary(a, Add, b), Mul, c))
        }),
    ),
    common(
        "minus-covers-sum",
        "A leading minus takes the whole sum, so `-a + b` is `-(a + b)`.",
        Mistake::Expr(|e| {
            let (Expr { kind: ExprKind::Neg(a), .. }, b) = operands(e, Add)? else { return None };
            Some(neg(binary(*a, Add, b)))
        }),
    ),
    rare(
        "or-binds-like-and",
        "`a or b and c` is compiled as `(a or b) and c`.",
        Mistake::Cond(|cond| {
            let CondKind::Or(a, rest) = cond.kind.clone() else { return None };
            let CondKind::And(b, c) = rest.kind else { return None };
            Some(and(or(*a, *b), *c))
        }),
    ),
    rare(
        "else-joins-outer-if",
        "An `else` is attached to the outer of two open `if`s.",
        Mistake::Stmt(|stmt| {
            let StmtKind::If { test: outer, then, otherwise: None } = stmt.kind.clone() else {
                return None;
            };
            let StmtKind::If { test, then, otherwise } = then.kind else { return None };
            Some(branch(
                *outer,
                branch(*test, *then, None),
                Some(otherwise.map_or_else(skip, |it| *it)),
            ))
        }),
    ),
    common(
        "lt-as-le",
        "`<` uses the jump for `<=`.",
        Mistake::Cond(|c| sides(c, Lt).map(|(a, b)| compare(a, Le, b))),
    ),
    rare(
        "not-le-as-ge",
        "`not (a <= b)` is simplified to `a >= b`.",
        Mistake::Cond(|c| sides(negated(c)?, Le).map(|(a, b)| compare(a, Ge, b))),
    ),
    common(
        "de-morgan-keeps-and",
        "`not (a and b)` is pushed inward as `not a and not b`.",
        Mistake::Cond(|c| {
            let CondKind::And(a, b) = negated(c)?.kind.clone() else { return None };
            Some(and(not(*a), not(*b)))
        }),
    ),
    rare(
        "and-is-eager",
        "`and` evaluates its right side even when the left is false.",
        Mistake::Cond(|c| {
            let CondKind::And(a, b) = c.kind.clone() else { return None };
            Some(and(or((*b).clone(), always()), and(*a, *b)))
        }),
    ),
    rare(
        "or-tests-right-first",
        "The sides of `or` are exchanged, so the left no longer guards the right.",
        Mistake::Cond(|c| {
            let CondKind::Or(a, b) = c.kind.clone() else { return None };
            Some(or(*b, *a))
        }),
    ),
];

fn swapped(expr: &Expr, operator: Operator) -> Option<Expr> {
    operands(expr, operator).map(|(left, right)| binary(right, operator, left))
}

/// `a first (b second c)` for `(a first b) second c`.
fn regrouped(expr: &Expr, first: Operator, second: Operator) -> Option<Expr> {
    let (inner, c) = operands(expr, second)?;
    operands(&inner, first).map(|(a, b)| binary(a, first, binary(b, second, c)))
}

pub fn sides(cond: &Cond, wanted: whilst_domain::Relation) -> Option<(Expr, Expr)> {
    match cond.kind.clone() {
        CondKind::Compare(relation, left, right) if relation == wanted => Some((*left, *right)),
        _ => None,
    }
}

fn negated(cond: &Cond) -> Option<&Cond> {
    if let CondKind::Not(inner) = &cond.kind { Some(inner) } else { None }
}

fn always() -> Cond {
    compare(num(0), Eq, num(0))
}
