//! The arrays of a register file.
//!
//! An array's register holds its length, so that `length` is an ordinary operand. A [`View`] lets the
//! dispatch loop and native code reach its elements as plain words. Several registers may name one array.

use super::large::Number;
use super::{Cells, Reg, Store, Width};
use crate::bytecode::{Instr, Module};
use std::sync::Arc;
use std::sync::atomic::{Ordering, fence};
use whilst_domain::elements::Element;
use whilst_domain::{Array, Outcome, Stuck};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct View {
    /// Of the first element.
    pub address: usize,
    /// The length, or 0 while there are carries.
    pub words: usize,
    /// The address of the first [carry](whilst_domain::elements), or 0 if there are none.
    pub carries: usize,
    pub length: usize,
}

impl View {
    #[inline]
    fn of(array: &mut Array) -> Self {
        let (words, carries) = array.elements_mut().parts_mut();
        let (address, length) = (words.as_mut_ptr().expose_provenance(), words.len());
        if carries.is_empty() {
            return Self { address, words: length, carries: 0, length };
        }
        Self { address, words: 0, carries: carries.as_mut_ptr().expose_provenance(), length }
    }
}

/// What `Arc::make_mut` gives, but without its locked instruction, which costs more than a small array does.
#[inline(always)]
#[allow(unsafe_code)]
fn unshared(array: &mut Arc<Array>) -> &mut Array {
    if Arc::strong_count(array) != 1 {
        return Arc::make_mut(array);
    }
    fence(Ordering::Acquire);
    // SAFETY: this is the only strong reference, and nothing makes a weak one to an array. The fence puts
    // this after whatever the owners of earlier references did.
    unsafe { &mut *Arc::as_ptr(array).cast_mut() }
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
        let result = change(unshared(&mut self.arrays.all[named]), &mut self.cells);
        self.refresh_names(reg);
        result
    }

    #[inline(always)]
    fn position(&self, array: Reg, index: Reg) -> Result<usize, Stuck> {
        let (word, length) = (self.words[index as usize], self.views()[array as usize].length);
        let at = usize::try_from(word >> 1).ok().filter(|&at| word & 1 == 0 && at < length);
        at.ok_or_else(|| Stuck::out_of_range(&self.value(index), length))
    }

    /// What it takes to reach an element whose index is in range.
    pub(crate) fn cell_width(&self, array: Reg, index: Reg) -> Width {
        match self.position(array, index).map(|at| self.array(array).elements().element(at)) {
            _ if self.views()[array as usize].carries == 0 => Width::Word,
            Ok(Element::Large(..)) => Width::Large,
            _ => Width::Double,
        }
    }

    #[inline]
    pub fn load_cell(&mut self, to: Reg, array: Reg, index: Reg) -> Result<(), Outcome> {
        let at = self.position(array, index)?;
        match self.arrays.all[self.arrays.named[array as usize]].elements().element(at) {
            Element::Double(value) => self.set_double(to, value),
            Element::Large(is_negative, words) => {
                let large = Self::holding(&mut self.spare, Number { is_negative, words });
                self.replace(to, large);
            }
        }
        Ok(())
    }

    #[inline]
    pub fn store_cell(&mut self, array: Reg, index: Reg, value: Reg) -> Result<(), Outcome> {
        let (at, double) = (self.position(array, index)?, self.double(value));
        let element = double.map(Element::Double).unwrap_or_else(|| {
            let number = self.large[value as usize].as_ref().expect("it is set").number();
            Element::Large(number.is_negative, number.words)
        });
        let reg = array as usize;
        let target = unshared(&mut self.arrays.all[self.arrays.named[reg]]);
        let result = target.elements_mut().put(at, element);
        self.arrays.element_bits[reg] |= double.and_then(|it| it.try_into().ok()).unwrap_or(-1);
        if View::of(target) != self.arrays.views[reg] {
            self.refresh_names(array);
        }
        Ok(result?)
    }

    /// Makes an array as many zeros as a register says.
    #[inline]
    pub(crate) fn new_array(&mut self, array: Reg, size: Reg) -> Result<(), Outcome> {
        match self.double(size).and_then(|size| usize::try_from(size).ok()) {
            Some(length) => self.change_array(array, |array, cells| cells.reset(array, length))?,
            None => {
                let size = self.value(size);
                self.change_array(array, |array, cells| cells.resize(array, &[size]))?
            }
        }
        self.set_element_bits(array, 0);
        Ok(())
    }

    /// After so much `work`, lets arrays whose elements all fit a word again be reached as words.
    pub fn narrow_arrays(&mut self, work: usize) {
        for reg in 0..self.views().len() {
            if self.views()[reg].carries != 0 {
                let bits = self.change_array(reg as Reg, |array, _| {
                    array.elements_mut().try_to_narrow(work);
                    match array.elements_mut().parts_mut() {
                        (words, []) => words.iter().fold(0, |bits, word| bits | word),
                        _ => -1,
                    }
                });
                self.set_element_bits(reg as Reg, bits);
            }
        }
    }

    /// Brings up to date every register that names the same array as this one.
    #[inline]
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

    #[inline(always)]
    fn refresh(&mut self, reg: Reg) {
        let (arrays, reg) = (&mut self.arrays, reg as usize);
        let array = unshared(&mut arrays.all[arrays.named[reg]]);
        arrays.element_bits[reg] = -1;
        self.words[reg] = 2 * array.len() as i64;
        for size in &arrays.sizes[reg] {
            self.words[size.reg as usize] = 2 * array.size(size.dimension) as i64;
        }
        arrays.views[reg] = View::of(array);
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
            self.cells.copy(unshared(target), source)?;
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
            if is_wanted {
                unshared(&mut own).clear();
                self.arrays.spare.push(own);
            }
        }
        true
    }
}
