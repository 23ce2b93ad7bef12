//! The ways in which a procedure's array parameters may name the same arrays as each other, or as its other names.

use super::derivation::{Derived, with_local};
use super::effects::Effects;
use crate::logic::Var;
use crate::scope::{Procedure, Scope, array_parameters};
use whilst_domain::{Diagnostic, Name, Scope as Rule};
use whilst_frontend::ast::{Program, StmtKind};

const MOST_ENTRIES: usize = 500;

/// One way to start a procedure.
#[derive(Clone)]
pub struct Entry<'a> {
    pub scope: Scope<'a>,
    /// The array that each of its array parameters names.
    pub passed: Vec<Var>,
    /// Each parameter that names an array with another name too.
    pub aliases: Vec<[Name; 2]>,
}

/// Fails where the rules for array parameters would not be sound.
pub fn check_parameters(program: &Program, rule: Rule) -> Derived {
    for outer in program.procedures().filter(|&p| array_parameters(p).next().is_some()) {
        if rule != Rule::Static {
            return Err(Diagnostic::at(
                outer.span,
                "Hoare's rules cover array parameters only under static scope",
            ));
        }
        let mut inner = outer.kind.body.statements().flat_map(|stmt| match &stmt.kind {
            StmtKind::Block(block) => &block.procs[..],
            _ => &[],
        });
        if let Some(inner) = inner.find(|p| !p.kind.contract.is_empty()) {
            let why =
                "Hoare's rules do not cover a contract inside a procedure with array parameters";
            return Err(
                Diagnostic::at(inner.span, why).help("declare it outside, and pass it the arrays")
            );
        }
    }
    Ok(())
}

/// Each array parameter names an array of its own, that of an earlier one, or one that the procedure reaches by name.
pub fn entries<'a>(p: &'a Procedure, scope: Scope<'a>) -> Result<Vec<Entry<'a>>, Diagnostic> {
    let own = p.kind.parameters.iter().fold(scope, |scope, name| with_local(scope, name, p.span));
    let mut entries = vec![Entry { scope: own.clone(), passed: Vec::new(), aliases: Vec::new() }];
    let reached =
        array_parameters(p).next().map(|_| Effects::of_call(p, &own).arrays).unwrap_or_default();
    for (_, name) in array_parameters(p) {
        let mut longer = Vec::new();
        for entry in entries {
            let mut choices = vec![own.variable(name)];
            for &array in entry.passed.iter().chain(&reached) {
                let is_alike = array.name().is_some_and(|other| own.rank(&other) == own.rank(name));
                choices.extend((is_alike && !choices.contains(&array)).then_some(array));
            }
            for (number, array) in choices.into_iter().enumerate() {
                let entry = longer.push_mut(entry.clone());
                entry.passed.push(array);
                if number > 0 {
                    entry.scope = entry.scope.with_alias(name, array);
                    entry.aliases.extend(array.name().map(|other| [name.clone(), other]));
                }
            }
        }
        if longer.len() > MOST_ENTRIES {
            return Err(Diagnostic::at(
                p.span,
                "there are too many ways for this procedure's arrays to be the same",
            ));
        }
        entries = longer;
    }
    Ok(entries)
}
