//! Generates programs, tries each on a target, and shrinks those that it gets wrong.
//!
//! Programs are tried in batches on all cores, and their results are taken in order, so a campaign
//! finds and counts the same whatever the number of threads.

mod examine;
mod message;
mod tally;
mod workers;

pub use examine::{Evidence, Target};
pub use tally::Tally;
pub use workers::{Workers, serve};

use crate::check::Verdict;
use crate::generate::{Constructs, Trial, aim, generate};
use crate::shrink::shrink;
use examine::Examined;
use rayon::prelude::*;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};
use whilst_domain::{Diagnostic, walk_stack_bytes};

/// Programs for each thread between two looks at the results.
const BATCH: usize = 256;
/// Later findings are counted, and not shrunk.
const MOST_FINDINGS: usize = 5;
/// A command that hangs makes each attempt slow, so shrinking gives up after this long.
const SHRINKING_TIME: Duration = Duration::from_secs(45);
/// While shrinking, a worker counts as hanging this many times sooner.
const SHRINKING_HASTE: u32 = 10;
/// One program in so many is run again, with its values aimed at the guards of its native code.
const AIMED: u64 = 4;

pub struct Campaign {
    pub target: Target,
    /// For [`Target::Engines`]. Without them, the engines run in this process.
    pub workers: Option<Workers>,
    pub constructs: Constructs,
    pub seed: u64,
    /// The numbers of the programs to try.
    pub indices: std::iter::StepBy<std::ops::Range<u64>>,
    pub time: Option<Duration>,
    /// Whether to go on after a wrong result. A panic never ends a campaign.
    pub keep_going: bool,
    /// 0 means one for each core.
    pub threads: usize,
}

/// A small program that the target gets wrong.
pub struct Finding {
    /// The number of the program that it was shrunk from.
    pub index: u64,
    pub trial: Trial,
    pub evidence: Evidence,
}

#[derive(Default)]
pub struct Summary {
    pub tally: Tally,
    pub findings: Vec<Finding>,
    /// How many programs failed, shrunk or not.
    pub failures: u64,
    pub interrupted: bool,
}

impl Summary {
    pub fn verdict(&self) -> Verdict {
        match (self.failures, self.interrupted || self.tally.judged == 0) {
            (1.., _) => Verdict::Disagree,
            (0, true) => Verdict::Inconclusive,
            (0, false) => Verdict::Agree,
        }
    }
}

impl Campaign {
    /// `progress` is called after each program. Setting `interrupt` ends the campaign early. It
    /// fails only if a student's command cannot be started.
    pub fn run(
        &self,
        interrupt: &AtomicBool,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Summary, Diagnostic> {
        let summary = self.search(interrupt, progress);
        self.workers.iter().for_each(Workers::dismiss);
        summary
    }

    fn search(
        &self,
        interrupt: &AtomicBool,
        progress: &(dyn Fn() + Sync),
    ) -> Result<Summary, Diagnostic> {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(self.threads)
            // With room to spare, so that no walk has to ask for a stack of its own.
            .stack_size(walk_stack_bytes() / 16 * 17)
            .build();
        let pool = pool.map_err(|why| Diagnostic::new(format!("cannot start threads: {why}")))?;
        let began = Instant::now();
        let is_over =
            || interrupt.load(Relaxed) || self.time.is_some_and(|time| began.elapsed() >= time);
        let (mut summary, mut indices) = (Summary::default(), self.indices.clone());
        loop {
            let batch: Vec<u64> =
                indices.by_ref().take(BATCH * pool.current_num_threads()).collect();
            let results = pool.install(|| self.batch(&batch, &is_over, progress));
            let is_last = batch.is_empty() || results.len() < batch.len();
            for (index, result) in results {
                let Examined { tally, failure } = result?;
                summary.tally.add(tally);
                let Some((trial, evidence)) = failure else { continue };
                summary.failures += 1;
                let ends = self.ends_at(&evidence);
                let is_new = !summary
                    .findings
                    .iter()
                    .any(|known| known.evidence.cause() == evidence.cause());
                if is_new && (ends || summary.findings.len() < MOST_FINDINGS) {
                    let finding = Finding { index, trial, evidence };
                    summary.findings.push(pool.install(|| self.shrunk(finding, interrupt)));
                }
                if ends {
                    return Ok(summary);
                }
            }
            if is_last {
                return Ok(Summary { interrupted: interrupt.load(Relaxed), ..summary });
            }
        }
    }

    fn examine(&self, trial: Trial, haste: u32) -> Result<Examined, Diagnostic> {
        match &self.workers {
            Some(workers) => workers.examine(trial, workers.patience / haste),
            None => self.target.examine(trial),
        }
    }

    fn try_program(&self, index: u64) -> Result<Examined, Diagnostic> {
        let trial = generate(self.seed, index, self.constructs);
        let mut examined = self.examine(trial.clone(), 1)?;
        let edges = &examined.tally.edges;
        if examined.failure.is_none() && !edges.is_empty() && index.is_multiple_of(AIMED) {
            examined.failure = self.examine(aim(trial, edges, self.seed ^ index), 1)?.failure;
        }
        Ok(examined)
    }

    fn ends_at(&self, evidence: &Evidence) -> bool {
        !self.keep_going && !matches!(evidence, Evidence::Panic(_))
    }

    /// The results of as many of the first programs as matter and there is time for.
    fn batch(
        &self,
        indices: &[u64],
        is_over: &(dyn Fn() -> bool + Sync),
        progress: &(dyn Fn() + Sync),
    ) -> Vec<(u64, Result<Examined, Diagnostic>)> {
        let last = AtomicU64::new(u64::MAX);
        // The bridge hands the programs out in order, so little is tried past the last that matters.
        let tried = indices.iter().par_bridge().filter_map(|&index| {
            if index > last.load(Relaxed) || is_over() {
                return None;
            }
            let result = self.try_program(index);
            match &result {
                Ok(Examined { failure: None, .. }) => {}
                // Ctrl-C also reaches a student's command, and must not count as its crash.
                _ if is_over() => return None,
                Ok(Examined { failure: Some((_, evidence)), .. }) if !self.ends_at(evidence) => {}
                _ => _ = last.fetch_min(index, Relaxed),
            }
            progress();
            Some((index, result))
        });
        let mut results: Vec<_> = tried.collect();
        results.sort_by_key(|(index, _)| *index);
        let unbroken =
            results.iter().zip(indices).take_while(|((index, _), wanted)| index == *wanted).count();
        results.truncate(unbroken);
        results
    }

    fn shrunk(&self, finding: Finding, interrupt: &AtomicBool) -> Finding {
        let Finding { index, trial, evidence } = finding;
        let (began, cause) = (Instant::now(), evidence.cause());
        let (trial, evidence) = shrink((trial, evidence), |candidate| {
            if interrupt.load(Relaxed) || began.elapsed() > SHRINKING_TIME {
                return None;
            }
            let (tried, found) = self.examine(candidate.clone(), SHRINKING_HASTE).ok()?.failure?;
            (tried == *candidate && found.cause() == cause && !interrupt.load(Relaxed))
                .then_some(found)
        });
        let evidence =
            if self.workers.is_some() { workers::with_details(&trial, evidence) } else { evidence };
        Finding { index, trial, evidence }
    }
}
