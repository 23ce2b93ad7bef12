//! The rules that a grammar cannot state: a name is an array everywhere or nowhere, and `return` ends a
//! procedure.

use crate::Part;
use crate::ast::{Program, Stmt, StmtKind};
use crate::limits::MAX_REPORTS;
use crate::quote::excerpt;
use whilst_domain::{Diagnostic, Name, Span};

/// In source order.
pub(crate) fn errors(program: &Program) -> Vec<Diagnostic> {
    let mut errors = arrays_as_integers(program);
    if let Some(whole) = program.statements().next() {
        stray_returns(whole, Some("outside a procedure"), &mut errors);
    }
    errors.sort_by_key(|error| error.span);
    errors.truncate(MAX_REPORTS);
    errors
}

fn arrays_as_integers(program: &Program) -> Vec<Diagnostic> {
    let arrays = program.arrays();
    let mut integers: Vec<(&Name, Span)> = Vec::new();
    for part in program.parts().take_while(|_| !arrays.is_empty()) {
        if let Some((name, false)) = part.variable() {
            integers.push((name, part.span()));
        } else if let Part::Stmt(Stmt { kind: StmtKind::Block(block), .. }) = part {
            let vars = block.vars.iter().filter(|var| !var.kind.value.kind.makes_array());
            integers.extend(vars.map(|var| (&var.kind.name, var.span)));
            for proc in &block.procs {
                integers.extend(proc.kind.parameters.iter().map(|name| (name, proc.span)));
            }
        }
    }
    let error = |(name, span): (&Name, Span)| {
        let name = excerpt(name);
        Diagnostic::at(span, format!("`{name}` is an array, but is used here as an integer")).help(format!(
            "write `{name}[i]` or `length({name})`. Arrays are not copied, compared or passed, and `[a, b]` is not a choice"
        ))
    };
    integers
        .into_iter()
        .filter(|(name, _)| arrays.contains(*name))
        .take(MAX_REPORTS)
        .map(error)
        .collect()
}

/// `obstacle` says why a `return` cannot stand here, if it cannot.
fn stray_returns(stmt: &Stmt, obstacle: Option<&str>, errors: &mut Vec<Diagnostic>) {
    let inside = match (&stmt.kind, obstacle) {
        (StmtKind::Return(_), Some(obstacle)) if errors.len() < 2 * MAX_REPORTS => {
            let error = Diagnostic::at(stmt.span, format!("`return` cannot stand {obstacle}"));
            return errors.push(error.help("leave the result in a variable, or `print` it"));
        }
        (StmtKind::Block(block), _) => {
            block.procs.iter().for_each(|proc| stray_returns(&proc.kind.body, None, errors));
            return stray_returns(&block.body, obstacle, errors);
        }
        (StmtKind::Par(..), None) => Some("in a branch of `par`"),
        _ => obstacle,
    };
    stmt.children().into_iter().for_each(|child| stray_returns(child, inside, errors));
}
