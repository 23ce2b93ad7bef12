//! Division and remainder of words, by a divisor that is known not to be zero.
//!
//! A full signed division is several times slower than a 32-bit or a floating-point one on many
//! processors, and a multiplication is faster than either.

use super::{Body, Operand};
use crate::Pass;
use crate::plan::{Inst, Interval, Place};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I32, I64};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use whilst_domain::Operator;

const HALF_BITS: u32 = 32;
const FLOAT_BITS: u32 = 50;

/// Intel's cores before Ice Lake take 40 to 90 cycles over a 64-bit division. They are the ones with
/// neither Ice Lake's GFNI nor AMD's SSE4a.
fn has_slow_divider() -> bool {
    #[cfg(target_arch = "x86_64")]
    return !is_x86_feature_detected!("gfni") && !is_x86_feature_detected!("sse4a");
    #[cfg(not(target_arch = "x86_64"))]
    false
}

impl Body<'_, '_> {
    pub(super) fn divide(&mut self, operator: Operator, left: Operand, right: Operand) -> Value {
        if !self.has(Pass::Division) {
            return self.divide_words(operator, left, right);
        }
        match right.range.single() {
            Some(divisor @ 1..) if left.range.lo >= 0 => {
                self.count(Pass::Division);
                self.divide_by_constant(operator, left, divisor as u64)
            }
            Some(divisor) if (2..1 << 63).contains(&divisor.unsigned_abs()) => {
                self.count(Pass::Division);
                self.divide_signed_by_constant(operator, left.value, divisor as i64)
            }
            Some(_) => self.divide_words(operator, left, right),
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

    /// Multiplies by the divisor's reciprocal, which is often known early or is the same in every round.
    ///
    /// Below 2^50 the product is within 1/2 of the true quotient. Adding 2^52 rounds it to an integer
    /// in the low bits, which is then the quotient or one more.
    fn divide_as_floats(&mut self, operator: Operator, left: Value, right: Value) -> Value {
        let [one, rounder] = [1.0, (1u64 << 52) as f64].map(|it: f64| it.to_bits() as i64);
        let [float_one, float_rounder] = [one, rounder].map(|bits| {
            let bits = self.word(bits);
            self.builder.ins().bitcast(F64, MemFlagsData::new(), bits)
        });
        let [dividend, divisor] =
            [left, right].map(|it| self.builder.ins().fcvt_from_sint(F64, it));
        let reciprocal = self.builder.ins().fdiv(float_one, divisor);
        let product = self.builder.ins().fmul(dividend, reciprocal);
        let rounded = self.builder.ins().fadd(product, float_rounder);
        let bits = self.builder.ins().bitcast(I64, MemFlagsData::new(), rounded);
        let estimate = self.builder.ins().iadd_imm_s(bits, -rounder);
        let multiple = self.builder.ins().imul(estimate, right);
        let rest = self.builder.ins().isub(left, multiple);
        if operator == Operator::Div {
            let excess = self.builder.ins().sshr_imm_u(rest, 63);
            return self.builder.ins().iadd(estimate, excess);
        }
        let (restored, is_over) = (
            self.builder.ins().iadd(rest, right),
            self.compare_with(IntCC::SignedLessThan, rest, 0),
        );
        self.builder.ins().select(is_over, restored, rest)
    }

    /// The quick ways to do the division at hand, best first, each with the bits that it can take.
    fn ways(&self) -> &'static [u32] {
        let nodes = &self.plan.unit.nodes;
        let divisor = nodes[self.at].inst.reads().last().and_then(Place::var);
        // As in Euclid's algorithm, where each division must wait for its divisor.
        let is_fed_back = nodes.iter().any(|node| {
            let carries = matches!(
                node.inst,
                Inst::Apply { operator: Operator::Mod, .. }
                    | Inst::Move { from: Place::Var(_), .. }
            );
            carries && node.inst.writes() == divisor
        });
        match (has_slow_divider() != self.unit.known.testing.swaps_divider, is_fed_back) {
            (true, false) => &[FLOAT_BITS],
            (true, true) => &[HALF_BITS, FLOAT_BITS],
            // Testing the operands' size would cost more than it saves, and may be mispredicted.
            (false, _) => &[],
        }
    }

    /// Takes the first quick way that the operands allow, looking at them only if their ranges
    /// leave that open.
    fn divide_by_size(&mut self, operator: Operator, left: Operand, right: Operand) -> Value {
        let quickly = |body: &mut Self, bits: u32| match bits {
            HALF_BITS => body.divide_halves(operator, left.value, right.value),
            _ => body.divide_as_floats(operator, left.value, right.value),
        };
        let ways = self.ways();
        let best = ways.first().copied().unwrap_or(HALF_BITS);
        if Interval::unsigned(best).includes(left.range.join(right.range)) {
            return quickly(self, best);
        } else if ways.is_empty() {
            return self.divide_words(operator, left, right);
        }
        let done = self.builder.create_block();
        let result = self.builder.append_block_param(done, I64);
        let either = self.builder.ins().bor(left.value, right.value);
        for &bits in ways {
            self.note_edges(Interval::unsigned(bits));
            let [short, long] = [(); 2].map(|()| self.builder.create_block());
            let high = self.builder.ins().ushr_imm_u(either, i64::from(bits));
            self.builder.ins().brif(high, long, &[], short, &[]);
            [short, long].into_iter().for_each(|block| self.builder.seal_block(block));
            self.builder.switch_to_block(short);
            let value = quickly(self, bits);
            self.builder.ins().jump(done, &[value.into()]);
            self.builder.switch_to_block(long);
        }
        let value = self.divide_words(operator, left, right);
        self.builder.ins().jump(done, &[value.into()]);
        self.builder.seal_block(done);
        self.builder.switch_to_block(done);
        result
    }

    /// For a dividend that is not negative.
    pub(super) fn divide_by_constant(
        &mut self,
        operator: Operator,
        left: Operand,
        divisor: u64,
    ) -> Value {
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
                    if shift == 0 {
                        high
                    } else {
                        self.builder.ins().ushr_imm_u(high, i64::from(shift))
                    }
                }
                None => {
                    let product = self.builder.ins().imul(dividend, factor);
                    self.builder.ins().ushr_imm_u(product, i64::from(shift))
                }
            }
        };
        self.quotient_or_remainder(operator, dividend, quotient, divisor as i64)
    }

    /// For a divisor of at least 2 in magnitude. A shift or a product rounds down, so a negative
    /// dividend needs a correction.
    fn divide_signed_by_constant(
        &mut self,
        operator: Operator,
        dividend: Value,
        divisor: i64,
    ) -> Value {
        let magnitude = divisor.unsigned_abs();
        let sign = self.builder.ins().sshr_imm_u(dividend, 63);
        let quotient = if magnitude.is_power_of_two() {
            let bias = self.builder.ins().ushr_imm_u(sign, i64::from(64 - magnitude.ilog2()));
            let biased = self.builder.ins().iadd(dividend, bias);
            self.builder.ins().sshr_imm_u(biased, i64::from(magnitude.ilog2()))
        } else {
            let (factor, shift) = reciprocal(magnitude, 1 << 63);
            let signed_factor = self.word(factor as i64);
            let mut high = self.builder.ins().smulhi(dividend, signed_factor);
            if factor > i64::MAX as u64 {
                // The multiplication took the factor to be 2^64 less than it is.
                high = self.builder.ins().iadd(high, dividend);
            }
            let rounded_down = self.builder.ins().sshr_imm_u(high, i64::from(shift - 64));
            self.builder.ins().isub(rounded_down, sign)
        };
        let quotient = if divisor < 0 { self.builder.ins().ineg(quotient) } else { quotient };
        self.quotient_or_remainder(operator, dividend, quotient, divisor)
    }

    fn quotient_or_remainder(
        &mut self,
        operator: Operator,
        dividend: Value,
        quotient: Value,
        divisor: i64,
    ) -> Value {
        if operator == Operator::Div {
            return quotient;
        }
        let multiple = self.builder.ins().imul_imm_s(quotient, divisor);
        self.builder.ins().isub(dividend, multiple)
    }
}

/// A factor and a shift such that `n * factor >> shift` is `n / divisor` for every `n` up to `most`,
/// which is at most 2^63. If the shift is below 64, the product fits a word.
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
