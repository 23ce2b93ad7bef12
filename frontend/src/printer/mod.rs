//! Trees to text, in the plain spelling.
//!
//! What is printed reads back as the same tree, with or without `--greedy`. The one tree with no
//! spelling is an expression program whose result is a lone variable named `abort` or `throw`: that text is
//! a statement.

mod as_written;
mod line;
mod page;
mod term;

pub use as_written::format_as_written;
pub use page::{format_outline, format_program};

use crate::ast::{Cond, Contract, Expr, ProcDecl, Stmt, StmtKind};

/// Whether a statement needs no brackets, wherever it stands.
pub(crate) fn is_closed(stmt: &Stmt) -> bool {
    match stmt.kind {
        // An `or` after one of these would go on with its condition.
        StmtKind::Assume(_) | StmtKind::Assert(_) => false,
        _ => stmt.is_simple() || is_bracketed(stmt),
    }
}

/// Whether it stands between `begin` and `end`.
fn is_bracketed(stmt: &Stmt) -> bool {
    matches!(
        stmt.kind,
        StmtKind::Block(_) | StmtKind::JumpTarget(..) | StmtKind::Try { name: Some(_), .. }
    )
}

/// Whether its text starts with an assertion, which after `repeat` would be an invariant.
fn opens_with_assertion(stmt: &Stmt) -> bool {
    match &stmt.kind {
        StmtKind::Seq(items) => items.first().is_some_and(opens_with_assertion),
        kind => matches!(kind, StmtKind::Asserted { .. }),
    }
}

fn heading(ProcDecl { name, parameters, ranks, .. }: &ProcDecl) -> String {
    let spelled =
        parameters.iter().zip(ranks).map(|(name, &rank)| format!("{name}{}", "[]".repeat(rank)));
    match Vec::from_iter(spelled).join(", ") {
        list if list.is_empty() => format!("proc {name}"),
        list => format!("proc {name}({list})"),
    }
}

/// Whether the left side of an `or` or a `par` may go without brackets.
fn groups_left(whole: &Stmt, left: &Stmt) -> bool {
    is_closed(left) || std::mem::discriminant(&whole.kind) == std::mem::discriminant(&left.kind)
}

/// What stands after a loop's keyword, each clause with a space after it.
fn loop_clauses(invariants: &[Cond], variant: &[Expr]) -> String {
    let invariants: String = invariants.iter().map(|it| format!("{{{it}}} ")).collect();
    invariants + &variant_clause(variant).map_or(String::new(), |clause| clause + " ")
}

fn contract_clauses(Contract { requires, ensures, variant }: &Contract) -> Vec<String> {
    let requires = requires.iter().map(|it| format!("{{requires {it}}}"));
    let ensures = ensures.iter().map(|it| format!("{{ensures {it}}}"));
    requires.chain(ensures).chain(variant_clause(variant)).collect()
}

fn variant_clause(variant: &[Expr]) -> Option<String> {
    let parts: Vec<String> = variant.iter().map(Expr::to_string).collect();
    (!parts.is_empty()).then(|| format!("{{decreases {}}}", parts.join(", ")))
}
