//! What code does on given inputs, by the reference semantics or the machine that it is for.

use crate::inputs::Inputs;
use whilst_domain::{Outcome, Recorder, Run, Settings, Value};
use whilst_kernel::graph::{Code, Form, Graph};
use whilst_kernel::{ClaimId, Theorem};
use whilst_reference::structural;
use whilst_vm::{Start, am, stepper};

/// Tests keep integers small, so that each is quick.
const MOST_BITS: u64 = 20_000;
const MOST_CELLS: usize = 1 << 20;
const MOST_STATES: usize = 20_000;
/// About how many steps of AM one step of the source takes.
const AM_STEPS_EACH: usize = 16;

/// Everything that is known of the runs from one start.
#[derive(Clone, Debug, Default)]
pub struct Behaviour {
    /// Each is final or stuck.
    pub runs: Vec<Run>,
    /// Whether there are no others.
    pub is_complete: bool,
    /// If some run never ends, the kernel's word for that, and the proof in words.
    pub endless: Option<(Theorem, String)>,
    /// What AM code leaves on the stack, top first.
    pub stack: Vec<Value>,
}

fn bounded(settings: &Settings, fuel: Option<u64>, seed: u64, states: usize) -> Settings {
    let mut settings = Settings { fuel, seed, ..*settings };
    settings.limits.max_bits = settings.limits.max_bits.min(MOST_BITS);
    settings.limits.max_cells = settings.limits.max_cells.min(MOST_CELLS);
    settings.limits.max_states = settings.limits.max_states.min(states);
    settings
}

pub fn claim<'a>(
    code: Code<'a>,
    inputs: &'a Inputs,
    settings: &'a Settings,
) -> whilst_kernel::Run<'a> {
    let (id, state, input) = (ClaimId::default(), &inputs.state, &inputs.input);
    whilst_kernel::Run { id, code, settings, state, input }
}

/// One seeded run.
pub fn run(code: Code, inputs: &Inputs, settings: &Settings, fuel: u64) -> Run {
    run_with_stack(code, inputs, settings, fuel).0
}

fn run_with_stack(
    code: Code,
    inputs: &Inputs,
    settings: &Settings,
    fuel: u64,
) -> (Run, Vec<Value>) {
    let mut stack = Vec::new();
    let settings = &bounded(settings, Some(fuel), inputs.seed, 0);
    let start = Start { inputs: &inputs.state, settings };
    let mut recorder = Recorder::new(&inputs.input);
    recorder.havocs = inputs.havocs.iter();
    let io = &mut recorder;
    let ending = match code {
        Code::Source(program) => structural::run(program, start.inputs, settings, io),
        Code::Am(code) => {
            let ending;
            (ending, stack) = am::run_with_stack(code, start, io);
            ending
        }
        Code::Bytecode(module) => stepper::run(module, start, io),
    };
    (recorder.finish(ending), stack)
}

/// `fuel` bounds a deterministic run, or the configurations that are searched.
pub fn behaviour(code: Code, inputs: &Inputs, settings: &Settings, fuel: u64) -> Behaviour {
    let states = if code.is_deterministic() { 40 } else { (fuel as usize).min(MOST_STATES) };
    behaviour_within(code, inputs, settings, fuel, states)
}

/// A run that is out of fuel is searched for a cycle among so many configurations.
pub fn behaviour_within(
    code: Code,
    inputs: &Inputs,
    settings: &Settings,
    fuel: u64,
    states: usize,
) -> Behaviour {
    let is_deterministic = code.is_deterministic();
    if let Some((run, stack)) =
        is_deterministic.then(|| run_with_stack(code, inputs, settings, fuel))
        && matches!(run.ending.outcome, Outcome::Final | Outcome::Stuck(_))
    {
        return Behaviour { runs: vec![run], is_complete: true, endless: None, stack };
    }
    let choices = if is_deterministic { "" } else { "by some choices, fair or not, " };
    let how = format!("{choices}it comes back to a configuration that it has been in");
    let bounds = bounded(settings, None, 0, states);
    let claim = claim(code, inputs, &bounds);
    let Some((found, endless)) = claim.explore() else {
        let endless = claim.repeats(AM_STEPS_EACH * states).map(|theorem| (theorem, how));
        return Behaviour { is_complete: endless.is_some(), endless, ..Behaviour::default() };
    };
    // An exploration tries only a few values for `havoc`.
    let steered = (!inputs.havocs.is_empty()).then(|| run(code, inputs, settings, fuel));
    let steered =
        steered.filter(|it| matches!(it.ending.outcome, Outcome::Final | Outcome::Stuck(_)));
    Behaviour {
        runs: steered
            .into_iter()
            .chain(found.outcomes.into_iter().map(|found| found.run))
            .collect(),
        is_complete: found.complete,
        endless: endless.map(|theorem| (theorem, how)),
        stack: Vec::new(),
    }
}

/// Without calls if that can be done.
pub fn simplest(graph: &Graph) -> (Form, Graph) {
    match graph.clone().in_form(Form::Inlined) {
        Ok(inlined) => (Form::Inlined, inlined),
        Err(_) => (Form::WithCalls, graph.clone()),
    }
}
