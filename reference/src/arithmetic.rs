//! What the operators mean on integers, within the limit on bits.

use whilst_domain::{Int, Limit, Operator, Outcome, Relation, Stuck, bits};

pub fn within(n: Int, max_bits: u64) -> Result<Int, Outcome> {
    if bits(&n) > max_bits { Err(Limit::Bits.into()) } else { Ok(n) }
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
