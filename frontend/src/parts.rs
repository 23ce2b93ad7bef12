//! The one walk over a tree. A pass names the constructs that it cares about, and leaves the rest to this.
//!
//! It does not go into assertions, since engines ignore them.

use crate::ast::{Body, Call, Cond, CondKind, Expr, ExprKind, Logical, Stmt, StmtKind};
use whilst_domain::{Name, Span};

/// Defines the walk once for reading a tree and once for changing it.
macro_rules! walk {
    ($(#[$doc:meta])* $Part:ident $(, $mut:tt)?) => {
        $(#[$doc])*
        pub enum $Part<'a> {
            Stmt(&'a $($mut)? Stmt),
            Expr(&'a $($mut)? Expr),
            Cond(&'a $($mut)? Cond),
        }

        impl<'a> $Part<'a> {
            pub fn of(body: &'a $($mut)? Body) -> Self {
                match body {
                    Body::Stmt(stmt) => Self::Stmt(stmt),
                    Body::Expr(expr) => Self::Expr(expr),
                    Body::Cond(cond) => Self::Cond(cond),
                }
            }

            fn visit_all(exprs: &'a $($mut)? [Expr], mut visit: impl FnMut(Self)) {
                for expr in exprs {
                    visit(Self::Expr(expr));
                }
            }

            /// Visits the nodes directly inside this one, in source order.
            pub fn visit_children(self, mut visit: impl FnMut(Self)) {
                match self {
                    Self::Expr(expr) => match &$($mut)? expr.kind {
                        ExprKind::Num(_) | ExprKind::Var(_) | ExprKind::Length(_) => {}
                        ExprKind::Meta(_) | ExprKind::Array(_) | ExprKind::Text(_) => {}
                        ExprKind::RowLength(_, a) => visit(Self::Expr(a)),
                        ExprKind::Truth(b) => visit(Self::Cond(b)),
                        ExprKind::Neg(a) | ExprKind::Index(_, a) | ExprKind::Zeros(a) => {
                            visit(Self::Expr(a))
                        }
                        ExprKind::Call(call) => Self::visit_all(&$($mut)? call.arguments, visit),
                        ExprKind::List(items) | ExprKind::Tuple(items) => {
                            Self::visit_all(items, visit)
                        }
                        ExprKind::Logical(logical) => match &$($mut)? **logical {
                            Logical::Factorial(a)
                            | Logical::Abs(a)
                            | Logical::Old(a)
                            | Logical::Outer(a) => visit(Self::Expr(a)),
                            Logical::Truth(b) => visit(Self::Cond(b)),
                            Logical::Call(_, arguments) => Self::visit_all(arguments, visit),
                            Logical::If(test, then, otherwise) => {
                                visit(Self::Cond(test));
                                visit(Self::Expr(then));
                                visit(Self::Expr(otherwise));
                            }
                            Logical::Bound(_) => {}
                        },
                        ExprKind::Binary(_, a, b) | ExprKind::Assign(_, a, b) => {
                            visit(Self::Expr(a));
                            visit(Self::Expr(b));
                        }
                    },
                    Self::Cond(cond) => match &$($mut)? cond.kind {
                        CondKind::Bool(_) | CondKind::Meta(_) => {}
                        CondKind::Compare(_, a, b) => {
                            visit(Self::Expr(a));
                            visit(Self::Expr(b));
                        }
                        CondKind::Not(a) | CondKind::Quantified(_, _, a) => visit(Self::Cond(a)),
                        CondKind::And(a, b) | CondKind::Or(a, b) | CondKind::Implies(a, b) => {
                            visit(Self::Cond(a));
                            visit(Self::Cond(b));
                        }
                    },
                    Self::Stmt(stmt) => match &$($mut)? stmt.kind {
                        StmtKind::Skip | StmtKind::Abort | StmtKind::Read(_) => {}
                        StmtKind::Havoc(_) | StmtKind::Raise(_) | StmtKind::Meta(_) => {}
                        StmtKind::Jump(_) => {}
                        StmtKind::Swap(both) => Self::visit_all(&$($mut)? **both, visit),
                        StmtKind::Assign(_, a) | StmtKind::Print(a) | StmtKind::Return(a) => {
                            visit(Self::Expr(a))
                        }
                        StmtKind::Call(call) => Self::visit_all(&$($mut)? call.arguments, visit),
                        StmtKind::Store(_, index, value) => {
                            visit(Self::Expr(index));
                            visit(Self::Expr(value));
                        }
                        StmtKind::Assume(b) | StmtKind::Assert(b) => visit(Self::Cond(b)),
                        StmtKind::Repeat { body, test, .. } => {
                            visit(Self::Stmt(body));
                            visit(Self::Cond(test));
                        }
                        StmtKind::Seq(items) => {
                            for item in items {
                                visit(Self::Stmt(item));
                            }
                        }
                        StmtKind::Or(a, b)
                        | StmtKind::Par(a, b)
                        | StmtKind::Try { body: a, handler: b, .. } => {
                            visit(Self::Stmt(a));
                            visit(Self::Stmt(b));
                        }
                        StmtKind::If { test, then, otherwise } => {
                            visit(Self::Cond(test));
                            visit(Self::Stmt(then));
                            if let Some(otherwise) = otherwise {
                                visit(Self::Stmt(otherwise));
                            }
                        }
                        StmtKind::While { test, body, .. } => {
                            visit(Self::Cond(test));
                            visit(Self::Stmt(body));
                        }
                        StmtKind::Asserted { body, .. } | StmtKind::JumpTarget(_, body) => {
                            visit(Self::Stmt(body))
                        }
                        StmtKind::Block(block) => {
                            let block = &$($mut)? **block;
                            for var in &$($mut)? block.vars {
                                visit(Self::Expr(&$($mut)? var.kind.value));
                            }
                            for proc in &$($mut)? block.procs {
                                visit(Self::Stmt(&$($mut)? proc.kind.body));
                            }
                            visit(Self::Stmt(&$($mut)? block.body));
                        }
                    },
                }
            }
        }
    };
}

walk!(
    /// A node of any sort.
    #[derive(Clone, Copy)]
    Part
);
walk!(
    /// A node that may be changed.
    PartMut, mut
);

impl<'a> Part<'a> {
    /// This and every node inside it, each before its own parts, in source order.
    pub fn all(self) -> impl Iterator<Item = Part<'a>> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let (next, siblings) = (pending.pop()?, pending.len());
            next.visit_children(|child| pending.push(child));
            pending[siblings..].reverse();
            Some(next)
        })
    }

    pub fn span(self) -> Span {
        match self {
            Self::Stmt(stmt) => stmt.span,
            Self::Expr(expr) => expr.span,
            Self::Cond(cond) => cond.span,
        }
    }

    /// The call that this node itself is.
    pub fn call(self) -> Option<&'a Call> {
        match self {
            Self::Stmt(Stmt { kind: StmtKind::Call(call), .. }) => Some(call),
            Self::Expr(Expr { kind: ExprKind::Call(call), .. }) => Some(call),
            _ => None,
        }
    }

    /// The variable that this node itself reads or writes, and whether it takes it for an array.
    pub fn variable(self) -> Option<(&'a Name, bool)> {
        match self {
            Self::Expr(expr) => match &expr.kind {
                ExprKind::Var(name) | ExprKind::Assign(name, ..) => Some((name, false)),
                ExprKind::Index(name, _) | ExprKind::Length(name) => Some((name, true)),
                ExprKind::RowLength(name, _) | ExprKind::Array(name) => Some((name, true)),
                _ => None,
            },
            Self::Stmt(stmt) => match &stmt.kind {
                StmtKind::Assign(name, value) => Some((name, value.kind.makes_array())),
                StmtKind::Read(name) | StmtKind::Havoc(name) => Some((name, false)),
                StmtKind::Store(name, ..) => Some((name, true)),
                _ => None,
            },
            Self::Cond(_) => None,
        }
    }

    /// This and every expression inside it.
    pub fn exprs(self) -> impl Iterator<Item = &'a Expr> {
        self.all().filter_map(|part| if let Self::Expr(expr) = part { Some(expr) } else { None })
    }
}

impl PartMut<'_> {
    pub(crate) fn reborrowed(&mut self) -> PartMut<'_> {
        match self {
            Self::Stmt(stmt) => PartMut::Stmt(stmt),
            Self::Expr(expr) => PartMut::Expr(expr),
            Self::Cond(cond) => PartMut::Cond(cond),
        }
    }

    /// Visits every node, each after those inside it.
    pub fn each(mut self, visit: &mut dyn FnMut(PartMut)) {
        self.reborrowed().visit_children(|child| child.each(visit));
        visit(self);
    }
}
