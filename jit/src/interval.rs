//! Ranges of integers that fit two words.

use whilst_domain::{Operator, Relation};
use whilst_vm::store::{Width, on_doubles};

/// All of `lo..=hi`, and never empty.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub lo: i128,
    pub hi: i128,
}

impl Interval {
    pub const WORD: Self = Self::signed(64);
    pub const DOUBLE: Self = Self { lo: i128::MIN, hi: i128::MAX };
    /// What the store keeps in a word.
    pub const SMALL: Self = Self::signed(63);

    pub const fn point(value: i128) -> Self {
        Self { lo: value, hi: value }
    }

    pub const fn unsigned(bits: u32) -> Self {
        Self { lo: 0, hi: i128::MAX >> (127 - bits) }
    }

    pub const fn signed(bits: u32) -> Self {
        Self { lo: -1 << (bits - 1), hi: (1 << (bits - 1)) - 1 }
    }

    pub fn of(width: Width) -> Self {
        if width == Width::Word { Self::WORD } else { Self::DOUBLE }
    }

    pub fn width(self) -> Width {
        if Self::WORD.includes(self) { Width::Word } else { Width::Double }
    }

    pub fn single(self) -> Option<i128> {
        (self.lo == self.hi).then_some(self.lo)
    }

    pub fn contains(self, value: i128) -> bool {
        self.includes(Self::point(value))
    }

    pub fn includes(self, other: Self) -> bool {
        self.lo <= other.lo && other.hi <= self.hi
    }

    pub fn join(self, other: Self) -> Self {
        Self { lo: self.lo.min(other.lo), hi: self.hi.max(other.hi) }
    }

    pub fn meet(self, other: Self) -> Option<Self> {
        self.between(other.lo, other.hi)
    }

    fn between(self, lo: i128, hi: i128) -> Option<Self> {
        Some(Self { lo: self.lo.max(lo), hi: self.hi.min(hi) }).filter(|it| it.lo <= it.hi)
    }

    /// The results of an operator, or `None` if one might not fit two words. A zero divisor or a
    /// negative count has no result, and adds nothing.
    pub fn apply(self, operator: Operator, right: Self) -> Option<Self> {
        let corners = |right: Self, compute: fn(i128, i128) -> Option<i128>| {
            let pairs = [(self.lo, right.hi), (self.hi, right.lo), (self.hi, right.hi)];
            let first = Self::point(compute(self.lo, right.lo)?);
            pairs
                .into_iter()
                .try_fold(first, |all, (a, b)| Some(all.join(Self::point(compute(a, b)?))))
        };
        let counts = right.between(0, i128::MAX).unwrap_or(Self::point(0));
        match operator {
            Operator::Add => corners(right, i128::checked_add),
            Operator::Sub => corners(right, i128::checked_sub),
            Operator::Mul => corners(right, i128::checked_mul),
            Operator::Div => match (right.between(i128::MIN, -1), right.between(1, i128::MAX)) {
                (Some(below), Some(above)) => Some(
                    corners(below, i128::checked_div)?.join(corners(above, i128::checked_div)?),
                ),
                (Some(side), None) | (None, Some(side)) => corners(side, i128::checked_div),
                (None, None) => Some(Self::point(0)),
            },
            Operator::Mod => match (self.single(), right.single()) {
                (Some(a), Some(b)) => Some(Self::point(a.checked_rem(b).unwrap_or(0))),
                _ => self.join(Self::point(0)).meet(right.remainders()),
            },
            Operator::BitAnd | Operator::BitOr | Operator::BitXor => {
                Some(self.bitwise(operator, right))
            }
            Operator::Shl => corners(counts, |a, b| on_doubles(Operator::Shl, a, b)),
            Operator::Shr => corners(counts, |a, b| on_doubles(Operator::Shr, a, b)),
            Operator::Min => corners(right, |a, b| Some(a.min(b))),
            Operator::Max => corners(right, |a, b| Some(a.max(b))),
            Operator::Pow | Operator::Gcd
                if let Some((a, b)) = self.single().zip(right.single())
                    && b >= 0 =>
            {
                on_doubles(operator, a, b).map(Self::point)
            }
            Operator::Pow => {
                let most = on_doubles(operator, self.magnitude()?.max(1), counts.hi)?;
                Some(Self { lo: if self.lo < 0 { -most } else { 0 }, hi: most })
            }
            Operator::Gcd => Some(Self { lo: 0, hi: self.magnitude()?.max(right.magnitude()?) }),
        }
    }

    fn magnitude(self) -> Option<i128> {
        Some(self.lo.checked_abs()?.max(self.hi.checked_abs()?))
    }

