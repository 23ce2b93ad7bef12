//! Checks proofs.
#![forbid(unsafe_code)]

pub mod logic;
pub mod solver;
