use super::Integer;
use whilst_domain::{Array, Int, Settings, State};

/// A way to run a program. All that cover a program give it the same meaning.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Starts in the bytecode interpreter, and compiles what gets hot to native code.
    #[default]
    Auto,
    /// Compiles to native code before it runs.
    Jit,
    /// The bytecode interpreter.
    Vm,
    /// The natural semantics. It has no rule for `par`.
    Natural,
    /// The structural operational semantics.
    Structural,
    /// The denotational semantics. It has no rule for `or`, `par` or `havoc`.
    Denotational,
    /// The textbook's abstract machine. It covers statements without `or`, `par`, `havoc`, `raise`,
    /// blocks, procedures and arrays.
    Am,
}

/// What a called body sees.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Scope {
    /// The variables and procedures of its declaration.
    #[default]
    Static,
    /// The caller's variables, and the procedures of its declaration.
    Mixed,
    /// The caller's variables and procedures.
    Dynamic,
}

/// What a run starts from, and what bounds it.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(super) inputs: State,
    pub(super) input: Vec<Int>,
    pub(super) settings: Settings,
}

impl Options {
    /// No inputs, static scope, and no bound on fuel.
    pub fn new() -> Self {
        Self::default()
    }

    /// Starts a global at a value.
    pub fn input(mut self, name: &str, value: impl Into<Integer>) -> Self {
        self.inputs.arrays.remove(name);
        self.inputs.insert(name.into(), value.into().0);
        self
    }

    /// Starts a global array with these elements.
    pub fn array<Item: Into<Integer>>(
        mut self,
        name: &str,
        elements: impl IntoIterator<Item = Item>,
    ) -> Self {
        let array: Array = elements.into_iter().map(|element| element.into().0).collect();
        self.inputs.remove(name);
        self.inputs.put(name.into(), array.into());
        self
    }

    /// The integers that `read` takes, in order.
    pub fn reading<Item: Into<Integer>>(mut self, values: impl IntoIterator<Item = Item>) -> Self {
        self.input = values.into_iter().map(|value| value.into().0).collect();
        self
    }

    /// Bounds the loop rounds and calls, together.
    pub fn fuel(mut self, fuel: u64) -> Self {
        self.settings.fuel = Some(fuel);
        self
    }

    /// Decides the choices of `or`, the values of `havoc` and the schedule of `par`.
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = seed;
        self
    }

    /// Chooses what a called body sees.
    pub fn scope(mut self, scope: Scope) -> Self {
        self.settings.scope = match scope {
            Scope::Static => whilst_domain::Scope::Static,
            Scope::Mixed => whilst_domain::Scope::Mixed,
            Scope::Dynamic => whilst_domain::Scope::Dynamic,
        };
        self
    }

    /// Whether reading an unset global is stuck, rather than 0.
    pub fn strict(mut self, strict: bool) -> Self {
        self.settings.strict = strict;
        self
    }

    /// Bounds the bits in one integer. The default is 2^26.
    pub fn max_bits(mut self, bits: u64) -> Self {
        self.settings.limits.max_bits = bits;
        self
    }

    /// Bounds the calls in progress, and the `par` branches alive. The default is 1,000,000.
    pub fn max_depth(mut self, depth: usize) -> Self {
        self.settings.limits.max_depth = depth;
        self
    }

    /// Bounds the elements in all the arrays that are alive. The default is 2^27.
    pub fn max_cells(mut self, cells: usize) -> Self {
        self.settings.limits.max_cells = cells;
        self
    }
}

impl Engine {
    pub(super) fn inner(self) -> whilst_engines::Engine {
        use whilst_engines::Engine as Inner;
        match self {
            Self::Auto => Inner::Auto,
            Self::Jit => Inner::Jit,
            Self::Vm => Inner::Vm,
            Self::Natural => Inner::Natural,
            Self::Structural => Inner::Structural,
            Self::Denotational => Inner::Denotational,
            Self::Am => Inner::Am,
        }
    }
}
