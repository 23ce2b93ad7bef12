//! Arithmetic on two words that may overflow or divides.

use super::{Body, Operand};
use crate::Pass;
use crate::runtime::Helper;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use whilst_domain::Operator;
use whilst_vm::store::Width;

impl Body<'_, '_> {
    pub(super) fn on_doubles(
        &mut self,
        operator: Operator,
        left: Operand,
        right: Operand,
    ) -> Value {
        self.count(Pass::Doubles);
        let power_of_two =
            right.range.single().filter(|&it| it > 0 && it.count_ones() == 1 && left.range.lo >= 0);
        match (operator, power_of_two) {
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
            (Operator::Div, Some(divisor)) => {
                let (words, shift, zero) =
                    (self.split(left.value), i64::from(divisor.ilog2()), self.word(0));
                let high = self.builder.ins().ushr_imm_u(words[1], shift % 64);
                let low = match shift {
                    0 => words[0],
                    64.. => return self.builder.ins().iconcat(high, zero),
                    _ => {
                        let kept = self.builder.ins().ushr_imm_u(words[0], shift);
                        let carried = self.builder.ins().ishl_imm_u(words[1], 64 - shift);
                        self.builder.ins().bor(kept, carried)
                    }
                };
                self.builder.ins().iconcat(low, high)
            }
            (Operator::Mod, Some(divisor)) => {
                let mask = self.constant(divisor - 1, Width::Double);
                self.builder.ins().band(left.value, mask)
            }
            _ => {
                let arguments = [
                    vec![self.word(operator as i64)],
                    self.split(left.value),
                    self.split(right.value),
                ];
                let fits = self.helper(Helper::ApplyDouble, &arguments.concat());
                self.check(fits);
                self.helper_result()
            }
        }
    }
}
