//! Makes programs and their inputs from a seed and an index, the same on every machine.
//!
//! Each program draws its own mix of features, so that rare combinations are dense in a few programs
//! rather than thin in all. Loops and recursions mostly count down to an end. Values come from the
//! edges of machine types, and expressions recur, because that is where compilers go wrong.

mod arrays;
mod bits;
mod expressions;
mod extensions;
mod probes;
mod statements;

pub use probes::aim;

use crate::check::Case;
use whilst_domain::{Dice, Int, Limits, Name, Scope, Settings, State};
use whilst_engines::Tiers;
use whilst_frontend::ast::{Body, Expr, Program};
use whilst_jit::{Pass, Passes, SizeLimits, Testing};

/// Enough for any loop that the generator means to end.
pub(crate) const AMPLE_FUEL: u64 = 1000;
/// Small, so that repeated squaring costs little time.
const LIMITS: Limits =
    Limits { max_bits: 4096, max_depth: 1_000_000, max_states: 1500, max_cells: 5000 };

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Constructs {
    /// What a first compiler handles: assignment, `skip`, `;`, `if` with `else`, `while`, numerals,
    /// `+ - *`, `= <=`, `not`, `and`, `true` and `false`.
    Core,
    /// The core and `repeat`.
    Repeat,
    /// Those, `throw` and `try`.
    Exceptions,
    /// All of the textbook's While: also division, input and output, blocks, procedures, `or` and `par`.
    All,
    /// The whole language.
    Extended,
}

/// A program, and what it is run with.
#[derive(Clone, Debug, PartialEq)]
pub struct Trial {
    pub program: Program,
    pub case: Case,
}

/// What one program is made of. The numbers are percentages.
#[derive(Clone, Copy, Default)]
struct Mix {
    core: bool,
    edges: usize,
    division: usize,
    /// Divisors that may be zero, and `abort`.
    faults: usize,
    repeats: usize,
    loops: usize,
    branches: usize,
    io: usize,
    blocks: usize,
    procedures: bool,
    choices: usize,
    interleavings: usize,
    /// Only in an expression program.
    assignments: usize,
    repeat_loops: usize,
    handlers: usize,
    claims: usize,
    havocs: usize,
    arrays: usize,
    /// Whether procedures may have parameters and results.
    functions: bool,
    /// Bit operations, shifts, powers, `min`, `max` and `gcd`.
    bits: usize,
    /// Conditions as values.
    truths: usize,
    jumps: usize,
    /// Of the `print`s, those with text or several items.
    text: usize,
    /// Whether arrays are passed, copied and swapped.
    references: bool,
    /// How many indices a grid takes, or 0 if there are none.
    grid_rank: usize,
}

struct Generator {
    dice: Dice,
    mix: Mix,
    /// What may be assigned freely.
    variables: Vec<Name>,
    /// The arrays and the grids that are in scope.
    arrays: Vec<Name>,
    /// The counters of the loops around this point.
    counters: Vec<Name>,
    /// What may be called here without a guard.
    procedures: Vec<Name>,
    /// Whether code here may run inside a loop or a recursion.
    repeated: bool,
    /// Whether a counter here must be a local, because a caller or another branch may use its name.
    private_counters: bool,
    /// Whether a `return` may stand here, and whether a handler is around.
    may_return: bool,
    is_tried: bool,
    /// Whether a `break` or a `continue` may stand here.
    may_jump: bool,
    earlier: Vec<Expr>,
    /// How many more statements to make, roughly.
    budget: usize,
}

impl Constructs {
    pub const ALL: [Self; 5] =
        [Self::Core, Self::Repeat, Self::Exceptions, Self::All, Self::Extended];

    pub fn name(self) -> &'static str {
        ["core", "repeat", "exceptions", "all", "extended"][self as usize]
    }
}

