//! Trees to text, in the plain spelling.
//!
//! What is printed reads back as the same tree, with or without `--greedy`. The one tree with no
//! spelling is an expression program whose result is a lone variable named `abort`: that text is
//! a statement.

mod line;
mod page;
mod term;

pub use page::format_program;

use crate::ast::{Cond, Contract, Expr, Stmt, StmtKind};

/// Whether a statement needs no brackets, wherever it stands.
pub(crate) fn is_closed(stmt: &Stmt) -> bool {
    stmt.is_simple() || matches!(stmt.kind, StmtKind::Block(_))
}

/// Whether the left side of an `or` or a `par` may go without brackets.
fn groups_left(whole: &Stmt, left: &Stmt) -> bool {
    is_closed(left) || std::mem::discriminant(&whole.kind) == std::mem::discriminant(&left.kind)
}

/// What stands after `while`, each clause with a space after it.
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
