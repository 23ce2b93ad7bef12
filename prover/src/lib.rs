//! Proofs for all inputs: that two programs are equivalent, and that assertions hold.
//!
//! Source, AM code and bytecode each become a control-flow `graph` by a translation of their own.
//! `lockstep` compares two graphs with no solver. Otherwise a graph is summed up as a `system` of
//! transitions between loops, two systems are paired in a `product`, and `infer` guesses invariants
//! and has the `solver` check them. A guess is never trusted, and a counterexample is only reported
//! once the reference semantics has replayed it.
//!
//! Proofs are about unbounded integers, fuel and depth. Call it inside
//! [`whilst_domain::with_deep_stack`].
#![forbid(unsafe_code)]

mod annotate;
mod choices;
mod equiv;
mod graph;
mod infer;
mod inputs;
mod lockstep;
mod logic;
mod product;
mod ranking;
mod relate;
mod replay;
mod solver;
mod system;
mod unroll;
mod verify;

pub use equiv::{Claim, Equivalence, Meaning, equiv, validate};
pub use inputs::Inputs;
pub use replay::{Behaviour, Code};
pub use solver::{Budget, TOO_LATE};
pub use verify::{Verification, has_assertions, verify};
