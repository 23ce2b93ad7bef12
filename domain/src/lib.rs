//! What engines exchange: integers, states, outcomes and limits.
//!
//! The reference semantics and the compilers share this crate and the syntax tree, and nothing
//! else, so nothing here may decide what a program means.
#![forbid(unsafe_code)]

mod abridge;
mod array;
mod dice;
mod integer;
mod io;
mod operator;
mod outcome;
pub mod search;
mod settings;
mod source;
mod state;

pub use abridge::{abridged, abridged_numeral, is_long};
pub use array::Array;
pub use dice::{Dice, Havoc};
pub use integer::{Int, bits, parse_int};
pub use io::{Io, Recorder};
pub use operator::{Operator, Relation};
pub use outcome::{Ending, Limit, Outcome, Run, Stuck, Value};
pub use settings::{Limits, Scope, Settings};
pub use source::{Diagnostic, Lines, Name, Place, Span, excerpt, printable};
pub use state::{State, Stored};

/// The native stack that a recursive walk over the deepest legal syntax tree may need.
pub const WALK_STACK_BYTES: usize = 128 << 20;

/// Runs `work` with room to recurse over any legal syntax tree.
///
/// The inner crates recurse freely on trees, whose depth the parser bounds. Each way into them
/// goes through here. Pages of the stack are only touched as far as the walk goes.
pub fn with_deep_stack<T>(work: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(WALK_STACK_BYTES, 2 * WALK_STACK_BYTES, work)
}
