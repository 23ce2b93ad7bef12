//! What the operators mean on integers, within the limit on bits.

use whilst_domain::{Int, Limit, Operator, Outcome, Relation, Stuck, bits, memory};

pub fn within(n: Int, max_bits: u64) -> Result<Int, Outcome> {
    afford(bits(&n), max_bits)?;
    Ok(n)
}

/// Fails if an integer of so many bits passes the limit, or there is no memory for it.
fn afford(bits: u64, max_bits: u64) -> Result<(), Limit> {
    if bits > max_bits {
        return Err(Limit::Bits);
    } else if bits > u64::from(i128::BITS) {
        memory::claim(usize::try_from(bits / 8).unwrap_or(usize::MAX))?;
    }
    Ok(())
}

pub fn apply(operator: Operator, left: &Int, right: &Int, max_bits: u64) -> Result<Int, Outcome> {
    let result = match operator {
        Operator::Add => left + right,
        Operator::Sub => left - right,
        Operator::Mul if least_product_bits(left, right) > max_bits => {
            return Err(Limit::Bits.into());
        }
        Operator::Mul => left * right,
        Operator::Div | Operator::Mod if right.is_zero() => {
            return Err(Stuck::DivisionByZero.into());
        }
        Operator::Div => left / right,
        Operator::Mod => left % right,
        Operator::BitAnd => left & right,
        Operator::BitOr => left | right,
        Operator::BitXor => left ^ right,
        Operator::Shl | Operator::Shr | Operator::Pow if *right < Int::ZERO => {
            return Err(Stuck::NegativeCount.into());
        }
        Operator::Shl if left.is_zero() => Int::ZERO,
        Operator::Shl => {
            let count = u64::try_from(right).unwrap_or(u64::MAX);
            afford(bits(left).saturating_add(count), max_bits)?;
            left << usize::try_from(count).map_err(|_| Limit::Memory)?
        }
        // Once every bit has gone, only the sign is left.
        Operator::Shr => {
            left >> usize::try_from(right).unwrap_or(usize::MAX).min(bits(left) as usize)
        }
        Operator::Pow => power(left, right, max_bits)?,
        Operator::Min => left.min(right).clone(),
        Operator::Max => left.max(right).clone(),
        Operator::Gcd => gcd(left.clone(), right.clone()),
    };
    within(result, max_bits)
}

fn least_product_bits(left: &Int, right: &Int) -> u64 {
    if left.is_zero() || right.is_zero() { 0 } else { bits(left) + bits(right) - 1 }
}

pub fn compare(relation: Relation, left: &Int, right: &Int) -> bool {
    match relation {
        Relation::Eq => left == right,
        Relation::Ne => left != right,
        Relation::Lt => left < right,
        Relation::Le => left <= right,
        Relation::Gt => left > right,
        Relation::Ge => left >= right,
    }
}

/// `n!`, which is 1 when `n` is not positive.
pub fn factorial(n: &Int, max_bits: u64) -> Result<Int, Outcome> {
    let n = u64::try_from(n.max(&Int::ONE)).map_err(|_| Limit::Bits)?;
    // n! > (n/4)^n
    let least_bits = n.saturating_mul(n.ilog2().saturating_sub(2).into());
    if least_bits > max_bits {
        return Err(Limit::Bits.into());
    }
    within(product(1, n), max_bits)
}

/// Splits the range in halves, since one factor at a time takes quadratic time.
fn product(first: u64, last: u64) -> Int {
    if first == last {
        return first.into();
    }
    let middle = first.midpoint(last);
    product(first, middle) * product(middle + 1, last)
}

/// `base ^ exponent`, which is 1 when the exponent is not positive.
pub fn power(base: &Int, exponent: &Int, max_bits: u64) -> Result<Int, Outcome> {
    if *exponent <= Int::ZERO {
        return Ok(Int::ONE);
    }
    // The powers of -1, 0 and 1 depend only on whether the exponent is even.
    let exponent = if bits(base) <= 1 { Int::from(2) - exponent % 2 } else { exponent.clone() };
    let exponent = usize::try_from(exponent).map_err(|_| Limit::Bits)?;
    afford((exponent as f64 * least_log2(base)) as u64, max_bits)?;
    within(base.pow(exponent), max_bits)
}

/// A little under the logarithm of the magnitude, and 0 for 0.
fn least_log2(n: &Int) -> f64 {
    let dropped = bits(n).saturating_sub(32);
    let top = u32::try_from((n.signum() * n) >> dropped as usize).expect("it has 32 bits");
    (f64::from(top.max(1)).log2() + dropped as f64) * (1.0 - 1e-9)
}

/// It is never negative, and 0 only for two zeros.
pub fn gcd(mut a: Int, mut b: Int) -> Int {
    while !b.is_zero() {
        (a, b) = (b.clone(), a % b);
    }
    a.signum() * a
}

/// 0 when `n` is not positive, and then 1, 1, 2, 3 and so on.
pub fn fibonacci(n: &Int, max_bits: u64) -> Result<Int, Outcome> {
    let n =
        u64::try_from(n.max(&Int::ZERO)).ok().filter(|n| n / 2 <= max_bits).ok_or(Limit::Bits)?;
    let (mut this, mut next) = (Int::ZERO, Int::ONE);
    for bit in (0..u64::BITS - n.leading_zeros()).rev() {
        (this, next) = (&this * (&next * 2 - &this), &this * &this + &next * &next);
        if n >> bit & 1 == 1 {
            (this, next) = (next.clone(), this + next);
        }
    }
    within(this, max_bits)
}
