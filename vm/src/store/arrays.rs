//! The arrays of a register file.
//!
//! An array's register holds its length, so that `length` is an ordinary operand. A [`View`] lets the
//! dispatch loop and native code reach its elements as plain words.

use super::{Reg, Store};
use std::sync::Arc;
use whilst_domain::{Array, Int, Limit, Outcome, Stuck};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct View {
    /// Of the first element.
    pub address: usize,
    /// The length, or 0 while some element does not fit a word.
    pub words: usize,
}

/// How many elements are alive.
#[derive(Clone, Copy, Debug, Default)]
pub struct Cells {
    pub alive: usize,
    pub most: usize,
}

#[derive(Debug, Default)]
pub(super) struct Arrays {
    /// By register, as far as the last that is an array.
    current: Vec<Arc<Array>>,
    views: Vec<View>,
    element_bits: Vec<i64>,
    /// Those that blocks have hidden, innermost last.
    saved: Vec<(Reg, Arc<Array>)>,
}

impl Arrays {
    pub fn new(registers: usize) -> Self {
        let (current, views) = (vec![Arc::default(); registers], vec![View::default(); registers]);
        Self { current, views, element_bits: vec![-1; registers], saved: Vec::new() }
    }
}

/// Raises if the index is out of range.
pub fn position(array: &Array, index: &Int) -> Result<usize, Stuck> {
    let position = usize::try_from(index).ok().filter(|&at| at < array.len());
    position.ok_or_else(|| Stuck::out_of_range(index, array.len()))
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
    /// Makes an array `size` zeros. A negative size changes nothing.
    pub fn resize(&mut self, array: &mut Array, size: &Int) -> Result<(), Outcome> {
        if *size < Int::ZERO {
            return Err(Stuck::NegativeSize.into());
        }
        let others = self.alive - array.len();
        let size = usize::try_from(size).ok().filter(|&size| size <= self.most - others);
        array.reset(size.ok_or(Limit::Cells)?)?;
        self.alive = others + array.len();
        prefer_large_pages(array.words_mut().unwrap_or_default());
        Ok(())
    }
}

impl Store {
    pub fn array(&self, reg: Reg) -> &Arc<Array> {
        &self.arrays.current[reg as usize]
    }

    /// They never move.
    #[inline(always)]
    pub fn views(&self) -> &[View] {
        &self.arrays.views
    }

    /// For each array, a word that has every bit that some element has.
    #[inline(always)]
    pub fn element_bits(&self) -> &[i64] {
        &self.arrays.element_bits
    }

    /// Whoever writes through a view must keep these true.
    #[inline(always)]
    pub fn element_bits_mut(&mut self) -> &mut [i64] {
        &mut self.arrays.element_bits
    }

    /// Every change goes through here, so that the length and the view stay true.
    pub fn change_array<T>(
        &mut self,
        reg: Reg,
        change: impl FnOnce(&mut Array, &mut Cells) -> T,
    ) -> T {
        let array = Arc::make_mut(&mut self.arrays.current[reg as usize]);
        let result = change(array, &mut self.cells);
        self.arrays.element_bits[reg as usize] = -1;
        self.words[reg as usize] = 2 * array.len() as i64;
        let words = array.words_mut().unwrap_or_default();
        self.arrays.views[reg as usize] =
            View { address: words.as_mut_ptr().expose_provenance(), words: words.len() };
        result
    }

    /// Gives the array that was there. It does not count cells.
    pub(crate) fn replace_array(&mut self, reg: Reg, array: Arc<Array>) -> Arc<Array> {
        let old = std::mem::replace(&mut self.arrays.current[reg as usize], array);
        self.change_array(reg, |_, _| {});
        old
    }

    /// Sets an array aside, and leaves an empty one.
    pub(crate) fn save_array(&mut self, reg: Reg) {
        let hidden = self.replace_array(reg, Arc::default());
        self.arrays.saved.push((reg, hidden));
    }

    /// Undoes the innermost [`Self::save_array`], and says whether there was one.
    pub(crate) fn restore_array(&mut self) -> bool {
        let Some((reg, hidden)) = self.arrays.saved.pop() else { return false };
        self.cells.alive -= self.replace_array(reg, hidden).len();
        true
    }
}
