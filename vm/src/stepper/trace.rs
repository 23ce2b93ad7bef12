//! A run that can be watched an instruction at a time, and steered.

use super::Machine;
use super::execute::{Event, is_silent};
use super::schedule::Scheduler;
use super::threads::{ThreadId, Threads};
use crate::bytecode::{Instr, Module, SlotKind};
use crate::store::Store;
use crate::{Start, Verified};
use std::collections::VecDeque;
use whilst_domain::{Dice, Ending, Int, Io, State};

/// An instruction that has run, and what its thread then had.
#[derive(Clone, Debug, Default)]
pub struct Executed {
    pub at: usize,
    /// Where that thread goes on, unless it has ended.
    pub next: Option<usize>,
    /// Top last.
    pub stack: Vec<Int>,
    pub globals: State,
    /// By the names of their slots.
    pub locals: State,
}

pub struct Tracer<'a> {
    machine: Machine<'a>,
    /// Forgotten whenever the caller picks a thread itself.
    scheduler: Option<Scheduler>,
    dice: Dice,
    unreported: VecDeque<Executed>,
    ending: Option<Ending>,
}

impl Threads {
    /// Notes the instruction at `at`, which a thread has just run, if a trace is being kept.
    pub(super) fn log(&mut self, module: &Module, store: &Store, id: ThreadId, at: usize) {
        if self.trace.is_none() {
            return;
        }
        let visible = self
            .visible(id)
            .into_iter()
            .filter(|(slot, _)| module.variables[slot.index()].kind != SlotKind::Binding);
        let locals = visible
            .map(|(slot, value)| (module.variables[slot.index()].name.clone(), value))
            .collect();
        let ends = module.code[at].ends_program() || module.code[at] == Instr::Join;
        let (next, stack) = ((!ends).then_some(self[id].pc as usize), self[id].stack.clone());
        let executed =
            Executed { at, next, stack, globals: store.state(module, &State::new()), locals };
        self.trace.iter_mut().for_each(|trace| trace.push(executed.clone()));
    }
}

impl<'a> Tracer<'a> {
    pub fn new(module: &'a Verified, start: Start<'a>) -> Result<Self, Ending> {
        let (machine, dice) = (Machine::new(module, start)?, Dice::new(start.settings.seed));
        Ok(Self { machine, scheduler: None, dice, unreported: VecDeque::new(), ending: None })
    }

    pub fn globals(&self) -> State {
        self.machine.store.state(self.machine.module, self.machine.start.inputs)
    }

    /// The configuration before any instruction.
    pub fn first(&self) -> Executed {
        Executed { next: Some(0), globals: self.globals(), ..Executed::default() }
    }

    /// Each thread that can move, and the first instruction of its step that is more than a formality.
    pub fn upcoming(&self) -> Vec<(ThreadId, usize)> {
        let code = &self.machine.module.code;
        let onward = |&at: &usize| match code[at] {
            Instr::Jump(target) => Some(target.index()),
            Instr::Fork(..) => None,
            instr => (is_silent(instr) && instr.falls_through()).then_some(at + 1),
        };
        let first =
            |id| std::iter::successors(Some(self.machine.threads[id].pc as usize), onward).last();
        self.machine
            .threads
            .leaf_ids()
            .into_iter()
            .filter_map(|id| Some((id, first(id)?)))
            .collect()
    }

    /// One step: of this thread, taking this side if it opens with a choice; or else the seed's.
    pub fn step(
        &mut self,
        choice: Option<(ThreadId, bool)>,
        io: &mut dyn Io,
    ) -> (Vec<Executed>, Option<Ending>) {
        let (threads, mut world) = self.machine.parts(io);
        threads.trace = Some(Vec::new());
        let (event, place) = match choice {
            Some((id, left)) => {
                self.scheduler = None;
                let (event, place) = threads.step(&mut world, id, left);
                // Whether all are stuck is for the scheduler to find.
                (if matches!(event, Event::Waits(_)) { Event::Continues } else { event }, place)
            }
            None => {
                let scheduler =
                    self.scheduler.get_or_insert_with(|| Scheduler::among(threads.leaf_ids()));
                scheduler.advance(threads, &mut world, &mut self.dice)
            }
        };
        let mut executed = threads.trace.take().unwrap_or_default();
        for (name, value) in self.machine.start.inputs {
            executed
                .iter_mut()
                .for_each(|it| _ = it.globals.entry(name.clone()).or_insert_with(|| value.clone()));
        }
        (executed, self.machine.ending(event, place))
    }

    /// The next instruction of the seeded run.
    pub fn instruction(&mut self, io: &mut dyn Io) -> Result<Executed, Ending> {
        loop {
            if let Some(executed) = self.unreported.pop_front() {
                return Ok(executed);
            }
            self.ending.clone().map_or(Ok(()), Err)?;
            let (executed, ending) = self.step(None, io);
            (self.unreported, self.ending) = (executed.into(), ending);
        }
    }
}
