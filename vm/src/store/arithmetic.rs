//! Arithmetic on registers of any size.

use super::large::{Number, Short};
use super::{LARGE, Reg, Store};
use dashu_int::Word;
use std::cmp::Ordering;
use std::rc::Rc;
use whilst_domain::{Int, Limit, Operator, Outcome, Stuck, bits, memory};

impl Store {
    #[inline]
    fn number<'a>(&'a self, reg: Reg, room: &'a mut Short) -> Number<'a> {
        match self.large(reg) {
            Some(number) => number,
            None => Number::short((self.words[reg as usize] >> 1).into(), room),
        }
    }

    pub fn compare(&self, left: Reg, right: Reg) -> Ordering {
        let [a, b] = &mut [Short::default(); 2];
        self.number(left, a).compare(self.number(right, b))
    }

    pub fn check_bits(&self, reg: Reg) -> Result<(), Outcome> {
        allow(self.number(reg, &mut Short::default()).bits(), self.max_bits)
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
        if to == left && self.add_in_place(operator, to, right) {
            return Ok(());
        }
        let mut result = self.spare.take().unwrap_or_default();
        let [a, b] = &mut [Short::default(); 2];
        let (a, b) = (self.number(left, a), self.number(right, b));
        let most_bits = (a.words.len() + b.words.len() + 1) as u64 * u64::from(Word::BITS);
        let is_near_limit = most_bits > self.max_bits;
        if is_near_limit && operator == Operator::Mul {
            allow_product(a.bits(), b.bits(), self.max_bits)?;
        }
        if result.capacity() < a.words.len().max(b.words.len()) {
            memory::claim((most_bits / 8) as usize)?;
        }
        Rc::get_mut(&mut result).expect("a spare is not shared").compute(operator, a, b);
        if is_near_limit {
            allow(result.number().bits(), self.max_bits)?;
        }
        match result.number().double().and_then(super::small_word) {
            Some(word) => (self.words[to as usize], self.spare) = (word, Some(result)),
            None => self.replace(to, result),
        }
        Ok(())
    }

    /// Adds or subtracts a small value in place, if a large one is not shared and not near the limit.
    #[inline]
    fn add_in_place(&mut self, operator: Operator, reg: Reg, by: Reg) -> bool {
        let step = self.words[by as usize];
        if let Operator::Add | Operator::Sub = operator
            && (self.words[reg as usize] == LARGE && step & 1 == 0)
            && let Ok(word) = Word::try_from(i128::from(step >> 1).abs())
            && let Some(value) = self.large[reg as usize].as_mut().and_then(Rc::get_mut)
        {
            return value.number().bits() < self.max_bits
                && value.add_in_place((step < 0) != (operator == Operator::Sub), word);
        }
        false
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
        // The least value's remainder by -1 fits, though its quotient does not.
        Operator::Mod => (right != 0).then(|| left.wrapping_rem(right)),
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
        Operator::Mul => allow_product(bits(left), bits(right), max_bits)?,
        _ => {}
    }
    let result = compute(operator, left, right);
    within(&result, max_bits)?;
    if bits(&result) > u64::from(i128::BITS) {
        memory::claim((bits(&result) / 8) as usize)?;
    }
    Ok(result)
}

pub(crate) fn within(value: &Int, max_bits: u64) -> Result<(), Outcome> {
    allow(bits(value), max_bits)
}

fn allow(bits: u64, max_bits: u64) -> Result<(), Outcome> {
    if bits > max_bits { Err(Limit::Bits.into()) } else { Ok(()) }
}

/// Refuses a product that is sure to pass the limit, before the time is spent on it.
fn allow_product(left_bits: u64, right_bits: u64, max_bits: u64) -> Result<(), Outcome> {
    allow((left_bits + right_bits).saturating_sub(1), max_bits)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_words_give_just_the_results_that_fit() {
        let edges = [i128::MIN, i128::MIN + 1, -2, -1, 0, 1, 2, i128::MAX];
        for (a, b) in edges.into_iter().flat_map(|a| edges.map(|b| (a, b))) {
            for operator in Operator::ALL {
                let exact = exactly(operator, &a.into(), &b.into(), u64::MAX).ok();
                let expected = exact.and_then(|it| i128::try_from(it).ok());
                assert_eq!(on_doubles(operator, a, b), expected, "{a} {operator:?} {b}");
            }
        }
    }
}
