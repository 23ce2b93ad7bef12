//! What is raised, as explicit tests and jumps.

use super::Lowering;
use crate::bytecode::{Instr, Opener};
use crate::registers::Op;
use crate::registers::linkage::statuses;
use whilst_domain::{Int, Relation};

impl Lowering<'_> {
    /// Whether any handler could catch what the instruction at hand raises. If none could, its own
    /// operation is simply stuck.
    pub(super) fn may_be_caught(&self) -> bool {
        let (module, name) = (self.code.module, self.code.module.code[self.at].exception());
        let catches = |it| matches!(it, Opener::Handler(at) if module.handler(at, name).is_some());
        self.traits().is_guarded
            || self.linkage.has_handlers && module.enclosing(self.at).any(catches)
    }

    /// Closes what is open, innermost first, until `takes` says that a handler has taken over. Says
    /// whether one did.
    pub(super) fn unwind(&mut self, mut takes: impl FnMut(&mut Self, u32) -> bool) -> bool {
        for opener in self.code.module.enclosing(self.at) {
            match opener {
                Opener::Slot(slot) => self.leave(slot),
                Opener::Handler(at) if takes(self, at) => return true,
                _ => {}
            }
        }
        false
    }

    pub(super) fn raise(&mut self) {
        let (module, name) = (self.code.module, self.code.module.code[self.at].exception());
        let is_caught = self.unwind(|it, at| {
            module.handler(at, name).inspect(|to| it.emit_jump(Op::Jump(to.0))).is_some()
        });
        if !is_caught {
            self.return_with(statuses(module, name).start + self.at as i64);
        }
    }

    /// Goes on from a callee whose status says that it raised.
    pub(super) fn pass_on(&mut self) {
        let (module, status) = (self.code.module, self.linkage.status);
        let is_caught = self.unwind(|it, at| match module.code[at as usize] {
            Instr::Handle(name, handler) => {
                let range = statuses(module, Some(name));
                let [start, end] = [range.start, range.end].map(|bound| it.constant(bound.into()));
                it.unless((status, Relation::Lt, start), |it| {
                    let (relation, target) = (Relation::Lt, handler.0);
                    it.emit_jump(Op::Branch { relation, left: status, right: end, target });
                });
                false
            }
            opener => {
                opener.targets().for_each(|handler| it.emit_jump(Op::Jump(handler.0)));
                true
            }
        });
        if !is_caught {
            self.emit(if self.traits().is_guarded { Op::Return } else { Op::Uncaught(status) });
        }
    }

    /// Raises wherever an operation would be stuck. Its operands are still on the stack.
    pub(super) fn guard(&mut self, instr: Instr) {
        let Some(&top) = self.stack.last() else { return };
        let is_safe = match (instr, self.code.constant(top)) {
            (Instr::Apply(operator), Some(right)) if operator.divides() => !right.is_zero(),
            (Instr::Apply(_), Some(count)) => *count >= Int::ZERO,
            // These check their own indices.
            (Instr::LoadGrid(..) | Instr::StoreGrid(..) | Instr::RowLength(..), _) => true,
            _ => false,
        };
        if is_safe {
            return;
        }
        self.park(|lowering, _, operand| lowering.code.is_temporary(operand));
        let (height, zero) = (self.stack.len(), self.constant(Int::ZERO));
        match instr {
            Instr::LoadCell(array) => self.check_index(self.stack[height - 1], array.0),
            Instr::StoreCell(array) => self.check_index(self.stack[height - 2], array.0),
            Instr::Apply(operator) => {
                let allowed = if operator.divides() { Relation::Ne } else { Relation::Ge };
                self.unless((self.stack[height - 1], allowed, zero), Self::raise)
            }
            _ => (0..height).for_each(|depth| {
                self.unless((self.stack[depth], Relation::Ge, zero), Self::raise)
            }),
        }
    }
}