pub fn generate(seed: u64, index: u64, constructs: Constructs) -> Trial {
    let dice = Dice::new(Dice::new(Dice::new(seed).word() ^ index).word());
    let mut generator = Generator {
        dice,
        mix: Mix::default(),
        variables: Vec::new(),
        arrays: ["a", "a", "b", "m", "m", "l"].map(Name::from).into(),
        counters: Vec::new(),
        procedures: Vec::new(),
        repeated: false,
        private_counters: false,
        may_return: false,
        is_tried: false,
        may_jump: false,
        earlier: Vec::new(),
        budget: 0,
    };
    generator.mix = generator.draw_mix(constructs);
    if constructs == Constructs::Extended {
        generator.mix = generator.mix.widened(&mut Dice::new(!generator.dice.clone().word()));
    }
    if constructs == Constructs::Extended && generator.chance(8) {
        let program = Body::Stmt(generator.probe()).into();
        let case = generator.case(&program);
        return Trial { case: Case { inputs: generator.probe_inputs(), ..case }, program };
    }
    let program = generator.program();
    Trial { case: generator.case(&program), program }
}

impl Mix {
    /// Two programs in five get some of the constructs that real programs need. These have dice of their own,
    /// so the other programs of a seed do not depend on them.
    fn widened(mut self, dice: &mut Dice) -> Self {
        if dice.below(5) >= 2 {
            return self;
        }
        let mut pick = |options: &[usize]| options[dice.below(options.len())];
        (self.bits, self.truths) = (pick(&[0, 25, 70]), pick(&[0, 0, 20]));
        (self.jumps, self.text) = (pick(&[0, 0, 30, 60]), pick(&[0, 0, 60]));
        (self.references, self.grid_rank) =
            (pick(&[0, 0, 1]) == 1, pick(&[0, 0, 0, 0, 0, 2, 2, 3]));
        if self.jumps > 0 {
            // What a jump must undo on its way.
            (self.loops, self.blocks, self.handlers) = (70, pick(&[0, 30]), pick(&[0, 30]));
            self.repeat_loops = pick(&[0, 15, 30]);
        }
        if self.references || self.grid_rank > 0 {
            self.arrays = pick(&[40, 70]);
        }
        if self.references && pick(&[0, 1, 1, 1]) == 1 {
            (self.procedures, self.functions) = (true, true);
        }
        self.io = self.io.max(self.text / 4);
        // These constructs have faults of their own, and a run that is stuck early tests none of them.
        self.faults /= 3;
        self
    }
}

impl Generator {
    fn chance(&mut self, percent: usize) -> bool {
        self.dice.below(100) < percent
    }

    fn pick<T: Clone>(&mut self, options: &[T]) -> T {
        options[self.dice.below(options.len())].clone()
    }

    /// The position of one of `weights`, in proportion to it.
    fn weighted(&mut self, weights: &[usize]) -> usize {
        let mut rest = self.dice.below(weights.iter().sum());
        let chosen = weights
            .iter()
            .position(|&weight| rest.checked_sub(weight).map(|less| rest = less).is_none());
        chosen.expect("the draw is below the sum")
    }

