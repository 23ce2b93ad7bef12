//! A product of unsigned words that is at once divided or masked.

use super::{Body, Operand};
use crate::Pass;
use crate::plan::{Interval, Place, ReducedProduct};
use crate::runtime::Helper;
use cranelift_codegen::ir::types::I128;
use cranelift_codegen::ir::{InstBuilder, Value};
use whilst_domain::Operator;
use whilst_vm::store::Width;

const UNSIGNED_WORD: Interval = Interval::unsigned(64);

impl Body<'_, '_> {
    /// An operand at the width that it has. The code leaves unless it lies in `allowed`.
    fn read_within(&mut self, place: Place, range: Interval, allowed: Interval) -> Operand {
        let operand = self.read(place, range, range.width());
        let room = Interval::of(range.width());
        self.confine(operand, allowed.meet(room).unwrap_or(room))
    }

    fn widened(&mut self, operand: Operand) -> Value {
        let low = self.split(operand.value)[0];
        self.builder.ins().uextend(I128, low)
    }

    pub(super) fn reduced_product(&mut self, product: ReducedProduct<Place>) {
        self.count(Pass::Doubles);
        let (fact, (operator, by)) = (self.fact(), product.reduction);
        let left = self.read_within(product.factors[0], fact.left, UNSIGNED_WORD);
        let right = self.read_within(product.factors[1], fact.right, UNSIGNED_WORD);
        let addend = product.addend.map(|it| self.read_within(it, fact.further[1], UNSIGNED_WORD));
        let allowed =
            if operator == Operator::Mod { Interval { lo: 1, hi: 1 << 64 } } else { UNSIGNED_WORD };
        let by = self.read_within(by, fact.further[0], allowed);

        // Even the largest operands leave the sum below 2^128.
        let [a, b] = [left, right].map(|it| self.widened(it));
        let mut sum = self.builder.ins().imul(a, b);
        let mut range = left.range.apply(Operator::Mul, right.range);
        if let Some(addend) = addend {
            let c = self.widened(addend);
            sum = self.builder.ins().iadd(sum, c);
            range = range.and_then(|range| range.apply(Operator::Add, addend.range));
        }
        let (low, high) = self.builder.ins().isplit(sum);
        let by_word = self.split(by.value)[0];
        let rest = match (operator, by.range.single()) {
            (Operator::BitAnd, _) => self.builder.ins().band(low, by_word),
            (_, Some(modulus)) if modulus.count_ones() == 1 => {
                self.builder.ins().band_imm_s(low, (modulus - 1) as i64)
            }
            (_, Some(modulus)) => {
                let most = range.map_or(u128::MAX, |range| range.hi as u128);
                self.divide_by_word(operator, [low, high], most, modulus as u64)[0]
            }
            _ => self.helper(Helper::Remainder, &[low, high, by_word]),
        };
        let result = Operand {
            value: self.builder.ins().uextend(I128, rest),
            range: fact.result.unwrap_or(UNSIGNED_WORD),
        };
        self.write(product.to, result, Width::Double);
    }
}
