//! One file a command: its flags, and the request that they make.

pub mod bench;
pub mod check;
pub mod compile;
pub mod completions;
pub mod equiv;
pub mod explain;
pub mod explore;
pub mod fmt;
pub mod fuzz;
pub mod lint;
pub mod mark;
pub mod prove_compiler;
pub mod run;
pub mod serve;
pub mod trace;
pub mod tree;
pub mod verify;
