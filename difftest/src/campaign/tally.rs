//! What a campaign's programs were like, and how much of the engines they reached.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use whilst_domain::Outcome;
use whilst_frontend::ast::Stmt;
use whilst_jit::{Pass, Stats};
use whilst_reference::natural::{self, Observer, Rule, Term};
use whilst_reference::{View, structural};
use whilst_vm::bytecode::InstrSet;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Tally {
    pub programs: u64,
    /// Those that gave a verdict.
    pub judged: u64,
    /// In the order of [`Tally::OUTCOMES`].
    pub outcomes: [u64; 4],
    /// Loops that were reached, and those of them that ran more than one round at a go.
    pub loops: u64,
    pub repeating_loops: u64,
    pub natural: natural::Coverage,
    pub structural: structural::Coverage,
    pub instructions: InstrSet,
    pub native_entries: u64,
    pub native_exits: u64,
    pub recompilations: u64,
    /// In the order of [`Pass::ALL`], how many runs each pass had a part in.
    pub passes: [u64; Pass::ALL.len()],
    /// For one program, the bounds that the guards of its native code compare with.
    pub(super) edges: Vec<i128>,
}

impl Tally {
    pub const OUTCOMES: [&str; 4] = ["final", "stuck", "out-of-fuel", "limit"];

    pub(super) fn count_outcome(&mut self, outcome: &Outcome) {
        for (count, name) in self.outcomes.iter_mut().zip(Self::OUTCOMES) {
            *count += u64::from(name == outcome.name());
        }
    }

    pub(super) fn count_native(&mut self, stats: &Stats) {
        self.edges.extend(&stats.edges);
        self.native_entries += stats.entries;
        self.native_exits += stats.exits;
        self.recompilations += stats.recompilations;
        for (count, pass) in self.passes.iter_mut().zip(Pass::ALL) {
            *count += u64::from(stats.applied(pass) > 0);
        }
    }

    fn counts(&mut self) -> Vec<&mut u64> {
        let Self { programs, judged, loops, repeating_loops, outcomes, passes, .. } = self;
        let native = [&mut self.native_entries, &mut self.native_exits, &mut self.recompilations];
        let all = [programs, judged, loops, repeating_loops].into_iter().chain(native);
        all.chain(outcomes).chain(passes).collect()
    }

    pub(super) fn add(&mut self, mut other: Self) {
        self.natural = self.natural.union(other.natural);
        self.structural = self.structural.union(other.structural);
        self.instructions = self.instructions.union(other.instructions);
        self.counts().into_iter().zip(other.counts()).for_each(|(count, more)| *count += *more);
    }
}

/// Watches a natural derivation for its rules, and for how long its loops run.
pub(super) struct LoopRounds<'a> {
    tally: &'a mut Tally,
    latest: *const Stmt,
    /// For each loop, its rounds at this go, and whether it has been counted as repeating.
    loops: FxHashMap<*const Stmt, (u32, bool)>,
}

impl<'a> LoopRounds<'a> {
    pub fn new(tally: &'a mut Tally) -> Self {
        Self { tally, latest: std::ptr::null(), loops: FxHashMap::default() }
    }
}

impl<'p> Observer<'p> for LoopRounds<'_> {
    fn enter(&mut self, term: Term<'p>, _before: View<'_, 'p>) {
        if let Term::Stmt(stmt) = term {
            self.latest = stmt;
        }
    }

    fn rule(&mut self, rule: Rule) {
        self.tally.natural.insert(rule);
        if matches!(rule, Rule::WhileTt | Rule::WhileFf) {
            self.tally.loops += u64::from(!self.loops.contains_key(&self.latest));
            let (rounds, counted) = self.loops.entry(self.latest).or_default();
            *rounds = if rule == Rule::WhileTt { *rounds + 1 } else { 0 };
            self.tally.repeating_loops +=
                u64::from(*rounds > 1 && !std::mem::replace(counted, true));
        }
    }
}
