//! Stack bytecode to three-address code.
//!
//! The operand stack is run at translation time, holding register numbers, so `load` and `push`
//! cost nothing.

mod arrays;
mod calls;
mod loops;
mod raises;

use super::code::{Code, Op, OsrEntry, Pc, Style};
use super::linkage::{Linkage, Traits};
use super::owners::owners;
use crate::bytecode::{Instr, Label, Slot};
use crate::store::{Reg, shared_registers};
use crate::{Start, Verified};
use rustc_hash::{FxHashMap, FxHashSet};
use whilst_domain::{Int, Operator, Relation, Stuck, bits};

/// Under a smaller limit on bits, word and two-word arithmetic could pass it unnoticed.
const UNCHECKED_BITS: u64 = 128;

impl<'a> Code<'a> {
    /// Translates for one run.
    pub fn new(module: &'a Verified, start: Start, style: Style) -> Self {
        let sizes = arrays::sizes(module);
        let linkage = Linkage::new(module, (module.variables.len() + sizes.len()) as Reg);
        let carriers = linkage.result..linkage.result + linkage.owners.len() as Reg;
        let code = Self {
            module,
            ops: Vec::new(),
            entries: Vec::new(),
            osr_entries: Vec::new(),
            origins: Vec::new(),
            reasons: Vec::new(),
            is_at_rest: Vec::new(),
            owners: [&owners(module)[..], &vec![None; sizes.len()], &linkage.owners].concat(),
            sizes,
            shared: shared_registers(module),
            temporaries: carriers.end..carriers.end + module.max_height(),
            carriers,
            constants: module.constants.clone(),
        };
        let mut lowering = Lowering {
            code,
            strict: start.is_strict(module),
            fuel: start.settings.fuel.is_some(),
            max_bits: start.settings.limits.max_bits,
            style,
            at: 0,
            saves_at_calls: false,
            stack: Vec::new(),
            settled: 0,
            starts: vec![0; module.code.len()],
            jumps: Vec::new(),
            added_constants: FxHashMap::default(),
            linkage,
            routine: 0,
            rests: Vec::new(),
            joins: FxHashSet::default(),
        };
        (0..module.routines.len()).for_each(|routine| lowering.routine(routine));
        lowering.link()
    }
}

struct Lowering<'a> {
    code: Code<'a>,
    strict: bool,
    fuel: bool,
    max_bits: u64,
    style: Style,
    /// The instruction at hand.
    at: usize,
    /// Whether the routine at hand has private locals that a call could disturb.
    saves_at_calls: bool,
    stack: Vec<Reg>,
    /// How many operands at the bottom of the stack are known not to be variables.
    settled: usize,
    /// For each instruction, its first operation.
    starts: Vec<Pc>,
    /// Operations whose target is still the place of an instruction.
    jumps: Vec<usize>,
    added_constants: FxHashMap<Int, Reg>,
    linkage: Linkage,
    routine: usize,
    /// The first operations of statements.
    rests: Vec<Pc>,
    /// The instructions that a jump reaches with operands on the stack.
    joins: FxHashSet<usize>,
}

impl<'a> Lowering<'a> {
    fn next_pc(&self) -> Pc {
        self.code.ops.len() as Pc
    }

    fn emit(&mut self, op: Op) {
        self.code.ops.push(op);
        self.code.origins.push(self.at as u32);
    }

    fn emit_jump(&mut self, op: Op) {
        self.jumps.push(self.code.ops.len());
        self.emit(op);
    }

    fn target(&mut self, jump: usize) -> &mut Pc {
        self.code.ops[jump].target_mut().expect("only jumps are recorded")
    }

    /// Runs the operations of `otherwise` unless a comparison holds.
    fn unless(
        &mut self,
        (left, relation, right): (Reg, Relation, Reg),
        otherwise: impl FnOnce(&mut Self),
    ) {
        let branch = self.code.ops.len();
        self.emit(Op::Branch { relation, left, right, target: 0 });
        otherwise(self);
        *self.target(branch) = self.next_pc();
    }

