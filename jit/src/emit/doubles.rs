//! Arithmetic on two words that may overflow or divides.

use super::{Body, Operand};
use crate::Pass;
use crate::plan::Interval;
use crate::runtime::Helper;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I128;
use cranelift_codegen::ir::{InstBuilder, Value};
use whilst_domain::Operator;

impl Body<'_, '_> {
    pub(super) fn on_doubles(
        &mut self,
        operator: Operator,
        left: Operand,
        right: Operand,
    ) -> Value {
        self.count(Pass::Doubles);
        let divisor =
            right.range.single().filter(|&it| it > 0 && (it >> 64 == 0 || it.count_ones() == 1));
        match (operator, divisor) {
            (Operator::Add | Operator::Sub, _) => {
                let result = self.wrapping(operator, left, right);
                let [a, b, c] = [left.value, right.value, result].map(|value| self.split(value)[1]);
                // It overflowed if the sign changed, and the other operand pulled it that way.
                let changed = self.builder.ins().bxor(a, c);
                let pulled =
                    self.builder.ins().bxor(b, if operator == Operator::Add { c } else { a });
                let both = self.builder.ins().band(changed, pulled);
                let fits = self.compare_with(IntCC::SignedGreaterThanOrEqual, both, 0);
                self.check(fits);
                result
            }
            (Operator::Div | Operator::Mod, Some(divisor)) => {
                let words = self.split(left.value);
                let divide = |body: &mut Self| {
                    let words = [words[0], words[1]];
                    match divisor.count_ones() {
                        1 => body.divide_by_power(operator, words, divisor),
                        _ => body.divide_by_word(
                            operator,
                            words,
                            left.range.hi.max(0) as u128,
                            divisor as u64,
                        ),
                    }
                };
                let [low, high] = if left.range.lo >= 0 {
                    divide(self)
                } else {
                    let is_natural =
                        self.compare_with(IntCC::SignedGreaterThanOrEqual, words[1], 0);
                    // A positive divisor always gives a result that fits.
                    let general = |body: &mut Self| {
                        body.apply_by_helper(operator, left, right);
                        [0, 1].map(|index| body.load(body.unit.addresses.buffer, index))
                    };
                    self.either(is_natural, |body, _| divide(body), general)
                };
                self.builder.ins().iconcat(low, high)
            }
            (Operator::Div | Operator::Mod, None) => self.divide_doubles(operator, left, right),
            _ => {
                let fits = self.apply_by_helper(operator, left, right);
                self.check(fits);
                self.helper_result()
            }
        }
    }

    /// Unsigned words take one instruction. The divisor is not zero.
    fn divide_doubles(&mut self, operator: Operator, left: Operand, right: Operand) -> Value {
        let [a, b] = [left, right].map(|it| self.split(it.value));
        let highs = self.builder.ins().bor(a[1], b[1]);
        let are_words = self.compare_with(IntCC::Equal, highs, 0);
        let [low, high, fits] = self.either(
            are_words,
            |body, _| {
                let ins = body.builder.ins();
                let low = if operator == Operator::Div {
                    ins.udiv(a[0], b[0])
                } else {
                    ins.urem(a[0], b[0])
                };
                [low, body.word(0), body.word(1)]
            },
            |body| {
                let fits = body.apply_by_helper(operator, left, right);
                let [low, high] = [0, 1].map(|index| body.load(body.unit.addresses.buffer, index));
                [low, high, fits]
            },
        );
        self.check(fits);
        self.builder.ins().iconcat(low, high)
    }

    pub(super) fn apply_by_helper(
        &mut self,
        operator: Operator,
        left: Operand,
        right: Operand,
    ) -> Value {
        let arguments =
            [vec![self.word(operator as i64)], self.split(left.value), self.split(right.value)];
        self.helper(Helper::ApplyDouble, &arguments.concat())
    }

    /// For a dividend that is not negative. Words come lowest first.
    fn divide_by_power(
        &mut self,
        operator: Operator,
        [low, high]: [Value; 2],
        divisor: i128,
    ) -> [Value; 2] {
        let (shift, mask, zero) = (i64::from(divisor.ilog2()), divisor - 1, self.word(0));
        if operator == Operator::Mod {
            return [(low, mask), (high, mask >> 64)]
                .map(|(word, mask)| self.builder.ins().band_imm_s(word, mask as i64));
        }
        let shifted = self.builder.ins().ushr_imm_u(high, shift % 64);
        match shift {
            0 => [low, high],
            64.. => [shifted, zero],
            _ => [self.funnel([low, high], shift), shifted],
        }
    }

    /// The low word of two that are shifted right, by more than 0 and less than 64.
    fn funnel(&mut self, [low, high]: [Value; 2], shift: i64) -> Value {
        let kept = self.builder.ins().ushr_imm_u(low, shift);
        let carried = self.builder.ins().ishl_imm_u(high, 64 - shift);
        self.builder.ins().bor(kept, carried)
    }

    /// For a dividend from 0 to `most`. This is Möller and Granlund's division by a reciprocal.
    pub(super) fn divide_by_word(
        &mut self,
        operator: Operator,
        [mut low, mut high]: [Value; 2],
        most: u128,
        divisor: u64,
    ) -> [Value; 2] {
        let mut upper = self.word(0);
        if most >> 64 >= u128::from(divisor) {
            let range = Interval { lo: 0, hi: (most >> 64) as i128 };
            upper = if Interval::WORD.includes(range) {
                self.divide_by_constant(Operator::Div, Operand { value: high, range }, divisor)
            } else {
                let divisor = self.word(divisor as i64);
                self.builder.ins().udiv(high, divisor)
            };
            let multiple = self.builder.ins().imul_imm_s(upper, divisor as i64);
            high = self.builder.ins().isub(high, multiple);
        }
        let shift = i64::from(divisor.leading_zeros());
        if shift > 0 {
            high = self.funnel([low, high], 64 - shift);
            low = self.builder.ins().ishl_imm_u(low, shift);
        }
        let reciprocal = self.word((u128::MAX / u128::from(divisor << shift)) as i64);
        let divisor = self.word((divisor << shift) as i64);
        let [a, b] = [reciprocal, high].map(|it| self.builder.ins().uextend(I128, it));
        let (product, dividend) =
            (self.builder.ins().imul(a, b), self.builder.ins().iconcat(low, high));
        let estimate = self.builder.ins().iadd(product, dividend);
        let (fraction, quotient) = self.builder.ins().isplit(estimate);
        let mut quotient = self.builder.ins().iadd_imm_s(quotient, 1);
        let multiple = self.builder.ins().imul(quotient, divisor);
        let mut rest = self.builder.ins().isub(low, multiple);
        // The quotient may be one too large, and after that one too small.
        for (condition, bound, step) in [
            (IntCC::UnsignedGreaterThan, fraction, -1),
            (IntCC::UnsignedGreaterThanOrEqual, divisor, 1),
        ] {
            let is_off = self.builder.ins().icmp(condition, rest, bound);
            let mended = self.builder.ins().iadd_imm_s(quotient, step);
            quotient = self.builder.ins().select(is_off, mended, quotient);
            let mended = match step {
                1 => self.builder.ins().isub(rest, divisor),
                _ => self.builder.ins().iadd(rest, divisor),
            };
            rest = self.builder.ins().select(is_off, mended, rest);
        }
        match operator {
            Operator::Div => [quotient, upper],
            _ => [self.builder.ins().ushr_imm_u(rest, shift), self.word(0)],
        }
    }
}
