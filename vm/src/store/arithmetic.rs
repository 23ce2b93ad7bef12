//! Arithmetic on registers of any size.

use super::{LARGE, Reg, Store, small_word};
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

    fn on_large(&mut self, operator: Operator, to: Reg, left: Reg, right: Reg) -> Rc<Int> {
        let commutes = matches!(operator, Operator::Add | Operator::Mul);
        if left != right {
            if let Some(mut result) = self.take_if_dying(left, to) {
                update(operator, Rc::make_mut(&mut result), &self.value(right));
                return result;
            }
            if commutes && let Some(mut result) = self.take_if_dying(right, to) {
                update(operator, Rc::make_mut(&mut result), &self.value(left));
                return result;
            }
        }
        Rc::new(compute(operator, &self.value(left), &self.value(right)))
    }

    /// An operand's unshared large value, if nothing will read the register's value again.
    fn take_if_dying(&mut self, operand: Reg, to: Reg) -> Option<Rc<Int>> {
        let dying = operand == to || self.temporaries.contains(&operand);
        let usable = dying && self.words[operand as usize] == LARGE;
        self.large[operand as usize].take_if(|value| usable && Rc::strong_count(value) == 1)
    }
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
