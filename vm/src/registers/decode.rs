//! Picks the form of each operation that the dispatch loop runs.
//!
//! One dispatch does two operations: each place has the code of the pair that starts there. So no
//! operation needs a fused form of its own, a jump may land anywhere, and either half can give way to
//! the general rule.

use super::code::{Code, Op, Pc};
use crate::store::Reg;
use whilst_domain::{Operator, Relation};

/// The word-size case of an operation. The kinds up to [`LAST_WITH_RESULT`] have a result, and those
/// up to [`LAST_LEADING`] may go on to the next operation.
pub mod kind {
    pub const MOVE: u16 = 0;
    pub const ADD: u16 = 1;
    pub const SUB: u16 = 2;
    pub const MUL: u16 = 3;
    pub const DIV: u16 = 4;
    pub const MOD: u16 = 5;
    pub const DIV_BY: u16 = 6;
    pub const MOD_BY: u16 = 7;
    pub const LOAD_CELL: u16 = 8;
    pub const STORE_CELL: u16 = 9;
    pub const IF_EQ: u16 = 10;
    pub const IF_NE: u16 = 11;
    pub const IF_LT: u16 = 12;
    pub const IF_LE: u16 = 13;
    pub const IF_GT: u16 = 14;
    pub const IF_GE: u16 = 15;
    pub const TICK: u16 = 16;
    pub const SAVE: u16 = 17;
    pub const RESTORE: u16 = 18;
    pub const JUMP: u16 = 19;
    pub const CALL: u16 = 20;
    pub const RETURN: u16 = 21;
    /// First in a pair, only the general rule applies. Second, it is left to the next dispatch.
    pub const OTHER: u16 = 22;
    pub const OSR_ENTRY: u16 = 23;
    pub const REQUIRE: u16 = 24;
    pub const AND: u16 = 25;
    pub const OR: u16 = 26;
    pub const XOR: u16 = 27;
    pub const SHL: u16 = 28;
    pub const SHR: u16 = 29;
    pub const MIN: u16 = 30;
    pub const MAX: u16 = 31;
    /// Added to a second kind whose left operand is the first's result.
    pub const CHAINED: u16 = 23;

    pub const LAST_WITH_RESULT: u16 = LOAD_CELL;
    pub const LAST_LEADING: u16 = RESTORE;

