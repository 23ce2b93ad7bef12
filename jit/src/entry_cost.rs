//! Finds native code that does too little to be worth entering.
//!
//! Native code counts nothing. So now and then the interpreter does a few entries in its place, and counts
//! the operations up to where that code would have left.

use crate::profile::step_past_osr_entries;
use rustc_hash::FxHashSet;
use whilst_vm::registers::{Interpreter, Op, Pause, Pc};

/// Entering and leaving cost as much as interpreting this many operations.
const ENTRY_COST: u32 = 64;
const MOST_COUNTED: u32 = 1024;
/// So many entries in a row are counted, after `FIRST` entries and whenever their number has doubled.
const ENTRIES_COUNTED: u64 = 8;
const FIRST: u64 = 256;

#[derive(Default)]
pub struct EntryCost {
    entries: u64,
    counted_ops: u32,
}

impl EntryCost {
    /// Notes an entry, and says whether it is one to count.
    pub fn is_due(&mut self) -> bool {
        self.entries += 1;
        self.entries >= FIRST && (self.entries / ENTRIES_COUNTED).is_power_of_two()
    }

    /// Interprets one entry to code that has these operations. Says whether to give that code up.
    pub fn fails(&mut self, vm: &mut Interpreter, covered: &FxHashSet<Pc>) -> Result<bool, Pause> {
        let depth = vm.returns.len();
        for _ in 0..MOST_COUNTED {
            let is_native = match vm.code.ops[vm.pc as usize] {
                Op::OsrEntry(_) | Op::Call(_) => true,
                Op::Return => vm.returns.len() > depth,
                _ => covered.contains(&vm.pc),
            };
            if !is_native {
                break;
            }
            step_past_osr_entries(vm)?;
            self.counted_ops += 1;
        }
        let is_last = (self.entries + 1).is_multiple_of(ENTRIES_COUNTED);
        Ok(is_last && std::mem::take(&mut self.counted_ops) < ENTRY_COST * ENTRIES_COUNTED as u32)
    }
}
