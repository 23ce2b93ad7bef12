//! Reading and writing values, wherever they live and at whichever width.

use super::{Body, Operand};
use crate::plan::{Interval, Place};
use crate::runtime::Helper;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I64, I128};
use cranelift_codegen::ir::{InstBuilder, MemFlagsData, Type, Value};
use whilst_vm::store::{Reg, Width};

pub fn type_of(width: Width) -> Type {
    if width == Width::Word { I64 } else { I128 }
}

impl Body<'_, '_> {
    pub(super) fn width_of(&self, value: Value) -> Width {
        if self.builder.func.dfg.value_type(value) == I64 { Width::Word } else { Width::Double }
    }

    pub(super) fn constant(&mut self, value: i128, width: Width) -> Value {
        let low = self.word(value as i64);
        if width == Width::Word {
            return low;
        }
        let high = self.word((value >> 64) as i64);
        self.builder.ins().iconcat(low, high)
    }

    pub(super) fn compare_with(&mut self, condition: IntCC, value: Value, constant: i128) -> Value {
        let constant = self.constant(constant, self.width_of(value));
        self.builder.ins().icmp(condition, value, constant)
    }

    /// A value's words, lowest first.
    pub(super) fn split(&mut self, value: Value) -> Vec<Value> {
        if self.width_of(value) == Width::Word {
            return vec![value];
        }
        <[Value; 2]>::from(self.builder.ins().isplit(value)).into()
    }

    /// The value whose words come next.
    pub(super) fn assemble(
        &mut self,
        width: Width,
        mut next: impl FnMut(&mut Self) -> Value,
    ) -> Value {
        let low = next(self);
        if width == Width::Word {
            return low;
        }
        let high = next(self);
        self.builder.ins().iconcat(low, high)
    }

    pub(super) fn load(&mut self, address: usize, index: usize) -> Value {
        let (base, offset) = self.address(address, index);
        self.builder.ins().load(I64, MemFlagsData::trusted(), base, offset)
    }

    pub(super) fn store(&mut self, address: usize, first: usize, words: &[Value]) {
        let (base, offset) = self.address(address, first);
        for (&word, offset) in words.iter().zip((offset..).step_by(8)) {
            self.builder.ins().store(MemFlagsData::trusted(), word, base, offset);
        }
    }

    fn address(&mut self, address: usize, index: usize) -> (Value, i32) {
        (self.word(address as i64), i32::try_from(8 * index).expect("a source has fewer registers"))
    }

    pub(super) fn load_word(&mut self, reg: Reg) -> Value {
        self.load(self.unit.addresses.words, reg as usize)
    }

    /// The two-word value that a helper left in the buffer.
    pub(super) fn helper_result(&mut self) -> Value {
        let (low, high) =
            (self.load(self.unit.addresses.buffer, 0), self.load(self.unit.addresses.buffer, 1));
        self.builder.ins().iconcat(low, high)
    }

    /// The register that a place stands for.
    pub(super) fn register(&self, place: Place) -> Reg {
        match place {
            Place::Constant(reg, _) | Place::Slot(reg, _) | Place::Memory(reg) => reg,
            Place::Var(var) => self.plan.unit.vars[var].reg,
        }
    }

    /// Leaves unless the operand lies in `allowed`, which costs at most one comparison.
    pub(super) fn confine(&mut self, operand: Operand, allowed: Interval) -> Operand {
        let Operand { value, range } = operand;
        let inside = match (range.lo < allowed.lo, range.hi > allowed.hi) {
            (false, false) => return operand,
            (true, false) => self.compare_with(IntCC::SignedGreaterThanOrEqual, value, allowed.lo),
            (false, true) => self.compare_with(IntCC::SignedLessThanOrEqual, value, allowed.hi),
            (true, true) => {
                let least = self.constant(allowed.lo, self.width_of(value));
                let above = self.builder.ins().isub(value, least);
                self.compare_with(IntCC::UnsignedLessThanOrEqual, above, allowed.hi - allowed.lo)
            }
        };
        self.check(inside);
        self.note_edges(allowed);
        Operand { value, range: range.meet(allowed).unwrap_or(allowed) }
    }

