//! Repeats a loop's test at its foot, so that a round takes one branch.

use super::Lowering;
use crate::bytecode::Instr;
use crate::registers::{Op, Pc};

impl Lowering<'_> {
    /// If `head` starts a test that leads to a `tick`, the place of that.
    pub(super) fn repeatable_test(&self, head: usize) -> Option<usize> {
        let module = self.code.module;
        for at in head..self.at {
            match module.code[at] {
                // A branch of a `fork` may lie in between, and that is never translated.
                _ if module.scope_at(at).is_some_and(|scope| module.in_branch(scope)) => {
                    return None;
                }
                // Paths that meet with operands are lowered just once.
                Instr::Jump(target) | Instr::JumpIf(_, target)
                    if module.height_at(target.index()) > 0 =>
                {
                    return None;
                }
                Instr::Tick => return module.scope_at(at).map(|_| at),
                Instr::Push(_)
                | Instr::Load(_)
                | Instr::Negate
                | Instr::Apply(_)
                | Instr::LoadCell(_)
                | Instr::Length(_)
                | Instr::RowLength(_, 0)
                | Instr::Evaluate(..)
                | Instr::EvaluateBound(..)
                | Instr::Yield => {}
                Instr::Jump(target) | Instr::JumpIf(_, target) if target.index() > at => {}
                _ => return None,
            }
        }
        None
    }

    pub(super) fn repeat_test(&mut self, head: usize, tick: usize) {
        let (foot, earlier_jumps) = (self.at, self.jumps.len());
        let mut starts = Vec::new();
        for at in head..tick {
            self.at = at;
            starts.push(self.next_pc());
            if self.code.module.scope_at(at).is_some() {
                self.instruction();
            }
        }
        self.at = foot;
        let end = self.next_pc();
        let mut end_is_target = false;
        for jump in self.jumps.split_off(earlier_jumps) {
            match starts.get((*self.target(jump) as usize).wrapping_sub(head)) {
                Some(&start) => {
                    *self.target(jump) = start;
                    end_is_target |= start == end;
                }
                None => self.jumps.push(jump),
            }
        }
        let last_leaves =
            self.jumps[earlier_jumps..].last() == Some(&(end as usize).wrapping_sub(1));
        match self.code.ops.last_mut() {
            Some(Op::Branch { relation, target, .. })
                if last_leaves && !end_is_target && *target as usize == foot + 1 =>
            {
                (*relation, *target) = (relation.negated(), tick as Pc);
            }
            _ => self.emit_jump(Op::Jump(tick as Pc)),
        }
    }
}
