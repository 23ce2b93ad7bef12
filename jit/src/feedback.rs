//! What a run has taught the compiler, beyond the widths that the interpreter notes.

use crate::counters;
use crate::interval::Interval;
use crate::profile::Profile;
use rustc_hash::{FxHashMap, FxHashSet};
use whilst_vm::registers::{Code, Interpreter, Pause, Pc, Seen};
use whilst_vm::store::{Reg, Store, Width};

/// After this many wrong guesses at an entry, only signs and widths are guessed.
const MOST_NARROW_GUESSES: u32 = 2;
/// And after this many, only widths.
const MOST_GUESSES: u32 = 4;
/// An array that gains its carries and drops them again has moved twice, and may well stay put after that.
const MOST_MOVES: u32 = 2;

#[derive(Default)]
pub struct Feedback {
    /// How often a check at each operation has failed.
    failures: FxHashMap<Pc, u8>,
    pub profile: Profile,
    /// Whether a recursion has gone too deep for its calls to be bounded by the stack that they use.
    pub is_deep: bool,
    /// Registers that some loop or procedure writes.
    varying: FxHashSet<Reg>,
    /// How often each array was not where some code had assumed.
    moves: FxHashMap<Reg, u32>,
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
        Self { varying, profile: Profile::new(code), ..Self::default() }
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
        *self.moves.entry(array).or_default() += 1;
    }

    pub fn has_moved(&self, array: Reg) -> bool {
        self.moves.get(&array).is_some_and(|&moves| moves > MOST_MOVES)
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

    /// Watches the run for a while. Gives the operations whose values have become narrower.
    pub fn sample(&mut self, vm: &mut Interpreter, stretch: u32) -> Result<Vec<Pc>, Pause> {
        let mut narrowed = Vec::new();
        for (pc, seen) in self.profile.sample(vm, stretch)? {
            let now = vm.seen[pc as usize];
            if now.operands < seen.operands || now.result < seen.result {
                self.failures.remove(&pc);
                narrowed.push(pc);
            }
        }
        Ok(narrowed)
    }

    /// Guesses at first that the counters of the loops around an entry keep within their bounds.
    pub fn guess_counters(&self, guesses: &mut Guesses, vm: &Interpreter) {
        let is_fixed = |reg| !self.varying.contains(&reg);
        for (reg, range) in counters::ranges(vm.code, &vm.store, vm.pc, is_fixed) {
            guesses.ranges.entry(reg).or_insert(Some(range));
        }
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
