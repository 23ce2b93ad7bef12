//! Turns annotations into what the search can handle: contracts into assertions, and those into tests.

use super::assertions::name_in;
use crate::syntax::{variable, whole};
use std::collections::BTreeSet;
use whilst_domain::Name;
use whilst_frontend::ast::{
    Block, Cond, CondKind, Contract, ExprKind, Jump, Logical, Node, ProcDecl, Program, Stmt,
    StmtKind, VarDecl,
};
use whilst_frontend::{Part, PartMut};
use whilst_kernel::hoare::precondition;

/// A local whose name starts so holds a variable's value at the call. No user's name has a space.
pub const OLD: &str = "old ";

/// Whether a local of this name may be one that holds an old value or the result.
pub fn is_made_up(name: &str) -> bool {
    name.starts_with(OLD) || name == "return"
}

/// Changes each statement, after those inside it.
pub fn rewritten(program: &Program, mut change: impl FnMut(&mut Stmt)) -> Program {
    let mut program = program.clone();
    PartMut::of(&mut program.body).each(&mut |part| {
        if let PartMut::Stmt(stmt) = part {
            change(stmt);
        }
    });
    program
}

/// With each contract as assertions around its procedure's body, and locals for what `old` names.
/// The search is no good at what is said of an old array, so that is left to the kernel.
pub fn without_contracts(program: &Program) -> Program {
    lowered(program, false)
}

fn lowered(program: &Program, keeps_old_arrays: bool) -> Program {
    rewritten(program, |stmt| {
        let StmtKind::Block(block) = &mut stmt.kind else { return };
        for procedure in
            block.procs.iter_mut().filter(|procedure| !procedure.kind.contract.is_empty())
        {
            lower_contract(procedure, keeps_old_arrays);
        }
    })
}

fn lower_contract(Node { kind: procedure, span }: &mut Node<ProcDecl>, keeps_old_arrays: bool) {
    let Contract { requires: before, ensures: after, .. } = std::mem::take(&mut procedure.contract);
    let after = promise_at_returns(&mut procedure.body, after);
    let mut body = StmtKind::Asserted { before, body: procedure.body.clone().into(), after }.into();
    let mut remembered = BTreeSet::new();
    PartMut::Stmt(&mut body).each(&mut |part| {
        let assertions: Vec<&mut Cond> = match part {
            PartMut::Stmt(Stmt { kind: StmtKind::Asserted { before, after, .. }, .. }) => {
                before.iter_mut().chain(after).collect()
            }
            PartMut::Stmt(Stmt {
                kind: StmtKind::While { invariants, .. } | StmtKind::Repeat { invariants, .. },
                ..
            }) => invariants.iter_mut().collect(),
            _ => return,
        };
        for assertion in assertions {
            if !keeps_old_arrays && has_old_array(assertion) {
                assertion.kind = CondKind::Bool(true);
            }
            remove_old(assertion, &mut remembered);
        }
    });
    let local = |(name, is_array): (Name, bool)| VarDecl {
        name: format!("{OLD}{name}").into(),
        value: whole(name, is_array),
    };
    let vars = remembered.into_iter().map(|name| Node::new(local(name), *span)).collect();
    procedure.body = StmtKind::Block(Block { vars, procs: Vec::new(), body }.into()).into();
}

/// Asserts the promises at each `return` where their names mean what they do outside. Gives those that
/// say nothing of the result.
fn promise_at_returns(body: &mut Stmt, mut promises: Vec<Cond>) -> Vec<Cond> {
    fn add(stmt: &mut Stmt, promises: &[Cond]) {
        match &mut stmt.kind {
            StmtKind::Return(value) if !promises.is_empty() => {
                let result = VarDecl {
                    name: "return".into(),
                    value: std::mem::replace(value, variable("return")),
                };
                let (before, body) = (promises.to_vec(), stmt.clone().into());
                let body = StmtKind::Asserted { before, body, after: Vec::new() }.into();
                let vars = vec![Node::new(result, stmt.span)];
                stmt.kind = StmtKind::Block(Block { vars, procs: Vec::new(), body }.into());
            }
            StmtKind::Block(block) => {
                let is_hidden = |name: &Name| block.vars.iter().any(|var| var.kind.name == *name);
                let visible = promises.iter().filter(|it| !it.variables().any(is_hidden));
                let visible = Vec::from_iter(visible.cloned());
                add(&mut block.body, &visible);
            }
            _ => stmt.children_mut().into_iter().for_each(|child| add(child, promises)),
        }
    }
    let returns = body.statements().any(|it| matches!(it.kind, StmtKind::Return(_)));
    add(body, &promises);
    promises.retain(|it| !returns || it.variables().all(|name| &**name != "return"));
    promises
}

