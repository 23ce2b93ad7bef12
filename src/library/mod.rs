//! The public types. They wrap the inner crates' own, so that those stay free to change.

mod error;
mod integer;
mod options;
mod program;
mod results;

pub use error::Error;
pub use integer::Integer;
pub use options::{Engine, Options, Scope};
pub use program::{Program, parse};
pub use results::{Check, Outcome, Run, Value, Verdict};
