//! A line of a listing.

use whilst_domain::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Syntax {
    /// Cranelift's IR, as it is handed over.
    Clif,
    /// The host's instructions.
    Assembly,
}

#[derive(Clone, Debug)]
pub struct Line {
    pub text: String,
    /// The source that it came from, where that is known.
    pub span: Option<Span>,
}
