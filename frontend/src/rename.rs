//! Gives a variable another name, in assertions too.

use crate::PartMut;
use crate::ast::{Body, Cond, Expr, ExprKind, Logical, ProcDecl, StmtKind};
use whilst_domain::Name;

/// Visits the nodes directly inside this one, and those of its annotations.
fn children(mut part: PartMut, visit: &mut dyn FnMut(PartMut)) {
    if let PartMut::Stmt(stmt) = &mut part {
        match &mut stmt.kind {
            StmtKind::Asserted { before, after, .. } => {
                annotations([before, after], &mut [], visit)
            }
            StmtKind::While { invariants, variant, .. }
            | StmtKind::Repeat { invariants, variant, .. } => {
                annotations([invariants, &mut []], variant, visit)
            }
            StmtKind::Block(block) => {
                block.procs.iter_mut().for_each(|proc| contract(&mut proc.kind, visit))
            }
            _ => {}
        }
    }
    part.visit_children(visit);
}

fn annotations(conds: [&mut [Cond]; 2], variant: &mut [Expr], visit: &mut dyn FnMut(PartMut)) {
    conds.into_iter().flatten().for_each(|cond| visit(PartMut::Cond(cond)));
    variant.iter_mut().for_each(|expr| visit(PartMut::Expr(expr)));
}

fn contract(ProcDecl { contract, .. }: &mut ProcDecl, visit: &mut dyn FnMut(PartMut)) {
    annotations([&mut contract.requires, &mut contract.ensures], &mut contract.variant, visit);
}

/// Visits every node, those of annotations too, each after those inside it.
pub(crate) fn each_part(mut part: PartMut, visit: &mut dyn FnMut(PartMut)) {
    children(part.reborrowed(), &mut |child| each_part(child, visit));
    visit(part);
}

fn variable<'a>(part: PartMut<'a>) -> Option<&'a mut Name> {
    match part {
        PartMut::Expr(expr) => match &mut expr.kind {
            ExprKind::Var(name) | ExprKind::Assign(name, ..) | ExprKind::Array(name) => Some(name),
            ExprKind::Index(name, _) | ExprKind::Length(name) | ExprKind::RowLength(name, _) => {
                Some(name)
            }
            _ => None,
        },
        PartMut::Stmt(stmt) => match &mut stmt.kind {
            StmtKind::Assign(name, _) | StmtKind::Store(name, ..) => Some(name),
            StmtKind::Read(name) | StmtKind::Havoc(name) => Some(name),
            _ => None,
        },
        PartMut::Cond(_) => None,
    }
}

/// Renames every use and every declaration.
pub(crate) fn everywhere(body: &mut Body, old: &Name, new: &Name) {
    Renamer { old, fresh: &mut || new.clone() }.part(PartMut::of(body), Some(new));
}

/// Gives each local or parameter of this name the next of some fresh ones, as static scope binds it.
pub(crate) fn declarations(body: &mut Body, old: &Name, fresh: &mut dyn FnMut() -> Name) {
    Renamer { old, fresh }.part(PartMut::of(body), None);
}

struct Renamer<'a> {
    old: &'a Name,
    fresh: &'a mut dyn FnMut() -> Name,
}

impl Renamer<'_> {
    /// `now` is what the name has become here.
    fn part(&mut self, mut part: PartMut, now: Option<&Name>) {
        if let Some((name, now)) =
            variable(part.reborrowed()).filter(|name| *name == self.old).zip(now)
        {
            *name = now.clone();
        }
        let block = match part {
            PartMut::Stmt(stmt) if matches!(stmt.kind, StmtKind::Block(_)) => &mut stmt.kind,
            PartMut::Expr(Expr { kind: ExprKind::Logical(logical), .. })
                if matches!(**logical, Logical::Outer(_)) =>
            {
                return;
            }
            _ => return children(part, &mut |child| self.part(child, now)),
        };
        let StmtKind::Block(block) = block else { return };
        let mut now = now.cloned();
        for var in &mut block.vars {
            self.part(PartMut::Expr(&mut var.kind.value), now.as_ref());
            now = self.declare(&mut var.kind.name).or(now);
        }
        for proc in &mut block.procs {
            let own =
                proc.kind.parameters.iter_mut().find_map(|name| self.declare(name)).or(now.clone());
            contract(&mut proc.kind, &mut |part| self.part(part, own.as_ref()));
            self.part(PartMut::Stmt(&mut proc.kind.body), own.as_ref());
        }
        self.part(PartMut::Stmt(&mut block.body), now.as_ref());
    }

    fn declare(&mut self, name: &mut Name) -> Option<Name> {
        (name == self.old).then(|| {
            *name = (self.fresh)();
            name.clone()
        })
    }
}
