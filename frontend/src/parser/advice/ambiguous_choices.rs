//! The two forms that are refused as ambiguous, each shown with both of its bracketings.

use super::syntax_errors::{Error, error};
use crate::ast::{Stmt, StmtKind};
use crate::printer::is_closed;
use crate::quote::excerpt;
use crate::token::Junction;
use whilst_domain::Span;

pub(in crate::parser) fn mixed_junctions(place: Span, left: &Stmt, right: &Stmt) -> Error {
    let (first, second, a, b) = match &left.kind {
        StmtKind::Or(a, b) => ("or", "par", a, b),
        StmtKind::Par(a, b) => ("par", "or", a, b),
        _ => unreachable!("a second junction follows a first"),
    };
    let [a, b, c] = [&**a, b, right].map(operand);
    let help =
        format!("write `({a} {first} {b}) {second} {c}` or `{a} {first} ({b} {second} {c})`");
    error(place, "`or` mixed with `par` is ambiguous", help)
}

pub(in crate::parser) fn open_before_junction(
    place: Span,
    left: &Stmt,
    junction: Junction,
    right: Option<Stmt>,
) -> Error {
    let word = if junction == Junction::Or { "or" } else { "par" };
    let b = right.as_ref().map_or("…".into(), operand);
    let both = |head: String, last: &Stmt| {
        let a = operand(last);
        format!("write `({head} {a}) {word} {b}` or `{head} ({a} {word} {b})`")
    };
    let (keyword, help) = match &left.kind {
        StmtKind::While { test, body, .. } => {
            ("while", both(format!("while {} do", excerpt(test)), body))
        }
        StmtKind::If { test, then, otherwise: None } => {
            ("if", both(format!("if {} then", excerpt(test)), then))
        }
        StmtKind::If { test, then, otherwise: Some(last) } => {
            ("if", both(format!("if {} then {} else", excerpt(test), operand(then)), last))
        }
        StmtKind::Try { body, handler, .. } => {
            ("try", both(format!("try {} catch", excerpt(body)), handler))
        }
        // A `for` has already become the statements that it stands for.
        _ => ("for", format!("put brackets round the loop, or round its body and `{word} {b}`")),
    };
    error(place, format!("`{keyword}` directly before `{word}` is ambiguous"), help)
}

/// A statement as it may be written beside `or` or `par`.
fn operand(stmt: &Stmt) -> String {
    if is_closed(stmt) { excerpt(stmt) } else { format!("({})", excerpt(stmt)) }
}
