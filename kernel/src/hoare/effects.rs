//! What a statement may change, and what it may call.

use crate::logic::{Register, Role, Var, VarKind};
use crate::scope::{Procedure, Scope, array_parameters, passed_array};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Name, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{self, Cond, Contract, Expr, ExprKind, Logical, Stmt, StmtKind};

#[derive(Default)]
pub struct Effects {
    /// Its own blocks put back what they declare, so those variables are not among these.
    pub changed: BTreeSet<Var>,
    /// The arrays from outside that it mentions by their own names, in annotations too.
    pub arrays: BTreeSet<Var>,
    /// Each call that has been followed, with the variables that are put back after all such calls so far.
    calls: BTreeMap<Call, BTreeSet<Var>>,
}

/// The code that a call runs, and the arrays that its names mean.
type Call = (Vec<*const Procedure>, Vec<Var>);

impl Effects {
    pub fn of(stmt: &Stmt, scope: &Scope) -> Self {
        let mut effects = Self::default();
        effects.add(Part::Stmt(stmt), scope, &BTreeSet::new());
        effects
    }

    /// Those of a procedure's body and contract, in a scope that has its parameters.
    pub fn of_call(procedure: &Procedure, scope: &Scope) -> Self {
        let (mut effects, saved) = (Self::default(), BTreeSet::new());
        let inside = array_parameters(procedure).fold(scope.clone(), |inside, (_, name)| {
            inside.with_alias(name, passed(scope.variable(name), &saved))
        });
        effects.add_procedure(procedure, &inside, &saved);
        effects
    }

    pub fn calls(&self, procedure: &Procedure) -> bool {
        self.calls
            .keys()
            .any(|(identity, _)| identity.last() == Some(&std::ptr::from_ref(procedure)))
    }

    /// Notes a call. Gives the variables that every call puts back, unless that is nothing new. So a body
    /// is gone through at most once for each variable, and not once for each set of them.
    fn follow(&mut self, callee: Call, saved: &BTreeSet<Var>) -> Option<BTreeSet<Var>> {
        let always_saved = match self.calls.get(&callee) {
            Some(earlier) if earlier.is_subset(saved) => return None,
            Some(earlier) => earlier & saved,
            None => saved.clone(),
        };
        self.calls.insert(callee, always_saved.clone());
        Some(always_saved)
    }

    fn add_procedure<'a>(
        &mut self,
        procedure: &'a Procedure,
        scope: &Scope<'a>,
        saved: &BTreeSet<Var>,
    ) {
        let Contract { requires, ensures, variant } = &procedure.kind.contract;
        self.add_annotations(requires.iter().chain(ensures), variant, scope, saved);
        self.add(Part::Stmt(&procedure.kind.body), scope, saved);
    }

    fn add_annotations<'c>(
        &mut self,
        assertions: impl Iterator<Item = &'c Cond>,
        variant: &'c [Expr],
        scope: &Scope,
        saved: &BTreeSet<Var>,
    ) {
        for root in assertions.map(Part::Cond).chain(variant.iter().map(Part::Expr)) {
            // Under `old`, a name may mean an array that a block now hides.
            let is_old = |expr: &Expr| matches!(&expr.kind, ExprKind::Logical(logical) if matches!(**logical, Logical::Old(_)));
            let depth = if root.exprs().any(is_old) { usize::MAX } else { 1 };
            for (name, _) in root.all().filter_map(Part::variable).filter(|&(_, is_array)| is_array)
            {
                let all = scope.variables(name);
                let visible = all.iter().take(depth).take_while(|&&array| unpassed(array) == array);
                self.arrays.extend(visible.filter(|array| !saved.contains(array)));
            }
        }
    }

    fn add_call<'a>(&mut self, call: &ast::Call, scope: &Scope<'a>, saved: &BTreeSet<Var>) {
        let Some((callee, mut inner)) = scope.callee(&call.callee.kind) else { return };
        let mut parameters = Vec::new();
        for (at, name) in callee.kind.parameters.iter().enumerate() {
            match call.arguments.get(at).and_then(passed_array) {
                Some(array) => inner = inner.with_alias(name, passed(scope.variable(array), saved)),
                None => parameters.push(name),
            }
        }
        let Some(saved) = self.follow((inner.identity(callee), inner.local_arrays()), saved) else {
            return;
        };
        self.changed.insert(Register::Result.var());
        let mut inside = (inner, saved);
        parameters.into_iter().for_each(|name| declare(&mut inside, name, callee.span));
        self.add_procedure(callee, &inside.0, &inside.1);
    }

    fn add<'a>(&mut self, part: Part<'a>, scope: &Scope<'a>, saved: &BTreeSet<Var>) {
        part.call().inspect(|call| self.add_call(call, scope, saved));
        let outside = |name: &Name| Some(scope.variable(name)).filter(|var| !saved.contains(var));
        if let Some((name, true)) = part.variable() {
            self.arrays.extend(outside(name).filter(|&array| unpassed(array) == array));
        }
        if let Part::Stmt(stmt) = part {
            for name in stmt.targets() {
                let parts =
                    outside(name).into_iter().flat_map(|var| unpassed(var).parts(scope.rank(name)));
                // A store changes only the elements.
                self.changed.extend(parts.take(if matches!(stmt.kind, StmtKind::Store(..)) {
                    1
                } else {
                    usize::MAX
                }));
            }
            self.changed
                .extend(matches!(stmt.kind, StmtKind::Return(_)).then(|| Register::Result.var()));
            let (invariants, variant) = stmt.annotations().unwrap_or_default();
            self.add_annotations(invariants.iter(), variant, scope, saved);
            if let StmtKind::Asserted { before, after, .. } = &stmt.kind {
                self.add_annotations(before.iter().chain(after), &[], scope, saved);
            }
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

/// An array from outside is marked when it is passed. A recursive call may declare the same variable again and put
/// that back, but what it does through the parameter still counts.
fn passed(array: Var, saved: &BTreeSet<Var>) -> Var {
    if saved.contains(&array) { array } else { unpassed(array).with_role(Role::Passed) }
}

fn unpassed(var: Var) -> Var {
    if let VarKind::Of(array, Role::Passed) = var.kind() { array } else { var }
}
