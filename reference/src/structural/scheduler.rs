//! One fair execution: which branch moves next, and which side an `or` takes.
//!
//! Each step draws uniformly among the branches. One that turns out to have no step is set aside
//! and the draw is repeated. A few such branches are back for the next step. Many are left aside
//! for a number of steps in proportion, or until nothing else can move, so that a crowd of waiting
//! branches does not slow the one that works.

use super::rule::Listener;
use super::statements::Configuration;
use crate::world::Stop;
use whilst_domain::{Dice, Io, Outcome, Span};

/// How many waiting branches may be tried again for each step that is made.
const RETRIES_PER_STEP: usize = 8;

#[derive(Clone)]
pub struct Scheduler {
    dice: Dice,
    /// So many branches at the front of the list had no step when they were last tried.
    waiting: usize,
    steps_since_all_woke: usize,
}

impl Scheduler {
    pub fn new(seed: u64) -> Self {
        Self { dice: Dice::new(seed), waiting: 0, steps_since_all_woke: 0 }
    }

    /// Makes one step of a configuration that is not a bare state.
    pub fn step(
        &mut self,
        configuration: &mut Configuration,
        io: &mut dyn Io,
        listener: &mut impl Listener,
    ) -> Result<Span, Stop> {
        loop {
            let alive = configuration.branches.len();
            let retry_is_due = self.steps_since_all_woke * RETRIES_PER_STEP >= self.waiting;
            if retry_is_due || self.waiting == alive {
                (self.waiting, self.steps_since_all_woke) = (0, 0);
            }
            let candidates = alive - self.waiting;
            let index = self.waiting + if candidates > 1 { self.dice.below(candidates) } else { 0 };
            match configuration.step(index, || self.dice.takes_left(), io, listener) {
                Err(stop @ Stop { outcome: Outcome::Stuck(_), .. }) => {
                    if candidates == 1 && self.steps_since_all_woke == 0 {
                        return Err(stop);
                    }
                    configuration.branches.swap(index, self.waiting);
                    self.waiting += 1;
                }
                result => {
                    self.steps_since_all_woke += 1;
                    return result;
                }
            }
        }
    }
}
