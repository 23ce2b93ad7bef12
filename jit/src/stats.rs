//! What the JIT did during a run.

use crate::Pass;
use std::collections::BTreeSet;
use std::time::Duration;
use whilst_domain::Name;

#[derive(Clone, Debug, Default)]
pub struct Stats {
    pub compile_time: Duration,
    pub compilations: u64,
    /// Compilations that replaced code whose assumptions had failed.
    pub recompilations: u64,
    pub code_bytes: u64,
    /// How often native code was entered.
    pub entries: u64,
    /// How often it was left early, because a check failed.
    pub exits: u64,
    /// Variables that some native code held in more than a word.
    pub wide: BTreeSet<Name>,
    /// How many `par` regions the VM's scheduler ran.
    pub par_regions: u64,
    /// Whether so much was compiled that the rest had to get hot first.
    pub is_over_budget: bool,
    /// Why the run stayed in the VM, if native code was not to be had.
    pub unavailable: Option<String>,
    /// In an audit, the bounds that the code's guards compare with.
    pub edges: BTreeSet<i128>,
    applied: [u64; Pass::ALL.len()],
}

impl Stats {
    /// At how many places a pass changed the code.
    pub fn applied(&self, pass: Pass) -> u64 {
        self.applied[pass as usize]
    }

    pub(crate) fn count(&mut self, pass: Pass, places: usize) {
        self.applied[pass as usize] += places as u64;
    }
}
