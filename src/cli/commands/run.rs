//! `whilst run`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, TierArgs, one_of, seconds};
use std::io::IsTerminal;
use std::time::Duration;
use whilst_commands::run::Request;
use whilst_commands::{Failure, Status};
use whilst_engines::Engine;

/// Run a program and print its result
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst run -e '(foo + 2) * (bar + 1)' foo=4 bar=3
  whilst run examples/factorial.while x=30
  echo 12 18 | whilst run examples/gcd.while --engine jit --stats")]
pub struct Args {
    /// What runs the program. `auto` starts in the VM and compiles what gets hot
    #[arg(long, default_value = "auto", value_parser = one_of(&Engine::ALL, Engine::name))]
    engine: Engine,
    /// Print the globals too, after a value or the program's output
    #[arg(long)]
    state: bool,
    /// Print only these globals, and print them whole
    #[arg(long, value_name = "x,y", value_delimiter = ',')]
    show: Option<Vec<String>>,
    /// Report times and what the JIT did
    #[arg(long)]
    stats: bool,
    /// Lets a run that `bench` started end even if `bench` is killed
    #[arg(long, hide = true, value_parser = seconds)]
    give_up_after: Option<Duration>,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    tiers: TierArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        if let Some(patience) = self.give_up_after {
            std::thread::spawn(move || {
                std::thread::sleep(patience);
                std::process::exit(Status::NoAnswer as i32)
            });
        }
        let Self { engine, state, show, stats, .. } = self;
        // A script gets every value whole.
        let abridge = std::io::stdout().is_terminal();
        Ok(Request {
            program: self.program.program(&self.execution)?,
            engine,
            state,
            show,
            abridge,
            stats,
            tiers: self.tiers.tiers(),
        })
    }
}
