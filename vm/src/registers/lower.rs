//! Stack bytecode to three-address code.
//!
//! The operand stack is run at translation time, holding register numbers, so `load` and `push`
//! cost nothing.

use super::code::{Code, Door, Op, Pc, Style};
use super::privates::owners;
use crate::bytecode::{Instr, Opener, Slot};
use crate::store::Reg;
use crate::{Start, Verified};
use rustc_hash::FxHashMap;
use whilst_domain::{Int, Operator, Relation, bits};

/// The longest loop test, in instructions, that is repeated at the loop's foot.
const LONGEST_REPEATED_TEST: usize = 64;
/// The most procedures that one name may mean for a call to choose among them by comparisons.
const MOST_COMPARED_CALLEES: usize = 16;
/// Under a smaller limit on bits, word and two-word arithmetic could pass it unnoticed.
const UNCHECKED_BITS: u64 = 128;

impl<'a> Code<'a> {
    /// Translates for one run.
    pub fn new(module: &'a Verified, start: Start, style: Style) -> Self {
        let slots = module.variables.len() as Reg;
        let code = Self {
            module,
            ops: Vec::new(),
            entries: Vec::new(),
            doors: Vec::new(),
            origins: Vec::new(),
            owners: owners(module),
            temporaries: slots..slots + module.max_height(),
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
            callees: FxHashMap::default(),
        };
        for instr in &module.code {
            if let Instr::Bind(slot, routine) = instr {
                lowering.callees.entry(*slot).or_default().push(routine.0);
            }
        }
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
    callees: FxHashMap<Slot, Vec<u32>>,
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

    fn link(mut self) -> Code<'a> {
        for jump in std::mem::take(&mut self.jumps) {
            let instruction = *self.target(jump) as usize;
            let pc = self.starts[instruction];
            *self.target(jump) = pc;
        }
        let mut code = self.code;
        for (pc, op) in code.ops.iter().enumerate() {
            // The door of a loop comes at the target of its backward jump, or just after its test.
            if let Some(target) = op.target().filter(|&target| target <= pc as Pc) {
                let first = code.doors.partition_point(|door| door.at < target);
                if let Some(door) = code.doors.get_mut(first).filter(|door| door.at <= pc as Pc) {
                    door.end = pc as Pc + 1;
                }
            }
        }
        for index in 0..code.doors.len() {
            let Door { at, end } = code.doors[index];
            if end == 0 {
                code.doors[index].end = code.extent(code.routine_at(at)).end;
            }
        }
        code
    }

    fn routine(&mut self, routine: usize) {
        let module = self.code.module;
        let extent = module.extent(routine);
        self.code.entries.push(self.next_pc());
        self.at = extent.start;
        self.saves_at_calls = module.code[extent.clone()]
            .iter()
            .any(|instr| matches!(instr, Instr::Enter(slot) if self.code.is_caller_saved(slot.0)));
        if routine > 0 {
            self.door();
        }
        while self.at < extent.end {
            self.starts[self.at] = self.next_pc();
            // The stepper runs what is inside a branch.
            if module.scope_at(self.at).is_some_and(|scope| !module.in_branch(scope)) {
                self.instruction();
            }
            self.at += 1;
        }
    }

