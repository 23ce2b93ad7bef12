//! Trees to text, in the plain spelling.
//!
//! What is printed reads back as the same tree, with or without `--greedy`. The one tree with no
//! spelling is an expression program whose result is a lone variable named `abort`: that text is
//! a statement.

mod line;
mod page;
mod term;

pub use page::format_program;

use crate::ast::{Stmt, StmtKind};

/// Whether a statement needs no brackets, wherever it stands.
pub(crate) fn is_closed(stmt: &Stmt) -> bool {
    stmt.is_simple() || matches!(stmt.kind, StmtKind::Block(_))
}

/// Whether the left side of an `or` or a `par` may go without brackets.
fn groups_left(whole: &Stmt, left: &Stmt) -> bool {
    is_closed(left) || std::mem::discriminant(&whole.kind) == std::mem::discriminant(&left.kind)
}
