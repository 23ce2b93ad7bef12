//! The arrays of a register file.
//!
//! An array's register holds its length, so that `length` is an ordinary operand. A [`View`] lets the
//! dispatch loop and native code reach its elements as plain words. Several registers may name one array.

use super::{Cells, Reg, Store};
use crate::bytecode::{Instr, Module};
use std::sync::Arc;
use whilst_domain::{Array, Outcome};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct View {
    /// Of the first element.
    pub address: usize,
    /// The length, or 0 while some element does not fit a word.
    pub words: usize,
}

/// A register that holds a grid's size in one dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Size {
    pub reg: Reg,
    pub grid: Reg,
    pub dimension: usize,
}

#[derive(Debug, Default)]
pub(super) struct Arrays {
    /// One for each register, and then those that blocks have declared, innermost last.
    all: Vec<Arc<Array>>,
    /// Those that blocks have given up, whose memory is used again.
    spare: Vec<Arc<Array>>,
    /// This and the next three are by register, as far as the last that is an array.
    named: Vec<usize>,
    views: Vec<View>,
    element_bits: Vec<i64>,
    sizes: Vec<Vec<Size>>,
    /// The registers that may name the same array as another, in order.
    shared: Vec<Reg>,
    /// What registers named before, innermost last, and whether each then got an array of its own.
    saved: Vec<(Reg, usize, bool)>,
}

/// A longer array that a block gives up is freed.
const MOST_SPARE_CELLS: usize = 1 << 12;
const MOST_SPARES: usize = 64;

/// The registers that an `alias` names, in order.
pub fn shared_registers(module: &Module) -> Vec<Reg> {
    let both = |instr: &Instr| {
        if let Instr::Alias(one, other) = instr { Some([one.0, other.0]) } else { None }
    };
    let mut shared = Vec::from_iter(module.code.iter().filter_map(both).flatten());
    shared.sort_unstable();
    shared.dedup();
    shared
}

impl Arrays {
    pub fn new(module: &Module, sizes: &[Size]) -> Self {
        let count =
            module.variables.iter().rposition(|var| var.kind.is_array()).map_or(0, |last| last + 1);
        let mut arrays = Self {
            all: vec![Arc::default(); count],
            named: (0..count).collect(),
            views: vec![View::default(); count],
            element_bits: vec![-1; count],
            sizes: vec![Vec::new(); count],
            shared: shared_registers(module),
            ..Self::default()
        };
        sizes.iter().for_each(|&size| arrays.sizes[size.grid as usize].push(size));
        arrays
    }
}

impl Store {
    pub fn array(&self, reg: Reg) -> &Arc<Array> {
        &self.arrays.all[self.arrays.named[reg as usize]]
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

    /// Says that the elements have only these bits, unless another register could write to them unseen.
    pub(crate) fn set_element_bits(&mut self, reg: Reg, bits: i64) {
        if !self.is_shared(reg) {
            self.arrays.element_bits[reg as usize] = bits;
        }
    }

    fn is_shared(&self, reg: Reg) -> bool {
        self.arrays.shared.binary_search(&reg).is_ok()
    }

    /// Every change goes through here, so that the lengths and the views stay true.
    pub fn change_array<T>(
        &mut self,
        reg: Reg,
        change: impl FnOnce(&mut Array, &mut Cells) -> T,
    ) -> T {
        let named = self.arrays.named[reg as usize];
        let result = change(Arc::make_mut(&mut self.arrays.all[named]), &mut self.cells);
        self.refresh_names(reg);
        result
    }

    /// Brings up to date every register that names the same array as this one.
    fn refresh_names(&mut self, reg: Reg) {
        if !self.is_shared(reg) {
            return self.refresh(reg);
        }
        for at in 0..self.arrays.shared.len() {
            let other = self.arrays.shared[at];
            if self.arrays.named[other as usize] == self.arrays.named[reg as usize] {
                self.refresh(other);
            }
        }
    }

    #[inline]
    fn refresh(&mut self, reg: Reg) {
        let (arrays, reg) = (&mut self.arrays, reg as usize);
        let array = Arc::make_mut(&mut arrays.all[arrays.named[reg]]);
        arrays.element_bits[reg] = -1;
        self.words[reg] = 2 * array.len() as i64;
        for size in &arrays.sizes[reg] {
            self.words[size.reg as usize] = 2 * array.size(size.dimension) as i64;
        }
        let words = array.words_mut().unwrap_or_default();
        arrays.views[reg] =
            View { address: words.as_mut_ptr().expose_provenance(), words: words.len() };
    }

    /// Gives the array that was there. It does not count cells.
    pub(crate) fn replace_array(&mut self, reg: Reg, array: Arc<Array>) -> Arc<Array> {
        let old = std::mem::replace(&mut self.arrays.all[self.arrays.named[reg as usize]], array);
        self.refresh_names(reg);
        old
    }

    pub(crate) fn swap_arrays(&mut self, one: Reg, other: Reg) {
        self.arrays.all.swap(self.arrays.named[one as usize], self.arrays.named[other as usize]);
        [one, other].into_iter().for_each(|reg| self.refresh_names(reg));
    }

    /// Makes an array a copy of another, if `saves` once it has been set aside.
    pub(crate) fn copy_array(&mut self, reg: Reg, from: Reg, saves: bool) -> Result<(), Outcome> {
        let source = self.arrays.named[from as usize];
        if saves {
            self.save_array(reg);
        }
        let target = self.arrays.named[reg as usize];
        if let Ok([target, source]) = self.arrays.all.get_disjoint_mut([target, source]) {
            self.cells.copy(Arc::make_mut(target), source)?;
        }
        self.refresh_names(reg);
        Ok(())
    }

    /// Sets an array aside, and leaves an empty one.
    pub(crate) fn save_array(&mut self, reg: Reg) {
        self.arrays.all.push(self.arrays.spare.pop().unwrap_or_default());
        self.name(reg, self.arrays.all.len() - 1, true);
    }

    /// Sets an array aside, and leaves the one that `from` names.
    pub(crate) fn alias(&mut self, reg: Reg, from: Reg) {
        self.name(reg, self.arrays.named[from as usize], false);
    }

    fn name(&mut self, reg: Reg, array: usize, is_own: bool) {
        let hidden = std::mem::replace(&mut self.arrays.named[reg as usize], array);
        self.arrays.saved.push((reg, hidden, is_own));
        self.refresh(reg);
    }

    /// Undoes the innermost [`Self::save_array`] or [`Self::alias`], and says whether there was one.
    pub(crate) fn restore_array(&mut self) -> bool {
        let Some((reg, hidden, is_own)) = self.arrays.saved.pop() else { return false };
        self.arrays.named[reg as usize] = hidden;
        self.refresh(reg);
        if let Some(mut own) = self.arrays.all.pop_if(|_| is_own) {
            self.cells.alive -= own.len();
            let is_wanted = own.len() <= MOST_SPARE_CELLS && self.arrays.spare.len() < MOST_SPARES;
            if let Some(array) = Arc::get_mut(&mut own).filter(|_| is_wanted) {
                array.clear();
                self.arrays.spare.push(own);
            }
        }
        true
    }
}
