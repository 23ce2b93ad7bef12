//! The command line. Only this module knows of terminals, files and exit codes.

mod allocator;
mod arguments;
mod commands;
mod deadline;
mod derivation;
mod diagnostics;
mod exit;
mod files;
mod input;
mod json;
mod load;
mod output;
mod proof;
mod session;
mod signals;
mod timing;

use arguments::Format;
use clap::error::ErrorKind;
use clap::{CommandFactory, FromArgMatches, Parser, Subcommand};
pub use commands::serve::confine;
use diagnostics::Failure;
use exit::Exit;
use session::Session;
use std::process::ExitCode;

const NO_LATEX: &str =
    "only `tree`, `trace`, `mark`, `verify --tree` and `equiv --law` have `--format latex`";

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
    format: Format,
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
    let mut session = Session::new(cli.format, cli.quiet);
    output::prepare();
    if session.wants_json() {
        allocator::fail_with_json(cli.command.word_for_no_answer());
    }
    let result = match cli.command {
        Command::Trace(args) => args.execute(&mut session),
        Command::Tree(args) => args.execute(&mut session),
        _ if cli.format == Format::Sheet => {
            Err(Failure::new("only `tree` and `trace` have `--format sheet`"))
        }
        Command::Mark(args) => args.execute(&mut session),
        Command::Verify(args) => args.execute(&mut session),
        Command::Equiv(args) => {
            args.execute(given.subcommand().expect("it is `equiv`").1, &mut session)
        }
        _ if cli.format == Format::Latex => Err(Failure::new(NO_LATEX)),
        Command::Serve(args) => args.execute(&mut session),
        Command::Lint(args) => args.execute(&mut session),
        Command::Run(args) => args.execute(&mut session),
        Command::Check(args) => args.execute(&mut session),
        Command::Explore(args) => args.execute(&mut session),
        Command::Explain(args) => args.execute(&mut session),
        Command::Compile(args) => args.execute(&mut session),
        Command::Fmt(args) => args.execute(&mut session),
        Command::Fuzz(args) => args.execute(&mut session),
        Command::ProveCompiler(args) => Ok(args.execute(&mut session)),
        Command::Bench(args) => args.execute(&mut session),
        Command::Completions(args) => Ok(args.execute(Cli::command(), &mut session)),
    };
    session.close(result)
}

/// A script that asked for JSON gets it even when the rest of its arguments make no sense.
fn usage_error(error: &clap::Error) -> ExitCode {
    let words: Vec<_> = std::env::args_os().collect();
    let wants_json = words.iter().any(|word| word == "--format=json")
        || words.windows(2).any(|pair| pair[0] == "--format" && pair[1] == "json");
    if !wants_json || matches!(error.kind(), ErrorKind::DisplayHelp | ErrorKind::DisplayVersion) {
        _ = error.print();
        return if error.use_stderr() { Exit::BadInput } else { Exit::Yes }.into();
    }
    let text = error.to_string();
    let cause: Vec<&str> =
        text.lines().take_while(|line| !line.is_empty()).map(str::trim).collect();
    Session::new(Format::Json, false)
        .close(Err(Failure::new(cause.join(" ").trim_start_matches("error: "))))
}
