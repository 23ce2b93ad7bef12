//! The three kinds of code that a claim can be about.

use super::builder::Builder;
use super::nodes::Graph;
use super::ranks::ranks;
use super::{am, bytecode, source};
use crate::Refusal;
use crate::logic::Globals;
use std::collections::BTreeSet;
use whilst_domain::{Name, Scope, Settings};
use whilst_frontend::ast::{Body, Program, StmtKind};
use whilst_vm::bytecode::{Instr, SlotKind};

#[derive(Clone, Copy)]
pub enum Code<'a> {
    Source(&'a Program),
    Am(&'a whilst_vm::am::Code),
    Bytecode(&'a whilst_vm::Verified),
}

/// Some of a program's names, as globals.
pub fn globals_of(names: BTreeSet<Name>, program: &Program) -> Globals {
    let ranks = program.ranks();
    names.into_iter().map(|name| (name.clone(), ranks.get(&name).copied().unwrap_or(0))).collect()
}

impl<'a> Code<'a> {
    /// The While syntax that is in it.
    pub fn terms(self) -> Vec<&'a Body> {
        let term = |instr: &'a _| {
            if let whilst_vm::am::Instr::Term(term) = instr { Some(&**term) } else { None }
        };
        match self {
            Self::Source(program) => vec![&program.body],
            Self::Am(code) => whilst_vm::am::instructions(code).filter_map(term).collect(),
            Self::Bytecode(_) => Vec::new(),
        }
    }

    pub fn globals(self) -> Globals {
        match self {
            Self::Source(program) => globals_of(program.globals(), program),
            Self::Am(code) => whilst_vm::am::instructions(code)
                .filter_map(|instr| Some((instr.variable()?.clone(), 0)))
                .collect(),
            Self::Bytecode(module) => {
                let ranks = ranks(module, |_| 0);
                let globals =
                    module.slots(SlotKind::Global).chain(module.slots(SlotKind::GlobalArray));
                globals.map(|(slot, name)| (name.clone(), ranks[slot.index()])).collect()
            }
        }
    }

    pub fn is_deterministic(self) -> bool {
        match self {
            Self::Source(program) => program
                .find(|kind| {
                    matches!(kind, StmtKind::Or(..) | StmtKind::Par(..) | StmtKind::Havoc(_))
                })
                .is_none(),
            Self::Am(_) => true,
            Self::Bytecode(module) => !module
                .code
                .iter()
                .any(|instr| matches!(instr, Instr::Choose(_) | Instr::Fork(..) | Instr::Havoc)),
        }
    }

    /// Whether it is an expression or a condition. AM code does not say.
    pub fn has_value(self) -> bool {
        match self {
            Self::Source(program) => !matches!(program.body, Body::Stmt(_)),
            Self::Am(_) => false,
            Self::Bytecode(module) => {
                module.code.iter().any(|instr| instr.ends_program() && *instr != Instr::Halt)
            }
        }
    }

    pub fn is_strict(self, settings: &Settings) -> bool {
        settings.strict || matches!(self, Self::Bytecode(module) if module.strict)
    }

    /// `globals` are all that the claim is about, since a block may hide one that only the other
    /// program uses.
    pub fn translate(self, globals: &Globals, settings: &Settings) -> Result<Graph, Refusal> {
        self.translate_onto(Builder::new(globals, self.is_strict(settings)), settings.scope)
    }

    /// The same, where what AM code leaves on the stack is its value.
    pub(crate) fn translate_with_stack(
        self,
        globals: &Globals,
        settings: &Settings,
    ) -> Result<Graph, Refusal> {
        let mut out = Builder::new(globals, self.is_strict(settings));
        out.keeps_stack = true;
        self.translate_onto(out, settings.scope)
    }

    pub(super) fn translate_onto(self, out: Builder, rule: Scope) -> Result<Graph, Refusal> {
        match self {
            Self::Source(program) => source::translate(program, out, rule, false),
            Self::Am(code) => am::translate(code, out),
            Self::Bytecode(module) => bytecode::translate(module, out),
        }
    }
}

impl Graph {
    /// With the program's assertions, and what it may raise, as checks. Every variable is set.
    pub fn with_checks(program: &Program, settings: &Settings) -> Result<Self, Refusal> {
        let mut globals = program.globals();
        globals.extend(program.assertions().flat_map(|assertion| assertion.variables().cloned()));
        let globals = globals_of(globals, program);
        source::translate(program, Builder::new(&globals, false), settings.scope, true)
    }
}
