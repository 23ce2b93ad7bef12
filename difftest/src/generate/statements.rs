//! Statements, with loops and recursions that mostly end.

use super::{Generator, Mix};
use crate::tree::{
    and, assign, binary, branch, compare, not, num, repeat, seq, skip, var, with_local,
};
use whilst_domain::{Name, Operator, Relation};
use whilst_frontend::ast::{Block, Expr, ExprKind, Jump, Stmt, StmtKind, VarDecl};

const COUNTERS: [&str; 3] = ["i", "j", "k"];
/// The global that every recursive call counts down.
const DEPTH: &str = "n";

fn step(name: &Name, operator: Operator, by: usize) -> Stmt {
    assign(name, binary(var(name), operator, num(by)))
}

impl Generator {
    pub(super) fn whole(&mut self) -> Stmt {
        if self.mix.procedures {
            let depth = assign(&DEPTH.into(), num(self.pick(&[1, 2, 3, 4, 6, 12, 40])));
            return seq([depth, self.block(true)]);
        }
        let mut items =
            vec![if self.mix.interleavings > 0 { self.interleaving() } else { self.stmt() }];
        while self.budget > 0 {
            items.push(self.stmt());
        }
        seq(items)
    }

    pub(super) fn several(&mut self) -> Stmt {
        let count = self.pick(&[1, 1, 1, 2, 2, 3]).min(self.budget.max(1));
        seq((0..count).map(|_| self.stmt()))
    }

    fn stmt(&mut self) -> Stmt {
        let (mix, may_nest) = (self.mix, self.budget > 0);
        self.budget = self.budget.saturating_sub(1);
        let nested = |weight: usize| if may_nest { weight } else { 0 };
        let weights = [
            50,
            3,
            mix.faults / 20,
            mix.io,
            if self.procedures.is_empty() { 0 } else { 35 },
            nested(mix.branches),
            nested(if self.counters.len() < COUNTERS.len() { mix.loops } else { 0 }),
            nested(mix.blocks + if mix.procedures { 12 } else { 0 }),
            nested(mix.choices),
            nested(if self.repeated { mix.interleavings / 4 } else { mix.interleavings }),
            nested(mix.repeats / 2 + mix.io / 2),
            self.extension_weights().iter().sum(),
        ];
        match self.weighted(&weights) {
            0 => self.assignment(),
            1 => skip(),
            2 => StmtKind::Abort.into(),
            // A `read` uses up its input even if nothing uses the value.
            3 if mix.text > 0 && self.chance(15) => {
                let name = self.variable();
                let read = || Stmt::from(StmtKind::Read(name.clone()));
                seq([read(), assign(&name, self.atom()), read()])
            }
            3 if self.chance(40) => StmtKind::Read(self.variable()).into(),
            3 => StmtKind::Print(self.printed()).into(),
            4 => self.call_one_of(&self.procedures.clone()),
            5 => self.conditional(),
            6 => self.looping(),
            7 => {
                let with_procedures = mix.procedures && self.chance(50);
                self.block(with_procedures)
            }
            8 => StmtKind::Or(self.several().into(), self.several().into()).into(),
            9 => self.interleaving(),
            10 => self.set_disturb_use(),
            _ => self.extension(),
        }
    }

    pub(super) fn assignment(&mut self) -> Stmt {
        let name = self.variable();
        let depth = self.pick(&[0, 1, 1, 2, 2, 3]);
        let mut value = self.assigned(depth);
        if !matches!(value.kind, ExprKind::Truth(_))
            && self.chance(if self.repeated { 45 } else { 12 })
        {
            value = binary(
                var(&name),
                self.pick(&[Operator::Add, Operator::Add, Operator::Sub]),
                value,
            );
            self.earlier.push(value.clone());
        }
        assign(&name, value)
    }

    /// Sets a variable, does something that is likely to change it, and uses it. An optimiser must
    /// notice the middle part.
    fn set_disturb_use(&mut self) -> Stmt {
        let (name, user) = (self.variable(), self.variable());
        let source = self.expr(0);
        let set = assign(&name, source.clone());
        let variables = std::mem::replace(&mut self.variables, vec![name.clone()]);
        if let ExprKind::Var(copied) = source.kind
            && variables.contains(&copied)
        {
            self.variables.push(copied);
        }
        self.budget = self.budget.max(1);
        let disturb = self.stmt();
        self.variables = variables;
        seq([set, disturb, assign(&user, binary(var(&name), Operator::Add, self.expr(0)))])
    }

    fn conditional(&mut self) -> Stmt {
        if self.chance(15) {
            return self.informed_branch();
        }
        let (test, then) = (self.cond(2), self.several());
        let otherwise =
            match self.weighted(&[60, self.mix.repeats / 2, if self.mix.core { 0 } else { 35 }]) {
                0 => Some(self.several()),
                1 => Some(then.clone()),
                _ => None,
            };
        branch(test, then, otherwise)
    }

