//! Compares the engines with the semantics, and makes the programs to compare them on.
#![forbid(unsafe_code)]

pub mod bugs;
pub mod campaign;
mod check;
mod difference;
pub mod generate;
pub mod grade;
mod shrink;
pub mod tree;
pub mod views;

pub use check::{Candidate, Case, Report, Verdict, candidates, check, compare};
pub use difference::{describe, describe_in_full};
pub use tree::node_count;
