//! Questions about a whole tree that every engine asks. Assertions are not looked into.

use crate::ast::{Body, Cond, CondKind, Expr, ExprKind, Program, Stmt, StmtKind};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use whilst_domain::{Name, Span};

impl Stmt {
    /// Whether it has no other statement inside it.
    pub fn is_simple(&self) -> bool {
        use StmtKind::{Abort, Assign, Call, Print, Read, Skip};
        matches!(self.kind, Assign(..) | Skip | Abort | Print(_) | Read(_) | Call(_))
    }

    /// The statements directly inside this one, procedure bodies included, in source order.
    pub fn children(&self) -> Vec<&Stmt> {
        match &self.kind {
            StmtKind::Assign(..)
            | StmtKind::Skip
            | StmtKind::Abort
            | StmtKind::Print(_)
            | StmtKind::Read(_)
            | StmtKind::Call(_) => Vec::new(),
            StmtKind::Seq(items) => items.iter().collect(),
            StmtKind::Or(left, right) | StmtKind::Par(left, right) => vec![left, right],
            StmtKind::If { then, otherwise, .. } => {
                std::iter::once(&**then).chain(otherwise.as_deref()).collect()
            }
            StmtKind::While { body, .. } | StmtKind::Asserted { body, .. } => vec![body],
            StmtKind::Block(block) => {
                block.procs.iter().map(|proc| &proc.kind.body).chain([&block.body]).collect()
            }
        }
    }

    /// This and every statement inside it, each before its own parts, in source order.
    pub fn statements(&self) -> impl Iterator<Item = &Stmt> {
        let mut pending = vec![self];
        std::iter::from_fn(move || {
            let next = pending.pop()?;
            pending.extend(next.children().into_iter().rev());
            Some(next)
        })
    }

    /// Its children, to be changed.
    pub fn children_mut(&mut self) -> Vec<&mut Stmt> {
        match &mut self.kind {
            StmtKind::Seq(items) => items.iter_mut().collect(),
            StmtKind::Or(left, right) | StmtKind::Par(left, right) => vec![left, right],
            StmtKind::If { then, otherwise, .. } => {
                std::iter::once(&mut **then).chain(otherwise.as_deref_mut()).collect()
            }
            StmtKind::While { body, .. } | StmtKind::Asserted { body, .. } => vec![body],
            StmtKind::Block(block) => block
                .procs
                .iter_mut()
                .map(|proc| &mut proc.kind.body)
                .chain([&mut block.body])
                .collect(),
            _ => Vec::new(),
        }
    }
}

impl Program {
    /// Every statement, each before those inside it, in source order.
    pub fn statements(&self) -> impl Iterator<Item = &Stmt> {
        let root = if let Body::Stmt(root) = &self.body { Some(root) } else { None };
        root.into_iter().flat_map(Stmt::statements)
    }

    /// Where the first statement of some kind stands.
    pub fn find(&self, wanted: impl Fn(&StmtKind) -> bool) -> Option<Span> {
        self.statements().find(|stmt| wanted(&stmt.kind)).map(|stmt| stmt.span)
    }

    /// The variables that are declared at the top level or occur free.
    pub fn globals(&self) -> BTreeSet<Name> {
        let mut names = FreeNames::default();
        match &self.body {
            Body::Stmt(stmt) => names.stmt(stmt),
            Body::Expr(expr) => names.expr(expr),
            Body::Cond(cond) => names.cond(cond),
        }
        names.free.into_iter().chain(&self.declared).cloned().collect()
    }
}

#[derive(Default)]
struct FreeNames<'a> {
    /// How many enclosing blocks declare each name.
    bound: FxHashMap<&'a Name, usize>,
    free: FxHashSet<&'a Name>,
}

impl<'a> FreeNames<'a> {
    fn name(&mut self, name: &'a Name) {
        if self.bound.get(name).is_none_or(|&blocks| blocks == 0) {
            self.free.insert(name);
        }
    }

    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Num(_) => {}
            ExprKind::Var(name) => self.name(name),
            ExprKind::Neg(inner) | ExprKind::Factorial(inner) => self.expr(inner),
            ExprKind::Binary(_, left, right) => {
                self.expr(left);
                self.expr(right);
            }
            ExprKind::Assign(name, value, rest) => {
                self.name(name);
                self.expr(value);
                self.expr(rest);
            }
        }
    }

    fn cond(&mut self, cond: &'a Cond) {
        match &cond.kind {
            CondKind::Bool(_) => {}
            CondKind::Compare(_, left, right) => {
                self.expr(left);
                self.expr(right);
            }
            CondKind::Not(inner) => self.cond(inner),
            CondKind::And(left, right)
            | CondKind::Or(left, right)
            | CondKind::Implies(left, right) => {
                self.cond(left);
                self.cond(right);
            }
        }
    }

    fn stmt(&mut self, stmt: &'a Stmt) {
        let mut declared: &[_] = &[];
        match &stmt.kind {
            StmtKind::Assign(name, value) => {
                self.name(name);
                self.expr(value);
            }
            StmtKind::Print(value) => self.expr(value),
            StmtKind::Read(name) => self.name(name),
            StmtKind::If { test, .. } | StmtKind::While { test, .. } => self.cond(test),
            StmtKind::Block(block) => declared = &block.vars,
            _ => {}
        }
        for var in declared {
            self.expr(&var.kind.value);
            *self.bound.entry(&var.kind.name).or_default() += 1;
        }
        for child in stmt.children() {
            self.stmt(child);
        }
        for var in declared {
            self.bound.entry(&var.kind.name).and_modify(|blocks| *blocks -= 1);
        }
    }
}
