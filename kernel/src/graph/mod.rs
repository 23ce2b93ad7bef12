//! Control-flow graphs over terms: the one form in which source, AM code and bytecode meet.
//!
//! Input, output and choices are ordinary variables here: a position in the input, the output so far,
//! and the number of choices made.

mod am;
mod builder;
mod bytecode;
mod calls;
mod code;
mod interleave;
mod law;
mod nodes;
mod procedures;
mod ranks;
mod references;
mod scheme;
mod source;
mod swap;
mod transitions;
mod unfold;

pub use code::{Code, globals_of};
pub use law::Law;
pub use nodes::{Check, Exit, Form, Graph, Mark, Node, NodeId, inputs};
pub use swap::Swap;
