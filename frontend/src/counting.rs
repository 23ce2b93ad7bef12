//! The `for` loop, which is short for an assignment and a `while`. Only the printer and the warnings tell
//! it from those.

use crate::ast::{Cond, CondKind, Expr, ExprKind, Jump, Node, Stmt, StmtKind};
use whilst_domain::{Int, Name, Operator, Relation, Span};

/// `for [var] counter := first (to | downto) last [step step] do body`
#[derive(Clone, Copy)]
pub(crate) struct Counting<'a> {
    pub counter: &'a Name,
    pub first: &'a Expr,
    pub last: &'a Expr,
    pub step: Option<&'a Expr>,
    pub is_local: bool,
    pub is_downward: bool,
    pub body: &'a Stmt,
    pub invariants: &'a [Cond],
    pub variant: &'a [Expr],
}

/// `variable + 1`, or with the other operator `variable - 1`.
pub(crate) fn stepped(variable: Expr, operator: Operator, span: Span) -> Expr {
    let one = Node::new(ExprKind::Num(Int::ONE), span);
    Node::new(ExprKind::Binary(operator, variable.into(), one.into()), span)
}

impl Stmt {
    /// Its parts, if it was written as a `for`. Only then has a loop the span of what is around it.
    pub(crate) fn as_counting(&self) -> Option<Counting<'_>> {
        let (counter, first, whole) = match &self.kind {
            StmtKind::Seq(items)
                if let [Node { kind: StmtKind::Assign(counter, first), .. }, whole] =
                    &items[..] =>
            {
                (counter, first, whole)
            }
            StmtKind::Block(block) if let ([var], []) = (&block.vars[..], &block.procs[..]) => {
                (&var.kind.name, &var.kind.value, &block.body)
            }
            _ => return None,
        };
        let is_counter = |expr: &Expr| matches!(&expr.kind, ExprKind::Var(name) if name == counter);
        if (whole.span == self.span && self.span != Span::default())
            && let StmtKind::While { invariants, variant, test, body } = &whole.kind
            && let CondKind::Compare(relation, tested, last) = &test.kind
            && let StmtKind::Seq(round) = &body.kind
            && let [body, Node { kind: StmtKind::Assign(stepped, next), .. }] = &round[..]
            && let ExprKind::Binary(operator, old, step) = &next.kind
            && matches!(
                (relation, operator),
                (Relation::Le, Operator::Add) | (Relation::Ge, Operator::Sub)
            )
            && (is_counter(tested) && is_counter(old) && stepped == counter)
        {
            let body = match &body.kind {
                StmtKind::JumpTarget(Jump::Continue, inner) if inner.has_free(Jump::Continue) => {
                    inner
                }
                // That one would skip the step.
                _ if body.has_free(Jump::Continue) => return None,
                _ => body,
            };
            let step = Some(&**step).filter(|step| step.kind != ExprKind::Num(Int::ONE));
            let is_local = matches!(self.kind, StmtKind::Block(_));
            let is_downward = *operator == Operator::Sub;
            return Some(Counting {
                counter,
                first,
                last,
                step,
                is_local,
                is_downward,
                body,
                invariants,
                variant,
            });
        }
        None
    }
}
