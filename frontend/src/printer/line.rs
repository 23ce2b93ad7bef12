//! A statement on one line.

use super::term::{Bracketed, looks_like};
use super::{
    contract_clauses, groups_left, heading, is_bracketed, is_closed, loop_clauses,
    opens_with_assertion,
};
use crate::ast::{Block, Body, Cond, Stmt, StmtKind};
use crate::token::Word;
use std::fmt::{Display, Formatter, Result};

impl Display for Stmt {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match &self.kind {
            StmtKind::Assign(name, value) => {
                let reads = looks_like(value, &[Word::Input, Word::Read]);
                write!(out, "{name} := {}", Bracketed(value, reads))
            }
            StmtKind::Meta(name) => out.write_str(name),
            StmtKind::Skip => out.write_str("skip"),
            StmtKind::Abort => out.write_str("abort"),
            StmtKind::Print(value) => write!(out, "print {value}"),
            StmtKind::Read(name) => write!(out, "read {name}"),
            StmtKind::Call(call) if call.arguments.is_empty() => {
                write!(out, "call {}", call.callee.kind)
            }
            StmtKind::Call(call) => write!(out, "call {call}"),
            StmtKind::Store(name, index, value) => write!(out, "{name}[{index}] := {value}"),
            StmtKind::Havoc(name) => write!(out, "havoc {name}"),
            StmtKind::Assume(test) => write!(out, "assume {}", claim(test)),
            StmtKind::Assert(test) => write!(out, "assert {}", claim(test)),
            StmtKind::Return(value) => write!(out, "return {value}"),
            StmtKind::Raise(None) => out.write_str("throw"),
            StmtKind::Raise(Some(name)) => write!(out, "raise {name}"),
            StmtKind::Repeat { invariants, variant, body, test } => {
                let body = Bracketed(body, opens_with_assertion(body));
                write!(out, "repeat {}{body} until {test}", loop_clauses(invariants, variant))
            }
            StmtKind::Try { body: tried, name: None, handler } => {
                write!(out, "try {tried} catch {}", body(handler))
            }
            StmtKind::Try { body, name: Some(name), handler } => {
                write!(out, "begin {body} handle {name}: {handler} end")
            }
            StmtKind::Seq(items) => {
                let Some((last, others)) = items.split_last() else { return Ok(()) };
                for item in others {
                    write!(out, "{}; ", Bracketed(item, is_sequence(item) || runs_on(item)))?;
                }
                Bracketed(last, is_sequence(last)).fmt(out)
            }
            StmtKind::Or(left, right) | StmtKind::Par(left, right) => {
                let word = if matches!(self.kind, StmtKind::Or(..)) { "or" } else { "par" };
                let left = Bracketed(left, !groups_left(self, left));
                write!(out, "{left} {word} {}", Bracketed(right, !is_closed(right)))
            }
            StmtKind::If { test, then, otherwise: None } => {
                write!(out, "if {test} then {}", body(then))
            }
            StmtKind::If { test, then, otherwise: Some(otherwise) } => {
                let then = Bracketed(then, is_compound(then) || ends_in_open_if(then));
                write!(out, "if {test} then {then} else {}", body(otherwise))
            }
            StmtKind::While { invariants, variant, test, body: inner } => {
                write!(out, "while {}{test} do {}", loop_clauses(invariants, variant), body(inner))
            }
            StmtKind::Block(inner) => block(inner, out),
            StmtKind::Asserted { before, body, after } => {
                before.iter().try_for_each(|assertion| write!(out, "{{{assertion}}} "))?;
                Bracketed(body, is_compound(body) || !after.is_empty() && runs_on(body))
                    .fmt(out)?;
                after.iter().try_for_each(|assertion| write!(out, " {{{assertion}}}"))
            }
        }
    }
}

fn block(block: &Block, out: &mut Formatter<'_>) -> Result {
    out.write_str("begin ")?;
    for var in &block.vars {
        write!(out, "var {} := {}; ", var.kind.name, var.kind.value)?;
    }
    for proc in &block.procs {
        let body = &proc.kind.body;
        write!(out, "{} ", heading(&proc.kind))?;
        for clause in contract_clauses(&proc.kind.contract) {
            write!(out, "{clause} ")?;
        }
        write!(out, "is {}; ", Bracketed(body, is_sequence(body)))?;
    }
    write!(out, "{} end", block.body)
}

fn body(stmt: &Stmt) -> Bracketed<&Stmt> {
    Bracketed(stmt, is_compound(stmt))
}

fn is_sequence(stmt: &Stmt) -> bool {
    matches!(stmt.kind, StmtKind::Seq(_))
}

/// Whether a statement needs brackets to be a body.
pub(super) fn is_compound(stmt: &Stmt) -> bool {
    use StmtKind::{Asserted, Or, Par, Seq};
    matches!(stmt.kind, Seq(_) | Or(..) | Par(..) | Asserted { .. })
}

/// Whether an `else` after this statement would join an `if` inside it.
fn ends_in_open_if(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::If { otherwise: None, .. } => true,
        StmtKind::If { otherwise: Some(last), .. }
        | StmtKind::While { body: last, .. }
        | StmtKind::Try { name: None, handler: last, .. } => ends_in_open_if(last),
        _ => false,
    }
}

/// Whether, under `--greedy`, this statement would take in what follows it.
pub(super) fn runs_on(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::If { otherwise: Some(last), .. }
        | StmtKind::While { body: last, .. }
        | StmtKind::Try { name: None, handler: last, .. } => {
            !is_compound(last) && !is_bracketed(last)
        }
        StmtKind::If { then, .. } => !is_compound(then) && runs_on(then),
        StmtKind::Asserted { body, after, .. } => {
            after.is_empty() && !is_compound(body) && runs_on(body)
        }
        _ => false,
    }
}

impl Display for Body {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        match self {
            Self::Stmt(stmt) => stmt.fmt(out),
            Self::Expr(expr) => expr.fmt(out),
            Self::Cond(cond) => cond.fmt(out),
        }
    }
}

/// Without brackets, `assert -x < 0` would subtract from a variable `assert`.
fn claim(test: &Cond) -> String {
    let text = test.to_string();
    if text.starts_with('-') { format!("({text})") } else { text }
}
