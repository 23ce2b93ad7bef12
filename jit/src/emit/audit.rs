//! For the tester: code that checks what the analysis claims, so that a wrong fact is caught where it is made,
//! and not only where it changes an answer.

use super::{Body, Operand};
use crate::plan::{Inst, Interval, Place};
use crate::runtime::{Helper, Reason};
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I128;
use cranelift_codegen::ir::{InstBuilder, Value};
use whilst_domain::Operator;
use whilst_vm::store::Width;

impl Body<'_, '_> {
    /// The arms of a select also run when their facts do not hold.
    fn audits(&self) -> bool {
        self.unit.known.testing.audits && self.speculating.is_none()
    }

    pub(super) fn audit(&mut self, holds: impl FnOnce(&mut Self) -> Value) {
        if self.audits() {
            let holds = holds(self);
            // The run ends there, so the exit needs no state.
            let exit = self.bare_exit(Reason::Disproved(self.plan.unit.nodes[self.at].pc));
            self.leave_unless(holds, exit);
        }
    }

    fn as_double(&mut self, value: Value) -> Value {
        let is_word = self.width_of(value) == Width::Word;
        if is_word { self.builder.ins().sextend(I128, value) } else { value }
    }

    pub(super) fn audit_range(&mut self, Operand { value, range }: Operand) {
        let (width, room) = (self.width_of(value), Interval::of(self.width_of(value)));
        let Some(range) = range.meet(room).filter(|&range| range != room) else { return };
        self.audit(|body| {
            let least = body.constant(range.lo, width);
            let above = body.builder.ins().isub(value, least);
            body.compare_with(
                IntCC::UnsignedLessThanOrEqual,
                above,
                range.hi.wrapping_sub(range.lo),
            )
        });
    }

    pub(super) fn audit_operands(&mut self) {
        let (inst, fact): (Inst, _) = (self.plan.unit.nodes[self.at].inst, self.fact());
        for (place, range) in inst.reads().zip([fact.left, fact.right]) {
            if let Place::Var(var) = place
                && self.audits()
                && self.plan.liveness.before(self.at).has(var)
            {
                let value = self.builder.use_var(self.vars[var]);
                self.audit_range(Operand { value, range });
            }
        }
    }

    /// The result must be the exact one, and lie in its range.
    pub(super) fn audit_result(
        &mut self,
        operator: Operator,
        operands: [Operand; 2],
        result: Operand,
    ) {
        self.audit(|body| {
            let mut arguments = vec![body.word(operator as i64)];
            for Operand { value, .. } in operands {
                let double = body.as_double(value);
                arguments.extend(body.split(double));
            }
            let fits = body.helper(Helper::ApplyDouble, &arguments);
            let (exact, found) = (body.helper_result(), body.as_double(result.value));
            let is_exact = body.builder.ins().icmp(IntCC::Equal, exact, found);
            let fits = body.compare_with(IntCC::NotEqual, fits, 0);
            body.builder.ins().band(fits, is_exact)
        });
        self.audit_range(result);
    }

    /// Notes where a guard changes its mind, so that the tester can aim there.
    pub(super) fn note_edges(&mut self, allowed: Interval) {
        if self.unit.known.testing.audits {
            self.unit.stats.edges.extend([allowed.lo, allowed.hi]);
        }
    }
}
