//! `whilst prove-compiler`.

use crate::cli::arguments::one_of;
use whilst_commands::Failure;
use whilst_commands::prove_compiler::Request;
use whilst_prover::law::compilers::Target;

/// Prove Whilst's own compilers correct, one construct at a time
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst prove-compiler
  whilst prove-compiler --target bytecode")]
pub struct Args {
    /// Which compiler [default: both]
    #[arg(long, value_parser = one_of(&Target::ALL, Target::name))]
    target: Option<Target>,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        Ok(Request { target: self.target })
    }
}
