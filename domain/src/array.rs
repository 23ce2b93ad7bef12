//! Arrays of exact integers.

use crate::{Int, Limit, abridged, bits, memory};
use std::collections::BTreeMap;
use std::fmt;

/// How many elements the alternate form of `Display` shows.
const MOST_SHOWN: usize = 16;
const WRITTEN_AT_ONCE: usize = 1 << 15;
/// About what a large element costs beside its digits.
const ENTRY_BYTES: usize = 96;

/// Each element is a plain machine word, unless it does not fit one.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Array {
    /// Zero where `large` has the element.
    words: Vec<i64>,
    large: BTreeMap<usize, Int>,
}

impl Array {
    /// Becomes `length` zeros, in the memory that it has if that is about the right size.
    pub fn reset(&mut self, length: usize) -> Result<(), Limit> {
        self.large.clear();
        if (length..=length.saturating_mul(2)).contains(&self.words.capacity()) {
            self.words.clear();
            self.words.resize(length, 0);
            return Ok(());
        }
        self.words = Vec::new();
        memory::claim_zeros(length.saturating_mul(size_of::<i64>()))?;
        self.words = vec![0; length];
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.words.len()
    }

    pub fn is_empty(&self) -> bool {
        self.words.is_empty()
    }

    /// The element at a position that is in range.
    pub fn get(&self, at: usize) -> Int {
        self.large.get(&at).map_or_else(|| self.words[at].into(), Int::clone)
    }

    /// Changes the element at a position that is in range, if there is memory for that.
    pub fn set(&mut self, at: usize, value: Int) -> Result<(), Limit> {
        if bits(&value) >= u64::from(i64::BITS) {
            memory::claim(ENTRY_BYTES + (bits(&value) / 8) as usize)?;
        }
        self.put(at, value);
        Ok(())
    }

    fn put(&mut self, at: usize, value: Int) {
        let word = i64::try_from(&value);
        self.words[at] = word.unwrap_or(0);
        match word {
            Ok(_) => self.large.remove(&at),
            Err(_) => self.large.insert(at, value),
        };
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Int> {
        (0..self.len()).map(|at| self.get(at))
    }

    /// Writes each element, with something between each two. It is several times faster than [`Self::iter`].
    pub fn write_joined(&self, out: &mut impl fmt::Write, separator: &str) -> fmt::Result {
        let (mut digits, mut text) = (itoa::Buffer::new(), String::new());
        for (at, &word) in self.words.iter().enumerate() {
            text += if at > 0 { separator } else { "" };
            match self.large.get(&at) {
                Some(value) => text += &value.to_string(),
                None => text += digits.format(word),
            }
            if text.len() > WRITTEN_AT_ONCE {
                out.write_str(&text)?;
                text.clear();
            }
        }
        out.write_str(&text)
    }

    /// The elements as words, if each fits one.
    pub fn words_mut(&mut self) -> Option<&mut [i64]> {
        self.large.is_empty().then_some(&mut self.words)
    }
}

impl FromIterator<Int> for Array {
    fn from_iter<Values: IntoIterator<Item = Int>>(values: Values) -> Self {
        let mut array = Self::default();
        for (at, value) in values.into_iter().enumerate() {
            array.words.push(0);
            array.put(at, value);
        }
        array
    }
}

/// `[3, 1, 2]`. The alternate form abridges a long array and long elements.
impl fmt::Display for Array {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("[")?;
        if out.alternate() {
            let mut shown = Vec::from_iter(self.iter().take(MOST_SHOWN).map(|it| abridged(&it)));
            shown.extend((self.len() > MOST_SHOWN).then(|| format!("... {} in all", self.len())));
            out.write_str(&shown.join(", "))?;
        } else {
            self.write_joined(out, ", ")?;
        }
        out.write_str("]")
    }
}
