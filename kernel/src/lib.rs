//! Checks proofs.
#![forbid(unsafe_code)]

pub mod graph;
pub mod hoare;
pub mod logic;
pub mod meaning;
pub mod scope;
pub mod solver;

/// Why evidence was not accepted.
pub type Refusal = &'static str;

fn require(holds: bool, otherwise: Refusal) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(otherwise) }
}
