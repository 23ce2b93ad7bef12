//! The semantics of While, rule for rule: the judge of every compiler in Whilst.
//!
//! [`natural`], [`structural`] and [`denotational`] are independent of each other, and written to be
//! read beside Nielson & Nielson's *Semantics with Applications*. They have in common only what the
//! book's chapters do: integers, environments and the store.
//!
//! Everything here recurses over the syntax tree, so call it inside
//! [`whilst_domain::with_deep_stack`]. Nothing recurses over loop rounds or calls.
#![forbid(unsafe_code)]

mod arithmetic;
mod arrays;
mod assertion;
mod catalogue;
pub mod denotational;
mod environment;
pub mod evaluate;
mod fingerprint;
mod fixpoint;
pub mod natural;
mod operands;
mod rule_set;
mod snapshot;
pub mod structural;
mod world;

pub use fingerprint::Fingerprint;
pub use snapshot::{Place, Snapshot, View};
