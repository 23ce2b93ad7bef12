//! Arrays of exact integers.

use crate::elements::Elements;
use crate::{Int, Limit, abridged};
use std::fmt;
use std::ops::Range;

/// How many elements the alternate form of `Display` shows.
const MOST_SHOWN: usize = 16;
const MOST_ROWS_SHOWN: usize = 4;
const WRITTEN_AT_ONCE: usize = 1 << 15;

/// A grid's elements lie row after row.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Array {
    elements: Elements,
    /// The sizes of a grid that has rows, as far as the first that is 0. Otherwise empty.
    sizes: Vec<usize>,
}

impl Array {
    /// Becomes `length` zeros, in the memory that it has if that is about the right size.
    #[inline]
    pub fn reset(&mut self, length: usize) -> Result<(), Limit> {
        self.sizes.clear();
        self.elements.reset(length)
    }

    /// Becomes empty, and keeps its memory.
    #[inline]
    pub fn clear(&mut self) {
        self.elements.clear();
        self.sizes.clear();
    }

    /// Becomes a copy, in the memory that it has if it can.
    pub fn copy_from(&mut self, other: &Self) -> Result<(), Limit> {
        self.elements.copy_from(&other.elements)?;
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
    #[inline]
    pub fn len(&self) -> usize {
        self.elements.len()
    }

    pub fn is_empty(&self) -> bool {
        self.elements.is_empty()
    }

    /// The element at a position that is in range.
    pub fn get(&self, at: usize) -> Int {
        self.elements.get(at)
    }

    /// Changes the element at a position that is in range, if there is memory for that.
    pub fn set(&mut self, at: usize, value: Int) -> Result<(), Limit> {
        self.elements.set(at, &value)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = Int> {
        (0..self.len()).map(|at| self.get(at))
    }

    /// Writes some elements, with commas between them. It is several times faster than [`Self::iter`].
    fn write_joined(&self, out: &mut impl fmt::Write, cells: Range<usize>) -> fmt::Result {
        let (mut digits, mut text) = (itoa::Buffer::new(), String::new());
        for at in cells.clone() {
            text += if at > cells.start { ", " } else { "" };
            match self.elements.word(at) {
                Some(word) => text += digits.format(word),
                None => text += &self.get(at).to_string(),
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

    #[inline]
    pub fn elements(&self) -> &Elements {
        &self.elements
    }

    /// A caller must not change how many there are.
    #[inline]
    pub fn elements_mut(&mut self) -> &mut Elements {
        &mut self.elements
    }
}

impl FromIterator<Int> for Array {
    fn from_iter<Values: IntoIterator<Item = Int>>(values: Values) -> Self {
        Self { elements: Elements::from_iter(values), sizes: Vec::new() }
    }
}

/// `[3, 1, 2]`. The alternate form abridges a long array and long elements.
impl fmt::Display for Array {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write_rows(out, 0, &self.shape())
    }
}
