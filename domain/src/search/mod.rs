//! Breadth-first search of everything that a machine can do.
//!
//! A [`Machine`] says which moves leave a configuration, which to the search is only a string of
//! bytes. The search first maps the graph of configurations. What a move prints labels its edge, so
//! printing forever is still a finite graph. The outputs are enumerated afterwards, over the part
//! of the graph that can reach an ending. The source spans of a move are not kept: the few moves
//! that a witness needs are made again.
//!
//! Besides `max_states` there is a budget of bytes in proportion to it, so that large
//! configurations end a search as incomplete before they exhaust time or memory.

mod codec;
mod cycle;
mod graph;
mod outcomes;
mod pool;
mod replay;
#[cfg(test)]
mod tests;

pub use codec::{Reader, Tape, put_array, put_int, put_stored, put_u64, put_usize};

use crate::{Ending, Outcome, Printed, Run, Span};
use graph::Graph;
use replay::Replay;
use std::ops::ControlFlow;

const BYTES_PER_STATE: usize = 384;
const LEAST_BYTES: usize = 1 << 20;

pub trait Machine {
    /// Calls `emit` with each move from `configuration` until it says to break, and with the same
    /// moves in the same order every time. Equal configurations must be equal bytes. One that has no
    /// move is a dead end and not an outcome: to be stuck is to move to a stuck [`Next::End`].
    fn expand(&mut self, configuration: &[u8], emit: &mut Emit) -> ControlFlow<()>;
}

pub type Emit<'a> = dyn FnMut(Move) -> ControlFlow<()> + 'a;

/// One step, or several when nothing else could have happened between them. See [`Reader::stretch`].
pub struct Move<'a> {
    pub spans: &'a [Span],
    pub printed: &'a [Printed],
    pub next: Next<'a>,
}

pub enum Next<'a> {
    Configuration(&'a [u8]),
    End(Ending),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Exploration {
    /// Each once, in the order of [`Run::observed`]. A limit is not among them.
    pub outcomes: Vec<Found>,
    pub cycle: Option<Cycle>,
    /// False when some execution passed a limit, or the search ran out of room.
    pub complete: bool,
    pub configurations: usize,
    /// The memory that the graph took.
    pub bytes: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Found {
    pub run: Run,
    /// The steps of one execution that ends so. It is left empty once the witnesses of outcomes
    /// nearer the start have used up a quarter of the byte budget.
    pub witness: Vec<Span>,
}

/// An endless execution: the steps of `stem`, then those of `round` again and again. Both are empty
/// if they would not fit in a quarter of the byte budget.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Cycle {
    pub stem: Vec<Span>,
    pub round: Vec<Span>,
}

impl Exploration {
    /// The exploration of a program whose only execution is known, such as one whose inputs pass a
    /// limit.
    pub fn single(run: Run, witness: Vec<Span>) -> Self {
        let complete = !is_limit(&run.ending);
        let outcomes = Vec::from_iter(complete.then_some(Found { run, witness }));
        Self { outcomes, cycle: None, complete, configurations: 1, bytes: 0 }
    }
}

#[derive(Clone, Copy)]
struct Budget {
    states: usize,
    bytes: usize,
}

/// Finds every outcome that `machine` can reach from `start`, and a cycle if there is one.
pub fn search(machine: &mut dyn Machine, start: &[u8], max_states: usize) -> Exploration {
    // Configurations are numbered in 32 bits, as are their outputs.
    let states = max_states.min(1 << 28);
    let budget = Budget { states, bytes: states.saturating_mul(BYTES_PER_STATE).max(LEAST_BYTES) };
    let graph = Graph::map(machine, start, budget);
    let witness_bytes = budget.bytes / 4;
    let cycle = cycle::find(&graph, &mut Replay::new(machine, &graph, witness_bytes));
    let (mut outcomes, all_listed) =
        outcomes::list(&graph, &mut Replay::new(machine, &graph, witness_bytes), budget);
    outcomes.sort_by(|a, b| a.run.observed().cmp(&b.run.observed()));
    Exploration {
        outcomes,
        cycle,
        complete: graph.complete && all_listed,
        configurations: graph.configurations.len(),
        bytes: graph.bytes(),
    }
}

fn is_limit(ending: &Ending) -> bool {
    matches!(ending.outcome, Outcome::Limit(_))
}
