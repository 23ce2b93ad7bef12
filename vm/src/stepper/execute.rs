//! What each instruction does, and how instructions group into steps.

use super::World;
use super::threads::{Held, ThreadId, Threads};
use crate::bytecode::{Callee, Instr, Module, Slot};
use crate::holds;
use crate::store::{exactly, within};
use whilst_domain::{Havoc, Int, Limit, Outcome, Span, Stored, Stuck, Value};

/// What became of a thread.
#[derive(Debug)]
pub enum Event {
    Continues,
    Forked([ThreadId; 2]),
    /// Its parent comes with it, if that can now go on.
    Joined(Option<ThreadId>),
    Halted(Option<Value>),
    /// It has no step in this state.
    Waits(Stuck),
    /// Fuel or a limit ends the whole run.
    Stopped(Outcome),
}

impl Event {
    /// The one thread that goes on from where `id` was, if there is just one.
    pub fn successor(&self, id: ThreadId) -> Option<ThreadId> {
        match self {
            Self::Continues => Some(id),
            Self::Joined(parent) => *parent,
            _ => None,
        }
    }
}

/// Instructions that no other thread could notice. They belong to whichever step is under way.
pub fn is_silent(instr: Instr) -> bool {
    use Instr::*;
    matches!(instr, Jump(_) | Yield | Leave(_) | Bind(..) | Return | Fork(..) | Join | Halt)
        || matches!(instr, Try(_) | Handle(..) | EndTry | Alias(..))
}

/// Instructions that touch only the operand stack and the place, and so can be undone.
fn is_pure(instr: Instr) -> bool {
    use Instr::*;
    matches!(instr, Push(_) | Load(_) | Negate | Apply(_) | Jump(_) | JumpIf(..) | Yield)
        || matches!(instr, LoadCell(_) | Length(_) | LoadGrid(..) | RowLength(..))
}

impl Threads {
    /// Whether a thread's next step begins with a choice.
    pub fn is_choosing(&self, module: &Module, id: ThreadId) -> bool {
        matches!(module.code[self[id].pc as usize], Instr::Choose(_))
    }

    /// In how many ways an exploration takes a thread's next step.
    pub fn ways(&self, module: &Module, id: ThreadId) -> usize {
        match module.code[self[id].pc as usize] {
            Instr::Choose(_) => 2,
            Instr::Havoc => Havoc::TRIED.len(),
            _ => 1,
        }
    }

    /// One step of a leaf, and the source that it ran or stopped at. `left` decides a choice, which
    /// only ever opens a step.
    pub fn step(&mut self, world: &mut World, id: ThreadId, left: bool) -> (Event, Option<Span>) {
        let module = world.module;
        let mut restart = (self[id].pc, self[id].stack.clone());
        let mut logged = self.logged();
        let (mut begun, mut acted, mut paid, mut source) = (false, false, false, None);
        let mut has_returned = false;
        // Those made since `restart`, which are undone with a call that cannot be made.
        let mut aliases = 0;
        loop {
            let at = self[id].pc as usize;
            let instr = module.code[at];
            let ends_step = match instr {
                Instr::Choose(_) | Instr::Havoc => begun,
                Instr::Yield => source.is_some(),
                // Even code without a `yield` must come to rest in every cycle.
                _ if instr.costs_fuel() && paid => true,
                // With no branch to interleave with, each statement is a step.
                _ => {
                    let is_part = matches!(instr, Instr::Tick | Instr::Store(_)) && !has_returned;
                    let next_statement = !is_silent(instr) && !is_part;
                    next_statement
                        && source.is_some()
                        && self[id].is_root()
                        && (acted || module.height_at(at) == 0)
                }
            };
            if ends_step {
                return (Event::Continues, source);
            }
            if !is_silent(instr) {
                source.get_or_insert(module.spans[at]);
            }
            let mut result = self.execute(world, id, left);
            let is_caught = matches!(result, Err(Outcome::Stuck(_)))
                && instr.may_raise()
                && self.catch(world, id, at);
            if is_caught {
                result = Ok(Event::Continues);
            }
            if result.is_ok() {
                self.log(module, world.store, id, at, is_caught);
            }
            match result {
                Ok(Event::Continues) => {}
                Ok(event) => return (event, source),
                Err(Outcome::Stuck(reason)) => {
                    (self[id].pc, self[id].stack) = restart;
                    self.release(world, id, aliases);
                    // What is undone stays in the trace only where it shows how the run got stuck.
                    if let Some(trace) = self.trace.as_mut().filter(|_| acted || self.leaves > 1) {
                        trace.entries.truncate(logged);
                    }
                    let event = if acted { Event::Continues } else { Event::Waits(reason) };
                    return (event, Some(module.spans[at]));
                }
                Err(outcome) => return (Event::Stopped(outcome), Some(module.spans[at])),
            }
            begun = true;
            paid |= instr.costs_fuel();
            has_returned |= instr == Instr::ReturnValue;
            if matches!(instr, Instr::Alias(..)) {
                aliases += 1;
            } else if is_caught || !is_pure(instr) {
                (acted, aliases) = (true, 0);
                logged = self.logged();
                restart.0 = self[id].pc;
                restart.1.clone_from(&self[id].stack);
            }
        }
    }

