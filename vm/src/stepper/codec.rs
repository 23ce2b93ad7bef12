//! Configurations as bytes: a part for what threads share, and then one for each thread, parents
//! first. Each part has its length before it, so that leaves can be taken out and put back without
//! decoding anything. An empty part is a leaf that has been taken out.

use super::Machine;
use super::threads::{Held, ThreadId, Threads};
use crate::bytecode::Slot;
use std::ops::Range;
use whilst_domain::search::{Reader, put_array, put_int, put_stored, put_u64, put_usize};

/// The place of a thread that stands for a leaf that was taken out.
const ABSENT: u32 = u32::MAX;
/// The bits of a thread's first byte that say which branches it waits for.
const CHILDREN: u8 = 3;
const EMPTY_PART: [u8; 1] = [0];

/// Where each part stands, with its length, and whether it is a leaf.
fn parts(bytes: &[u8]) -> impl Iterator<Item = (Range<usize>, bool)> {
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end;
        let length = Reader::new(bytes.get(start..).filter(|rest| !rest.is_empty())?).usize();
        let body = start + (length | 1).ilog2() as usize / 7 + 1;
        end = body + length;
        Some((start..end, start > 0 && (length == 0 || bytes[body] & CHILDREN == 0)))
    })
}

pub fn leaves(bytes: &[u8]) -> impl Iterator<Item = Range<usize>> {
    parts(bytes).filter(|(_, is_leaf)| *is_leaf).map(|(part, _)| part)
}

/// `bytes` with these of its leaves taken out.
pub fn take_out<'a>(
    bytes: &[u8],
    leaves: impl Iterator<Item = &'a Range<usize>>,
    out: &mut Vec<u8>,
) {
    out.clear();
    let mut copied = 0;
    for leaf in leaves {
        out.extend_from_slice(&bytes[copied..leaf.start]);
        out.extend_from_slice(&EMPTY_PART);
        copied = leaf.end;
    }
    out.extend_from_slice(&bytes[copied..]);
}

/// Where leaves have been taken out.
pub fn gaps(bytes: &[u8]) -> Vec<usize> {
    leaves(bytes).filter(|leaf| leaf.len() == EMPTY_PART.len()).map(|leaf| leaf.start).collect()
}

/// `bytes` with these leaves in its gaps.
pub fn put_back<'a>(
    bytes: &[u8],
    gaps: &[usize],
    leaves: impl Iterator<Item = &'a [u8]>,
    out: &mut Vec<u8>,
) {
    out.clear();
    let mut copied = 0;
    for (&gap, leaf) in gaps.iter().zip(leaves) {
        out.extend_from_slice(&bytes[copied..gap]);
        out.extend_from_slice(leaf);
        copied = gap + EMPTY_PART.len();
    }
    out.extend_from_slice(&bytes[copied..]);
}

fn put_part(out: &mut Vec<u8>, part: &mut Vec<u8>) {
    put_usize(out, part.len());
    out.append(part);
}

impl Machine<'_> {
    /// `read` is how many integers have been read.
    pub(super) fn save(&self, read: usize) -> Vec<u8> {
        let (mut out, mut part) = (Vec::with_capacity(64), Vec::with_capacity(32));
        put_usize(&mut part, read);
        put_usize(&mut part, self.threads.calls);
        put_usize(&mut part, self.store.cells.alive);
        self.fuel.inspect(|&fuel| put_u64(&mut part, fuel));
        let strict = self.start.is_strict(self.module);
        for slot in 0..self.module.variables.len() as u32 {
            if self.module.is_array(Slot(slot)) {
                put_array(&mut part, self.store.array(slot));
                continue;
            }
            let value = self.store.get(slot);
            if strict {
                put_usize(&mut part, value.is_some().into());
            }
            value.inspect(|value| put_int(&mut part, value));
        }
        put_part(&mut out, &mut part);
        let mut unsaved = vec![Threads::ROOT];
        while let Some(thread) = unsaved.pop().map(|id| &self.threads[id]) {
            if thread.pc != ABSENT {
                let [left, right] = thread.children.map(|child| u64::from(child.is_some()));
                put_u64(&mut part, u64::from(thread.pc) << 2 | left << 1 | right);
                put_usize(&mut part, thread.stack.len());
                thread.stack.iter().for_each(|value| put_int(&mut part, value));
                put_usize(&mut part, thread.returns.len());
                thread.returns.iter().for_each(|&pc| put_u64(&mut part, pc.into()));
                put_usize(&mut part, thread.bindings.len());
                for binding in &thread.bindings {
                    put_usize(
                        &mut part,
                        binding.slot.index() << 1
                            | usize::from(matches!(binding.value, Held::Alias(_))),
                    );
                    match &binding.value {
                        Held::Own(value) => put_stored(&mut part, value),
                        Held::Alias(from) => put_usize(&mut part, from.index()),
                    }
                }
            }
            put_part(&mut out, &mut part);
            unsaved.extend(thread.children.into_iter().rev().flatten());
        }
        out
    }

    /// Takes up a configuration that has just one leaf left in it. Gives that leaf, and how many
    /// integers have been read.
    pub(super) fn load(&mut self, reader: &mut Reader) -> (ThreadId, usize) {
        let (_length, read) = (reader.usize(), reader.usize());
        self.threads.reset(ABSENT);
        self.threads.calls = reader.usize();
        self.store.cells.alive = reader.usize();
        self.fuel = self.fuel.map(|_| reader.u64());
        let strict = self.start.is_strict(self.module);
        for slot in 0..self.module.variables.len() as u32 {
            if self.module.is_array(Slot(slot)) {
                self.store.replace_array(slot, reader.array().into());
            } else if strict && reader.usize() == 0 {
                self.store.unset(slot);
            } else {
                self.store.set(slot, reader.int());
            }
        }
        let threads = &mut self.threads;
        let (mut next, mut leaf, mut unloaded) = (Some(Threads::ROOT), Threads::ROOT, Vec::new());
        while let Some(id) = next {
            if reader.usize() > 0 {
                let head = reader.u64();
                threads[id].pc = (head >> 2) as u32;
                threads[id].stack.extend((0..reader.usize()).map(|_| reader.int()));
                threads[id].returns.extend((0..reader.usize()).map(|_| reader.u64() as u32));
                for _ in 0..reader.usize() {
                    let head = reader.u64();
                    let slot = Slot((head >> 1) as u32);
                    let value = match head & 1 {
                        0 => Held::Own(reader.stored(self.module.is_array(slot))),
                        _ => Held::Alias(Slot(reader.u64() as u32)),
                    };
                    threads.enter(id, slot, value);
                }
                unloaded.extend(
                    [(id, 1), (id, 0)].into_iter().filter(|(_, side)| head & 2 >> side != 0),
                );
                if head as u8 & CHILDREN == 0 {
                    leaf = id;
                }
            }
            next = unloaded.pop().map(|(parent, side)| threads.spawn(parent, side, ABSENT));
        }
        (leaf, read)
    }
}
