//! Elements of arrays. One comparison shows both that an index is in range and that the array holds
//! only words.

use super::{Body, Operand};
use crate::Pass;
use crate::plan::{Inst, Place};
use crate::runtime::Helper;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use std::mem::offset_of;
use whilst_vm::store::{Reg, View, Width};

impl Body<'_, '_> {
    /// The address of an array's first element, and how many words it has.
    fn load_view(&mut self, array: Reg) -> [Value; 2] {
        if let Some(view) = self.plan.unit.pinned.get(&array) {
            return [view.address, view.words].map(|it| self.word(it as i64));
        }
        [offset_of!(View, address), offset_of!(View, words)].map(|offset| {
            let bytes = array as usize * size_of::<View>() + offset;
            self.load(self.unit.addresses.views, bytes / size_of::<usize>())
        })
    }

    /// Keeps in variables the views that this function's loops use.
    pub(super) fn hold_views(&mut self) {
        let (unit, hoists) = (&self.plan.unit, self.has(Pass::Hoisting));
        // Across a call, a constant is cheaper to make again than to keep.
        let nodes = &unit.nodes[unit.functions[self.function].clone()];
        let calls = nodes.iter().any(|node| matches!(node.inst, Inst::Call(_)));
        for at in unit.functions[self.function].clone().filter(|_| hoists) {
            let round = unit.nodes[at].inst.target().unwrap_or(at)..at;
            for array in round.filter_map(|node| unit.nodes[node].inst.words_of()) {
                if !(self.views.contains_key(&array) || calls && unit.pinned.contains_key(&array)) {
                    self.views.insert(array, [I64; 2].map(|it| self.builder.declare_var(it)));
                }
            }
        }
        self.load_views(|_| true);
    }

    /// After anything that may have moved an array.
    pub(super) fn refresh_views(&mut self) {
        let pinned = &self.plan.unit.pinned;
        self.load_views(|array| !pinned.contains_key(&array));
    }

    fn load_views(&mut self, is_wanted: impl Fn(Reg) -> bool) {
        for (array, variables) in self.views.clone().into_iter().filter(|it| is_wanted(it.0)) {
            for (variable, value) in variables.into_iter().zip(self.load_view(array)) {
                self.builder.def_var(variable, value);
            }
        }
    }

    /// The address of an element. The code leaves if there is no word there.
    fn cell(&mut self, array: Reg, index: Place) -> Value {
        let Operand { value: index, range } = self.read(index, self.fact().left, Width::Word);
        let pinned = self.plan.unit.pinned.get(&array);
        let [first, words] = match (pinned, self.views.get(&array)) {
            (Some(view), Some(held)) => {
                [self.builder.use_var(held[0]), self.word(view.words as i64)]
            }
            (_, Some(variables)) => variables.map(|it| self.builder.use_var(it)),
            _ => self.load_view(array),
        };
        if pinned.is_some() && self.plan.unit.indices(array).includes(range) {
            self.count(Pass::Ranges);
        } else {
            let inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, words);
            self.check(inside);
        }
        let offset = self.builder.ins().ishl_imm_u(index, 3);
        self.builder.ins().iadd(first, offset)
    }

    pub(super) fn load_cell(&mut self, to: Place, array: Reg, index: Place) {
        let address = self.cell(array, index);
        let value = self.builder.ins().load(I64, MemFlagsData::trusted(), address, 0);
        self.write(to, Operand { value, range: self.plan.unit.elements(array) }, Width::Word);
    }

    pub(super) fn store_cell(&mut self, array: Reg, index: Place, value: Place) {
        let value = self.read(value, self.fact().right, Width::Word);
        let value = self.confine(value, self.plan.unit.elements(array)).value;
        self.audit_range(Operand { value, range: self.plan.unit.elements(array) });
        let address = self.cell(array, index);
        self.builder.ins().store(MemFlagsData::trusted(), value, address, 0);
    }

    /// Has the interpreter do the node at hand, on operands that are put in the store for it.
    pub(super) fn perform(&mut self) {
        let (node, fact) = (&self.plan.unit.nodes[self.at], self.fact());
        for (operand, range) in node.inst.reads().zip([fact.left, fact.right]) {
            self.spill(operand, range);
        }
        self.helper_or_stop(Helper::Perform, &[node.pc]);
        self.refresh_views();
    }
}
