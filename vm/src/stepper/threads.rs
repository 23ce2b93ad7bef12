//! The tree of threads, and the variables that each has declared.
//!
//! A branch's locals are its own, so a thread does not overwrite a slot when it enters a block. It
//! keeps the new value itself, and both branches of its `fork` start out seeing what it sees.

use crate::bytecode::{InstrSet, Slot};
use whilst_domain::{Int, Stored};

pub type ThreadId = u32;

/// Where the value of a slot is kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Location {
    /// In one of a thread's bindings.
    Bound { thread: ThreadId, index: u32 },
    /// In this slot of the store, which all threads share.
    Shared(Slot),
}

#[derive(Clone, Debug)]
pub struct Binding {
    pub slot: Slot,
    pub value: Held,
    hides: Option<Location>,
}

#[derive(Clone, Debug)]
pub enum Held {
    Own(Stored),
    /// Whatever this slot named when the binding was made.
    Alias(Slot),
}

#[derive(Clone, Debug, Default)]
pub struct Thread {
    pub pc: u32,
    pub stack: Vec<Int>,
    pub returns: Vec<u32>,
    /// Innermost last.
    pub bindings: Vec<Binding>,
    /// The branches that it waits for.
    pub children: [Option<ThreadId>; 2],
    parent: Option<ThreadId>,
    /// Sorted by slot.
    visible: Vec<(Slot, Location)>,
}

#[derive(Clone, Debug, Default)]
pub struct Threads {
    /// Threads that have ended stay here, so that their buffers are used again.
    pool: Vec<Thread>,
    free: Vec<ThreadId>,
    /// Calls in progress, over all threads.
    pub calls: usize,
    /// Threads that wait for no branch.
    pub leaves: usize,
    pub executed: InstrSet,
    /// The instructions of the step under way, if anyone is watching.
    pub trace: Option<super::trace::Log>,
}

impl Thread {
    pub fn is_leaf(&self) -> bool {
        self.children == [None, None]
    }

    pub fn is_root(&self) -> bool {
        self.parent.is_none()
    }

    fn find(&self, slot: Slot) -> Result<usize, usize> {
        self.visible.binary_search_by_key(&slot, |&(slot, _)| slot)
    }
}

impl std::ops::Index<ThreadId> for Threads {
    type Output = Thread;

    fn index(&self, id: ThreadId) -> &Thread {
        &self.pool[id as usize]
    }
}

impl std::ops::IndexMut<ThreadId> for Threads {
    fn index_mut(&mut self, id: ThreadId) -> &mut Thread {
        &mut self.pool[id as usize]
    }
}

impl Threads {
    pub const ROOT: ThreadId = 0;

    pub fn new(pc: u32) -> Self {
        let mut threads = Self::default();
        threads.reset(pc);
        threads
    }

    /// Starts again with only a root.
    pub fn reset(&mut self, pc: u32) {
        self.free.clear();
        self.free.extend((0..self.pool.len() as ThreadId).rev());
        (self.calls, self.leaves) = (0, 1);
        self.allocate(pc);
    }

    fn allocate(&mut self, pc: u32) -> ThreadId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.pool.push(Thread::default());
            self.pool.len() as ThreadId - 1
        });
        let thread = &mut self[id];
        (thread.pc, thread.parent, thread.children) = (pc, None, [None, None]);
        thread.stack.clear();
        thread.returns.clear();
        thread.bindings.clear();
        thread.visible.clear();
        id
    }

    /// Starts the left (0) or right (1) branch of `parent`.
    pub fn spawn(&mut self, parent: ThreadId, side: usize, pc: u32) -> ThreadId {
        let id = self.allocate(pc);
        let [outer, inner] =
            self.pool.get_disjoint_mut([parent as usize, id as usize]).expect("two");
        self.leaves += usize::from(!outer.is_leaf());
        outer.children[side] = Some(id);
        inner.parent = Some(parent);
        inner.visible.clone_from(&outer.visible);
        id
    }

    /// Ends a branch. Gives its parent, if that can now go on.
    pub fn join(&mut self, id: ThreadId) -> Option<ThreadId> {
        let parent = self[id].parent.expect("the verifier keeps `join` inside a branch");
        self.free.push(id);
        for child in &mut self[parent].children {
            child.take_if(|child| *child == id);
        }
        self.leaves -= usize::from(!self[parent].is_leaf());
        self[parent].is_leaf().then_some(parent)
    }

    /// Left to right.
    pub fn leaf_ids(&self) -> Vec<ThreadId> {
        let (mut leaves, mut pending) = (Vec::new(), vec![Self::ROOT]);
        while let Some(id) = pending.pop() {
            leaves.extend(self[id].is_leaf().then_some(id));
            pending.extend(self[id].children.into_iter().rev().flatten());
        }
        leaves
    }

    /// The slots that a thread has bindings for.
    pub fn visible(&self, id: ThreadId) -> impl Iterator<Item = Slot> {
        self[id].visible.iter().map(|&(slot, _)| slot)
    }

    pub fn locate(&self, id: ThreadId, slot: Slot) -> Location {
        self[id].find(slot).map_or(Location::Shared(slot), |at| self[id].visible[at].1)
    }

    /// The value that a thread sees in a slot, or else the slot of the store that has it.
    pub fn bound(&mut self, id: ThreadId, slot: Slot) -> Result<&mut Stored, Slot> {
        match self.locate(id, slot) {
            Location::Shared(slot) => Err(slot),
            Location::Bound { thread, index } => {
                match &mut self[thread].bindings[index as usize].value {
                    Held::Own(value) => Ok(value),
                    Held::Alias(_) => unreachable!("an alias has the location of what it names"),
                }
            }
        }
    }

    pub fn enter(&mut self, id: ThreadId, slot: Slot, value: Held) {
        let location = match value {
            Held::Own(_) => Location::Bound { thread: id, index: self[id].bindings.len() as u32 },
            Held::Alias(from) => self.locate(id, from),
        };
        let thread = &mut self[id];
        let hides = match thread.find(slot) {
            Ok(at) => Some(std::mem::replace(&mut thread.visible[at].1, location)),
            Err(at) => {
                thread.visible.insert(at, (slot, location));
                None
            }
        };
        thread.bindings.push(Binding { slot, value, hides });
    }

    /// Gives how many elements that frees.
    pub fn leave(&mut self, id: ThreadId) -> usize {
        let thread = &mut self[id];
        let binding = thread.bindings.pop().expect("the verifier pairs `enter` with `leave`");
        let at = thread.find(binding.slot).expect("a binding is visible to its thread");
        match binding.hides {
            Some(hidden) => thread.visible[at].1 = hidden,
            None => drop(thread.visible.remove(at)),
        }
        if let Held::Own(value) = binding.value { value.cells() } else { 0 }
    }
}
