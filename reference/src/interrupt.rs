//! What cuts the evaluation of a statement short, and how it is taken up again after a call.
//!
//! A statement that meets a call waits for it, and is then evaluated again from its start. What it read
//! the first time is not read again but remembered, so the effect is that of going on from the call. That
//! way no semantics needs native recursion for a recursive function.

use whilst_domain::search::{Reader, put_int, put_u64, put_usize};
use whilst_domain::{Int, Name, Outcome, Span, Stuck};
use whilst_frontend::ast::Call;

pub enum Interrupt<'p> {
    /// The run cannot go on, unless this was raised and a handler catches it.
    Ends(Outcome),
    /// An expression needs the result of this call, with these arguments.
    Calls(&'p Call, Vec<Int>),
    Returns(Int),
}

/// The values that a statement has read and the results that it has had, in order, each with its place.
#[derive(Clone, Default)]
pub struct Memo(pub Vec<(Span, Int)>);

impl<Cause: Into<Outcome>> From<Cause> for Interrupt<'_> {
    fn from(cause: Cause) -> Self {
        Self::Ends(cause.into())
    }
}

impl Interrupt<'_> {
    /// How a run ends if there is nothing to call or to return to.
    pub fn outcome(self) -> Outcome {
        match self {
            Self::Ends(outcome) => outcome,
            Self::Calls(call, _) => Stuck::UnknownProcedure(call.callee.kind.clone()).into(),
            Self::Returns(_) => Stuck::Abort.into(),
        }
    }
}

/// Whether a handler for this name, or with none for anything that is raised, catches an outcome.
pub fn catches(handled: Option<&Name>, outcome: &Outcome) -> bool {
    match outcome {
        Outcome::Stuck(Stuck::Thrown(name)) => handled.is_none() || handled == name.as_ref(),
        Outcome::Stuck(Stuck::DivisionByZero | Stuck::OutOfRange(_) | Stuck::NegativeSize) => {
            handled.is_none()
        }
        _ => false,
    }
}

impl Memo {
    pub fn with_result(mut self, call: &Call, result: Int) -> Self {
        self.0.push((call.callee.span, result));
        self
    }

    pub fn encode(&self, out: &mut Vec<u8>) {
        put_usize(out, self.0.len());
        for (place, value) in &self.0 {
            [place.start, place.end].into_iter().for_each(|it| put_u64(out, it.into()));
            put_int(out, value);
        }
    }

    pub fn decode(reader: &mut Reader) -> Self {
        let count = reader.usize();
        let entry = |_| (Span::new(reader.usize()..reader.usize()), reader.int());
        Self((0..count).map(entry).collect())
    }
}
