//! The verifier. What it accepts, every engine can run without further checks:
//!
//! - each operand names something of the right kind, and jumps stay inside their routine;
//! - the stack has one height at each instruction, never underflows, and is empty across jumps back;
//! - slots, handlers and branches are opened and closed in order, the same on every path;
//! - a direct call has as many arguments as its routine has parameters;
//! - every cycle costs fuel, so fuel bounds every run.

use super::{Callee, Instr, LATEST_VERSION, Module, Operand, Slot, SlotKind};
use std::ops::{Deref, Range};
use whilst_domain::Diagnostic;

/// A module that passed the verifier, with what the verifier learned.
#[derive(Clone, Debug)]
pub struct Verified {
    module: Module,
    /// `None` where control never arrives.
    shapes: Vec<Option<Shape>>,
    /// Each after its parent.
    scopes: Vec<Scope>,
    max_height: u32,
    /// The latest version that it may be in, and the earliest that it can.
    allowed_version: u32,
    version: u32,
}

/// One nesting of blocks, handlers and branches inside a routine.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScopeId(u32);

/// What opened a scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Opener {
    Routine,
    Slot(Slot),
    /// The `try` or `handle` at this place.
    Handler(u32),
    Branch,
}

#[derive(Clone, Copy, Debug)]
struct Scope {
    parent: ScopeId,
    opener: Opener,
    in_branch: bool,
}

/// What holds whenever control reaches an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Shape {
    height: u32,
    scope: ScopeId,
}

impl ScopeId {
    const OUTERMOST: Self = Self(0);

    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Deref for Verified {
    type Target = Module;

    fn deref(&self) -> &Module {
        &self.module
    }
}

impl Verified {
    pub fn new(module: Module) -> Result<Self, Diagnostic> {
        Self::in_version(module, LATEST_VERSION)
    }

    pub(super) fn in_version(module: Module, allowed_version: u32) -> Result<Self, Diagnostic> {
        let entries = || module.routines.iter().map(|routine| routine.entry.index());
        let laid_out = entries().next() == Some(0)
            && entries().chain([module.code.len()]).is_sorted_by(|a, b| a < b)
            && module.spans.len() == module.code.len();
        if !laid_out {
            return Err(Diagnostic::new("invalid bytecode: a routine has no instructions"));
        }
        let outermost =
            Scope { parent: ScopeId::OUTERMOST, opener: Opener::Routine, in_branch: false };
        let shapes = vec![None; module.code.len()];
        let (version, scopes) = (module.version(), vec![outermost]);
        let mut verified = Self { module, shapes, scopes, max_height: 0, allowed_version, version };
        for routine in 0..verified.routines.len() {
            let extent = verified.extent(routine);
            extent.clone().try_for_each(|at| verified.check_operands(at, &extent))?;
            verified.check_paths(extent, routine)?;
        }
        verified.check_cycles_cost_fuel()?;
        Ok(verified)
    }

    /// The earliest version of the text form that can hold it.
    pub fn version(&self) -> u32 {
        self.version
    }

    pub fn max_height(&self) -> u32 {
        self.max_height
    }

    /// The scope around an instruction, unless control never reaches it.
    pub fn scope_at(&self, at: usize) -> Option<ScopeId> {
        self.shapes[at].map(|shape| shape.scope)
    }

    /// How many integers an instruction that control reaches finds on its routine's stack.
    pub fn height_at(&self, at: usize) -> u32 {
        self.shapes[at].map_or(0, |shape| shape.height)
    }

    /// What is open around an instruction, innermost first.
    pub fn enclosing(&self, at: usize) -> impl Iterator<Item = Opener> {
        let scopes = std::iter::successors(self.scope_at(at), |&scope| self.parent(scope));
        scopes.map(|scope| self.opener(scope))
    }

    /// Every scope, each after its parent.
    pub fn scopes(&self) -> impl DoubleEndedIterator<Item = ScopeId> + ExactSizeIterator + use<> {
        (0..self.scopes.len() as u32).map(ScopeId)
    }

    pub fn parent(&self, scope: ScopeId) -> Option<ScopeId> {
        (scope != ScopeId::OUTERMOST).then(|| self.scopes[scope.index()].parent)
    }

