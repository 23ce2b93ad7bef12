//! The engines, and which programs each of them covers.
#![forbid(unsafe_code)]

use serde::{Deserialize, Serialize};
use std::borrow::Cow;
use whilst_domain::search::Exploration;
use whilst_domain::{Diagnostic, Ending, Int, Io, Name, Settings, Span, State};
use whilst_frontend::ast::{Program, StmtKind};
use whilst_jit::{Options, Passes, SizeLimits, Stats, Testing};
use whilst_reference::{denotational, natural, structural};
use whilst_vm::bytecode::{Instr, SlotKind};
use whilst_vm::{Start, Verified, am};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    Natural,
    Structural,
    Denotational,
    Am,
    Vm,
    Jit,
    #[default]
    Auto,
}

/// Whose executions an exploration follows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Semantics {
    Structural,
    Natural,
    Vm,
}

/// A program in every form that there is of it.
#[derive(Clone, Debug)]
pub struct Subject {
    pub source: Option<Program>,
    pub bytecode: Option<Verified>,
    /// AM code that was given. Without it, the source is compiled when `am` runs.
    pub am: Option<am::Code>,
}

impl Engine {
    /// The semantics come first, since the first engine that covers a program judges the rest.
    pub const ALL: [Self; 7] = [
        Self::Natural,
        Self::Structural,
        Self::Denotational,
        Self::Am,
        Self::Vm,
        Self::Jit,
        Self::Auto,
    ];

    pub fn name(self) -> &'static str {
        ["natural", "structural", "denotational", "am", "vm", "jit", "auto"][self as usize]
    }
}

impl Semantics {
    pub const ALL: [Self; 3] = [Self::Structural, Self::Natural, Self::Vm];

    pub fn engine(self) -> Engine {
        match self {
            Self::Structural => Engine::Structural,
            Self::Natural => Engine::Natural,
            Self::Vm => Engine::Vm,
        }
    }

    pub fn name(self) -> &'static str {
        self.engine().name()
    }
}

impl From<Verified> for Subject {
    fn from(module: Verified) -> Self {
        Self { source: None, bytecode: Some(module), am: None }
    }
}

impl From<am::Code> for Subject {
    fn from(code: am::Code) -> Self {
        Self { source: None, bytecode: None, am: Some(code) }
    }
}

impl Subject {
    /// Fails if a call cannot resolve under the settings' scope.
    pub fn compile(program: Program, settings: &Settings) -> Result<Self, Diagnostic> {
        let bytecode = whilst_vm::compile(&program, settings)?;
        Ok(Self { source: Some(program), bytecode: Some(bytecode), am: None })
    }

    fn has_instruction(&self, wanted: impl Fn(&Instr) -> bool) -> bool {
        self.bytecode.as_ref().is_some_and(|module| module.code.iter().any(wanted))
    }

    fn has_am_instruction(&self, wanted: impl Fn(&am::Instr) -> bool) -> bool {
        self.am.iter().flat_map(am::instructions).any(wanted)
    }

    fn find(&self, wanted: impl Fn(&StmtKind) -> bool) -> Option<Span> {
        self.source.as_ref()?.find(wanted)
    }

    /// Asks the source where there is one, so that a faulty compiler has no say.
    fn has(&self, stmt: impl Fn(&StmtKind) -> bool, instr: impl Fn(&Instr) -> bool) -> bool {
        if self.source.is_some() { self.find(stmt).is_some() } else { self.has_instruction(instr) }
    }

    pub fn has_par(&self) -> bool {
        self.has(|it| matches!(it, StmtKind::Par(..)), |it| matches!(it, Instr::Fork(..)))
    }

    /// Whether it has `or` or `par`, whose every way an exploration can try.
    pub fn has_choices(&self) -> bool {
        self.has_par()
            || self.has(|it| matches!(it, StmtKind::Or(..)), |it| matches!(it, Instr::Choose(_)))
    }

    pub fn has_havoc(&self) -> bool {
        self.has(|it| matches!(it, StmtKind::Havoc(_)), |it| *it == Instr::Havoc)
    }

    pub fn has_handlers(&self) -> bool {
        self.has(
            |it| matches!(it, StmtKind::Try { .. }),
            |it| matches!(it, Instr::Try(_) | Instr::Handle(..)),
        )
    }

