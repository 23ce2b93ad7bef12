//! Runs While programs on exact integers, and checks the compilers against the semantics.
//!
//! ```
//! use whilst::{Engine, Options, Outcome, Verdict};
//!
//! let program = whilst::parse("y := 1; while x != 1 do (y := y * x; x := x - 1)")?;
//! let options = Options::new().input("x", 25);
//!
//! let run = program.run(Engine::Auto, &options)?;
//! assert_eq!(run.outcome, Outcome::Final);
//! assert_eq!(run.state["y"].to_string(), "15511210043330985984000000");
//!
//! assert_eq!(program.check(&options)?.verdict, Verdict::Agree);
//! # Ok::<(), whilst::Error>(())
//! ```
//!
//! What this crate exports stays as it is in later releases. The `whilst-*` crates behind it make
//! no such promise.
#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod library;

pub use library::{
    Check, Engine, Error, Integer, Options, Outcome, Program, Run, Scope, Value, Verdict, parse,
};
