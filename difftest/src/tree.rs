//! Building and editing syntax trees.

use whilst_domain::{Int, Name, Operator, Relation};
use whilst_frontend::Part;
use whilst_frontend::ast::{
    Block, Cond, CondKind, Expr, ExprKind, Program, Stmt, StmtKind, VarDecl,
};

/// Statements, expressions, conditions and declarations.
pub fn node_count(program: &Program) -> usize {
    let declarations = |part: Part| match part {
        Part::Stmt(Stmt { kind: StmtKind::Block(block), .. }) => {
            block.vars.len() + block.procs.len()
        }
        _ => 0,
    };
    Part::of(&program.body).all().map(|part| 1 + declarations(part)).sum()
}

/// An integer as syntax, which has no negative numerals.
pub fn num(value: impl Into<Int>) -> Expr {
    let value: Int = value.into();
    if value < Int::ZERO { neg(num(-value)) } else { ExprKind::Num(value).into() }
}

pub fn var(name: &Name) -> Expr {
    ExprKind::Var(name.clone()).into()
}

pub fn neg(operand: Expr) -> Expr {
    ExprKind::Neg(operand.into()).into()
}

pub fn binary(left: Expr, operator: Operator, right: Expr) -> Expr {
    ExprKind::Binary(operator, left.into(), right.into()).into()
}

/// The indices or the sizes of an array. One stands by itself.
pub fn tuple(mut items: Vec<Expr>) -> Expr {
    if items.len() == 1 { items.remove(0) } else { ExprKind::Tuple(items).into() }
}

pub fn compare(left: Expr, relation: Relation, right: Expr) -> Cond {
    CondKind::Compare(relation, left.into(), right.into()).into()
}

pub fn not(operand: Cond) -> Cond {
    CondKind::Not(operand.into()).into()
}

pub fn and(left: Cond, right: Cond) -> Cond {
    CondKind::And(left.into(), right.into()).into()
}

pub fn or(left: Cond, right: Cond) -> Cond {
    CondKind::Or(left.into(), right.into()).into()
}

pub fn skip() -> Stmt {
    StmtKind::Skip.into()
}

pub fn assign(name: &Name, value: Expr) -> Stmt {
    StmtKind::Assign(name.clone(), value).into()
}

/// One flat sequence of any number of statements.
pub fn seq(items: impl IntoIterator<Item = Stmt>) -> Stmt {
    let mut flat = Vec::new();
    for item in items {
        match item.kind {
            StmtKind::Seq(inner) => flat.extend(inner),
            _ => flat.push(item),
        }
    }
    if flat.len() > 1 { StmtKind::Seq(flat).into() } else { flat.pop().unwrap_or_else(skip) }
}

pub fn branch(test: Cond, then: Stmt, otherwise: Option<Stmt>) -> Stmt {
    StmtKind::If { test: test.into(), then: then.into(), otherwise: otherwise.map(Box::new) }.into()
}

pub fn repeat(test: Cond, body: Stmt) -> Stmt {
    StmtKind::while_loop(test, body).into()
}

pub fn with_local(name: &Name, value: Expr, body: Stmt) -> Stmt {
    let vars = vec![VarDecl { name: name.clone(), value }.into()];
    StmtKind::Block(Block { vars, procs: Vec::new(), body }.into()).into()
}
