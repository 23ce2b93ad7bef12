//! What a user may choose about a run.

use serde::{Deserialize, Serialize};

/// What a called body sees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scope {
    /// The declaration's variables and procedures.
    #[default]
    Static,
    /// The caller's variables and the declaration's procedures.
    Mixed,
    /// The caller's variables and procedures.
    Dynamic,
}

impl Scope {
    pub const ALL: [Self; 3] = [Self::Static, Self::Mixed, Self::Dynamic];

    pub fn name(self) -> &'static str {
        match self {
            Self::Static => "static",
            Self::Mixed => "mixed",
            Self::Dynamic => "dynamic",
        }
    }
}

/// A run may reach each of these, and ends as a limit when it passes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Limits {
    /// Bits in the magnitude of an input, of a numeral when it is evaluated, of an integer that is
    /// read, and of each operator's result.
    pub max_bits: u64,
    /// Calls in progress over all branches; and, counted apart, `par` branches alive.
    pub max_depth: usize,
    /// Configurations in an exploration.
    pub max_states: usize,
    /// Elements in all the arrays that are alive.
    pub max_cells: usize,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_bits: 1 << 26, max_depth: 1_000_000, max_states: 1_000_000, max_cells: 1 << 27 }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub scope: Scope,
    /// Whether reading an unset global is stuck, rather than 0.
    pub strict: bool,
    /// Entering a loop body costs 1, and so does a call. A call first finds its procedure, then
    /// pays, then counts toward [`Limits::max_depth`].
    pub fuel: Option<u64>,
    pub seed: u64,
    pub limits: Limits,
}
