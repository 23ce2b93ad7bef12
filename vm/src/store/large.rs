//! Large integers in buffers that are used again, so that a loop allocates nothing.
//!
//! What takes linear time, or has a short operand, is done here. Long products and quotients go to `dashu`,
//! whose algorithms are better than quadratic.

use super::limbs::{self, halves, wide_product};
use dashu_int::{DoubleWord, Sign, UBig, Word};
use std::cmp::Ordering;
use whilst_domain::{Int, Operator};

/// With both operands of a product, or a divisor and its quotient, this long, `dashu` is faster.
const LONG: usize = 96;
const WORDS_IN_128_BITS: usize = (128 / Word::BITS) as usize;

#[derive(Debug, Default)]
pub struct Large {
    is_negative: bool,
    length: usize,
    /// It never shrinks, so that growing seldom has to clear anything.
    buffer: Vec<Word>,
}

/// An integer that lies elsewhere. Its highest word is not zero, and zero is not negative.
#[derive(Clone, Copy)]
pub struct Number<'a> {
    pub is_negative: bool,
    pub words: &'a [Word],
}

/// Room for the words of a value that fits 128 bits.
pub type Short = [Word; WORDS_IN_128_BITS];

#[inline]
fn trimmed(words: &[Word]) -> &[Word] {
    &words[..words.iter().rposition(|&word| word != 0).map_or(0, |top| top + 1)]
}

#[inline]
fn compare_magnitudes(a: &[Word], b: &[Word]) -> Ordering {
    a.len().cmp(&b.len()).then_with(|| a.iter().rev().cmp(b.iter().rev()))
}

impl<'a> Number<'a> {
    #[inline]
    pub fn short(value: i128, room: &'a mut Short) -> Self {
        *room =
            std::array::from_fn(|at| (value.unsigned_abs() >> (at as u32 * Word::BITS)) as Word);
        Self { is_negative: value < 0, words: trimmed(room) }
    }

    pub fn of(value: &'a Int) -> Self {
        let (sign, words) = value.as_sign_words();
        Self { is_negative: sign == Sign::Negative, words }
    }

    pub fn to_int(self) -> Int {
        Int::from_parts(Sign::from(self.is_negative), UBig::from_words(self.words))
    }

    #[inline]
    pub fn bits(self) -> u64 {
        let unused = self.words.last().map_or(0, |top| top.leading_zeros());
        self.words.len() as u64 * u64::from(Word::BITS) - u64::from(unused)
    }

    #[inline]
    pub fn double(self) -> Option<i128> {
        let magnitude = (self.words.len() <= WORDS_IN_128_BITS).then(|| self.bits_from(0))?;
        if self.is_negative {
            0i128.checked_sub_unsigned(magnitude)
        } else {
            magnitude.try_into().ok()
        }
    }

    /// The lowest 128 bits of the magnitude, once so many have been dropped.
    #[inline]
    fn bits_from(self, dropped: u64) -> u128 {
        let (first, bit) = (dropped / u64::from(Word::BITS), dropped as u32 % Word::BITS);
        let mut words = self.words.iter().skip(first as usize).map(|&word| u128::from(word));
        let lowest = words.next().unwrap_or(0) >> bit;
        let places = (Word::BITS - bit..128).step_by(Word::BITS as usize);
        words.zip(places).fold(lowest, |all, (word, place)| all | word << place)
    }

    #[inline]
    pub fn compare(self, other: Self) -> Ordering {
        match (self.is_negative, other.is_negative) {
            (false, false) => compare_magnitudes(self.words, other.words),
            (true, true) => compare_magnitudes(other.words, self.words),
            (mine, theirs) => theirs.cmp(&mine),
        }
    }
}

/// Divides two words by one whose top bit is set, by Möller and Granlund's reciprocal.
struct Divisor {
    word: Word,
    reciprocal: Word,
}

impl Divisor {
    fn new(word: Word) -> Self {
        Self { word, reciprocal: (joined(Word::MAX, !word) / DoubleWord::from(word)) as Word }
    }

    /// The quotient and the remainder, for `high` below the divisor.
    #[inline]
    fn divide(&self, low: Word, high: Word) -> (Word, Word) {
        let estimate = wide_product(self.reciprocal, high).wrapping_add(joined(low, high));
        let (fraction, quotient) = halves(estimate);
        let mut quotient = quotient.wrapping_add(1);
        let mut rest = low.wrapping_sub(quotient.wrapping_mul(self.word));
        let excess = Word::from(rest > fraction).wrapping_neg();
        (quotient, rest) = (quotient.wrapping_add(excess), rest.wrapping_add(excess & self.word));
        if rest >= self.word {
            std::hint::cold_path();
            return (quotient + 1, rest - self.word);
        }
        (quotient, rest)
    }
}

fn joined(low: Word, high: Word) -> DoubleWord {
    DoubleWord::from(high) << Word::BITS | DoubleWord::from(low)
}

