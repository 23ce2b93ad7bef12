use std::fmt;
use whilst_domain::{Diagnostic, Lines};

/// Why a text is not a program, or a program cannot be run as asked.
///
/// ```
/// let error = whilst::parse("x := 1;\ny := 2 + ;").unwrap_err();
/// assert_eq!((error.line, error.column), (Some(2), Some(10)));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Error {
    /// The cause, and the likely mend.
    pub message: String,
    /// Counted from 1, where the error has a place.
    pub line: Option<usize>,
    /// Counted from 1 in characters, where the error has a place.
    pub column: Option<usize>,
}

impl Error {
    pub(super) fn new(diagnostic: &Diagnostic, text: &str) -> Self {
        let place = diagnostic.span.map(|span| Lines::new(text).place(span));
        Self {
            message: diagnostic.to_string(),
            line: place.map(|it| it.line),
            column: place.map(|it| it.column),
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some((line, column)) = self.line.zip(self.column) {
            write!(out, "{line}:{column}: ")?;
        }
        out.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
