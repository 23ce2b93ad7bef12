//! A procedure that an assertion calls, as the definition of a function.

use crate::ast::{
    Definition, Expr, ExprKind, Function, Logical, Node, Program, Signature, Stmt, StmtKind,
};
use crate::parser::closed;
use crate::{Part, PartMut};
use std::sync::Arc;
use whilst_domain::{Diagnostic, Name};

/// Both arms of an `if` may get a copy of what follows it, so the procedure must be short.
const MOST_STATEMENTS: usize = 40;

pub(crate) fn as_function(program: &Program, name: &Node<Name>) -> Result<Function, Diagnostic> {
    let refusal = || {
        let message = format!(
            "`{}` is the program's own procedure, and an assertion cannot run it",
            name.kind
        );
        Diagnostic::at(name.span, message).help(
            "an assertion can call one that is declared once, and has only `if` and `return` on its parameters",
        )
    };
    let mut namesakes = program.procedures().filter(|it| it.kind.name == name.kind);
    let (Some(Node { kind: procedure, span }), None) = (namesakes.next(), namesakes.next()) else {
        return Err(refusal());
    };
    let parameters = procedure.parameters.iter().map(|it| (it.clone(), false)).collect();
    let signature = Arc::new(Signature { name: name.kind.clone(), parameters });
    let is_short = procedure.body.statements().count() <= MOST_STATEMENTS;
    let mut body = is_short.then(|| result(&[&procedure.body])).flatten().ok_or_else(refusal)?;
    PartMut::Expr(&mut body).each(&mut |part| {
        if let PartMut::Expr(expr) = part
            && let ExprKind::Call(call) = &expr.kind
            && (call.callee.kind == name.kind && call.arguments.len() == procedure.parameters.len())
        {
            let call = Logical::Call(Function::Itself(signature.clone()), call.arguments.clone());
            expr.kind = ExprKind::Logical(call.into());
        }
    });
    if Part::Expr(&body).all().any(|part| part.call().is_some()) {
        return Err(refusal());
    }
    let (signature, variant) = (Node::new(signature, *span), Default::default());
    let definition = closed(Definition { signature, body, is_predicate: false, variant }, *span);
    definition.map(|it| Function::Defined(it.into())).map_err(|_| refusal())
}

/// What these statements return, one after another.
fn result(stmts: &[&Stmt]) -> Option<Expr> {
    let (first, rest) = stmts.split_first()?;
    let before_rest = |front: Vec<&Stmt>| result(&[&front[..], rest].concat());
    match &first.kind {
        StmtKind::Return(value) => Some(value.clone()),
        StmtKind::Seq(_) | StmtKind::Asserted { .. } | StmtKind::Skip => {
            before_rest(first.children())
        }
        StmtKind::If { test, then, otherwise } => {
            let (then, otherwise) =
                (before_rest(vec![then])?, before_rest(Vec::from_iter(otherwise.as_deref()))?);
            Some(Logical::If((**test).clone(), then, otherwise).into())
        }
        _ => None,
    }
}
