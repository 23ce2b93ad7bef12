//! Bit operations, shifts, powers, `min`, `max` and `gcd`, with masks and counts at the edges of a word.

use super::Generator;
use crate::tree::{binary, num};
use whilst_domain::Int;
use whilst_domain::Operator::{self, BitAnd, BitOr, BitXor, Gcd, Max, Min, Mod, Pow, Shl, Shr};
use whilst_frontend::ast::Expr;

const COUNTS: [usize; 18] = [0, 1, 1, 2, 3, 8, 16, 31, 32, 33, 61, 62, 63, 63, 64, 65, 127, 128];
const OPERATORS: [Operator; 14] =
    [BitAnd, BitAnd, BitAnd, BitOr, BitXor, BitXor, Shl, Shl, Shr, Shr, Pow, Min, Max, Gcd];

impl Generator {
    /// Applies one of these operators. The right operand is made from `other`, or is a numeral.
    pub(super) fn bit_operation(&mut self, left: Expr, other: Expr) -> Expr {
        let operator = self.pick(&OPERATORS);
        match operator {
            Shl | Shr => {
                let shifted = if self.chance(15) { num(self.pick(&[1, 1, -1, 3])) } else { left };
                let shifted = binary(shifted, operator, self.count(other, &[63, 63, 31, 127]));
                // Programs keep a shifted value within a word by masking it.
                if self.chance(25) { binary(shifted, BitAnd, self.mask()) } else { shifted }
            }
            Pow if self.chance(35) => {
                let base = num(self.pick(&[0, 1, -1, 2, 2, -2, 3, 10]));
                binary(base, Pow, self.count(other, &[3, 63, 127]))
            }
            Pow if self.chance(60) => binary(left, Pow, num(self.pick(&[0, 1, 2, 2, 3, 5]))),
            Pow => binary(left, Pow, binary(other, Mod, num(4))),
            // `abs` is `gcd` with 0.
            Gcd if self.chance(35) => binary(left, Gcd, num(0)),
            _ if self.chance(55) => binary(left, operator, other),
            _ if self.chance(80) => binary(left, operator, self.mask()),
            _ => binary(self.mask(), operator, left),
        }
    }

    /// Mostly one that is small and not negative.
    fn count(&mut self, other: Expr, masks: &[u8]) -> Expr {
        match self.weighted(&[50, 30, 6 + self.mix.faults / 3, 3 + self.mix.faults / 3]) {
            0 => num(self.pick(&COUNTS)),
            1 => binary(other, BitAnd, num(self.pick(masks))),
            2 => binary(other, Mod, num(70)),
            _ => other,
        }
    }

    /// One bit, the bits below it, or the complement of either.
    fn mask(&mut self) -> Expr {
        let mask: Int = (Int::ONE << self.pick(&COUNTS)) - self.pick(&[1, 1, 0]);
        num(if self.chance(20) { !mask } else { mask })
    }
}
