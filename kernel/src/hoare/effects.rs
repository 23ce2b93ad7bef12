//! What a statement may change, and what it may call.

use crate::logic::Var;
use crate::scope::{Procedure, Scope};
use std::collections::BTreeSet;
use whilst_frontend::ast::{Stmt, StmtKind};

#[derive(Default)]
pub struct Effects {
    /// Its own blocks put back what they declare, so those variables are not among these.
    pub changed: BTreeSet<Var>,
    /// Each call that has been followed, with the variables that blocks around it will put back.
    calls: BTreeSet<(Vec<*const Procedure>, BTreeSet<Var>)>,
}

impl Effects {
    pub fn of(stmt: &Stmt, scope: &Scope) -> Self {
        let mut effects = Self::default();
        effects.add(stmt, scope, &BTreeSet::new());
        effects
    }

    pub fn calls(&self, procedure: &Procedure) -> bool {
        self.calls
            .iter()
            .any(|(identity, _)| identity.last() == Some(&std::ptr::from_ref(procedure)))
    }

    fn add<'a>(&mut self, stmt: &'a Stmt, scope: &Scope<'a>, saved: &BTreeSet<Var>) {
        match &stmt.kind {
            StmtKind::Assign(name, _) | StmtKind::Read(name) => {
                self.changed.extend(Some(scope.variable(name)).filter(|var| !saved.contains(var)))
            }
            StmtKind::Call(name) => {
                if let Some((callee, inner)) = scope.callee(&name.kind)
                    && self.calls.insert((inner.identity(callee), saved.clone()))
                {
                    self.add(&callee.kind.body, &inner, saved);
                }
            }
            StmtKind::Block(block) => {
                let (mut scope, mut saved) = (scope.clone(), saved.clone());
                for var in &block.vars {
                    scope = scope.with_variable(var, scope.local(var));
                    saved.insert(scope.variable(&var.kind.name));
                }
                self.add(&block.body, &scope.with_procedures(block, block.procs.len()), &saved);
            }
            _ => stmt.children().into_iter().for_each(|child| self.add(child, scope, saved)),
        }
    }
}
