//! What the operators give, on two words and on integers of any size.

use dashu_int::ops::{BitTest, Gcd};
use whilst_domain::{Int, Limit, Operator, Outcome, Stuck, bits, memory};

/// The result, if there is one and it fits two words.
#[inline]
pub fn on_doubles(operator: Operator, left: i128, right: i128) -> Option<i128> {
    match operator {
        Operator::Add => left.checked_add(right),
        Operator::Sub => left.checked_sub(right),
        Operator::Mul => left.checked_mul(right),
        Operator::Div => left.checked_div(right),
        // The least value's remainder by -1 fits, though its quotient does not.
        Operator::Mod => (right != 0).then(|| left.wrapping_rem(right)),
        Operator::BitAnd => Some(left & right),
        Operator::BitOr => Some(left | right),
        Operator::BitXor => Some(left ^ right),
        Operator::Shl | Operator::Shr | Operator::Pow if right < 0 => None,
        Operator::Shl if left == 0 => Some(0),
        Operator::Shl => {
            left.checked_shl(right.try_into().ok()?).filter(|shifted| shifted >> right == left)
        }
        Operator::Shr => Some(left >> right.min(127)),
        Operator::Pow if (-1..=1).contains(&left) && right > 0 => {
            Some(if right % 2 == 0 { left * left } else { left })
        }
        Operator::Pow => left.checked_pow(right.try_into().ok()?),
        Operator::Min => Some(left.min(right)),
        Operator::Max => Some(left.max(right)),
        Operator::Gcd => gcd(left.unsigned_abs(), right.unsigned_abs()).try_into().ok(),
    }
}

fn gcd(left: u128, right: u128) -> u128 {
    if left == 0 || right == 0 { left | right } else { left.gcd(right) }
}

/// `left operator right` on values outside any store.
pub(crate) fn exactly(
    operator: Operator,
    left: &Int,
    right: &Int,
    max_bits: u64,
) -> Result<Int, Outcome> {
    // The count, once it is known that a result of at least so many bits for each is allowed.
    let count = |bits_each: u64| {
        let count = u64::try_from(right).unwrap_or(u64::MAX);
        let least_bits = count.saturating_mul(bits_each);
        allow(least_bits, max_bits)?;
        memory::claim(usize::try_from(least_bits / 4).unwrap_or(usize::MAX))?;
        Ok::<_, Outcome>(count as usize)
    };
    let result = match operator {
        _ if operator.divides() && right.is_zero() => return Err(Stuck::DivisionByZero.into()),
        _ if operator.has_count() && *right < Int::ZERO => return Err(Stuck::NegativeCount.into()),
        Operator::Add => left + right,
        Operator::Sub => left - right,
        Operator::Mul => allow_product(bits(left), bits(right), max_bits).map(|()| left * right)?,
        Operator::Div => left / right,
        Operator::Mod => left % right,
        Operator::BitAnd => left & right,
        Operator::BitOr => left | right,
        Operator::BitXor => left ^ right,
        Operator::Shl if left.is_zero() => Int::ZERO,
        Operator::Shl => left << count(1)?,
        Operator::Shr => {
            left >> usize::try_from(right).unwrap_or(usize::MAX).min(bits(left) as usize)
        }
        Operator::Pow if bits(left) <= 1 && !right.is_zero() => {
            left.pow(if right.bit(0) { 1 } else { 2 })
        }
        Operator::Pow => left.pow(count(bits(left).saturating_sub(1))?),
        Operator::Min => left.min(right).clone(),
        Operator::Max => left.max(right).clone(),
        Operator::Gcd if left.is_zero() && right.is_zero() => Int::ZERO,
        Operator::Gcd => left.gcd(right).into(),
    };
    within(&result, max_bits)?;
    if bits(&result) > u64::from(i128::BITS) {
        memory::claim((bits(&result) / 8) as usize)?;
    }
    Ok(result)
}

pub(crate) fn within(value: &Int, max_bits: u64) -> Result<(), Outcome> {
    allow(bits(value), max_bits)
}

pub(super) fn allow(bits: u64, max_bits: u64) -> Result<(), Outcome> {
    if bits > max_bits { Err(Limit::Bits.into()) } else { Ok(()) }
}

/// Refuses a product that is sure to pass the limit, before the time is spent on it.
pub(super) fn allow_product(left_bits: u64, right_bits: u64, max_bits: u64) -> Result<(), Outcome> {
    allow((left_bits + right_bits).saturating_sub(1), max_bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_words_give_just_the_results_that_fit() {
        let edges = [
            i128::MIN,
            i128::MIN + 1,
            -200,
            -2,
            -1,
            0,
            1,
            2,
            63,
            64,
            126,
            127,
            128,
            1 << 64,
            i128::MAX,
        ];
        for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))) {
            for operator in Operator::ALL {
                let exact = exactly(operator, &a.into(), &b.into(), 1000).ok();
                let expected = exact.and_then(|it| i128::try_from(it).ok());
                assert_eq!(on_doubles(operator, a, b), expected, "{a} {operator:?} {b}");
            }
        }
    }
}
