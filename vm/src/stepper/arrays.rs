//! The instructions on arrays.

use super::World;
use super::threads::{Held, ThreadId, Threads};
use crate::bytecode::{Instr, Slot};
use crate::store::{Cells, grid_position, position};
use std::sync::Arc;
use whilst_domain::{Array, Int, Outcome, Stored, Stuck};

impl Threads {
    /// Works on the array that a thread sees in a slot.
    fn with_array<T>(
        &mut self,
        world: &mut World,
        (id, slot): (ThreadId, Slot),
        work: impl FnOnce(&mut Array, &mut Cells) -> T,
    ) -> T {
        match self.bound(id, slot) {
            Ok(Stored::Array(own)) => work(Arc::make_mut(own), &mut world.store.cells),
            Ok(Stored::Int(_)) => {
                unreachable!("the verifier keeps integers out of an array's slot")
            }
            Err(shared) => world.store.change_array(shared.0, work),
        }
    }

    /// Runs an instruction that reads or changes part of the array in `slot`.
    pub(super) fn on_elements(
        &mut self,
        world: &mut World,
        (id, slot): (ThreadId, Slot),
        instr: Instr,
    ) -> Result<(), Outcome> {
        let mut operands = self.operands(id, instr);
        let stored =
            operands.pop_if(|_| matches!(instr, Instr::StoreCell(_) | Instr::StoreGrid(..)));
        let result =
            self.with_array(world, (id, slot), |array, _| -> Result<Option<Int>, Outcome> {
                let at = match instr {
                    Instr::Length(_) => return Ok(Some(array.len().into())),
                    Instr::RowLength(..) => {
                        grid_position(array, &operands)?;
                        return Ok(Some(array.size(operands.len()).into()));
                    }
                    Instr::LoadCell(_) | Instr::StoreCell(_) => position(array, &operands[0])?,
                    // Too few indices for the grid can pass their checks and still name no element.
                    _ => Some(grid_position(array, &operands)?)
                        .filter(|&at| at < array.len())
                        .ok_or(Stuck::OutOfRange(None))?,
                };
                match stored {
                    Some(value) => Ok(array.set(at, value).map(|()| None)?),
                    None => Ok(Some(array.get(at))),
                }
            })?;
        self[id].stack.extend(result);
        Ok(())
    }

    /// Runs an instruction that replaces a whole array, or declares one.
    pub(super) fn new_array(
        &mut self,
        world: &mut World,
        id: ThreadId,
        instr: Instr,
    ) -> Result<(), Outcome> {
        let (operands, (slot, declares)) =
            (self.operands(id, instr), instr.new_array().expect("it makes one"));
        let source = match instr {
            Instr::Copy(_, from) | Instr::EnterCopy(_, from) => {
                Some(self.with_array(world, (id, from), |source, _| source.clone()))
            }
            _ => None,
        };
        let make = |array: &mut Array, cells: &mut Cells| match &source {
            Some(source) => cells.copy(array, source),
            None => cells.fill(array, instr, &operands),
        };
        if !declares {
            return self.with_array(world, (id, slot), make);
        }
        let mut fresh = Array::default();
        make(&mut fresh, &mut world.store.cells)?;
        self.enter(id, slot, Held::Own(fresh.into()));
        Ok(())
    }

    pub(super) fn swap(&mut self, world: &mut World, id: ThreadId, [one, other]: [Slot; 2]) {
        let mut held = Array::default();
        for slot in [one, other, one] {
            self.with_array(world, (id, slot), |array, _| std::mem::swap(array, &mut held));
        }
        // Where both slots name one array, that is what is left over.
        if held != Array::default() {
            self.with_array(world, (id, one), |array, _| *array = held);
        }
    }
}
