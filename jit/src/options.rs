//! When to compile, and with which optimisations.

use serde::{Deserialize, Serialize};

/// An optimisation that can be turned off by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Pass {
    /// Tracks the range of each variable, and drops the checks that cannot fail.
    Ranges,
    /// Assumes that values on entry stay like those seen so far, and checks that on each entry.
    Speculation,
    /// Checks for overflow by comparing an operand with a constant.
    Bounds,
    /// Divides unsigned, in 32 bits, or by multiplying.
    Division,
    /// Lets checked arithmetic move out of loops.
    Hoisting,
    /// Computes repeated checked arithmetic once.
    Sharing,
    /// Repeats a loop's test at its foot.
    Rotation,
    /// Turns short branches that are hard to predict into selects.
    Selects,
    /// Moves code that seldom runs out of line.
    Layout,
    /// Copies small procedures into their callers.
    Inlining,
    /// Passes variables to procedures, and back, in registers.
    Arguments,
    /// Keeps two-word values in registers.
    Doubles,
}

impl Pass {
    pub const ALL: [Self; 12] = {
        use Pass::*;
        [
            Ranges,
            Speculation,
            Bounds,
            Division,
            Hoisting,
            Sharing,
            Rotation,
            Selects,
            Layout,
            Inlining,
            Arguments,
            Doubles,
        ]
    };

    pub fn name(self) -> &'static str {
        match self {
            Self::Ranges => "ranges",
            Self::Speculation => "speculation",
            Self::Bounds => "bounds",
            Self::Division => "division",
            Self::Hoisting => "hoisting",
            Self::Sharing => "sharing",
            Self::Rotation => "rotation",
            Self::Selects => "selects",
            Self::Layout => "layout",
            Self::Inlining => "inlining",
            Self::Arguments => "arguments",
            Self::Doubles => "doubles",
        }
    }
}

/// The passes that are on. By default, all are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Passes {
    off: u32,
}

impl Passes {
    pub fn has(self, pass: Pass) -> bool {
        self.off & (1 << pass as u32) == 0
    }

    pub fn without(self, pass: Pass) -> Self {
        Self { off: self.off | 1 << pass as u32 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Options {
    /// How often a loop body or a procedure is interpreted before it is compiled. `None` compiles
    /// the program before it runs.
    pub hot: Option<u32>,
    pub passes: Passes,
    pub sizes: SizeLimits,
    pub testing: Testing,
}

/// What only a tester asks for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Testing {
    /// Native code checks each fact that the analysis claims, and a false one is a panic.
    pub audits: bool,
    /// Divides as is best on the other kind of processor, whose code would otherwise go untested.
    pub swaps_divider: bool,
}

/// How much one piece of native code may hold. Cranelift's time and memory are not linear, and every
/// exit must write back every variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct SizeLimits {
    /// Operations in one function.
    pub(crate) steps: usize,
    /// Operations in all the procedures that are compiled together.
    pub(crate) callee_steps: usize,
    /// Operations in one function that will run only once.
    pub(crate) steps_once: usize,
    /// An arm of a branch that never ran is left out if it has this many operations.
    pub(crate) cold_steps: usize,
    /// Values and inlined calls that one function has set aside at a time.
    pub(crate) context: usize,
    pub(crate) variables: usize,
    pub(crate) temporaries: usize,
    /// Variables that are passed to procedures.
    pub(crate) arguments: usize,
}

impl SizeLimits {
    pub const DEFAULT: Self = Self {
        steps: 6000,
        callee_steps: 6000,
        steps_once: 600,
        cold_steps: 32,
        context: 40,
        variables: 24,
        temporaries: 16,
        arguments: 7,
    };
    /// So little that small programs meet every bound. It is for testing.
    pub const TINY: Self = Self {
        steps: 9,
        callee_steps: 1,
        steps_once: 9,
        cold_steps: 1,
        context: 2,
        variables: 2,
        temporaries: 1,
        arguments: 1,
    };

    pub(crate) fn for_once(self) -> Self {
        Self { steps: self.steps_once, ..self }
    }
}

impl Options {
    /// Compiling an operation costs about as much as interpreting it this many times.
    pub const HOT: u32 = 10_000;
}
