//! `whilst verify`.

use crate::cli::arguments::{DrawingArgs, ExecutionArgs, ProgramArgs, ProofArgs, without_inputs};
use whilst_commands::Failure;
use whilst_commands::verify::Request;

/// Prove a program's assertions, and that it never divides by zero or indexes out of range
#[derive(clap::Args)]
#[command(
    mut_arg("words", without_inputs),
    after_help = "Examples:
  whilst verify -e '{n >= 0} i := 0; while i < n do i := i + 1 {i = n}'
  whilst verify examples/division.while --total
  whilst verify -e '{?} x := x + 1; y := 2 * x {y > 10}' --tree
  whilst verify examples/outline.while --as-written"
)]
pub struct Args {
    /// Also prove that every run ends
    #[arg(long)]
    total: bool,
    /// Judge the outline by Hoare's rules, and infer nothing
    #[arg(long)]
    as_written: bool,
    /// Print the proof with an assertion at every point
    #[arg(long)]
    outline: bool,
    /// Draw the proof as a derivation in the axiomatic system
    #[arg(long)]
    tree: bool,
    #[command(flatten)]
    drawing: DrawingArgs,
    #[command(flatten)]
    proof: ProofArgs,
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let Self { total, as_written, outline, tree, .. } = self;
        let program = self.program.program(&ExecutionArgs::default())?;
        Ok(Request {
            program,
            total,
            as_written,
            outline,
            tree,
            drawing: self.drawing.drawing(),
            proof: self.proof.proof(),
        })
    }
}
