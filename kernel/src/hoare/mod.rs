//! The obligations of a proof outline. Hoare's rules are in `rules`.
//!
//! The rules run forwards. What is known at a place is each of the nearest assertions before it, with
//! what the statements since have done. An obligation is that one of those gives the next assertion.

mod derivation;
mod effects;
mod operands;
mod rules;

pub use effects::Effects;

use crate::logic::Formula;
use crate::scope::Scope;
use derivation::Derivation;
use whilst_domain::{Diagnostic, Scope as Rule, Span};
use whilst_frontend::ast::{Body, Cond, Program, StmtKind};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// From outside a loop to its invariant.
    Entry,
    /// From inside its body to its invariant.
    Preservation,
    /// From a loop that has ended to an assertion that is no invariant.
    Exit,
    /// Between any other two assertions, or to an `assert`.
    Consequence,
    /// To a division, an index, a size or a `throw` that nothing catches.
    Safety,
    Variant,
    /// To a call, or to a procedure's end.
    Contract,
}

/// That `goal` holds wherever `premise` does. Their variables are the values at `from`.
#[derive(Clone, Copy, Debug)]
pub struct Obligation {
    pub kind: Kind,
    pub from: Span,
    pub to: Span,
    pub premise: Formula,
    pub goal: Formula,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["entry", "preservation", "exit", "consequence", "safety", "variant", "contract"]
            [self as usize]
    }
}

/// Fails if the rules need an annotation that is missing.
pub fn obligations(
    program: &Program,
    rule: Rule,
    is_total: bool,
) -> Result<Vec<Obligation>, Diagnostic> {
    let mut derivation = Derivation::new(precondition(program), rule, is_total);
    match &program.body {
        Body::Stmt(stmt) => {
            derivation.meet_all(stmt, &Scope::new(rule, false));
            derivation.statement(stmt)?
        }
        Body::Expr(expr) => _ = derivation.evaluate(|it| it.term(expr)),
        Body::Cond(cond) => _ = derivation.evaluate(|it| it.formula(cond)),
    }
    while let Some((procedure, scope)) = derivation.unproved.pop() {
        derivation.procedure(procedure, scope)?;
    }
    Ok(derivation.obligations)
}

/// The assertion that opens the program. One inside a side of `or` or `par` does not.
pub fn precondition(program: &Program) -> Option<&Cond> {
    let Body::Stmt(whole) = &program.body else { return None };
    let mut first = whole;
    loop {
        first = match &first.kind {
            StmtKind::Asserted { before, .. } if !before.is_empty() => return before.first(),
            StmtKind::Seq(items) => items.first()?,
            StmtKind::Asserted { body, .. } => body,
            _ => return None,
        };
    }
}
