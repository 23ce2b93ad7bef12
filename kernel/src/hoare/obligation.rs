//! What the rules leave to be proved.

use crate::logic::Formula;
use whilst_domain::{Name, Span};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// From outside a loop to its invariant.
    Entry,
    /// From inside its body to its invariant.
    Preservation,
    /// From a loop that has ended to an assertion that is no invariant.
    Exit,
    /// Between any other two assertions, or to an `assert`.
    Consequence,
    /// To a division, a shift, a power, an index, a size or a `throw` that nothing catches.
    Safety,
    Variant,
    /// To a call, or to a procedure's end.
    Contract,
}

/// That `goal` holds wherever `premise` does. Their variables are the values at `from`.
#[derive(Clone, Debug)]
pub struct Obligation {
    pub kind: Kind,
    pub from: Span,
    pub to: Span,
    pub premise: Formula,
    pub goal: Formula,
    /// The names that it takes to mean one array, if it is about such calls of a procedure.
    pub aliases: Vec<[Name; 2]>,
}

impl Kind {
    pub fn name(self) -> &'static str {
        ["entry", "preservation", "exit", "consequence", "safety", "variant", "contract"]
            [self as usize]
    }
}
