//! A derivation as it was written.

pub use crate::terms::{Code, Term};

use std::rc::Rc;
use whilst_domain::{Span, State, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Tree,
    /// Of a statement, an expression or a condition.
    Sequence,
    Am,
}

pub struct Sheet {
    pub text: String,
    pub kind: Kind,
    /// Never empty. A tree's conclusion is first.
    pub lines: Vec<Line>,
    /// The name and the meaning of each `let`.
    pub definitions: Vec<(Span, Span)>,
    /// Every variable that it has, as 0 or an empty array.
    pub variables: State,
}

#[derive(Default)]
pub struct Line {
    /// In the file, from 1.
    pub number: usize,
    pub span: Span,
    /// A sequence's line has only this configuration.
    pub from: Configuration,
    pub to: Configuration,
    pub rules: Slot<Vec<String>>,
    pub premises: Vec<usize>,
    pub steps: Steps,
}

/// How many steps lead to a line of a sequence.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Steps {
    #[default]
    None,
    Exactly(usize),
    AtLeast(usize),
    /// The line is `...`: the sequence repeats for ever.
    Endless,
}

/// As a result, the term is a value, `throw` or the like.
#[derive(Clone, Default)]
pub struct Configuration {
    pub term: Slot<Rc<Term>>,
    /// Top first.
    pub stack: Slot<Vec<Value>>,
    pub state: Slot<State>,
}

#[derive(Clone, Default)]
pub enum Slot<T> {
    #[default]
    Absent,
    /// `?`
    Hole,
    Written(T, Span),
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["tree", "sequence", "am"][self as usize]
    }
}

impl<T> Slot<T> {
    pub fn written(&self) -> Option<&T> {
        if let Self::Written(it, _) = self { Some(it) } else { None }
    }

    pub fn is_hole(&self) -> bool {
        matches!(self, Self::Hole)
    }

    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }
}

impl Configuration {
    pub(crate) const HOLE: Self = Self { term: Slot::Hole, stack: Slot::Hole, state: Slot::Hole };

    pub fn has_hole(&self) -> bool {
        self.term.is_hole() || self.stack.is_hole() || self.state.is_hole()
    }
}

impl Line {
    pub fn has_hole(&self) -> bool {
        self.from.has_hole() || self.to.has_hole() || self.rules.is_hole()
    }
}

impl Sheet {
    /// Nothing if it is absent.
    pub fn text_of<T>(&self, slot: &Slot<T>) -> &str {
        match slot {
            Slot::Absent => "",
            Slot::Hole => "?",
            Slot::Written(_, span) => &self.text[span.range()],
        }
    }
}