    pub fn is_deterministic(&self) -> bool {
        !self.has_choices() && !self.has_havoc()
    }

    /// Refuses an input that is an array where the program has an integer, or the other way round.
    pub fn admit(&self, inputs: &State) -> Result<(), Diagnostic> {
        let is_array = |name: &Name| self.has_slot(SlotKind::GlobalArray, name);
        if let Some(name) = inputs.keys().find(|name| is_array(name)) {
            let error =
                Diagnostic::new(format!("`{name}` is an array, but its input is an integer"));
            return Err(error.help(format!("write it as `{name}=[3,1,2]`")));
        }
        let ranks = self.source.as_ref().filter(|_| !inputs.arrays.is_empty()).map(Program::ranks);
        for (name, input) in &inputs.arrays {
            let Some(&rank) = ranks.as_ref().and_then(|ranks| ranks.get(name)) else { continue };
            let depth = input.shape().len();
            if depth > rank || depth < rank && !input.is_empty() {
                let error = format!(
                    "the program gives `{name}` {rank} {}, but its input takes {depth}",
                    if rank == 1 { "index" } else { "indices" }
                );
                let example = if rank == 1 { "[3,1,2]" } else { "[[1,2],[3,4]]" };
                return Err(
                    Diagnostic::new(error).help(format!("write it like `{name}={example}`"))
                );
            }
        }
        let misfit = inputs.arrays.keys().find(|name| self.mentions(name) && !is_array(name));
        misfit.map_or(Ok(()), |name| {
            let error =
                Diagnostic::new(format!("`{name}` is an integer, but its input is an array"));
            Err(error
                .help("a name is an array if the program indexes it, measures it or gives it one"))
        })
    }

    fn has_slot(&self, kind: SlotKind, name: &Name) -> bool {
        self.bytecode.iter().any(|module| module.slots(kind).any(|(_, global)| global == name))
    }

    pub fn reads(&self) -> bool {
        self.has(|it| matches!(it, StmtKind::Read(_)), |it| *it == Instr::Read)
            || self.has_am_instruction(|it| *it == am::Instr::Read)
    }

    pub fn prints(&self) -> bool {
        self.has(
            |it| matches!(it, StmtKind::Print(_)),
            |it| matches!(it, Instr::Print | Instr::PrintLine(..)),
        ) || self.has_am_instruction(|it| *it == am::Instr::Print)
    }

    /// Whether it is an expression or a condition.
    pub fn has_value(&self) -> bool {
        self.has_instruction(|instr| instr.ends_program() && *instr != Instr::Halt)
    }

    /// Whether the compiled code has a global of this name.
    pub fn mentions(&self, name: &Name) -> bool {
        self.has_slot(SlotKind::Global, name)
            || self.has_slot(SlotKind::GlobalArray, name)
            || self.has_am_instruction(|it| it.variable() == Some(name))
    }

    /// What keeps an engine from running this, and where it stands.
    fn obstacle(&self, engine: Engine) -> Option<(String, Option<Span>)> {
        let no_rule = |construct: &str, wanted: fn(&StmtKind) -> bool| {
            Some((format!("has no rule for {construct}"), Some(self.find(wanted)?)))
        };
        let par = || no_rule("`par`", |it| matches!(it, StmtKind::Par(..)));
        let or = || no_rule("`or`", |it| matches!(it, StmtKind::Or(..)));
        match engine {
            Engine::Natural | Engine::Structural | Engine::Denotational
                if self.source.is_none() =>
            {
                Some(("needs While source".into(), None))
            }
            Engine::Vm | Engine::Jit | Engine::Auto if self.bytecode.is_none() => {
                Some(("needs While source or bytecode".into(), None))
            }
            Engine::Am if self.am.is_some() => None,
            Engine::Am => match &self.source {
                Some(program) => am::unsupported(program)
                    .map(|(construct, span)| (format!("has no code for {construct}"), Some(span))),
                None => Some(("needs While source or AM code".into(), None)),
            },
            Engine::Natural => par(),
            Engine::Denotational => par()
                .or_else(or)
                .or_else(|| no_rule("`havoc`", |it| matches!(it, StmtKind::Havoc(_)))),
            Engine::Jit => {
                whilst_jit::host().err().map(|why| (format!("cannot run here: {why}"), None))
            }
            Engine::Structural | Engine::Vm | Engine::Auto => None,
        }
    }

