//! Random trees of every shape.

use whilst_domain::{Dice, Int, Name, Operator, Relation};
use whilst_frontend::ast::*;

pub struct Generator {
    pub dice: Dice,
    pub names: &'static [&'static str],
}

#[derive(Clone, Copy, PartialEq)]
pub enum Extras {
    None,
    Assignments,
    Assertion,
}

impl Generator {
    pub fn program(&mut self) -> Program {
        let depth = self.dice.below(5);
        match self.dice.below(8) {
            0 => Body::Cond(self.cond(depth, Extras::None)).into(),
            1 => {
                let expr = self.expr(depth, Extras::Assignments);
                if result_is_abort(&expr) { self.program() } else { Body::Expr(expr).into() }
            }
            _ => {
                let declared = self.some(0, Self::name);
                Program { declared, ..Body::Stmt(self.stmt(depth)).into() }
            }
        }
    }

    fn name(&mut self) -> Name {
        self.names[self.dice.below(self.names.len())].into()
    }

    fn some<T>(&mut self, least: usize, one: impl Fn(&mut Self) -> T) -> Vec<T> {
        (0..least + self.dice.below(3)).map(|_| one(self)).collect()
    }

    fn expr(&mut self, depth: usize, extras: Extras) -> Expr {
        let inner = |it: &mut Self| Box::new(it.expr(depth - 1, extras));
        match self.dice.below(if depth == 0 { 2 } else { 8 }) {
            0 => ExprKind::Num(Int::from(self.dice.below(100))),
            1 => ExprKind::Var(self.name()),
            2 => ExprKind::Neg(inner(self)),
            3 if extras == Extras::Assertion => {
                ExprKind::Logical(Box::new(match self.dice.below(6) {
                    0 => Logical::Abs(*inner(self)),
                    1 => Logical::Old(*inner(self)),
                    2 => Logical::Outer(ExprKind::Var(self.name()).into()),
                    3 => Logical::Truth(self.cond(depth - 1, extras)),
                    _ => Logical::Factorial(*inner(self)),
                }))
            }
            3 | 4 if extras == Extras::Assignments => {
                ExprKind::Assign(self.name(), inner(self), inner(self))
            }
            _ => ExprKind::Binary(Operator::ALL[self.dice.below(5)], inner(self), inner(self)),
        }
        .into()
    }

    fn cond(&mut self, depth: usize, extras: Extras) -> Cond {
        let inner = |it: &mut Self| Box::new(it.cond(depth - 1, extras));
        let side = |it: &mut Self| Box::new(it.expr(depth.min(2), extras));
        match self.dice.below(if depth == 0 { 4 } else { 8 }) {
            0 => CondKind::Bool(self.dice.takes_left()),
            1 => CondKind::Compare(Relation::Eq, side(self), side(self)),
            2 | 3 => CondKind::Compare(Relation::ALL[self.dice.below(6)], side(self), side(self)),
            4 => CondKind::Not(inner(self)),
            5 => CondKind::And(inner(self), inner(self)),
            6 if extras == Extras::Assertion => CondKind::Implies(inner(self), inner(self)),
            _ => CondKind::Or(inner(self), inner(self)),
        }
        .into()
    }

    fn assertions(&mut self, least: usize) -> Vec<Cond> {
        self.some(least, |it| it.cond(1, Extras::Assertion))
    }

    fn variant(&mut self) -> Variant {
        self.some(0, |it| it.expr(2, Extras::Assertion)).into()
    }

    fn stmt(&mut self, depth: usize) -> Stmt {
        let inner = |it: &mut Self| Box::new(it.stmt(depth - 1));
        let test = |it: &mut Self| Box::new(it.cond(1, Extras::None));
        match self.dice.below(if depth == 0 { 7 } else { 27 }) {
            0 | 1 => StmtKind::Assign(self.name(), self.expr(1, Extras::None)),
            2 => StmtKind::Skip,
            3 => StmtKind::Abort,
            4 => StmtKind::Print(self.expr(1, Extras::None)),
            5 => StmtKind::Read(self.name()),
            6 => self.newer_simple(),
            22 | 23 => {
                let (invariants, variant) = (self.assertions(0), self.variant());
                StmtKind::Repeat { invariants, variant, body: inner(self), test: test(self) }
            }
            24..=26 => {
                let name = (self.dice.below(3) == 0).then(|| self.name());
                StmtKind::Try { body: inner(self), name, handler: inner(self) }
            }
            7..=10 => StmtKind::Seq(self.some(2, |it| it.stmt(depth - 1))),
            11 => StmtKind::Or(inner(self), inner(self)),
            12 => StmtKind::Par(inner(self), inner(self)),
            13..=16 => {
                let otherwise = self.dice.takes_left().then(|| inner(self));
                StmtKind::If { test: test(self), then: inner(self), otherwise }
            }
            17 | 18 => {
                let (invariants, variant) = (self.assertions(0), self.variant());
                StmtKind::While { invariants, variant, test: test(self), body: inner(self) }
            }
            19 => StmtKind::Block(Box::new(self.block(depth - 1))),
            _ => {
                let before = self.assertions(0);
                let after = self.assertions(usize::from(before.is_empty()));
                StmtKind::Asserted { before, body: inner(self), after }
            }
        }
        .into()
    }

    fn call(&mut self) -> Call {
        Call { callee: self.name().into(), arguments: self.some(0, |it| it.expr(1, Extras::None)) }
    }

    fn newer_simple(&mut self) -> StmtKind {
        let (array, value) = (Name::from("t"), self.expr(1, Extras::None));
        match self.dice.below(12) {
            0 | 1 => StmtKind::Call(self.call()),
            2 => StmtKind::Assign(self.name(), ExprKind::Call(self.call().into()).into()),
            3 => StmtKind::Store(
                array.clone(),
                value.into(),
                Box::new(ExprKind::Length(array).into()),
            ),
            4 => StmtKind::Print(ExprKind::Index(array, value.into()).into()),
            5 => StmtKind::Assign(array, ExprKind::Zeros(value.into()).into()),
            6 => StmtKind::Assign(array, ExprKind::List(self.call().arguments).into()),
            7 => StmtKind::Havoc(self.name()),
            8 => StmtKind::Assume(self.cond(1, Extras::None).into()),
            9 => StmtKind::Assert(self.cond(1, Extras::None).into()),
            _ => StmtKind::Raise(self.dice.takes_left().then(|| self.name())),
        }
    }

    fn block(&mut self, depth: usize) -> Block {
        let var = |it: &mut Self| VarDecl { name: it.name(), value: it.expr(1, Extras::None) };
        let proc = |it: &mut Self| {
            let (requires, ensures) = (it.assertions(0), it.assertions(0));
            let contract = Contract { requires, ensures, variant: it.variant() };
            let parameters = ["p".into(), it.name()][..it.dice.below(3)].to_vec();
            let result = StmtKind::Return(it.expr(1, Extras::None));
            let body = if it.dice.below(4) == 0 { result.into() } else { it.stmt(depth) };
            ProcDecl { contract, ..ProcDecl::new(it.name(), parameters, body) }
        };
        Block {
            vars: self.some(0, |it| var(it).into()),
            procs: self.some(0, |it| proc(it).into()),
            body: self.stmt(depth),
        }
    }
}

/// Such an expression has no spelling: its text is a statement.
fn result_is_abort(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Var(name) => ["abort", "throw"].contains(&&**name),
        ExprKind::Assign(_, _, rest) => result_is_abort(rest),
        _ => false,
    }
}
