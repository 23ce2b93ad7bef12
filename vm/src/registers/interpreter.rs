//! The state of a run, and the general rule for each operation.

use super::code::{Code, Op, Pc};
use super::decode::{Decoded, decode};
use super::linkage::raiser;
use crate::bytecode::Instr;
use crate::stepper::{self, World};
use crate::store::{Content, Reg, Store, Width};
use crate::{Start, holds};
use whilst_domain::{Dice, Ending, Havoc, Int, Io, Limit, Outcome, Span, Stuck, Value};

/// A run in progress. Native code works on the same state, which is why so much of it is public.
pub struct Interpreter<'a> {
    pub code: &'a Code<'a>,
    pub start: Start<'a>,
    pub pc: Pc,
    pub store: Store,
    /// What blocks and calls have hidden, innermost last.
    pub saved: Vec<(Reg, Content)>,
    /// Where each call in progress goes on.
    pub returns: Vec<Pc>,
    /// Only code with ticks looks at this.
    pub fuel: u64,
    pub dice: Dice,
    havoc: Havoc,
    pub io: &'a mut dyn Io,
    /// For each OSR entry, how many more visits pass before one pauses the run.
    pub countdowns: Vec<u32>,
    /// For each operation, the widest values that it has met.
    pub seen: Vec<Seen>,
    /// How many `par` regions the stepper has run.
    pub par_regions: u64,
    /// What `Operand` has set aside.
    operands: Vec<Int>,
    pub(super) decoded: Decoded,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Seen {
    pub operands: Width,
    pub result: Width,
}

/// Why the interpreter handed control back.
#[derive(Debug)]
pub enum Pause {
    /// This OSR entry's countdown is at zero. The run stands at the OSR entry.
    OsrEntry(u32),
    Ended(Box<Ending>),
}

impl<'a> Interpreter<'a> {
    pub fn new(code: &'a Code<'a>, start: Start<'a>, io: &'a mut dyn Io) -> Self {
        let store =
            Store::new(code.module, &start, code.temporaries.clone(), &code.constants, &code.sizes);
        Self {
            code,
            start,
            pc: 0,
            decoded: decode(code, store.registers()),
            store,
            saved: Vec::new(),
            returns: Vec::new(),
            fuel: start.settings.fuel.unwrap_or(u64::MAX),
            dice: Dice::new(start.settings.seed),
            havoc: Havoc::new(start.settings.seed),
            io,
            countdowns: vec![u32::MAX; code.osr_entries.len()],
            seen: vec![Seen::default(); code.ops.len()],
            par_regions: 0,
            operands: Vec::new(),
        }
    }

    /// Runs on until an OSR entry is due or the program ends.
    pub fn resume(&mut self) -> Pause {
        loop {
            self.dispatch();
            if let Err(pause) = self.step() {
                return pause;
            }
        }
    }

    /// Runs the one operation at `pc`, whatever its operands hold.
    pub fn step(&mut self) -> Result<(), Pause> {
        let op = self.code.ops[self.pc as usize];
        let mut next = self.pc + 1;
        match op {
            Op::Move { to, from } => {
                self.store.copy(to, from);
                self.note(self.store.width(to), self.store.width(to));
            }
            Op::Apply { operator, to, left, right } => {
                let operands = self.store.width(left).max(self.store.width(right));
                self.store
                    .apply(operator, to, left, right)
                    .map_err(|outcome| self.stop(outcome))?;
                self.note(operands, self.store.width(to));
            }
            Op::Branch { relation, left, right, target } => {
                self.note(self.store.width(left).max(self.store.width(right)), Width::Word);
                if holds(relation, self.store.compare(left, right)) {
                    next = target;
                }
            }
            Op::Jump(target) => next = target,
            Op::Choose(_) if self.dice.takes_left() => {}
            Op::Choose(target) => next = target,
            Op::OsrEntry(osr_entry) => {
                let countdown = &mut self.countdowns[osr_entry as usize];
                *countdown = countdown.checked_sub(1).ok_or(Pause::OsrEntry(osr_entry))?;
            }
            Op::Tick if self.fuel == 0 => return Err(self.stop(Outcome::OutOfFuel)),
            Op::Tick => self.fuel -= 1,
            Op::Require(reg) if self.store.is_set(reg) => {}
            Op::Require(reg) => {
                let name = self.code.module.variables[reg as usize].name.clone();
                return Err(self.stop(Stuck::Unset(name).into()));
            }
            Op::CheckBits(reg) => {
                self.store.check_bits(reg).map_err(|outcome| self.stop(outcome))?
            }
            Op::Print(reg) => self.print(reg),
            Op::Read(reg) => self.read(reg).map_err(|outcome| self.stop(outcome))?,
            Op::Save(reg) => self.save(reg),
            Op::Restore(_) => self.restore(),
            Op::Call(routine) => next = self.call(routine)?,
            Op::CallBound(reg) => {
                next = self.call(self.store.double(reg).expect("a routine's number") as u32)?;
            }
            Op::Return => next = self.returns.pop().expect("only a procedure returns"),
            Op::Fork => self.fork()?,
            Op::LoadCell { .. }
            | Op::StoreCell { .. }
            | Op::NewArray { .. }
            | Op::SaveArray(_)
            | Op::RestoreArray(_)
            | Op::Alias { .. }
            | Op::CopyArray { .. }
            | Op::SwapArrays(..)
            | Op::Operand(_)
            | Op::NewGrid(_)
            | Op::PrintLine
            | Op::Havoc(_) => {
                self.perform_and_note(self.pc).map_err(|outcome| self.stop(outcome))?
            }
            Op::Stuck(reason) => {
                return Err(self.stop(self.code.reasons[reason as usize].clone().into()));
            }
            Op::OutOfRange { index, size } => {
                let size = self.store.double(size).expect("a size is a word") as usize;
                return Err(self.stop(Stuck::out_of_range(&self.store.value(index), size).into()));
            }
            Op::Uncaught(reg) => {
                let module = self.code.module;
                let at = raiser(module, self.store.double(reg).expect("a status is a word"));
                return Err(self.stop_at(module.failure(at).into(), module.spans[at]));
            }
            Op::Halt => return Err(self.halt(None)),
            Op::Answer(reg) => {
                return Err(self.halt(Some(Value::Int(self.store.value(reg)))));
            }
            Op::AnswerTruth(truth) => return Err(self.halt(Some(Value::Bool(truth)))),
        }
        self.pc = next;
        Ok(())
    }

