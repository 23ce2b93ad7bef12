//! `whilst fuzz`.

use crate::cli::arguments::{bug, one_of, seconds};
use std::time::Duration;
use whilst_commands::Failure;
use whilst_commands::fuzz::Request;
use whilst_difftest::generate::Constructs;

/// Test compilers on generated programs, and shrink what they get wrong
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("target").args(["inject", "list_bugs", "compiler", "interpreter", "views"]),
    after_help = "Examples:
  whilst fuzz --count 200
  whilst fuzz --views --count 50
  whilst fuzz --inject div-rounds-down
  whilst fuzz --compiler 'python3 examples/student-compiler.py' --count 200
  parallel whilst fuzz --count 1000000 --shard {}/4 ::: 1 2 3 4"
)]
pub struct Args {
    /// Decides the programs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How many programs, over all shards [default: 1000, or no end with --seconds]
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// The number of the first program
    #[arg(long, value_name = "N", default_value_t = 0)]
    start: u64,
    /// Stop after this long
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Try only every Nth program. I runs from 1 to N, or from 0 to N-1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(u64, u64)>,
    /// What programs are made of [default: extended, or core for a student's command]
    #[arg(long, value_parser = one_of(&Constructs::ALL, Constructs::name))]
    constructs: Option<Constructs>,
    /// Go on after a wrong result, and count them all
    #[arg(long)]
    keep_going: bool,
    /// How many programs to try at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Put a known bug into the bytecode compiler, and find it
    #[arg(long, value_name = "BUG", value_parser = bug)]
    inject: Option<String>,
    /// List the bugs that --inject knows
    #[arg(long)]
    list_bugs: bool,
    /// Grade a command that reads a program and writes AM code
    #[arg(long, value_name = "CMD")]
    compiler: Option<String>,
    /// Grade a command that reads a program and writes its final state
    #[arg(long, value_name = "CMD")]
    interpreter: Option<String>,
    /// Check that trace, tree, explain and mark agree with each run
    #[arg(long)]
    views: bool,
    /// Run the engines in this process, as a debugger or an emulator may need. A trap then ends the campaign
    #[arg(long)]
    in_process: bool,
    /// Answers a campaign's requests on standard input.
    #[arg(long, hide = true)]
    pub worker: bool,
    /// How long a graded command, or all the engines, may take on one program
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
}

fn shard(text: &str) -> Result<(u64, u64), String> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|&(index, count)| count > 0 && index <= count)
        .ok_or("expected I/N with I at most N, such as 2/4".into())
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let Self { seed, count, start, seconds, shard, constructs, keep_going, threads, .. } = self;
        let Self { inject, list_bugs, compiler, interpreter, views, in_process, timeout, .. } =
            self;
        Ok(Request {
            seed,
            count,
            start,
            seconds,
            shard,
            constructs,
            keep_going,
            threads,
            inject,
            list_bugs,
            compiler,
            interpreter,
            views,
            in_process,
            timeout,
        })
    }
}
