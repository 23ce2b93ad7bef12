//! The fast way to run bytecode: as three-address code over a register file.
//!
//! [`Code`] is made for one run's settings, so a run pays nothing for fuel, strictness or tiering
//! unless it uses them. The dispatch loop handles the cases that fit a word, and leaves every
//! other to the interpreter's general rule for the same operation.

mod code;
mod decode;
mod dispatch;
mod interpreter;
mod linkage;
mod lower;
mod owners;

pub use code::{Code, Op, OsrEntry, Pc, Style};
pub use interpreter::{Interpreter, Pause, Seen};

use crate::{Start, Verified};
use whilst_domain::{Ending, Io};

/// Runs a module to its end.
pub fn run(module: &Verified, start: Start, io: &mut dyn Io) -> Ending {
    if let Err(ending) = start.check_inputs() {
        return ending;
    }
    let code = Code::new(module, start, Style { osr_entries: false, rotate_loops: true });
    match Interpreter::new(&code, start, io).resume() {
        Pause::Ended(ending) => *ending,
        Pause::OsrEntry(_) => unreachable!("this code has no osr_entries"),
    }
}
