//! Runs a program on any engine, and compares the engines with the semantics.
#![forbid(unsafe_code)]

mod check;
mod difference;
mod engine;
pub mod grade;

pub use check::{Candidate, Case, Report, Verdict, candidates, check, compare};
pub use difference::{describe, describe_in_full};
pub use engine::{Engine, Semantics, Subject, Tiers};