    pub const fn pair(first: u16, second: u16) -> u16 {
        first * (CHAINED + IF_GE + 1) + second
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Fast {
    pub pair: u16,
    /// The result's register; or how far to jump, in operations; or an OSR entry's number; or the value to store.
    pub to: u32,
    pub left: Reg,
    /// A register, an array, or one of [`Decoded::divisors`].
    pub right: Reg,
}

/// Divides a word that is not negative by a constant, with a multiplication.
#[derive(Clone, Copy, Debug)]
pub struct Divisor {
    /// Twice the constant, as the word is twice the dividend.
    pub word: i64,
    factor: u64,
    shift: u32,
}

pub struct Decoded {
    pub fast: Vec<Fast>,
    pub divisors: Vec<Divisor>,
}

impl Divisor {
    fn new(constant: i64) -> Option<Self> {
        let word = constant.checked_mul(2).filter(|&word| word > 0)?;
        let shift = (word - 1).ilog2();
        Some(Self { word, factor: ((1u128 << (64 + shift)) / word as u128 + 1) as u64, shift })
    }

    #[inline(always)]
    pub fn quotient(&self, word: i64) -> i64 {
        if word < 0 {
            std::hint::cold_path();
            return word / self.word;
        }
        ((word as u64 as u128 * u128::from(self.factor)) >> 64) as i64 >> self.shift
    }
}

/// Also checks what the dispatch loop relies on: every register is below `registers`, and control
/// never leaves the code.
pub fn decode(code: &Code, registers: usize) -> Decoded {
    let in_code = |pc: Pc| (pc as usize) < code.ops.len();
    assert!(code.ops.last().is_some_and(|op| !op.falls_through()));
    assert!(code.entries.iter().copied().all(in_code));
    let mut decoded = Decoded { fast: Vec::with_capacity(code.ops.len()), divisors: Vec::new() };
    let mut previous = kind::OTHER;
    for (&op, pc) in code.ops.iter().zip(0..) {
        assert!(op.reads().chain(op.writes()).all(|reg| (reg as usize) < registers));
        assert!(op.target().is_none_or(in_code));
        let result =
            decoded.fast.last().filter(|_| previous <= kind::LAST_WITH_RESULT).map(|it| it.to);
        let (kind, fast) = single(code, with_left(op, result), pc, &mut decoded.divisors);
        if let Some(first) = decoded.fast.last_mut().filter(|_| previous <= kind::LAST_LEADING) {
            let chained = kind <= kind::IF_GE && result == Some(fast.left);
            first.pair = kind::pair(
                previous,
                kind.min(kind::OTHER) + if chained { kind::CHAINED } else { 0 },
            );
        }
        decoded.fast.push(Fast { pair: kind::pair(kind, kind::OTHER), ..fast });
        previous = kind;
    }
    decoded
}

/// The same operation, with `wanted` as its left operand if they can be exchanged.
fn with_left(op: Op, wanted: Option<Reg>) -> Op {
    match op {
        Op::Apply { operator: operator @ (Operator::Add | Operator::Mul), to, left, right }
            if wanted == Some(right) =>
        {
            Op::Apply { operator, to, left: right, right: left }
        }
        Op::Branch { relation, left, right, target } if wanted == Some(right) => {
            Op::Branch { relation: relation.swapped(), left: right, right: left, target }
        }
        _ => op,
    }
}

fn single(code: &Code, op: Op, pc: Pc, divisors: &mut Vec<Divisor>) -> (u16, Fast) {
    let (kind, to, left, right) = match op {
        Op::Move { to, from } => (kind::MOVE, to, from, 0),
        Op::Apply { operator: Operator::Add, to, left, right } => (kind::ADD, to, left, right),
        Op::Apply { operator: Operator::Sub, to, left, right } => (kind::SUB, to, left, right),
        Op::Apply { operator: Operator::Mul, to, left, right } => (kind::MUL, to, left, right),
        Op::Apply { operator, to, left, right } if !operator.divides() => {
            let kind = match operator {
                Operator::BitAnd => kind::AND,
                Operator::BitOr => kind::OR,
                Operator::BitXor => kind::XOR,
                Operator::Shl => kind::SHL,
                Operator::Shr => kind::SHR,
                Operator::Min => kind::MIN,
                Operator::Max => kind::MAX,
                _ => kind::OTHER,
            };
            (kind, to, left, right)
        }
        Op::Apply { operator, to, left, right } => {
            let [general, by] = if operator == Operator::Div {
                [kind::DIV, kind::DIV_BY]
            } else {
                [kind::MOD, kind::MOD_BY]
            };
            match code.constant(right).and_then(|value| Divisor::new(value.try_into().ok()?)) {
                Some(divisor) => {
                    divisors.push(divisor);
                    (by, to, left, divisors.len() as u32 - 1)
                }
                None => (general, to, left, right),
            }
        }
        Op::Branch { relation, left, right, target } => {
            let kind = match relation {
                Relation::Eq => kind::IF_EQ,
                Relation::Ne => kind::IF_NE,
                Relation::Lt => kind::IF_LT,
                Relation::Le => kind::IF_LE,
                Relation::Gt => kind::IF_GT,
                Relation::Ge => kind::IF_GE,
            };
            (kind, target.wrapping_sub(pc), left, right)
        }
        Op::LoadCell { to, array, index } => (kind::LOAD_CELL, to, index, array),
        Op::StoreCell { array, index, value } => (kind::STORE_CELL, value, index, array),
        Op::Jump(target) => (kind::JUMP, target.wrapping_sub(pc), 0, 0),
        Op::Call(routine) => (kind::CALL, code.entries[routine as usize].wrapping_sub(pc), 0, 0),
        Op::Return => (kind::RETURN, 0, 0, 0),
        Op::Tick => (kind::TICK, 0, 0, 0),
        Op::Save(reg) => (kind::SAVE, 0, reg, 0),
        Op::Restore(reg) => (kind::RESTORE, reg, 0, 0),
        Op::OsrEntry(osr_entry) => (kind::OSR_ENTRY, osr_entry, 0, 0),
        Op::Require(reg) => (kind::REQUIRE, 0, reg, 0),
        _ => (kind::OTHER, 0, 0, 0),
    };
    (kind, Fast { pair: 0, to, left, right })
}

#[cfg(test)]
mod tests {
    #[test]
    fn division_by_a_constant_is_exact_at_the_edges() {
        let most = i64::MAX / 2;
        let edges = [1, 2, 3, 7, 10, 641, 1 << 31, (1 << 32) + 1, (1 << 61) + 1, 1 << 61, most];
        for constant in edges {
            let divisor = super::Divisor::new(constant).unwrap();
            let multiple = most - most % constant;
            for n in edges.into_iter().chain([0, -1, !most, constant - 1, multiple, multiple - 1]) {
                assert_eq!(divisor.quotient(2 * n), n / constant, "{n} / {constant}");
            }
        }
    }
}
