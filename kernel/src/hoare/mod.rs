//! The obligations of a proof outline. Hoare's rules are in `rules`.
//!
//! The rules run forwards. What is known at a place is each of the nearest assertions before it, with
//! what the statements since have done. An obligation is that one of those gives the next assertion.

mod aliases;
mod calls;
mod derivation;
mod effects;
mod obligation;
mod operands;
mod rules;
mod variants;

pub use effects::Effects;
pub use obligation::{Kind, Obligation};

use derivation::Derivation;
use whilst_domain::{Diagnostic, Scope as Rule};
use whilst_frontend::ast::{Body, Cond, Program, StmtKind};

/// Fails if the rules need an annotation that is missing.
pub fn obligations(
    program: &Program,
    rule: Rule,
    is_total: bool,
) -> Result<Vec<Obligation>, Diagnostic> {
    aliases::check_parameters(program, rule)?;
    let mut derivation = Derivation::new(program, precondition(program), rule, is_total);
    match &program.body {
        Body::Stmt(stmt) => {
            derivation.meet_all(stmt, &derivation.scope.clone());
            derivation.statement(stmt)?
        }
        Body::Expr(expr) => _ = derivation.evaluate(|meaning| meaning.term(expr)),
        Body::Cond(cond) => _ = derivation.evaluate(|meaning| meaning.formula(cond)),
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
