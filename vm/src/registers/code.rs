//! Three-address code. It is private to the toolchain and never stored, so it may change freely.

use crate::Verified;
use crate::bytecode::{Instr, SlotKind};
use crate::store::{Reg, Size};
use std::ops::Range;
use whilst_domain::{Int, Operator, Relation, Span, Stuck};

/// The place of an operation.
pub type Pc = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Op {
    Move {
        to: Reg,
        from: Reg,
    },
    Apply {
        operator: Operator,
        to: Reg,
        left: Reg,
        right: Reg,
    },
    Branch {
        relation: Relation,
        left: Reg,
        right: Reg,
        target: Pc,
    },
    Jump(Pc),
    /// Tosses the coin, and jumps for the right side.
    Choose(Pc),
    /// Counts a visit to one of [`Code::osr_entries`].
    OsrEntry(u32),
    /// Pays one unit of fuel.
    Tick,
    /// Stuck if the register is unset.
    Require(Reg),
    /// Ends the run if the register has too many bits.
    CheckBits(Reg),
    Print(Reg),
    Read(Reg),
    /// Pushes what the register holds on the stack of saved values.
    Save(Reg),
    /// Undoes the innermost `Save`, which was of the same register.
    Restore(Reg),
    Call(u32),
    /// Calls the routine whose number the register holds.
    CallBound(Reg),
    Return,
    /// Runs both branches of the `fork` that this operation came from.
    Fork,
    LoadCell {
        to: Reg,
        array: Reg,
        index: Reg,
    },
    StoreCell {
        array: Reg,
        index: Reg,
        value: Reg,
    },
    NewArray {
        array: Reg,
        size: Reg,
    },
    /// Arrays are saved on a stack of their own.
    SaveArray(Reg),
    /// Undoes the innermost `SaveArray` or `Alias`, which was of this register.
    RestoreArray(Reg),
    Alias {
        array: Reg,
        from: Reg,
    },
    /// If it `saves`, it is also a `SaveArray`.
    CopyArray {
        array: Reg,
        from: Reg,
        saves: bool,
    },
    SwapArrays(Reg, Reg),
    /// Sets a value aside for the next of the two below, which take any number.
    Operand(Reg),
    /// These do what the instruction that they came from does.
    NewGrid(Reg),
    PrintLine,
    /// Stuck, because this index is not below this size.
    OutOfRange {
        index: Reg,
        size: Reg,
    },
    Havoc(Reg),
    /// Stuck, for one of [`Code::reasons`].
    Stuck(u32),
    /// Stuck, because nothing catches what the status in this register says was raised.
    Uncaught(Reg),
    Halt,
    Answer(Reg),
    AnswerTruth(bool),
}

/// A place where native code may take over: the start of a loop body, of a procedure, or of what
/// follows a `par`.
#[derive(Clone, Copy, Debug)]
pub struct OsrEntry {
    pub at: Pc,
    /// The end of the loop, or else of the routine.
    pub end: Pc,
}

/// Choices in the translation that do not change what the code does.
#[derive(Clone, Copy, Debug)]
pub struct Style {
    /// Only through OSR entries can native code take over.
    pub osr_entries: bool,
    /// Whether a loop's test is repeated at its foot, so that a round takes one branch.
    pub rotate_loops: bool,
}

pub struct Code<'a> {
    pub module: &'a Verified,
    pub ops: Vec<Op>,
    /// Where each routine starts. They lie in order.
    pub entries: Vec<Pc>,
    pub osr_entries: Vec<OsrEntry>,
    /// For each operation, the place of the instruction that it came from.
    pub(super) origins: Vec<u32>,
    pub(super) reasons: Vec<Stuck>,
    /// For each operation, whether it is the first of a statement, where no operand is under way.
    pub(super) is_at_rest: Vec<bool>,
    /// The registers after the slots, in order.
    pub(super) sizes: Vec<Size>,
    /// The registers that may name the same array as another, in order.
    pub shared: Vec<Reg>,
    /// The registers after those, which carry operands into, out of and across calls.
    pub(super) carriers: Range<Reg>,
    /// For each slot and carrier, the routine that it is private to, if any.
    pub(super) owners: Vec<Option<u32>>,
    pub(super) temporaries: Range<Reg>,
    /// The values of the registers after the temporaries.
    pub(super) constants: Vec<Int>,
}

