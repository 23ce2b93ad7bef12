//! Calls and returns.

use super::Lowering;
use crate::bytecode::{Callee, Instr, Opener};
use crate::registers::linkage::{HAS_RESULT, NO_RESULT, Traits};
use crate::registers::{Op, Pc};
use crate::store::Reg;
use whilst_domain::{Int, Relation, Stuck};

/// The most procedures that one name may mean for a plain call to choose among them by comparisons.
const MOST_COMPARED_CALLEES: usize = 16;

impl Lowering<'_> {
    /// Moves the chosen operands to registers where they outlast a branch or a call.
    pub(super) fn park(&mut self, is_chosen: impl Fn(&Self, usize, Reg) -> bool) {
        for depth in 0..self.stack.len() {
            let (from, to) = (self.stack[depth], self.traits().first_parked + depth as Reg);
            if is_chosen(self, depth, from) {
                self.emit(Op::Move { to, from });
                self.stack[depth] = to;
            }
        }
    }

    pub(super) fn park_all(&mut self) {
        self.park(|lowering, depth, operand| {
            operand != lowering.traits().first_parked + depth as Reg
        });
    }

    pub(super) fn call(&mut self, instr: Instr) {
        let (module, callee) = (self.code.module, instr.callee().expect("it is a call"));
        let count = instr.stack_effect().0;
        let fits = |&routine: &u32| module.routines[routine as usize].parameters == count;
        let callees = self.linkage.callees(callee);
        let waiting = self.stack.len() - count as usize;
        let will_call = callees.iter().any(fits);
        self.park(|it, depth, reg| {
            let is_safe =
                it.code.constant(reg).is_some() || it.code.owner(reg) == Some(it.routine as u32);
            let must_last = depth < waiting || !will_call;
            if must_last { !is_safe } else { it.linkage.arguments.contains(&reg) }
        });
        for to in self.linkage.arguments.clone().take(count as usize).rev().filter(|_| will_call) {
            let from = self.pop();
            self.emit(Op::Move { to, from });
        }
        self.stack.truncate(waiting);
        self.settled = self.settled.min(waiting);
        match callee {
            Callee::Routine(routine) => self.call_routine(routine.0, callee),
            Callee::Bound(slot) => {
                let next = Op::Jump(self.at as Pc + 1);
                if callees.len() > MOST_COMPARED_CALLEES && self.linkage.is_plain {
                    let none = self.constant(Int::ZERO);
                    self.unless((slot.0, Relation::Eq, none), |it| {
                        it.transfer(Op::CallBound(slot.0));
                        it.emit_jump(next);
                    });
                } else {
                    // Comparing the binding with each routine that it can hold makes the calls direct.
                    for routine in callees {
                        let number = self.constant(routine.into());
                        self.unless((slot.0, Relation::Ne, number), |it| {
                            if !fits(&routine) {
                                return it.stuck(Stuck::WrongArguments(module.callee_name(callee)));
                            }
                            it.call_routine(routine, callee);
                            it.emit_jump(next);
                        });
                    }
                }
                self.stuck(Stuck::UnknownProcedure(module.callee_name(callee)));
            }
        }
        self.stack.extend(instr.needs_result().then_some(self.linkage.result));
    }

    fn call_routine(&mut self, routine: u32, callee: Callee) {
        let module = self.code.module;
        let Traits { passes_on, may_lack_result, .. } = self.linkage.routines[routine as usize];
        self.transfer(Op::Call(routine));
        let status = self.linkage.status;
        if passes_on {
            let normal = self.constant(HAS_RESULT.into());
            self.unless((status, Relation::Le, normal), Self::pass_on);
        }
        if may_lack_result && module.code[self.at].needs_result() {
            let none = self.constant(NO_RESULT.into());
            self.unless((status, Relation::Ne, none), |it| {
                it.stuck(Stuck::NoResult(module.callee_name(callee)))
            });
        }
    }

    /// Pays for a call and makes it, keeping what belongs to this activation.
    fn transfer(&mut self, call: Op) {
        let open = self.code.module.enclosing(self.at).take_while(|_| self.saves_at_calls);
        let slots =
            open.filter_map(|it| if let Opener::Slot(slot) = it { Some(slot.0) } else { None });
        let parked = self.stack.iter().copied().filter(|reg| self.code.carriers.contains(reg));
        let kept: Vec<Reg> =
            slots.chain(parked).filter(|&reg| self.code.is_caller_saved(reg)).collect();
        self.tick();
        kept.iter().for_each(|&reg| self.emit(Op::Save(reg)));
        self.emit(call);
        kept.iter().rev().for_each(|&reg| self.emit(Op::Restore(reg)));
    }

    /// Returns, with the result if there is one on the stack.
    pub(super) fn give_back(&mut self) {
        let mut status = NO_RESULT;
        if !self.stack.is_empty() {
            let from = self.pop();
            self.assign(self.linkage.result, from);
            status = HAS_RESULT;
        }
        self.unwind(|_, _| false);
        self.return_with(status);
    }

    pub(super) fn return_with(&mut self, status: i64) {
        if self.traits().has_status() {
            let from = self.constant(status.into());
            self.emit(Op::Move { to: self.linkage.status, from });
        }
        self.emit(Op::Return);
    }
}
