//! Searches for proofs and counterexamples. Nothing here is trusted: a proof is evidence that
//! [`whilst_kernel`] has accepted, and a counterexample has been replayed on the semantics.
//!
//! `lockstep` compares two graphs with no solver. Otherwise a graph is summed up as a `system` of
//! transitions between loops, two systems are paired in a `product`, and `infer` guesses invariants
//! and keeps those that hold. `prune` drops those that are not needed, and `plan` writes the rest as
//! evidence; `verify` writes them into the program, as an outline.
//!
//! `law` does the same for programs with metavariables.
//!
//! Call it inside [`whilst_domain::with_deep_stack`].
#![forbid(unsafe_code)]

mod advisor;
pub mod drafts;
mod endless;
mod equiv;
mod evaluate;
mod infer;
mod inputs;
pub mod law;
mod liveness;
mod lockstep;
mod phases;
mod plan;
mod product;
mod prune;
mod ranking;
mod relate;
mod replay;
mod solver;
mod syntax;
mod system;
mod unroll;
mod verify;
mod wording;

pub use advisor::ADVISOR;
pub use equiv::{Comparison, equiv, validate};
pub use inputs::Inputs;
pub use replay::Behaviour;
pub use solver::{Budget, Proof, TOO_LATE};
pub use verify::{
    Marked, Marking, Status, Verification, as_written, at_every_point, misused_function,
    unfounded_definition, unreachable_assertions, verify, with_weakest_precondition,
};
