//! Flags that several commands share.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Arg, Args, ValueEnum};
use std::ffi::OsString;
use std::time::Duration;
use whilst_difftest::bugs::Bug;
use whilst_domain::{Limits, Scope, Settings};
use whilst_engines::Tiers;
use whilst_frontend::Reading;
use whilst_jit::{Options, Pass, Passes};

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
    PossibleValuesParser::new(all.iter().map(move |&it| name(it))).map(move |word| {
        *all.iter().find(|&&it| name(it) == word).expect("clap has checked the word")
    })
}

pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.0..1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a number of seconds")
}

pub fn bug(name: &str) -> Result<&'static Bug, &'static str> {
    Bug::named(name).ok_or("there is no such bug; `whilst fuzz --list-bugs` lists them")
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
    /// Whether it has metavariables. Only `equiv` has a flag for that.
    #[arg(skip)]
    pub is_law: bool,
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

impl LanguageArgs {
    pub fn reading(&self) -> Reading {
        Reading { greedy: self.greedy, is_law: self.is_law }
    }

    pub fn settings(&self, execution: &ExecutionArgs) -> Settings {
        let Self { max_bits, max_depth, max_states, max_cells, strict, .. } = *self;
        Settings {
            scope: self.scope.unwrap_or_default(),
            strict,
            fuel: execution.fuel,
            seed: execution.seed,
            limits: Limits { max_bits, max_depth, max_states, max_cells },
        }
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

/// The word as a shell must be given it.
pub fn quoted(word: &str) -> String {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-=/,._".contains(c);
    if word.chars().all(is_plain) && !word.is_empty() {
        return word.into();
    }
    format!("'{}'", word.replace('\'', r"'\''"))
}

/// The flags that ask for these settings, apart from those that are the default.
pub fn flags(settings: &Settings, tiers: Tiers) -> impl Iterator<Item = String> {
    let (limits, usual) = (settings.limits, Limits::default());
    let off: Vec<&str> =
        Pass::ALL.into_iter().filter(|&pass| !tiers.passes.has(pass)).map(Pass::name).collect();
    let all = [
        (settings.fuel.is_some(), format!("--fuel={}", settings.fuel.unwrap_or_default())),
        (limits.max_bits != usual.max_bits, format!("--max-bits={}", limits.max_bits)),
        (limits.max_depth != usual.max_depth, format!("--max-depth={}", limits.max_depth)),
        (limits.max_cells != usual.max_cells, format!("--max-cells={}", limits.max_cells)),
        (settings.scope != Scope::Static, format!("--scope={}", settings.scope.name())),
        (settings.strict, "--strict".into()),
        (settings.seed != 0, format!("--seed={}", settings.seed)),
        (tiers.hot != Options::HOT, format!("--hot={}", tiers.hot)),
        (!off.is_empty(), format!("--without={}", off.join(","))),
    ];
    all.into_iter().filter(|(wanted, _)| *wanted).map(|(_, flag)| flag)
}
