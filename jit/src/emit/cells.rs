//! Elements of arrays. One comparison shows both that an index is in range and that the array holds
//! only words.

use super::{Body, Operand};
use crate::plan::{Interval, Place};
use crate::runtime::Helper;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use std::mem::offset_of;
use whilst_vm::store::{Reg, View, Width};

impl Body<'_, '_> {
    fn view(&mut self, array: Reg, offset: usize) -> Value {
        let bytes = array as usize * size_of::<View>() + offset;
        self.load(self.unit.addresses.views, bytes / size_of::<usize>())
    }

    /// The address of an element. The code leaves if there is no word there.
    fn cell(&mut self, array: Reg, index: Place) -> Value {
        let index = self.read(index, self.fact().left, Width::Word).value;
        let words = self.view(array, offset_of!(View, words));
        let inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, words);
        self.check(inside);
        let first = self.view(array, offset_of!(View, address));
        let offset = self.builder.ins().ishl_imm_u(index, 3);
        self.builder.ins().iadd(first, offset)
    }

    pub(super) fn load_cell(&mut self, to: Place, array: Reg, index: Place) {
        let address = self.cell(array, index);
        let value = self.builder.ins().load(I64, MemFlagsData::trusted(), address, 0);
        self.write(to, Operand { value, range: Interval::WORD }, Width::Word);
    }

    pub(super) fn store_cell(&mut self, array: Reg, index: Place, value: Place) {
        let value = self.read(value, self.fact().right, Width::Word).value;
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
    }
}
