//! Division and remainder of words, by a divisor that is known not to be zero.
//!
//! A full signed division is several times slower than a 32-bit one on many processors, and a
//! multiplication is faster than either.

use super::{Body, Operand};
use crate::Pass;
use crate::plan::Interval;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, Value};
use whilst_domain::Operator;

impl Body<'_, '_> {
    pub(super) fn divide(&mut self, operator: Operator, left: Operand, right: Operand) -> Value {
        if !self.has(Pass::Division) {
            return self.divide_words(operator, left, right);
        }
        let half = Interval::unsigned(32);
        match right.range.single() {
            Some(divisor @ 1..) if left.range.lo >= 0 => {
                self.count(Pass::Division);
                self.divide_by_constant(operator, left, divisor as u64)
            }
            // Cranelift has its own sequences for these.
            Some(_) => self.divide_words(operator, left, right),
            None if half.includes(left.range) && half.includes(right.range) => {
                self.count(Pass::Division);
                self.divide_halves(operator, left.value, right.value)
            }
            None => {
                self.count(Pass::Division);
                self.divide_by_size(operator, left, right)
            }
        }
    }

    fn divide_words(&mut self, operator: Operator, left: Operand, right: Operand) -> Value {
        let (a, b) = (left.value, right.value);
        let unsigned = self.has(Pass::Division) && left.range.lo >= 0 && right.range.lo >= 0;
        if operator == Operator::Div
            && left.range.contains(i64::MIN.into())
            && right.range.contains(-1)
        {
            // The one quotient that overflows, and it would trap.
            let least = self.compare_with(IntCC::Equal, a, i64::MIN.into());
            let minus_one = self.compare_with(IntCC::Equal, b, -1);
            let overflows = self.builder.ins().band(least, minus_one);
            self.check_not(overflows);
        }
        match (operator, unsigned) {
            (Operator::Div, true) => self.builder.ins().udiv(a, b),
            (Operator::Div, false) => self.builder.ins().sdiv(a, b),
            (_, true) => self.builder.ins().urem(a, b),
            (_, false) => self.builder.ins().srem(a, b),
        }
    }

    fn divide_halves(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        let (a, b) =
            (self.builder.ins().ireduce(I32, left), self.builder.ins().ireduce(I32, right));
        let half = if operator == Operator::Div {
            self.builder.ins().udiv(a, b)
        } else {
            self.builder.ins().urem(a, b)
        };
        self.builder.ins().uextend(I64, half)
    }

    /// Looks at the operands, and divides in 32 bits if they allow it.
    fn divide_by_size(&mut self, operator: Operator, left: Operand, right: Operand) -> Value {
        let [short, long, done] = [(); 3].map(|()| self.builder.create_block());
        let result = self.builder.append_block_param(done, I64);
        let either = self.builder.ins().bor(left.value, right.value);
        let high = self.builder.ins().ushr_imm_u(either, 32);
        self.builder.ins().brif(high, long, &[], short, &[]);
        for block in [short, long] {
            self.builder.seal_block(block);
            self.builder.switch_to_block(block);
            let value = if block == short {
                self.divide_halves(operator, left.value, right.value)
            } else {
                self.divide_words(operator, left, right)
            };
            self.builder.ins().jump(done, &[value.into()]);
        }
        self.builder.seal_block(done);
        self.builder.switch_to_block(done);
        result
    }

    /// For a dividend that is not negative.
    fn divide_by_constant(&mut self, operator: Operator, left: Operand, divisor: u64) -> Value {
        let dividend = left.value;
        let quotient = if divisor.is_power_of_two() {
            if operator == Operator::Mod {
                return self.builder.ins().band_imm_u(dividend, divisor as i64 - 1);
            }
            self.builder.ins().ushr_imm_u(dividend, i64::from(divisor.ilog2()))
        } else {
            let (factor, shift) = reciprocal(divisor, left.range.hi as u64);
            let factor = self.word(factor as i64);
            match shift.checked_sub(64) {
                Some(shift) => {
                    let high = self.builder.ins().umulhi(dividend, factor);
                    self.builder.ins().ushr_imm_u(high, i64::from(shift))
                }
                None => {
                    let product = self.builder.ins().imul(dividend, factor);
                    self.builder.ins().ushr_imm_u(product, i64::from(shift))
                }
            }
        };
        if operator == Operator::Div {
            return quotient;
        }
        let multiple = self.builder.ins().imul_imm_s(quotient, divisor as i64);
        self.builder.ins().isub(dividend, multiple)
    }
}

/// A factor and a shift such that `n * factor >> shift` is `n / divisor` for every `n` up to `most`,
/// which is below 2^63. If the shift is below 64, the product fits a word.
///
/// With `factor * divisor = 2^shift + excess`, that holds when `most * excess < 2^shift`.
fn reciprocal(divisor: u64, most: u64) -> (u64, u32) {
    let (divisor, most) = (u128::from(divisor), u128::from(most));
    let candidate = |shift: u32| {
        let factor = (1u128 << shift).div_ceil(divisor);
        let exact = most * (factor * divisor - (1 << shift)) < 1 << shift;
        let fits = shift >= 64 || most * factor <= u64::MAX.into();
        Some((u64::try_from(factor).ok()?, shift)).filter(|_| exact && fits)
    };
    (0..127).find_map(candidate).expect("63 more than the divisor's bits is always enough")
}

#[cfg(test)]
mod tests {
    #[test]
    fn reciprocals_are_exact_at_the_edges() {
        let edges =
            [3, 7, 10, 641, 10_000, (1 << 31) - 1, (1 << 32) + 1, (1 << 62) + 1, i64::MAX as u64];
        for (divisor, most) in
            edges.into_iter().flat_map(|divisor| edges.map(|most| (divisor, most)))
        {
            let (factor, shift) = super::reciprocal(divisor, most);
            let last_multiple = most - most % divisor;
            for n in [0, 1, most, last_multiple, last_multiple.saturating_sub(1)] {
                let product = u128::from(n) * u128::from(factor);
                assert_eq!(product >> shift, u128::from(n / divisor), "{n} / {divisor}");
                assert!(shift >= 64 || product >> 64 == 0);
            }
        }
    }
}