    fn logged(&self) -> usize {
        self.trace.as_ref().map_or(0, |log| log.entries.len())
    }

    fn pop(&mut self, id: ThreadId) -> Int {
        self[id].stack.pop().expect("the verifier rules out underflow")
    }

    /// Pops all that an instruction takes, deepest first.
    pub(super) fn operands(&mut self, id: ThreadId, instr: Instr) -> Vec<Int> {
        let stack = &mut self[id].stack;
        stack.split_off(stack.len() - instr.stack_effect().0 as usize)
    }

    fn load(&mut self, world: &World, id: ThreadId, slot: Slot) -> Result<Int, Stuck> {
        if let Ok(Stored::Int(value)) = self.bound(id, slot) {
            return Ok(value.clone());
        }
        let unset = || Stuck::Unset(world.module.variables[slot.index()].name.clone());
        world.store.get(slot.0).ok_or_else(unset)
    }

    fn call(&mut self, world: &mut World, id: ThreadId, instr: Instr) -> Result<(), Outcome> {
        let (module, callee) = (world.module, instr.callee().expect("it is a call"));
        let routine = match callee {
            Callee::Routine(routine) => routine.index(),
            Callee::Bound(slot) => usize::try_from(self.load(world, id, slot)?).unwrap_or(0),
        };
        if routine == 0 {
            return Err(Stuck::UnknownProcedure(module.callee_name(callee)).into());
        } else if module.routines[routine].parameters != instr.stack_effect().0 {
            return Err(Stuck::WrongArguments(module.callee_name(callee)).into());
        }
        world.pay()?;
        if self.calls >= world.limits.max_depth {
            return Err(Limit::Calls.into());
        }
        self.calls += 1;
        let thread = &mut self[id];
        thread
            .returns
            .push(std::mem::replace(&mut thread.pc, world.module.routines[routine].entry.0));
        Ok(())
    }

