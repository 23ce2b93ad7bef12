//! Checks proofs. Nothing else can make a [`Theorem`], so a fault in the search for a proof costs an
//! "unknown" and never a wrong verdict.
//!
//! A claim is a [`Triple`], an [`Equivalence`] or that a [`Run`] never ends. Each takes evidence, derives
//! its obligations afresh from the claim's own programs, and has the [`solver`] rule out that one fails.
//!
//! | evidence | checked by |
//! | --- | --- |
//! | a proof outline | [`hoare`], on the syntax tree |
//! | places, a relation at each, and rankings | [`simulation`], on control-flow [`graph`]s |
//! | for a law, remainders that correspond | [`bisimulation`], on automata |
//! | none, for programs with choices and no loops | [`listing`] every path |
//!
//! Proofs are about unbounded integers, fuel and depth. Call it inside [`logic::scope`] and
//! [`whilst_domain::with_deep_stack`].
#![forbid(unsafe_code)]

pub mod bisimulation;
pub mod definition;
mod endless;
mod equivalence;
pub mod graph;
pub mod hoare;
pub mod listing;
pub mod logic;
pub mod meaning;
pub mod scope;
pub mod simulation;
pub mod solver;
mod triple;

pub use endless::{Run, Strategy};
pub use equivalence::{Agreement, Equivalence, Goals, PartialProof, Semantics};
pub use triple::{Judgement, Triple};

use std::sync::atomic::{AtomicU64, Ordering};

/// Why evidence was not accepted.
pub type Refusal = &'static str;

/// Tells one claim from all others. It cannot be copied.
#[derive(Debug)]
pub struct ClaimId(u64);

/// That a claim is true.
#[derive(Clone, Debug)]
pub struct Theorem(u64);

impl Default for ClaimId {
    fn default() -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        Self(MADE.fetch_add(1, Ordering::Relaxed))
    }
}

impl Theorem {
    pub fn proves(&self, claim: &ClaimId) -> bool {
        self.0 == claim.0
    }
}

fn require(holds: bool, otherwise: Refusal) -> Result<(), Refusal> {
    if holds { Ok(()) } else { Err(otherwise) }
}
