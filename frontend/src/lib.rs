//! Text to syntax tree and back. This crate knows nothing of what programs mean.
//!
//! Bytes are decoded, cut into tokens, outlined, and parsed in each dialect that the file could be
//! written in until one fits. Parsing and printing recurse, so call them inside
//! [`whilst_domain::with_deep_stack`].
#![forbid(unsafe_code)]

mod assertion_spellings;
pub mod ast;
mod colours;
mod context;
mod counting;
mod decode;
mod derived;
mod extended_tokens;
pub mod law;
mod lexer;
mod limits;
mod outline;
mod parser;
mod parts;
mod printer;
mod prose;
mod pure_procedures;
mod quote;
mod ranks;
mod reading;
mod rename;
pub mod sketch;
mod token;
mod unicode;
mod vocabulary;
mod walk;

pub use colours::colours;
pub use decode::{MAX_SOURCE_BYTES, decode, encoding_warning};
pub use lexer::is_name;
pub use limits::{MAX_DEPTH, max_depth};
pub use parser::advice::likely_slips::slips;
pub use parser::advice::pasted_text::wrong_format;
pub use parts::{Part, PartMut};
pub use printer::{format_as_written, format_outline, format_program};
pub use ranks::{Ranks, with_arrays};
pub use reading::{Parsed, Reading, parse, parse_assertion, parse_fragment};
