//! A run that can be watched an instruction at a time, and steered.

use super::Machine;
use super::execute::{Event, is_silent};
use super::schedule::Scheduler;
use super::threads::{Location, ThreadId, Threads};
use crate::bytecode::{Instr, Module, Slot, SlotKind, Variable};
use crate::store::Store;
use crate::{Start, Verified};
use std::collections::VecDeque;
use whilst_domain::{Dice, Ending, Int, Io, Name, State, Stored};

/// The latest instruction to have run, and what its thread then had.
#[derive(Clone, Debug, Default)]
pub struct Executed {
    pub at: usize,
    /// Where that thread goes on, unless it has ended.
    pub next: Option<usize>,
    /// Top last.
    pub stack: Vec<Int>,
    pub globals: State,
    /// The globals that the instruction changed. Only a swap changes two.
    pub changed: Vec<Name>,
    /// By the names of their slots.
    pub locals: State,
}

pub struct Tracer<'a> {
    machine: Machine<'a>,
    /// Forgotten whenever the caller picks a thread itself.
    scheduler: Option<Scheduler>,
    dice: Dice,
    now: Executed,
    /// That of the latest step that ran an instruction.
    thread: ThreadId,
    unreported: VecDeque<Entry>,
    ending: Option<Ending>,
}

/// The instructions of the step under way.
#[derive(Clone, Debug)]
pub struct Log {
    pub entries: Vec<Entry>,
    previous_thread: ThreadId,
}

/// What one instruction changed. A step may have thousands, so none holds a whole configuration.
#[derive(Clone, Debug)]
pub struct Entry {
    thread: ThreadId,
    at: usize,
    next: Option<usize>,
    /// How much of the stack is as it was, and what lies above that.
    stack: (usize, Vec<Int>),
    /// All that its thread sees, if another ran before it or it has left some blocks at once.
    locals: Option<Vec<(Slot, Stored)>>,
    slots: Vec<(Slot, Holds)>,
}

#[derive(Clone, Debug)]
enum Holds {
    Bound(Stored),
    Shared(Option<Stored>),
}

impl Threads {
    /// Notes the instruction at `at`, which a thread has just run, if a trace is being kept.
    pub(super) fn log(
        &mut self,
        module: &Module,
        store: &Store,
        id: ThreadId,
        at: usize,
        is_caught: bool,
    ) {
        let Some(mut log) = self.trace.take() else { return };
        let (instr, before) = (module.code[at], log.entries.last().map(|entry| entry.thread));
        let written = match instr {
            Instr::Store(slot)
            | Instr::Leave(slot)
            | Instr::StoreCell(slot)
            | Instr::StoreGrid(slot, _) => vec![slot],
            Instr::Swap(one, other) => vec![one, other],
            _ => Vec::from_iter(instr.opened().or(instr.new_array().map(|(slot, _)| slot))),
        };
        let mut slots = Vec::new();
        for slot in written {
            // An array may have changed under each of its names.
            let place = self.locate(id, slot);
            let aliases = Vec::from_iter(
                self.visible(id)
                    .filter(|&name| module.is_array(slot) && self.locate(id, name) == place),
            );
            let shared = if let Location::Shared(shared) = place { shared } else { slot };
            slots.push((shared, self.holds(module, store, id, slot)));
            slots.extend(
                aliases
                    .into_iter()
                    .map(|name| (name, Holds::Bound(self.value(module, store, id, name)))),
            );
        }
        let stack = &self[id].stack;
        // No instruction pushes more than one value.
        let kept = if before == Some(id) { stack.len().saturating_sub(1) } else { 0 };
        let ends = instr.ends_program() || instr == Instr::Join;
        let unwinds = is_caught || instr == Instr::ReturnValue;
        let stack = (kept, stack[kept..].to_vec());
        let locals = (unwinds || before.unwrap_or(log.previous_thread) != id).then(|| {
            let visible = Vec::from_iter(self.visible(id));
            visible.into_iter().map(|slot| (slot, self.value(module, store, id, slot))).collect()
        });
        log.entries.push(Entry {
            thread: id,
            at,
            next: (!ends).then_some(self[id].pc as usize),
            stack,
            locals,
            slots,
        });
        self.trace = Some(log);
    }

