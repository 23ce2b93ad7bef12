//! Moves a run between the interpreter and native code.
//!
//! An OSR (on-stack replacement) entry is a loop body or a procedure, where native code can take over a
//! run. The interpreter counts down at each. At zero it pauses, and the driver enters the code for
//! that OSR entry, compiling it first if need be. Code may leave early, for a failed check or a cold branch,
//! until that has cost about as much as compiling it. Then it is dropped, and its OSR entries count down
//! again, from twice as far each time. So compiling never dominates.

use crate::entry_cost::EntryCost;
use crate::feedback::{Feedback, Guesses};
use crate::native::{Native, Refusal};
use crate::plan::{Knowledge, Plan};
use crate::runtime::{Reason, Runtime};
use crate::{Options, Pass, Stats};
use rustc_hash::FxHashMap;
use std::time::Instant;
use whilst_domain::{Ending, Io};
use whilst_vm::registers::{Code, Interpreter, Op, Pause, Pc, Style};
use whilst_vm::{Start, Verified};

/// The least stack for the compiler. Native calls use as much as there is.
const LEAST_STACK_BYTES: usize = 4 << 20;
/// Each piece of code takes pages of its own, and systems limit how many mappings there may be.
const MOST_PIECES: usize = 8192;
/// After this many operations have been compiled, nothing more is compiled
/// until it has itself been hot. Otherwise a huge program would stall in the compiler.
pub const COMPILE_BUDGET: usize = 6000;
/// Within that budget, the code after a split waits this many times less: it is hot already.
const SPLIT_DISCOUNT: u32 = 16;
/// Code that failed was hot already, so it waits this many times less.
const RETRY_DISCOUNT: u32 = 128;
/// Compiling an operation costs as much as `hot` over this many early exits.
const EXITS_DISCOUNT: u32 = 1000;
/// Code on large values is profiled again after this many times `hot` rounds, and twice as late each time.
const REPROFILE_AFTER: i64 = 4;
/// Code that does too little is not entered for this many times [`Options::HOT`].
const BACKOFF: u32 = 64;

/// Branches are watched before code is compiled, for about as long as it took to get hot. Below this
/// threshold that would teach nothing.
const LEAST_SAMPLED: u32 = 8;
const SAMPLED_OPS_PER_VISIT: u32 = 32;

/// Runs a module to its end.
pub fn run(module: &Verified, start: Start, io: &mut dyn Io, options: Options) -> (Ending, Stats) {
    if let Err(ending) = start.check_inputs() {
        return (ending, Stats::default());
    }
    let code = Code::new(module, start, style(options));
    let mut vm = Interpreter::new(&code, start, io);
    vm.countdowns.fill(options.hot.unwrap_or(0));
    let mut driver = Driver {
        code: &code,
        runtime: Runtime::new(vm),
        options,
        feedback: None,
        entries: FxHashMap::default(),
        compiled_ops: 0,
        stats: Stats::default(),
    };
    let ending = stacker::maybe_grow(LEAST_STACK_BYTES, LEAST_STACK_BYTES, || driver.finish());
    driver.stats.par_regions = driver.runtime.vm.par_regions;
    (ending, driver.stats)
}

pub fn style(options: Options) -> Style {
    Style { osr_entries: true, rotate_loops: options.passes.has(Pass::Rotation) }
}

/// A place where native code is entered: an OSR entry, a split or the start.
#[derive(Default)]
struct Entry {
    native: Option<Native>,
    guesses: Guesses,
    compilations: u32,
    /// For a split, which has no OSR entry to count for it.
    visits: u32,
    sampled: bool,
    /// How many more early exits are put up with.
    tolerance: usize,
    entry_cost: EntryCost,
}

struct Driver<'a> {
    code: &'a Code<'a>,
    runtime: Box<Runtime<'a>>,
    options: Options,
    /// Made when first needed: most runs compile nothing.
    feedback: Option<Feedback>,
    entries: FxHashMap<Pc, Entry>,
    compiled_ops: usize,
    stats: Stats,
}

