//! The instruction set, defined once. The reader, the writer and the verifier follow this table.

use whilst_domain::{Operator, Relation};

macro_rules! indices {
    ($($(#[$doc:meta])* $name:ident;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

indices! {
    /// One of the module's variables.
    Slot;
    /// One of the module's constants.
    ConstantId;
    /// One of the module's routines.
    RoutineId;
    /// One of the names that the module raises or handles.
    ExceptionId;
    /// One of the module's formats.
    FormatId;
    /// The place of an instruction.
    Label;
}

/// A view of one operand, for code that treats all instructions alike.
#[derive(Debug)]
pub enum Operand<'a> {
    Constant(&'a mut ConstantId),
    /// A slot that holds an integer.
    Variable(&'a mut Slot),
    /// A slot that holds a procedure.
    Binding(&'a mut Slot),
    /// A slot that holds an array.
    Array(&'a mut Slot),
    /// A slot of any kind.
    AnySlot(&'a mut Slot),
    Routine(&'a mut RoutineId),
    Label(&'a mut Label),
    Exception(&'a mut ExceptionId),
    Format(&'a mut FormatId),
    /// How many integers the instruction pops.
    Count(&'a mut u32),
    Operator(&'a mut Operator),
    Relation(&'a mut Relation),
}

macro_rules! operand {
    (type Constant) => { ConstantId };
    (type Routine) => { RoutineId };
    (type Label) => { Label };
    (type Exception) => { ExceptionId };
    (type Format) => { FormatId };
    (type Count) => { u32 };
    (type Operator) => { Operator };
    (type Relation) => { Relation };
    (type $slot:ident) => { Slot };
    (blank Operator) => { Operator::Add };
    (blank Relation) => { Relation::Eq };
    (blank $index:ident) => { <operand!(type $index)>::default() };
}

macro_rules! instructions {
    ($($(#[$doc:meta])* $variant:ident $(($($field:ident: $kind:ident),+))?
        = $mnemonic:literal, $pops:tt -> $pushes:literal;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Instr {
            $($(#[$doc])* $variant $(($(operand!(type $kind)),+))?,)*
        }

        impl Instr {
            pub const MNEMONICS: &[&str] = &[$($mnemonic),*];

            /// Its position in [`Self::MNEMONICS`].
            fn opcode(self) -> u32 {
                enum Opcode { $($variant),* }
                match self { $(Self::$variant { .. } => Opcode::$variant as u32,)* }
            }

            pub fn mnemonic(self) -> &'static str {
                match self { $(Self::$variant { .. } => $mnemonic,)* }
            }

            /// How many integers it pops, and how many it then pushes.
            #[allow(unused_variables, unused_parens)]
            pub fn stack_effect(self) -> (u32, u32) {
                match self { $(Self::$variant $(($($field),+))? => ($pops, $pushes),)* }
            }

            /// The instruction of this name, with its operands still to be filled in.
            pub fn blank(mnemonic: &str) -> Option<Self> {
                match mnemonic {
                    $($mnemonic => Some(Self::$variant $(($(operand!(blank $kind)),+))?),)*
                    _ => None,
                }
            }

            pub fn operands(&mut self) -> impl Iterator<Item = Operand<'_>> {
                let mut operands = [None, None];
                let mut free = operands.iter_mut();
                match self {
                    $(Self::$variant $(($($field),+))? => {
                        $($(*free.next().expect("at most two") = Some(Operand::$kind($field));)+)?
                    })*
                }
                operands.into_iter().flatten()
            }
        }
    };
}

instructions! {
    Push(value: Constant) = "push", 0 -> 1;
    /// Stuck if the slot is an unset global.
    Load(slot: Variable) = "load", 0 -> 1;
    Store(slot: Variable) = "store", 1 -> 0;
    Negate = "negate", 1 -> 1;
    /// The top of the stack is the right operand.
    Apply(operator: Operator) = "apply", 2 -> 1;
    Jump(target: Label) = "jump", 0 -> 0;
    JumpIf(relation: Relation, target: Label) = "jump-if", 2 -> 0;
    /// Pays for entering a loop body.
    Tick = "tick", 0 -> 0;
    Print = "print", 1 -> 0;
    Read = "read", 0 -> 1;
    Abort = "abort", 0 -> 0;
    /// Saves what the slot holds, and sets it.
    Enter(slot: Variable) = "enter", 1 -> 0;
    /// Saves what the slot holds, and makes it mean a procedure.
    Bind(slot: Binding, routine: Routine) = "bind", 0 -> 0;
    /// Undoes the innermost `enter` or `bind`.
    Leave(slot: AnySlot) = "leave", 0 -> 0;
    Call(routine: Routine) = "call", 0 -> 0;
    /// Stuck if the slot means no procedure.
    CallBound(slot: Binding) = "call-bound", 0 -> 0;
    Return = "return", 0 -> 0;
    /// Either goes on or jumps.
    Choose(right: Label) = "choose", 0 -> 0;
    /// Starts one branch at the next instruction and one at `right`, and goes on at `after` when
    /// both have joined.
    Fork(right: Label, after: Label) = "fork", 0 -> 0;
    /// Ends a branch.
    Join = "join", 0 -> 0;
    /// Lets other branches move.
    Yield = "yield", 0 -> 0;
    Halt = "halt", 0 -> 0;
    /// Ends an expression program with its value.
    Answer = "answer", 1 -> 0;
    AnswerTrue = "answer-true", 0 -> 0;
    AnswerFalse = "answer-false", 0 -> 0;

    // The rest need version 2.
    /// The callee starts with the arguments on its stack. Any result is dropped.
    CallWith(routine: Routine, arguments: Count) = "call-with", arguments -> 0;
    CallBoundWith(slot: Binding, arguments: Count) = "call-bound-with", arguments -> 0;
    /// A call that is stuck unless the callee gives a result.
    Evaluate(routine: Routine, arguments: Count) = "evaluate", arguments -> 1;
    EvaluateBound(slot: Binding, arguments: Count) = "evaluate-bound", arguments -> 1;
    /// Closes all that its routine has open, and returns with a result.
    ReturnValue = "return-value", 1 -> 0;
    /// Until `end-try`, whatever is raised goes to `handler`.
    Try(handler: Label) = "try", 0 -> 0;
    /// The same, but only for `raise` with this name.
    Handle(name: Exception, handler: Label) = "handle", 0 -> 0;
    EndTry = "end-try", 0 -> 0;
    Throw = "throw", 0 -> 0;
    Raise(name: Exception) = "raise", 0 -> 0;
    FailAssume = "fail-assume", 0 -> 0;
    FailAssert = "fail-assert", 0 -> 0;
    Havoc = "havoc", 0 -> 1;
    LoadCell(array: Array) = "load-cell", 1 -> 1;
    /// The value is on top of the index.
    StoreCell(array: Array) = "store-cell", 2 -> 0;
    Length(array: Array) = "length", 0 -> 1;
    /// Makes the array so many zeros.
    NewArray(array: Array) = "new-array", 1 -> 0;
    NewList(array: Array, elements: Count) = "new-list", elements -> 0;
    /// These two first save the array, as `enter` does.
    EnterArray(array: Array) = "enter-array", 1 -> 0;
    EnterList(array: Array, elements: Count) = "enter-list", elements -> 0;

    // The rest need version 3.
    /// Each index is checked by itself, from the first, which lies deepest.
    LoadGrid(grid: Array, indices: Count) = "load-grid", indices -> 1;
    /// The value is on top of the indices.
    StoreGrid(grid: Array, indices: Count) = "store-grid", (indices.saturating_add(1)) -> 0;
    /// The grid's size in the dimension after those of the indices.
    RowLength(grid: Array, indices: Count) = "row-length", indices -> 1;
    /// Makes it a grid of zeros with these sizes.
    NewGrid(grid: Array, sizes: Count) = "new-grid", sizes -> 0;
    /// Pops how many sizes there are, the sizes, and the elements, which lie deepest.
    NewRows(grid: Array, operands: Count) = "new-rows", operands -> 0;
    Copy(array: Array, from: Array) = "copy", 0 -> 0;
    /// These three first save the array, as `enter` does.
    EnterGrid(grid: Array, sizes: Count) = "enter-grid", sizes -> 0;
    EnterRows(grid: Array, operands: Count) = "enter-rows", operands -> 0;
    EnterCopy(array: Array, from: Array) = "enter-copy", 0 -> 0;
    /// Until `leave`, the slot is another name for the array that `from` names now.
    Alias(array: Array, from: Array) = "alias", 0 -> 0;
    Swap(array: Array, other: Array) = "swap", 0 -> 0;
    PrintLine(format: Format, values: Count) = "print-line", values -> 0;
}

/// What a call instruction calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Callee {
    Routine(RoutineId),
    Bound(Slot),
}

impl Instr {
    /// The first version of the format that has it.
    pub fn version(self) -> u32 {
        match self {
            Self::Apply(operator) if !operator.is_basic() => 3,
            _ if self.opcode() <= Self::AnswerFalse.opcode() => 1,
            _ if self.opcode() <= Self::EnterList(Slot(0), 0).opcode() => 2,
            _ => 3,
        }
    }

    /// The array that it replaces whole, and whether it first saves that.
    pub fn new_array(self) -> Option<(Slot, bool)> {
        use Instr::*;
        match self {
            NewArray(slot)
            | NewList(slot, _)
            | NewGrid(slot, _)
            | NewRows(slot, _)
            | Copy(slot, _) => Some((slot, false)),
            EnterArray(slot)
            | EnterList(slot, _)
            | EnterGrid(slot, _)
            | EnterRows(slot, _)
            | EnterCopy(slot, _) => Some((slot, true)),
            _ => None,
        }
    }

    /// The slot that it opens, for a `leave` to close.
    pub fn opened(self) -> Option<Slot> {
        match self {
            Self::Enter(slot) | Self::Bind(slot, _) | Self::Alias(slot, _) => Some(slot),
            _ => self.new_array().filter(|&(_, saves)| saves).map(|(slot, _)| slot),
        }
    }

    /// Whether control can go from it to the next instruction.
    pub fn falls_through(self) -> bool {
        use Instr::*;
        !self.ends_program()
            && !matches!(self, Jump(_) | Return | ReturnValue | Join)
            && !matches!(self, Abort | Throw | Raise(_) | FailAssume | FailAssert)
    }

    pub fn callee(self) -> Option<Callee> {
        use Instr::*;
        match self {
            Call(id) | CallWith(id, _) | Evaluate(id, _) => Some(Callee::Routine(id)),
            CallBound(slot) | CallBoundWith(slot, _) | EvaluateBound(slot, _) => {
                Some(Callee::Bound(slot))
            }
            _ => None,
        }
    }

    pub fn needs_result(self) -> bool {
        matches!(self, Self::Evaluate(..) | Self::EvaluateBound(..))
    }

    /// Whether it may raise by itself, as a call does not.
    pub fn may_raise(self) -> bool {
        use Instr::*;
        matches!(self, Throw | Raise(_))
            || matches!(self, Apply(operator) if operator.may_raise())
            || matches!(
                self,
                LoadGrid(..) | StoreGrid(..) | RowLength(_, 1..) | NewGrid(..) | EnterGrid(..)
            )
            || matches!(self, LoadCell(_) | StoreCell(_) | NewArray(_) | EnterArray(_))
    }

    /// The name that it raises.
    pub fn exception(self) -> Option<ExceptionId> {
        if let Self::Raise(name) = self { Some(name) } else { None }
    }

    /// Whether it completes a step of the source that it was compiled from.
    pub fn ends_step(self) -> bool {
        use Instr::*;
        self.costs_fuel()
            || matches!(self, Store(_) | Print | Enter(_) | ReturnValue | Throw | Raise(_))
            || matches!(self, StoreCell(_) | StoreGrid(..) | Swap(..) | PrintLine(..))
            || self.new_array().is_some()
    }

    pub fn ends_program(self) -> bool {
        matches!(self, Self::Halt | Self::Answer | Self::AnswerTrue | Self::AnswerFalse)
    }

    pub fn costs_fuel(self) -> bool {
        self == Self::Tick || self.callee().is_some()
    }

    /// Whether integers may lie on the stack after it. In version 3 they may also after a jump
    /// forward, or the `leave` of an array.
    pub fn may_leave_operands(self) -> bool {
        self.stack_effect().1 > 0
            || matches!(self, Self::Store(_) | Self::Enter(_) | Self::Yield | Self::Abort)
            || matches!(self, Self::Alias(..))
    }

    pub fn targets(self) -> impl Iterator<Item = Label> {
        let targets = match self {
            Self::Jump(target) | Self::JumpIf(_, target) | Self::Choose(target) => {
                [Some(target), None]
            }
            Self::Try(handler) | Self::Handle(_, handler) => [Some(handler), None],
            Self::Fork(right, after) => [Some(right), Some(after)],
            _ => [None, None],
        };
        targets.into_iter().flatten()
    }

    /// The same instruction with each of its targets moved.
    pub fn retarget(mut self, mut moved: impl FnMut(Label) -> Label) -> Self {
        for operand in self.operands() {
            if let Operand::Label(label) = operand {
                *label = moved(*label);
            }
        }
        self
    }
}

/// The kinds of instruction that some runs have executed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct InstrSet(pub u64);

impl InstrSet {
    pub fn insert(&mut self, instr: Instr) {
        self.0 |= 1 << instr.opcode();
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn missing(self) -> impl Iterator<Item = &'static str> {
        Instr::MNEMONICS
            .iter()
            .zip(0..)
            .filter(move |(_, opcode)| self.0 >> opcode & 1 == 0)
            .map(|(name, _)| *name)
    }
}