    pub fn opener(&self, scope: ScopeId) -> Opener {
        self.scopes[scope.index()].opener
    }

    /// Whether a scope lies inside a branch of a `fork` in its own routine.
    pub fn in_branch(&self, scope: ScopeId) -> bool {
        self.scopes[scope.index()].in_branch
    }

    fn fault(&self, at: usize, problem: &str) -> Diagnostic {
        let mnemonic = self.code[at].mnemonic();
        Diagnostic::at(self.spans[at], format!("invalid bytecode: `{mnemonic}` {problem}"))
    }

    fn check_operands(&self, at: usize, extent: &Range<usize>) -> Result<(), Diagnostic> {
        let kind = |slot: &Slot| self.variables.get(slot.index()).map(|variable| variable.kind);
        for operand in { self.code[at] }.operands() {
            let (sound, problem) = match operand {
                Operand::Constant(id) => (id.index() < self.constants.len(), "names no constant"),
                Operand::Variable(slot) => (
                    matches!(kind(slot), Some(SlotKind::Global | SlotKind::Local)),
                    "needs a global or a local",
                ),
                Operand::Binding(slot) => {
                    (kind(slot) == Some(SlotKind::Binding), "needs a binding")
                }
                Operand::Array(slot) => {
                    (kind(slot).is_some_and(SlotKind::is_array), "needs an array")
                }
                Operand::Exception(id) => {
                    (id.index() < self.exceptions.len(), "names no exception")
                }
                Operand::Format(id) => {
                    let values = self.formats.get(id.index()).map(|format| format.values() as u32);
                    (
                        values == Some(self.code[at].stack_effect().0),
                        "has another count than its format",
                    )
                }
                Operand::AnySlot(slot) => (kind(slot).is_some(), "names no slot"),
                Operand::Routine(id) => {
                    ((1..self.routines.len()).contains(&id.index()), "names no procedure")
                }
                Operand::Label(label) => {
                    (extent.contains(&label.index()), "jumps out of its routine")
                }
                Operand::Operator(_) | Operand::Relation(_) | Operand::Count(_) => continue,
            };
            if !sound {
                return Err(self.fault(at, problem));
            }
        }
        match self.code[at].callee() {
            Some(Callee::Routine(id))
                if self.routines[id.index()].parameters != self.code[at].stack_effect().0 =>
            {
                Err(self.fault(at, "has the wrong number of arguments"))
            }
            _ => Ok(()),
        }
    }

    fn open(&mut self, parent: ScopeId, opener: Opener) -> ScopeId {
        let in_branch = opener == Opener::Branch || self.in_branch(parent);
        self.scopes.push(Scope { parent, opener, in_branch });
        ScopeId(self.scopes.len() as u32 - 1)
    }

    fn check_paths(&mut self, extent: Range<usize>, routine: usize) -> Result<(), Diagnostic> {
        let (is_main, height) = (routine == 0, self.routines[routine].parameters);
        // Each takes an instruction to use, and engines make room for them all.
        if height as usize > extent.len() || is_main && height > 0 {
            return Err(self.fault(extent.start, "starts a routine that has too many parameters"));
        }
        self.max_height = self.max_height.max(height);
        let mut pending = vec![(extent.start, Shape { height, scope: ScopeId::OUTERMOST })];
        while let Some((at, shape)) = pending.pop() {
            match self.shapes[at].replace(shape) {
                None => {}
                Some(known) if known == shape => continue,
                Some(known) if known.height != shape.height => {
                    return Err(self.fault(at, "is reached with two different stack heights"));
                }
                Some(_) => return Err(self.fault(at, "is reached in two different scopes")),
            }
            let instr = self.code[at];
            let height = self.height_after(at, shape.height)?;
            let scope = self.scope_after(at, shape.scope, is_main)?;
            if let Instr::Fork(right, after) = instr {
                let scope = self.open(shape.scope, Opener::Branch);
                pending.extend([(after.index(), shape), (right.index(), Shape { height, scope })]);
            } else if let Instr::Try(handler) | Instr::Handle(_, handler) = instr {
                pending.push((handler.index(), shape));
            } else {
                pending.extend(instr.targets().map(|to| (to.index(), Shape { height, scope })));
            }
            if instr.falls_through() {
                if at + 1 == extent.end {
                    return Err(self.fault(at, "runs past the end of its routine"));
                }
                pending.push((at + 1, Shape { height, scope }));
            }
        }
        Ok(())
    }

