//! What a statement may change, and what it may call.

use crate::logic::{Register, Var};
use crate::scope::{Procedure, Scope};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Name, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Stmt, StmtKind};

#[derive(Default)]
pub struct Effects {
    /// Its own blocks put back what they declare, so those variables are not among these.
    pub changed: BTreeSet<Var>,
    /// Each procedure that has been followed, with the variables that are put back after all its calls so far.
    calls: BTreeMap<Vec<*const Procedure>, BTreeSet<Var>>,
}

impl Effects {
    pub fn of(stmt: &Stmt, scope: &Scope) -> Self {
        let mut effects = Self::default();
        effects.add(Part::Stmt(stmt), scope, &BTreeSet::new());
        effects
    }

    pub fn calls(&self, procedure: &Procedure) -> bool {
        self.calls.keys().any(|identity| identity.last() == Some(&std::ptr::from_ref(procedure)))
    }

    /// Notes a call. Gives the variables that every call puts back, unless that is nothing new. So a body
    /// is gone through at most once for each variable, and not once for each set of them.
    fn follow(
        &mut self,
        callee: Vec<*const Procedure>,
        saved: &BTreeSet<Var>,
    ) -> Option<BTreeSet<Var>> {
        let always_saved = match self.calls.get(&callee) {
            Some(earlier) if earlier.is_subset(saved) => return None,
            Some(earlier) => earlier & saved,
            None => saved.clone(),
        };
        self.calls.insert(callee, always_saved.clone());
        Some(always_saved)
    }

    fn add<'a>(&mut self, part: Part<'a>, scope: &Scope<'a>, saved: &BTreeSet<Var>) {
        if let Some(call) = part.call()
            && let Some((callee, inner)) = scope.callee(&call.callee.kind)
            && let Some(saved) = self.follow(inner.identity(callee), saved)
        {
            self.changed.insert(Register::Result.var());
            let mut inside = (inner, saved);
            callee.kind.parameters.iter().for_each(|name| declare(&mut inside, name, callee.span));
            self.add(Part::Stmt(&callee.kind.body), &inside.0, &inside.1);
        }
        if let Part::Stmt(stmt) = part {
            let target =
                stmt.target().map(|name| scope.variable(name)).filter(|it| !saved.contains(it));
            self.changed.extend(match &stmt.kind {
                StmtKind::Return(_) => vec![Register::Result.var()],
                StmtKind::Store(..) => Vec::from_iter(target.map(Var::cells)),
                StmtKind::Assign(_, value) if value.kind.makes_array() => {
                    target.into_iter().flat_map(|it| [it.cells(), it.size()]).collect()
                }
                _ => Vec::from_iter(target),
            });
        }
        let Part::Stmt(Stmt { kind: StmtKind::Block(block), .. }) = part else {
            return part.visit_children(|child| self.add(child, scope, saved));
        };
        let mut inside = (scope.clone(), saved.clone());
        for var in &block.vars {
            self.add(Part::Expr(&var.kind.value), &inside.0, &inside.1);
            declare(&mut inside, &var.kind.name, var.span);
        }
        let scope = inside.0.with_procedures(block, block.procs.len());
        self.add(Part::Stmt(&block.body), &scope, &inside.1);
    }
}

fn declare((scope, saved): &mut (Scope, BTreeSet<Var>), name: &Name, span: Span) {
    *scope = scope.with_variable(name, span, scope.local(name, span));
    saved.insert(scope.variable(name));
}