    /// Computes with what a test has just compared, and then tests the result. A range analysis
    /// draws its conclusions here.
    fn informed_branch(&mut self) -> Stmt {
        let (left, right, result) = (self.atom(), self.atom(), self.variable());
        let operators =
            if self.mix.division > 0 { &Operator::BASIC[..] } else { &Operator::BASIC[..3] };
        let operator = if self.chance(40) { Operator::Sub } else { self.pick(operators) };
        let computed = assign(&result, binary(left.clone(), operator, right.clone()));
        let second = compare(var(&result), self.relation(), num(self.dice.below(2)));
        let then = seq([computed, branch(second, self.assignment(), Some(skip()))]);
        branch(compare(left, self.relation(), right), then, Some(skip()))
    }

    fn looping(&mut self) -> Stmt {
        let was_repeated = std::mem::replace(&mut self.repeated, true);
        let could_jump = std::mem::replace(&mut self.may_jump, true);
        let stmt = if self.chance(7) {
            // Nothing says that this one ends, or even starts.
            repeat(self.cond(1), if self.chance(25) { skip() } else { self.several() })
        } else {
            self.counted_loop(!was_repeated && self.mix.interleavings + self.mix.choices == 0)
        };
        (self.repeated, self.may_jump) = (was_repeated, could_jump);
        stmt
    }

    fn counted_loop(&mut self, may_be_long: bool) -> Stmt {
        let counter: Name = COUNTERS[self.counters.len()].into();
        let rounds = if may_be_long && self.chance(18) {
            20 + self.dice.below(90)
        } else {
            self.pick(&[0, 1, 2, 2, 2, 3, 3, 3, 4, 4, 5, 7])
        };
        // The counter may start anywhere, so that it crosses an edge itself.
        let base = if self.chance(self.mix.edges / 2) { self.value() } else { 0.into() };
        let base = if self.mix.core { base.max(0.into()) } else { base };
        let (low, high): (Expr, Expr) = (num(base.clone()), num(base + rounds));
        let stride = self.pick(&[1, 1, 1, 2]);
        let (first, mut test, advance) =
            match self.weighted(&[50, 25, 15, if self.mix.core { 0 } else { 10 }]) {
                0 => (low, self.less(var(&counter), high), step(&counter, Operator::Add, stride)),
                1 => (high, self.less(low, var(&counter)), step(&counter, Operator::Sub, stride)),
                2 => (
                    high,
                    not(compare(var(&counter), Relation::Eq, low)),
                    step(&counter, Operator::Sub, 1),
                ),
                _ => {
                    let test = compare(var(&counter), Relation::Ne, num(0));
                    (
                        num(self.value() * 5 + 4),
                        test,
                        step(
                            &counter,
                            Operator::Div,
                            if may_be_long { stride + 1 } else { 1 << 30 },
                        ),
                    )
                }
            };
        self.counters.push(counter.clone());
        if self.chance(10) {
            test = and(test, self.cond(0));
        }
        if self.mix.jumps > 0 {
            self.budget = self.budget.max(2);
        }
        let body = self.several();
        self.counters.pop();
        let round = match self.chance(75) {
            false => seq([advance, body]),
            // As in a `for` loop, a `continue` does not skip the step.
            true if body.has_free(Jump::Continue) => {
                seq([StmtKind::JumpTarget(Jump::Continue, body.into()).into(), advance])
            }
            true if body.has_free(Jump::Break) && self.chance(30) => {
                seq([StmtKind::JumpTarget(Jump::Break, body.into()).into(), advance])
            }
            true => seq([body, advance]),
        };
        let stmt =
            if self.mix.repeat_loops > 0 && rounds > 0 && self.chance(2 * self.mix.repeat_loops) {
                StmtKind::repeat_loop(round, not(test)).into()
            } else {
                repeat(test, round)
            };
        if self.private_counters {
            with_local(&counter, first, stmt)
        } else {
            seq([assign(&counter, first), stmt])
        }
    }

    fn interleaving(&mut self) -> Stmt {
        let outside = std::mem::replace(&mut self.private_counters, true);
        // The configurations multiply, so branches are short.
        self.budget = self.budget.min(4);
        let may_leave = (self.may_return, self.may_jump);
        (self.may_return, self.may_jump) = (false, false);
        let stmt = StmtKind::Par(self.racer().into(), self.racer().into()).into();
        (self.may_return, self.may_jump) = may_leave;
        self.private_counters = outside;
        stmt
    }