/// `out` has room for one more word, which takes the bits that are shifted out.
#[inline(always)]
fn shift_left(out: &mut [Word], words: &[Word], shift: u32) {
    let mut below = 0;
    for (out, &word) in out.iter_mut().zip(words) {
        *out = halves(joined(below, word) << (shift % Word::BITS)).1;
        below = word;
    }
    out[words.len()] = halves(joined(below, 0) << (shift % Word::BITS)).1;
}

/// Does the work in a copy of its own for each short length, in which loops of that length are unrolled.
#[inline(always)]
fn unrolled(length: usize, work: impl FnOnce(usize)) {
    match length {
        2 => work(2),
        3 => work(3),
        4 => work(4),
        5 => work(5),
        6 => work(6),
        7 => work(7),
        8 => work(8),
        _ => work(length),
    }
}

impl Large {
    #[inline]
    pub fn number(&self) -> Number<'_> {
        Number { is_negative: self.is_negative, words: &self.buffer[..self.length] }
    }

    /// The words that it can hold without allocating.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.buffer.len()
    }

    #[inline]
    fn room(&mut self, length: usize) -> &mut [Word] {
        if self.buffer.len() < length {
            self.buffer.resize(length, 0);
        }
        &mut self.buffer[..length]
    }

    /// Becomes the value of so many words of the buffer.
    #[inline]
    fn settle(&mut self, is_negative: bool, length: usize) {
        self.length = trimmed(&self.buffer[..length]).len();
        self.is_negative = is_negative && self.length > 0;
    }

    pub fn set(&mut self, Number { is_negative, words }: Number) {
        self.room(words.len()).copy_from_slice(words);
        self.settle(is_negative, words.len());
    }

    /// Adds a word of either sign, if this is long enough to keep its own. That seldom touches many words.
    #[inline]
    pub fn add_in_place(&mut self, is_negative: bool, word: Word) -> bool {
        let (length, grows) = (self.length, is_negative == self.is_negative);
        if length <= WORDS_IN_128_BITS {
            return false;
        }
        let words = self.room(length + 1);
        words[length] = 0;
        limbs::ripple(
            words,
            word,
            if grows { Word::overflowing_add } else { Word::overflowing_sub },
        );
        self.settle(self.is_negative, length + 1);
        true
    }

    /// Becomes `a operator b`. A divisor is not zero.
    #[inline]
    pub fn compute(&mut self, operator: Operator, a: Number, b: Number) {
        match operator {
            Operator::Add => self.add(a, b),
            Operator::Sub => self.add(a, Number { is_negative: !b.is_negative, ..b }),
            Operator::Mul => self.multiply(a, b),
            Operator::Div | Operator::Mod => self.divide(operator, a, b),
            _ => unreachable!("only the basic operators work in place"),
        }
    }

    fn add(&mut self, a: Number, b: Number) {
        let (a, b) = if compare_magnitudes(a.words, b.words).is_lt() { (b, a) } else { (a, b) };
        let (long, short) = (a.words.len(), b.words.len());
        let (low, high) = self.room(long + 1).split_at_mut(short);
        high[..long - short].copy_from_slice(&a.words[short..]);
        high[long - short] = 0;
        if a.is_negative == b.is_negative {
            limbs::ripple(
                high,
                limbs::add(low, &a.words[..short], b.words).into(),
                Word::overflowing_add,
            );
        } else {
            let borrow = limbs::subtract(low, &a.words[..short], b.words);
            limbs::ripple(high, borrow.into(), Word::overflowing_sub);
        }
        self.settle(a.is_negative, long + 1);
    }

    fn multiply(&mut self, a: Number, b: Number) {
        let (a, b) = if a.words.len() < b.words.len() { (b, a) } else { (a, b) };
        let (long, short) = (a.words.len(), b.words.len());
        if short >= LONG {
            return self.set(Number::of(&(a.to_int() * b.to_int())));
        }
        let out = self.room(long + short.max(1));
        unrolled(
            long,
            #[inline(always)]
            |long| long_product(out, &a.words[..long], b.words),
        );
        self.settle(a.is_negative != b.is_negative, long + short);
    }

    fn divide(&mut self, operator: Operator, a: Number, b: Number) {
        let wants_quotient = operator == Operator::Div;
        let is_negative = a.is_negative != (wants_quotient && b.is_negative);
        let (long, short) = (a.words.len(), b.words.len());
        if long < short {
            return if wants_quotient { self.settle(false, 0) } else { self.set(a) };
        } else if wants_quotient && let Some(quotient) = short_quotient(a, b) {
            return self
                .set(Number { is_negative, ..Number::short(quotient, &mut Short::default()) });
        } else if short.min(long - short) >= LONG {
            let (a, b) = (a.to_int(), b.to_int());
            return self.set(Number::of(&if wants_quotient { a / b } else { a % b }));
        }
        unrolled(
            short,
            #[inline(always)]
            |short| self.divide_words(wants_quotient, a.words, &b.words[..short]),
        );
        self.settle(is_negative, if wants_quotient { long + 1 - short } else { short });
    }

    /// Leaves the quotient or the remainder at the start of the buffer.
    #[inline(always)]
    fn divide_words(&mut self, wants_quotient: bool, a: &[Word], b: &[Word]) {
        let (long, short) = (a.len(), b.len());
        // The remainder will be left in the dividend's low words, and the quotient in its high ones.
        let shift = b[short - 1].leading_zeros() % Word::BITS;
        let (dividend, divisor) = self.room(long + short + 2).split_at_mut(long + 1);
        shift_left(dividend, a, shift);
        shift_left(divisor, b, shift);
        long_division(dividend, &divisor[..short]);
        if wants_quotient {
            return dividend.copy_within(short.., 0);
        }
        dividend[short] = 0;
        for at in 0..short {
            dividend[at] = (joined(dividend[at], dividend[at + 1]) >> shift) as Word;
        }
    }
}

