//! Entries, branches, selects, calls and returns.

use super::{Body, Operand};
use crate::Pass;
use crate::plan::{DeoptFrame, Inst, Select, VarId};
use crate::runtime::Reason;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use cranelift_module::Module;
use std::ops::Range;
use whilst_domain::Relation;
use whilst_vm::store::Width;

/// Code that a branch enters less than once in this many runs is moved out of line.
const RARE: u32 = 16;

impl Body<'_, '_> {
    pub(super) fn prologue(&mut self) {
        let (plan, addresses) = (self.plan, self.unit.addresses);
        let block = self.builder.create_block();
        self.builder.append_block_params_for_function_params(block);
        self.builder.switch_to_block(block);
        self.builder.seal_block(block);
        // Whatever is not passed in is either known or never looked at.
        let entry = plan.ranges.entries[self.function].as_ref().expect("the function is entered");
        for var in plan.liveness.before(self.at).iter() {
            let value = self.constant(entry[var].lo, plan.unit.vars[var].width);
            self.builder.def_var(self.vars[var], value);
        }
        if self.function > 0 {
            let words = self.builder.block_params(block).to_vec();
            return self.receive(&self.unit.interfaces[self.function].parameters.clone(), &words);
        }
        let mut indices = 0..;
        let mut next =
            |body: &mut Self| body.load(addresses.buffer, indices.next().unwrap_or_default());
        let fuel = next(self);
        self.builder.def_var(self.fuel, fuel);
        for &(var, _) in &plan.assumptions {
            let value = self.assemble(plan.unit.vars[var].width, &mut next);
            if entry[var].single().is_none() {
                self.builder.def_var(self.vars[var], value);
            }
        }
        if plan.unit.functions.len() > 1 {
            let (top, room) =
                (self.builder.ins().get_stack_pointer(I64), self.load(addresses.stack_limit, 0));
            let limit = self.builder.ins().isub(top, room);
            self.store(addresses.stack_limit, 0, &[limit]);
        }
    }

    /// The words that carry these variables and the fuel.
    fn send(&mut self, vars: &[VarId]) -> Vec<Value> {
        let fuel = self.unit.known.counts_fuel.then_some(self.fuel);
        let variables: Vec<_> = vars.iter().map(|&var| self.vars[var]).chain(fuel).collect();
        let values: Vec<Value> = variables.into_iter().map(|it| self.builder.use_var(it)).collect();
        values.into_iter().flat_map(|value| self.split(value)).collect()
    }

    fn receive(&mut self, vars: &[VarId], words: &[Value]) {
        let mut words = words.iter().copied();
        for &var in vars {
            let width = self.plan.unit.vars[var].width;
            let value =
                self.assemble(width, |_| words.next().expect("the signature has room for it"));
            self.builder.def_var(self.vars[var], value);
        }
        if let Some(fuel) = words.next() {
            self.builder.def_var(self.fuel, fuel);
        }
    }

    pub(super) fn call(&mut self, callee: usize) {
        let here = self.builder.ins().get_stack_pointer(I64);
        // Only the entry sets the limit, so in any other function one check serves all the calls.
        let flags = MemFlagsData::trusted();
        let flags = if self.function > 0 { flags.with_readonly() } else { flags };
        let address = self.word(self.unit.addresses.stack_limit as i64);
        let limit = self.builder.ins().load(I64, flags, address, 0);
        let room = self.builder.ins().icmp(IntCC::UnsignedGreaterThanOrEqual, here, limit);
        self.ensure(room, Reason::Deep);
        let calls = self.unit.known.feedback.is_deep.then(|| self.count_calls());
        let arguments = self.send(&self.unit.interfaces[callee].parameters.clone());
        let target = self
            .unit
            .module
            .declare_func_in_func(self.unit.interfaces[callee].id, self.builder.func);
        let call = self.builder.ins().call(target, &arguments);
        let words = self.builder.inst_results(call).to_vec();
        let exit = self.exit_behind(callee);
        if self.fact().goes_on {
            self.leave_if(words[0], exit);
            let results: Vec<VarId> = self.plan.liveness.results[callee].iter().collect();
            self.receive(&results, &words[1..]);
            self.refresh_views();
            if let Some(calls) = calls {
                let left = self.load(self.unit.addresses.calls_left, 0);
                let left = self.builder.ins().iadd_imm_s(left, calls);
                self.store(self.unit.addresses.calls_left, 0, &[left]);
            }
        } else {
            self.builder.ins().jump(exit, &[]);
        }
    }

    /// Counts the call at hand with the inlined ones around it, and gives their number. It leaves unless
    /// there is also room for those that the callee has inlined.
    fn count_calls(&mut self) -> i64 {
        let context = &self.plan.unit.nodes[self.at].context;
        let calls =
            1 + context.iter().filter(|it| matches!(it, DeoptFrame::Return(_))).count() as i64;
        let left = self.load(self.unit.addresses.calls_left, 0);
        let left = self.builder.ins().iadd_imm_s(left, -calls);
        let inlined = self.plan.calls_per_frame as i128 - 1;
        let has_room = self.compare_with(IntCC::SignedGreaterThanOrEqual, left, inlined);
        self.ensure(has_room, Reason::Deep);
        self.store(self.unit.addresses.calls_left, 0, &[left]);
        calls
    }

