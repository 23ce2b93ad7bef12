//! Arithmetic on registers of any size.

use super::{LARGE, Reg, Store, small_word};
use dashu_int::{UBig, Word};
use std::cmp::Ordering;
use std::rc::Rc;
use whilst_domain::{Int, Limit, Operator, Outcome, Stuck, bits};

impl Store {
    pub fn compare(&self, left: Reg, right: Reg) -> Ordering {
        self.value(left).cmp(&self.value(right))
    }

    pub fn check_bits(&self, reg: Reg) -> Result<(), Outcome> {
        within(&self.value(reg), self.max_bits)
    }

    /// `to := left operator right`. A zero divisor changes nothing. The limit on bits is only
    /// checked past two words; code for a smaller limit has checks of its own.
    pub fn apply(
        &mut self,
        operator: Operator,
        to: Reg,
        left: Reg,
        right: Reg,
    ) -> Result<(), Outcome> {
        if matches!(operator, Operator::Div | Operator::Mod) && self.words[right as usize] == 0 {
            return Err(Stuck::DivisionByZero.into());
        }
        if let (Some(a), Some(b)) = (self.double(left), self.double(right))
            && let Some(result) = on_doubles(operator, a, b)
        {
            self.set_double(to, result);
            return Ok(());
        }
        if operator == Operator::Mul {
            check_product(&self.value(left), &self.value(right), self.max_bits)?;
        }
        let result = self.on_large(operator, to, left, right);
        within(&result, self.max_bits)?;
        match i64::try_from(&*result).ok().and_then(small_word) {
            Some(word) => self.words[to as usize] = word,
            None => self.words[to as usize] = LARGE,
        }
        self.large[to as usize] = Some(result);
        Ok(())
    }

    /// Works in the buffer of an operand that is not needed again, or else in the one that `to` had.
    fn on_large(&mut self, operator: Operator, to: Reg, left: Reg, right: Reg) -> Rc<Int> {
        if operator == Operator::Div
            && let Some(quotient) = short_quotient(&self.value(left), &self.value(right))
        {
            return self.reuse(to, quotient);
        }
        let in_place = !matches!(operator, Operator::Div | Operator::Mod)
            || self.large(right).is_none() && operator == Operator::Div;
        if !in_place || left == right {
            return self.reuse(to, compute(operator, &self.value(left), &self.value(right)));
        }
        let may_swap = operator != Operator::Div;
        let swaps = may_swap
            && !self.is_spare(left, to)
            && (self.is_spare(right, to) || self.large(left).is_none());
        let (target, other) = if swaps { (right, left) } else { (left, right) };
        let mut result = if self.is_spare(target, to) {
            // The buffers change places, so that a loop comes to allocate nothing.
            if to != other {
                self.large.swap(target as usize, to as usize);
            }
            self.large[if to != other { to } else { target } as usize]
                .take()
                .expect("a spare value")
        } else {
            let buffer = self.large[to as usize]
                .take_if(|it| to != target && to != other && Rc::strong_count(it) == 1);
            let mut buffer = buffer.unwrap_or_default();
            Rc::make_mut(&mut buffer).clone_from(&self.value(target));
            buffer
        };
        let value = Rc::make_mut(&mut result);
        update(operator, value, &self.value(other));
        if swaps && operator == Operator::Sub {
            *value = -std::mem::take(value);
        }
        result
    }

    fn reuse(&mut self, to: Reg, value: Int) -> Rc<Int> {
        let mut cell = self.large[to as usize]
            .take()
            .filter(|it| Rc::strong_count(it) == 1)
            .unwrap_or_default();
        *Rc::make_mut(&mut cell) = value;
        cell
    }

    /// Whether an operand is a large value that nothing else has, and nothing will read again.
    fn is_spare(&self, operand: Reg, to: Reg) -> bool {
        let dying = operand == to || self.temporaries.contains(&operand);
        let unshared =
            self.large[operand as usize].as_ref().is_some_and(|value| Rc::strong_count(value) == 1);
        dying && unshared && self.words[operand as usize] == LARGE
    }
}

/// A quotient that the leading bits decide. That is nearly every short one, and takes no time in
/// proportion to the operands.
fn short_quotient(left: &Int, right: &Int) -> Option<Int> {
    let dropped = usize::try_from(bits(left).checked_sub(127)?).ok()?;
    let leading = |value: &Int| {
        let (_, words) = value.as_sign_words();
        let (word, bit) = (dropped / Word::BITS as usize, dropped % Word::BITS as usize);
        u128::try_from(UBig::from_words(words.get(word..).filter(|rest| rest.len() <= 8)?) >> bit)
            .ok()
    };
    let (dividend, divisor) = (leading(left)?, leading(right)?);
    // The bits that were dropped add less than 1 to each.
    let (least, most) = (dividend / divisor.checked_add(1)?, dividend.checked_div(divisor)?);
    (least == most).then(|| Int::from_parts(left.sign() * right.sign(), least.into()))
}

/// The result, if there is one and it fits two words.
#[inline]
pub fn on_doubles(operator: Operator, left: i128, right: i128) -> Option<i128> {
    match operator {
        Operator::Add => left.checked_add(right),
        Operator::Sub => left.checked_sub(right),
        Operator::Mul => left.checked_mul(right),
        Operator::Div => left.checked_div(right),
        Operator::Mod => left.checked_rem(right),
    }
}

fn update(operator: Operator, left: &mut Int, right: &Int) {
    match operator {
        Operator::Add => *left += right,
        Operator::Sub => *left -= right,
        Operator::Mul => *left *= right,
        Operator::Div => *left /= right,
        Operator::Mod => *left %= right,
    }
}

fn compute(operator: Operator, left: &Int, right: &Int) -> Int {
    match operator {
        Operator::Add => left + right,
        Operator::Sub => left - right,
        Operator::Mul => left * right,
        Operator::Div => left / right,
        Operator::Mod => left % right,
    }
}

/// `left operator right` on values outside any store.
pub(crate) fn exactly(
    operator: Operator,
    left: &Int,
    right: &Int,
    max_bits: u64,
) -> Result<Int, Outcome> {
    match operator {
        Operator::Div | Operator::Mod if right.is_zero() => {
            return Err(Stuck::DivisionByZero.into());
        }
        Operator::Mul => check_product(left, right, max_bits)?,
        _ => {}
    }
    let result = compute(operator, left, right);
    within(&result, max_bits).map(|()| result)
}

pub(crate) fn within(value: &Int, max_bits: u64) -> Result<(), Outcome> {
    if bits(value) > max_bits { Err(Limit::Bits.into()) } else { Ok(()) }
}

/// Refuses a product that is sure to pass the limit, before the time is spent on it.
fn check_product(left: &Int, right: &Int, max_bits: u64) -> Result<(), Outcome> {
    let least_bits = (bits(left) + bits(right)).saturating_sub(1);
    if least_bits > max_bits { Err(Limit::Bits.into()) } else { Ok(()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_quotient_is_exact_or_declined() {
        let (divisor, mut decided) = (Int::from(3).pow(200), 0);
        for factor in [0, 1, 7, -7, i64::MAX] {
            for rest in [Int::NEG_ONE, Int::ZERO, Int::ONE, &divisor / 2, &divisor - 1] {
                let dividend = &divisor * factor + rest;
                if let Some(quotient) = short_quotient(&dividend, &divisor) {
                    assert_eq!(quotient, &dividend / &divisor);
                    decided += 1;
                }
            }
        }
        assert!(decided >= 4);
    }
}
