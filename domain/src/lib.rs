//! What engines exchange: integers, states, outcomes and limits.
//!
//! The reference semantics and the compilers share this crate and the syntax tree, and nothing
//! else, so nothing here may decide what a program means.
#![forbid(unsafe_code)]

mod abridge;
mod array;
mod dice;
pub mod elements;
mod integer;
mod io;
pub mod memory;
mod operator;
mod outcome;
pub mod search;
mod serialise;
mod settings;
mod source;
mod stack;
mod state;

pub use abridge::{abridged, abridged_numeral, is_long};
pub use array::Array;
pub use dice::{Dice, Havoc};
pub use integer::{Int, bits, parse_int};
pub use io::{Io, Printed, Recorder};
pub use operator::{Operator, Relation};
pub use outcome::{Ending, Limit, Outcome, Run, Stuck, Value};
pub use settings::{Limits, Scope, Settings};
pub use source::{Diagnostic, Lines, Name, Place, Span, excerpt, printable};
pub use stack::{affordable_depth, walk_stack_bytes, with_deep_stack};
pub use state::{State, Stored};
/// The standard library's, or in a browser the page's clock.
pub use web_time::Instant;
