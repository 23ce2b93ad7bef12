//! Flags that several commands share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, ValueEnum};
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::time::Duration;
use whilst_commands::{
    Derivation, Drawing, Failure, Language, Origin, Program, Proof, parse_inputs,
};
use whilst_difftest::bugs::Bug;
use whilst_domain::{Diagnostic, Limits, Scope, excerpt};
use whilst_engines::Tiers;
use whilst_jit::{Options, Pass, Passes};
use whilst_render::sheet::Blank;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
pub enum Format {
    #[default]
    Text,
    Json,
    /// For `tree`, `trace`, `mark`, `verify --tree` and `equiv --law`
    Latex,
    /// For `tree` and `trace`: what `mark` reads
    Sheet,
}

/// Parses one of `all` by its name.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(move |&choice| name(choice))).map(move |word| {
        *all.iter().find(|&&choice| name(choice) == word).expect("clap has checked the word")
    })
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds")
}

pub fn bug(name: &str) -> Result<String, &'static str> {
    Bug::named(name)
        .map(|_| name.into())
        .ok_or("there is no such bug; `whilst fuzz --list-bugs` lists them")
}

/// A program, its inputs, and how it is to be understood.
#[derive(Args)]
pub struct ProgramArgs {
    /// A file (While, .wbc bytecode, .am code), or `-` for standard input; and inputs such as x=5 or a=[3,1]
    #[arg(value_name = "PROGRAM|x=5")]
    pub words: Vec<OsString>,
    /// The program itself, instead of a file
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    pub texts: Vec<String>,
    #[command(flatten)]
    pub language: LanguageArgs,
}

/// The help for [`ProgramArgs::words`], in a command that takes no inputs.
pub fn without_inputs(words: Arg) -> Arg {
    words.value_name("PROGRAM").help("A file, or `-` for standard input")
}

#[derive(Args)]
#[command(next_help_heading = "Language")]
pub struct LanguageArgs {
    /// What a called procedure sees [default: static]
    #[arg(long, value_parser = one_of(&Scope::ALL, Scope::name))]
    pub scope: Option<Scope>,
    /// Reading an unset global is stuck, rather than 0
    #[arg(long)]
    pub strict: bool,
    /// Let a loop body or an `else` branch run on to the end of its sequence
    #[arg(long)]
    pub greedy: bool,
    /// The most bits in one integer
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_bits)]
    max_bits: u64,
    /// The most calls in progress, or `par` branches alive
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_depth)]
    max_depth: usize,
    /// The most configurations in an exploration
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_states)]
    max_states: usize,
    /// The most elements in all the arrays that are alive
    #[arg(long, value_name = "N", default_value_t = Limits::default().max_cells)]
    max_cells: usize,
}

/// What bounds and steers one execution.
#[derive(Args, Default)]
pub struct ExecutionArgs {
    /// Stop after this many loop rounds and calls
    #[arg(long, value_name = "N")]
    pub fuel: Option<u64>,
    /// Decides the choices of `or`, the values of `havoc` and the schedule of `par`
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
}

#[derive(Args)]
#[command(next_help_heading = "Native code")]
pub struct TierArgs {
    /// How often `auto` interprets a loop body or a procedure before it compiles it
    #[arg(long, value_name = "N", default_value_t = Options::HOT)]
    hot: u32,
    /// Optimisations to turn off
    #[arg(long, value_name = "PASS", value_delimiter = ',', value_parser = one_of(&Pass::ALL, Pass::name))]
    without: Vec<Pass>,
}

#[derive(Args)]
pub struct ProofArgs {
    /// How long the command may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    timeout: Duration,
    /// Write the proof's obligations in SMT-LIB to a file, or for `-` to standard output
    #[arg(long, value_name = "FILE")]
    smt: Option<PathBuf>,
}

