//! Handlers, claims, functions, jumps, truth values and text. A program that has none draws no dice here.

use super::Generator;
use super::arrays::GRIDS;
use crate::tree::{assign, binary, branch, compare, or, seq, var};
use whilst_domain::{Name, Operator, Relation};
use whilst_frontend::ast::{Call, Expr, ExprKind, Jump, ProcDecl, Stmt, StmtKind};

/// Among them are what a sheet or a numeral could be taken for.
const TEXTS: [&str; 8] = ["x", "x is", "", "7", "a, b > c", "# W", "say \"no\"\\", "two\nlines"];

impl Generator {
    pub(super) fn extension_weights(&self) -> [usize; 7] {
        let mix = self.mix;
        [
            if self.budget > 0 { mix.handlers } else { 0 },
            if self.is_tried || self.may_return { mix.handlers } else { mix.handlers / 15 },
            mix.claims,
            mix.havocs,
            mix.arrays,
            if self.may_return { 15 } else { 0 },
            if self.may_jump { mix.jumps } else { 0 },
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
            4 => self.array_statement(),
            6 => {
                let jump = StmtKind::Jump(self.pick(&Jump::ALL)).into();
                self.sometimes(jump)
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

    /// What is assigned, stored or returned, which may be a condition.
    pub(super) fn assigned(&mut self, depth: usize) -> Expr {
        if self.mix.truths > 0 && self.chance(self.mix.truths) {
            return ExprKind::Truth(self.cond(1).into()).into();
        }
        self.expr(depth)
    }

    pub(super) fn printed(&mut self) -> Expr {
        if self.mix.text == 0 || !self.chance(self.mix.text) {
            return self.expr(1);
        }
        let count = self.pick(&[1, 2, 2, 3]);
        let item = |_| match count == 1 || self.chance(45) {
            true => ExprKind::Text(self.pick(&TEXTS).into()).into(),
            false => self.expr(1),
        };
        ExprKind::Tuple((0..count).map(item).collect()).into()
    }

    /// The rank of each parameter, if this is the name of a procedure with a result.
    fn signature(&self, name: &str) -> Option<Vec<usize>> {
        Some(match name {
            "h" => vec![],
            "f" => vec![0],
            "g" => vec![0, 0],
            "r" => vec![self.mix.grid_rank.max(1), 0],
            "s" => vec![1, 1],
            _ => return None,
        })
    }

    pub(super) fn extended_expr(&mut self, depth: usize) -> Option<Expr> {
        if self.mix.arrays > 0 && self.chance(self.mix.arrays / 3) {
            return Some(self.array_read());
        }
        let functions = Vec::from_iter(
            self.procedures.iter().filter(|name| self.signature(name).is_some()).cloned(),
        );
        let calls = !functions.is_empty() && self.chance(if depth == 0 { 8 } else { 25 });
        calls.then(|| ExprKind::Call(self.call_of(&functions).into()).into())
    }

    fn call_of(&mut self, names: &[Name]) -> Call {
        let name = self.pick(names);
        let ranks = self.signature(&name).unwrap_or_default().into_iter().enumerate();
        let argument =
            |(at, rank)| if rank == 0 { self.expr(at % 2) } else { self.array_argument(rank) };
        Call { callee: name.into(), arguments: ranks.map(argument).collect() }
    }

    /// A statement that calls one of these, and may use its result.
    pub(super) fn call_one_of(&mut self, names: &[Name]) -> Stmt {
        let call = self.call_of(names);
        if self.signature(&call.callee.kind).is_none() || self.chance(15) {
            return StmtKind::Call(call).into();
        }
        let (result, name) = (ExprKind::Call(call.into()).into(), self.variable());
        match self.weighted(&[20, 50, 15, if self.may_return { 25 } else { 0 }]) {
            0 => assign(&name, result),
            1 => assign(&name, binary(self.expr(1), self.pick(&Operator::BASIC[..3]), result)),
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
        let signature = self.signature(name);
        let (has_result, ranks) = (signature.is_some(), signature.unwrap_or_default());
        let outside = (self.variables.clone(), self.arrays.clone(), self.may_return, self.may_jump);
        (self.may_return, self.may_jump) = (has_result, false);
        let mut parameters = Vec::new();
        for (at, &rank) in ranks.iter().enumerate() {
            // Some parameters hide a global.
            let (hiding, own) = match rank {
                0 => (["x", "y"][at], ["u", "v"][at]),
                1 => (["a", "b"][at], ["c", "d"][at]),
                _ => (GRIDS[0], GRIDS[2]),
            };
            let name = Name::from(if self.chance(40) { hiding } else { own });
            match rank {
                0 => self.variables.push(name.clone()),
                _ => self.arrays.extend(vec![name.clone(); 3]),
            }
            parameters.push(name);
        }
        // What recurs may name a parameter, or call what is not in scope.
        self.earlier.retain(|_| !self.mix.functions);
        let mut body = body(self);
        if ranks.iter().any(|&rank| rank > 0) && self.chance(70) {
            // Whether two names are one array shows when one is changed, and the other is then read.
            self.earlier.clear();
            let callable = std::mem::take(&mut self.procedures);
            let change = self.array_statement();
            body = seq([change, StmtKind::Print(self.array_read()).into(), body]);
            self.procedures = callable;
        }
        if has_result && self.chance(96) {
            let callable = std::mem::take(&mut self.procedures);
            self.earlier.clear();
            body = seq([body, StmtKind::Return(self.assigned(2)).into()]);
            self.procedures = callable;
        }
        self.earlier.retain(|_| !self.mix.functions);
        (self.variables, self.arrays, self.may_return, self.may_jump) = outside;
        ProcDecl { ranks, ..ProcDecl::new(name.clone(), parameters, body) }
    }
}
