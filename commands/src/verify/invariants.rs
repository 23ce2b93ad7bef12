//! Warns of an assertion that was probably meant as a loop's invariant.

use std::collections::BTreeSet;
use whilst_domain::{Diagnostic, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Program, Stmt, StmtKind};

/// One course writes a loop's invariant first in its body.
pub fn likely_invariants(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let with_invariant = after_assertions(program);
    program.statements().filter_map(move |stmt| {
        let StmtKind::While { invariants, test, body, .. } = &stmt.kind else { return None };
        let first = if let StmtKind::Seq(items) = &body.kind { items.first()? } else { &**body };
        let StmtKind::Asserted { before, .. } = &first.kind else { return None };
        let assertion = before.first().filter(|_| invariants.is_empty())?;
        // One that repeats the test would not hold when the loop ends.
        let has_test = Part::Cond(assertion).all().any(|part| matches!(part, Part::Cond(cond) if cond == &**test));
        (!has_test && !with_invariant.contains(&stmt.span)).then_some(())?;
        let warning = "this assertion is read as holding at the start of each round, and not as the loop's invariant";
        Some(Diagnostic::at(assertion.span, warning).help(format!("for an invariant, write `while {{{assertion}}} ...`")))
    })
}

/// Where the statements stand that come directly after an assertion. For a loop, that is its invariant.
fn after_assertions(program: &Program) -> BTreeSet<Span> {
    /// Says whether the statement ends in an assertion.
    fn walk(stmt: &Stmt, follows: bool, found: &mut BTreeSet<Span>) -> bool {
        match &stmt.kind {
            StmtKind::Seq(items) => {
                items.iter().fold(follows, |follows, item| walk(item, follows, found))
            }
            StmtKind::Asserted { before, body, after } => {
                walk(body, follows || !before.is_empty(), found) || !after.is_empty()
            }
            _ => {
                found.extend(follows.then_some(stmt.span));
                stmt.children().into_iter().for_each(|child| _ = walk(child, false, found));
                false
            }
        }
    }
    let mut found = BTreeSet::new();
    if let Some(whole) = program.statements().next() {
        walk(whole, false, &mut found);
    }
    found
}