    fn door(&mut self) {
        if self.style.doors {
            let at = self.next_pc();
            self.emit(Op::Door(self.code.doors.len() as u32));
            self.code.doors.push(Door { at, end: 0 });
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
            if from < self.code.temporaries.start {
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

    /// Puts the result straight into the variable that the next instruction stores it in.
    fn apply(&mut self, operator: Operator, left: Reg, right: Reg) {
        let to = match self.code.module.code[self.at + 1] {
            Instr::Store(slot) => {
                self.settle();
                self.stack.push(slot.0);
                slot.0
            }
            _ => self.push_temporary(),
        };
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
        match module.code[self.at] {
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
            Instr::Jump(target) => {
                match self.repeatable_test(target.index()).filter(|_| self.style.rotate_loops) {
                    Some(tick) => self.repeat_test(target.index(), tick),
                    None => self.emit_jump(Op::Jump(target.0)),
                }
            }
            Instr::JumpIf(relation, target) => {
                let (right, left) = (self.pop(), self.pop());
                self.emit_jump(Op::Branch { relation, left, right, target: target.0 });
            }
            Instr::Tick => {
                self.door();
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
            Instr::Abort => {
                (self.stack, self.settled) = (Vec::new(), 0);
                self.emit(Op::Abort);
            }
            Instr::Enter(slot) => {
                let from = self.pop();
                self.enter(slot, from);
            }
            Instr::Bind(slot, routine) => {
                let number = self.constant(routine.0.into());
                self.enter(slot, number);
            }
            Instr::Leave(slot) if self.code.owner(slot.0).is_some() => {}
            Instr::Leave(slot) => self.emit(Op::Restore(slot.0)),
            Instr::Call(routine) => self.call(Op::Call(routine.0)),
            Instr::CallBound(slot) => self.call_bound(slot),
            Instr::Return => self.emit(Op::Return),
            Instr::Choose(right) => self.emit_jump(Op::Choose(right.0)),
            Instr::Fork(_, after) => {
                self.emit(Op::Fork);
                self.door();
                self.emit_jump(Op::Jump(after.0));
            }
            Instr::Join => unreachable!("a `join` is inside a branch"),
            Instr::Yield => {}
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

    fn call(&mut self, call: Op) {
        let module = self.code.module;
        let scope = module.scope_at(self.at).filter(|_| self.saves_at_calls);
        let scopes = std::iter::successors(scope, |&scope| module.parent(scope));
        let slots = scopes.filter_map(|scope| match module.opener(scope) {
            Opener::Slot(slot) => Some(slot.0),
            Opener::Routine | Opener::Branch => None,
        });
        let kept: Vec<Reg> = slots.filter(|&reg| self.code.is_caller_saved(reg)).collect();
        self.tick();
        kept.iter().for_each(|&reg| self.emit(Op::Save(reg)));
        self.emit(call);
        kept.iter().rev().for_each(|&reg| self.emit(Op::Restore(reg)));
    }

    /// Compares the binding with each routine that it can hold, so that the calls are direct.
    fn call_bound(&mut self, slot: Slot) {
        let known = self.callees.get(&slot).map_or(&[][..], Vec::as_slice);
        let compared = (known.len() <= MOST_COMPARED_CALLEES).then(|| known.to_vec());
        let cases: Vec<(Relation, u32, Op)> = match compared {
            Some(callees) => callees.into_iter().map(|n| (Relation::Ne, n, Op::Call(n))).collect(),
            None => vec![(Relation::Eq, 0, Op::CallBound(slot.0))],
        };
        for (relation, number, call) in cases {
            let (right, skip) = (self.constant(number.into()), self.code.ops.len());
            self.emit(Op::Branch { relation, left: slot.0, right, target: 0 });
            self.call(call);
            self.emit_jump(Op::Jump(self.at as Pc + 1));
            *self.target(skip) = self.next_pc();
        }
        self.emit(Op::Unbound(slot.0));
    }

    /// If `head` starts a short test with no effects that leads to a `tick`, the place of that.
    fn repeatable_test(&self, head: usize) -> Option<usize> {
        let module = self.code.module;
        for at in (head..self.at).take(LONGEST_REPEATED_TEST) {
            match module.code[at] {
                // A branch of a `fork` may lie in between, and that is never translated.
                _ if module.scope_at(at).is_some_and(|scope| module.in_branch(scope)) => {
                    return None;
                }
                Instr::Tick => return module.scope_at(at).map(|_| at),
                Instr::Push(_)
                | Instr::Load(_)
                | Instr::Negate
                | Instr::Apply(_)
                | Instr::Yield => {}
                Instr::Jump(target) | Instr::JumpIf(_, target) if target.index() > at => {}
                _ => return None,
            }
        }
        None
    }

    fn repeat_test(&mut self, head: usize, tick: usize) {
        let (foot, earlier_jumps) = (self.at, self.jumps.len());
        let mut starts = Vec::new();
        for at in head..tick {
            self.at = at;
            starts.push(self.next_pc());
            if self.code.module.scope_at(at).is_some() {
                self.instruction();
            }
        }
        self.at = foot;
        let end = self.next_pc();
        let mut end_is_target = false;
        for jump in self.jumps.split_off(earlier_jumps) {
            match starts.get(*self.target(jump) as usize - head) {
                Some(&start) => {
                    *self.target(jump) = start;
                    end_is_target |= start == end;
                }
                None => self.jumps.push(jump),
            }
        }
        let last_leaves =
            self.jumps[earlier_jumps..].last() == Some(&(end as usize).wrapping_sub(1));
        match self.code.ops.last_mut() {
            Some(Op::Branch { relation, target, .. })
                if last_leaves && !end_is_target && *target as usize == foot + 1 =>
            {
                (*relation, *target) = (relation.negated(), tick as Pc);
            }
            _ => self.emit_jump(Op::Jump(tick as Pc)),
        }
    }
}
