//! Arithmetic on two words that may overflow or divides.

use super::{Body, Operand};
use crate::Pass;
use crate::runtime::Helper;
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
                let result = self.wrapping(operator, left.value, right.value);
                let [a, b, c] = [left.value, right.value, result].map(|value| self.split(value)[1]);
                self.check_purely(operator, a, b, c);
                result
            }
            (Operator::Div, Some(divisor)) => {
                let shift = self.word(divisor.ilog2().into());
                self.builder.ins().ushr(left.value, shift)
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
