//! Bytecode to native code, through Cranelift.
//!
//! Native code assumes that values stay as narrow as they have been so far, and keeps them in
//! registers. Wherever that fails, or the program is about to be stuck, it writes its state back
//! and leaves for the interpreter at that very operation. The interpreter notes what it met, and
//! the next time the loop comes round it is compiled again with only those values wider.
//!
//! `plan` decides what to compile and what is known about it, `emit` writes that as Cranelift
//! IR, `motion` tidies it, `native` owns the machine code, `runtime` is what that code calls,
//! and `driver` moves a run between the tiers.

mod counters;
mod driver;
mod emit;
mod entry_cost;
mod feedback;
mod interval;
mod listing;
mod motion;
mod native;
mod options;
mod placement;
mod plan;
mod profile;
mod runtime;
mod stats;
mod symbols;

pub use driver::run;
pub use listing::{Line, Syntax, listing};
pub use native::host;
pub use options::{Options, Pass, Passes, SizeLimits, Testing};
pub use stats::Stats;
