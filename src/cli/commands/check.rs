//! `whilst check`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, ProofArgs, TierArgs, bug};
use whilst_commands::Failure;
use whilst_commands::check::Request;

/// Run every engine that covers a program, and compare them with the semantics
#[derive(clap::Args)]
#[command(
    mut_arg("fuel", |arg| arg.help("Stop each engine after this many loop rounds and calls [default: 1000000]")),
    after_help = "Examples:
  whilst check -e 'q := a / b; r := a % b' a=-7 b=2
  whilst check examples/scopes.while --scope dynamic
  whilst check examples/peterson.while"
)]
pub struct Args {
    /// Also prove the AM code and the bytecode equal to the source, from every state
    #[arg(long)]
    prove: bool,
    #[command(flatten)]
    proof: ProofArgs,
    /// Compile to bytecode with one of the bugs of `fuzz --list-bugs`
    #[arg(long, value_name = "BUG", value_parser = bug)]
    inject: Option<String>,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    tiers: TierArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let Self { prove, inject, .. } = self;
        let program = self.program.program(&self.execution)?;
        Ok(Request { program, prove, proof: self.proof.proof(), inject, tiers: self.tiers.tiers() })
    }
}