impl Driver<'_> {
    fn finish(&mut self) -> Ending {
        let mut progress = if self.options.hot.is_none() { self.start_natively() } else { Ok(()) };
        loop {
            progress = match progress.err().unwrap_or_else(|| self.runtime.vm.resume()) {
                Pause::OsrEntry(osr_entry) => self.pass_osr_entry(osr_entry),
                Pause::Ended(ending) => return *ending,
            };
        }
    }

    fn feedback(&mut self) -> &mut Feedback {
        self.feedback.get_or_insert_with(|| Feedback::new(self.code))
    }

    /// The main program outside its loops runs once, so its code is dropped as it is left.
    fn start_natively(&mut self) -> Result<(), Pause> {
        let end = self.code.extent(0).end;
        loop {
            let pc = self.runtime.vm.pc;
            let reason = self.enter(end, true)?;
            self.entries.remove(&pc);
            if reason != Some(Reason::Split)
                || !self.runtime.vm.returns.is_empty()
                || self.stats.is_over_budget
            {
                return Ok(());
            }
        }
    }

    fn pass_osr_entry(&mut self, osr_entry: u32) -> Result<(), Pause> {
        let (at, end) = (self.runtime.vm.pc, self.code.osr_entries[osr_entry as usize].end);
        let hot = self.options.hot.unwrap_or(0);
        let entry = self.entries.entry(at).or_default();
        if !std::mem::replace(&mut entry.sampled, true) && hot >= LEAST_SAMPLED {
            return self.sample();
        }
        if let Some(native) = &entry.native
            && entry.entry_cost.is_due()
        {
            if entry.entry_cost.fails(&mut self.runtime.vm, &native.covered)? {
                entry.entry_cost = EntryCost::default();
                self.wait(at, BACKOFF * Options::HOT);
            }
            return Ok(());
        }
        let depth = self.runtime.vm.returns.len();
        let Some(mut reason) = self.enter(end, false)? else {
            self.runtime.vm.pc += 1;
            return Ok(());
        };
        while reason == Reason::Split {
            let vm = &self.runtime.vm;
            let routine_end = self.code.extent(self.code.routine_at(vm.pc)).end;
            let end = if vm.returns.len() == depth { end } else { routine_end };
            let entry = self.entries.entry(vm.pc).or_default();
            entry.visits = entry.visits.saturating_add(1);
            let due = entry.native.is_some()
                || entry.visits
                    > patience(
                        if self.stats.is_over_budget { Options::HOT } else { hot / SPLIT_DISCOUNT },
                        entry.compilations,
                    );
            if !due {
                break;
            }
            reason = self.enter(end, false)?.unwrap_or(Reason::Handover);
        }
        Ok(())
    }

    /// Runs native code from where the run stands, if it can, and says why that code was left.
    fn enter(&mut self, end: Pc, once: bool) -> Result<Option<Reason>, Pause> {
        let pc = self.runtime.vm.pc;
        if self.entries.entry(pc).or_default().native.is_none() {
            self.compile(pc, end, once);
        }
        let entry = self.entries.entry(pc).or_default();
        let Some(native) = &entry.native else {
            self.wait(pc, u32::MAX);
            return Ok(None);
        };
        let depth = self.runtime.vm.returns.len();
        let hot = i64::from(self.options.hot.unwrap_or(Options::HOT));
        let rounds = (REPROFILE_AFTER * hot + 1) << entry.compilations.min(24);
        self.runtime.reprofile_countdown = rounds;
        let departure = match native.enter(&mut self.runtime) {
            Ok(departure) => departure,
            Err(Refusal::TooDeep) => return Ok(None),
            Err(Refusal::Moved(array)) => {
                self.feedback().note_moved(array);
                // Otherwise the same move would be counted for each piece of code.
                self.discard(|_, native| native.pins(array));
                return self.enter(end, once);
            }
            Err(Refusal::WrongGuess) => {
                entry.guesses.misses += 1;
                entry.native = None;
                // This value is the one to widen the guess with, and it may not come again soon.
                return self.enter(end, once);
            }
        };
        self.stats.entries += 1;
        let reason = departure.map_err(|outcome| self.runtime.vm.stop(outcome))?;
        // Each frame that moved to the interpreter's stacks has cost something too.
        let cost = 1 + self.runtime.vm.returns.len().saturating_sub(depth) / 4;
        let mut is_tolerated =
            || entry.tolerance.checked_sub(cost).map(|rest| entry.tolerance = rest);
        match reason {
            Reason::Failed(culprit) => {
                self.stats.exits += 1;
                if is_tolerated().is_none() {
                    self.feedback().fail(culprit);
                    self.discard(|_, native| native.covered.contains(&culprit));
                }
            }
            Reason::Cold => {
                self.stats.exits += 1;
                if is_tolerated().is_none() {
                    self.discard(|at, _| at == pc);
                }
                let feedback = self.feedback.as_mut().expect("code has been compiled");
                feedback.profile.follow(&mut self.runtime.vm)?;
            }
            Reason::Deep => {
                self.feedback().is_deep = true;
                self.discard(|at, native| at == pc && !native.counts_calls);
            }
            Reason::Reprofile => {
                self.runtime.vm.store.narrow_arrays(rounds as usize);
                self.sample()?
            }
            Reason::Disproved(at) => {
                panic!("the analysis claims what is false of {:?}", self.code.ops[at as usize])
            }
            Reason::Handover | Reason::Split => {}
        }
        Ok(Some(reason))
    }

    /// Watches the run for a while, and drops the code that is wider than it now needs to be.
    fn sample(&mut self) -> Result<(), Pause> {
        let hot = self.options.hot.unwrap_or(Options::HOT).max(1);
        let feedback = self.feedback.get_or_insert_with(|| Feedback::new(self.code));
        let narrowed =
            feedback.sample(&mut self.runtime.vm, hot.saturating_mul(SAMPLED_OPS_PER_VISIT))?;
        if !narrowed.is_empty() {
            let is_stale = |native: &Native| narrowed.iter().any(|pc| native.covered.contains(pc));
            for entry in self.entries.values_mut() {
                if entry.native.as_ref().is_none_or(is_stale) {
                    entry.guesses = Guesses::default();
                }
            }
            self.discard(|_, native| is_stale(native));
        }
        Ok(())
    }

    fn discard(&mut self, is_stale: impl Fn(Pc, &Native) -> bool) {
        let base = self.options.hot.unwrap_or(0) / RETRY_DISCOUNT;
        let mut stale = Vec::new();
        for (&pc, entry) in &mut self.entries {
            if entry.native.take_if(|native| is_stale(pc, native)).is_some() {
                stale.push((pc, patience(base, entry.compilations)));
            }
        }
        stale.into_iter().for_each(|(pc, visits)| self.wait(pc, visits));
    }

    /// Lets the interpreter pass the OSR entry at `pc`, if there is one, so many times.
    fn wait(&mut self, pc: Pc, visits: u32) {
        if let Op::OsrEntry(osr_entry) = self.code.ops[pc as usize] {
            self.runtime.vm.countdowns[osr_entry as usize] = visits;
        }
    }

    fn compile(&mut self, pc: Pc, end: Pc, once: bool) {
        self.stats.unavailable = self.stats.unavailable.take().or_else(|| crate::host().err());
        if self.stats.unavailable.is_some() || self.entries.len() > MOST_PIECES {
            return;
        }
        let began = Instant::now();
        let addresses = self.runtime.addresses();
        let (code, vm) = (self.code, &self.runtime.vm);
        let feedback = self.feedback.get_or_insert_with(|| Feedback::new(code));
        let entry = self.entries.entry(pc).or_default();
        let counts_fuel = vm.start.settings.fuel.is_some();
        let sizes = self.options.sizes;
        let known = Knowledge {
            code,
            seen: &vm.seen,
            views: vm.store.views(),
            element_bits: vm.store.element_bits(),
            feedback,
            passes: self.options.passes,
            sizes: if once { sizes.for_once() } else { sizes },
            testing: self.options.testing,
            counts_fuel,
        };
        if !once {
            feedback.guess_counters(&mut entry.guesses, vm);
        }
        let guess = |reg| feedback.guess(&mut entry.guesses, &vm.store, reg, once);
        let plan = Plan::new(known, pc..end, guess, &mut self.stats);
        match Native::compile(&plan, known, addresses, &mut self.stats, &mut |_, _| {}) {
            Ok(native) => entry.native = Some(native),
            Err(why) => return self.stats.unavailable = Some(why),
        }
        let wide = plan.unit.wide.iter().filter_map(|&reg| code.module.variables.get(reg as usize));
        self.stats.wide.extend(wide.map(|variable| variable.source_name()));
        self.stats.compilations += 1;
        let again = entry.compilations > 0
            || plan.unit.nodes.iter().any(|node| feedback.has_failed(node.pc));
        self.stats.recompilations += u64::from(again);
        self.stats.compile_time += began.elapsed();
        (entry.compilations, entry.visits) = (entry.compilations + 1, 0);
        entry.tolerance =
            plan.unit.nodes.len() * (self.options.hot.unwrap_or(0) / EXITS_DISCOUNT) as usize;
        self.compiled_ops += plan.unit.nodes.len();
        if self.compiled_ops > COMPILE_BUDGET && !self.stats.is_over_budget {
            self.compile_only_hot_code();
        }
    }

    fn compile_only_hot_code(&mut self) {
        self.stats.is_over_budget = true;
        let hot = *self.options.hot.insert(self.options.hot.unwrap_or(0).max(Options::HOT));
        for (osr_entry, countdown) in
            self.code.osr_entries.iter().zip(&mut self.runtime.vm.countdowns)
        {
            if self.entries.get(&osr_entry.at).is_none_or(|entry| entry.native.is_none()) {
                *countdown = hot;
            }
        }
    }
}

/// How many visits to wait before code is compiled once more.
fn patience(base: u32, compilations: u32) -> u32 {
    match compilations {
        0 => base,
        _ => base.max(1).saturating_mul(2u32.saturating_pow(compilations - 1)),
    }
}
