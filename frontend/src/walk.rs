//! Questions about a whole tree that every engine asks. Assertions count only where that is said.

use crate::ast::{Body, Cond, Expr, ExprKind, Node, ProcDecl, Program, Stmt, StmtKind};
use crate::{Part, PartMut};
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
        let mut children = Vec::new();
        Part::Stmt(self).visit_children(|part| {
            if let Part::Stmt(child) = part {
                children.push(child);
            }
        });
        children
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
        let mut children = Vec::new();
        PartMut::Stmt(self).visit_children(|part| {
            if let PartMut::Stmt(child) = part {
                children.push(child);
            }
        });
        children
    }
}

impl Cond {
    pub fn variables(&self) -> impl Iterator<Item = &Name> {
        Part::Cond(self).exprs().filter_map(|expr| match &expr.kind {
            ExprKind::Var(name) => Some(name),
            _ => None,
        })
    }
}

impl Program {
    /// Every statement, each before those inside it, in source order.
    pub fn statements(&self) -> impl Iterator<Item = &Stmt> {
        let root = if let Body::Stmt(root) = &self.body { Some(root) } else { None };
        root.into_iter().flat_map(Stmt::statements)
    }

    /// Every procedure: a block's own in order, and then those of the blocks inside it.
    pub fn procedures(&self) -> impl Iterator<Item = &Node<ProcDecl>> {
        self.statements().flat_map(|stmt| match &stmt.kind {
            StmtKind::Block(block) => &block.procs[..],
            _ => &[],
        })
    }

    /// Every assertion, invariant, `requires` and `ensures`.
    pub fn assertions(&self) -> impl Iterator<Item = &Cond> {
        let stated = self.statements().flat_map(|stmt| match &stmt.kind {
            StmtKind::Asserted { before, after, .. } => before.iter().chain(after),
            StmtKind::While { invariants, .. } => invariants.iter().chain(&[]),
            _ => [].iter().chain(&[]),
        });
        let contracts = self.procedures().map(|proc| &proc.kind.contract);
        stated.chain(contracts.flat_map(|it| it.requires.iter().chain(&it.ensures)))
    }

    /// Where the first statement of some kind stands.
    pub fn find(&self, wanted: impl Fn(&StmtKind) -> bool) -> Option<Span> {
        self.statements().find(|stmt| wanted(&stmt.kind)).map(|stmt| stmt.span)
    }

    /// The variables that are declared at the top level or occur free.
    pub fn globals(&self) -> BTreeSet<Name> {
        let mut names = FreeNames::default();
        names.part(Part::of(&self.body));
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

    fn part(&mut self, part: Part<'a>) {
        match part {
            Part::Expr(Expr { kind: ExprKind::Var(name) | ExprKind::Assign(name, ..), .. })
            | Part::Stmt(Stmt { kind: StmtKind::Assign(name, _) | StmtKind::Read(name), .. }) => {
                self.name(name)
            }
            Part::Stmt(stmt @ Stmt { kind: StmtKind::Block(block), .. }) => {
                for var in &block.vars {
                    self.part(Part::Expr(&var.kind.value));
                    *self.bound.entry(&var.kind.name).or_default() += 1;
                }
                for child in stmt.children() {
                    self.part(Part::Stmt(child));
                }
                for var in &block.vars {
                    self.bound.entry(&var.kind.name).and_modify(|blocks| *blocks -= 1);
                }
                return;
            }
            _ => {}
        }
        part.visit_children(|child| self.part(child));
    }
}