    fn perform_and_note(&mut self, pc: Pc) -> Result<(), Outcome> {
        let (op, store) = (self.code.ops[pc as usize], &mut self.store);
        let mut operands = op.reads().map(|reg| store.width(reg)).max().unwrap_or_default();
        if let Op::LoadCell { array, index, .. } | Op::StoreCell { array, index, .. } = op {
            operands = operands.max(store.cell_width(array, index));
        }
        self.perform(pc)?;
        if let Op::StoreCell { array, index, .. } = op {
            operands = operands.max(self.store.cell_width(array, index));
        }
        self.note(operands, op.writes().map_or(Width::Word, |to| self.store.width(to)));
        Ok(())
    }

    /// Does the operation at `pc`, which is on an array, prints a line or is a `havoc`. Native code calls this too.
    #[inline]
    pub fn perform(&mut self, pc: Pc) -> Result<(), Outcome> {
        let (op, store) = (self.code.ops[pc as usize], &mut self.store);
        match op {
            Op::LoadCell { to, array, index } => store.load_cell(to, array, index)?,
            Op::StoreCell { array, index, value } => store.store_cell(array, index, value)?,
            Op::NewArray { array, size } => store.new_array(array, size)?,
            Op::SaveArray(array) => store.save_array(array),
            Op::RestoreArray(_) => _ = store.restore_array(),
            Op::Alias { array, from } => store.alias(array, from),
            Op::CopyArray { array, from, saves } => store.copy_array(array, from, saves)?,
            Op::SwapArrays(one, other) => store.swap_arrays(one, other),
            Op::Operand(reg) => self.operands.push(store.value(reg)),
            Op::NewGrid(grid) => {
                let (instr, operands) =
                    (self.code.instruction(pc), std::mem::take(&mut self.operands));
                store.change_array(grid, |grid, cells| cells.fill(grid, instr, &operands))?;
                if let Instr::NewGrid(..) | Instr::EnterGrid(..) = instr {
                    store.set_element_bits(grid, 0);
                }
            }
            Op::PrintLine => {
                let Instr::PrintLine(format, _) = self.code.instruction(pc) else {
                    unreachable!("it came from one")
                };
                self.io.print_text(&self.code.module.formats[format.index()].line(&self.operands));
                self.operands.clear();
            }
            Op::Havoc(to) => {
                store.set(to, self.havoc.draw());
                store.check_bits(to)?;
            }
            _ => unreachable!("{op:?} has a rule of its own"),
        }
        Ok(())
    }

    pub fn print(&mut self, reg: Reg) {
        self.io.print(&self.store.value(reg));
    }

    pub fn read(&mut self, reg: Reg) -> Result<(), Outcome> {
        let value = self.io.read().ok_or(Stuck::NoInput)?;
        self.store.set(reg, value);
        self.store.check_bits(reg)
    }

    #[inline]
    pub fn save(&mut self, reg: Reg) {
        self.saved.push((reg, self.store.content(reg)));
    }

    #[inline]
    pub fn restore(&mut self) {
        let (reg, content) = self.saved.pop().expect("the verifier pairs `enter` with `leave`");
        self.store.put(reg, content);
    }

    /// Ends the run at the current operation.
    pub fn stop(&mut self, outcome: Outcome) -> Pause {
        self.stop_at(outcome, self.code.span(self.pc))
    }

    fn stop_at(&mut self, outcome: Outcome, place: Span) -> Pause {
        Pause::Ended(Box::new(Ending::stopped(outcome, Some(place), || {
            // Leaving every block uncovers the globals.
            while !self.saved.is_empty() {
                self.restore();
            }
            while self.store.restore_array() {}
            self.store.state(self.code.module, self.start.inputs)
        })))
    }

    fn halt(&self, value: Option<Value>) -> Pause {
        let state = self.store.state(self.code.module, self.start.inputs);
        Pause::Ended(Box::new(Ending::finished(state, value)))
    }

    fn note(&mut self, operands: Width, result: Width) {
        let seen = &mut self.seen[self.pc as usize];
        *seen = Seen { operands: seen.operands.max(operands), result: seen.result.max(result) };
    }

    fn call(&mut self, routine: u32) -> Result<Pc, Pause> {
        if self.returns.len() >= self.start.settings.limits.max_depth {
            return Err(self.stop(Limit::Calls.into()));
        }
        self.returns.push(self.pc + 1);
        Ok(self.code.entries[routine as usize])
    }

    fn fork(&mut self) -> Result<(), Pause> {
        self.par_regions += 1;
        let mut world = World {
            module: self.code.module,
            limits: self.start.settings.limits,
            store: &mut self.store,
            fuel: self.start.settings.fuel.map(|_| &mut self.fuel),
            havoc: &mut self.havoc,
            io: self.io,
        };
        let fork = self.code.origins[self.pc as usize];
        let result = stepper::run_fork(&mut world, fork, self.returns.len(), &mut self.dice);
        result.map_err(|(outcome, place)| self.stop_at(outcome, place))
    }
}
