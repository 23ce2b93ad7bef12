//! `whilst tree`.

use crate::cli::arguments::{DerivationArgs, ExecutionArgs, ProgramArgs};
use whilst_commands::Failure;
use whilst_commands::tree::Request;

/// Draw the derivation tree of the natural semantics
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst tree -e 'if x <= 0 then x := x + 1' --expressions
  whilst tree examples/factorial.while x=3
  whilst tree examples/factorial.while x=2 --format sheet --blank states
  whilst tree examples/factorial.while x=8 --format latex > tree.tex")]
pub struct Args {
    /// Add the premises for expressions and conditions
    #[arg(long)]
    expressions: bool,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    derivation: DerivationArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let (program, derivation) =
            (self.program.program(&self.execution)?, self.derivation.derivation());
        Ok(Request { program, expressions: self.expressions, derivation })
    }
}
