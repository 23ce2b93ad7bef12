//! Every execution of a module: the search takes the scheduler's place.
//!
//! A leaf's step neither reads nor changes the other leaves. So its moves are worked out with those
//! taken out, and remembered: most moves of a `par` are then a look-up and a copy of some bytes.

use super::execute::Event;
use super::threads::ThreadId;
use super::{Machine, codec};
use crate::{Start, Verified};
use rustc_hash::FxHashMap;
use std::ops::{ControlFlow, Range};
use whilst_domain::search::{self, Emit, Exploration, Move, Next, Reader, Tape};
use whilst_domain::{Ending, Int, Printed, Run, Span};

/// About how much memory the remembered moves may take before they are forgotten.
const MEMO_BYTES: usize = 8 << 20;
/// What one remembered leaf takes besides its bytes.
const MEMO_OVERHEAD: usize = 400;

/// Every way in which `module` can end when `read` takes from `input`, and whether it can go on
/// for ever.
pub fn explore(module: &Verified, start: Start, input: &[Int]) -> Exploration {
    let machine = match Machine::new(module, start) {
        Ok(machine) => machine,
        Err(ending) => return Exploration::single(Run { ending, output: Vec::new() }, Vec::new()),
    };
    let first = machine.save(0);
    let mut explorer = Explorer {
        mover: Mover { machine, tape: Tape::new(input) },
        memo: FxHashMap::default(),
        memo_bytes: 0,
        leaves: Vec::new(),
        alone: Vec::new(),
        next: Vec::new(),
    };
    let found = search::search(&mut explorer, &first, start.settings.limits.max_states);
    Exploration { complete: found.complete && !explorer.mover.machine.havoc.was_drawn, ..found }
}

/// One thing that a leaf can do.
struct LeafMove {
    spans: Vec<Span>,
    printed: Vec<Printed>,
    effect: Effect,
}

enum Effect {
    /// The next configuration, and where the other leaves go in it.
    Reaches(Vec<u8>, Vec<usize>),
    Ends(Box<Ending>),
    /// No step, and the ending if no other leaf has one either.
    Waits(Box<Ending>),
}

struct Explorer<'a> {
    mover: Mover<'a>,
    memo: FxHashMap<Vec<u8>, Vec<LeafMove>>,
    memo_bytes: usize,
    // The rest are kept for their buffers.
    leaves: Vec<Range<usize>>,
    alone: Vec<u8>,
    next: Vec<u8>,
}

impl search::Machine for Explorer<'_> {
    fn expand(&mut self, bytes: &[u8], emit: &mut Emit) -> ControlFlow<()> {
        let Self { mover, memo, memo_bytes, leaves, alone, next } = self;
        leaves.clear();
        leaves.extend(codec::leaves(bytes));
        if *memo_bytes > MEMO_BYTES {
            (*memo, *memo_bytes) = Default::default();
        }
        let (mut moved, mut stuck) = (false, None);
        for index in 0..leaves.len() {
            let others = || leaves[..index].iter().chain(&leaves[index + 1..]);
            codec::take_out(bytes, others(), alone);
            let remembered = memo.get(alone);
            let fresh = if remembered.is_some() { Vec::new() } else { mover.moves(alone) };
            for LeafMove { spans, printed, effect } in remembered.unwrap_or(&fresh) {
                let next = match effect {
                    Effect::Reaches(after, gaps) => {
                        codec::put_back(
                            after,
                            gaps,
                            others().map(|leaf| &bytes[leaf.clone()]),
                            next,
                        );
                        Next::Configuration(next)
                    }
                    Effect::Ends(ending) => Next::End((**ending).clone()),
                    Effect::Waits(ending) => {
                        stuck = stuck.or_else(|| (!moved).then(|| ending.clone()));
                        continue;
                    }
                };
                moved = true;
                emit(Move { spans, printed, next })?;
            }
            // A leaf that is alone never comes up twice.
            if !fresh.is_empty() && leaves.len() > 1 && *memo_bytes <= MEMO_BYTES {
                *memo_bytes += MEMO_OVERHEAD + 3 * alone.len();
                memo.insert(alone.clone(), fresh);
            }
        }
        match stuck {
            Some(ending) if !moved => {
                emit(Move { spans: &[], printed: &[], next: Next::End(*ending) })
            }
            _ => ControlFlow::Continue(()),
        }
    }
}

struct Mover<'a> {
    machine: Machine<'a>,
    tape: Tape<'a>,
}

impl Mover<'_> {
    /// The moves of the one leaf that is left in a configuration.
    fn moves(&mut self, bytes: &[u8]) -> Vec<LeafMove> {
        let mut moves = Vec::with_capacity(1);
        for way in 0.. {
            let mut reader = Reader::new(bytes);
            let (leaf, read) = self.machine.load(&mut reader);
            self.tape.rewind(read);
            let ways = self.machine.threads.ways(self.machine.module, leaf);
            self.machine.havoc.forced = Some(way);
            moves.push(self.make_move(leaf, way == 0, reader.stretch()));
            if way + 1 == ways {
                break;
            }
        }
        moves
    }

    /// One step, and up to `stretch` in all while there is just one thing to do.
    fn make_move(&mut self, mut id: ThreadId, left: bool, stretch: usize) -> LeafMove {
        let (mut spans, mut steps) = (Vec::new(), 0);
        let effect = loop {
            let (threads, mut world) = self.machine.parts(&mut self.tape);
            let (event, source) = threads.step(&mut world, id, left);
            let (waits, next) = (matches!(event, Event::Waits(_)), event.successor(id));
            spans.extend(source.filter(|_| !waits));
            if let Some(ending) = self.machine.ending(event, source).map(Box::new) {
                break if waits && steps == 0 {
                    Effect::Waits(ending)
                } else {
                    Effect::Ends(ending)
                };
            }
            steps += 1;
            let threads = &self.machine.threads;
            let is_forced =
                |&id: &ThreadId| threads.leaves == 1 && threads.ways(self.machine.module, id) == 1;
            let Some(next) = next.filter(|id| steps < stretch && is_forced(id)) else {
                let after = self.machine.save(self.tape.position);
                let gaps = codec::gaps(&after);
                break Effect::Reaches(after, gaps);
            };
            id = next;
        };
        LeafMove { spans, printed: std::mem::take(&mut self.tape.printed), effect }
    }
}
