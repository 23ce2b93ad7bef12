//! `whilst explore`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, one_of};
use whilst_commands::Failure;
use whilst_commands::explore::Request;
use whilst_engines::Semantics;

/// List every outcome of a program, and whether it can run for ever
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst explore -e 'x := 1 par (x := 2; x := x + 2)'
  whilst explore examples/lost-update.while --witness
  whilst explore examples/peterson.while --semantics vm")]
pub struct Args {
    /// Whose executions to follow [default: structural, or vm for bytecode]
    #[arg(long, value_parser = one_of(&Semantics::ALL, Semantics::name))]
    semantics: Option<Semantics>,
    /// Show one execution that reaches each outcome, and the cycle of an endless one
    #[arg(long)]
    witness: bool,
    /// Stop each execution after this many loop rounds and calls
    #[arg(long, value_name = "N")]
    fuel: Option<u64>,
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let program = self.program.program(&ExecutionArgs { fuel: self.fuel, seed: 0 })?;
        Ok(Request { program, semantics: self.semantics, witness: self.witness })
    }
}