    pub fn engines(&self) -> Vec<Engine> {
        Engine::ALL.into_iter().filter(|&engine| self.obstacle(engine).is_none()).collect()
    }

    /// Refuses an engine that does not cover this program, and names those among `offered` that do.
    pub fn require(&self, engine: Engine, offered: &[Engine]) -> Result<(), Diagnostic> {
        let Some((obstacle, span)) = self.obstacle(engine) else { return Ok(()) };
        let others: Vec<_> = self
            .engines()
            .into_iter()
            .filter(|it| offered.contains(it))
            .map(Engine::name)
            .collect();
        let refusal =
            Diagnostic { span, ..Diagnostic::new(format!("`{}` {obstacle}", engine.name())) };
        Err(if others.is_empty() {
            refusal
        } else {
            refusal.help(format!("these cover it: {}", others.join(", ")))
        })
    }

    /// The source, which is there if `structural` covers this.
    pub fn program(&self) -> &Program {
        self.source.as_ref().expect("the engine covers this subject")
    }

    /// The bytecode, which is there if `vm` covers this.
    pub fn module(&self) -> &Verified {
        self.bytecode.as_ref().expect("the engine covers this subject")
    }

    /// The AM code, if `am` covers this.
    pub fn am_code(&self, settings: &Settings) -> Cow<'_, am::Code> {
        let compile = || am::compile(self.program(), settings).expect("`am` covers this subject");
        self.am.as_ref().map_or_else(|| Cow::Owned(compile()), Cow::Borrowed)
    }

    /// Runs on an engine that covers this. Only those that make native code have statistics.
    pub fn run(
        &self,
        engine: Engine,
        start: Start,
        io: &mut dyn Io,
        tiers: Tiers,
    ) -> (Ending, Option<Stats>) {
        let Start { inputs, settings } = start;
        let ending = match engine {
            Engine::Natural => natural::run(self.program(), inputs, settings, io),
            Engine::Structural => structural::run(self.program(), inputs, settings, io),
            Engine::Denotational => denotational::run(self.program(), inputs, settings, io),
            Engine::Am => {
                let state = self.source.as_ref().map(|program| am::starting_state(program, start));
                let inputs = state.as_ref().unwrap_or(inputs);
                let (ending, mut stack) =
                    am::run_with_stack(&self.am_code(settings), Start { inputs, settings }, io);
                Ending { value: stack.pop().filter(|_| self.has_value()), ..ending }
            }
            Engine::Vm => whilst_vm::run(self.module(), start, io),
            Engine::Jit | Engine::Auto => {
                let options = tiers.options(engine);
                let (ending, stats) = whilst_jit::run(self.module(), start, io, options);
                return (ending, Some(stats));
            }
        };
        (ending, None)
    }

    /// Explores under a semantics whose engine covers this.
    pub fn explore(&self, semantics: Semantics, start: Start, input: &[Int]) -> Exploration {
        let Start { inputs, settings } = start;
        match semantics {
            Semantics::Structural => structural::explore(self.program(), inputs, settings, input),
            Semantics::Natural => natural::explore(self.program(), inputs, settings, input),
            Semantics::Vm => whilst_vm::stepper::explore(self.module(), start, input),
        }
    }
}

/// How `jit` and `auto` compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Tiers {
    /// How often `auto` interprets a loop body or a procedure before it compiles it.
    pub hot: u32,
    pub passes: Passes,
    pub sizes: SizeLimits,
    pub testing: Testing,
}

impl Default for Tiers {
    fn default() -> Self {
        Self {
            hot: Options::HOT,
            passes: Passes::default(),
            sizes: SizeLimits::DEFAULT,
            testing: Testing::default(),
        }
    }
}

impl Tiers {
    pub fn options(self, engine: Engine) -> Options {
        Options {
            hot: (engine == Engine::Auto).then_some(self.hot),
            passes: self.passes,
            sizes: self.sizes,
            testing: self.testing,
        }
    }
}
