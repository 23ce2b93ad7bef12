//! Addition, subtraction and multiplication of words that may overflow.
//!
//! Cranelift does not fuse its overflow flag with a branch, but does fuse a comparison. So where
//! one operand is bounded, the check is that the other is far enough from the edge.

use super::{Body, Operand};
use crate::Pass;
use crate::plan::Interval;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{InstBuilder, Value};
use whilst_domain::Operator;
use whilst_vm::store::Width;

const MIN: i128 = Interval::WORD.lo;
const MAX: i128 = Interval::WORD.hi;

impl Body<'_, '_> {
    pub(super) fn wrapping(&mut self, operator: Operator, left: Operand, right: Operand) -> Value {
        let by_constant =
            |factor: Operand, other: Operand| Some((factor.range.single()?, other.value));
        let scaling = by_constant(right, left).or(by_constant(left, right));
        let is_word = self.width_of(left.value) == Width::Word;
        match (operator, scaling.filter(|&(factor, _)| is_word && factor > 0)) {
            (Operator::Add, _) => self.builder.ins().iadd(left.value, right.value),
            (Operator::Sub, _) => self.builder.ins().isub(left.value, right.value),
            (_, Some((factor, value))) if factor.count_ones() == 1 => {
                self.builder.ins().ishl_imm_u(value, i64::from(factor.ilog2()))
            }
            // One address calculation does these.
            (_, Some((factor @ (3 | 5 | 9), value))) => {
                let most = self.builder.ins().ishl_imm_u(value, i64::from(factor.ilog2()));
                self.builder.ins().iadd(most, value)
            }
            _ => self.builder.ins().imul(left.value, right.value),
        }
    }

    pub(super) fn checked(&mut self, operator: Operator, left: Operand, right: Operand) -> Value {
        if self.has(Pass::Bounds) {
            let exact = self.unit.known.feedback.has_failed(self.plan.unit.nodes[self.at].pc);
            if let Some((operand, allowed)) = safe_range(operator, left, right, exact) {
                self.count(Pass::Bounds);
                if self.unit.known.testing.audits {
                    audit_guard(operator, [left, right], operand.value, allowed);
                }
                self.confine(operand, allowed);
                return self.wrapping(operator, left, right);
            }
            if operator == Operator::Add && left.range.lo >= 0 && right.range.lo >= 0 {
                self.count(Pass::Bounds);
                let result = self.wrapping(operator, left, right);
                let unwrapped = self.compare_with(IntCC::SignedGreaterThanOrEqual, result, 0);
                self.check(unwrapped);
                return result;
            }
        }
        let (result, overflowed) = match operator {
            Operator::Add => self.builder.ins().sadd_overflow(left.value, right.value),
            Operator::Sub => self.builder.ins().ssub_overflow(left.value, right.value),
            _ => self.builder.ins().smul_overflow(left.value, right.value),
        };
        self.check_not(overflowed);
        result
    }
}

/// Both operands may be the guarded value, each with a range of its own.
fn audit_guard(operator: Operator, operands: [Operand; 2], guarded: Value, allowed: Interval) {
    let past_guard =
        |it: Operand| if it.value == guarded { it.range.meet(allowed) } else { Some(it.range) };
    if let [Some(a), Some(b)] = operands.map(past_guard) {
        let fits = a.apply(operator, b).is_some_and(|it| Interval::WORD.includes(it));
        assert!(fits, "a guard lets {a:?} {operator:?} {b:?} overflow");
    }
}

/// One operand, and a range for it in which the result cannot overflow. With `exact`, the result
/// does overflow outside that range.
fn safe_range(
    operator: Operator,
    left: Operand,
    right: Operand,
    exact: bool,
) -> Option<(Operand, Interval)> {
    let bounded = |range: Interval| {
        range.single().is_some() || !exact && Interval::signed(62).includes(range)
    };
    let (a, b) = (left.range, right.range);
    let (operand, lo, hi) = match operator {
        Operator::Add if bounded(b) => (left, MIN - b.lo, MAX - b.hi),
        Operator::Add if bounded(a) => (right, MIN - a.lo, MAX - a.hi),
        Operator::Sub if bounded(b) => (left, MIN + b.hi, MAX + b.lo),
        Operator::Sub if bounded(a) => (right, a.hi - MAX, a.lo - MIN),
        Operator::Mul if left.value == right.value => (left, -MAX.isqrt(), MAX.isqrt()),
        Operator::Mul => {
            let (operand, factor) = b
                .single()
                .map(|factor| (left, factor))
                .or(a.single().map(|factor| (right, factor)))?;
            let (one_end, other_end) = (MIN.checked_div(factor)?, MAX / factor);
            (operand, one_end.min(other_end), one_end.max(other_end))
        }
        _ => return None,
    };
    Some((operand, Interval { lo, hi }.meet(Interval::WORD)?))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn audit_difference(values: [u32; 2], slack: i128) {
        let left = Operand { value: Value::from_u32(values[0]), range: Interval::signed(32) };
        let right = Operand { value: Value::from_u32(values[1]), range: Interval::WORD };
        let (guarded, allowed) = safe_range(Operator::Sub, left, right, false).unwrap();
        let allowed = Interval { lo: allowed.lo - slack, ..allowed };
        audit_guard(Operator::Sub, [left, right], guarded.value, allowed);
    }

    #[test]
    fn the_audit_passes_a_right_guard_even_on_a_value_less_itself() {
        audit_difference([0, 1], 0);
        audit_difference([0, 0], 0);
    }

    #[test]
    #[should_panic(expected = "a guard lets")]
    fn the_audit_fails_a_guard_that_is_one_too_wide() {
        audit_difference([0, 1], 1);
    }
}
