//! Integer terms as polynomials in normal form, and formulas over them.
//!
//! Everything is interned, so equal normal forms are equal numbers and shared parts stay shared. The
//! tables belong to the thread, and last for one [`scope`].

mod evaluate;
mod formula;
mod reduce;
mod substitute;
mod syntax;
mod term;

pub use evaluate::{Evaluator, World};
pub use formula::{Formula, Shape};
pub use substitute::{Parts, Substitution};
pub use term::{Atom, Function, Monomial, Polynomial, Term};

use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;
use whilst_domain::Name;

/// A variable. Those that the prover makes up have a `#` in their names, which no user's can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var(u32);

struct Table<T> {
    numbers: FxHashMap<Rc<T>, u32>,
    items: Vec<Rc<T>>,
}

#[derive(Default)]
struct Tables {
    names: Table<Name>,
    atoms: Table<Atom>,
    terms: Table<Polynomial>,
    formulas: Table<Shape>,
}

thread_local! {
    static TABLES: RefCell<Tables> = RefCell::default();
}

/// Runs `work`, whose result must hold no term, formula or variable, and frees those that it made.
pub fn scope<T>(work: impl FnOnce() -> T) -> T {
    let outer = TABLES.take();
    let result = work();
    TABLES.set(outer);
    result
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { numbers: FxHashMap::default(), items: Vec::new() }
    }
}

impl<T: Hash + Eq> Table<T> {
    fn intern(&mut self, item: T) -> u32 {
        if let Some(&known) = self.numbers.get(&item) {
            return known;
        }
        let (item, number) = (Rc::new(item), self.items.len() as u32);
        self.numbers.insert(item.clone(), number);
        self.items.push(item);
        number
    }

    fn get(&self, number: u32) -> Rc<T> {
        self.items[number as usize].clone()
    }
}

impl Var {
    pub fn named(name: &str) -> Self {
        Self(TABLES.with_borrow_mut(|tables| tables.names.intern(name.into())))
    }

    /// One that has not been used.
    pub fn fresh(stem: &str) -> Self {
        Self::named(&format!("{stem}#{}", TABLES.with_borrow(|tables| tables.names.items.len())))
    }

    pub fn name(self) -> Name {
        Name::clone(&TABLES.with_borrow(|tables| tables.names.get(self.0)))
    }

    /// A variable that goes with this one.
    pub fn tagged(self, tag: &str) -> Self {
        Self::named(&format!("{}#{tag}", self.name()))
    }

    pub fn term(self) -> Term {
        Atom::Var(self).into()
    }
}
