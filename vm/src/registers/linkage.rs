//! How routines talk to each other: the registers that carry their operands, and which of them must
//! say how they ended.
//!
//! Nothing unwinds at run time. What is raised jumps to its handler, or sets a status and returns, and
//! the caller tests that. Code that no handler can be waiting for has none of this.

use crate::Verified;
use crate::bytecode::{Callee, ExceptionId, Instr, Opener, Slot};
use crate::store::Reg;
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The statuses of a routine that has raised nothing. All others are positive.
pub const HAS_RESULT: i64 = 0;
pub const NO_RESULT: i64 = -1;

#[derive(Clone, Copy, Default)]
pub struct Traits {
    /// Whether a handler may be waiting when it is called.
    pub is_guarded: bool,
    /// Whether it may return because something was raised.
    pub passes_on: bool,
    /// Whether it may end without a result that is needed.
    pub may_lack_result: bool,
    /// The first of the registers in which its operands wait, one for each depth of the stack.
    pub first_parked: Reg,
}

pub struct Linkage {
    pub routines: Vec<Traits>,
    pub has_handlers: bool,
    /// Whether no routine has parameters, a result or a status.
    pub is_plain: bool,
    /// The routines that each binding may mean.
    pub bound: FxHashMap<Slot, Vec<u32>>,
    pub result: Reg,
    pub status: Reg,
    pub arguments: Range<Reg>,
    /// For each of those and then each register for waiting operands, the routine that it is private to.
    pub owners: Vec<Option<u32>>,
}

/// The statuses that say that this name, or none, was raised. Each also says where.
pub fn statuses(module: &Verified, name: Option<ExceptionId>) -> Range<i64> {
    let (kind, places) = (name.map_or(0, |id| i64::from(id.0) + 1), module.code.len() as i64);
    1 + kind * places..1 + (kind + 1) * places
}

/// The place of the instruction that raised.
pub fn raiser(module: &Verified, status: i128) -> usize {
    ((status - 1) % module.code.len() as i128) as usize
}

impl Traits {
    pub fn has_status(self) -> bool {
        self.passes_on || self.may_lack_result
    }
}

impl Linkage {
    /// Its registers start at `result`.
    pub fn new(module: &Verified, result: Reg) -> Self {
        let counts = module.routines.iter().map(|routine| routine.parameters);
        let arguments = result + 2..result + 2 + counts.max().unwrap_or(0);
        let mut linkage = Self {
            routines: vec![Traits::default(); module.routines.len()],
            has_handlers: module
                .code
                .iter()
                .any(|it| matches!(it, Instr::Try(_) | Instr::Handle(..))),
            is_plain: module.version() == 1,
            bound: FxHashMap::default(),
            result,
            status: result + 1,
            owners: vec![None; (arguments.end - result) as usize],
            arguments,
        };
        for instr in &module.code {
            if let Instr::Bind(slot, routine) = instr {
                linkage.bound.entry(*slot).or_default().push(routine.0);
            }
        }
        if !linkage.is_plain {
            linkage.reserve_parking(module);
            linkage.find_traits(module);
        }
        linkage
    }

    pub fn callees(&self, callee: Callee) -> Vec<u32> {
        match callee {
            Callee::Routine(routine) => vec![routine.0],
            Callee::Bound(slot) => self.bound.get(&slot).cloned().unwrap_or_default(),
        }
    }

    fn reserve_parking(&mut self, module: &Verified) {
        for (routine, traits) in self.routines.iter_mut().enumerate() {
            traits.first_parked = self.result + self.owners.len() as Reg;
            let height = module.extent(routine).map(|at| module.height_at(at)).max().unwrap_or(0);
            self.owners.extend((0..height).map(|_| Some(routine as u32)));
        }
    }

    fn find_traits(&mut self, module: &Verified) {
        let count = module.routines.len();
        let (mut callees, mut callers) = (vec![Vec::new(); count], vec![Vec::new(); count]);
        let (mut guarded, mut raising) = (Vec::new(), Vec::new());
        let (mut falls_off, mut is_evaluated) = (vec![false; count], vec![false; count]);
        for routine in 0..count {
            // The stepper runs what is inside a branch, and nothing is raised out of one.
            let is_lowered =
                |&at: &usize| module.scope_at(at).is_some_and(|it| !module.in_branch(it));
            for at in module.extent(routine).filter(is_lowered) {
                let instr = module.code[at];
                raising.extend(instr.may_raise().then_some(routine));
                falls_off[routine] |= instr == Instr::Return;
                let Some(callee) = instr.callee() else { continue };
                let is_tried = module.enclosing(at).any(|it| matches!(it, Opener::Handler(_)));
                for callee in self.callees(callee).into_iter().map(|it| it as usize) {
                    callees[routine].push(callee);
                    callers[callee].push(routine);
                    guarded.extend(is_tried.then_some(callee));
                    is_evaluated[callee] |= instr.needs_result();
                }
            }
        }
        while let Some(routine) = guarded.pop() {
            if !std::mem::replace(&mut self.routines[routine].is_guarded, true) {
                guarded.extend(&callees[routine]);
            }
        }
        while let Some(routine) = raising.pop() {
            let traits = &mut self.routines[routine];
            if traits.is_guarded && !std::mem::replace(&mut traits.passes_on, true) {
                raising.extend(&callers[routine]);
            }
        }
        for (routine, traits) in self.routines.iter_mut().enumerate() {
            traits.may_lack_result = falls_off[routine] && is_evaluated[routine];
        }
    }
}