    fn bitwise(self, operator: Operator, right: Self) -> Self {
        let exact = self.single().zip(right.single()).and_then(|(a, b)| on_doubles(operator, a, b));
        let mask = [self, right].into_iter().filter(|it| it.lo >= 0).map(|it| it.hi).min();
        let both = self.join(right);
        let all_bits =
            u128::MAX.checked_shr(both.hi.max(!both.lo).leading_zeros()).unwrap_or(0) as i128;
        match (exact, mask) {
            (Some(result), _) => Self::point(result),
            (_, Some(mask)) if operator == Operator::BitAnd => Self { lo: 0, hi: mask },
            _ => Self { lo: if both.lo < 0 { !all_bits } else { 0 }, hi: all_bits },
        }
    }

    /// Given that these are the results, what the left and the right operand can have been.
    /// `is_square` says that a product's two operands are one value.
    pub fn operands(
        self,
        operator: Operator,
        left: Self,
        right: Self,
        is_square: bool,
    ) -> [Self; 2] {
        let bounds = match operator {
            Operator::Add => [self.apply(Operator::Sub, right), self.apply(Operator::Sub, left)],
            Operator::Sub => [self.apply(Operator::Add, right), left.apply(Operator::Sub, self)],
            Operator::Mul if is_square => {
                [self.hi.checked_isqrt().map(|root| Self { lo: -root, hi: root }); 2]
            }
            Operator::Mul => [right, left]
                .map(|factor| self.apply(Operator::Div, factor).filter(|_| !factor.contains(0))),
            _ => [None, None],
        };
        let narrowed = |range: Self, bound: Option<Self>| {
            bound.and_then(|bound| range.meet(bound)).unwrap_or(range)
        };
        [narrowed(left, bounds[0]), narrowed(right, bounds[1])]
    }

    /// What dividing anything by one of these can leave.
    pub fn remainders(self) -> Self {
        let most = self.lo.unsigned_abs().max(self.hi.unsigned_abs()).saturating_sub(1) as i128;
        Self { lo: -most, hi: most }
    }

    /// The end at which a comparison cuts these off, if it is one of order.
    pub fn limit(self, relation: Relation, right: Self) -> Option<i128> {
        let rest = self.satisfying(relation, right)?;
        match relation {
            Relation::Lt | Relation::Le => Some(rest.hi),
            Relation::Gt | Relation::Ge => Some(rest.lo),
            Relation::Eq | Relation::Ne => None,
        }
    }

    /// Those of these that stand in `relation` to some of `right`.
    pub fn satisfying(self, relation: Relation, right: Self) -> Option<Self> {
        match relation {
            Relation::Eq => self.meet(right),
            Relation::Ne if right.single() == Some(self.lo) => self.satisfying(Relation::Gt, right),
            Relation::Ne if right.single() == Some(self.hi) => self.satisfying(Relation::Lt, right),
            Relation::Ne => Some(self),
            Relation::Lt => self.between(i128::MIN, right.hi.checked_sub(1)?),
            Relation::Le => self.between(i128::MIN, right.hi),
            Relation::Gt => self.between(right.lo.checked_add(1)?, i128::MAX),
            Relation::Ge => self.between(right.lo, i128::MAX),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn small_intervals() -> Vec<Interval> {
        (-4..=4).flat_map(|lo| (lo..=4).map(move |hi| Interval { lo, hi })).collect()
    }

    #[test]
    fn every_result_and_every_satisfying_value_is_covered() {
        for left in small_intervals() {
            for right in small_intervals() {
                for (a, b) in
                    (left.lo..=left.hi).flat_map(|a| (right.lo..=right.hi).map(move |b| (a, b)))
                {
                    for operator in Operator::ALL {
                        let result = on_doubles(operator, a, b);
                        if let Some(result) = result {
                            let [x, y] =
                                Interval::point(result).operands(operator, left, right, a == b);
                            assert!(x.contains(a) && y.contains(b), "{a} {operator:?} {b}");
                        }
                        let range = left.apply(operator, right).unwrap();
                        assert!(
                            result.is_none_or(|result| range.contains(result)),
                            "{a} {operator:?} {b}"
                        );
                    }
                    for relation in
                        Relation::ALL.into_iter().filter(|&r| whilst_vm::holds(r, a.cmp(&b)))
                    {
                        assert!(left.satisfying(relation, right).unwrap().contains(a));
                    }
                }
            }
        }
    }

    #[test]
    fn results_past_two_words_have_no_range() {
        assert_eq!(Interval::DOUBLE.apply(Operator::Add, Interval::point(1)), None);
        assert_eq!(Interval::DOUBLE.apply(Operator::Div, Interval::point(-1)), None);
    }
}
