//! The instructions on arrays.

use super::World;
use super::threads::{ThreadId, Threads};
use crate::bytecode::{Instr, Slot};
use crate::store::{Cells, position};
use std::sync::Arc;
use whilst_domain::{Array, Int, Outcome, Stored};

impl Threads {
    /// Works on the array that a thread sees in a slot.
    fn with_array<T>(
        &mut self,
        world: &mut World,
        (id, slot): (ThreadId, Slot),
        work: impl FnOnce(&mut Array, &mut Cells) -> T,
    ) -> T {
        match self.bound(id, slot) {
            Some(Stored::Array(own)) => work(Arc::make_mut(own), &mut world.store.cells),
            _ => world.store.change_array(slot.0, work),
        }
    }

    /// Runs an instruction whose operand is the array in `slot`.
    pub(super) fn on_array(
        &mut self,
        world: &mut World,
        (id, slot): (ThreadId, Slot),
        instr: Instr,
    ) -> Result<(), Outcome> {
        let stack = &mut self[id].stack;
        let popped = stack.split_off(stack.len() - instr.stack_effect().0 as usize);
        let apply = |array: &mut Array, cells: &mut Cells| -> Result<Option<Int>, Outcome> {
            match instr {
                Instr::LoadCell(_) => return Ok(Some(array.get(position(array, &popped[0])?))),
                Instr::Length(_) => return Ok(Some(array.len().into())),
                Instr::StoreCell(_) => {
                    array.set(position(array, &popped[0])?, popped[1].clone())?
                }
                Instr::NewArray(_) | Instr::EnterArray(_) => cells.resize(array, &popped[0])?,
                _ => {
                    cells.resize(array, &popped.len().into())?;
                    for (at, value) in popped.into_iter().enumerate() {
                        array.set(at, value)?;
                    }
                }
            }
            Ok(None)
        };
        if let Instr::EnterArray(_) | Instr::EnterList(..) = instr {
            let mut fresh = Array::default();
            apply(&mut fresh, &mut world.store.cells)?;
            self.enter(id, slot, fresh.into());
        } else {
            let result = self.with_array(world, (id, slot), apply)?;
            self[id].stack.extend(result);
        }
        Ok(())
    }
}
