//! The `for` loop, which is short for an assignment and a `while`. Only the printer and the warnings tell
//! it from those.

use crate::ast::{Cond, CondKind, Expr, ExprKind, Node, Stmt, StmtKind};
use whilst_domain::{Int, Name, Operator, Relation, Span};

/// `for counter := first to last do body`
pub(crate) struct Counting<'a> {
    pub counter: &'a Name,
    pub first: &'a Expr,
    pub last: &'a Expr,
    pub body: &'a Stmt,
    pub invariants: &'a [Cond],
    pub variant: &'a [Expr],
}

/// `variable + 1`, or with the other operator `variable - 1`.
pub(crate) fn stepped(variable: Expr, operator: Operator, span: Span) -> Expr {
    let one = Node::new(ExprKind::Num(Int::ONE), span);
    Node::new(ExprKind::Binary(operator, variable.into(), one.into()), span)
}

pub(crate) fn increment(counter: &Name, span: Span) -> Stmt {
    let next = stepped(Node::new(ExprKind::Var(counter.clone()), span), Operator::Add, span);
    Node::new(StmtKind::Assign(counter.clone(), next), span)
}

impl Stmt {
    /// Its parts, if it was written as a `for`. Only then has a loop the span of the sequence around it.
    pub(crate) fn as_counting(&self) -> Option<Counting<'_>> {
        if let StmtKind::Seq(items) = &self.kind
            && let [Node { kind: StmtKind::Assign(counter, first), .. }, whole] = &items[..]
            && (whole.span == self.span && self.span != Span::default())
            && let StmtKind::While { invariants, variant, test, body } = &whole.kind
            && let CondKind::Compare(Relation::Le, tested, last) = &test.kind
            && let StmtKind::Seq(round) = &body.kind
            && let [body, step] = &round[..]
            && tested.kind == ExprKind::Var(counter.clone())
            && *step == increment(counter, step.span)
        {
            return Some(Counting { counter, first, last, body, invariants, variant });
        }
        None
    }
}
