//! Programs and values that try arithmetic at the very edges of its guards.

use super::{Generator, Trial};
use crate::tree::{binary, compare, num, seq, var};
use whilst_domain::{Array, Dice, Int, Name, Operator, Relation, State};
use whilst_frontend::ast::{Expr, ExprKind, Stmt, StmtKind};

/// One compilation then meets this many pairs of operands.
const PAIRS: usize = 12;
const OPERANDS: [(&str, &str); 2] = [("x", "a"), ("y", "b")];

impl Generator {
    /// A loop that does a little arithmetic on the elements of two arrays.
    pub(super) fn probe(&mut self) -> Stmt {
        self.variables = OPERANDS.map(|(name, _)| name.into()).into();
        (self.mix.edges, self.mix.division, self.mix.arrays) = (70, 50, 0);
        (self.mix.functions, self.mix.faults) = (false, 0);
        let counter: Name = "i".into();
        let load = |(name, array): (&str, &str)| -> Stmt {
            let element = ExprKind::Index(array.into(), var(&counter).into());
            StmtKind::Assign(name.into(), element.into()).into()
        };
        let mut work: Stmt = StmtKind::Print(self.probed()).into();
        // A test tells the analysis a range.
        for _ in 0..self.pick(&[0, 0, 1, 2]) {
            let bound = if self.chance(40) { num(0) } else { self.atom() };
            let test = compare(var(&self.variable()), self.relation(), bound);
            work = StmtKind::If { test: test.into(), then: work.into(), otherwise: None }.into();
        }
        let next = StmtKind::Assign(counter.clone(), binary(var(&counter), Operator::Add, num(1)));
        StmtKind::While {
            invariants: Vec::new(),
            variant: Default::default(),
            test: compare(var(&counter), Relation::Lt, num(PAIRS)).into(),
            body: seq([OPERANDS.map(load), [work, next.into()]].concat()).into(),
        }
        .into()
    }

    fn probed(&mut self) -> Expr {
        let [x, y] = OPERANDS.map(|(name, _)| var(&name.into()));
        let (operator, constant) = (self.pick(&Operator::ALL), num(self.value()));
        match self.dice.below(6) {
            0 | 1 => binary(x, operator, y),
            2 => binary(x, operator, constant),
            3 => binary(constant, operator, x),
            4 => binary(binary(x, Operator::Mul, y), operator, constant),
            _ => self.expr(2),
        }
    }

    /// Values of one kind for each array, so that the code is not widened at once.
    pub(super) fn probe_inputs(&mut self) -> State {
        let mut inputs = State::new();
        for (_, array) in OPERANDS {
            let (bits, is_signed) =
                (self.pick(&[2, 4, 31, 32, 33, 50, 53, 54, 62, 63, 63]), self.chance(40));
            let mut value = || {
                let magnitude = match self.dice.below(4) {
                    0 => self.value() % (Int::ONE << 63),
                    _ => Int::from(self.dice.word() >> (64 - bits)),
                };
                let magnitude = if magnitude.is_zero() { Int::ONE } else { magnitude };
                if is_signed && self.chance(50) { -magnitude } else { magnitude }
            };
            inputs.put(array.into(), Array::from_iter((0..PAIRS).map(|_| value())).into());
        }
        inputs
    }
}

/// The same trial with some of its values on an edge, or next to one.
pub fn aim(mut trial: Trial, edges: &[i128], seed: u64) -> Trial {
    let mut dice = Dice::new(seed);
    let mut aimed = |value: Int| match dice.below(2) {
        0 => Int::from(edges[dice.below(edges.len())]) + dice.below(3) - 1,
        _ => value,
    };
    let case = &mut trial.case;
    for value in case.inputs.values_mut().chain(&mut case.input) {
        *value = aimed(std::mem::take(value));
    }
    for array in case.inputs.arrays.values_mut() {
        // One element beyond a word would keep the whole array from native code.
        let as_word = |value: Int| value.clamp(i64::MIN.into(), i64::MAX.into());
        *array = Array::from_iter(array.iter().map(&mut aimed).map(as_word)).into();
    }
    trial
}