fn has_old_array(assertion: &Cond) -> bool {
    Part::Cond(assertion).exprs().any(|expr| {
        let is_old = matches!(&expr.kind, ExprKind::Logical(logical) if matches!(**logical, Logical::Old(_)));
        is_old && Part::Expr(expr).all().filter_map(Part::variable).any(|(_, is_array)| is_array)
    })
}

/// Notes each variable that it renames, and whether that is an array.
fn remove_old(assertion: &mut Cond, remembered: &mut BTreeSet<(Name, bool)>) {
    PartMut::Cond(assertion).each(&mut |part| {
        if let PartMut::Expr(expr) = part
            && let ExprKind::Logical(logical) = &expr.kind
            && let Logical::Old(operand) = &**logical
        {
            expr.kind = operand.kind.clone();
            PartMut::Expr(expr).each(&mut |inner| {
                if let PartMut::Expr(inner) = inner
                    && let Some((name, is_array)) = name_in(inner)
                    && !name.starts_with(OLD)
                {
                    remembered
                        .insert((std::mem::replace(name, format!("{OLD}{name}").into()), is_array));
                }
            });
        }
    });
}

/// With each contract and assertion made a test that is stuck, at the assertion's place, if it fails. The structural
/// semantics can run that. The precondition is not tested, but its variables are globals.
pub fn with_assertions_tested(program: &Program) -> Program {
    let program = &lowered(program, true);
    let assumed = precondition(program);
    let is_testable = |assertion: &&Cond| {
        let is_outer = |kind: &ExprKind| matches!(kind, ExprKind::Logical(it) if matches!(**it, Logical::Outer(_)));
        !assumed.is_some_and(|it| it == *assertion && it.span == assertion.span)
            && !Part::Cond(assertion).exprs().any(|expr| is_outer(&expr.kind))
    };
    let tests = |all: &[Cond]| -> Vec<Stmt> { all.iter().filter(is_testable).map(test).collect() };
    let sequence =
        |items: &[Vec<Stmt>]| StmtKind::Seq([items.concat(), vec![StmtKind::Skip.into()]].concat());
    let mut tested = rewritten(program, |stmt| {
        stmt.kind = match std::mem::replace(&mut stmt.kind, StmtKind::Skip) {
            StmtKind::Asserted { before, body, after } => {
                sequence(&[tests(&before), vec![*body], tests(&after)])
            }
            StmtKind::While { invariants, test, body, .. } if !invariants.is_empty() => {
                // The invariant is tested after a `continue` too.
                let body = if body.has_free(Jump::Continue) {
                    StmtKind::JumpTarget(Jump::Continue, body).into()
                } else {
                    *body
                };
                let body = sequence(&[vec![body], tests(&invariants)]).into();
                let plain = Node::new(StmtKind::while_loop(*test, body), stmt.span);
                sequence(&[tests(&invariants), vec![plain]])
            }
            StmtKind::Repeat { invariants, body, test, .. } => {
                StmtKind::repeat_loop(sequence(&[tests(&invariants), vec![*body]]).into(), *test)
            }
            other => other,
        };
    });
    tested.declared.extend(assumed.into_iter().flat_map(Cond::variables).cloned());
    tested
}

fn test(assertion: &Cond) -> Stmt {
    let [then, otherwise] =
        [StmtKind::Skip, StmtKind::Abort].map(|kind| Box::new(Node::new(kind, assertion.span)));
    let kind = StmtKind::If { test: assertion.clone().into(), then, otherwise: Some(otherwise) };
    Node::new(kind, assertion.span)
}
