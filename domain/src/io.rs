//! A program's input and output.

use crate::{Ending, Int, Run};

/// Where `read` and `print` go.
pub trait Io {
    /// The next integer. After one `None`, every later answer is `None`.
    fn read(&mut self) -> Option<Int>;
    fn print(&mut self, value: &Int);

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
    output: Vec<Int>,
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
        self.output.push(value.clone());
    }

    fn havoc(&mut self) -> Option<Int> {
        self.havocs.next().cloned()
    }
}
