//! `whilst equiv`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, ProofArgs};
use clap::ArgMatches;
use whilst_commands::equiv::Request;
use whilst_commands::{Failure, Origin};
use whilst_domain::Diagnostic;

/// Prove that two programs mean the same from every state, or find a state where they differ
#[derive(clap::Args)]
#[command(
    mut_arg("words", |arg| arg.value_name("PROGRAM").help("Two programs in all: files (While, .wbc bytecode, .am code), `-` for standard input, or -e")),
    after_help = "Examples:
  whilst equiv -e '(a + b) * (a - b)' -e 'a * a - b * b'
  whilst equiv --law -e 'repeat S until b' -e 'S; while not b do S'
  whilst equiv examples/sum-up.while examples/sum-down.while --observe s
  whilst equiv examples/factorial.while examples/factorial-wrong.am")]
pub struct Args {
    /// Under `structural`, stuck and endless runs differ, and stuck states are compared
    #[arg(long, default_value = "natural", value_parser = ["natural", "structural"])]
    semantics: String,
    /// Compare only where both finish
    #[arg(long)]
    partial: bool,
    /// Compare only these variables, with the value and the output
    #[arg(long, value_name = "x,y", value_delimiter = ',')]
    observe: Option<Vec<String>>,
    /// Start only from states where this holds
    #[arg(long, value_name = "COND", allow_hyphen_values = true)]
    assume: Option<String>,
    /// Read S, c, b, a and e as any statement, condition or expression
    #[arg(long)]
    law: bool,
    /// What a law may assume: `x notin a`, `S keeps b`, `b1 ~ true` or `S may raise`
    #[arg(long, value_name = "FACT", requires = "law")]
    given: Vec<String>,
    #[command(flatten)]
    proof: ProofArgs,
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn request(self, given: &ArgMatches) -> Result<Request, Failure> {
        let (origins, inputs) = self.program.sort()?;
        if !inputs.is_empty() {
            let error = Diagnostic::new("`equiv` is about every state, and takes no inputs");
            return Err(error.help("narrow it with `--assume 'x = 5'`").into());
        }
        let mut origins = <[Origin; 2]>::try_from(origins).map_err(|given| {
            let help = (given.len() > 2 && self.observe.is_some())
                .then(|| "join the names with commas, as in `--observe x,y`".into());
            Diagnostic {
                help,
                ..Diagnostic::new(format!("`equiv` takes two programs, not {}", given.len()))
            }
        })?;
        if given
            .index_of("words")
            .zip(given.index_of("texts"))
            .is_some_and(|(file, text)| file < text)
        {
            origins.reverse();
        }
        let Self { partial, observe, assume, law, given, .. } = self;
        let (language, structural) = (
            self.program.language.language(&ExecutionArgs::default()),
            self.semantics == "structural",
        );
        Ok(Request {
            programs: origins,
            language,
            structural,
            partial,
            observe,
            assume,
            law,
            given,
            proof: self.proof.proof(),
        })
    }
}