#[inline(always)]
fn long_product(out: &mut [Word], a: &[Word], b: &[Word]) {
    let long = a.len();
    out[long] = limbs::scale(&mut out[..long], a, b.first().copied().unwrap_or(0));
    for (at, &factor) in b.iter().enumerate().skip(1) {
        out[at + long] = limbs::add_scaled(&mut out[at..at + long], a, factor);
    }
}

/// Knuth's algorithm D, in place. The divisor's top bit is set, and its top word exceeds the dividend's.
#[inline(always)]
fn long_division(dividend: &mut [Word], divisor: &[Word]) {
    let length = divisor.len();
    let top = Divisor::new(divisor[length - 1]);
    if length == 1 {
        let mut rest = dividend[dividend.len() - 1];
        for at in (1..dividend.len()).rev() {
            (dividend[at], rest) = top.divide(dividend[at - 1], rest);
        }
        dividend[0] = rest;
        return;
    }
    for at in (0..dividend.len() - length).rev() {
        let (window, high) = dividend[at..=at + length].split_at_mut(length);
        if high[0] == 0 && window[length - 1] < top.word {
            continue;
        }
        let mut digit = Word::MAX;
        if high[0] < top.word {
            let rest;
            (digit, rest) = top.divide(window[length - 1], high[0]);
            let next = wide_product(digit, divisor[length - 2]);
            digit -= Word::from(next > joined(window[length - 2], rest));
        }
        let mut excess = high[0].wrapping_sub(limbs::subtract_scaled(window, divisor, digit));
        while excess != 0 {
            excess = excess.wrapping_add(limbs::add_scaled(window, divisor, 1));
            digit -= 1;
        }
        high[0] = digit;
    }
}

/// The magnitude of a quotient that the leading bits decide. That is nearly every short one, and takes no time
/// in proportion to the operands.
fn short_quotient(a: Number, b: Number) -> Option<i128> {
    let dropped = a.bits().checked_sub(127).filter(|_| a.words.len() <= b.words.len() + 1)?;
    let (dividend, divisor) = (a.bits_from(dropped), b.bits_from(dropped));
    let is_within = b.bits() <= a.bits();
    // The bits that were dropped add less than 1 to each.
    let (least, most) = (dividend / divisor.checked_add(1)?, dividend.checked_div(divisor)?);
    (is_within && least == most).then_some(least as i128)
}

#[cfg(test)]
mod tests {
    use super::*;
    use whilst_domain::Dice;

    /// Words of all zeros and all ones make the longest carries, and the worst guesses at a quotient.
    fn draw(dice: &mut Dice) -> Int {
        let most = [3, 6, 12, 12, 3 * LONG][dice.below(5)];
        let words = Vec::from_iter((0..dice.below(most)).map(|_| {
            [0, 1, Word::MAX, Word::MAX - 1, 1 << (Word::BITS - 1), dice.word() as Word]
                [dice.below(6)]
        }));
        Number { is_negative: dice.below(2) == 0, words: &words }.to_int()
    }

    #[test]
    fn every_operation_agrees_with_the_library() {
        let (mut dice, mut result) = (Dice::new(16), Large::default());
        for round in 0..40_000 {
            let (mut a, b) = (draw(&mut dice), draw(&mut dice));
            if round % 4 == 0 {
                a = &b * (a >> (Word::BITS as usize * dice.below(9))) + dice.below(3) - 1;
            }
            let (x, y) = (Number::of(&a), Number::of(&b));
            assert_eq!((x.compare(y), x.double()), (a.cmp(&b), i128::try_from(&a).ok()));
            for operator in Operator::BASIC {
                if let Ok(expected) = crate::store::exactly(operator, &a, &b, u64::MAX) {
                    result.compute(operator, x, y);
                    let Number { is_negative, words } = result.number();
                    let expected = Number::of(&expected);
                    assert_eq!(
                        (is_negative, words),
                        (expected.is_negative, expected.words),
                        "{a} {b}"
                    );
                }
            }
            result.set(x);
            if result.add_in_place(round % 2 == 0, 5) {
                assert_eq!(result.number().to_int(), a + [-5, 5][round % 2]);
            }
        }
    }
}
