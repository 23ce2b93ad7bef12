//! What several commands share.

pub mod deadline;
pub mod derivation;
pub mod diagnostics;
pub mod host;
pub mod input;
pub mod inputs;
pub mod json;
pub mod load;
pub mod proof;
pub mod reply;
pub mod session;
pub mod shell;
pub mod view;
