//! The public stack bytecode. `docs/bytecode.md` describes it for users.
//!
//! Every variable is a slot. A block saves what its slot held and puts it back at `end`. While has
//! no procedure values, so the latest activation of a block is always the one in scope, and this
//! one mechanism serves all three scopes: they differ only in which names share a slot.

mod format;
mod instruction;
mod read;
mod verify;
mod write;

pub use format::Format;
pub use instruction::{
    Callee, ConstantId, ExceptionId, FormatId, Instr, InstrSet, Label, Operand, RoutineId, Slot,
};
pub use read::read;
pub use verify::{Opener, ScopeId, Verified};
pub use write::{listing, write};

use std::ops::Range;
use whilst_domain::{Int, Name, Span, Stuck};

/// The first word of the text form.
const MAGIC: &str = "whilst-bytecode";
/// The latest version of the text form. A module is written in the earliest that can hold it.
const LATEST_VERSION: u32 = 3;

/// A compiled program, not yet trusted.
#[derive(Clone, Debug, Default)]
pub struct Module {
    pub variables: Vec<Variable>,
    pub constants: Vec<Int>,
    pub exceptions: Vec<Name>,
    pub formats: Vec<Format>,
    /// In the order of their code. The first is the main program.
    pub routines: Vec<Routine>,
    pub code: Vec<Instr>,
    /// The source map: for each instruction, the statement or test that it belongs to.
    pub spans: Vec<Span>,
    /// Whether globals start unset, whatever the run's settings say.
    pub strict: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// Unique in the module. What follows a `.` tells apart slots with one name in the source.
    pub name: Name,
    pub kind: SlotKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SlotKind {
    /// Part of the state that a run starts from and reports.
    Global,
    Local,
    /// Under dynamic scope, the procedure that a name means now. It holds a routine's number, and
    /// 0, which is the main program's, when the name means nothing.
    Binding,
    GlobalArray,
    LocalArray,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Routine {
    pub name: Name,
    pub entry: Label,
    /// How many integers are on its stack when it starts.
    pub parameters: u32,
}

impl SlotKind {
    const ALL: [Self; 5] =
        [Self::Global, Self::Local, Self::Binding, Self::GlobalArray, Self::LocalArray];

    fn word(self) -> &'static str {
        ["global", "local", "binding", "global-array", "local-array"][self as usize]
    }

    pub fn is_array(self) -> bool {
        matches!(self, Self::GlobalArray | Self::LocalArray)
    }
}

/// A name without what tells it from others that the source spelled alike.
fn in_source(name: &Name) -> Name {
    name.split_once('.').map_or_else(|| name.clone(), |(name, _)| name.into())
}

impl Variable {
    pub fn source_name(&self) -> Name {
        in_source(&self.name)
    }
}

impl Module {
    /// The places of a routine's instructions.
    pub fn extent(&self, routine: usize) -> Range<usize> {
        let end = self.routines.get(routine + 1).map_or(self.code.len(), |next| next.entry.index());
        self.routines[routine].entry.index()..end
    }

    pub fn version(&self) -> u32 {
        let has_more = self.variables.iter().any(|var| var.kind.is_array())
            || self.routines.iter().any(|routine| routine.parameters > 0);
        self.code.iter().map(|instr| instr.version()).fold(1 + u32::from(has_more), u32::max)
    }

    pub fn slots(&self, kind: SlotKind) -> impl Iterator<Item = (Slot, &Name)> {
        let slots = self.variables.iter().zip(0..);
        slots.filter(move |(var, _)| var.kind == kind).map(|(var, n)| (Slot(n), &var.name))
    }

    /// Those that hold integers.
    pub fn globals(&self) -> impl Iterator<Item = (Slot, &Name)> {
        self.slots(SlotKind::Global)
    }

    pub fn is_array(&self, slot: Slot) -> bool {
        self.variables[slot.index()].kind.is_array()
    }

    /// The name that the source has for what a call calls.
    pub fn callee_name(&self, callee: Callee) -> Name {
        in_source(match callee {
            Callee::Routine(id) => &self.routines[id.index()].name,
            Callee::Bound(slot) => &self.variables[slot.index()].name,
        })
    }

    /// Where the `try` or `handle` at `at` sends what is raised under this name or none, if it does.
    pub fn handler(&self, at: u32, raised: Option<ExceptionId>) -> Option<Label> {
        match self.code[at as usize] {
            Instr::Try(handler) => Some(handler),
            Instr::Handle(name, handler) if raised == Some(name) => Some(handler),
            _ => None,
        }
    }

    /// Why a run is stuck if it fails at this instruction, as far as the code alone says.
    pub fn failure(&self, at: usize) -> Stuck {
        match self.code[at] {
            Instr::Throw => Stuck::Thrown(None),
            Instr::Raise(name) => Stuck::Thrown(Some(self.exceptions[name.index()].clone())),
            Instr::Apply(operator) if operator.has_count() => Stuck::NegativeCount,
            Instr::Apply(_) => Stuck::DivisionByZero,
            Instr::LoadGrid(..) | Instr::StoreGrid(..) | Instr::RowLength(..) => {
                Stuck::OutOfRange(None)
            }
            Instr::NewGrid(..) | Instr::EnterGrid(..) => Stuck::NegativeSize,
            Instr::LoadCell(_) | Instr::StoreCell(_) => Stuck::OutOfRange(None),
            Instr::NewArray(_) | Instr::EnterArray(_) => Stuck::NegativeSize,
            Instr::FailAssume => Stuck::FalseAssumption,
            Instr::FailAssert => Stuck::FalseAssertion,
            _ => Stuck::Abort,
        }
    }
}
