//! One fair, seeded execution.

use super::World;
use super::execute::Event;
use super::threads::{ThreadId, Threads};
use whilst_domain::{Dice, Outcome, Span};

/// Picks at random among the threads that can move.
pub struct Scheduler {
    ready: Vec<ThreadId>,
    /// These try again once more steps have passed than there are of them. That is fair, and a step
    /// costs the same however many wait.
    waiting: Vec<ThreadId>,
    steps_since_waking: usize,
}

impl Scheduler {
    pub fn new() -> Self {
        Self::among(vec![Threads::ROOT])
    }

    pub fn among(ready: Vec<ThreadId>) -> Self {
        Self { ready, waiting: Vec::new(), steps_since_waking: 0 }
    }

    /// One step of some thread. It only says that a thread waits when all of them do.
    pub fn advance(
        &mut self,
        threads: &mut Threads,
        world: &mut World,
        dice: &mut Dice,
    ) -> (Event, Option<Span>) {
        loop {
            if self.ready.is_empty() || self.steps_since_waking > self.waiting.len() {
                self.ready.append(&mut self.waiting);
                self.steps_since_waking = 0;
            }
            let pick = if self.ready.len() > 1 { dice.below(self.ready.len()) } else { 0 };
            let id = self.ready.swap_remove(pick);
            let left = threads.is_choosing(world.module, id) && dice.takes_left();
            let (event, source) = threads.step(world, id, left);
            match event {
                Event::Continues => self.ready.push(id),
                Event::Forked(branches) => self.ready.extend(branches),
                Event::Joined(parent) => self.ready.extend(parent),
                Event::Waits(_) if !self.ready.is_empty() || self.steps_since_waking > 0 => {
                    self.waiting.push(id);
                    continue;
                }
                Event::Waits(_) | Event::Halted(_) | Event::Stopped(_) => {}
            }
            // A `par` region goes the same way whatever ran before it.
            self.steps_since_waking =
                if id == Threads::ROOT { 0 } else { self.steps_since_waking + 1 };
            return (event, source);
        }
    }
}

/// Runs the `fork` at `at` until both branches have joined, with `calls` in progress outside it.
pub(crate) fn run_fork(
    world: &mut World,
    at: u32,
    calls: usize,
    dice: &mut Dice,
) -> Result<(), (Outcome, Span)> {
    let (mut scheduler, mut threads) = (Scheduler::new(), Threads::new(at));
    threads.calls = calls;
    loop {
        match scheduler.advance(&mut threads, world, dice) {
            (Event::Joined(Some(Threads::ROOT)), _) => return Ok(()),
            (Event::Waits(reason), place) => {
                return Err((reason.into(), place.unwrap_or_default()));
            }
            (Event::Stopped(outcome), place) => return Err((outcome, place.unwrap_or_default())),
            _ => {}
        }
    }
}