    pub(super) fn return_normally(&mut self) {
        let results: Vec<VarId> = self.plan.liveness.results[self.function].iter().collect();
        let words = [vec![self.word(0)], self.send(&results)].concat();
        self.builder.ins().return_(&words);
    }

    /// Makes a block for each node that some jump will lead to.
    pub(super) fn create_blocks(&mut self, nodes: Range<usize>) {
        let mut at = nodes.start;
        while at < nodes.end {
            if let Some(select) = self.plan.selects.get(&at) {
                at = select.after;
                continue;
            }
            let jumps = self.plan.ranges.facts[at].is_some_and(|fact| fact.jumps);
            if let Some(target) = self.plan.unit.nodes[at].inst.target().filter(|_| jumps) {
                self.blocks.entry(target).or_insert_with(|| self.builder.create_block());
            }
            at += 1;
        }
    }

    /// Whether the branch at hand is taken.
    pub(super) fn comparison(&mut self) -> Value {
        let Inst::Branch { relation, left, right, width, .. } = self.plan.unit.nodes[self.at].inst
        else {
            unreachable!("only a branch compares");
        };
        let condition = match relation {
            Relation::Eq => IntCC::Equal,
            Relation::Ne => IntCC::NotEqual,
            Relation::Lt => IntCC::SignedLessThan,
            Relation::Le => IntCC::SignedLessThanOrEqual,
            Relation::Gt => IntCC::SignedGreaterThan,
            Relation::Ge => IntCC::SignedGreaterThanOrEqual,
        };
        let fact = self.fact();
        if width == Width::Large {
            let [left, right] = self.order_large(left, right);
            return self.builder.ins().icmp(condition, left, right);
        }
        let (left, right) =
            (self.read(left, fact.left, width), self.read(right, fact.right, width));
        self.builder.ins().icmp(condition, left.value, right.value)
    }

    pub(super) fn branch(&mut self, taken: Value, target: usize) {
        let fact = self.fact();
        if fact.jumps != fact.goes_on {
            self.audit(|body| {
                body.builder.ins().icmp_imm_s(IntCC::Equal, taken, i64::from(fact.jumps))
            });
        }
        if !fact.jumps {
            return;
        }
        if !fact.goes_on {
            self.builder.ins().jump(self.blocks[&target], &[]);
            return;
        }
        let next = self.builder.create_block();
        self.builder.ins().brif(taken, self.blocks[&target], &[], next, &[]);
        self.builder.seal_block(next);
        self.builder.switch_to_block(next);
        let history = self.unit.known.feedback.profile.history(self.plan.unit.nodes[self.at].pc);
        let skips =
            target > self.at && history.is_some_and(|it| (it.runs - it.taken) * RARE < it.runs);
        if target <= self.at && self.has(Pass::Rotation) {
            self.count(Pass::Rotation);
        } else if skips && self.has(Pass::Layout) {
            self.count(Pass::Layout);
            self.builder.set_cold_block(next);
        }
    }

    pub(super) fn select(&mut self, select: &Select) {
        self.count(Pass::Selects);
        let taken = self.comparison();
        self.speculating = Some(self.snapshot());
        let arms = [select.taken.clone(), select.not_taken.clone()];
        let nodes = arms.iter().cloned().flatten();
        let written: crate::plan::VarSet =
            nodes.filter_map(|at| self.plan.unit.nodes[at].inst.writes()).collect();
        let variables: Vec<_> = written.iter().map(|var| self.vars[var]).collect();
        let values = |body: &mut Self| {
            variables.iter().map(|&it| body.builder.use_var(it)).collect::<Vec<_>>()
        };
        let (before, branch) = (values(self), self.at);
        let mut stores = Vec::new();
        let [if_taken, if_not] = arms.map(|arm| {
            variables.iter().zip(&before).for_each(|(&it, &value)| self.builder.def_var(it, value));
            for at in arm {
                self.turn_to(at);
                match self.plan.unit.nodes[at].inst {
                    Inst::StoreCell { index, value, .. } => {
                        stores.push(self.store_operands(index, value))
                    }
                    _ => self.node(),
                }
            }
            values(self)
        });
        if let Some(array) = select.stored_array(&self.plan.unit) {
            let operands = [0, 1].map(|which| {
                let (yes, no) = (stores[0][which], stores[1][which]);
                let value = if yes.value == no.value {
                    yes.value
                } else {
                    self.builder.ins().select(taken, yes.value, no.value)
                };
                Operand { value, range: yes.range.join(no.range) }
            });
            self.store_cell(array, operands);
        }
        self.speculating = None;
        self.turn_to(branch);
        for ((variable, yes), no) in variables.into_iter().zip(if_taken).zip(if_not) {
            let value = self.builder.ins().select(taken, yes, no);
            self.builder.def_var(variable, value);
        }
    }
}
