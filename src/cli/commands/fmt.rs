//! `whilst fmt`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, without_inputs};
use whilst_commands::Failure;
use whilst_commands::fmt::Request;

/// Print a program as it was read, in the plain spelling
#[derive(clap::Args)]
#[command(
    mut_arg("words", without_inputs),
    after_help = "Examples:
  whilst fmt -e 'while x ≠ 0 do x ← x − 1; y += 2 od'
  whilst fmt -e 'while x > 0 do y := y + x; x := x - 1' --greedy"
)]
pub struct Args {
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        Ok(Request { program: self.program.program(&ExecutionArgs::default())? })
    }
}
