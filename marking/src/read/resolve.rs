//! Gives the names in each term the meanings that the whole sheet shows.
//!
//! A term by itself does not show that `t` in `call f(t)` is an array, nor whether `min` is a procedure.

use super::Reader;
use super::cursor::Read;
use crate::sheet::{Code, Kind, Line, Slot, Term};
use crate::terms::HOLE_NAME;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::hash_map::Entry;
use std::rc::Rc;
use whilst_domain::{Int, Name, Operator, Span};
use whilst_frontend::ast::{Body, Call, Expr, ExprKind, Node, Program, Stmt, StmtKind};
use whilst_frontend::{Part, PartMut, Ranks, with_arrays};

#[derive(Default)]
struct Names {
    arrays: Ranks,
    procedures: FxHashSet<Name>,
}

impl Reader<'_> {
    pub(super) fn resolve(&mut self, lines: &mut [Line]) -> Read<()> {
        let mut names = Names::default();
        names.arrays.extend(self.variables.arrays.keys().map(|name| (name.clone(), 1)));
        for program in self.known.values().filter_map(|term| term.code.program()) {
            names.arrays.extend(program.ranks());
            names.procedures.extend(program.procedures().map(|proc| proc.kind.name.clone()));
        }
        let mut resolved: FxHashMap<(*const Term, bool), Rc<Term>> = FxHashMap::default();
        for line in lines {
            // A sequence has no jump outside its loop, and a statement has no value.
            let has_value = self.kind == Kind::Sequence
                || line.to.term.written().is_some_and(|result| result.has_value());
            for (slot, has_value) in [(&mut line.from.term, has_value), (&mut line.to.term, false)]
            {
                let Slot::Written(term, span) = slot else { continue };
                *term = match resolved.entry((Rc::as_ptr(term), has_value)) {
                    Entry::Occupied(known) => known.get().clone(),
                    Entry::Vacant(new) => {
                        new.insert(self.resolved(term, *span, has_value, &mut names)?).clone()
                    }
                };
            }
        }
        Ok(())
    }

    fn resolved(
        &mut self,
        term: &Rc<Term>,
        span: Span,
        has_value: bool,
        names: &mut Names,
    ) -> Read<Rc<Term>> {
        let Some(written) = term.code.program() else { return Ok(term.clone()) };
        let mut program = written.clone();
        if let Body::Stmt(stmt) = &program.body
            && let Some(expr) = as_expression(stmt).filter(|_| has_value)
        {
            program.body = Body::Expr(expr);
        }
        PartMut::of(&mut program.body).each(&mut |part| {
            if let PartMut::Expr(expr) = part {
                resolve_function(expr, &names.procedures);
            }
        });
        with_arrays(&mut program, &names.arrays);
        names.arrays.extend(program.ranks());
        self.note_variables(&program, &names.arrays, span)?;
        Ok(match term.code {
            _ if program == *written => term.clone(),
            Code::Declarations(_) => Term::new(Code::Declarations(program)).into(),
            _ => Term::new(Code::While(program)).into(),
        })
    }

    fn note_variables(&mut self, program: &Program, arrays: &Ranks, span: Span) -> Read<()> {
        for (name, _) in program.body.variables().filter(|(name, _)| &***name != HOLE_NAME) {
            self.note_variable(name, arrays.contains_key(name), span)?;
        }
        integers(program).into_iter().try_for_each(|name| self.note_variable(name, false, span))
    }
}

/// The names that are given an integer, or that are taken for arrays where only an integer may stand.
fn integers(program: &Program) -> Vec<&Name> {
    let mut names = Vec::new();
    for part in Part::of(&program.body).all() {
        let takes_arrays = match part {
            Part::Stmt(stmt) => {
                names.extend(
                    part.variable().filter(|(_, is_array)| !is_array).map(|(name, _)| name),
                );
                matches!(stmt.kind, StmtKind::Assign(..) | StmtKind::Block(_) | StmtKind::Swap(_))
            }
            _ => false,
        };
        part.visit_children(|child| match child {
            _ if takes_arrays || part.call().is_some() => {}
            Part::Expr(Expr { kind: ExprKind::Array(name), .. }) => names.push(name),
            _ => {}
        });
    }
    names
}

/// `break` and `x := 1; break` are expressions too, whose variable has that name.
fn as_expression(stmt: &Stmt) -> Option<Expr> {
    let items =
        if let StmtKind::Seq(items) = &stmt.kind { items } else { std::slice::from_ref(stmt) };
    let [assignments @ .., Stmt { kind: StmtKind::Jump(jump), span }] = items else { return None };
    let variable = Node::new(ExprKind::Var(jump.word().into()), *span);
    assignments.iter().rev().try_fold(variable, |rest, assignment| {
        let StmtKind::Assign(name, value) = &assignment.kind else { return None };
        let kind = ExprKind::Assign(name.clone(), value.clone().into(), rest.into());
        Some(Node::new(kind, assignment.span.to(*span)))
    })
}

/// `min`, `max`, `gcd` and `abs` are operators, unless the sheet declares a procedure of that name.
fn resolve_function(expr: &mut Expr, procedures: &FxHashSet<Name>) {
    let binary = |operator, left: &Expr, right: &Expr| {
        ExprKind::Binary(operator, left.clone().into(), right.clone().into())
    };
    expr.kind = match &expr.kind {
        ExprKind::Call(call) if !procedures.contains(&call.callee.kind) => {
            let is_named = |operator: &Operator| {
                operator.is_function() && operator.name() == &*call.callee.kind
            };
            match (Operator::ALL.into_iter().find(is_named), &call.arguments[..]) {
                (Some(operator), [left, right]) => binary(operator, left, right),
                (None, [operand]) if &*call.callee.kind == "abs" => {
                    binary(Operator::Gcd, operand, &ExprKind::Num(Int::ZERO).into())
                }
                _ => return,
            }
        }
        ExprKind::Binary(operator, left, right)
            if operator.is_function() && procedures.contains(operator.name()) =>
        {
            let callee = Node::new(operator.name().into(), expr.span);
            ExprKind::Call(
                Call { callee, arguments: vec![(**left).clone(), (**right).clone()] }.into(),
            )
        }
        _ => return,
    };
}
