//! `whilst compile`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, TierArgs, bug, without_inputs};
use std::path::PathBuf;
use whilst_commands::Failure;
use whilst_commands::compile::{self, Request};

/// Show or save the compiled code
#[derive(clap::Args)]
#[command(
    mut_arg("words", without_inputs),
    after_help = "Examples:
  whilst compile -e 'while x > 0 do x := x - 1' --emit am
  whilst compile examples/factorial.while -o factorial.wbc
  whilst compile examples/factorial.while --emit asm"
)]
pub struct Args {
    /// Which code [default: bytecode, or am for an .am file]
    #[arg(long, value_enum)]
    emit: Option<Emit>,
    /// Compile to bytecode with one of the bugs of `fuzz --list-bugs`
    #[arg(long, value_name = "BUG", value_parser = bug)]
    inject: Option<String>,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    tiers: TierArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Emit {
    /// The stack bytecode, which `run` reads back from a .wbc file
    Bytecode,
    /// Code for the textbook machine, which `run` reads back from an .am file
    Am,
    /// Cranelift's intermediate form
    Clif,
    /// This machine's instructions
    Asm,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let kinds =
            [compile::Emit::Bytecode, compile::Emit::Am, compile::Emit::Clif, compile::Emit::Asm];
        let (program, emit) = (
            self.program.program(&ExecutionArgs::default())?,
            self.emit.map(|emit| kinds[emit as usize]),
        );
        Ok(Request {
            program,
            emit,
            inject: self.inject,
            output: self.output,
            tiers: self.tiers.tiers(),
        })
    }
}
