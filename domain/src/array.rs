//! Arrays of exact integers.

use crate::{Int, Limit, abridged, bits, memory};
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;

/// How many elements the alternate form of `Display` shows.
const MOST_SHOWN: usize = 16;
const MOST_ROWS_SHOWN: usize = 4;
/// So many spare words are not worth giving back.
const FEW_WORDS: usize = 1 << 12;
const WRITTEN_AT_ONCE: usize = 1 << 15;
/// About what a large element costs beside its digits.
const ENTRY_BYTES: usize = 96;

/// Each element is a plain machine word, unless it does not fit one. A grid's lie row after row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Array {
    /// Zero where `large` has the element.
    words: Vec<i64>,
    large: BTreeMap<usize, Int>,
    /// The sizes of a grid that has rows, as far as the first that is 0. Otherwise empty.
    sizes: Vec<usize>,
}

impl Array {
    /// Becomes `length` zeros, in the memory that it has if that is about the right size.
    pub fn reset(&mut self, length: usize) -> Result<(), Limit> {
        self.clear();
        if (length..=length.saturating_mul(2).max(FEW_WORDS)).contains(&self.words.capacity()) {
            self.words.resize(length, 0);
            return Ok(());
        }
        self.words = Vec::new();
        memory::claim_zeros(length.saturating_mul(size_of::<i64>()))?;
        self.words = vec![0; length];
        Ok(())
    }

    /// Becomes empty, and keeps its memory.
    pub fn clear(&mut self) {
        self.words.clear();
        self.large.clear();
        self.sizes.clear();
    }

    /// Becomes a copy, in the memory that it has if it can.
    pub fn copy_from(&mut self, other: &Self) -> Result<(), Limit> {
        let large = other.large.values().map(|value| ENTRY_BYTES + (bits(value) / 8) as usize);
        let more_words = other.len().saturating_sub(self.words.capacity());
        memory::claim(large.sum::<usize>() + more_words * size_of::<i64>())?;
        self.words.clone_from(&other.words);
        self.large.clone_from(&other.large);
        self.sizes.clone_from(&other.sizes);
        Ok(())
    }

    /// The elements of a grid with these sizes, if neither they nor its rows are more than `most`.
    pub fn cells_of(sizes: &[Int], most: usize) -> Result<usize, Limit> {
        let times = |cells: usize, size: &Int| match cells {
            0 => Some(0),
            _ => cells.checked_mul(size.try_into().ok()?).filter(|&cells| cells <= most),
        };
        sizes.iter().try_fold(1, times).ok_or(Limit::Cells)
    }

    /// Arranges the elements in rows. The product of the sizes is their number.
    pub fn reshape(&mut self, sizes: &[Int]) {
        self.sizes.clear();
        for size in sizes.iter().map_while(|size| usize::try_from(size).ok()) {
            if self.sizes.last() != Some(&0) {
                self.sizes.push(size);
            }
        }
        if self.sizes.len() < 2 {
            self.sizes.clear();
        }
    }

    /// `None` if the rows differ in shape.
    pub fn from_rows(rows: &[Self]) -> Option<Self> {
        let shape = rows.first().map(Self::shape).unwrap_or_default();
        rows.iter().all(|row| row.shape() == shape).then_some(())?;
        let mut grid = Self::from_iter(rows.iter().flat_map(Self::iter));
        grid.reshape(&Vec::from_iter([rows.len()].into_iter().chain(shape).map(Int::from)));
        Some(grid)
    }

    /// The size in each dimension, as far as the first that is 0.
    pub fn shape(&self) -> Vec<usize> {
        if self.sizes.is_empty() { vec![self.len()] } else { self.sizes.clone() }
    }

    /// The size in one dimension, of which 0 is the first.
    #[inline]
    pub fn size(&self, dimension: usize) -> usize {
        match (&self.sizes[..], dimension) {
            ([], 0) => self.len(),
            (sizes, _) => sizes.get(dimension).copied().unwrap_or(0),
        }
    }

    /// How many elements it has, in all its rows.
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

    /// Writes some elements, with commas between them. It is several times faster than [`Self::iter`].
    fn write_joined(&self, out: &mut impl fmt::Write, cells: Range<usize>) -> fmt::Result {
        let (mut digits, mut text) = (itoa::Buffer::new(), String::new());
        for (at, &word) in cells.clone().zip(&self.words[cells.clone()]) {
            text += if at > cells.start { ", " } else { "" };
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

    /// Writes the part from `first` on that has this shape.
    fn write_rows(
        &self,
        out: &mut fmt::Formatter<'_>,
        first: usize,
        shape: &[usize],
    ) -> fmt::Result {
        let (count, stride) = (shape[0], shape[1..].iter().product::<usize>());
        let most = if shape.len() > 1 { MOST_ROWS_SHOWN } else { MOST_SHOWN };
        let shown = if out.alternate() { count.min(most) } else { count };
        out.write_str("[")?;
        if shape.len() == 1 && !out.alternate() {
            self.write_joined(out, first..first + count)?;
        } else {
            for item in 0..shown {
                out.write_str(if item > 0 { ", " } else { "" })?;
                match &shape[1..] {
                    [] => out.write_str(&abridged(&self.get(first + item)))?,
                    inner => self.write_rows(out, first + item * stride, inner)?,
                }
            }
        }
        if shown < count {
            write!(out, ", ... {count} in all")?;
        }
        out.write_str("]")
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
        self.write_rows(out, 0, &self.shape())
    }
}
