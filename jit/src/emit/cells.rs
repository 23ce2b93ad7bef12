//! Elements of arrays. One comparison shows both that an index is in range and that the array holds
//! only words.

use super::{Body, Operand};
use crate::Pass;
use crate::plan::{Inst, Interval, Place};
use crate::runtime::Helper;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Value};
use std::mem::offset_of;
use whilst_domain::elements::LARGE_CARRY;
use whilst_vm::store::{Reg, View, Width};

impl Body<'_, '_> {
    /// The address of an array's first element, and how many words it has.
    fn load_view(&mut self, array: Reg) -> [Value; 2] {
        [
            self.view_field(array, offset_of!(View, address), |view| view.address),
            self.view_field(array, offset_of!(View, words), |view| view.words),
        ]
    }

    fn view_field(&mut self, array: Reg, offset: usize, field: fn(&View) -> usize) -> Value {
        if let Some(view) = self.plan.unit.pinned.get(&array) {
            return self.word(field(view) as i64);
        }
        let bytes = array as usize * size_of::<View>() + offset;
        self.load(self.unit.addresses.views, bytes / size_of::<usize>())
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
    fn cell(&mut self, array: Reg, Operand { value: index, range }: Operand) -> Value {
        let pinned = self.plan.unit.pinned.get(&array);
        let [first, words] = match (pinned, self.views.get(&array)) {
            (Some(view), Some(held)) => {
                [self.builder.use_var(held[0]), self.word(view.words as i64)]
            }
            (_, Some(variables)) => variables.map(|it| self.builder.use_var(it)),
            _ => self.load_view(array),
        };
        if pinned.is_some_and(|view| view.words > 0)
            && self.plan.unit.indices(array).includes(range)
        {
            self.count(Pass::Ranges);
        } else {
            let inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, words);
            self.check(inside);
        }
        let offset = self.builder.ins().ishl_imm_u(index, 3);
        self.builder.ins().iadd(first, offset)
    }

    pub(super) fn load_cell(&mut self, to: Place, array: Reg, index: Place) {
        let mut index = self.read(index, self.fact().left, Width::Word);
        if self.speculating.is_some() {
            // What is known of the index may rest on a test that has gone the other way.
            index.range = Interval::WORD;
        }
        let address = self.cell(array, index);
        let value = self.builder.ins().load(I64, MemFlagsData::trusted(), address, 0);
        self.write(to, Operand { value, range: self.plan.unit.elements(array) }, Width::Word);
    }

    /// The index and the value of the store at hand.
    pub(super) fn store_operands(&mut self, index: Place, value: Place) -> [Operand; 2] {
        [(index, self.fact().left), (value, self.fact().right)]
            .map(|(place, range)| self.read(place, range, Width::Word))
    }

    pub(super) fn store_cell(&mut self, array: Reg, [index, value]: [Operand; 2]) {
        let value = self.confine(value, self.plan.unit.elements(array)).value;
        self.audit_range(Operand { value, range: self.plan.unit.elements(array) });
        let address = self.cell(array, index);
        self.builder.ins().store(MemFlagsData::trusted(), value, address, 0);
    }

    /// The address of an element's word, that of its carry, and whether there are carries. Without them, the
    /// second address is the first.
    fn double_cell(&mut self, array: Reg, index: Place) -> [Value; 3] {
        let Operand { value: index, range } = self.read(index, self.fact().left, Width::Word);
        let pinned = self.plan.unit.pinned.get(&array);
        if pinned.is_none() || !self.plan.unit.indices(array).includes(range) {
            let length = self.view_field(array, offset_of!(View, length), |view| view.length);
            let inside = self.builder.ins().icmp(IntCC::UnsignedLessThan, index, length);
            self.check(inside);
        }
        let words = self.view_field(array, offset_of!(View, address), |view| view.address);
        let has_carries = self.view_field(array, offset_of!(View, carries), |view| view.carries);
        let carries = self.if_carries(array, has_carries, has_carries, words);
        let offset = self.builder.ins().ishl_imm_u(index, 3);
        let [word, carry] = [words, carries].map(|first| self.builder.ins().iadd(first, offset));
        [word, carry, has_carries]
    }

    fn if_carries(
        &mut self,
        array: Reg,
        has_carries: Value,
        then: Value,
        otherwise: Value,
    ) -> Value {
        match self.plan.unit.pinned.get(&array) {
            Some(view) if view.carries == 0 => otherwise,
            Some(_) => then,
            None => self.builder.ins().select(has_carries, then, otherwise),
        }
    }

    /// The code leaves if the element is large.
    fn load_carry(&mut self, array: Reg, [_, address, has_carries]: [Value; 3]) -> Value {
        let (loaded, zero) =
            (self.builder.ins().load(I64, MemFlagsData::trusted(), address, 0), self.word(0));
        let carry = self.if_carries(array, has_carries, loaded, zero);
        let is_double = self.compare_with(IntCC::NotEqual, carry, LARGE_CARRY.into());
        self.check(is_double);
        carry
    }

    pub(super) fn load_double_cell(&mut self, to: Place, array: Reg, index: Place) {
        let cell = self.double_cell(array, index);
        let carry = self.load_carry(array, cell);
        let low = self.builder.ins().load(I64, MemFlagsData::trusted(), cell[0], 0);
        let sign = self.builder.ins().sshr_imm_u(low, 63);
        let high = self.builder.ins().iadd(carry, sign);
        let value = self.builder.ins().iconcat(low, high);
        self.write(to, Operand { value, range: Interval::DOUBLE }, Width::Double);
    }

    /// Only the interpreter gives an array carries, or a large element, so this moves nothing.
    pub(super) fn store_double_cell(&mut self, array: Reg, index: Place, value: Place) {
        let mut value = self.read(value, self.fact().right, Width::Double);
        if let Some(&bounds) = self.plan.unit.bounded.get(&array) {
            value = self.confine(value, bounds);
        }
        let cell @ [word_address, carry_address, has_carries] = self.double_cell(array, index);
        self.load_carry(array, cell);
        let (low, high) = self.builder.ins().isplit(value.value);
        let sign = self.builder.ins().sshr_imm_u(low, 63);
        let carry = self.builder.ins().isub(high, sign);
        let is_double = self.compare_with(IntCC::NotEqual, carry, LARGE_CARRY.into());
        let is_word = self.compare_with(IntCC::Equal, carry, 0);
        let fits = self.if_carries(array, has_carries, is_double, is_word);
        self.check(fits);
        // In this order, so that the word wins where the two addresses are one.
        self.builder.ins().store(MemFlagsData::trusted(), carry, carry_address, 0);
        self.builder.ins().store(MemFlagsData::trusted(), low, word_address, 0);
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