    /// A branch of a `par`. Some act on a test that the other branch can make stale.
    fn racer(&mut self) -> Stmt {
        if self.chance(65) {
            return self.several();
        }
        let name = self.variable();
        let test = compare(var(&name), self.pick(&Relation::ALL), self.expr(0));
        branch(
            test,
            assign(&self.variable(), binary(var(&name), Operator::Add, self.expr(0))),
            None,
        )
    }

    fn block(&mut self, with_procedures: bool) -> Stmt {
        let (variables, procedures) = (self.variables.len(), self.procedures.len());
        let mut vars = Vec::new();
        for _ in 0..self.pick(if with_procedures { &[0, 0, 1, 2] } else { &[1, 1, 1, 2] }) {
            if self.mix.arrays > 0 && self.chance(self.mix.arrays / 2) {
                let name = self.array();
                vars.push(VarDecl { value: self.new_array(&name), name }.into());
                continue;
            }
            let name = if self.chance(70) { self.variable() } else { "t".into() };
            vars.push(VarDecl { name: name.clone(), value: self.assigned(1) }.into());
            self.variables.push(name);
        }
        let count = if with_procedures { self.pick(&[1, 2]) } else { 0 };
        let choices: &[&str] = match self.mix {
            Mix { functions: true, references: true, .. } => &["p", "f", "r", "r", "s", "s"],
            Mix { functions: true, .. } => &["p", "f", "f", "g", "h"],
            _ => &["p", "q"],
        };
        let names: Vec<Name> = (0..count).map(|_| self.pick(choices).into()).collect();
        let mut procs = Vec::new();
        for name in &names {
            procs
                .push(self.declaration(name, |generator| generator.procedure(name, &names)).into());
            self.procedures.push(name.clone());
        }
        self.budget = self.budget.max(usize::from(with_procedures));
        let mut body = self.several();
        if with_procedures && procedures == 0 && self.chance(40) {
            // What an inner block hides is what tells the three scopes apart.
            let hiding = self.chance(50);
            body = seq([self.block(hiding), body]);
        }
        if !self.procedures.is_empty() && self.chance(75) {
            let call = self.call_one_of(&self.procedures.clone());
            body = if self.chance(70) { seq([body, call]) } else { seq([call, body]) };
        }
        self.variables.truncate(variables);
        self.procedures.truncate(procedures);
        // An expression may name a local, which must not become a global that nothing sets.
        self.earlier.clear();
        StmtKind::Block(Block { vars, procs, body }.into()).into()
    }

    fn procedure(&mut self, name: &Name, siblings: &[Name]) -> Stmt {
        // A call by this name would now be a recursion with no guard.
        let others = self.procedures.iter().filter(|other| *other != name).cloned().collect();
        let procedures = std::mem::replace(&mut self.procedures, others);
        let outside = (self.repeated, self.private_counters);
        let recursive = self.chance(55);
        (self.repeated, self.private_counters) = (self.repeated || recursive, true);
        let body = match self.procedures.clone() {
            _ if recursive => self.recursion(siblings),
            others if !others.is_empty() && self.chance(60) => {
                seq([self.assignment(), self.call_one_of(&others)])
            }
            _ => self.several(),
        };
        (self.repeated, self.private_counters, self.procedures) =
            (outside.0, outside.1, procedures);
        body
    }

    fn recursion(&mut self, siblings: &[Name]) -> Stmt {
        let depth: Name = DEPTH.into();
        // A guard that comes to overflow leaves native code in the midst of an inlined base case.
        let growing = (self.mix.functions && self.chance(35)).then(|| self.variables[0].clone());
        let parameter = self.variables[self.variables.len() - 1].clone();
        let local = self
            .chance(55)
            .then(|| (if self.chance(60) { "t".into() } else { self.variable() }, self.expr(1)));
        self.variables.extend(local.iter().map(|(name, _)| name.clone()));
        let mut items = vec![step(&depth, Operator::Sub, 1)];
        if let Some(name) = &growing {
            let factor = self.pick(&[257, 65537]);
            items.extend([
                step(name, Operator::Mul, factor),
                StmtKind::Print(var(&parameter)).into(),
            ]);
        }
        for calls in [100, 25] {
            if self.chance(calls / 2) {
                items.push(self.stmt());
            }
            if self.chance(calls) {
                items.push(self.call_one_of(siblings));
            }
        }
        if self.chance(75) {
            items.push(self.assignment());
        }
        let mut body = seq(items);
        if let Some((name, value)) = local {
            self.variables.pop();
            body = with_local(&name, value, body);
        }
        let base = self.chance(40).then(|| self.assignment());
        let guard = match growing {
            Some(name) => {
                let square = binary(var(&name), Operator::Mul, var(&name));
                self.less(square.clone(), binary(square, Operator::Add, var(&depth)))
            }
            None => self.less(num(0), var(&depth)),
        };
        branch(guard, body, base)
    }
}