    fn height_after(&mut self, at: usize, height: u32) -> Result<u32, Diagnostic> {
        let (pops, pushes) = self.code[at].stack_effect();
        let Some(rest) = height.checked_sub(pops) else {
            return Err(self.fault(at, &format!("pops {pops}, but the stack holds {height}")));
        };
        if rest > 0 && !self.code[at].may_leave_operands() {
            let may_since_version_3 = match self.code[at] {
                Instr::Jump(target) | Instr::JumpIf(_, target) => target.index() > at,
                Instr::Leave(slot) => self.is_array(slot),
                _ => false,
            };
            if !may_since_version_3 || self.allowed_version < 3 {
                return Err(
                    self.fault(at, &format!("must leave the stack empty, but leaves {rest}"))
                );
            }
            self.version = 3;
        }
        self.max_height = self.max_height.max(rest + pushes);
        Ok(rest + pushes)
    }

    fn scope_after(
        &mut self,
        at: usize,
        scope: ScopeId,
        is_main: bool,
    ) -> Result<ScopeId, Diagnostic> {
        let instr = self.code[at];
        let (closes, problem) = match instr {
            _ if let Some(slot) = instr.opened() => return Ok(self.open(scope, Opener::Slot(slot))),
            Instr::Fork(..) => return Ok(self.open(scope, Opener::Branch)),
            Instr::Try(_) | Instr::Handle(..) => {
                return Ok(self.open(scope, Opener::Handler(at as u32)));
            }
            Instr::EndTry if let handler @ Opener::Handler(_) = self.opener(scope) => (handler, ""),
            Instr::EndTry => return Err(self.fault(at, "does not match what was opened last")),
            Instr::Leave(slot) => (Opener::Slot(slot), "does not match the innermost open slot"),
            Instr::Join => (Opener::Branch, "is outside a branch, or a slot is still open"),
            Instr::Return | Instr::ReturnValue if is_main => {
                return Err(self.fault(at, "is outside a procedure"));
            }
            Instr::ReturnValue if self.in_branch(scope) => {
                return Err(self.fault(at, "is inside a branch"));
            }
            _ if instr.ends_program() && !is_main => {
                return Err(self.fault(at, "is inside a procedure"));
            }
            _ if instr.ends_program() || instr == Instr::Return => {
                (Opener::Routine, "comes while a slot, a handler or a branch is open")
            }
            _ => return Ok(scope),
        };
        if self.opener(scope) != closes {
            return Err(self.fault(at, problem));
        }
        Ok(self.scopes[scope.index()].parent)
    }

    /// Peels off instructions that nothing free of charge leads to. What stays is on or after a
    /// cycle that is free.
    fn check_cycles_cost_fuel(&self) -> Result<(), Diagnostic> {
        let free_successors = |at: usize| {
            let instr = self.code[at];
            let next = instr.falls_through().then_some(at + 1);
            let free = self.shapes[at].is_some() && !instr.costs_fuel();
            instr.targets().map(|label| label.index()).chain(next).filter(move |_| free)
        };
        let places = 0..self.code.len();
        let mut ways_in = vec![0u32; places.len()];
        places.clone().flat_map(free_successors).for_each(|next| ways_in[next] += 1);
        let mut peeled: Vec<usize> = places.clone().filter(|&at| ways_in[at] == 0).collect();
        while let Some(at) = peeled.pop() {
            for next in free_successors(at) {
                ways_in[next] -= 1;
                if ways_in[next] == 0 {
                    peeled.push(next);
                }
            }
        }
        let closes_cycle = |&at: &usize| ways_in[at] > 0 && free_successors(at).any(|to| to <= at);
        match places.into_iter().find(closes_cycle) {
            Some(at) => Err(self.fault(at, "closes a loop that has no `tick`")),
            None => Ok(()),
        }
    }
}