    fn draw_mix(&mut self, constructs: Constructs) -> Mix {
        let core = Mix {
            core: true,
            edges: self.pick(&[0, 10, 30, 60]),
            repeats: self.pick(&[5, 15, 40]),
            loops: self.pick(&[0, 20, 35, 50]),
            branches: self.pick(&[10, 25, 45]),
            ..Mix::default()
        };
        match constructs {
            Constructs::Core => return core,
            Constructs::Repeat => return Mix { repeat_loops: 30, ..core },
            Constructs::Exceptions => return Mix { repeat_loops: 10, handlers: 30, ..core },
            Constructs::All | Constructs::Extended => {}
        }
        let all = Mix {
            core: false,
            division: self.pick(&[0, 15, 30, 50]),
            faults: self.pick(&[0, 0, 0, 15, 60]),
            io: self.pick(&[0, 0, 10, 35]),
            blocks: self.pick(&[0, 0, 15, 40]),
            procedures: self.chance(25),
            choices: if self.chance(7) { 25 } else { 0 },
            interleavings: if self.chance(7) { 15 } else { 0 },
            ..core
        };
        if constructs == Constructs::All || self.chance(30) {
            return all;
        }
        let functions = self.chance(45);
        Mix {
            repeat_loops: self.pick(&[0, 10, 25]),
            handlers: self.pick(&[0, 15, 40]),
            claims: self.pick(&[0, 0, 6]),
            // An exploration cannot try every value, so it would leave a choice undecided.
            havocs: if all.choices + all.interleavings == 0 {
                self.pick(&[0, 0, 0, 0, 10])
            } else {
                0
            },
            arrays: self.pick(&[0, 25, 50]),
            procedures: all.procedures || functions,
            functions,
            ..all
        }
    }

    fn program(&mut self) -> Program {
        let count = self.pick(&[1, 2, 2, 3, 3, 4]);
        self.variables = ["x", "y", "z", "w"][..count].iter().map(|&name| name.into()).collect();
        self.budget = self.pick(&[1, 2, 3, 3, 4, 4, 5, 6, 8, 12]);
        // Only in an expression program does each operator have small steps of its own.
        let expressions = 4 + self.mix.bits / 3 + 3 * self.mix.grid_rank;
        let body = match if self.mix.core { 0 } else { self.weighted(&[93, expressions, 3]) } {
            0 => Body::Stmt(self.whole()),
            1 => {
                self.mix.assignments = 30;
                Body::Expr(self.expr(4))
            }
            _ => Body::Cond(self.cond(3)),
        };
        body.into()
    }

    fn case(&mut self, program: &Program) -> Case {
        let mut settings =
            Settings { fuel: Some(AMPLE_FUEL), limits: LIMITS, ..Settings::default() };
        let mut tiers = Tiers { hot: self.pick(&[0, 0, 1, 1, 2, 3, 8]), ..Tiers::default() };
        if !self.mix.core {
            settings.scope = self.pick(&Scope::ALL);
            settings.strict = self.chance(15);
            settings.seed = self.dice.below(1000) as u64;
            match self.weighted(&[56, 32, 8, 2, 2]) {
                0 => {}
                // Code without fuel is optimised further. It is only run where the program ends.
                1 => settings.fuel = None,
                2 => settings.fuel = Some(self.dice.below(12) as u64),
                3 => settings.limits.max_bits = self.pick(&[8, 32, 63, 64, 127, 128, 129]),
                _ => settings.limits.max_depth = 2 + self.dice.below(8),
            }
        }
        if self.chance(30) {
            tiers.passes = Pass::ALL
                .into_iter()
                .filter(|_| self.chance(20))
                .fold(Passes::default(), Passes::without);
        }
        if self.chance(4) {
            tiers.sizes = SizeLimits::TINY;
        }
        let mut inputs = State::new();
        for name in program
            .globals()
            .into_iter()
            .filter(|name| self.variables.contains(name))
            .collect::<Vec<_>>()
        {
            if self.chance(85) {
                inputs.insert(name, self.value());
            }
        }
        let globals = program.globals();
        for (name, rank) in program.ranks().into_iter().filter(|(name, _)| globals.contains(name)) {
            inputs.put(name, self.array_input(rank).into());
        }
        if self.mix.arrays > 0 && self.chance(4) {
            settings.limits.max_cells = 4 + self.dice.below(12);
        }
        let wanted = if self.mix.io == 0 { 0 } else { self.pick(&[1, 8, 40, 40]) };
        let input: Vec<Int> = (0..wanted).map(|_| self.value()).collect();
        tiers.testing = Testing { audits: self.chance(50), swaps_divider: self.chance(40) };
        Case { inputs, input, settings, tiers, seeds: 1 }
    }
}
