//! Watching a derivation grow.

use super::{Coverage, Rule};
use crate::View;
use crate::operands::is_true;
use std::fmt;
use whilst_domain::{Int, Name, Span, Value};
use whilst_frontend::ast::{Block, Cond, Expr, Jump, Node, Stmt, StmtKind, VarDecl};

/// What a judgement is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Term<'p> {
    Stmt(&'p Stmt),
    /// Two or more statements, joined by `;`.
    Seq(&'p [Stmt]),
    /// The `var` declarations that a block has yet to make.
    Decls(&'p [Node<VarDecl>]),
    Expr(&'p Expr),
    Cond(&'p Cond),
}

/// What a rule is applied to.
#[derive(Clone, Copy, Debug)]
pub enum Subject<'p> {
    /// One, or several joined by `;`.
    Stmts(&'p [Stmt]),
    /// A block's declarations, from this one on.
    Decls(&'p Block, usize),
    Expr(&'p Expr),
    Cond(&'p Cond),
}

impl<'p> Subject<'p> {
    pub fn of(stmt: &'p Stmt) -> Self {
        Self::Stmts(std::slice::from_ref(stmt))
    }

    pub fn term(self) -> Term<'p> {
        match self {
            Self::Stmts([stmt]) => Term::Stmt(stmt),
            Self::Stmts(stmts) => Term::Seq(stmts),
            Self::Decls(block, first) => Term::Decls(&block.vars[first..]),
            Self::Expr(expr) => Term::Expr(expr),
            Self::Cond(cond) => Term::Cond(cond),
        }
    }

    pub(super) fn has_value(self) -> bool {
        matches!(self, Self::Expr(_) | Self::Cond(_))
    }

    /// What an entry of the stack of operands means as the value of this.
    pub(super) fn value(self, entry: &Int) -> Value {
        match self {
            Self::Cond(_) => Value::Bool(is_true(entry)),
            _ => Value::Int(entry.clone()),
        }
    }
}

/// How a term ends, if it does not come to its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Abrupt {
    /// With a name, if `raise` gave it one.
    Raised(Option<Name>),
    Returned(Int),
    Jumped(Jump),
}

impl fmt::Display for Abrupt {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Raised(None) => out.write_str("throw"),
            Self::Raised(Some(name)) => write!(out, "raise {name}"),
            Self::Returned(result) => write!(out, "return {result}"),
            Self::Jumped(jump) => out.write_str(jump.word()),
        }
    }
}

impl Term<'_> {
    /// The default for what no text gave rise to: an implied `skip`, and no declarations.
    pub fn span(self) -> Span {
        fn covering<Kind>(nodes: &[Node<Kind>]) -> Span {
            let ends = nodes.first().zip(nodes.last());
            ends.map_or_else(Span::default, |(first, last)| first.span.to(last.span))
        }
        match self {
            Self::Stmt(stmt) => stmt.span,
            Self::Seq(stmts) => covering(stmts),
            Self::Decls(decls) => covering(decls),
            Self::Expr(expr) => expr.span,
            Self::Cond(cond) => cond.span,
        }
    }
}

impl fmt::Display for Term<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stmt(stmt) => stmt.fmt(out),
            Self::Seq(stmts) => Stmt::from(StmtKind::Seq(stmts.to_vec())).fmt(out),
            Self::Decls([]) => out.write_str("ε"),
            Self::Decls(decls) => decls.iter().enumerate().try_for_each(|(index, decl)| {
                let gap = if index == 0 { "" } else { " " };
                write!(out, "{gap}var {} := {};", decl.kind.name, decl.kind.value)
            }),
            Self::Expr(expr) => expr.fmt(out),
            Self::Cond(cond) => cond.fmt(out),
        }
    }
}

/// Hears of each judgement, conclusions before their premises. `enter` and `leave` nest like
/// brackets, and a run that stops never leaves the judgements that are open.
pub trait Observer<'p> {
    /// Only `()` does not, which lets a plain run forget the judgements that are open.
    const LISTENS: bool = true;

    /// Whether to report the premises about the expressions and conditions inside statements.
    fn wants_expressions(&self) -> bool {
        true
    }

    fn enter(&mut self, _term: Term<'p>, _before: View<'_, 'p>) {}

    /// Names the rule of the innermost open judgement, as soon as the premises so far decide it.
    fn rule(&mut self, _rule: Rule) {}

    /// Closes the innermost open judgement. One about an expression or a condition has a value.
    fn leave(&mut self, _value: Option<Value>, _after: View<'_, 'p>) {}

    /// Closes it in the other way.
    fn leave_abruptly(&mut self, _how: &Abrupt, _after: View<'_, 'p>) {}

    /// Ends the run early. It is asked between statements.
    fn has_seen_enough(&self) -> bool {
        false
    }
}

impl Observer<'_> for () {
    const LISTENS: bool = false;
}

impl Observer<'_> for Coverage {
    fn rule(&mut self, rule: Rule) {
        self.insert(rule);
    }
}
