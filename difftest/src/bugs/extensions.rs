//! Mistakes in `repeat`, handlers, functions and arrays.

use super::patch::{operands, splice};
use super::{Bug, Mistake, rare};
use crate::tree::{binary, not, repeat, seq, skip};
use whilst_domain::Operator;
use whilst_frontend::ast::{Expr, ExprKind, StmtKind};
use whilst_vm::bytecode::Instr;

pub const BUGS: &[Bug] = &[
    rare(
        "repeat-tests-first",
        "`repeat` is compiled as a `while`, so its body may not run at all.",
        Mistake::Stmt(|stmt| {
            let StmtKind::Repeat { body, test, .. } = stmt.kind.clone() else { return None };
            Some(repeat(not(*test), *body))
        }),
    ),
    rare(
        "try-falls-into-handler",
        "The jump over a handler is missing, so it runs when nothing was raised.",
        Mistake::Code(|module| {
            splice(module, |code, at| (at > 0 && code[at - 1] == Instr::EndTry).then(Vec::new))
        }),
    ),
    rare(
        "handler-ignores-name",
        "`handle e` catches whatever is raised.",
        Mistake::Stmt(|stmt| {
            let StmtKind::Try { body, handler, .. } = stmt.kind.clone() else { return None };
            Some(StmtKind::Try { body, name: None, handler }.into())
        }),
    ),
    rare(
        "handler-stays-installed",
        "A handler also covers the statement after its `try`.",
        Mistake::Stmt(|stmt| {
            let StmtKind::Seq(mut items) = stmt.kind.clone() else { return None };
            let at =
                items.windows(2).position(|pair| matches!(pair[0].kind, StmtKind::Try { .. }))?;
            let next = items.remove(at + 1);
            let StmtKind::Try { body, .. } = &mut items[at].kind else { return None };
            **body = seq([(**body).clone(), next]);
            Some(seq(items))
        }),
    ),
    rare(
        "assert-is-skip",
        "`assert` is compiled to nothing.",
        Mistake::Stmt(|stmt| matches!(stmt.kind, StmtKind::Assert(_)).then(skip)),
    ),
    rare(
        "arguments-reversed",
        "A function takes its arguments off the stack in the order that they were pushed.",
        Mistake::Expr(|expr| {
            let ExprKind::Call(mut call) = expr.kind.clone() else { return None };
            if call.arguments.iter().any(|argument| argument.kind.makes_array()) {
                return None;
            }
            call.arguments.reverse();
            Some(ExprKind::Call(call).into())
        }),
    ),
    rare(
        "variable-read-after-call",
        "In `x + f()`, the variable is not read until the call has been made.",
        Mistake::Expr(|expr| {
            let (left, right) = operands(expr, Operator::Add)?;
            let is_late =
                matches!((&left.kind, &right.kind), (ExprKind::Var(_), ExprKind::Call(_)));
            is_late.then(|| binary(right, Operator::Add, left))
        }),
    ),
    rare(
        "index-wraps-round",
        "An index is taken modulo the length, instead of being checked.",
        Mistake::Expr(|expr| {
            let ExprKind::Index(name, index) = expr.kind.clone() else { return None };
            let [_] = index.items() else { return None };
            let length = Expr::from(ExprKind::Length(name.clone()));
            Some(ExprKind::Index(name, binary(*index, Operator::Mod, length).into()).into())
        }),
    ),
    rare(
        "local-array-is-shared",
        "A block's array overwrites the one that it hides.",
        Mistake::Code(|module| {
            let arrays = Vec::from_iter(module.variables.iter().map(|var| var.kind.is_array()));
            splice(module, |code, at| match code[at] {
                Instr::EnterArray(slot) => Some(vec![Instr::NewArray(slot)]),
                Instr::EnterList(slot, count) => Some(vec![Instr::NewList(slot, count)]),
                Instr::Leave(slot) => arrays[slot.index()].then(Vec::new),
                _ => None,
            })
        }),
    ),
];
