//! What a law may assume of its metavariables.

use super::{Sort, metavariable, misuse};
use crate::ast::{Body, ExprKind, StmtKind};
use crate::{Part, Reading, is_name, parse};
use std::fmt;
use whilst_domain::{Diagnostic, Name, Span};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Given {
    /// The variable does not occur in the metavariable.
    NotIn(Name, Name),
    /// The statement never changes the value of the condition or expression.
    Keeps(Name, Body),
    /// The metavariable is equivalent to the term.
    Is(Name, Body),
    /// The metavariable also stands for terms that throw or divide by zero.
    MayRaise(Name),
}

const FORMS: &str = "write `x notin a`, `S keeps b`, `b1 ~ true` or `S may raise`";

impl Given {
    pub fn metavariable(&self) -> &Name {
        let (Self::NotIn(_, name)
        | Self::Keeps(name, _)
        | Self::Is(name, _)
        | Self::MayRaise(name)) = self;
        name
    }

    pub fn term(&self) -> Option<&Body> {
        if let Self::Keeps(_, term) | Self::Is(_, term) = self { Some(term) } else { None }
    }
}

impl fmt::Display for Given {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotIn(variable, name) => write!(out, "{variable} does not occur in {name}"),
            Self::Keeps(name, term) => write!(out, "{name} keeps {term}"),
            Self::Is(name, term) => write!(out, "{name} is equivalent to {term}"),
            Self::MayRaise(name) => write!(out, "{name} may raise"),
        }
    }
}

/// `x, y notin a1, a2` is four of them.
pub fn parse_given(text: &str) -> Result<Vec<Given>, Diagnostic> {
    let split = |signs: &[&str]| {
        let (at, sign) = signs.iter().filter_map(|sign| Some((text.find(sign)?, sign))).min()?;
        Some((&text[..at], &text[at + sign.len()..]))
    };
    if let Some((variables, parts)) = split(&[" notin ", " not in ", "∉"]) {
        let mut givens = Vec::new();
        for part in parts.split(',').map(str::trim) {
            let inner = part.strip_prefix("FV(").and_then(|it| it.strip_suffix(')'));
            let (_, name) = subject(text, inner.unwrap_or(part))?;
            for variable in variables.split(',').map(str::trim) {
                if metavariable(variable).is_some() {
                    return Err(misuse(variable, place(text, variable), "cannot be a variable"));
                } else if !is_name(variable) {
                    return Err(
                        Diagnostic::at(place(text, variable), "expected a variable").help(FORMS)
                    );
                }
                givens.push(Given::NotIn(variable.into(), name.clone()));
            }
        }
        Ok(givens)
    } else if let Some((left, right)) = split(&[" keeps "]) {
        let ((sort, name), kept) = (subject(text, left)?, term(text, right)?);
        if sort != Sort::Statement {
            return Err(misuse(&name, place(text, left), "changes nothing"));
        } else if kept.sort() == Sort::Statement {
            return Err(
                Diagnostic::at(place(text, right), "a statement has no value to keep").help(FORMS)
            );
        }
        Ok(vec![Given::Keeps(name, kept)])
    } else if let Some((left, right)) = split(&["~", "∼", "≡"]) {
        let ((sort, name), meant) = (subject(text, left)?, term(text, right)?);
        if sort != meant.sort() {
            return Err(misuse(
                &name,
                place(text, right),
                &format!("this is {}", meant.sort().noun()),
            ));
        }
        Ok(vec![Given::Is(name, meant)])
    } else if let Some(parts) = text.trim_end().strip_suffix(" may raise") {
        parts.split(',').map(|part| Ok(Given::MayRaise(subject(text, part)?.1))).collect()
    } else {
        Err(Diagnostic::at(place(text, text), "this is not something that a law can be given")
            .help(FORMS))
    }
}

/// Where a slice of the text lies in it, without its blanks.
fn place(text: &str, part: &str) -> Span {
    let start = part.trim().as_ptr().addr() - text.as_ptr().addr();
    Span::new(start..start + part.trim().len())
}

fn subject(text: &str, part: &str) -> Result<(Sort, Name), Diagnostic> {
    let error =
        || Diagnostic::at(place(text, part), "expected a metavariable, such as `S1`, `b` or `a`");
    metavariable(part.trim()).ok_or_else(|| error().help(FORMS))
}

/// The end of the text, which must be something that a metavariable could stand for.
fn term(text: &str, end: &str) -> Result<Body, Diagnostic> {
    let in_place = " ".repeat(text.len() - end.len()) + end;
    let parsed = parse(&in_place, Reading { is_law: true, ..Reading::default() });
    let body = parsed.map_err(|mut errors| errors.swap_remove(0))?.program.body;
    if let Some(part) = Part::of(&body).all().find(|&part| !is_core(part)) {
        let error = Diagnostic::at(part.span(), "no metavariable stands for this");
        return Err(error.help("keep to core While, with no division"));
    }
    Ok(body)
}

fn is_core(part: Part) -> bool {
    match part {
        Part::Stmt(stmt) => {
            use StmtKind::*;
            matches!(
                stmt.kind,
                Meta(_) | Skip | Assign(..) | Seq(_) | If { .. } | While { .. } | Repeat { .. }
            )
        }
        Part::Expr(expr) => match expr.kind {
            ExprKind::Binary(operator, ..) => !operator.may_raise(),
            ref kind => matches!(
                kind,
                ExprKind::Meta(_) | ExprKind::Num(_) | ExprKind::Var(_) | ExprKind::Neg(_)
            ),
        },
        Part::Cond(_) => true,
    }
}
