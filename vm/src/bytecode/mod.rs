//! The public stack bytecode. `docs/bytecode.md` describes it for users.
//!
//! Every variable is a slot. A block saves what its slot held and puts it back at `end`. While has
//! no procedure values, so the latest activation of a block is always the one in scope, and this
//! one mechanism serves all three scopes: they differ only in which names share a slot.

mod instruction;
mod read;
mod verify;
mod write;

pub use instruction::{ConstantId, Instr, InstrSet, Label, Operand, RoutineId, Slot};
pub use read::read;
pub use verify::{Opener, ScopeId, Verified};
pub use write::{listing, write};

use std::ops::Range;
use whilst_domain::{Int, Name, Span};

/// The first word of the text form.
const MAGIC: &str = "whilst-bytecode";
/// The version of the text form that is written.
const FORMAT_VERSION: u32 = 1;

/// A compiled program, not yet trusted.
#[derive(Clone, Debug, Default)]
pub struct Module {
    pub variables: Vec<Variable>,
    pub constants: Vec<Int>,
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
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Routine {
    pub name: Name,
    pub entry: Label,
}

impl SlotKind {
    const ALL: [Self; 3] = [Self::Global, Self::Local, Self::Binding];

    fn word(self) -> &'static str {
        ["global", "local", "binding"][self as usize]
    }
}

impl Variable {
    /// The name as the source spelled it.
    pub fn source_name(&self) -> Name {
        self.name.split_once('.').map_or_else(|| self.name.clone(), |(name, _)| name.into())
    }
}

impl Module {
    /// The places of a routine's instructions.
    pub fn extent(&self, routine: usize) -> Range<usize> {
        let end = self.routines.get(routine + 1).map_or(self.code.len(), |next| next.entry.index());
        self.routines[routine].entry.index()..end
    }

    pub fn globals(&self) -> impl Iterator<Item = (Slot, &Name)> {
        let slots = self.variables.iter().zip(0..);
        slots.filter(|(var, _)| var.kind == SlotKind::Global).map(|(var, n)| (Slot(n), &var.name))
    }
}
