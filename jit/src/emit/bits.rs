//! The operators beyond the basic five, on one word or two.

use super::{Body, Operand};
use crate::plan::Interval;
use crate::runtime::Reason;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use whilst_domain::Operator;
use whilst_vm::store::Width;

impl Body<'_, '_> {
    /// The interpreter deals with a negative count.
    pub(super) fn require_count(&mut self, count: Operand) {
        if count.range.lo < 0 {
            let is_natural = self.compare_with(IntCC::SignedGreaterThanOrEqual, count.value, 0);
            self.ensure(is_natural, Reason::Handover);
        }
    }

    /// The result of an operator that never needs more bits than its operands have. These also work on the
    /// doubled words of the store.
    pub(super) fn bitwise_or_extreme(
        &mut self,
        operator: Operator,
        [a, b]: [Value; 2],
    ) -> Option<Value> {
        let order = match operator {
            Operator::BitAnd => return Some(self.builder.ins().band(a, b)),
            Operator::BitOr => return Some(self.builder.ins().bor(a, b)),
            Operator::BitXor => return Some(self.builder.ins().bxor(a, b)),
            Operator::Min => IntCC::SignedLessThan,
            Operator::Max => IntCC::SignedGreaterThan,
            _ => return None,
        };
        let takes_left = self.builder.ins().icmp(order, a, b);
        Some(self.builder.ins().select(takes_left, a, b))
    }

    /// With `fits`, the result is known to fit the operands' width. Otherwise the code leaves if it does not.
    pub(super) fn apply_extended(
        &mut self,
        operator: Operator,
        [left, right]: [Operand; 2],
        fits: bool,
    ) -> Value {
        if let Some(result) = self.bitwise_or_extreme(operator, [left.value, right.value]) {
            return result;
        }
        let width = self.width_of(left.value);
        match (operator, left.range.single(), right.range.single()) {
            (Operator::Shr, ..) => self.shift_right(left, right),
            (Operator::Shl, ..) => self.shift_left(left.value, right, fits),
            (Operator::Pow, Some(2), _) => {
                let one = self.constant(1, width);
                self.shift_left(one, right, fits)
            }
            (Operator::Pow, _, Some(2)) if fits => self.wrapping(Operator::Mul, left, left),
            (Operator::Pow, _, Some(2)) if width == Width::Word => {
                self.checked(Operator::Mul, left, left)
            }
            // This is how `abs` is defined.
            (Operator::Gcd, _, Some(0)) => {
                let room = Interval::of(width);
                let value = self.confine(left, Interval { lo: -room.hi, ..room }).value;
                let negated = self.builder.ins().ineg(value);
                self.bitwise_or_extreme(Operator::Max, [value, negated]).expect("it is an extreme")
            }
            _ => {
                let [left, right] = [left, right].map(|it| self.convert(it, Width::Double));
                let succeeded = self.apply_by_helper(operator, left, right);
                self.check(succeeded);
                let result = Operand { value: self.helper_result(), range: Interval::DOUBLE };
                self.convert(result, width).value
            }
        }
    }

    /// The processor takes a count modulo the width, so a larger one must not reach it.
    fn largest_count(&self, value: Value) -> i128 {
        (self.builder.func.dfg.value_type(value).bits() - 1).into()
    }

    fn shift_right(&mut self, shifted: Operand, count: Operand) -> Value {
        let (largest, mut amount) = (self.largest_count(shifted.value), count.value);
        if count.range.hi > largest {
            let largest = self.constant(largest, self.width_of(amount));
            amount = self.bitwise_or_extreme(Operator::Min, [amount, largest]).unwrap_or(amount);
        }
        let amount = self.split(amount)[0];
        self.builder.ins().sshr(shifted.value, amount)
    }

    fn shift_left(&mut self, shifted: Value, count: Operand, fits: bool) -> Value {
        let amount = self.split(count.value)[0];
        let result = self.builder.ins().ishl(shifted, amount);
        if !fits {
            self.confine(count, Interval { lo: i128::MIN, hi: self.largest_count(shifted) });
            let undone = self.builder.ins().sshr(result, amount);
            let keeps_every_bit = self.builder.ins().icmp(IntCC::Equal, undone, shifted);
            self.check(keeps_every_bit);
        }
        result
    }
}
