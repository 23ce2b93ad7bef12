//! The register file: exact integers that cost a machine word when they are small.
//!
//! A register's word is twice its value when that fits. An odd word is a mark: the value lies in a
//! parallel table, or is unset. Overwriting with a small value needs no clean-up, since the old
//! table entry is simply left as a buffer for the next large one. Large values are shared between
//! registers, so a copy is free, and a result is written to the buffer of a value that has died.

mod arithmetic;
mod arrays;
mod cells;
mod large;
mod limbs;
mod operators;

pub use operators::on_doubles;
pub(crate) use operators::{exactly, within};

pub use arrays::{Size, View, shared_registers};
pub use cells::Cells;
pub(crate) use cells::{grid_position, position};

use crate::bytecode::{Module, SlotKind};
use arrays::Arrays;
use large::{Large, Number, Short};
use std::ops::Range;
use std::rc::Rc;
use whilst_domain::{Int, State};

/// A register's number. The module's slots come first, under their own numbers.
pub type Reg = u32;

/// The word of a register whose value is in the table.
const LARGE: i64 = 1;
/// The word of a global that nothing has set.
pub const UNSET: i64 = 3;

/// What it takes to hold a value in native code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Width {
    #[default]
    Word,
    Double,
    Large,
}

impl Width {
    #[inline]
    pub fn of(value: &Int) -> Self {
        Self::holding(value.try_into().ok())
    }

    #[inline]
    fn holding(double: Option<i128>) -> Self {
        match double {
            Some(value) if i64::try_from(value).is_ok() => Self::Word,
            Some(_) => Self::Double,
            None => Self::Large,
        }
    }
}

#[derive(Debug)]
pub struct Store {
    words: Vec<i64>,
    large: Vec<Option<Rc<Large>>>,
    /// A buffer that nothing else has.
    spare: Option<Rc<Large>>,
    max_bits: u64,
    arrays: Arrays,
    pub(crate) cells: Cells,
}

/// What a register held, taken out of the store.
#[derive(Clone, Debug)]
pub struct Content {
    word: i64,
    large: Option<Rc<Large>>,
}

#[inline]
fn small_word(value: i128) -> Option<i64> {
    i64::try_from(value).ok()?.checked_mul(2)
}

impl Content {
    #[inline(always)]
    pub(crate) fn small(word: i64) -> Self {
        Self { word, large: None }
    }

    #[inline(always)]
    pub(crate) fn as_small(&self) -> Option<i64> {
        Some(self.word).filter(|&word| word != LARGE)
    }
}

impl From<i128> for Content {
    fn from(value: i128) -> Self {
        small_word(value).map(Self::small).unwrap_or_else(|| {
            let mut large = Large::default();
            large.set(Number::short(value, &mut Short::default()));
            Self { word: LARGE, large: Some(Rc::new(large)) }
        })
    }
}

impl Store {
    /// The module's slots as a run finds them, and the registers up to `temporaries`, and then `constants`.
    pub(crate) fn new(
        module: &Module,
        start: &crate::Start,
        temporaries: Range<Reg>,
        constants: &[Int],
        sizes: &[Size],
    ) -> Self {
        let count = temporaries.end as usize + constants.len();
        let mut store = Self {
            words: vec![0; count],
            large: vec![None; count],
            spare: None,
            max_bits: start.settings.limits.max_bits,
            arrays: Arrays::new(module, sizes),
            cells: Cells { alive: start.inputs.cells(), most: start.settings.limits.max_cells },
        };
        for (slot, name) in module.slots(SlotKind::GlobalArray) {
            store.replace_array(slot.0, start.inputs.arrays.get(name).cloned().unwrap_or_default());
        }
        for (slot, name) in module.globals() {
            match start.inputs.get(name) {
                Some(value) => store.set(slot.0, value.clone()),
                None if start.is_strict(module) => store.unset(slot.0),
                None => {}
            }
        }
        for (value, reg) in constants.iter().zip(temporaries.end..) {
            store.set(reg, value.clone());
        }
        store
    }

