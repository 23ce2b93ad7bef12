//! `whilst trace`.

use crate::cli::arguments::{DerivationArgs, ExecutionArgs, ProgramArgs, one_of};
use whilst_commands::Failure;
use whilst_commands::trace::{MACHINES, Request};
use whilst_engines::Engine;

/// Print the derivation sequence, with each step's rules
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst trace -e '(foo + 2) * (bar + 1)' foo=4 bar=3 --trees
  whilst trace examples/factorial.while x=3
  whilst trace examples/factorial.while x=2 --semantics am")]
pub struct Args {
    /// Whose steps [default: structural, or the machine that the code is for]
    #[arg(long, value_parser = one_of(&MACHINES, Engine::name))]
    semantics: Option<Engine>,
    /// Draw each structural step's own derivation tree
    #[arg(long)]
    trees: bool,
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
        Ok(Request { program, semantics: self.semantics, trees: self.trees, derivation })
    }
}
