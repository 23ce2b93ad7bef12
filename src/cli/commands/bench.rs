//! `whilst bench`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, TierArgs, one_of, seconds};
use std::time::Duration;
use whilst_commands::Failure;
use whilst_commands::bench::Request;
use whilst_engines::Engine;

/// Time the engines side by side on a program
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst bench -e 'while i < n do (i := i + 1; s := s + i % 7)' n=100000 --runs 3
  whilst bench examples/hanoi.while n=20 --engines vm,jit --format json")]
pub struct Args {
    /// Which engines [default: all that cover the program]
    #[arg(long, alias = "engine", value_delimiter = ',', value_parser = one_of(&Engine::ALL, Engine::name))]
    engines: Vec<Engine>,
    /// The most runs of each engine
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The most time for each engine
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    budget: Duration,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    tiers: TierArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let Self { engines, runs, budget, .. } = self;
        Ok(Request {
            program: self.program.program(&self.execution)?,
            engines,
            runs,
            budget,
            tiers: self.tiers.tiers(),
        })
    }
}
