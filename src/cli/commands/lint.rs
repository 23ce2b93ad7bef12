//! `whilst lint`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs};
use whilst_commands::Failure;
use whilst_commands::lint::Request;

/// Report a program's errors and warnings, and run nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst lint examples/factorial.while x=3
  whilst lint -e 'y := x + 1' --format json")]
pub struct Args {
    /// Read it as one side of a law
    #[arg(long)]
    law: bool,
    /// Take it to start from any state, as a proof does
    #[arg(long)]
    any_state: bool,
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let program = self.program.program(&ExecutionArgs::default())?;
        Ok(Request { program, law: self.law, any_state: self.any_state })
    }
}
