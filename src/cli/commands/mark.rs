//! `whilst mark`.

use crate::cli::arguments::{DrawingArgs, ExecutionArgs, LanguageArgs, one_of, sort_words};
use std::ffi::OsString;
use std::path::Path;
use whilst_commands::mark::{self, KINDS, Request};
use whilst_commands::{Failure, Origin};
use whilst_marking::sheet::Kind;

/// How much to say of a wrong line.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Hints {
    /// Only which lines are wrong
    Where,
    /// Also the rule, and the part that is wrong
    Why,
    /// Also what the rule gives there
    Answer,
}

/// Mark a derivation tree or sequence that a student has written
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst mark examples/countdown.sheet
  whilst mark examples/countdown.sheet --task examples/countdown.while x=1
  whilst mark examples/countdown.sheet examples/countdown-wrong.sheet --hints where")]
pub struct Args {
    /// The derivations: files, or `-` for standard input; and the inputs of --task, such as x=5
    #[arg(value_name = "FILE|x=5")]
    words: Vec<OsString>,
    /// The derivation itself, instead of a file
    #[arg(short = 'e', value_name = "TEXT", allow_hyphen_values = true)]
    texts: Vec<String>,
    /// The program that it was to be a derivation of: a file, or its text
    #[arg(long, value_name = "PROGRAM")]
    task: Option<String>,
    /// The kind of derivation that was asked for
    #[arg(long, value_parser = one_of(&KINDS, Kind::name))]
    kind: Option<Kind>,
    /// How much to give away
    #[arg(long, value_enum, default_value = "why")]
    hints: Hints,
    /// The most steps that one `=>*` is followed for
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    max_steps: usize,
    #[command(flatten)]
    drawing: DrawingArgs,
    #[command(flatten)]
    language: LanguageArgs,
}

impl Args {
    pub fn request(self) -> Result<Request, Failure> {
        let (sheets, inputs) = sort_words(&self.texts, &self.words)?;
        let task = self.task.map(|task| {
            let is_text = !Path::new(&task).exists() && task.contains([' ', '=', '+', '*']);
            if is_text { Origin::Text(task) } else { Origin::File(task.into()) }
        });
        let hints =
            [mark::Hints::Where, mark::Hints::Why, mark::Hints::Answer][self.hints as usize];
        let (drawing, language) =
            (self.drawing.drawing(), self.language.language(&ExecutionArgs::default()));
        Ok(Request {
            sheets,
            task,
            inputs,
            kind: self.kind,
            hints,
            max_steps: self.max_steps,
            drawing,
            language,
        })
    }
}
