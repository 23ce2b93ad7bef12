//! A contract speaks of every call that meets its `requires`, and not only of those that the program makes.
//! These programs make such calls, so that the search can refute a contract or find what its proof needs.

use super::lower::rewritten;
use crate::syntax::{conjunction, variable};
use std::collections::BTreeSet;
use whilst_domain::{Name, Span};
use whilst_frontend::ast::{
    Block, Body, Call, Cond, Node, ProcDecl, Program, Stmt, StmtKind, VarDecl,
};
use whilst_kernel::graph::{Check, Exit, Graph, Node as GraphNode};
use whilst_kernel::scope::Procedure;

/// A call that passes each parameter the variable of its own name.
fn general_call(procedure: &ProcDecl) -> Stmt {
    let arguments = procedure.parameters.iter().cloned().map(variable).collect();
    StmtKind::Call(Call { callee: procedure.name.clone().into(), arguments }).into()
}

/// The procedures of a block that have a claim, and that its body can call.
fn claimed(block: &Block) -> impl Iterator<Item = &Procedure> {
    let is_hidden =
        |at: usize, name: &Name| block.procs[at + 1..].iter().any(|later| later.kind.name == *name);
    let visible =
        block.procs.iter().enumerate().filter(move |(at, p)| !is_hidden(*at, &p.kind.name));
    visible.map(|(_, procedure)| procedure).filter(|procedure| procedure.kind.contract.is_claim())
}

/// A program that only calls a procedure, with its `requires` as the precondition. Any failure of it
/// breaks a contract. Each local around the procedure starts as the global of its name.
pub fn calling(program: &Program, procedure: &Procedure) -> Option<Program> {
    let Body::Stmt(whole) = &program.body else { return None };
    let before = Vec::from_iter(conjunction(procedure.kind.contract.requires.clone()));
    // With the clauses' own places, a failure at a recursive call would be taken for the precondition.
    let before = before.into_iter().map(|requires| requires.kind.into()).collect();
    let body = only_call(whole, procedure)?.into();
    let body = Body::Stmt(StmtKind::Asserted { before, body, after: Vec::new() }.into());
    let caller = Program { body, declared: Vec::new(), ..program.clone() };
    // An array cannot be copied.
    let (arrays, copied) = (caller.arrays(), Vec::from_iter(caller.statements().flat_map(copies)));
    copied.iter().all(|&name| !arrays.contains(name)).then(|| caller.clone())
}

/// The variables that a statement declares as copies of those that they hide.
fn copies(stmt: &Stmt) -> impl Iterator<Item = &Name> {
    let vars = if let StmtKind::Block(block) = &stmt.kind { &block.vars[..] } else { &[] };
    let vars = vars.iter().map(|var| &var.kind);
    vars.filter(|var| var.value == variable(var.name.clone())).map(|var| &var.name)
}

/// The declarations around a procedure, with a call of it in place of all else.
fn only_call(stmt: &Stmt, procedure: &Procedure) -> Option<Stmt> {
    let StmtKind::Block(block) = &stmt.kind else {
        return stmt.children().into_iter().find_map(|child| only_call(child, procedure));
    };
    let copy = |name: &Name, span: Span| {
        Node::new(VarDecl { name: name.clone(), value: variable(name.clone()) }, span)
    };
    let inside = |outer: &Procedure| {
        let body = only_call(&outer.kind.body, procedure)?;
        let vars = outer.kind.parameters.iter().map(|name| copy(name, outer.span)).collect();
        Some(StmtKind::Block(Block { vars, procs: Vec::new(), body }.into()).into())
    };
    let body = if claimed(block).any(|declared| std::ptr::eq(declared, procedure)) {
        general_call(&procedure.kind)
    } else if let Some(body) = only_call(&block.body, procedure) {
        body
    } else {
        // In the block's body, a later namesake would take over calls that the outer procedure makes.
        let names = BTreeSet::from_iter(block.procs.iter().map(|declared| &declared.kind.name));
        block.procs.iter().filter(|_| names.len() == block.procs.len()).find_map(inside)?
    };
    let vars = block.vars.iter().map(|var| copy(&var.kind.name, var.span)).collect();
    Some(StmtKind::Block(Block { vars, procs: block.procs.clone(), body }.into()).into())
}

/// With each block free to call one of its procedures from any state that meets its `requires`, and stop.
/// Invariants of that hold at every such call. Its graph must go through [`assuming_requires`].
pub fn with_general_calls(program: &Program) -> Program {
    let (arrays, mut names) = (program.arrays(), program.globals());
    names.extend(program.assertions().flat_map(Cond::variables).cloned());
    names.extend(program.body.variables().map(|(name, _)| name.clone()));
    rewritten(program, |stmt| {
        let StmtKind::Block(block) = &mut stmt.kind else { return };
        let calls = claimed(block).map(|procedure| {
            let clauses = procedure.kind.contract.requires.iter();
            let before = clauses.map(|clause| clause.kind.clone().into()).collect();
            let body = general_call(&procedure.kind).into();
            Stmt::from(StmtKind::Asserted { before, body, after: Vec::new() })
        });
        let either = |left: Stmt, right: Stmt| StmtKind::Or(left.into(), right.into()).into();
        let Some(call) = calls.reduce(either) else { return };
        let integers = names.iter().filter(|&name| !arrays.contains(name) && &**name != "return");
        let havocs = integers.map(|name| StmtKind::Havoc(name.clone()).into());
        let general = StmtKind::Seq(havocs.chain([call, StmtKind::Abort.into()]).collect());
        block.body = either(block.body.clone(), general.into());
    })
}

/// Makes assumptions of the assertions before the general calls. They are the only ones with no place.
pub fn assuming_requires(mut graph: Graph) -> Graph {
    for node in &mut graph.nodes {
        if let GraphNode::Exit(Exit::Fails(check)) = *node
            && graph.checks[check] == Check::Assertion(Span::default())
        {
            *node = GraphNode::Exit(Exit::Stuck);
        }
    }
    graph
}
