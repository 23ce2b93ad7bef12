//! Bounds the work on one sheet, so that no sheet holds up a class.
//!
//! Work is counted in the bytes of the configurations that are looked at, and not in seconds. So a sheet
//! gets the same marks on every machine.

use std::cell::Cell;
use std::hash::Hash;
use whilst_reference::Fingerprint;

/// A smaller `--max-steps` shortens each `=>*`, but leaves the sheet this many steps' work.
const LEAST_STEPS: usize = 10_000;
const BYTES_FOR_A_STEP: usize = 16 << 10;
/// A long sheet may take longer. A line is much shorter than its configuration, whose loops have names.
const BYTES_FOR_A_WRITTEN_BYTE: usize = 512;

pub const TOO_MUCH_WORK: &str = "checking it takes more work than --max-steps allows";

pub struct Work {
    left: Cell<usize>,
}

impl Work {
    pub fn new(text: &str, most_steps: usize) -> Self {
        let for_steps = most_steps.max(LEAST_STEPS).saturating_mul(BYTES_FOR_A_STEP);
        let for_text = text.len().saturating_mul(BYTES_FOR_A_WRITTEN_BYTE);
        Self { left: for_steps.saturating_add(for_text).into() }
    }

    pub fn left(&self) -> usize {
        self.left.get()
    }

    pub fn is_spent(&self) -> bool {
        self.left() == 0
    }

    pub fn spend(&self, bytes: usize) {
        self.left.set(self.left().saturating_sub(bytes));
    }

    pub fn spend_on(&self, value: &impl Hash) {
        self.spend(Fingerprint::of(value).bytes);
    }
}
