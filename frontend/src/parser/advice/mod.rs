//! Errors and warnings, with their likely mends. Nothing here changes what is accepted.

// What to say when the grammar is broken.
pub(super) mod ambiguous_choices;
mod other_languages;
pub(crate) mod pasted_text;
mod syntax_errors;
mod unclosed;

// Warnings about programs that are legal.
mod indentation;
pub(crate) mod likely_slips;
pub(crate) mod lookalike_names;
mod misleading_signs;
mod misread_constructs;
