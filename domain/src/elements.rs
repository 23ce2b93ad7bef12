//! How an array's elements lie in memory, so that native code can reach those of one or two words.

use crate::{Int, Limit, memory};
use dashu_int::{Sign, UBig, Word};
use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

/// So many spare words are not worth giving back.
const FEW_WORDS: usize = 1 << 12;
/// About what a large element costs beside its digits.
const ENTRY_BYTES: usize = 96;
/// The carry of an element that needs more than two words. Its word is then its place among those.
pub const LARGE_CARRY: i64 = i64::MIN;

/// An element is its word, with a sign, plus its carry times 2^64. So it has no carry if it fits a word.
#[derive(Clone, Debug, Default)]
pub struct Elements {
    words: Vec<i64>,
    /// Empty, or one for each word.
    carries: Vec<i64>,
    /// Whether each is negative, and its digits. They are overwritten in place.
    large: Vec<(bool, Vec<Word>)>,
    unused_large: Vec<usize>,
    /// How much more work pays for a look at whether the carries are still needed.
    until_scan: usize,
}

pub enum Element<'a> {
    Double(i128),
    /// Whether it is negative, and its digits, lowest first.
    Large(bool, &'a [Word]),
}

impl Elements {
    /// Becomes `length` zeros, in the memory that it has if that is about the right size.
    #[inline]
    pub fn reset(&mut self, length: usize) -> Result<(), Limit> {
        self.clear();
        if (length..=length.saturating_mul(2).max(FEW_WORDS)).contains(&self.words.capacity()) {
            self.words.resize(length, 0);
            return Ok(());
        }
        self.words = Vec::new();
        self.words = zeros(length)?;
        Ok(())
    }

    /// Becomes empty, and keeps the memory of its words.
    #[inline]
    pub fn clear(&mut self) {
        self.words.clear();
        if !self.carries.is_empty() {
            self.drop_carries();
        }
    }

    fn drop_carries(&mut self) {
        *self = Self { words: std::mem::take(&mut self.words), ..Self::default() };
    }

    /// Becomes a copy, in the memory that it has if it can.
    pub fn copy_from(&mut self, other: &Self) -> Result<(), Limit> {
        let large = other.large.iter().map(|(_, digits)| ENTRY_BYTES + size_of_val(&digits[..]));
        let more_words = other.len().saturating_sub(self.words.capacity()) + other.carries.len();
        memory::claim(large.sum::<usize>() + more_words * size_of::<i64>())?;
        self.words.clone_from(&other.words);
        self.carries.clone_from(&other.carries);
        self.large.clone_from(&other.large);
        self.unused_large.clone_from(&other.unused_large);
        self.until_scan = other.until_scan;
        Ok(())
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.words.len()
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    #[inline]
    fn carry(&self, at: usize) -> i64 {
        self.carries.get(at).copied().unwrap_or(0)
    }

    /// The element at a position that is in range, if it fits a word.
    #[inline]
    pub fn word(&self, at: usize) -> Option<i64> {
        (self.carry(at) == 0).then(|| self.words[at])
    }

    #[inline]
    pub fn element(&self, at: usize) -> Element<'_> {
        match self.carry(at) {
            LARGE_CARRY => {
                let (is_negative, digits) = &self.large[self.words[at] as usize];
                Element::Large(*is_negative, digits)
            }
            carry => Element::Double((i128::from(carry) << 64) + i128::from(self.words[at])),
        }
    }

    pub fn get(&self, at: usize) -> Int {
        match self.element(at) {
            Element::Double(value) => value.into(),
            Element::Large(is_negative, digits) => {
                Int::from_parts(Sign::from(is_negative), UBig::from_words(digits))
            }
        }
    }

    /// Changes the element at a position that is in range, if there is memory for that.
    pub fn set(&mut self, at: usize, value: &Int) -> Result<(), Limit> {
        let (sign, digits) = value.as_sign_words();
        let large = Element::Large(sign == Sign::Negative, digits);
        self.put(at, i128::try_from(value).map_or(large, Element::Double))
    }

    /// The same. A `Large` one must not fit a word.
    #[inline]
    pub fn put(&mut self, at: usize, element: Element) -> Result<(), Limit> {
        match element {
            Element::Double(value) => {
                let word = value as i64;
                let carry = ((value >> 64) as i64).wrapping_sub(word >> 63);
                if carry == LARGE_CARRY {
                    let digits = UBig::from(value.unsigned_abs());
                    return self.put_large(at, value < 0, digits.as_words());
                }
                if carry != 0 || !self.carries.is_empty() {
                    self.add_carries()?;
                    if std::mem::replace(&mut self.carries[at], carry) == LARGE_CARRY {
                        self.large[self.words[at] as usize].1 = Vec::new();
                        self.unused_large.push(self.words[at] as usize);
                    }
                }
                self.words[at] = word;
                self.try_to_narrow(1);
                Ok(())
            }
            Element::Large(is_negative, digits) => self.put_large(at, is_negative, digits),
        }
    }

