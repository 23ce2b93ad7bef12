//! Integer terms as polynomials in normal form, and formulas over them.
//!
//! Everything is interned, so equal normal forms are equal numbers and shared parts stay shared. The
//! tables belong to the thread, and last for one [`scope`].

mod array;
mod facts;
mod formula;
mod reduce;
mod state;
mod substitute;
mod term;

pub use facts::{Fact, Instance};
pub use formula::{Formula, Shape};
pub use state::State;
pub use substitute::{Parts, Substitution};
pub use term::{Atom, Function, Monomial, Polynomial, Term};

use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;
use whilst_domain::Name;
use whilst_frontend::ast::Definition;

/// A variable. Those that are made up have a `#` in their names, which no user's can.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    /// Which of two programs it belongs to. One with no side is a value at the start.
    pub side: Option<u8>,
    /// Whether it stands for the value when the procedure was called.
    pub is_old: bool,
    number: u32,
}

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
    elements: FxHashMap<(Term, Term), Term>,
    functions: Table<Arc<Definition>>,
    /// For each function that is known to terminate, its parameters and its body.
    bodies: FxHashMap<u32, (Vec<Var>, Term)>,
}

/// The numeral that stands for a user's function.
pub fn function_code(definition: &Arc<Definition>) -> Term {
    Term::int(TABLES.with_borrow_mut(|tables| tables.functions.intern(definition.clone())))
}

pub fn definition(code: Term) -> Option<Arc<Definition>> {
    let number = usize::try_from(code.constant()?).ok()?;
    TABLES.with_borrow(|tables| Some(Arc::clone(tables.functions.items.get(number)?)))
}

/// The parameters and the body of a function, once it has been admitted.
pub fn body(code: Term) -> Option<(Vec<Var>, Term)> {
    let number = u32::try_from(code.constant()?).ok()?;
    TABLES.with_borrow(|tables| tables.bodies.get(&number).cloned())
}

pub(crate) fn admit(definition: &Arc<Definition>, body: (Vec<Var>, Term)) {
    TABLES.with_borrow_mut(|it| it.bodies.insert(it.functions.intern(definition.clone()), body));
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
        let number = TABLES.with_borrow_mut(|tables| tables.names.intern(name.into()));
        Self { side: None, is_old: false, number }
    }

    /// One that differs from every other, whatever its name.
    pub fn fresh(stem: &str) -> Self {
        TABLES.with_borrow_mut(|Tables { names, .. }| {
            names.items.push(Rc::new(format!("{stem}#").into()));
            Self { side: None, is_old: false, number: names.items.len() as u32 - 1 }
        })
    }

    pub fn name(self) -> Name {
        Name::clone(&TABLES.with_borrow(|tables| tables.names.get(self.number)))
    }

    /// A variable that goes with this one.
    pub fn tagged(self, tag: &str) -> Self {
        Self::named(&format!("{}#{tag}", self.name()))
    }

    /// A numeral that tells it from other variables.
    pub fn code(self) -> Term {
        Term::int(self.number)
    }

    pub fn of_code(code: Term) -> Option<Self> {
        Some(Self { side: None, is_old: false, number: code.constant()?.try_into().ok()? })
    }

    pub fn on(self, side: usize) -> Self {
        Self { side: Some(side as u8), ..self }
    }

    pub fn old(self) -> Self {
        Self { is_old: true, ..self }
    }

    /// With no side, and not old.
    pub fn plain(self) -> Self {
        Self { side: None, is_old: false, ..self }
    }

    pub fn term(self) -> Term {
        Atom::Var(self).into()
    }
}
