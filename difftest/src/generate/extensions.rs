//! Handlers, claims, functions and arrays. A program that has none draws no dice here.

use super::Generator;
use crate::tree::{assign, binary, branch, compare, num, or, seq, var};
use whilst_domain::{Name, Operator, Relation};
use whilst_frontend::ast::{Call, Expr, ExprKind, ProcDecl, Stmt, StmtKind};

/// How many parameters a procedure has, if its name is that of one with a result.
fn arity(name: &str) -> Option<usize> {
    ["h", "f", "g"].iter().position(|&function| function == name)
}

impl Generator {
    pub(super) fn extension_weights(&self) -> [usize; 6] {
        let mix = self.mix;
        [
            if self.budget > 0 { mix.handlers } else { 0 },
            if self.is_tried || self.may_return { mix.handlers } else { mix.handlers / 15 },
            mix.claims,
            mix.havocs,
            mix.arrays,
            if self.may_return { 15 } else { 0 },
        ]
    }

    pub(super) fn extension(&mut self) -> Stmt {
        match self.weighted(&self.extension_weights()) {
            0 => self.attempt(),
            1 => {
                let raise = StmtKind::Raise(self.exception()).into();
                self.sometimes(raise)
            }
            2 => {
                let (left, right) = (self.cond(0), self.cond(1));
                self.pick(&[StmtKind::Assume, StmtKind::Assert])(or(left, right).into()).into()
            }
            3 => StmtKind::Havoc(self.variable()).into(),
            4 if self.chance(20) => assign(&self.array(), self.new_array()),
            4 => {
                let array = self.array();
                StmtKind::Store(array.clone(), self.index(&array).into(), self.expr(2).into())
                    .into()
            }
            _ => {
                let early = StmtKind::Return(self.expr(1)).into();
                self.sometimes(early)
            }
        }
    }

    fn sometimes(&mut self, stmt: Stmt) -> Stmt {
        if self.chance(25) {
            return stmt;
        }
        let otherwise = self.mix.core.then(crate::tree::skip);
        branch(self.cond(0), stmt, otherwise)
    }

    fn exception(&mut self) -> Option<Name> {
        (!self.mix.core && self.chance(30)).then(|| self.pick(&["e", "e", "d"]).into())
    }

    fn attempt(&mut self) -> Stmt {
        let outside = (self.mix, self.is_tried);
        self.is_tried = true;
        if !self.mix.core {
            (self.mix.faults, self.mix.division) = (self.pick(&[15, 19, 19]), self.pick(&[15, 50]));
        }
        let mut body = self.several();
        if !self.procedures.is_empty() && self.chance(50) {
            body = seq([self.call_one_of(&self.procedures.clone()), body]);
        }
        (self.mix, self.is_tried) = outside;
        StmtKind::Try { body: body.into(), name: self.exception(), handler: self.several().into() }
            .into()
    }

    pub(super) fn array(&mut self) -> Name {
        self.pick(&["a", "a", "b"]).into()
    }

    pub(super) fn new_array(&mut self) -> Expr {
        match self.weighted(&[40, 35, 10 + self.mix.faults]) {
            0 => ExprKind::Zeros(num(1 + self.dice.below(6)).into()),
            1 => ExprKind::List((0..self.pick(&[0, 1, 3, 4, 4])).map(|_| self.expr(1)).collect()),
            _ => ExprKind::Zeros(binary(self.expr(1), Operator::Mod, num(7)).into()),
        }
        .into()
    }

    /// Mostly one that is in range.
    fn index(&mut self, array: &Name) -> Expr {
        let length = || Expr::from(ExprKind::Length(array.clone()));
        match self.weighted(&[35, 35, 10, 3 + 2 * self.mix.faults]) {
            0 => num(self.pick(&[0, 0, 0, 1, 2])),
            1 => {
                let near =
                    binary(binary(self.expr(1), Operator::Mod, length()), Operator::Add, length());
                binary(near, Operator::Mod, length())
            }
            2 => binary(length(), Operator::Sub, num(self.pick(&[1, 1, 1, 0]))),
            _ => self.expr(0),
        }
    }

    pub(super) fn extended_expr(&mut self, depth: usize) -> Option<Expr> {
        if self.mix.arrays > 0 && self.chance(self.mix.arrays / 3) {
            let array = self.array();
            if self.chance(20) {
                return Some(ExprKind::Length(array).into());
            }
            return Some(ExprKind::Index(array.clone(), self.index(&array).into()).into());
        }
        let functions =
            Vec::from_iter(self.procedures.iter().filter(|it| arity(it).is_some()).cloned());
        let calls = !functions.is_empty() && self.chance(if depth == 0 { 8 } else { 25 });
        calls.then(|| ExprKind::Call(self.call_of(&functions).into()).into())
    }

    fn call_of(&mut self, names: &[Name]) -> Call {
        let name = self.pick(names);
        let count = arity(&name).unwrap_or(0);
        Call { callee: name.into(), arguments: (0..count).map(|at| self.expr(at % 2)).collect() }
    }

    /// A statement that calls one of these, and may use its result.
    pub(super) fn call_one_of(&mut self, names: &[Name]) -> Stmt {
        let call = self.call_of(names);
        if arity(&call.callee.kind).is_none() || self.chance(15) {
            return StmtKind::Call(call).into();
        }
        let (result, name) = (ExprKind::Call(call.into()).into(), self.variable());
        match self.weighted(&[20, 50, 15, if self.may_return { 25 } else { 0 }]) {
            0 => assign(&name, result),
            1 => assign(&name, binary(self.expr(1), self.pick(&Operator::ALL[..3]), result)),
            2 => branch(compare(result, Relation::Le, var(&name)), self.assignment(), None),
            _ => StmtKind::Return(binary(result, Operator::Add, self.atom())).into(),
        }
    }

    /// A procedure whose `body` is made with its parameters in scope.
    pub(super) fn declaration(
        &mut self,
        name: &Name,
        body: impl FnOnce(&mut Self) -> Stmt,
    ) -> ProcDecl {
        let count = arity(name);
        let parameters =
            Vec::from_iter((0..count.unwrap_or(0)).map(|at| {
                Name::from(if self.chance(40) { ["x", "y"][at] } else { ["u", "v"][at] })
            }));
        let outside =
            (self.variables.clone(), std::mem::replace(&mut self.may_return, count.is_some()));
        self.variables.extend(parameters.iter().cloned());
        // What recurs may name a parameter, or call what is not in scope.
        self.earlier.retain(|_| !self.mix.functions);
        let mut body = body(self);
        if count.is_some() && self.chance(96) {
            let callable = std::mem::take(&mut self.procedures);
            self.earlier.clear();
            body = seq([body, StmtKind::Return(self.expr(2)).into()]);
            self.procedures = callable;
        }
        self.earlier.retain(|_| !self.mix.functions);
        (self.variables, self.may_return) = outside;
        ProcDecl::new(name.clone(), parameters, body)
    }
}
