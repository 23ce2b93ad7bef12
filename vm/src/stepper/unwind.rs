//! Leaving code early: for a handler, or with a result.

use super::World;
use super::threads::{ThreadId, Threads};
use crate::bytecode::Opener;
use whilst_domain::Stuck;

impl Threads {
    /// Closes so many of a thread's innermost slots.
    pub(super) fn release(&mut self, world: &mut World, id: ThreadId, slots: usize) {
        (0..slots).for_each(|_| world.store.cells.alive -= self.leave(id));
    }

    /// Goes to the handler for what the instruction at `at` has raised, once it has popped its
    /// operands. If there is none in this branch, nothing changes.
    pub(super) fn catch(&mut self, world: &mut World, id: ThreadId, at: usize) -> bool {
        let (module, mut slots, mut operands) = (world.module, 0, 0);
        let callers = self[id].returns.iter().rev().map(|&next| next as usize - 1);
        let mut frames = std::iter::once(at).chain(callers).enumerate();
        let (calls, handler) = 'search: loop {
            let Some((calls, place)) = frames.next() else { return false };
            operands += (module.height_at(place) - module.code[place].stack_effect().0) as usize;
            for opener in module.enclosing(place) {
                match opener {
                    Opener::Branch => return false,
                    Opener::Slot(_) => slots += 1,
                    Opener::Handler(opened) => {
                        if let Some(handler) = module.handler(opened, module.code[at].exception()) {
                            break 'search (calls, handler);
                        }
                    }
                    Opener::Routine => {}
                }
            }
        };
        self.release(world, id, slots);
        self.calls -= calls;
        let thread = &mut self[id];
        thread.returns.truncate(thread.returns.len() - calls);
        thread.stack.truncate(thread.stack.len() - operands);
        thread.pc = handler.0;
        true
    }

    /// Goes back to the caller from the instruction at `at`. A result is on top of the stack.
    pub(super) fn give_back(
        &mut self,
        world: &mut World,
        id: ThreadId,
        at: usize,
    ) -> Result<(), Stuck> {
        let module = world.module;
        let next = *self[id].returns.last().expect("only a procedure returns");
        let call = module.code[next as usize - 1];
        match (module.height_at(at) > 0, call.callee().filter(|_| call.needs_result())) {
            (false, Some(callee)) => return Err(Stuck::NoResult(module.callee_name(callee))),
            (true, None) => drop(self[id].stack.pop()),
            _ => {}
        }
        let slots = module.enclosing(at).filter(|it| matches!(it, Opener::Slot(_))).count();
        self.release(world, id, slots);
        self.calls -= 1;
        self[id].returns.pop();
        self[id].pc = next;
        Ok(())
    }
}
