//! Arithmetic on registers of any size.

use super::large::{Number, Short};
use super::operators::{allow, allow_product, exactly, on_doubles};
use super::{LARGE, Reg, Store};
use dashu_int::Word;
use std::cmp::Ordering;
use std::rc::Rc;
use whilst_domain::{Operator, Outcome, Stuck, memory};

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
        if !operator.is_basic() {
            let result = exactly(operator, &self.value(left), &self.value(right), self.max_bits)?;
            self.set(to, result);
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
