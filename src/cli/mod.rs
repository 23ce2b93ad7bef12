//! The command line. Only this module knows of terminals, files and exit codes.

mod allocator;
mod arguments;
mod commands;
mod computer;
mod files;
mod output;
mod signals;
mod timing;

use clap::error::ErrorKind;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};
pub use commands::serve::confine;
use computer::Computer;
use std::process::ExitCode;
use whilst_commands::{Failure, Format, Reply, Request, Status};

const EXAMPLES: &str = "Examples:
  whilst run -e 'y := 1; while x > 1 do (y := y * x; x := x - 1)' x=30
  whilst check -e 'q := a / b' a=-7 b=2
  whilst explore -e 'x := 1 par (x := 2; x := x + 2)'

The files under examples/ in each command's help come with the source.

Exit codes: 0 yes, 1 no, 2 bad usage or input, 3 no answer.";

/// Runs While programs on exact integers, and checks the compilers against the semantics.
#[derive(Parser)]
#[command(name = "whilst", version, after_help = EXAMPLES, args_override_self = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How to write the result
    #[arg(long, global = true, value_enum, default_value_t, help_heading = "Output")]
    format: arguments::Format,
    /// Write no warnings and no progress
    #[arg(long, short, global = true, help_heading = "Output")]
    quiet: bool,
}

#[derive(Subcommand)]
enum Command {
    Serve(commands::serve::Args),
    Run(commands::run::Args),
    Check(commands::check::Args),
    Explore(commands::explore::Args),
    Trace(commands::trace::Args),
    Tree(commands::tree::Args),
    Mark(commands::mark::Args),
    Explain(commands::explain::Args),
    Compile(commands::compile::Args),
    Fmt(commands::fmt::Args),
    Lint(commands::lint::Args),
    Fuzz(commands::fuzz::Args),
    Equiv(commands::equiv::Args),
    Verify(commands::verify::Args),
    ProveCompiler(commands::prove_compiler::Args),
    Bench(commands::bench::Args),
    Completions(commands::completions::Args),
}

impl Command {
    /// `None` once it has done what only the command line does.
    fn request(self, given: &ArgMatches, format: Format) -> Result<Option<Request>, Failure> {
        Ok(Some(match self {
            Self::Run(args) => args.request()?.into(),
            Self::Check(args) => args.request()?.into(),
            Self::Explore(args) => args.request()?.into(),
            Self::Trace(args) => args.request()?.into(),
            Self::Tree(args) => args.request()?.into(),
            Self::Mark(args) => args.request()?.into(),
            Self::Explain(args) => args.request()?.into(),
            Self::Compile(args) => args.request()?.into(),
            Self::Fmt(args) => args.request()?.into(),
            Self::Lint(args) => args.request()?.into(),
            Self::Verify(args) => args.request()?.into(),
            Self::ProveCompiler(args) => args.request()?.into(),
            Self::Bench(args) => args.request()?.into(),
            Self::Equiv(args) => args.request(given.subcommand().expect("it is `equiv`").1)?.into(),
            Self::Fuzz(args) if !args.worker => args.request()?.into(),
            _ if !format.is_common() => return Err(format.refusal()),
            Self::Fuzz(_) => {
                std::panic::set_hook(Box::new(|_| {}));
                let served = whilst_difftest::campaign::serve();
                return served.map(|()| None).map_err(|why| Failure::new(why.to_string()));
            }
            Self::Serve(args) => return args.execute(format).map(|()| None),
            Self::Completions(args) => {
                args.execute(Cli::command(), format);
                return Ok(None);
            }
        }))
    }

    fn word_for_no_answer(&self) -> &'static str {
        match self {
            Self::Check(_) | Self::Fuzz(_) | Self::Bench(_) => "inconclusive",
            Self::Mark(_) => "incomplete",
            _ => "unknown",
        }
    }
}

pub fn main() -> ExitCode {
    let parsed = Cli::command().try_get_matches();
    let (cli, given) = match parsed.and_then(|given| Ok((Cli::from_arg_matches(&given)?, given))) {
        Ok(both) => both,
        Err(error) => return usage_error(&error),
    };
    let format = [Format::Text, Format::Json, Format::Latex, Format::Sheet][cli.format as usize];
    let wants_json = format == Format::Json;
    output::prepare();
    if wants_json {
        allocator::fail_with_json(cli.command.word_for_no_answer());
    }
    let mut computer =
        Computer { is_quiet: cli.quiet, shows_warnings: !cli.quiet && !wants_json, hint: None };
    let mut reply = match cli.command.request(&given, format) {
        Ok(Some(request)) => request.answer(format, &mut computer),
        Ok(None) => return finish(Status::Yes),
        Err(failure) => failure.into(),
    };
    if cli.quiet || computer.shows_warnings {
        reply.warnings.clear();
    }
    present(&reply, format)
}

fn present(reply: &Reply, format: Format) -> ExitCode {
    if format == Format::Json {
        output::write_json(reply)
    } else {
        reply.write(&mut output::Streams)
    }
    finish(reply.status())
}

fn finish(status: Status) -> ExitCode {
    output::flush();
    // A proof that overran its time may still have a solver at work.
    whilst_kernel::solver::Process::kill_all();
    ExitCode::from(status as u8)
}

/// A script that asked for JSON gets it even when the rest of its arguments make no sense.
fn usage_error(error: &clap::Error) -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    let wants_json = words.iter().any(|word| word == "--format=json")
        || words.windows(2).any(|pair| pair[0] == "--format" && pair[1] == "json");
    if !wants_json || matches!(error.kind(), ErrorKind::DisplayHelp | ErrorKind::DisplayVersion) {
        _ = error.print();
        return finish(if error.use_stderr() { Status::BadInput } else { Status::Yes });
    }
    let text = error.to_string();
    let cause: Vec<&str> =
        text.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
    present(&Failure::new(cause.join(" ").trim_start_matches("error: ")).into(), Format::Json)
}
