//! Finds `a * b % m`, `(a * b + c) % m` and the same with a mask, whose product needs more than a word.
//!
//! On unsigned words the whole takes a multiplication and at most a division, though the product may not even fit
//! two words with a sign.

use super::knowledge::Knowledge;
use whilst_domain::Operator;
use whilst_vm::registers::{Op, Pc, Seen};
use whilst_vm::store::{Reg, Width};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ReducedProduct<Operand> {
    pub to: Operand,
    pub factors: [Operand; 2],
    pub addend: Option<Operand>,
    /// `Mod` or `BitAnd`, with its right operand.
    pub reduction: (Operator, Operand),
    /// Of the result.
    pub width: Width,
}

impl<Operand: Copy> ReducedProduct<Operand> {
    pub fn operands(self) -> [Option<Operand>; 4] {
        [Some(self.factors[0]), Some(self.factors[1]), Some(self.reduction.1), self.addend]
    }

    /// How many operations it stands for.
    pub fn operations(self) -> Pc {
        2 + Pc::from(self.addend.is_some())
    }
}

pub fn reduced_product_at(known: Knowledge, pc: Pc) -> Option<ReducedProduct<Reg>> {
    let Knowledge { code, seen, feedback, .. } = known;
    let Op::Apply { operator: Operator::Mul, to: product, left, right } = code.ops[pc as usize]
    else {
        return None;
    };
    let (sum, addend) = match code.ops[pc as usize + 1] {
        Op::Apply { operator: Operator::Add, to, left, right }
            if (left == product) != (right == product) =>
        {
            (to, Some(if left == product { right } else { left }))
        }
        _ => (product, None),
    };
    let last = pc as usize + 1 + usize::from(addend.is_some());
    let Op::Apply {
        operator: operator @ (Operator::Mod | Operator::BitAnd),
        to,
        left: reduced,
        right: by,
    } = code.ops[last]
    else {
        return None;
    };
    // Each failure widens the result, until the operations are compiled one by one.
    let width = feedback.widths(pc, Seen { result: seen[last].result, ..Seen::default() }).result;
    let is_word = |reg: Reg| code.constant(reg).is_none_or(|value| u64::try_from(value).is_ok());
    let is_modulus = code
        .constant(by)
        .is_none_or(|it| i128::try_from(it).is_ok_and(|it| (1..=1 << 64).contains(&it)));
    // Division by a constant is quick on two words already.
    let least = if code.constant(by).is_some() { Width::Large } else { Width::Double };
    let is_fit = reduced == sum
        && [product, sum].iter().all(|&reg| code.is_temporary(reg))
        && [left, right].into_iter().chain(addend).all(is_word)
        && is_modulus
        && seen[last].operands >= least
        && seen[pc as usize].operands.max(width) < Width::Large;
    is_fit.then_some(ReducedProduct {
        to,
        factors: [left, right],
        addend,
        reduction: (operator, by),
        width,
    })
}
