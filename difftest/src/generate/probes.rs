//! Programs and values that try arithmetic at the very edges of its guards.

use super::{Generator, Trial};
use crate::tree::{assign, binary, compare, num, repeat, seq, var};
use whilst_domain::{Array, Dice, Int, Name, Operator, Relation, State};
use whilst_frontend::ast::{Expr, ExprKind, Stmt, StmtKind};

/// One compilation then meets this many pairs of operands.
const PAIRS: usize = 17;
const OPERANDS: [(&str, &str); 2] = [("x", "a"), ("y", "b")];
const COUNTER: &str = "i";

fn element(array: &str) -> Expr {
    ExprKind::Index(array.into(), var(&COUNTER.into()).into()).into()
}

fn store(array: &str, value: Expr) -> Stmt {
    StmtKind::Store(array.into(), var(&COUNTER.into()).into(), value.into()).into()
}

fn for_each_pair(work: Stmt) -> Stmt {
    let counter = &COUNTER.into();
    let next = assign(counter, binary(var(counter), Operator::Add, num(1)));
    repeat(compare(var(counter), Relation::Lt, num(PAIRS)), seq([work, next]))
}

impl Generator {
    /// A loop that does a little arithmetic on the elements of two arrays.
    pub(super) fn probe(&mut self) -> Stmt {
        self.variables = OPERANDS.map(|(name, _)| name.into()).into();
        (self.mix.edges, self.mix.division, self.mix.arrays) = (70, 50, 0);
        (self.mix.functions, self.mix.faults) = (false, 0);
        // Only of an array that the program has filled are the elements' sizes known.
        let is_copied = self.chance(25);
        let first = if is_copied { "c" } else { "a" };
        let result = self.probed();
        let mut work: Stmt = match self.chance(20) {
            true => store(first, result),
            false => StmtKind::Print(result).into(),
        };
        // A test tells the analysis a range.
        for _ in 0..self.pick(&[0, 0, 1, 2]) {
            let bound = if self.chance(40) { num(0) } else { self.atom() };
            let test = compare(var(&self.variable()), self.relation(), bound);
            work = StmtKind::If { test: test.into(), then: work.into(), otherwise: None }.into();
        }
        let [x, y] = OPERANDS.map(|(name, _)| Name::from(name));
        let main = for_each_pair(seq([assign(&x, element(first)), assign(&y, element("b")), work]));
        if !is_copied {
            return main;
        }
        let blank = assign(&first.into(), ExprKind::Zeros(num(PAIRS).into()).into());
        let copy = for_each_pair(store(first, element("a")));
        seq([blank, copy, assign(&COUNTER.into(), num(0)), main])
    }

    fn probed(&mut self) -> Expr {
        let [x, y] = OPERANDS.map(|(name, _)| var(&name.into()));
        if self.mix.bits > 0 {
            let operated = self.bit_operation(x.clone(), y.clone());
            return match self.dice.below(4) {
                0 => self.bit_operation(operated, x),
                1 => binary(operated, self.pick(&Operator::BASIC), y),
                _ => operated,
            };
        }
        let (operator, constant) = (self.pick(&Operator::BASIC), num(self.value()));
        match self.dice.below(6) {
            0 | 1 => binary(x, operator, y),
            2 => binary(x, operator, constant),
            3 => binary(constant, operator, x),
            4 => binary(binary(x, Operator::Mul, y), operator, constant),
            _ => self.expr(2),
        }
    }

    pub(super) fn probe_inputs(&mut self) -> State {
        match self.weighted(&[65, 22, 13]) {
            0 => self.words(),
            1 => self.corners(),
            _ => self.several_words(),
        }
    }

    /// Values of one kind for each array, so that the code is not widened at once.
    fn words(&mut self) -> State {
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

    /// Words of all zeros and all ones make the longest carries, and the worst guesses at a quotient.
    fn several_words(&mut self) -> State {
        let mut inputs = State::new();
        for ((_, array), most) in OPERANDS.into_iter().zip([9, 5]) {
            let mut value = || {
                let mut magnitude = Int::ONE << self.pick(&[0, 63]);
                for _ in 0..self.dice.below(most) {
                    let any = self.dice.word();
                    magnitude = (magnitude << 64) + self.pick(&[0, 1, u64::MAX, 1 << 63, any]);
                }
                if self.chance(35) { -magnitude } else { magnitude }
            };
            inputs.put(array.into(), Array::from_iter((0..PAIRS).map(|_| value())).into());
        }
        inputs
    }

    /// Every pair of 1, -1 and the two ends of a representation, after a pair that sets the code's width.
    fn corners(&mut self) -> State {
        let end = Int::ONE << self.pick(&[62, 62, 63, 127]);
        let corners = [Int::ONE, -Int::ONE, &end - 1, -end];
        let mut inputs = State::new();
        for ((_, array), stride) in OPERANDS.into_iter().zip([1, corners.len()]) {
            let first = Int::ONE << self.pick(&[0, 100, 200, 200]);
            let rest = (0..PAIRS - 1).map(|at| corners[at / stride % corners.len()].clone());
            inputs.put(array.into(), Array::from_iter([first].into_iter().chain(rest)).into());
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
        let mut moved = Array::from_iter(array.iter().map(&mut aimed).map(as_word));
        moved.reshape(&Vec::from_iter(array.shape().into_iter().map(Int::from)));
        *array = moved.into();
    }
    trial
}