    /// One instruction.
    pub fn execute(
        &mut self,
        world: &mut World,
        id: ThreadId,
        left: bool,
    ) -> Result<Event, Outcome> {
        let (module, max_bits) = (world.module, world.limits.max_bits);
        let at = self[id].pc as usize;
        let instr = module.code[at];
        self[id].pc += 1;
        self.executed.insert(instr);
        match instr {
            Instr::Push(constant) => {
                let value = &module.constants[constant.index()];
                within(value, max_bits)?;
                self[id].stack.push(value.clone());
            }
            Instr::Load(slot) => {
                let value = self.load(world, id, slot)?;
                self[id].stack.push(value);
            }
            Instr::Store(slot) => {
                let value = self.pop(id);
                match self.bound(id, slot) {
                    Ok(bound) => *bound = value.into(),
                    Err(_) => world.store.set(slot.0, value),
                }
            }
            Instr::Negate => {
                let value = self.pop(id);
                self[id].stack.push(-value);
            }
            Instr::Apply(operator) => {
                let (right, left) = (self.pop(id), self.pop(id));
                self[id].stack.push(exactly(operator, &left, &right, max_bits)?);
            }
            Instr::Jump(target) => self[id].pc = target.0,
            Instr::JumpIf(relation, target) => {
                let (right, left) = (self.pop(id), self.pop(id));
                if holds(relation, left.cmp(&right)) {
                    self[id].pc = target.0;
                }
            }
            Instr::Tick => world.pay()?,
            Instr::Print => world.io.print(&self.pop(id)),
            Instr::Read => {
                let value = world.io.read().ok_or(Stuck::NoInput)?;
                within(&value, max_bits)?;
                self[id].stack.push(value);
            }
            Instr::Havoc => {
                let value = world.havoc.draw();
                within(&value, max_bits)?;
                self[id].stack.push(value);
            }
            Instr::Abort
            | Instr::Throw
            | Instr::Raise(_)
            | Instr::FailAssume
            | Instr::FailAssert => {
                return Err(module.failure(at).into());
            }
            Instr::LoadCell(slot)
            | Instr::StoreCell(slot)
            | Instr::Length(slot)
            | Instr::LoadGrid(slot, _)
            | Instr::StoreGrid(slot, _)
            | Instr::RowLength(slot, _) => self.on_elements(world, (id, slot), instr)?,
            Instr::NewArray(_)
            | Instr::NewList(..)
            | Instr::NewGrid(..)
            | Instr::NewRows(..)
            | Instr::Copy(..)
            | Instr::EnterArray(_)
            | Instr::EnterList(..)
            | Instr::EnterGrid(..)
            | Instr::EnterRows(..)
            | Instr::EnterCopy(..) => self.new_array(world, id, instr)?,
            Instr::Alias(slot, from) => self.enter(id, slot, Held::Alias(from)),
            Instr::Swap(one, other) => self.swap(world, id, [one, other]),
            Instr::PrintLine(format, _) => {
                let values = self.operands(id, instr);
                world.io.print_text(&module.formats[format.index()].line(&values));
            }
            Instr::Enter(slot) => {
                let value = self.pop(id);
                self.enter(id, slot, Held::Own(value.into()));
            }
            Instr::Bind(slot, routine) => {
                self.enter(id, slot, Held::Own(Int::from(routine.0).into()))
            }
            Instr::Leave(_) => self.release(world, id, 1),
            Instr::Call(_)
            | Instr::CallWith(..)
            | Instr::Evaluate(..)
            | Instr::CallBound(_)
            | Instr::CallBoundWith(..)
            | Instr::EvaluateBound(..) => self.call(world, id, instr)?,
            Instr::Return | Instr::ReturnValue => self.give_back(world, id, at)?,
            Instr::Choose(_) if left => {}
            Instr::Choose(right) => self[id].pc = right.0,
            Instr::Fork(right, after) => {
                let first = std::mem::replace(&mut self[id].pc, after.0);
                let branches = [self.spawn(id, 0, first), self.spawn(id, 1, right.0)];
                if self.leaves > world.limits.max_depth {
                    return Err(Limit::Branches.into());
                }
                return Ok(Event::Forked(branches));
            }
            Instr::Join => return Ok(Event::Joined(self.join(id))),
            Instr::Yield | Instr::Try(_) | Instr::Handle(..) | Instr::EndTry => {}
            Instr::Halt => return Ok(Event::Halted(None)),
            Instr::Answer => return Ok(Event::Halted(Some(Value::Int(self.pop(id))))),
            Instr::AnswerTrue => return Ok(Event::Halted(Some(Value::Bool(true)))),
            Instr::AnswerFalse => return Ok(Event::Halted(Some(Value::Bool(false)))),
        }
        Ok(Event::Continues)
    }
}

impl World<'_> {
    fn pay(&mut self) -> Result<(), Outcome> {
        if let Some(fuel) = &mut self.fuel {
            **fuel = fuel.checked_sub(1).ok_or(Outcome::OutOfFuel)?;
        }
        Ok(())
    }
}
