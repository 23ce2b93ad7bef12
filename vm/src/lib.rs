//! Stack bytecode: its compiler, text form, verifier and two ways to run it.
//!
//! [`stepper`] runs the bytecode as it stands, a step at a time, and is what schedules `par` and
//! explores. [`registers`] translates it to three-address code and runs that quickly; the JIT
//! compiles the same code and shares that interpreter's state. Both take only [`Verified`] code.
//!
//! [`am`] is the textbook's machine, which shares only arithmetic with these.

pub mod am;
pub mod bytecode;
mod compile;
pub mod registers;
pub mod stepper;
pub mod store;

pub use bytecode::{Module, Verified};
pub use compile::compile;
pub use registers::run;

use std::cmp::Ordering;
use whilst_domain::{Ending, Limit, Relation, Settings, State};

/// What a run begins with, apart from its code.
#[derive(Clone, Copy)]
pub struct Start<'a> {
    pub inputs: &'a State,
    pub settings: &'a Settings,
}

impl Start<'_> {
    fn is_strict(&self, module: &Module) -> bool {
        module.strict || self.settings.strict
    }

    /// Fails with the ending of a run whose inputs already pass a limit.
    pub fn check_inputs(&self) -> Result<(), Ending> {
        let limit = match self.settings.limits {
            limits if self.inputs.widest() > limits.max_bits => Limit::Bits,
            limits if self.inputs.cells() > limits.max_cells => Limit::Cells,
            _ => return Ok(()),
        };
        Err(Ending::stopped(limit.into(), None, State::new))
    }
}

/// Whether two values in the given order stand in `relation`.
pub fn holds(relation: Relation, order: Ordering) -> bool {
    match relation {
        Relation::Eq => order.is_eq(),
        Relation::Ne => order.is_ne(),
        Relation::Lt => order.is_lt(),
        Relation::Le => order.is_le(),
        Relation::Gt => order.is_gt(),
        Relation::Ge => order.is_ge(),
    }
}