#[derive(Args)]
#[command(next_help_heading = "Derivation")]
pub struct DerivationArgs {
    /// Stop after this many steps, or judgements of a tree
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_steps: usize,
    /// With --format sheet, leave `?` in place of some of these, to make an exercise
    #[arg(long, value_parser = one_of(&Blank::ALL, Blank::name))]
    blank: Option<Blank>,
    /// How many of them to leave out; --seed says which
    #[arg(long, value_name = "PERCENT", default_value_t = 40, requires = "blank", value_parser = clap::value_parser!(u8).range(1..=100))]
    share: u8,
    #[command(flatten)]
    drawing: DrawingArgs,
}

#[derive(Args)]
pub struct DrawingArgs {
    /// Use only ASCII characters
    #[arg(long)]
    ascii: bool,
    /// How many columns to fit [default: the terminal's, or 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(20..))]
    width: Option<u16>,
    /// With --format latex, leave out the document around it
    #[arg(long)]
    fragment: bool,
}

/// Sorts words into texts and inputs. A word with `=` is an input, unless it is a file.
pub fn sort_words(
    texts: &[String],
    words: &[OsString],
) -> Result<(Vec<Origin>, Vec<String>), Failure> {
    let mut origins: Vec<Origin> = texts.iter().cloned().map(Origin::Text).collect();
    let mut inputs = Vec::new();
    for word in words {
        match word.to_str().filter(|text| text.contains('=')) {
            Some(input) if !Path::new(word).is_file() => inputs.push(input.into()),
            _ if word == "-" => origins.push(Origin::Stdin),
            _ => origins.push(Origin::File(word.into())),
        }
    }
    // A program without `-e` looks like a bad input, and that is the error to give.
    parse_inputs(&inputs)?;
    Ok((origins, inputs))
}

impl ProgramArgs {
    pub fn sort(&self) -> Result<(Vec<Origin>, Vec<String>), Failure> {
        sort_words(&self.texts, &self.words)
    }

    /// The one program, and its inputs.
    pub fn program(&self, execution: &ExecutionArgs) -> Result<Program, Failure> {
        let (mut origins, inputs) = self.sort()?;
        if let Some(extra) = origins.get(1) {
            let message =
                format!("one program is expected, but `{}` is a second", excerpt(&extra.name()));
            return Err(Diagnostic::new(message)
                .help("write an input as `x=5`, with no spaces")
                .into());
        }
        let missing = || {
            Diagnostic::new("no program was given")
                .help("give a file, `-` for standard input, or `-e TEXT`")
        };
        Ok(Program {
            origin: origins.pop().ok_or_else(missing)?,
            inputs,
            language: self.language.language(execution),
        })
    }
}

impl LanguageArgs {
    pub fn language(&self, &ExecutionArgs { fuel, seed }: &ExecutionArgs) -> Language {
        let Self { scope, strict, greedy, max_bits, max_depth, max_states, max_cells } = *self;
        let limits = Limits { max_bits, max_depth, max_states, max_cells };
        Language { scope, strict, greedy, is_law: false, fuel, seed, limits }
    }
}

impl ProofArgs {
    pub fn proof(self) -> Proof {
        Proof { timeout: self.timeout, smt: self.smt }
    }
}

impl DerivationArgs {
    pub fn derivation(&self) -> Derivation {
        let Self { max_steps, blank, share, .. } = *self;
        Derivation { max_steps, blank, share, drawing: self.drawing.drawing() }
    }
}

impl DrawingArgs {
    pub fn drawing(&self) -> Drawing {
        let measured =
            || terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| width.0);
        let given = || std::env::var("COLUMNS").ok()?.parse().ok();
        let columns =
            self.width.or_else(measured).or_else(given).unwrap_or(Drawing::default().columns);
        Drawing { ascii: self.ascii, columns, fragment: self.fragment }
    }
}

impl TierArgs {
    pub fn tiers(&self) -> Tiers {
        Tiers {
            hot: self.hot,
            passes: self.without.iter().copied().fold(Passes::default(), Passes::without),
            ..Tiers::default()
        }
    }
}
