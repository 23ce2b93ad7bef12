//! Operations that have met large values, and so work in the store. Values that are small after all need no
//! helper.

use super::Body;
use crate::plan::Place;
use crate::runtime::{Helper, Reason};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{Block, InstBuilder, Value};
use whilst_domain::Operator;
use whilst_vm::store::Reg;

impl Body<'_, '_> {
    /// The words of two registers, and whether both hold small values.
    fn small_words(&mut self, left: Reg, right: Reg) -> ([Value; 2], Value) {
        let words = [left, right].map(|reg| self.load_word(reg));
        let both = self.builder.ins().bor(words[0], words[1]);
        let mark = self.builder.ins().band_imm_s(both, 1);
        (words, self.compare_with(IntCC::Equal, mark, 0))
    }

    pub(super) fn move_large(&mut self, to: Place, from: Place) {
        let (target, source) = (self.register(to), self.spill(from, self.fact().left));
        let ([word, _], is_small) = self.small_words(source, source);
        self.either(
            is_small,
            |body, _| {
                body.store(body.unit.addresses.words, target as usize, &[word]);
                []
            },
            |body| {
                body.helper_on(Helper::Copy, &[target, source]);
                []
            },
        );
        self.reload(to);
    }

    pub(super) fn apply_large(&mut self, operator: Operator, to: Place, left: Place, right: Place) {
        let (fact, target) = (self.fact(), self.register(to));
        let (left, right) = (self.spill(left, fact.left), self.spill(right, fact.right));
        let by_helper = |body: &mut Self| {
            [body.helper_on(Helper::Apply, &[operator as u32, target, left, right])]
        };
        let [succeeded] = if operator.has_count() || operator == Operator::Gcd {
            by_helper(self)
        } else {
            let (words, are_small) = self.small_words(left, right);
            let on_words = |body: &mut Self, otherwise| {
                let word = body.apply_to_words(operator, words, otherwise);
                body.store(body.unit.addresses.words, target as usize, &[word]);
                [body.word(1)]
            };
            self.either(are_small, on_words, by_helper)
        };
        self.ensure(succeeded, Reason::Handover);
        self.reload(to);
    }

    /// Each word is twice its value, and so is the result.
    fn apply_to_words(
        &mut self,
        operator: Operator,
        [a, b]: [Value; 2],
        otherwise: Block,
    ) -> Value {
        let (result, overflowed) = match operator {
            Operator::Add => self.builder.ins().sadd_overflow(a, b),
            Operator::Sub => self.builder.ins().ssub_overflow(a, b),
            Operator::Mul => {
                let factor = self.builder.ins().sshr_imm_u(b, 1);
                self.builder.ins().smul_overflow(a, factor)
            }
            Operator::Div | Operator::Mod => {
                let is_positive = self.compare_with(IntCC::SignedGreaterThan, b, 0);
                self.leave_unless(is_positive, otherwise);
                if operator == Operator::Mod {
                    return self.builder.ins().srem(a, b);
                }
                let quotient = self.builder.ins().sdiv(a, b);
                return self.builder.ins().iadd(quotient, quotient);
            }
            _ => return self.bitwise_or_extreme(operator, [a, b]).expect("the rest have a helper"),
        };
        self.leave_if(overflowed, otherwise);
        result
    }

    /// Two words that compare as the operands do.
    pub(super) fn order_large(&mut self, left: Place, right: Place) -> [Value; 2] {
        let fact = self.fact();
        let (left, right) = (self.spill(left, fact.left), self.spill(right, fact.right));
        let (words, are_small) = self.small_words(left, right);
        self.either(
            are_small,
            |_, _| words,
            |body| [body.helper_on(Helper::Compare, &[left, right]), body.word(0)],
        )
    }
}