    #[inline]
    fn put_large(&mut self, at: usize, is_negative: bool, digits: &[Word]) -> Result<(), Limit> {
        self.add_carries()?;
        let is_new = self.carries[at] != LARGE_CARRY;
        if is_new || self.large[self.words[at] as usize].1.capacity() < digits.len() {
            memory::claim(ENTRY_BYTES + 2 * size_of_val(digits))?;
        }
        if is_new {
            let place = self.unused_large.pop().unwrap_or_else(|| {
                self.large.push(Default::default());
                self.large.len() - 1
            });
            (self.words[at], self.carries[at]) = (place as i64, LARGE_CARRY);
        }
        let held = &mut self.large[self.words[at] as usize];
        held.0 = is_negative;
        digits.clone_into(&mut held.1);
        Ok(())
    }

    #[inline]
    fn add_carries(&mut self) -> Result<(), Limit> {
        if self.carries.is_empty() {
            (self.carries, self.until_scan) = (zeros(self.len())?, self.len());
        }
        Ok(())
    }

    /// Drops the carries if all are zero. It looks only once in as much `work` as there are elements.
    #[inline]
    pub fn try_to_narrow(&mut self, work: usize) {
        self.until_scan = self.until_scan.saturating_sub(work);
        if self.until_scan == 0 && !self.carries.is_empty() {
            self.until_scan = self.len();
            if self.carries.iter().all(|&carry| carry == 0) {
                self.drop_carries();
            }
        }
    }

    /// The words, and the carries if there are any. A caller must leave a large element as it is.
    #[inline]
    pub fn parts_mut(&mut self) -> (&mut [i64], &mut [i64]) {
        (&mut self.words, &mut self.carries)
    }
}

fn zeros(length: usize) -> Result<Vec<i64>, Limit> {
    memory::claim_zeros(length.saturating_mul(size_of::<i64>()))?;
    Ok(vec![0; length])
}

impl FromIterator<Int> for Elements {
    fn from_iter<Values: IntoIterator<Item = Int>>(values: Values) -> Self {
        let mut elements = Self::default();
        let mut wide = Vec::new();
        for (at, value) in values.into_iter().enumerate() {
            let word = i64::try_from(&value);
            elements.words.push(word.unwrap_or(0));
            wide.extend(word.is_err().then_some((at, value)));
        }
        if !wide.is_empty() {
            (elements.carries, elements.until_scan) = (vec![0; elements.len()], elements.len());
        }
        for (at, value) in wide {
            let (sign, digits) = value.as_sign_words();
            (elements.words[at], elements.carries[at]) = (elements.large.len() as i64, LARGE_CARRY);
            elements.large.push((sign == Sign::Negative, digits.to_vec()));
            if let Ok(value) = i128::try_from(&value) {
                // It stays as it is if there is no memory to spare.
                _ = elements.put(at, Element::Double(value));
            }
        }
        elements
    }
}

// These go by the values, since equal elements may lie in memory in several ways.
impl Ord for Elements {
    fn cmp(&self, other: &Self) -> Ordering {
        if self.carries.is_empty() && other.carries.is_empty() {
            return self.words.cmp(&other.words);
        }
        (0..self.len()).map(|at| self.get(at)).cmp((0..other.len()).map(|at| other.get(at)))
    }
}

impl PartialOrd for Elements {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl PartialEq for Elements {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.cmp(other).is_eq()
    }
}

impl Eq for Elements {}

impl Hash for Elements {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        if self.carries.is_empty() {
            return self.words.hash(hasher);
        }
        let positions = 0..self.len();
        Vec::from_iter(positions.clone().map(|at| self.word(at).unwrap_or(0))).hash(hasher);
        positions.filter(|&at| self.carry(at) != 0).for_each(|at| self.get(at).hash(hasher));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dice;
    use std::hash::{BuildHasher, RandomState};

    #[test]
    fn elements_keep_their_values_and_compare_by_them() {
        let powers = [0, 63, 64, 127, 128, 200].map(|bits| Int::ONE << bits);
        let near = |edge: &Int| [-1, 0, 1].map(|step| [edge + step, -edge + step]);
        let mut values = Vec::from_iter(powers.iter().flat_map(near).flatten());
        values.push(Int::from(i128::MAX - (1 << 63)));
        let (mut dice, mut elements, hashes) =
            (Dice::new(1), Elements::default(), RandomState::new());
        let mut model = vec![Int::ZERO; 2];
        elements.reset(2).unwrap();
        for _ in 0..5000 {
            let (at, value) = (dice.below(2), &values[dice.below(values.len())]);
            elements.set(at, value).unwrap();
            model[at] = value.clone();
            assert_eq!([elements.get(0), elements.get(1)], model[..]);
            let fresh = Elements::from_iter(model.clone());
            assert_eq!((&fresh, hashes.hash_one(&fresh)), (&elements, hashes.hash_one(&elements)));
        }
        (0..4).for_each(|at| elements.set(at % 2, &Int::ONE).unwrap());
        assert!(elements.parts_mut().1.is_empty());
    }
}
