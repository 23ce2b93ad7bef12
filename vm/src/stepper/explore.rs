//! Every execution of a module: the search takes the scheduler's place.

use super::execute::Event;
use super::threads::{ThreadId, Threads};
use super::{Machine, World};
use crate::bytecode::Slot;
use crate::{Start, Verified};
use std::ops::ControlFlow;
use whilst_domain::search::{
    self, Emit, Exploration, Move, Next, Reader, Tape, put_int, put_u64, put_usize,
};
use whilst_domain::{Int, Run, Span};

/// Every way in which `module` can end when `read` takes from `input`, and whether it can go on
/// for ever.
pub fn explore(module: &Verified, start: Start, input: &[Int]) -> Exploration {
    let machine = match Machine::new(module, start) {
        Ok(machine) => machine,
        Err(ending) => return Exploration::single(Run { ending, output: Vec::new() }, Vec::new()),
    };
    let mut explorer = Explorer {
        machine,
        tape: Tape::new(input),
        leaves: Vec::new(),
        spans: Vec::new(),
        bytes: Vec::new(),
        unsaved: Vec::new(),
        unloaded: Vec::new(),
    };
    explorer.save();
    let first = explorer.bytes.clone();
    search::search(&mut explorer, &first, start.settings.limits.max_states)
}

struct Explorer<'a> {
    machine: Machine<'a>,
    tape: Tape<'a>,
    /// The threads that can move in the configuration that was loaded, left to right.
    leaves: Vec<ThreadId>,
    /// The steps of the move that is being made, and where it leads.
    spans: Vec<Span>,
    bytes: Vec<u8>,
    /// Work lists for walking the tree of threads, kept for their buffers.
    unsaved: Vec<ThreadId>,
    unloaded: Vec<(ThreadId, usize)>,
}

impl search::Machine for Explorer<'_> {
    fn expand(&mut self, bytes: &[u8], emit: &mut Emit) -> ControlFlow<()> {
        let stretch = self.load(bytes);
        let (mut moved, mut is_loaded, mut waiting) = (false, true, None);
        for index in 0..self.leaves.len() {
            for left in [true, false] {
                if !is_loaded {
                    self.load(bytes);
                }
                let id = self.leaves[index];
                let has_choice = self.machine.threads.is_choosing(self.machine.module, id);
                match self.step(id, left) {
                    (event @ Event::Waits(_), place) => {
                        waiting.get_or_insert((event, place));
                        is_loaded = true;
                    }
                    first => {
                        (moved, is_loaded) = (true, false);
                        let last = self.run_on(id, first, stretch);
                        self.emit(last, emit)?;
                    }
                }
                if !has_choice {
                    break;
                }
            }
        }
        waiting.filter(|_| !moved).map_or(ControlFlow::Continue(()), |stuck| self.emit(stuck, emit))
    }
}

impl Explorer<'_> {
    fn step(&mut self, id: ThreadId, left: bool) -> (Event, Option<Span>) {
        let (threads, mut world): (_, World) = self.machine.parts(&mut self.tape);
        let (event, source) = threads.step(&mut world, id, left);
        if !matches!(event, Event::Waits(_)) {
            self.spans.extend(source);
        }
        (event, source)
    }

    /// Goes on while there is just one thing to do.
    fn run_on(
        &mut self,
        mut id: ThreadId,
        mut last: (Event, Option<Span>),
        stretch: usize,
    ) -> (Event, Option<Span>) {
        for _ in 1..stretch {
            id = match last.0 {
                Event::Continues => id,
                Event::Joined(Some(parent)) => parent,
                _ => break,
            };
            let threads = &self.machine.threads;
            if threads.leaves > 1 || threads.is_choosing(self.machine.module, id) {
                break;
            }
            last = self.step(id, true);
        }
        last
    }

    fn emit(&mut self, (event, place): (Event, Option<Span>), emit: &mut Emit) -> ControlFlow<()> {
        let next = match self.machine.ending(event, place) {
            Some(ending) => Next::End(ending),
            None => {
                self.save();
                Next::Configuration(&self.bytes)
            }
        };
        emit(Move { spans: &self.spans, printed: &self.tape.printed, next })
    }

    fn save(&mut self) {
        let (machine, out) = (&self.machine, &mut self.bytes);
        out.clear();
        put_usize(out, self.tape.position);
        if let Some(fuel) = machine.fuel {
            put_u64(out, fuel);
        }
        let strict = machine.start.is_strict(machine.module);
        for slot in 0..machine.module.variables.len() as u32 {
            let value = machine.store.get(slot);
            if strict {
                put_usize(out, value.is_some().into());
            }
            value.inspect(|value| put_int(out, value));
        }
        self.unsaved.push(Threads::ROOT);
        while let Some(id) = self.unsaved.pop() {
            let thread = &machine.threads[id];
            let [left, right] = thread.children.map(|child| u64::from(child.is_some()));
            put_u64(out, u64::from(thread.pc) << 2 | left << 1 | right);
            put_usize(out, thread.stack.len());
            thread.stack.iter().for_each(|value| put_int(out, value));
            put_usize(out, thread.returns.len());
            thread.returns.iter().for_each(|&pc| put_u64(out, pc.into()));
            put_usize(out, thread.bindings.len());
            for binding in &thread.bindings {
                put_usize(out, binding.slot.index());
                put_int(out, &binding.value);
            }
            self.unsaved.extend(thread.children.into_iter().rev().flatten());
        }
    }

    /// Starts a move from `bytes`, and gives how many steps it may have.
    fn load(&mut self, bytes: &[u8]) -> usize {
        let (machine, mut reader) = (&mut self.machine, Reader::new(bytes));
        self.spans.clear();
        self.leaves.clear();
        self.tape.rewind(reader.usize());
        machine.fuel = machine.fuel.map(|_| reader.u64());
        let strict = machine.start.is_strict(machine.module);
        for slot in 0..machine.module.variables.len() as u32 {
            if strict && reader.usize() == 0 {
                machine.store.unset(slot);
            } else {
                machine.store.set(slot, reader.int());
            }
        }
        let threads = &mut machine.threads;
        threads.reset(0);
        let mut next = Some(Threads::ROOT);
        while let Some(id) = next {
            let head = reader.u64();
            threads[id].pc = (head >> 2) as u32;
            threads[id].stack.extend((0..reader.usize()).map(|_| reader.int()));
            threads[id].returns.extend((0..reader.usize()).map(|_| reader.u64() as u32));
            threads.calls += threads[id].returns.len();
            for _ in 0..reader.usize() {
                threads.enter(id, Slot(reader.u64() as u32), reader.int());
            }
            self.unloaded
                .extend([(id, 1), (id, 0)].into_iter().filter(|(_, side)| head & 2 >> side != 0));
            if head & 3 == 0 {
                self.leaves.push(id);
            }
            next = self.unloaded.pop().map(|(parent, side)| threads.spawn(parent, side, 0));
        }
        reader.stretch()
    }
}
