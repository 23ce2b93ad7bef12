//! Watches the interpreter for a while: which operations run, which way branches go, and how wide the
//! values are by now.

use rustc_hash::FxHashMap;
use whilst_vm::registers::{Code, Interpreter, Op, Pause, Pc, Seen};

/// A sample is taken in stretches of this many operations, until one of them meets nothing new.
const STRETCH: u32 = 4096;
const MOST_STRETCHES: u32 = 48;
/// A branch that was seen less often says nothing.
const FEWEST_SAMPLES: u32 = 24;

#[derive(Default)]
pub struct Profile {
    /// For each operation, the latest sample in which it ran, or 0.
    ran_in: Vec<u32>,
    /// For each operation, whether a branch that leads to it has gone the other way.
    passed_over: Vec<bool>,
    samples: u32,
    branches: FxHashMap<Pc, History>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct History {
    pub runs: u32,
    pub taken: u32,
    /// How often it went the other way than the time before.
    pub turns: u32,
    last: bool,
}

impl Profile {
    pub fn new(code: &Code) -> Self {
        let ops = code.ops.len();
        Self { ran_in: vec![0; ops], passed_over: vec![false; ops], ..Self::default() }
    }

    pub fn history(&self, pc: Pc) -> Option<History> {
        self.branches.get(&pc).copied().filter(|history| history.runs >= FEWEST_SAMPLES)
    }

    /// Whether a branch passed over `pc`, and so many operations from there have never been seen to run.
    /// What follows a loop is not cold, since a sample may end before the loop does.
    pub fn is_cold(&self, code: &Code, pc: Pc, ops: usize) -> bool {
        let at = pc as usize;
        self.passed_over.get(at) == Some(&true)
            && code.ops[at.saturating_sub(1)].target().is_none_or(|head| head >= pc)
            && self.ran_in.get(at..at + ops).is_some_and(|it| it.iter().all(|&sample| sample == 0))
    }

    /// Runs on, and notes afresh the widths of each operation that it meets. Gives the operations that
    /// it met, each with the widths that it had before.
    pub fn sample(&mut self, vm: &mut Interpreter, stretch: u32) -> Result<Vec<(Pc, Seen)>, Pause> {
        self.samples += 1;
        let mut met = Vec::new();
        for _ in 0..MOST_STRETCHES {
            let known = met.len();
            for _ in 0..stretch.min(STRETCH) {
                let pc = vm.pc;
                if self.ran_in[pc as usize] != self.samples {
                    met.push((pc, std::mem::take(&mut vm.seen[pc as usize])));
                }
                self.step(vm)?;
            }
            // A short first stretch is for tests, which want to get on to native code.
            if met.len() == known || stretch < STRETCH {
                break;
            }
        }
        Ok(met)
    }

    /// Runs on as far as the next OSR entry, through code that was taken to be cold.
    pub fn follow(&mut self, vm: &mut Interpreter) -> Result<(), Pause> {
        while !matches!(vm.code.ops[vm.pc as usize], Op::OsrEntry(_)) {
            self.step(vm)?;
        }
        self.ran_in[vm.pc as usize] = self.samples;
        Ok(())
    }

    fn step(&mut self, vm: &mut Interpreter) -> Result<(), Pause> {
        let pc = vm.pc;
        self.ran_in[pc as usize] = self.samples;
        step_past_osr_entries(vm)?;
        if let Op::Branch { target, .. } = vm.code.ops[pc as usize] {
            let (history, taken) = (self.branches.entry(pc).or_default(), vm.pc != pc + 1);
            history.turns += u32::from(history.runs > 0 && history.last != taken);
            history.taken += u32::from(taken);
            history.runs += 1;
            history.last = taken;
            self.passed_over[if taken { pc + 1 } else { target } as usize] = true;
        }
        Ok(())
    }
}

/// Does one operation. An OSR entry neither counts the visit nor pauses.
pub fn step_past_osr_entries(vm: &mut Interpreter) -> Result<(), Pause> {
    if let Op::OsrEntry(_) = vm.code.ops[vm.pc as usize] {
        vm.pc += 1;
        return Ok(());
    }
    vm.step()
}
