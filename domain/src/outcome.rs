//! How a run ends.

use crate::{Int, Name, Printed, Span, State, abridged};
use std::fmt;

/// What an expression or a condition yields.
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Value {
    Int(Int),
    Bool(bool),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Outcome {
    Final,
    Stuck(Stuck),
    OutOfFuel,
    Limit(Limit),
}

/// Why no rule applies.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stuck {
    Abort,
    DivisionByZero,
    Unset(Name),
    NoInput,
    UnknownProcedure(Name),
    WrongArguments(Name),
    /// A call in an expression ended without a `return`.
    NoResult(Name),
    /// `throw`, or `raise` with this name.
    Thrown(Option<Name>),
    /// The index and the array's length, where the engine still has them.
    OutOfRange(Option<Box<(Int, usize)>>),
    NegativeSize,
    /// Of a shift or a power.
    NegativeCount,
    FalseAssumption,
    FalseAssertion,
    /// This and the next two name the AM instruction that cannot use what is on the stack.
    TooFewOperands(&'static str),
    NotAnInteger(&'static str),
    NotATruthValue(&'static str),
}

/// Which limit a run passed. See [`crate::Limits`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Limit {
    Bits,
    Calls,
    Branches,
    Cells,
    /// The machine's, and so not the same for every engine.
    Memory,
    /// Not the run's own: its derivation was too long to show.
    Steps,
    /// Nor is this: its derivation came back to where it had been.
    Repeats,
    /// Values on the stack of AM, whose limit is fixed.
    Stack,
}

/// What an engine says when it stops.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Ending {
    pub outcome: Outcome,
    /// Empty after a limit.
    pub state: State,
    /// Only when an expression or a condition is final.
    pub value: Option<Value>,
    /// The statement that could not go on, where the engine knows it.
    pub place: Option<Span>,
}

/// An ending together with all that was printed before it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Run {
    pub ending: Ending,
    pub output: Vec<Printed>,
}

impl Stuck {
    pub fn out_of_range(index: &Int, length: usize) -> Self {
        Self::OutOfRange(Some(Box::new((index.clone(), length))))
    }
}

impl Outcome {
    /// The word for this outcome in reports and in JSON.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Final => "final",
            Self::Stuck(_) => "stuck",
            Self::OutOfFuel => "out-of-fuel",
            Self::Limit(_) => "limit",
        }
    }

    /// Why the run did not finish.
    pub fn reason(&self) -> Option<String> {
        Some(match self {
            Self::Final => return None,
            Self::Stuck(Stuck::Abort) => "the program reached `abort`".into(),
            Self::Stuck(Stuck::DivisionByZero) => "division by zero".into(),
            Self::Stuck(Stuck::Unset(name)) => format!("`{name}` is read before it is set"),
            Self::Stuck(Stuck::NoInput) => "`read` found no more input".into(),
            Self::Stuck(Stuck::UnknownProcedure(name)) => {
                format!("no procedure `{name}` is in scope at this call")
            }
            Self::Stuck(Stuck::WrongArguments(name)) => {
                format!("the procedure `{name}` that is in scope takes another number of arguments")
            }
            Self::Stuck(Stuck::NoResult(name)) => {
                format!("`{name}` ended without `return`, but its result is needed")
            }
            Self::Stuck(Stuck::Thrown(None)) => "nothing catches this `throw`".into(),
            Self::Stuck(Stuck::Thrown(Some(name))) => format!("nothing handles `raise {name}`"),
            Self::Stuck(Stuck::OutOfRange(None)) => "an index is out of range".into(),
            Self::Stuck(Stuck::OutOfRange(Some(found))) => {
                let (index, length) = (abridged(&found.0), found.1);
                format!("the index {index} is out of range for an array of length {length}")
            }
            Self::Stuck(Stuck::NegativeSize) => "an array's size is negative".into(),
            Self::Stuck(Stuck::NegativeCount) => "a shift or a power has a negative count".into(),
            Self::Stuck(Stuck::FalseAssumption) => "what `assume` says is false".into(),
            Self::Stuck(Stuck::FalseAssertion) => "what `assert` says is false".into(),
            Self::Stuck(Stuck::TooFewOperands(instruction)) => {
                format!("`{instruction}` finds too few operands on the stack")
            }
            Self::Stuck(Stuck::NotAnInteger(instruction)) => {
                format!("`{instruction}` needs an integer, but finds a truth value")
            }
            Self::Stuck(Stuck::NotATruthValue(instruction)) => {
                format!("`{instruction}` needs a truth value, but finds an integer")
            }
            Self::OutOfFuel => "the fuel ran out (--fuel)".into(),
            Self::Limit(Limit::Steps) => {
                "the run goes on, but the derivation stops here (--max-steps)".into()
            }
            Self::Limit(Limit::Repeats) => {
                "this configuration repeats an earlier one, so the run never ends".into()
            }
            Self::Limit(Limit::Bits) => "an integer has too many bits (--max-bits)".into(),
            Self::Limit(Limit::Calls) => "too many calls are in progress (--max-depth)".into(),
            Self::Limit(Limit::Cells) => "arrays have too many elements (--max-cells)".into(),
            Self::Limit(Limit::Memory) => "memory ran out".into(),
            Self::Limit(Limit::Stack) => "too many values are left on the stack".into(),
            Self::Limit(Limit::Branches) => {
                "too many `par` branches are alive (--max-depth)".into()
            }
        })
    }
}

impl From<Stuck> for Outcome {
    fn from(stuck: Stuck) -> Self {
        Self::Stuck(stuck)
    }
}

impl From<Limit> for Outcome {
    fn from(limit: Limit) -> Self {
        Self::Limit(limit)
    }
}

impl Ending {
    pub fn finished(state: State, value: Option<Value>) -> Self {
        Self { outcome: Outcome::Final, state, value, place: None }
    }

    /// An ending that is not final. A limit shows no state, so `state` is not asked for then.
    pub fn stopped(outcome: Outcome, place: Option<Span>, state: impl FnOnce() -> State) -> Self {
        let state = if matches!(outcome, Outcome::Limit(_)) { State::new() } else { state() };
        Self { outcome, state, value: None, place }
    }
}

impl Run {
    /// What the language fixes about a run, and so what engines must agree on. The reason and the
    /// place are left out: of two faults in one step, an engine may name either.
    pub fn observed(&self) -> (&'static str, &State, &Option<Value>, &[Printed]) {
        let Ending { outcome, state, value, .. } = &self.ending;
        (outcome.name(), state, value, &self.output)
    }
}

impl fmt::Display for Value {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(n) => n.fmt(out),
            Self::Bool(truth) => truth.fmt(out),
        }
    }
}
