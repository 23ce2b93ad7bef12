//! New arrays, and grids, whose elements lie row after row in one array.

use super::Lowering;
use crate::bytecode::{Instr, Verified};
use crate::registers::Op;
use crate::store::{Reg, Size};
use std::collections::BTreeSet;
use whilst_domain::{Int, Operator, Relation};

/// A register for each size of a grid that the code asks for. They come just after the slots.
pub fn sizes(module: &Verified) -> Vec<Size> {
    let mut wanted = BTreeSet::new();
    for (instr, _) in module.code.iter().zip(0..).filter(|&(_, at)| module.scope_at(at).is_some()) {
        let (grid, dimensions) = match *instr {
            Instr::LoadGrid(grid, indices) | Instr::StoreGrid(grid, indices) => (grid, indices),
            Instr::RowLength(grid, indices) => (grid, indices + 1),
            _ => continue,
        };
        wanted.extend((0..dimensions as usize).map(|dimension| (grid.0, dimension)));
    }
    let numbered = wanted.into_iter().zip(module.variables.len() as Reg..);
    numbered.map(|((grid, dimension), reg)| Size { reg, grid, dimension }).collect()
}

impl Lowering<'_> {
    fn size(&self, grid: Reg, dimension: usize) -> Reg {
        let found = self
            .code
            .sizes
            .binary_search_by_key(&(grid, dimension), |size| (size.grid, size.dimension));
        self.code.sizes[found.expect("each that is asked for has a register")].reg
    }

    /// Keeps the operands that measure this array from changing with what it names.
    pub(super) fn settle_sizes(&mut self, array: Reg) {
        self.park(|lowering, _, operand| lowering.code.measured(operand) == Some(array));
    }

    /// Hands the whole stack to the next operation.
    pub(super) fn stage_operands(&mut self) {
        std::mem::take(&mut self.stack)
            .into_iter()
            .for_each(|operand| self.emit(Op::Operand(operand)));
        self.settled = 0;
    }

    /// Raises, or else is stuck, unless the index is at least 0 and below the size.
    pub(super) fn check_index(&mut self, index: Reg, size: Reg) {
        let (negative, zero) = (self.code.ops.len(), self.constant(Int::ZERO));
        self.emit(Op::Branch { relation: Relation::Lt, left: index, right: zero, target: 0 });
        self.unless((index, Relation::Lt, size), |lowering| {
            *lowering.target(negative) = lowering.next_pc();
            if lowering.may_be_caught() {
                lowering.raise()
            } else {
                lowering.emit(Op::OutOfRange { index, size })
            }
        });
    }

    pub(super) fn on_grid(&mut self, array: Reg, instr: Instr) {
        let is_store = matches!(instr, Instr::StoreGrid(..));
        let count = instr.stack_effect().0 as usize - usize::from(is_store);
        if count > 0 {
            self.park(|lowering, _, operand| lowering.code.is_temporary(operand));
        }
        let value = is_store.then(|| self.pop());
        let indices = self.stack.split_off(self.stack.len() - count);
        self.settled = self.settled.min(self.stack.len());
        for (dimension, &index) in indices.iter().enumerate() {
            self.check_index(index, self.size(array, dimension));
        }
        if let Instr::RowLength(..) = instr {
            let size = self.size(array, count);
            return self.stack.push(size);
        }
        let mut index = indices.first().copied().unwrap_or_else(|| self.constant(Int::ZERO));
        let to = self.code.temporaries.start + self.stack.len() as Reg;
        for (dimension, &next) in indices.iter().enumerate().skip(1) {
            self.emit(Op::Apply {
                operator: Operator::Mul,
                to,
                left: index,
                right: self.size(array, dimension),
            });
            self.emit(Op::Apply { operator: Operator::Add, to, left: to, right: next });
            index = to;
        }
        let op = match value {
            Some(value) => Op::StoreCell { array, index, value },
            None => Op::LoadCell { to: self.destination(), array, index },
        };
        self.emit(op);
    }

    /// The size, or else the elements, are all that is on the stack.
    pub(super) fn new_array(&mut self, array: Reg, instr: Instr) {
        // An operand may be the length of the array that is about to change, by any of its names.
        if self.stack.iter().any(|&operand| self.code.measured(operand).is_some()) {
            self.settle();
        }
        let is_list = matches!(instr, Instr::NewList(..) | Instr::EnterList(..));
        let size = if is_list { self.constant(self.stack.len().into()) } else { self.pop() };
        if matches!(instr, Instr::EnterArray(_) | Instr::EnterList(..)) {
            self.emit(Op::SaveArray(array));
        }
        self.emit(Op::NewArray { array, size });
        while !self.stack.is_empty() {
            let (value, index) = (self.pop(), self.constant(self.stack.len().into()));
            self.emit(Op::StoreCell { array, index, value });
        }
    }
}
