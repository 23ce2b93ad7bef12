//! How much the frontend takes in, and how much it reports.

use whilst_domain::{Diagnostic, Span};

/// The deepest that brackets may nest, and the deepest that a syntax tree may be.
pub const MAX_DEPTH: u32 = 10_000;

/// Less than [`MAX_DEPTH`] where the process has too little memory for that.
pub fn max_depth() -> u32 {
    whilst_domain::affordable_depth(MAX_DEPTH)
}

pub(crate) fn nested_too_deeply(span: Span) -> Diagnostic {
    let depth = max_depth();
    let cause = if depth < MAX_DEPTH { "with so little memory " } else { "" };
    let message =
        format!("the program is nested too deeply: {cause}the limit is a depth of {depth}");
    Diagnostic::at(span, message).help("split it into a sequence of smaller statements")
}

/// The most errors, and the most warnings of each kind, from one file.
pub(crate) const MAX_REPORTS: usize = 10;
