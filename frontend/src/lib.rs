//! Text to syntax tree and back. This crate knows nothing of what programs mean.
#![forbid(unsafe_code)]

pub mod ast;
mod walk;
