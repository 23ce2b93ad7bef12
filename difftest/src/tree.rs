//! Building and editing syntax trees.

use whilst_domain::{Int, Name, Operator, Relation};
use whilst_frontend::ast::{
    Block, Body, Cond, CondKind, Expr, ExprKind, Program, Stmt, StmtKind, VarDecl,
};

/// A node that may be changed.
pub enum Part<'a> {
    Stmt(&'a mut Stmt),
    Expr(&'a mut Expr),
    Cond(&'a mut Cond),
}

impl Part<'_> {
    pub fn of(body: &mut Body) -> Part<'_> {
        match body {
            Body::Stmt(stmt) => Part::Stmt(stmt),
            Body::Expr(expr) => Part::Expr(expr),
            Body::Cond(cond) => Part::Cond(cond),
        }
    }

    /// The nodes directly inside, in source order, apart from assertions.
    pub fn children(&mut self) -> Vec<Part<'_>> {
        use Part::{Cond as C, Expr as E, Stmt as S};
        match self {
            E(expr) => match &mut expr.kind {
                ExprKind::Num(_) | ExprKind::Var(_) => vec![],
                ExprKind::Neg(a) | ExprKind::Factorial(a) => vec![E(a)],
                ExprKind::Binary(_, a, b) | ExprKind::Assign(_, a, b) => vec![E(a), E(b)],
            },
            C(cond) => match &mut cond.kind {
                CondKind::Bool(_) => vec![],
                CondKind::Compare(_, a, b) => vec![E(a), E(b)],
                CondKind::Not(a) => vec![C(a)],
                CondKind::And(a, b) | CondKind::Or(a, b) | CondKind::Implies(a, b) => {
                    vec![C(a), C(b)]
                }
            },
            S(stmt) => match &mut stmt.kind {
                StmtKind::Skip | StmtKind::Abort | StmtKind::Read(_) | StmtKind::Call(_) => vec![],
                StmtKind::Assign(_, value) | StmtKind::Print(value) => vec![E(value)],
                StmtKind::Seq(items) => items.iter_mut().map(S).collect(),
                StmtKind::Or(a, b) | StmtKind::Par(a, b) => vec![S(a), S(b)],
                StmtKind::If { test, then, otherwise } => {
                    [C(test), S(then)].into_iter().chain(otherwise.as_deref_mut().map(S)).collect()
                }
                StmtKind::While { test, body, .. } => vec![C(test), S(body)],
                StmtKind::Asserted { body, .. } => vec![S(body)],
                StmtKind::Block(block) => {
                    let Block { vars, procs, body } = &mut **block;
                    let values = vars.iter_mut().map(|var| E(&mut var.kind.value));
                    values
                        .chain(procs.iter_mut().map(|proc| S(&mut proc.kind.body)))
                        .chain([S(body)])
                        .collect()
                }
            },
        }
    }

    /// Visits every node, each after those inside it.
    pub fn each(mut self, visit: &mut dyn FnMut(Part)) {
        self.children().into_iter().for_each(|child| child.each(visit));
        visit(self);
    }
}

/// Statements, expressions, conditions and declarations.
pub fn node_count(program: &Program) -> usize {
    let mut count = 0;
    Part::of(&mut program.body.clone()).each(&mut |part| {
        count += 1;
        if let Part::Stmt(Stmt { kind: StmtKind::Block(block), .. }) = part {
            count += block.vars.len() + block.procs.len();
        }
    });
    count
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
    StmtKind::While { invariants: Vec::new(), test: test.into(), body: body.into() }.into()
}

pub fn with_local(name: &Name, value: Expr, body: Stmt) -> Stmt {
    let vars = vec![VarDecl { name: name.clone(), value }.into()];
    StmtKind::Block(Block { vars, procs: Vec::new(), body }.into()).into()
}
