//! What the marker asks of a machine that takes steps.

use crate::sheet::{Configuration, Sheet};
use crate::terms::Normal;
use whilst_domain::{Int, Io, Outcome, Settings, State, Value};
use whilst_reference::Fingerprint;

/// How many machines are kept for one line. There are several after a choice, and where configurations
/// are printed alike.
pub const MOST_POSITIONS: usize = 64;

#[derive(Clone)]
pub struct Step<P> {
    /// From the conclusion up.
    pub rules: Vec<&'static str>,
    pub next: P,
}

pub trait Position<'p>: Clone {
    /// Those that show a configuration. Where it hides a global, that is as in `earlier`.
    fn showing(
        written: &'p Configuration,
        earlier: Option<&State>,
        sheet: &'p Sheet,
        settings: &'p Settings,
    ) -> Vec<Self>;

    /// Each step, or why there is none. `io` has the value for a `read` or a `havoc`.
    fn steps(&self, io: &mut Probe) -> Result<Vec<Step<Self>>, Outcome>;

    /// The same, without the cost of making them all.
    fn has_step(&self, io: &mut Probe) -> Result<bool, Outcome> {
        self.steps(io).map(|steps| !steps.is_empty())
    }

    /// How many of its parts may step.
    fn branches(&self) -> usize;

    /// Of the whole configuration, which is more than a sheet shows.
    fn fingerprint(&self) -> Fingerprint;

    /// `None` for a bare state.
    fn term(&self) -> Option<Normal>;

    /// Top first.
    fn stack(&self) -> Vec<Value>;

    /// What each name means.
    fn visible(&self) -> State;

    fn globals(&self) -> State;

    /// With the same term, if it is kept apart from the state.
    fn with_state(self, state: &State) -> Option<Self>;
}

/// Gives a value, and notes that one was wanted.
#[derive(Default)]
pub struct Probe {
    pub value: Int,
    pub was_asked: bool,
    /// A sequence may end at a `read`, since the input may have run out.
    pub has_no_input: bool,
}

impl Io for Probe {
    fn read(&mut self) -> Option<Int> {
        self.havoc().filter(|_| !self.has_no_input)
    }

    fn print(&mut self, _: &Int) {}

    fn print_text(&mut self, _: &str) {}

    fn havoc(&mut self) -> Option<Int> {
        self.was_asked = true;
        Some(self.value.clone())
    }
}
