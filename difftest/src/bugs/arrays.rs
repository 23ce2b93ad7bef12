//! Mistakes in array parameters, copies, swaps and grids.

use super::{Bug, Mistake, rare};
use crate::tree::{assign, binary, num, seq, tuple, with_local};
use whilst_domain::Name;
use whilst_domain::Operator::{Add, Div, Mod, Mul};
use whilst_frontend::Part;
use whilst_frontend::ast::{Expr, ExprKind, Stmt, StmtKind};

/// A block whose procedures work on copies of the chosen array parameters.
fn copying(stmt: &Stmt, is_chosen: fn(&Name, &Stmt) -> bool) -> Option<Stmt> {
    let StmtKind::Block(mut block) = stmt.kind.clone() else { return None };
    for proc in block.procs.iter_mut().map(|proc| &mut proc.kind) {
        for (name, _) in proc.parameters.iter().zip(&proc.ranks).filter(|(_, rank)| **rank > 0) {
            if is_chosen(name, &proc.body) {
                let copy = ExprKind::Array(name.clone()).into();
                proc.body = with_local(name, copy, proc.body.clone());
            }
        }
    }
    Some(StmtKind::Block(block).into())
}

pub const BUGS: &[Bug] = &[
    rare(
        "array-passed-by-value",
        "A procedure gets a copy of the array that it is passed.",
        Mistake::Stmt(|stmt| copying(stmt, |_, _| true)),
    ),
    rare(
        "parameters-never-alias",
        "An array parameter that a procedure only reads is cached, although another name may change it.",
        Mistake::Stmt(|stmt| {
            copying(stmt, |name, body| {
                let is_written =
                    body.statements().flat_map(Stmt::targets).any(|target| target == name);
                !is_written && Part::Stmt(body).all().all(|part| part.call().is_none())
            })
        }),
    ),
    rare(
        "assigned-parameter-is-local",
        "An array parameter that is assigned becomes a local, so the caller does not see the new array.",
        Mistake::Stmt(|stmt| {
            copying(stmt, |name, body| {
                body.statements()
                    .any(|stmt| matches!(&stmt.kind, StmtKind::Assign(target, _) if target == name))
            })
        }),
    ),
    rare(
        "copy-is-a-swap",
        "`u := t` exchanges the two pointers, as if `t` were never used again.",
        Mistake::Stmt(|stmt| {
            let StmtKind::Assign(name, value @ Expr { kind: ExprKind::Array(_), .. }) = &stmt.kind
            else {
                return None;
            };
            Some(
                StmtKind::Swap([ExprKind::Array(name.clone()).into(), value.clone()].into()).into(),
            )
        }),
    ),
    rare(
        "swap-in-sequence",
        "`u, t := t, u` is compiled as `u := t; t := u`.",
        Mistake::Stmt(|stmt| {
            let (StmtKind::Swap(both), mut names) = (&stmt.kind, stmt.targets()) else {
                return None;
            };
            Some(seq([
                assign(names.next()?, both[1].clone()),
                assign(names.next()?, both[0].clone()),
            ]))
        }),
    ),
    rare(
        "grid-checks-only-offset",
        "Only an element's offset is checked, so a column that is too large reaches into the next row.",
        Mistake::Expr(|expr| {
            let ExprKind::Index(grid, index) = &expr.kind else { return None };
            let [row, column] = index.items() else { return None };
            let width = || Expr::from(ExprKind::RowLength(grid.clone(), num(0).into()));
            let offset = binary(binary(row.clone(), Mul, width()), Add, column.clone());
            let index = vec![binary(offset.clone(), Div, width()), binary(offset, Mod, width())];
            let is_plain = Part::Expr(expr).all().all(|part| part.call().is_none());
            is_plain.then(|| ExprKind::Index(grid.clone(), tuple(index).into()).into())
        }),
    ),
    rare(
        "grid-sizes-reversed",
        "`array(r, c)` pops its sizes in the wrong order.",
        Mistake::Expr(|expr| {
            let ExprKind::Zeros(sizes) = &expr.kind else { return None };
            let reversed = sizes.items().iter().rev().cloned().collect();
            Some(ExprKind::Zeros(tuple(reversed).into()).into())
        }),
    ),
];
