//! Prints derived forms as they were written.
//!
//! The parser lowers each, and notes where it stood. Here a copy of the tree gets names that print as those forms.

use super::format_program;
use super::term::complement;
use crate::ast::{Block, Cond, CondKind, Expr, ExprKind, Node, Stmt, StmtKind, VarDecl};
use crate::derived::Derived;
use crate::{Parsed, PartMut, rename};
use rustc_hash::FxHashMap;
use whilst_domain::{Name, Operator, Span};

/// The program in the plain spelling, with its derived forms. The text ends in a line break.
pub fn format_as_written(parsed: &Parsed) -> String {
    let mut program = parsed.program.clone();
    let mut forms: FxHashMap<Span, Vec<&Derived>> = FxHashMap::default();
    for Node { kind: form, span } in &parsed.derived {
        match form {
            Derived::Renamed { written, now } => {
                rename::everywhere(&mut program.body, now, written)
            }
            _ => forms.entry(*span).or_default().push(form),
        }
    }
    let root = program.statements().next().map(|root| root.span);
    rename::each_part(PartMut::of(&mut program.body), &mut |part| {
        let at = |span: Span| forms.get(&span).into_iter().flatten();
        match part {
            PartMut::Expr(expr) => at(expr.span).for_each(|form| restore_expr(expr, form)),
            PartMut::Cond(cond) => at(cond.span).for_each(|form| restore_cond(cond, form)),
            PartMut::Stmt(stmt) => {
                if let StmtKind::Seq(items) = &mut stmt.kind {
                    splice_locals(items, |last| {
                        at(last.span).any(|form| **form == Derived::Locals { follow: true })
                    });
                }
                // Outside every bracket, `var` would name a global.
                let is_inner = Some(stmt.span) != root;
                at(stmt.span).for_each(|form| restore_stmt(stmt, form, is_inner));
            }
        }
    });
    format_program(&program)
}

fn restore_expr(expr: &mut Expr, form: &Derived) {
    expr.kind = match (form, &expr.kind) {
        (Derived::Numeral(written), ExprKind::Num(_)) => ExprKind::Var(written.clone()),
        (Derived::Abs, ExprKind::Binary(Operator::Gcd, operand, _)) => {
            ExprKind::Var(format!("abs({operand})").into())
        }
        (Derived::Complement { is_base }, ExprKind::Binary(Operator::Sub, negated, _))
            if let ExprKind::Neg(operand) = &negated.kind =>
        {
            let written = Expr::from(complement(operand));
            if *is_base { ExprKind::Var(format!("({written})").into()) } else { written.kind }
        }
        _ => return,
    };
}

fn restore_cond(cond: &mut Cond, form: &Derived) {
    if let (Derived::NameAsCondition, CondKind::Compare(_, name, _)) = (form, &cond.kind) {
        cond.kind = CondKind::Meta(name.to_string().into());
    }
}

fn restore_stmt(stmt: &mut Stmt, form: &Derived, is_inner: bool) {
    let StmtKind::Block(block) = &mut stmt.kind else { return };
    stmt.kind = match form {
        Derived::AtOnce => StmtKind::Meta(at_once(block)),
        Derived::Locals { .. } if is_inner && block.procs.is_empty() => {
            let declaration = |var: &Node<VarDecl>| {
                let VarDecl { name, value } = &var.kind;
                Node::new(StmtKind::Meta(format!("var {name} := {value}").into()), var.span)
            };
            let mut items = Vec::from_iter(block.vars.iter().map(declaration));
            let rest = std::mem::replace(&mut block.body, StmtKind::Skip.into());
            match (rest.as_counting().is_some(), rest.kind) {
                (false, StmtKind::Seq(more)) => items.extend(more),
                (_, kind) => items.push(Node::new(kind, rest.span)),
            }
            StmtKind::Seq(items)
        }
        _ => return,
    };
}

/// Makes the declarations that went on a sequence, and what follows them, items of it again.
fn splice_locals(items: &mut Vec<Stmt>, follows: impl Fn(&Stmt) -> bool) {
    let is_restored = |last: &mut Stmt| matches!(last.kind, StmtKind::Seq(_)) && follows(last);
    if let Some(Node { kind: StmtKind::Seq(rest), .. }) = items.pop_if(is_restored) {
        items.extend(rest);
    }
}

/// The block holds each index and each value in a local, and then assigns them.
fn at_once(block: &Block) -> Name {
    let held = |local: &Expr| {
        let name = local.to_string();
        let var = block.vars.iter().find(|var| *var.kind.name == name);
        var.map_or(name, |var| var.kind.value.to_string())
    };
    let (mut places, mut values) = (Vec::new(), Vec::new());
    for assignment in block.body.children() {
        match &assignment.kind {
            StmtKind::Assign(name, value) => {
                places.push(name.to_string());
                values.push(held(value));
            }
            StmtKind::Store(name, index, value) => {
                places.push(format!(
                    "{name}[{}]",
                    Vec::from_iter(index.items().iter().map(held)).join(", ")
                ));
                values.push(held(value));
            }
            _ => {}
        }
    }
    format!("{} := {}", places.join(", "), values.join(", ")).into()
}
