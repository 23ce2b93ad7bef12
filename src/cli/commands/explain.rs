//! `whilst explain`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, bug, one_of};
use std::path::PathBuf;
use whilst_commands::explain::Request;
use whilst_commands::{Failure, Origin, Program};
use whilst_domain::Diagnostic;
use whilst_engines::Engine;

/// Write a page that shows a program running beside its compiled code
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst explain -e 'while x > 0 do x := x - 1' x=3 -o page.html
  whilst explain examples/factorial.while x=4 --inject sub-operands-swapped -o page.html
  whilst explain examples/factorial.while examples/factorial-wrong.am x=4 -o page.html")]
pub struct Args {
    /// Write to this file, rather than to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Which machine runs beside the semantics [default: am, where it covers the program]
    #[arg(long, value_parser = one_of(&[Engine::Am, Engine::Vm], Engine::name))]
    machine: Option<Engine>,
    /// Compile to bytecode with one of the bugs of `fuzz --list-bugs`
    #[arg(long, value_name = "BUG", value_parser = bug, conflicts_with = "machine")]
    inject: Option<String>,
    /// Follow the run for this many steps
    #[arg(long, value_name = "N", default_value_t = 20_000)]
    max_steps: usize,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let (origins, inputs) = self.program.sort()?;
        let (mut codes, sources): (Vec<Origin>, Vec<Origin>) =
            origins.into_iter().partition(Origin::is_compiled);
        let (Ok([origin]), true) = (
            <[Origin; 1]>::try_from(sources),
            codes.len() + usize::from(self.inject.is_some()) < 2,
        ) else {
            let expected = Diagnostic::new("`explain` takes one While program");
            return Err(expected
                .help("beside it, give at most one .am or .wbc file, or --inject")
                .into());
        };
        let Self { machine, inject, max_steps, output, .. } = self;
        let program =
            Program { origin, inputs, language: self.program.language.language(&self.execution) };
        Ok(Request { program, code: codes.pop(), machine, inject, max_steps, output })
    }
}
