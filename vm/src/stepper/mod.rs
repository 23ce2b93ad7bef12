//! The bytecode machine, run as it is specified: instruction by instruction, on exact integers,
//! with one thread for each branch of a `par`.
//!
//! A *step* is what one thread does between two `yield`s. A step that gets stuck before it has had
//! any effect is undone, and its thread waits.

mod arrays;
mod codec;
mod execute;
mod explore;
mod schedule;
mod threads;
mod trace;
mod unwind;

pub use explore::explore;
pub(crate) use schedule::run_fork;
pub use trace::{Executed, Tracer};

use crate::bytecode::InstrSet;
use crate::store::Store;
use crate::{Start, Verified};
use execute::Event;
use schedule::Scheduler;
use threads::Threads;
use whilst_domain::{Dice, Ending, Havoc, Io, Limits, Span};

/// What all threads share.
pub(crate) struct World<'a> {
    pub module: &'a Verified,
    pub limits: Limits,
    /// The slots, as far as no thread has bound them for itself.
    pub store: &'a mut Store,
    pub fuel: Option<&'a mut u64>,
    pub havoc: &'a mut Havoc,
    pub io: &'a mut dyn Io,
}

/// A whole configuration.
struct Machine<'a> {
    module: &'a Verified,
    start: Start<'a>,
    store: Store,
    fuel: Option<u64>,
    havoc: Havoc,
    threads: Threads,
}

/// One seeded execution, with the same choices and schedule as the other engines for bytecode.
pub fn run(module: &Verified, start: Start, io: &mut dyn Io) -> Ending {
    run_covering(module, start, io, &mut InstrSet::default())
}

/// [`run`], adding the instructions that it executes to `coverage`.
pub fn run_covering(
    module: &Verified,
    start: Start,
    io: &mut dyn Io,
    coverage: &mut InstrSet,
) -> Ending {
    let mut machine = match Machine::new(module, start) {
        Ok(machine) => machine,
        Err(ending) => return ending,
    };
    let (mut scheduler, mut dice) = (Scheduler::new(), Dice::new(start.settings.seed));
    loop {
        let (threads, mut world) = machine.parts(io);
        let (event, place) = scheduler.advance(threads, &mut world, &mut dice);
        if let Some(ending) = machine.ending(event, place) {
            *coverage = coverage.union(machine.threads.executed);
            return ending;
        }
    }
}

impl<'a> Machine<'a> {
    fn new(module: &'a Verified, start: Start<'a>) -> Result<Self, Ending> {
        start.check_inputs()?;
        let slots = module.variables.len() as u32;
        let (store, havoc) =
            (Store::new(module, &start, slots..slots, &[], &[]), Havoc::new(start.settings.seed));
        Ok(Self {
            module,
            start,
            store,
            havoc,
            fuel: start.settings.fuel,
            threads: Threads::new(0),
        })
    }

    fn parts<'b>(&'b mut self, io: &'b mut dyn Io) -> (&'b mut Threads, World<'b>) {
        let (module, limits) = (self.module, self.start.settings.limits);
        (
            &mut self.threads,
            World {
                module,
                limits,
                store: &mut self.store,
                fuel: self.fuel.as_mut(),
                havoc: &mut self.havoc,
                io,
            },
        )
    }

    /// The ending that an event makes, given that no other thread can move if this one waits.
    fn ending(&self, event: Event, place: Option<Span>) -> Option<Ending> {
        let state = || self.store.state(self.module, self.start.inputs);
        match event {
            Event::Continues | Event::Forked(_) | Event::Joined(_) => None,
            Event::Halted(value) => Some(Ending::finished(state(), value)),
            Event::Waits(reason) => Some(Ending::stopped(reason.into(), place, state)),
            Event::Stopped(outcome) => Some(Ending::stopped(outcome, place, state)),
        }
    }
}
