//! Derivations as text, LaTeX and HTML.
//!
//! It applies no rule itself. What it draws comes from the code that judges the compilers.
#![forbid(unsafe_code)]

pub mod explain;
pub mod latex;
mod names;
mod phrase;
pub mod sequence;
mod states;
pub mod text;
mod tree;

pub use phrase::Alphabet;
pub use tree::Tree;