    fn stuck(&mut self, reason: Stuck) {
        self.emit(Op::Stuck(self.code.reasons.len() as u32));
        self.code.reasons.push(reason);
    }

    fn traits(&self) -> Traits {
        self.linkage.routines[self.routine]
    }

    fn link(mut self) -> Code<'a> {
        for jump in std::mem::take(&mut self.jumps) {
            let instruction = *self.target(jump) as usize;
            let pc = self.starts[instruction];
            *self.target(jump) = pc;
        }
        let mut code = self.code;
        code.is_at_rest = vec![false; code.ops.len()];
        self.rests.iter().for_each(|&pc| code.is_at_rest[pc as usize] = true);
        for (pc, op) in code.ops.iter().enumerate() {
            // The OSR entry of a loop comes at the target of its backward jump, or just after its test.
            if let Some(target) = op.target().filter(|&target| target <= pc as Pc) {
                let first = code.osr_entries.partition_point(|osr_entry| osr_entry.at < target);
                if let Some(osr_entry) =
                    code.osr_entries.get_mut(first).filter(|osr_entry| osr_entry.at <= pc as Pc)
                {
                    osr_entry.end = pc as Pc + 1;
                }
            }
        }
        for index in 0..code.osr_entries.len() {
            let OsrEntry { at, end } = code.osr_entries[index];
            if end == 0 {
                code.osr_entries[index].end = code.extent(code.routine_at(at)).end;
            }
        }
        code
    }

    fn routine(&mut self, routine: usize) {
        let module = self.code.module;
        let extent = module.extent(routine);
        self.code.entries.push(self.next_pc());
        (self.routine, self.at) = (routine, extent.start);
        let parameters = module.routines[routine].parameters as usize;
        self.stack = self.linkage.arguments.clone().take(parameters).collect();
        self.saves_at_calls = module.code[extent.clone()]
            .iter()
            .any(|instr| matches!(instr, Instr::Enter(slot) if self.code.is_caller_saved(slot.0)));
        if routine > 0 {
            self.osr_entry();
        }
        while self.at < extent.end {
            if self.joins.remove(&self.at) {
                self.join();
            }
            self.starts[self.at] = self.next_pc();
            // The stepper runs what is inside a branch.
            if module.scope_at(self.at).is_some_and(|scope| !module.in_branch(scope)) {
                self.rests.extend((module.height_at(self.at) == 0).then_some(self.next_pc()));
                self.instruction();
            }
            self.at += 1;
        }
    }

    /// Puts the operands where the code after a jump expects them.
    fn park_for(&mut self, target: Label) {
        if !self.stack.is_empty() {
            self.park_all();
            self.joins.insert(target.index());
        }
    }

    /// Where paths with operands meet, those are parked.
    fn join(&mut self) {
        self.park_all();
        let first = self.traits().first_parked;
        self.stack = (first..first + self.code.module.height_at(self.at)).collect();
        self.settled = 0;
    }

    fn osr_entry(&mut self) {
        if self.style.osr_entries {
            let at = self.next_pc();
            self.emit(Op::OsrEntry(self.code.osr_entries.len() as u32));
            self.code.osr_entries.push(OsrEntry { at, end: 0 });
        }
    }

    fn tick(&mut self) {
        if self.fuel {
            self.emit(Op::Tick);
        }
    }

    fn constant(&mut self, value: Int) -> Reg {
        let code = &mut self.code;
        *self.added_constants.entry(value).or_insert_with_key(|value| {
            code.constants.push(value.clone());
            code.temporaries.end + code.constants.len() as Reg - 1
        })
    }

    fn pop(&mut self) -> Reg {
        let reg = self.stack.pop().expect("the verifier rules out underflow");
        self.settled = self.settled.min(self.stack.len());
        reg
    }

    /// Copies the variables on the stack to temporaries, before an assignment can change them.
    fn settle(&mut self) {
        for depth in self.settled..self.stack.len() {
            let (from, to) = (self.stack[depth], self.code.temporaries.start + depth as Reg);
            if from < self.code.carriers.start {
                self.emit(Op::Move { to, from });
                self.stack[depth] = to;
            }
        }
        self.settled = self.stack.len();
    }

    fn push_temporary(&mut self) -> Reg {
        let temporary = self.code.temporaries.start + self.stack.len() as Reg;
        self.stack.push(temporary);
        temporary
    }

    /// Where a result goes: straight into the variable that the next instruction stores it in, if any.
    fn destination(&mut self) -> Reg {
        let next = Some(self.at + 1).filter(|next| !self.joins.contains(next));
        let Some(Instr::Store(slot)) = next.map(|next| self.code.module.code[next]) else {
            return self.push_temporary();
        };
        self.settle();
        self.stack.push(slot.0);
        slot.0
    }

    fn apply(&mut self, operator: Operator, left: Reg, right: Reg) {
        let to = self.destination();
        self.emit(Op::Apply { operator, to, left, right });
        if self.max_bits < UNCHECKED_BITS {
            self.emit(Op::CheckBits(to));
        }
    }

    fn assign(&mut self, to: Reg, from: Reg) {
        if to != from {
            self.settle();
            self.emit(Op::Move { to, from });
        }
    }

    fn instruction(&mut self) {
        let module = self.code.module;
        let instr = module.code[self.at];
        if instr.may_raise() && instr.falls_through() && self.may_be_caught() {
            self.guard(instr);
        }
        match instr {
            Instr::Push(id) => {
                let reg = self.code.temporaries.end + id.0;
                if bits(&module.constants[id.index()]) > self.max_bits {
                    self.emit(Op::CheckBits(reg));
                }
                self.stack.push(reg);
            }
            Instr::Load(slot) => {
                if self.strict && self.code.is_global(slot.0) {
                    self.emit(Op::Require(slot.0));
                }
                self.stack.push(slot.0);
            }
            Instr::Store(slot) => {
                let from = self.pop();
                self.assign(slot.0, from);
            }
            Instr::Negate => {
                let operand = self.pop();
                if let Some(value) = self.code.constant(operand) {
                    let negated = self.constant(-value);
                    self.stack.push(negated);
                } else {
                    let zero = self.constant(Int::ZERO);
                    self.apply(Operator::Sub, zero, operand);
                }
            }
            Instr::Apply(operator) => {
                let (right, left) = (self.pop(), self.pop());
                self.apply(operator, left, right);
            }
            Instr::Jump(target) if !self.stack.is_empty() => {
                self.park_for(target);
                self.emit_jump(Op::Jump(target.0));
                (self.stack, self.settled) = (Vec::new(), 0);
            }
            Instr::Jump(target) => {
                match self.repeatable_test(target.index()).filter(|_| self.style.rotate_loops) {
                    Some(tick) => self.repeat_test(target.index(), tick),
                    None => self.emit_jump(Op::Jump(target.0)),
                }
            }
            Instr::JumpIf(relation, target) => {
                let (right, left) = (self.pop(), self.pop());
                self.park_for(target);
                self.emit_jump(Op::Branch { relation, left, right, target: target.0 });
            }
            Instr::Tick => {
                self.osr_entry();
                self.tick();
            }
            Instr::Print => {
                let value = self.pop();
                self.emit(Op::Print(value));
            }
            Instr::Read => {
                let to = self.push_temporary();
                self.emit(Op::Read(to));
            }
            Instr::Havoc => {
                let to = self.push_temporary();
                self.emit(Op::Havoc(to));
            }
            Instr::Throw | Instr::Raise(_) if self.may_be_caught() => self.raise(),
            Instr::Abort
            | Instr::Throw
            | Instr::Raise(_)
            | Instr::FailAssume
            | Instr::FailAssert => {
                (self.stack, self.settled) = (Vec::new(), 0);
                self.stuck(module.failure(self.at));
            }
            Instr::Length(array) => self.stack.push(array.0),
            Instr::LoadCell(Slot(array)) => {
                let (index, to) = (self.pop(), self.destination());
                self.emit(Op::LoadCell { to, array, index });
            }
            Instr::StoreCell(Slot(array)) => {
                let (value, index) = (self.pop(), self.pop());
                self.emit(Op::StoreCell { array, index, value });
            }
            Instr::NewArray(array)
            | Instr::NewList(array, _)
            | Instr::EnterArray(array)
            | Instr::EnterList(array, _) => self.new_array(array.0, instr),
            Instr::LoadGrid(grid, _) | Instr::StoreGrid(grid, _) | Instr::RowLength(grid, _) => {
                self.on_grid(grid.0, instr)
            }
            Instr::NewGrid(grid, _)
            | Instr::NewRows(grid, _)
            | Instr::EnterGrid(grid, _)
            | Instr::EnterRows(grid, _) => {
                self.stage_operands();
                if instr.opened().is_some() {
                    self.emit(Op::SaveArray(grid.0));
                }
                self.emit(Op::NewGrid(grid.0));
            }
            Instr::Copy(Slot(array), Slot(from)) | Instr::EnterCopy(Slot(array), Slot(from)) => {
                self.emit(Op::CopyArray { array, from, saves: instr.opened().is_some() });
            }
            Instr::Alias(Slot(array), Slot(from)) => {
                self.settle_sizes(array);
                self.emit(Op::Alias { array, from });
            }
            Instr::Swap(one, other) => self.emit(Op::SwapArrays(one.0, other.0)),
            Instr::PrintLine(..) => {
                self.stage_operands();
                self.emit(Op::PrintLine);
            }
            Instr::Enter(slot) => {
                let from = self.pop();
                self.enter(slot, from);
            }
            Instr::Bind(slot, routine) => {
                let number = self.constant(routine.0.into());
                self.enter(slot, number);
            }
            Instr::Leave(slot) => {
                self.settle_sizes(slot.0);
                self.leave(slot);
            }
            Instr::Call(_)
            | Instr::CallWith(..)
            | Instr::Evaluate(..)
            | Instr::CallBound(_)
            | Instr::CallBoundWith(..)
            | Instr::EvaluateBound(..) => self.call(instr),
            Instr::Return | Instr::ReturnValue => self.give_back(),
            Instr::Choose(right) => self.emit_jump(Op::Choose(right.0)),
            Instr::Fork(_, after) => {
                self.emit(Op::Fork);
                self.osr_entry();
                self.emit_jump(Op::Jump(after.0));
            }
            Instr::Join => unreachable!("a `join` is inside a branch"),
            Instr::Yield | Instr::Try(_) | Instr::Handle(..) | Instr::EndTry => {}
            Instr::Halt => self.emit(Op::Halt),
            Instr::Answer => {
                let value = self.pop();
                self.emit(Op::Answer(value));
            }
            Instr::AnswerTrue => self.emit(Op::AnswerTruth(true)),
            Instr::AnswerFalse => self.emit(Op::AnswerTruth(false)),
        }
    }

    fn enter(&mut self, slot: Slot, from: Reg) {
        if self.code.owner(slot.0).is_none() {
            self.emit(Op::Save(slot.0));
        }
        self.assign(slot.0, from);
    }

    fn leave(&mut self, slot: Slot) {
        if self.code.is_array(slot.0) {
            self.emit(Op::RestoreArray(slot.0));
        } else if self.code.owner(slot.0).is_none() {
            self.emit(Op::Restore(slot.0));
        }
    }
}
