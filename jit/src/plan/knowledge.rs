//! What is known of a run when its code is compiled.

use crate::feedback::Feedback;
use crate::options::{Passes, SizeLimits, Testing};
use whilst_vm::registers::{Code, Op, Pc, Seen};
use whilst_vm::store::{View, Width};

/// What the passes may look at.
#[derive(Clone, Copy)]
pub struct Knowledge<'a> {
    pub code: &'a Code<'a>,
    pub seen: &'a [Seen],
    /// Where the arrays lie now.
    pub views: &'a [View],
    pub element_bits: &'a [i64],
    pub feedback: &'a Feedback,
    pub passes: Passes,
    pub sizes: SizeLimits,
    pub testing: Testing,
    pub counts_fuel: bool,
}

impl Knowledge<'_> {
    /// Whether an operation is worth a new profile from time to time, in case its values have become small.
    pub(super) fn may_narrow(&self, pc: Pc) -> bool {
        match self.code.ops[pc as usize] {
            _ if self.is_large(pc) => true,
            Op::LoadCell { array, .. } | Op::StoreCell { array, .. } => {
                self.views.get(array as usize).is_some_and(|view| view.carries != 0)
            }
            _ => false,
        }
    }

    pub(super) fn is_large(&self, pc: Pc) -> bool {
        let Seen { operands, result } = self.feedback.widths(pc, self.seen[pc as usize]);
        let constants =
            self.code.ops[pc as usize].reads().filter_map(|reg| self.code.constant(reg));
        constants.map(Width::of).chain([operands, result]).any(|width| width == Width::Large)
    }
}
