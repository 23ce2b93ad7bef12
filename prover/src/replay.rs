//! What code does on given inputs, by the reference semantics or the machine that it is for.

use crate::annotate::{conjunction, source_name};
use crate::graph::Exit;
use crate::infer::{Effort, Evidence, Samples, infer};
use crate::inputs::{Inputs, Space};
use crate::solver::Solver;
use crate::system::System;
use std::collections::BTreeSet;
use whilst_domain::{Name, Outcome, Recorder, Run, Settings};
use whilst_frontend::ast::{Program, StmtKind};
use whilst_reference::structural;
use whilst_vm::bytecode::Instr;
use whilst_vm::{Start, Verified, am, stepper};

/// Tests keep integers small, so that each is quick.
const MOST_BITS: u64 = 20_000;
const MOST_STATES: usize = 20_000;

#[derive(Clone, Copy)]
pub enum Code<'a> {
    Source(&'a Program),
    Am(&'a am::Code),
    Bytecode(&'a Verified),
}

/// Everything that is known of the runs from one start.
#[derive(Clone, Debug, Default)]
pub struct Behaviour {
    /// Each is final or stuck.
    pub runs: Vec<Run>,
    /// Whether there are no others.
    pub is_complete: bool,
    /// If some run never ends, the proof of that in words.
    pub endless: Option<String>,
}

impl Code<'_> {
    pub fn globals(self) -> BTreeSet<Name> {
        match self {
            Self::Source(program) => program.globals(),
            Self::Am(code) => {
                am::instructions(code).filter_map(am::Instr::variable).cloned().collect()
            }
            Self::Bytecode(module) => module.globals().map(|(_, name)| name.clone()).collect(),
        }
    }

    pub fn is_deterministic(self) -> bool {
        match self {
            Self::Source(program) => {
                program.find(|kind| matches!(kind, StmtKind::Or(..) | StmtKind::Par(..))).is_none()
            }
            Self::Am(_) => true,
            Self::Bytecode(module) => {
                !module.code.iter().any(|instr| matches!(instr, Instr::Choose(_) | Instr::Fork(..)))
            }
        }
    }

    fn bounded(settings: &Settings, fuel: Option<u64>, seed: u64, states: usize) -> Settings {
        let mut settings = Settings { fuel, seed, ..*settings };
        settings.limits.max_bits = settings.limits.max_bits.min(MOST_BITS);
        settings.limits.max_states = settings.limits.max_states.min(states);
        settings
    }

    /// One seeded run.
    pub(crate) fn run(self, inputs: &Inputs, settings: &Settings, fuel: u64) -> Run {
        let start = Start {
            inputs: &inputs.state,
            settings: &Self::bounded(settings, Some(fuel), inputs.seed, 0),
        };
        Recorder::record(&inputs.input, |io| match self {
            Self::Source(program) => structural::run(program, start.inputs, start.settings, io),
            Self::Am(code) => am::run(code, start, io),
            Self::Bytecode(module) => stepper::run(module, start, io),
        })
    }

    /// `fuel` bounds a deterministic run, or the configurations that are searched.
    pub(crate) fn behaviour(self, inputs: &Inputs, settings: &Settings, fuel: u64) -> Behaviour {
        let is_deterministic = self.is_deterministic();
        if let Some(run) = is_deterministic.then(|| self.run(inputs, settings, fuel))
            && matches!(run.ending.outcome, Outcome::Final | Outcome::Stuck(_))
        {
            return Behaviour { runs: vec![run], is_complete: true, endless: None };
        }
        let states = if is_deterministic { 40 } else { (fuel as usize).min(MOST_STATES) };
        let start =
            Start { inputs: &inputs.state, settings: &Self::bounded(settings, None, 0, states) };
        let exploration = match self {
            Self::Source(program) => {
                structural::explore(program, start.inputs, start.settings, &inputs.input)
            }
            Self::Bytecode(module) => stepper::explore(module, start, &inputs.input),
            Self::Am(_) => return Behaviour::default(),
        };
        Behaviour {
            runs: exploration.outcomes.into_iter().map(|found| found.run).collect(),
            is_complete: exploration.complete,
            endless: exploration.cycle.map(|_| {
                let choices = if is_deterministic { "" } else { "by some choices, fair or not, " };
                format!("{choices}it comes back to a configuration that it has been in")
            }),
        }
    }
}

/// Proves that no run from these inputs ever ends, by an invariant that excludes every exit. Gives it
/// in words.
pub fn never_ends(
    system: &System,
    space: &Space,
    inputs: &Inputs,
    solver: &mut Solver,
) -> Option<String> {
    let system = &system.clone().assuming(space.fixing(inputs));
    let (samples, exits) =
        (&Samples::new(system, space, std::slice::from_ref(inputs)), system.exits(|_: Exit| true));
    let evidence = Evidence { samples, hints: &[], suggestions: &[], effort: Effort::Bounds };
    let invariants = infer(system, evidence, solver)
        .filter(|it| exits.iter().all(|&exit| it.rule_out(system, exit, solver)))?;
    let invariants = solver.within(0.05, |solver| invariants.pruned(system, &exits, solver));
    let shown = conjunction(invariants.0.iter().flatten(), &source_name);
    Some(shown.map_or("no exit can be reached".into(), |facts| {
        format!("`{facts}` holds whenever a loop body or a call begins, so no exit can be reached")
    }))
}