    /// The same integer at another width. The code leaves if it does not fit.
    pub(super) fn convert(&mut self, operand: Operand, width: Width) -> Operand {
        let operand = self.confine(operand, Interval::of(width));
        if let Some(value) = operand.range.single() {
            return Operand { value: self.constant(value, width), ..operand };
        }
        let low = self.split(operand.value)[0];
        // Rebuilding the high word from the range lets Cranelift drop it, and multiply in one step.
        let value = match width {
            Width::Word => low,
            _ if Interval::unsigned(64).includes(operand.range) => {
                self.builder.ins().uextend(I128, low)
            }
            _ if Interval::WORD.includes(operand.range) => self.builder.ins().sextend(I128, low),
            _ => operand.value,
        };
        Operand { value, ..operand }
    }

    /// A value from the store, and whether it fits `width`.
    fn fetch(&mut self, reg: Reg, width: Width) -> (Value, Value) {
        if width != Width::Word {
            let fits = self.helper_on(Helper::LoadDouble, &[reg]);
            return (self.helper_result(), fits);
        }
        let word = self.load_word(reg);
        let mark = self.builder.ins().band_imm_s(word, 1);
        (self.builder.ins().sshr_imm_s(word, 1), self.compare_with(IntCC::Equal, mark, 0))
    }

    fn load_slot(&mut self, reg: Reg, width: Width) -> Value {
        let mut indices = 2 * reg as usize..;
        self.assemble(width, |body| {
            body.load(body.unit.addresses.slots, indices.next().unwrap_or_default())
        })
    }

    pub(super) fn read(&mut self, place: Place, range: Interval, width: Width) -> Operand {
        let value = match place {
            Place::Constant(_, value) => self.constant(value, range.width()),
            Place::Var(var) => self.builder.use_var(self.vars[var]),
            Place::Slot(reg, width) => self.load_slot(reg, width),
            Place::Memory(reg) => {
                let (value, fits) = self.fetch(reg, width);
                self.check(fits);
                value
            }
        };
        self.convert(Operand { value, range }, width)
    }

    pub(super) fn write(&mut self, place: Place, operand: Operand, width: Width) {
        if let Place::Var(var) = place {
            let value = self.convert(operand, self.plan.unit.vars[var].width).value;
            return self.builder.def_var(self.vars[var], value);
        }
        if let Place::Slot(reg, width) = place {
            let value = self.convert(operand, width).value;
            let words = self.split(value);
            return self.store(self.unit.addresses.slots, 2 * reg as usize, &words);
        }
        let operand =
            if width == Width::Word { self.confine(operand, Interval::SMALL) } else { operand };
        self.put(self.register(place), operand);
    }

    fn put(&mut self, reg: Reg, operand: Operand) {
        let low = self.split(operand.value)[0];
        let put_small = |body: &mut Self| {
            let word = body.builder.ins().iadd(low, low);
            body.store(body.unit.addresses.words, reg as usize, &[word]);
            []
        };
        if Interval::SMALL.includes(operand.range) {
            put_small(self);
            return;
        }
        let Interval { lo, hi } = Interval::SMALL;
        let least = self.constant(lo, self.width_of(operand.value));
        let above = self.builder.ins().isub(operand.value, least);
        let is_small = self.compare_with(IntCC::UnsignedLessThanOrEqual, above, hi - lo);
        self.either(
            is_small,
            |body, _| put_small(body),
            |body| {
                let double = body.convert(operand, Width::Double).value;
                let arguments = [vec![body.word(reg.into())], body.split(double)].concat();
                body.helper(Helper::StoreDouble, &arguments);
                []
            },
        );
    }

    /// Makes sure that the store has a place's value, for a helper to find in the given register.
    pub(super) fn spill(&mut self, place: Place, range: Interval) -> Reg {
        let value = match place {
            Place::Var(var) => self.builder.use_var(self.vars[var]),
            Place::Slot(reg, width) => self.load_slot(reg, width),
            Place::Constant(reg, _) | Place::Memory(reg) => return reg,
        };
        self.put(self.register(place), Operand { value, range });
        self.register(place)
    }

    /// Takes the result that a helper left in the store to its location.
    pub(super) fn reload(&mut self, place: Place) {
        if let Place::Var(var) = place {
            let (value, fits) = self.fetch(self.register(place), self.plan.unit.vars[var].width);
            let exit = self.exit_after(var);
            self.leave_unless(fits, exit);
            self.builder.def_var(self.vars[var], value);
        }
    }
}
