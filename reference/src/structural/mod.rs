//! Structural (small-step) semantics: a judgement relates a configuration to the next one.
//!
//! It covers the whole language. A step costs the same at any depth of nesting or recursion; its
//! rules and the term that it leaves are worked out only for a [`Stepper`].

mod axioms;
mod codec;
mod context;
mod explore;
mod expressions;
mod graph;
mod identity;
mod jumps;
mod position;
mod remainder;
mod rule;
mod scheduler;
mod statements;
mod stepper;
mod traversal;

pub use explore::explore;
pub use graph::{Graph, Vertex, graph};
pub use position::Position;
pub use remainder::Remainder;
pub use rule::{Coverage, Rule};
pub use stepper::{Step, Stepper};

use rule::Listener;
use stepper::Machine;
use whilst_domain::{Ending, Io, Settings, State};
use whilst_frontend::ast::Program;

/// Runs `program`, taking choices and a fair schedule from the seed.
pub fn run(program: &Program, inputs: &State, settings: &Settings, io: &mut dyn Io) -> Ending {
    run_listening(program, inputs, settings, io, &mut ())
}

/// [`run`], adding the rules that it applies to `coverage`.
pub fn run_covering(
    program: &Program,
    inputs: &State,
    settings: &Settings,
    io: &mut dyn Io,
    coverage: &mut Coverage,
) -> Ending {
    run_listening(program, inputs, settings, io, coverage)
}

fn run_listening(
    program: &Program,
    inputs: &State,
    settings: &Settings,
    io: &mut dyn Io,
    listener: &mut impl Listener,
) -> Ending {
    let mut machine = match Machine::new(program, inputs, settings) {
        Ok(machine) => machine,
        Err(ending) => return ending,
    };
    loop {
        if let Err(ending) = machine.advance(io, listener) {
            return ending;
        }
    }
}