    /// The globals now, with the inputs that the module does not mention.
    pub(crate) fn state(&self, module: &Module, inputs: &State) -> State {
        let mut state = inputs.clone();
        let globals = module.globals();
        state.extend(globals.filter_map(|(slot, name)| Some((name.clone(), self.get(slot.0)?))));
        let arrays = module.slots(SlotKind::GlobalArray);
        state.arrays.extend(arrays.map(|(slot, name)| (name.clone(), self.array(slot.0).clone())));
        state
    }

    /// The words, for the dispatch loop and for native code. They never move.
    pub fn words_ptr(&mut self) -> *mut i64 {
        self.words.as_mut_ptr()
    }

    pub fn registers(&self) -> usize {
        self.words.len()
    }

    #[inline]
    pub fn is_set(&self, reg: Reg) -> bool {
        self.words[reg as usize] != UNSET
    }

    pub(crate) fn unset(&mut self, reg: Reg) {
        self.words[reg as usize] = UNSET;
    }

    #[inline]
    pub fn get(&self, reg: Reg) -> Option<Int> {
        self.is_set(reg).then(|| self.value(reg))
    }

    /// The value of a register that is known to be set.
    #[inline]
    pub fn value(&self, reg: Reg) -> Int {
        self.large(reg).map_or_else(|| Int::from(self.words[reg as usize] >> 1), Number::to_int)
    }

    #[inline]
    fn large(&self, reg: Reg) -> Option<Number<'_>> {
        (self.words[reg as usize] == LARGE).then_some(())?;
        self.large[reg as usize].as_deref().map(Large::number)
    }

    /// The value, if it is set and fits two words.
    #[inline]
    pub fn double(&self, reg: Reg) -> Option<i128> {
        let word = self.words[reg as usize];
        if word & 1 == 0 {
            return Some(i128::from(word >> 1));
        }
        self.large(reg)?.double()
    }

    #[inline]
    pub fn width(&self, reg: Reg) -> Width {
        self.large(reg).map_or(Width::Word, |it| Width::holding(it.double()))
    }

    #[inline]
    pub fn set(&mut self, reg: Reg, value: Int) {
        match i128::try_from(&value) {
            Ok(value) => self.set_double(reg, value),
            Err(_) => self.set_large(reg, Number::of(&value)),
        }
    }

    #[inline]
    pub fn set_double(&mut self, reg: Reg, value: i128) {
        match small_word(value) {
            Some(word) => self.words[reg as usize] = word,
            None => self.set_large(reg, Number::short(value, &mut Short::default())),
        }
    }

    fn set_large(&mut self, reg: Reg, value: Number) {
        let large = Self::holding(&mut self.spare, value);
        self.replace(reg, large);
    }

    #[inline]
    fn holding(spare: &mut Option<Rc<Large>>, value: Number) -> Rc<Large> {
        let mut large = spare.take().unwrap_or_default();
        Rc::get_mut(&mut large).expect("a spare is not shared").set(value);
        large
    }

    #[inline]
    fn replace(&mut self, reg: Reg, value: Rc<Large>) {
        self.words[reg as usize] = LARGE;
        let old = self.large[reg as usize].replace(value);
        if let Some(old) = old.filter(|old| Rc::strong_count(old) == 1) {
            self.spare = Some(old);
        }
    }

    #[inline]
    pub fn content(&self, reg: Reg) -> Content {
        let word = self.words[reg as usize];
        Content { word, large: if word == LARGE { self.large[reg as usize].clone() } else { None } }
    }

    #[inline]
    pub fn put(&mut self, reg: Reg, content: Content) {
        match content.large {
            Some(value) => self.replace(reg, value),
            None => self.words[reg as usize] = content.word,
        }
    }

    pub fn copy(&mut self, to: Reg, from: Reg) {
        self.put(to, self.content(from));
    }
}
