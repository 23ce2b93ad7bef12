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
#![cfg_attr(not(feature = "native"), allow(dead_code))]

mod line;
mod options;
mod stats;

pub use line::{Line, Syntax};
pub use options::{Options, Pass, Passes, SizeLimits, Testing};
pub use stats::Stats;

cfg_select! {
    feature = "native" => {
        mod counters;
        mod driver;
        mod emit;
        mod entry_cost;
        mod feedback;
        mod interval;
        mod listing;
        mod motion;
        mod native;
        mod placement;
        mod plan;
        mod profile;
        mod runtime;
        mod symbols;

        pub use driver::run;
        pub use listing::listing;
        pub use native::host;
    }
    _ => {
        mod absent;

        pub use absent::{host, listing, run};
    }
}
