//! Questions about a whole tree that every engine asks. Assertions count only where that is said.

use crate::ast::{Body, Cond, Expr, Jump, Node, ProcDecl, Program, Stmt, StmtKind};
use crate::{Part, PartMut};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Name, Span};

impl Stmt {
    /// Whether it has no other statement inside it.
    pub fn is_simple(&self) -> bool {
        let mut is_simple = true;
        Part::Stmt(self).visit_children(|part| is_simple &= !matches!(part, Part::Stmt(_)));
        is_simple
    }

    /// The variable that it assigns to, if it is simple and has one.
    pub fn target(&self) -> Option<&Name> {
        Part::Stmt(self).variable().map(|(name, _)| name)
    }

    /// The variables that it may itself change: its target, or the arrays that it swaps. A procedure may also
    /// change the arrays that it is passed.
    pub fn targets(&self) -> impl Iterator<Item = &Name> {
        let swapped = if let StmtKind::Swap(both) = &self.kind { &both[..] } else { &[] };
        self.target()
            .into_iter()
            .chain(swapped.iter().filter_map(|array| Some(Part::Expr(array).variable()?.0)))
    }

    /// Whether it has this jump, and not the loop or the target that takes it.
    pub fn has_free(&self, jump: Jump) -> bool {
        match &self.kind {
            StmtKind::Jump(own) => *own == jump,
            StmtKind::JumpTarget(taken, _) if *taken == jump => false,
            StmtKind::While { .. } | StmtKind::Repeat { .. } => false,
            _ => self.children().into_iter().any(|child| child.has_free(jump)),
        }
    }

    /// A loop's invariants and variant.
    pub fn annotations(&self) -> Option<(&[Cond], &[Expr])> {
        match &self.kind {
            StmtKind::While { invariants, variant, .. }
            | StmtKind::Repeat { invariants, variant, .. } => Some((invariants, variant)),
            _ => None,
        }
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
        Part::Cond(self).all().filter_map(|part| Some(part.variable()?.0))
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
            _ => stmt.annotations().unwrap_or_default().0.iter().chain(&[]),
        });
        let contracts = self.procedures().map(|proc| &proc.kind.contract);
        stated.chain(contracts.flat_map(|it| it.requires.iter().chain(&it.ensures)))
    }

    /// Where the first statement of some kind stands.
    pub fn find(&self, wanted: impl Fn(&StmtKind) -> bool) -> Option<Span> {
        self.statements().find(|stmt| wanted(&stmt.kind)).map(|stmt| stmt.span)
    }

    /// Every node, those of annotations too.
    pub fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        let of_loops = self.statements().filter_map(|stmt| Some(stmt.annotations()?.1));
        let of_procedures = self.procedures().map(|proc| &*proc.kind.contract.variant);
        let variants = of_loops.chain(of_procedures).flatten().map(Part::Expr);
        let roots = [Part::of(&self.body)].into_iter().chain(self.assertions().map(Part::Cond));
        roots.chain(variants).flat_map(Part::all)
    }

    /// The names of its arrays, those in annotations and parameters too.
    pub fn arrays(&self) -> BTreeSet<Name> {
        self.ranks().into_keys().collect()
    }

    /// How many indices each of those takes.
    pub fn ranks(&self) -> BTreeMap<Name, usize> {
        crate::ranks::infer(self, &BTreeMap::new())
    }

    /// The variables, arrays too, that are declared at the top level or occur free.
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

    fn unbind(&mut self, names: impl IntoIterator<Item = &'a Name>) {
        names.into_iter().for_each(|name| *self.bound.entry(name).or_default() -= 1);
    }

    fn part(&mut self, part: Part<'a>) {
        let Part::Stmt(Stmt { kind: StmtKind::Block(block), .. }) = part else {
            part.variable().inspect(|(name, _)| self.name(name));
            return part.visit_children(|child| self.part(child));
        };
        for var in &block.vars {
            self.part(Part::Expr(&var.kind.value));
            *self.bound.entry(&var.kind.name).or_default() += 1;
        }
        for Node { kind: ProcDecl { parameters, body, .. }, .. } in &block.procs {
            parameters.iter().for_each(|name| *self.bound.entry(name).or_default() += 1);
            self.part(Part::Stmt(body));
            self.unbind(parameters);
        }
        self.part(Part::Stmt(&block.body));
        self.unbind(block.vars.iter().map(|var| &var.kind.name));
    }
}