impl Op {
    pub fn reads(self) -> impl Iterator<Item = Reg> {
        let regs = match self {
            Self::Apply { left, right, .. } | Self::Branch { left, right, .. } => {
                [Some(left), Some(right)]
            }
            Self::StoreCell { index, value, .. } => [Some(index), Some(value)],
            Self::OutOfRange { index, size } => [Some(index), Some(size)],
            Self::Move { from: reg, .. }
            | Self::Operand(reg)
            | Self::LoadCell { index: reg, .. }
            | Self::NewArray { size: reg, .. }
            | Self::Uncaught(reg)
            | Self::Require(reg)
            | Self::CheckBits(reg)
            | Self::Print(reg)
            | Self::Save(reg)
            | Self::CallBound(reg)
            | Self::Answer(reg) => [Some(reg), None],
            _ => [None, None],
        };
        regs.into_iter().flatten()
    }

    pub fn writes(self) -> Option<Reg> {
        match self {
            Self::Move { to, .. } | Self::Apply { to, .. } | Self::Read(to) | Self::Restore(to) => {
                Some(to)
            }
            Self::LoadCell { to, .. } | Self::Havoc(to) => Some(to),
            _ => None,
        }
    }

    /// The registers that it gives other arrays, and whether it changes those arrays for their other names too.
    pub fn replaces(self) -> ([Option<Reg>; 2], bool) {
        match self {
            Self::NewArray { array, .. } | Self::NewGrid(array) => ([Some(array), None], true),
            Self::CopyArray { array, saves, .. } => ([Some(array), None], !saves),
            Self::SwapArrays(one, other) => ([Some(one), Some(other)], true),
            Self::SaveArray(array) | Self::RestoreArray(array) | Self::Alias { array, .. } => {
                ([Some(array), None], false)
            }
            _ => ([None, None], false),
        }
    }

    pub fn target(mut self) -> Option<Pc> {
        self.target_mut().copied()
    }

    pub fn target_mut(&mut self) -> Option<&mut Pc> {
        match self {
            Self::Branch { target, .. } | Self::Jump(target) | Self::Choose(target) => Some(target),
            _ => None,
        }
    }

    pub fn falls_through(self) -> bool {
        use Op::*;
        !matches!(
            self,
            Jump(_)
                | Return
                | Stuck(_)
                | Uncaught(_)
                | OutOfRange { .. }
                | Halt
                | Answer(_)
                | AnswerTruth(_)
        )
    }
}

impl Code<'_> {
    pub fn constant(&self, reg: Reg) -> Option<&Int> {
        self.constants.get(reg.checked_sub(self.temporaries.end)? as usize)
    }

    /// Whether a register holds part of an expression. Each value put there is read once, before
    /// the next jump.
    pub fn is_temporary(&self, reg: Reg) -> bool {
        self.temporaries.contains(&reg)
    }

    /// Whether a register belongs to one activation of a procedure, or to one expression. No callee
    /// reads what its caller left there, and a caller that needs it afterwards saves it first.
    pub fn is_caller_saved(&self, reg: Reg) -> bool {
        self.is_temporary(reg) || matches!(self.owner(reg), Some(1..))
    }

    /// The routine that a local is private to.
    pub fn owner(&self, reg: Reg) -> Option<u32> {
        *self.owners.get(reg as usize)?
    }

    /// Whether a register is a carrier whose value is sure to be of no use from `pc` on.
    pub fn is_spent(&self, reg: Reg, pc: Pc) -> bool {
        self.carriers.contains(&reg)
            && self.is_at_rest[pc as usize]
            && self.owner(reg).is_none_or(|owner| owner == self.routine_at(pc))
    }

    /// Whether a register holds an array's length, which only operations on that array change.
    pub fn is_array(&self, reg: Reg) -> bool {
        self.module.variables.get(reg as usize).is_some_and(|var| var.kind.is_array())
    }

    /// The array whose length or size a register holds.
    pub fn measured(&self, reg: Reg) -> Option<Reg> {
        let size = || self.sizes.get((reg as usize).checked_sub(self.module.variables.len())?);
        if self.is_array(reg) { Some(reg) } else { size().map(|size| size.grid) }
    }

    pub fn is_global(&self, reg: Reg) -> bool {
        self.module.variables.get(reg as usize).is_some_and(|var| var.kind == SlotKind::Global)
    }

    pub fn extent(&self, routine: u32) -> Range<Pc> {
        let next = self.entries.get(routine as usize + 1);
        self.entries[routine as usize]..next.copied().unwrap_or(self.ops.len() as Pc)
    }

    pub fn routine_at(&self, pc: Pc) -> u32 {
        self.entries.partition_point(|&entry| entry <= pc) as u32 - 1
    }

    pub(super) fn instruction(&self, pc: Pc) -> Instr {
        self.module.code[self.origins[pc as usize] as usize]
    }

    pub fn span(&self, pc: Pc) -> Span {
        self.module.spans[self.origins[pc as usize] as usize]
    }
}
