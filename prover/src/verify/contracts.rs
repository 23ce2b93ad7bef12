//! A contract speaks of every call that meets its `requires`, and not only of those that the program makes.
//! These programs make such calls, so that the search can refute a contract or find what its proof needs.

use super::assertions::renamed;
use super::lower::rewritten;
use crate::syntax::{conjunction, whole};
use std::collections::BTreeSet;
use whilst_domain::{Name, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{
    Block, Body, Call, Cond, Node, ProcDecl, Program, Stmt, StmtKind, VarDecl,
};
use whilst_kernel::graph::{Check, Exit, Graph, Node as GraphNode};
use whilst_kernel::scope::Procedure;

/// A call that passes these variables.
fn general_call(procedure: &ProcDecl, arguments: &[Name]) -> Stmt {
    let arguments = arguments
        .iter()
        .zip(&procedure.ranks)
        .map(|(name, &rank)| whole(name.clone(), rank > 0))
        .collect();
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

/// The variables to pass: first each parameter's namesake, and then the same with one array passed twice, or
/// with one that some procedure uses by name.
pub fn arguments(program: &Program, procedure: &ProcDecl) -> Vec<Vec<Name>> {
    let (ranks, own, globals) = (program.ranks(), &procedure.parameters, program.globals());
    let in_procedures = program.procedures().flat_map(|other| Part::Stmt(&other.kind.body).all());
    let used = in_procedures.filter_map(Part::variable).map(|(name, _)| name);
    let used =
        BTreeSet::from_iter(used.filter(|&name| globals.contains(name) && !own.contains(name)));
    let mut all = vec![own.clone()];
    for (at, &rank) in procedure.ranks.iter().enumerate().filter(|&(_, &rank)| rank > 0) {
        for other in own[..at]
            .iter()
            .chain(used.iter().copied())
            .filter(|&name| ranks.get(name) == Some(&rank))
        {
            all.push_mut(own.clone())[at] = other.clone();
        }
    }
    all
}

/// A program that only calls a procedure, with its `requires` as the precondition. Any failure of it
/// breaks a contract. Each local around the procedure starts as the global of its name.
pub fn calling(program: &Program, procedure: &Procedure, arguments: &[Name]) -> Option<Program> {
    let Body::Stmt(whole) = &program.body else { return None };
    let passed = |name: &Name| {
        Some(arguments[procedure.kind.parameters.iter().position(|own| own == name)?].clone())
    };
    let requires = conjunction(procedure.kind.contract.requires.clone());
    // With the clauses' own places, a failure at a recursive call would be taken for the precondition.
    let before =
        requires.into_iter().map(|requires| renamed(&requires, &passed).kind.into()).collect();
    let call = general_call(&procedure.kind, arguments);
    let body = only_call(whole, (procedure, &call), &program.arrays())?.into();
    let body = Body::Stmt(StmtKind::Asserted { before, body, after: Vec::new() }.into());
    Some(Program { body, declared: Vec::new(), ..program.clone() })
}

/// The declarations around a procedure, with a call of it in place of all else.
fn only_call(stmt: &Stmt, wanted: (&Procedure, &Stmt), arrays: &BTreeSet<Name>) -> Option<Stmt> {
    let StmtKind::Block(block) = &stmt.kind else {
        return stmt.children().into_iter().find_map(|child| only_call(child, wanted, arrays));
    };
    let (procedure, call) = wanted;
    let copy = |name: &Name, span: Span| {
        Node::new(
            VarDecl { name: name.clone(), value: whole(name.clone(), arrays.contains(name)) },
            span,
        )
    };
    let inside = |outer: &Procedure| {
        let body = only_call(&outer.kind.body, wanted, arrays)?;
        let vars = outer.kind.parameters.iter().map(|name| copy(name, outer.span)).collect();
        Some(StmtKind::Block(Block { vars, procs: Vec::new(), body }.into()).into())
    };
    let body = if claimed(block).any(|declared| std::ptr::eq(declared, procedure)) {
        call.clone()
    } else if let Some(body) = only_call(&block.body, wanted, arrays) {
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
            let body = general_call(&procedure.kind, &procedure.kind.parameters).into();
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
