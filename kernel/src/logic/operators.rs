//! The language's operators as terms. Shifts, and masks by constants, are arithmetic.

use super::{Atom, Formula, Function, Term};
use whilst_domain::{Int, Operator, bits};

/// A mask that is longer, or whose bits change more often, is left as an unknown function.
const MOST_MASK_BITS: u64 = 200;
const MOST_MASK_CHANGES: usize = 8;

impl Formula {
    /// When an operator raises, given its right operand.
    pub fn raises(operator: Operator, right: Term) -> Self {
        match operator {
            _ if operator.divides() => Self::is_zero(right),
            _ if operator.has_count() => Self::any_negative(&[right]),
            _ => false.into(),
        }
    }
}

impl Term {
    /// The value, where the operator does not raise.
    pub fn operate(operator: Operator, left: Self, right: Self) -> Self {
        let power_of_two = || Self::apply(Function::Power, Self::int(2), right);
        let common_bits = || Self::apply(Function::BitAnd, left, right);
        match operator {
            Operator::Add => left + right,
            Operator::Sub => left - right,
            Operator::Mul => left * right,
            Operator::Div => Self::apply(Function::Div, left, right),
            Operator::Mod => Self::apply(Function::Mod, left, right),
            Operator::BitAnd => common_bits(),
            // A sum counts twice each bit that both have.
            Operator::BitOr => left + right - common_bits(),
            Operator::BitXor => left + right - Self::int(2) * common_bits(),
            Operator::Shl => left * power_of_two(),
            Operator::Shr => left.floor_div(power_of_two()),
            Operator::Pow => Self::apply(Function::Power, left, right),
            Operator::Min => left.least(right),
            Operator::Max => left.greatest(right),
            Operator::Gcd if right == Self::int(0) => left.magnitude(),
            Operator::Gcd => Self::apply(Function::Gcd, left, right),
        }
    }

    /// The quotient by a positive number, rounded down.
    pub fn floor_div(self, divisor: Self) -> Self {
        let (one, quotient) =
            (Self::int(1), |dividend| Self::apply(Function::Div, dividend, divisor));
        Self::choose(Formula::at_most_zero(-self), quotient(self), quotient(self + one) - one)
    }

    pub(super) fn bit_and(self, other: Self) -> Self {
        let by_mask = |value: Self, mask: Self| value.masked(&mask.constant()?);
        let unknown = || Atom::Apply(Function::BitAnd, self.min(other), self.max(other)).into();
        let known = (self == other).then_some(self);
        known
            .or_else(|| by_mask(self, other))
            .or_else(|| by_mask(other, self))
            .unwrap_or_else(unknown)
    }

    /// The bits of `a` from `k` up are worth `(a >> k) << k`. That is added where a run of ones starts in the
    /// mask, and taken away where one ends.
    fn masked(self, mask: &Int) -> Option<Self> {
        let length = Some(bits(mask)).filter(|&length| length <= MOST_MASK_BITS)? as usize;
        let (mut changes, mut previous) = (Vec::new(), Int::ZERO);
        for place in 0..=length {
            let bit = (mask >> place) & Int::ONE;
            changes.extend((bit != previous).then(|| (Int::ONE << place, &bit - &previous)));
            previous = bit;
        }
        let worth = |(unit, sign): &(Int, Int)| {
            self.floor_div(Self::int(unit.clone())) * Self::int(unit * sign)
        };
        (changes.len() <= MOST_MASK_CHANGES).then(|| Self::sum(changes.iter().map(worth)))
    }
}
