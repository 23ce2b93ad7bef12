//! What a run has taught the compiler, beyond the widths that the interpreter notes.

use crate::interval::Interval;
use rustc_hash::{FxHashMap, FxHashSet};
use whilst_vm::registers::{Code, Interpreter, Op, Pause, Pc, Seen};
use whilst_vm::store::{Reg, Store, Width};

/// How many operations are watched before hot code is compiled.
const SAMPLED_OPS: u32 = 4096;
/// A branch that was seen less often says nothing.
const FEWEST_SAMPLES: u32 = 24;
/// After this many wrong guesses at an entry, only signs and widths are guessed.
const MOST_NARROW_GUESSES: u32 = 2;
/// And after this many, only widths.
const MOST_GUESSES: u32 = 4;

#[derive(Default)]
pub struct Feedback {
    /// How often a check at each operation has failed.
    failures: FxHashMap<Pc, u8>,
    branches: FxHashMap<Pc, History>,
    /// Registers that some loop or procedure writes.
    varying: FxHashSet<Reg>,
    /// Arrays that were not where some code had assumed.
    moved: FxHashSet<Reg>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct History {
    pub runs: u32,
    pub taken: u32,
    /// How often it went the other way than the time before.
    pub turns: u32,
    last: bool,
}

/// What one entry to native code assumes of the registers. It only ever grows.
#[derive(Default)]
pub struct Guesses {
    /// `None` for a register that was unset or too large for native registers.
    ranges: FxHashMap<Reg, Option<Interval>>,
    pub misses: u32,
}

impl Feedback {
    pub fn new(code: &Code) -> Self {
        let mut loop_start = Pc::MAX;
        let mut varying = FxHashSet::default();
        let main = code.extent(0);
        for (pc, op) in (0..code.ops.len() as Pc).zip(&code.ops).rev() {
            loop_start = loop_start.min(op.target().filter(|&to| to <= pc).unwrap_or(Pc::MAX));
            if loop_start <= pc || !main.contains(&pc) {
                varying.extend(op.writes());
            }
        }
        Self { varying, ..Self::default() }
    }

    pub fn fail(&mut self, pc: Pc) {
        let failures = self.failures.entry(pc).or_default();
        *failures = failures.saturating_add(1);
    }

    /// Whether a check here has failed, so that it should now be exact rather than cheap.
    pub fn has_failed(&self, pc: Pc) -> bool {
        self.failures.contains_key(&pc)
    }

    pub fn note_moved(&mut self, array: Reg) {
        self.moved.insert(array);
    }

    pub fn has_moved(&self, array: Reg) -> bool {
        self.moved.contains(&array)
    }

    /// The widths to compile an operation for. Each failure counts, whatever the interpreter saw,
    /// so no operation is compiled wrongly more than three times.
    pub fn widths(&self, pc: Pc, seen: Seen) -> Seen {
        let least = match self.failures.get(&pc) {
            None | Some(1) => Width::Word,
            Some(2) => Width::Double,
            Some(_) => Width::Large,
        };
        Seen { operands: seen.operands.max(least), result: seen.result.max(least) }
    }

    pub fn history(&self, pc: Pc) -> Option<History> {
        self.branches.get(&pc).copied().filter(|history| history.runs >= FEWEST_SAMPLES)
    }

    /// Runs on for a while, and notes which way the branches go.
    pub fn sample(&mut self, vm: &mut Interpreter, most_ops: u32) -> Result<(), Pause> {
        for _ in 0..SAMPLED_OPS.min(most_ops) {
            let pc = vm.pc;
            match vm.code.ops[pc as usize] {
                Op::Door(_) => vm.pc += 1,
                Op::Branch { .. } => {
                    vm.step()?;
                    let (history, taken) = (self.branches.entry(pc).or_default(), vm.pc != pc + 1);
                    history.turns += u32::from(history.runs > 0 && history.last != taken);
                    history.taken += u32::from(taken);
                    history.runs += 1;
                    history.last = taken;
                }
                _ => vm.step()?,
            }
        }
        Ok(())
    }

    /// A range for a register on entry, wide enough for this value and all earlier ones. Code that
    /// is entered only once can count on the very value.
    pub fn guess(
        &self,
        guesses: &mut Guesses,
        store: &Store,
        reg: Reg,
        once: bool,
    ) -> Option<Interval> {
        let now = store.double(reg).map(Interval::point);
        let narrow = guesses.misses <= MOST_NARROW_GUESSES;
        let guess = match guesses.ranges.get(&reg) {
            None if once || !self.varying.contains(&reg) => now,
            None => now.map(|now| class(now, narrow)),
            // Otherwise each variable in turn could cost another compilation.
            Some(&before) if guesses.misses > MOST_GUESSES => {
                before.zip(now).map(|(before, now)| Interval::of(before.join(now).width()))
            }
            Some(&before) => before.zip(now).map(|(before, now)| {
                if before.includes(now) { before } else { class(before.join(now), narrow) }
            }),
        };
        guesses.ranges.insert(reg, guess);
        guess
    }
}

/// The first of a few useful ranges that includes `range`.
fn class(range: Interval, narrow: bool) -> Interval {
    let small = [Interval::unsigned(31), Interval::unsigned(32), Interval::signed(32)];
    let wide =
        [Interval::unsigned(63), Interval::WORD, Interval::unsigned(64), Interval::unsigned(127)];
    let mut classes = small.into_iter().filter(|_| narrow).chain(wide);
    classes.find(|class| class.includes(range)).unwrap_or(Interval::DOUBLE)
}
