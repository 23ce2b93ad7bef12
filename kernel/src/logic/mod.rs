//! Integer terms as polynomials in normal form, and formulas over them.
//!
//! Everything is interned, so equal normal forms are equal numbers and shared parts stay shared. The
//! tables belong to the thread, and last for one [`scope`].

mod array;
mod facts;
mod formula;
mod operators;
mod reduce;
mod state;
mod substitute;
mod term;
mod variable;

pub use facts::{Fact, Instance};
pub use formula::{Formula, Shape};
pub use state::State;
pub use substitute::{Parts, Substitution};
pub use term::{Atom, Function, Monomial, Polynomial, Term};
pub use variable::{Globals, Register, Role, Var, VarKind};

use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::hash::Hash;
use std::rc::Rc;
use std::sync::Arc;

use whilst_frontend::ast::Definition;

struct Table<T> {
    numbers: FxHashMap<Rc<T>, u32>,
    items: Vec<Rc<T>>,
}

#[derive(Default)]
struct Tables {
    variables: Table<VarKind>,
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
    TABLES.with_borrow_mut(|tables| {
        tables.bodies.insert(tables.functions.intern(definition.clone()), body)
    });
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
