//! Blocks, procedures and calls.

use super::{Compiled, Compiler, Meanings, Open};
use crate::bytecode::{Instr, RoutineId, Slot, SlotKind};
use whilst_domain::{Diagnostic, Name, Scope};
use whilst_frontend::ast::{Block, Call, ExprKind, Node, ProcDecl};

impl<'a> Compiler<'a> {
    pub(super) fn block(&mut self, block: &'a Block) -> Compiled {
        let mut opened = Vec::new();
        for var in &block.vars {
            self.begin_step(var.span);
            let instructions = self.initial_value(&var.kind.value)?;
            let slot = self.declare(&var.kind.name);
            self.references.declare(slot, self.routine);
            let [_, enter] = instructions(slot);
            self.emit(enter);
            opened.push((slot, var.span));
        }
        let first = self.bodies.len() as u32;
        for (proc, number) in block.procs.iter().zip(first..) {
            let parameters = proc.kind.ranks.iter().filter(|&&rank| rank == 0).count() as u32;
            self.ranks_of_routines.insert(RoutineId(number), &proc.kind.ranks);
            self.new_routine(format!("{}.{number}", proc.kind.name).into(), parameters);
        }
        for (index, proc) in block.procs.iter().enumerate().rev() {
            let id = RoutineId(first + index as u32);
            self.later_siblings.entry(&proc.kind.name).or_default().push(id);
        }
        for (proc, number) in block.procs.iter().zip(first..) {
            let (name, id) = (&proc.kind.name, RoutineId(number));
            self.later_siblings.entry(name).or_default().pop();
            self.procedures.entry(name).or_default().push(id);
            self.procedure(id, proc)?;
            if self.scope == Scope::Dynamic {
                let slot = self.binding(name);
                self.emit(Instr::Bind(slot, id));
                opened.push((slot, proc.span));
            }
        }
        self.open.extend(opened.iter().map(|&(slot, _)| Open::Slot(slot)));
        self.stmt(&block.body)?;
        self.open.truncate(self.open.len() - opened.len());
        for (slot, span) in opened.into_iter().rev() {
            self.span = span;
            self.emit(Instr::Leave(slot));
        }
        for proc in &block.procs {
            self.procedures.entry(&proc.kind.name).or_default().pop();
        }
        block.vars.iter().for_each(|var| self.undeclare(&var.kind.name));
        Ok(())
    }

    fn undeclare(&mut self, name: &'a Name) {
        if self.scope == Scope::Static {
            self.variables.entry(name).or_default().pop();
        }
    }

    /// Under static scope a declaration has a slot of its own. Otherwise a name has one slot.
    fn declare(&mut self, name: &'a Name) -> Slot {
        if self.scope == Scope::Static || !self.variables.contains_key(name) {
            let unique = format!("{name}.{}", self.module.variables.len());
            let kind =
                if self.ranks.contains_key(name) { SlotKind::LocalArray } else { SlotKind::Local };
            let slot = self.new_slot(unique.into(), kind);
            self.variables.entry(name).or_default().push(slot);
        }
        self.slot(name)
    }

    fn procedure(
        &mut self,
        id: RoutineId,
        Node { kind: proc, span }: &'a Node<ProcDecl>,
    ) -> Compiled {
        let outside = (self.routine, self.interleaved);
        (self.routine, self.interleaved, self.span) = (id.index(), self.has_par, *span);
        let (mut entries, mut aliases) = (Vec::new(), Vec::new());
        for (position, (name, &rank)) in proc.parameters.iter().zip(&proc.ranks).enumerate() {
            let slot = self.declare(name);
            if rank == 0 {
                entries.push(Instr::Enter(slot));
                continue;
            }
            let carrier = self.carrier(position);
            match self.references.parameter((id, position), slot) {
                Some(array) => {
                    *self.variables.entry(name).or_default().last_mut().expect("it is declared") =
                        array
                }
                None => aliases.push(Instr::Alias(slot, carrier)),
            }
        }
        let entries = Vec::from_iter(entries.into_iter().rev().chain(aliases));
        entries.iter().for_each(|&entry| self.emit(entry));
        self.stmt(&proc.body)?;
        self.span = *span;
        entries
            .iter()
            .rev()
            .filter_map(|entry| entry.opened())
            .for_each(|slot| self.emit(Instr::Leave(slot)));
        proc.parameters.iter().for_each(|name| self.undeclare(name));
        self.emit(Instr::Return);
        (self.routine, self.interleaved) = outside;
        Ok(())
    }

    /// The slot that takes an array to the callee, as the argument at this position.
    fn carrier(&mut self, position: usize) -> Slot {
        while self.carriers.len() <= position {
            let slot = self.new_slot(
                format!("argument.{}.array", self.carriers.len() + 1).into(),
                SlotKind::LocalArray,
            );
            self.carriers.push(slot);
        }
        self.carriers[position]
    }

    fn binding(&mut self, name: &'a Name) -> Slot {
        if let Some(&slot) = self.bindings.get(name) {
            return slot;
        }
        let slot = self.new_slot(format!("{name}.proc").into(), SlotKind::Binding);
        self.bindings.insert(name, slot);
        slot
    }

    pub(super) fn call(
        &mut self,
        Call { callee, arguments }: &'a Call,
        needs_result: bool,
    ) -> Compiled {
        let mut arrays = Vec::new();
        for (position, argument) in arguments.iter().enumerate() {
            match &argument.kind {
                ExprKind::Array(name) => arrays.push((position, self.slot(name))),
                _ => self.expr(argument)?,
            }
        }
        let count = (arguments.len() - arrays.len()) as u32;
        let routine = (self.scope != Scope::Dynamic)
            .then(|| self.resolve(callee, arguments.len()))
            .transpose()?;
        self.references.call(self.routine, routine);
        let mut carriers = Vec::new();
        for (position, array) in arrays {
            let carrier = self.carrier(position);
            if routine.is_none_or(|routine| self.references.argument((routine, position), array)) {
                self.emit(Instr::Alias(carrier, array));
                carriers.push(carrier);
            }
        }
        let instr = match routine {
            Some(id) if needs_result => Instr::Evaluate(id, count),
            Some(id) if count > 0 => Instr::CallWith(id, count),
            Some(id) => Instr::Call(id),
            None if needs_result => Instr::EvaluateBound(self.binding(&callee.kind), count),
            None if count > 0 => Instr::CallBoundWith(self.binding(&callee.kind), count),
            None => Instr::CallBound(self.binding(&callee.kind)),
        };
        self.emit(instr);
        carriers.into_iter().rev().for_each(|carrier| self.emit(Instr::Leave(carrier)));
        Ok(())
    }

    fn resolve(&self, callee: &Node<Name>, arguments: usize) -> Result<RoutineId, Diagnostic> {
        let name = &callee.kind;
        let innermost = |meanings: &Meanings<RoutineId>| meanings.get(name)?.last().copied();
        let found = innermost(&self.procedures).or_else(|| innermost(&self.later_siblings));
        let id = found.ok_or_else(|| {
            Diagnostic::at(callee.span, format!("no procedure `{name}` is in scope at this call"))
                .help(format!(
                    "declare it in an enclosing block: `begin proc {name} is ...; ... end`"
                ))
        })?;
        match self.ranks_of_routines[&id].len() {
            parameters if parameters == arguments => Ok(id),
            parameters => {
                let plural = if parameters == 1 { "" } else { "s" };
                let message = format!(
                    "`{name}` takes {parameters} argument{plural}, but is given {arguments}"
                );
                Err(Diagnostic::at(callee.span, message))
            }
        }
    }
}
