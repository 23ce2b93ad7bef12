//! Derivations as text, LaTeX and HTML.
//!
//! It applies no rule itself. What it draws comes from the code that judges the compilers.
#![forbid(unsafe_code)]

pub mod explain;
pub mod hoare;
pub mod latex;
pub mod marked;
mod names;
pub mod page;
mod phrase;
pub mod sequence;
pub mod sheet;
mod states;
pub mod text;
mod tree;
pub mod view;

pub use phrase::Alphabet;
pub use tree::Tree;
