//! Laws: programs with metavariables, which stand for any statement, condition or expression.

mod compositional;
mod given;

pub use compositional::{Dependence, dependence};
pub use given::{Given, parse_given};

use crate::ast::{Body, Cond, CondKind, Expr, ExprKind, Stmt, StmtKind};
use crate::{Part, PartMut};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Diagnostic, Name, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sort {
    Statement,
    Condition,
    Expression,
}

/// What each metavariable stands for.
pub type Instance = BTreeMap<Name, Body>;

/// Where code needs a variable in a metavariable's place, it has this before its name.
pub const STAND_IN: &str = "#meta ";

/// The metavariable of `{?}`: a precondition that is to be found.
pub const WANTED: &str = "?";

impl Sort {
    pub fn noun(self) -> &'static str {
        ["a statement", "a condition", "an expression"][self as usize]
    }
}

/// A metavariable's sort, and the one name of all its spellings: `S₁′`, `S_1'` and `S1'` are one.
pub fn metavariable(spelling: &str) -> Option<(Sort, Name)> {
    let (letter, suffix) = spelling.split_at_checked(1)?;
    let sort = match letter {
        "S" | "c" => Sort::Statement,
        "b" => Sort::Condition,
        "a" | "e" => Sort::Expression,
        _ => return None,
    };
    let mut name = String::from(letter);
    for c in suffix.strip_prefix('_').filter(|rest| !rest.is_empty()).unwrap_or(suffix).chars() {
        name.push(match c {
            '0'..='9' | '\'' => c,
            '′' => '\'',
            '₀'..='₉' => char::from_digit(c as u32 - '₀' as u32, 10)?,
            _ => return None,
        });
    }
    Some((sort, name.into()))
}

pub fn misuse(name: &str, place: Span, fault: &str) -> Diagnostic {
    let noun = metavariable(name).map_or("a variable", |(sort, _)| sort.noun());
    Diagnostic::at(place, format!("in a law, `{name}` stands for {noun}, and {fault}")).help(
        "`S` and `c` are statements, `b` is a condition, and `a` and `e` are expressions; call a variable `x`, `y` or `z`",
    )
}

/// The first variable that has a metavariable's name.
pub(crate) fn misused_name(body: &Body) -> Option<Diagnostic> {
    let (name, place) = body.variables().find(|(name, _)| metavariable(name).is_some())?;
    Some(misuse(name, place, "cannot be a variable"))
}

impl<'a> Part<'a> {
    pub fn metavariable(self) -> Option<&'a Name> {
        match self {
            Self::Stmt(Stmt { kind: StmtKind::Meta(name), .. })
            | Self::Cond(Cond { kind: CondKind::Meta(name), .. })
            | Self::Expr(Expr { kind: ExprKind::Meta(name), .. }) => Some(name),
            _ => None,
        }
    }

    pub fn metavariables(self) -> BTreeSet<Name> {
        self.all().filter_map(Self::metavariable).cloned().collect()
    }
}

impl Body {
    pub fn sort(&self) -> Sort {
        match self {
            Self::Stmt(_) => Sort::Statement,
            Self::Cond(_) => Sort::Condition,
            Self::Expr(_) => Sort::Expression,
        }
    }

    /// Each use and each declaration of a variable.
    pub fn variables(&self) -> impl Iterator<Item = (&Name, Span)> {
        Part::of(self).all().flat_map(|part| {
            let mut found = Vec::from_iter(part.variable().map(|(name, _)| (name, part.span())));
            if let Part::Stmt(Stmt { kind: StmtKind::Block(block), .. }) = part {
                found.extend(block.vars.iter().map(|var| (&var.kind.name, var.span)));
                for proc in &block.procs {
                    found.extend(proc.kind.parameters.iter().map(|name| (name, proc.span)));
                }
            }
            found
        })
    }

    /// With each metavariable that the instance has replaced, once.
    pub fn instantiated(&self, instance: &Instance) -> Self {
        let mut body = self.clone();
        PartMut::of(&mut body).each(&mut |part| {
            let name = match &part {
                PartMut::Stmt(stmt) => Part::Stmt(stmt).metavariable(),
                PartMut::Cond(cond) => Part::Cond(cond).metavariable(),
                PartMut::Expr(expr) => Part::Expr(expr).metavariable(),
            };
            match (name.and_then(|name| instance.get(name)), part) {
                (Some(Self::Stmt(term)), PartMut::Stmt(stmt)) => stmt.kind = term.kind.clone(),
                (Some(Self::Cond(term)), PartMut::Cond(cond)) => cond.kind = term.kind.clone(),
                (Some(Self::Expr(term)), PartMut::Expr(expr)) => expr.kind = term.kind.clone(),
                _ => {}
            }
        });
        body
    }
}