    fn holds(&mut self, module: &Module, store: &Store, id: ThreadId, slot: Slot) -> Holds {
        match self.bound(id, slot) {
            Ok(value) => Holds::Bound(value.clone()),
            Err(shared) if module.is_array(shared) => {
                Holds::Shared(Some(Stored::Array(store.array(shared.0).clone())))
            }
            Err(shared) => Holds::Shared(store.get(shared.0).map(Into::into)),
        }
    }

    /// What a thread sees in a slot that it has a binding for.
    fn value(&mut self, module: &Module, store: &Store, id: ThreadId, slot: Slot) -> Stored {
        match self.holds(module, store, id, slot) {
            Holds::Bound(value) | Holds::Shared(Some(value)) => value,
            Holds::Shared(None) => unreachable!("only an array is bound to the store"),
        }
    }
}

impl Executed {
    fn advance(&mut self, module: &Module, entry: Entry) {
        let Entry { at, next, stack: (kept, pushed), locals, slots, .. } = entry;
        (self.at, self.next, self.changed) = (at, next, Vec::new());
        self.stack.truncate(kept);
        self.stack.extend(pushed);
        let variable = |slot: Slot| &module.variables[slot.index()];
        if let Some(locals) = locals {
            let shown =
                locals.into_iter().filter(|(slot, _)| variable(*slot).kind != SlotKind::Binding);
            self.locals = shown.map(|(slot, value)| (variable(slot).name.clone(), value)).collect();
        }
        slots.into_iter().for_each(|(slot, holds)| self.update(variable(slot), holds));
    }

    fn update(&mut self, Variable { name, kind }: &Variable, holds: Holds) {
        match (*kind, holds) {
            (SlotKind::Binding, _) => {}
            (_, Holds::Bound(value)) => self.locals.put(name.clone(), value),
            (kind, Holds::Shared(value)) => {
                self.locals.remove(name);
                self.locals.arrays.remove(name);
                if let Some(value) =
                    value.filter(|_| matches!(kind, SlotKind::Global | SlotKind::GlobalArray))
                    && self.globals.stored(name).as_ref() != Some(&value)
                {
                    self.globals.put(name.clone(), value);
                    self.changed.push(name.clone());
                }
            }
        }
    }
}

impl<'a> Tracer<'a> {
    pub fn new(module: &'a Verified, start: Start<'a>) -> Result<Self, Ending> {
        let machine = Machine::new(module, start)?;
        let globals = machine.store.state(module, start.inputs);
        Ok(Self {
            machine,
            scheduler: None,
            dice: Dice::new(start.settings.seed),
            now: Executed { next: Some(0), globals, ..Executed::default() },
            thread: Threads::ROOT,
            unreported: VecDeque::new(),
            ending: None,
        })
    }

    /// The configuration after the instructions that have been reported.
    pub fn now(&self) -> &Executed {
        &self.now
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
    /// [`Self::report`] then gives its instructions.
    pub fn step(&mut self, choice: Option<(ThreadId, bool)>, io: &mut dyn Io) -> Option<Ending> {
        let (threads, mut world) = self.machine.parts(io);
        threads.trace = Some(Log { entries: Vec::new(), previous_thread: self.thread });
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
        let entries = threads.trace.take().map_or_else(Vec::new, |log| log.entries);
        self.thread = entries.last().map_or(self.thread, |entry| entry.thread);
        self.unreported.extend(entries);
        self.machine.ending(event, place)
    }

    /// Moves on by one instruction of the steps that have been made, if there is one.
    pub fn report(&mut self) -> Option<&Executed> {
        self.now.advance(self.machine.module, self.unreported.pop_front()?);
        Some(&self.now)
    }

    /// Moves on by one instruction of the seeded run.
    pub fn instruction(&mut self, io: &mut dyn Io) -> Result<&Executed, Ending> {
        while self.report().is_none() {
            self.ending.clone().map_or(Ok(()), Err)?;
            self.ending = self.step(None, io);
        }
        Ok(&self.now)
    }
}
