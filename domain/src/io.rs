//! A program's input and output.

use crate::{Ending, Int, Run, abridged, excerpt, parse_int};
use std::fmt;
use std::sync::Arc;

/// What one `print` wrote.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Printed {
    Int(Int),
    /// Never the numeral of an integer, so that equal outputs are equal values.
    Text(Arc<str>),
}

impl From<Int> for Printed {
    fn from(value: Int) -> Self {
        Self::Int(value)
    }
}

impl From<&str> for Printed {
    fn from(text: &str) -> Self {
        parse_int(text)
            .filter(|value| value.to_string() == text)
            .map_or_else(|| Self::Text(text.into()), Self::Int)
    }
}

/// The alternate form abridges what is long, and quotes text.
impl fmt::Display for Printed {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(value) if out.alternate() => out.write_str(&abridged(value)),
            Self::Int(value) => write!(out, "{value}"),
            Self::Text(text) if out.alternate() => write!(out, "{:?}", excerpt(text)),
            Self::Text(text) => out.write_str(text),
        }
    }
}

/// Where `read` and `print` go.
pub trait Io {
    /// The next integer. After one `None`, every later answer is `None`.
    fn read(&mut self) -> Option<Int>;
    fn print(&mut self, value: &Int);
    /// The items of a `print` that has text or several values, with a space between them.
    fn print_text(&mut self, text: &str);

    /// What the next `havoc` is to give, if that is not left to the seed. Only the operational
    /// semantics ask, so that a counterexample or a student's step can be replayed.
    fn havoc(&mut self) -> Option<Int> {
        None
    }
}

/// Reads from a list and keeps what is printed.
pub struct Recorder<'a> {
    input: std::slice::Iter<'a, Int>,
    pub havocs: std::slice::Iter<'a, Int>,
    output: Vec<Printed>,
}

impl<'a> Recorder<'a> {
    pub fn new(input: &'a [Int]) -> Self {
        Self { input: input.iter(), havocs: [].iter(), output: Vec::new() }
    }

    /// Runs `engine` on `input`, and joins its ending with what it printed.
    pub fn record(input: &'a [Int], engine: impl FnOnce(&mut dyn Io) -> Ending) -> Run {
        let mut recorder = Self::new(input);
        let ending = engine(&mut recorder);
        recorder.finish(ending)
    }

    pub fn finish(self, ending: Ending) -> Run {
        Run { ending, output: self.output }
    }
}

impl Io for Recorder<'_> {
    fn read(&mut self) -> Option<Int> {
        self.input.next().cloned()
    }

    fn print(&mut self, value: &Int) {
        self.output.push(value.clone().into());
    }

    fn print_text(&mut self, text: &str) {
        self.output.push(text.into());
    }

    fn havoc(&mut self) -> Option<Int> {
        self.havocs.next().cloned()
    }
}
