//! A statement on one line.
//!
//! The alternate form, `{:#}`, is for a student's parser. It has no assertions, gives every `if` an `else`, and
//! brackets all that precedence, grouping or the reach of a body could put in doubt.

use super::term::{Bracketed, looks_like, pieces};
use super::{
    contract_clauses, groups_left, heading, is_bracketed, is_closed, loop_clauses,
    opens_with_assertion,
};
use crate::ast::{Block, Body, Cond, Stmt, StmtKind};
use crate::token::Word;
use std::fmt::{Display, Formatter, Result};

impl Display for Stmt {
    fn fmt(&self, out: &mut Formatter<'_>) -> Result {
        let in_full = out.alternate();
        let body = |stmt| Bracketed(stmt, in_full || is_compound(stmt));
        let clauses = |invariants, variant| {
            if in_full { String::new() } else { loop_clauses(invariants, variant) }
        };
        match &self.kind {
            StmtKind::Assign(name, value) => {
                let reads = looks_like(value, &[Word::Input, Word::Read]);
                pieces(out, &[name, &" := ", &Bracketed(value, reads)])
            }
            StmtKind::Meta(name) => out.write_str(name),
            StmtKind::Skip => out.write_str("skip"),
            StmtKind::Abort => out.write_str("abort"),
            StmtKind::Print(value) => pieces(out, &[&"print ", value]),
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
            StmtKind::Jump(jump) => out.write_str(jump.word()),
            StmtKind::JumpTarget(jump, body) => write!(out, "begin {body} on {} end", jump.word()),
            StmtKind::Swap(both) => write!(out, "{0}, {1} := {1}, {0}", both[0], both[1]),
            StmtKind::Raise(None) => out.write_str("throw"),
            StmtKind::Raise(Some(name)) => write!(out, "raise {name}"),
            StmtKind::Repeat { invariants, variant, body, test } => {
                let body = Bracketed(body, in_full || opens_with_assertion(body));
                pieces(out, &[&"repeat ", &clauses(invariants, variant), &body, &" until ", test])
            }
            StmtKind::Try { body: tried, name: None, handler } => {
                pieces(out, &[&"try ", &Bracketed(tried, in_full), &" catch ", &body(handler)])
            }
            StmtKind::Try { body, name: Some(name), handler } => {
                write!(out, "begin {body} handle {name}: {handler} end")
            }
            StmtKind::Seq(items) => {
                let Some((last, others)) = items.split_last() else { return Ok(()) };
                // A greedy parser would let a loop take in what follows, even after a bracketed body.
                let is_apart =
                    |item: &Stmt| if in_full { !item.is_simple() } else { is_sequence(item) };
                for item in others {
                    pieces(out, &[&Bracketed(item, is_apart(item) || runs_on(item)), &"; "])?;
                }
                Bracketed(last, is_apart(last)).fmt(out)
            }
            StmtKind::Or(left, right) | StmtKind::Par(left, right) => {
                let word = if matches!(self.kind, StmtKind::Or(..)) { " or " } else { " par " };
                let left = Bracketed(left, in_full || !groups_left(self, left));
                pieces(out, &[&left, &word, &Bracketed(right, in_full || !is_closed(right))])
            }
            StmtKind::If { test, then, otherwise: None } => {
                let otherwise = if in_full { " else (skip)" } else { "" };
                pieces(out, &[&"if ", test, &" then ", &body(then), &otherwise])
            }
            StmtKind::If { test, then, otherwise: Some(otherwise) } => {
                let then = Bracketed(then, in_full || is_compound(then) || ends_in_open_if(then));
                pieces(out, &[&"if ", test, &" then ", &then, &" else ", &body(otherwise)])
            }
            StmtKind::While { invariants, variant, test, body: inner } => pieces(
                out,
                &[&"while ", &clauses(invariants, variant), test, &" do ", &body(inner)],
            ),
            StmtKind::Block(inner) => block(inner, out),
            StmtKind::Asserted { body, .. } if in_full => body.fmt(out),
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
        pieces(out, &[&"var ", &var.kind.name, &" := ", &var.kind.value, &"; "])?;
    }
    for proc in &block.procs {
        let body = &proc.kind.body;
        write!(out, "{} ", heading(&proc.kind))?;
        if !out.alternate() {
            for clause in contract_clauses(&proc.kind.contract) {
                write!(out, "{clause} ")?;
            }
        }
        pieces(out, &[&"is ", &Bracketed(body, out.alternate() || is_sequence(body)), &"; "])?;
    }
    pieces(out, &[&block.body, &" end"])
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
