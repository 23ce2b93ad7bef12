//! Making arrays within the limit on their elements, and finding an element.

use crate::bytecode::Instr;
use whilst_domain::{Array, Int, Limit, Outcome, Stuck};

/// How many elements are alive.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cells {
    pub alive: usize,
    pub most: usize,
}

/// Raises if the index is out of range.
pub fn position(array: &Array, index: &Int) -> Result<usize, Stuck> {
    let position = usize::try_from(index).ok().filter(|&at| at < array.len());
    position.ok_or_else(|| Stuck::out_of_range(index, array.len()))
}

/// Counts the rows before the one that some indices name. Raises at the first that is out of range.
pub fn grid_position(grid: &Array, indices: &[Int]) -> Result<usize, Stuck> {
    indices.iter().enumerate().try_fold(0, |rows, (dimension, index)| {
        let size = grid.size(dimension);
        let at = usize::try_from(index).ok().filter(|&at| at < size);
        Ok(rows * size + at.ok_or_else(|| Stuck::out_of_range(index, size))?)
    })
}

/// A walk over a long array would otherwise spend much of its time in finding pages.
#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
fn prefer_large_pages(words: &mut [i64]) {
    #[repr(C, align(2097152))]
    struct LargePage([i64; 1 << 18]);
    // SAFETY: a page is only words. The advice is about memory that the array owns, and changes no content.
    unsafe {
        if let pages @ [_, ..] = words.align_to_mut::<LargePage>().1 {
            libc::madvise(pages.as_mut_ptr().cast(), size_of_val(pages), libc::MADV_HUGEPAGE);
        }
    }
}

#[cfg(not(target_os = "linux"))]
fn prefer_large_pages(_: &mut [i64]) {}

impl Cells {
    /// Makes an array zeros, with these sizes. A negative one changes nothing.
    pub fn resize(&mut self, array: &mut Array, sizes: &[Int]) -> Result<(), Outcome> {
        if sizes.iter().any(|size| *size < Int::ZERO) {
            return Err(Stuck::NegativeSize.into());
        }
        self.reset(array, Array::cells_of(sizes, self.most - (self.alive - array.len()))?)?;
        if sizes.len() > 1 {
            array.reshape(sizes);
        }
        Ok(())
    }

    /// Makes an array so many zeros.
    #[inline]
    pub fn reset(&mut self, array: &mut Array, length: usize) -> Result<(), Outcome> {
        let others = self.alive - array.len();
        if length > self.most - others {
            return Err(Limit::Cells.into());
        }
        array.reset(length)?;
        self.alive = others + array.len();
        prefer_large_pages(array.elements_mut().parts_mut().0);
        Ok(())
    }

    pub fn copy(&mut self, array: &mut Array, from: &Array) -> Result<(), Outcome> {
        let others = self.alive - array.len();
        if from.len() > self.most - others {
            return Err(Limit::Cells.into());
        }
        array.copy_from(from)?;
        self.alive = others + array.len();
        Ok(())
    }

    /// Does what an instruction that makes an array from its operands does.
    pub fn fill(
        &mut self,
        array: &mut Array,
        instr: Instr,
        operands: &[Int],
    ) -> Result<(), Outcome> {
        let count = [operands.len().into()];
        let (elements, sizes) = match instr {
            Instr::NewList(..) | Instr::EnterList(..) => (operands, &count[..]),
            Instr::NewRows(..) | Instr::EnterRows(..) => rows(operands).ok_or(Stuck::Abort)?,
            _ => (&[][..], operands),
        };
        self.resize(array, sizes)?;
        for (at, element) in elements.iter().enumerate() {
            array.set(at, element.clone())?;
        }
        Ok(())
    }
}

/// The elements and the sizes of a `new-rows`, if they fit each other.
fn rows(operands: &[Int]) -> Option<(&[Int], &[Int])> {
    let (rank, rest) = operands.split_last()?;
    let (elements, sizes) = rest.split_at(rest.len().checked_sub(rank.try_into().ok()?)?);
    let fits = sizes.iter().all(|size| *size >= Int::ZERO)
        && Array::cells_of(sizes, usize::MAX) == Ok(elements.len());
    fits.then_some((elements, sizes))
}
