//! One file a command.

pub mod check;
pub mod compile;
pub mod explore;
pub mod fmt;
pub mod run;
