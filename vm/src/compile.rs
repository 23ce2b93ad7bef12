//! Syntax tree to bytecode, in one pass and with no optimisation, so that each statement's code can
//! be read beside it.

use crate::bytecode::{
    ConstantId, ExceptionId, Instr, Label, Module, Routine, RoutineId, Slot, SlotKind, Variable,
    Verified,
};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use whilst_domain::{Diagnostic, Int, Name, Relation, Scope, Settings, Span};
use whilst_frontend::ast::{
    Block, Body, Call, Cond, CondKind, Expr, ExprKind, Node, ProcDecl, Program, Stmt, StmtKind,
};
use whilst_frontend::law::STAND_IN;

/// Compiles under the settings' scope and strictness. The one error in a program that has been read is
/// a call that cannot resolve, or that has the wrong number of arguments.
pub fn compile(program: &Program, settings: &Settings) -> Result<Verified, Diagnostic> {
    let mut compiler =
        Compiler { scope: settings.scope, arrays: program.arrays(), ..Compiler::default() };
    compiler.module.strict = settings.strict;
    compiler.has_par = program.find(|kind| matches!(kind, StmtKind::Par(..))).is_some();
    let globals = program.globals();
    for name in &globals {
        let kind =
            if compiler.arrays.contains(name) { SlotKind::GlobalArray } else { SlotKind::Global };
        let slot = compiler.new_slot(name.clone(), kind);
        compiler.variables.insert(name, vec![slot]);
    }
    compiler.new_routine("main".into(), 0);
    match &program.body {
        Body::Stmt(stmt) => {
            compiler.stmt(stmt)?;
            compiler.span = Span::default();
            compiler.emit(Instr::Halt);
        }
        Body::Expr(expr) => {
            compiler.span = expr.span;
            compiler.expr(expr)?;
            compiler.emit(Instr::Answer);
        }
        Body::Cond(cond) => {
            let fails = compiler.new_label();
            compiler.test(cond, fails)?;
            compiler.emit(Instr::AnswerTrue);
            compiler.place(fails);
            compiler.emit(Instr::AnswerFalse);
        }
    }
    Verified::new(compiler.link())
}

static ZERO: Int = Int::ZERO;

type Compiled = Result<(), Diagnostic>;

/// What each name means, innermost last.
type Meanings<'a, T> = FxHashMap<&'a Name, Vec<T>>;

#[derive(Default)]
struct Compiler<'a> {
    scope: Scope,
    module: Module,
    /// The code of each routine. Until it is linked, a label is an index into `labels`.
    bodies: Vec<Vec<(Instr, Span)>>,
    /// For each label, its routine and its place there.
    labels: Vec<(usize, u32)>,
    routine: usize,
    span: Span,
    constants: FxHashMap<&'a Int, ConstantId>,
    variables: Meanings<'a, Slot>,
    procedures: Meanings<'a, RoutineId>,
    /// Procedures that open blocks have yet to declare, the next one last.
    later_siblings: Meanings<'a, RoutineId>,
    bindings: FxHashMap<&'a Name, Slot>,
    exceptions: FxHashMap<&'a Name, ExceptionId>,
    arrays: BTreeSet<Name>,
    has_par: bool,
    /// Whether the code at hand may run beside another branch.
    interleaved: bool,
}

impl<'a> Compiler<'a> {
    fn emit(&mut self, instr: Instr) {
        self.bodies[self.routine].push((instr, self.span));
    }

    fn new_label(&mut self) -> Label {
        self.labels.push((0, 0));
        Label(self.labels.len() as u32 - 1)
    }

    fn place(&mut self, label: Label) {
        self.labels[label.index()] = (self.routine, self.bodies[self.routine].len() as u32);
    }

    fn new_slot(&mut self, name: Name, kind: SlotKind) -> Slot {
        self.module.variables.push(Variable { name, kind });
        Slot(self.module.variables.len() as u32 - 1)
    }

    fn new_routine(&mut self, name: Name, parameters: u32) -> RoutineId {
        self.module.routines.push(Routine { name, entry: Label::default(), parameters });
        self.bodies.push(Vec::new());
        RoutineId(self.bodies.len() as u32 - 1)
    }

    fn link(self) -> Module {
        let Self { mut module, bodies, labels, .. } = self;
        let mut entry = 0;
        for (routine, body) in module.routines.iter_mut().zip(&bodies) {
            routine.entry = Label(entry);
            entry += body.len() as u32;
        }
        let resolve = |label: Label| {
            let (routine, offset) = labels[label.index()];
            Label(module.routines[routine].entry.0 + offset)
        };
        let code = bodies.into_iter().flatten();
        (module.code, module.spans) =
            code.map(|(instr, span)| (instr.retarget(resolve), span)).unzip();
        module
    }

    fn slot(&self, name: &Name) -> Slot {
        *self.variables[name].last().expect("a name is a global unless a block declares it")
    }

    /// A metavariable's code is a load or a store of this global, which the kernel knows for what it is.
    fn stand_in(&mut self, metavariable: &'a Name) -> Slot {
        if !self.variables.contains_key(metavariable) {
            let slot = self.new_slot(format!("{STAND_IN}{metavariable}").into(), SlotKind::Global);
            self.variables.insert(metavariable, vec![slot]);
        }
        self.slot(metavariable)
    }

    fn push(&mut self, value: &'a Int) {
        let id = *self.constants.entry(value).or_insert_with(|| {
            self.module.constants.push(value.clone());
            ConstantId(self.module.constants.len() as u32 - 1)
        });
        self.emit(Instr::Push(id));
    }

    fn expr(&mut self, expr: &'a Expr) -> Compiled {
        match &expr.kind {
            ExprKind::Meta(name) => {
                let slot = self.stand_in(name);
                self.emit(Instr::Load(slot));
            }
            ExprKind::Num(value) => self.push(value),
            ExprKind::Var(name) => self.emit(Instr::Load(self.slot(name))),
            ExprKind::Neg(inner) => {
                self.expr(inner)?;
                self.emit(Instr::Negate);
            }
            ExprKind::Binary(operator, left, right) => {
                self.expr(left)?;
                self.expr(right)?;
                self.emit(Instr::Apply(*operator));
            }
            ExprKind::Assign(name, value, rest) => {
                self.expr(value)?;
                self.emit(Instr::Store(self.slot(name)));
                self.expr(rest)?;
            }
            ExprKind::Index(name, index) => {
                self.expr(index)?;
                self.emit(Instr::LoadCell(self.slot(name)));
            }
            ExprKind::Length(name) => self.emit(Instr::Length(self.slot(name))),
            ExprKind::Call(call) => {
                self.call(call, true)?;
                self.begin_step(self.span);
            }
            ExprKind::Zeros(_) | ExprKind::List(_) | ExprKind::Logical(_) => {
                return Err(Diagnostic::at(expr.span, "this cannot be an operand"));
            }
        }
        Ok(())
    }

    /// Pushes what a variable is to hold. Gives the instructions that assign that, and that declare it.
    fn initial_value(
        &mut self,
        value: &'a Expr,
    ) -> Result<impl Fn(Slot) -> [Instr; 2] + use<'a>, Diagnostic> {
        match &value.kind {
            ExprKind::Zeros(size) => self.expr(size)?,
            ExprKind::List(items) => items.iter().try_for_each(|item| self.expr(item))?,
            _ => self.expr(value)?,
        }
        Ok(|slot| match &value.kind {
            ExprKind::Zeros(_) => [Instr::NewArray(slot), Instr::EnterArray(slot)],
            ExprKind::List(items) => {
                [Instr::NewList, Instr::EnterList].map(|it| it(slot, items.len() as u32))
            }
            _ => [Instr::Store(slot), Instr::Enter(slot)],
        })
    }

    fn exception(&mut self, name: &'a Name) -> ExceptionId {
        *self.exceptions.entry(name).or_insert_with(|| {
            self.module.exceptions.push(name.clone());
            ExceptionId(self.module.exceptions.len() as u32 - 1)
        })
    }

    /// Jumps to `target` if `cond` has the value `wanted`, and otherwise goes on.
    fn jump_when(&mut self, cond: &'a Cond, wanted: bool, target: Label) -> Compiled {
        match &cond.kind {
            CondKind::Bool(truth) if *truth == wanted => self.emit(Instr::Jump(target)),
            CondKind::Bool(_) => {}
            CondKind::Meta(name) => {
                let slot = self.stand_in(name);
                self.emit(Instr::Load(slot));
                self.push(&ZERO);
                self.emit(Instr::JumpIf(if wanted { Relation::Ne } else { Relation::Eq }, target));
            }
            CondKind::Compare(relation, left, right) => {
                self.expr(left)?;
                self.expr(right)?;
                self.emit(Instr::JumpIf(
                    if wanted { *relation } else { relation.negated() },
                    target,
                ));
            }
            CondKind::Not(inner) => self.jump_when(inner, !wanted, target)?,
            CondKind::And(left, right) | CondKind::Or(left, right) => {
                let deciding = matches!(cond.kind, CondKind::Or(..));
                let decided = if deciding == wanted { target } else { self.new_label() };
                self.jump_when(left, deciding, decided)?;
                self.jump_when(right, wanted, target)?;
                if decided != target {
                    self.place(decided);
                }
            }
            CondKind::Implies(..) | CondKind::Quantified(..) => {
                unreachable!("only assertions have implications")
            }
        }
        Ok(())
    }

    /// Begins something that is atomic under `par`.
    fn begin_step(&mut self, span: Span) {
        self.span = span;
        if self.interleaved {
            self.emit(Instr::Yield);
        }
    }

    fn test(&mut self, cond: &'a Cond, fails: Label) -> Compiled {
        self.begin_step(cond.span);
        self.jump_when(cond, false, fails)
    }

    fn stmt(&mut self, stmt: &'a Stmt) -> Compiled {
        match &stmt.kind {
            StmtKind::Assign(name, value) => {
                self.begin_step(stmt.span);
                let [assign, _] = self.initial_value(value)?(self.slot(name));
                self.emit(assign);
            }
            StmtKind::Store(name, index, value) => {
                self.begin_step(stmt.span);
                self.expr(index)?;
                self.expr(value)?;
                self.emit(Instr::StoreCell(self.slot(name)));
            }
            StmtKind::Skip => {}
            StmtKind::Meta(name) => {
                let slot = self.stand_in(name);
                self.push(&ZERO);
                self.emit(Instr::Store(slot));
            }
            StmtKind::Abort => {
                self.begin_step(stmt.span);
                self.emit(Instr::Abort);
            }
            StmtKind::Print(value) | StmtKind::Return(value) => {
                self.begin_step(stmt.span);
                self.expr(value)?;
                let prints = matches!(stmt.kind, StmtKind::Print(_));
                self.emit(if prints { Instr::Print } else { Instr::ReturnValue });
            }
            StmtKind::Read(name) | StmtKind::Havoc(name) => {
                self.begin_step(stmt.span);
                self.emit(if matches!(stmt.kind, StmtKind::Read(_)) {
                    Instr::Read
                } else {
                    Instr::Havoc
                });
                self.emit(Instr::Store(self.slot(name)));
            }
            StmtKind::Call(call) => {
                self.begin_step(stmt.span);
                self.call(call, false)?;
            }
            StmtKind::Assume(test) | StmtKind::Assert(test) => {
                let holds = self.new_label();
                self.begin_step(stmt.span);
                self.jump_when(test, true, holds)?;
                let is_assumed = matches!(stmt.kind, StmtKind::Assume(_));
                self.emit(if is_assumed { Instr::FailAssume } else { Instr::FailAssert });
                self.place(holds);
            }
            StmtKind::Raise(name) => {
                self.begin_step(stmt.span);
                let raise =
                    name.as_ref().map_or(Instr::Throw, |name| Instr::Raise(self.exception(name)));
                self.emit(raise);
            }
            StmtKind::Try { body, name, handler } => {
                let (caught, done) = (self.new_label(), self.new_label());
                let name = name.as_ref().map(|name| self.exception(name));
                self.span = stmt.span;
                self.emit(name.map_or(Instr::Try(caught), |name| Instr::Handle(name, caught)));
                self.stmt(body)?;
                self.span = stmt.span;
                self.emit(Instr::EndTry);
                self.emit(Instr::Jump(done));
                self.place(caught);
                self.stmt(handler)?;
                self.place(done);
            }
            StmtKind::Repeat { body, test, .. } => {
                // The first round is free, so it starts past the `tick`.
                let (again, first) = (self.new_label(), self.new_label());
                self.span = test.span;
                self.emit(Instr::Jump(first));
                self.place(again);
                self.emit(Instr::Tick);
                self.place(first);
                self.stmt(body)?;
                self.test(test, again)?;
            }
            StmtKind::Seq(items) => items.iter().try_for_each(|item| self.stmt(item))?,
            StmtKind::Or(left, right) => {
                let other = self.new_label();
                self.span = stmt.span;
                self.emit(Instr::Choose(other));
                self.either(left, other, Some(right))?;
            }
            StmtKind::Par(left, right) => {
                let (other, after) = (self.new_label(), self.new_label());
                self.span = stmt.span;
                self.emit(Instr::Fork(other, after));
                let outside = std::mem::replace(&mut self.interleaved, true);
                for (branch, next) in [(left, other), (right, after)] {
                    self.stmt(branch)?;
                    self.span = stmt.span;
                    self.emit(Instr::Join);
                    self.place(next);
                }
                self.interleaved = outside;
            }
            StmtKind::If { test, then, otherwise } => {
                let other = self.new_label();
                self.test(test, other)?;
                self.either(then, other, otherwise.as_deref())?;
            }
            StmtKind::While { test, body, .. } => {
                let (again, done) = (self.new_label(), self.new_label());
                self.place(again);
                self.test(test, done)?;
                self.emit(Instr::Tick);
                self.stmt(body)?;
                self.span = test.span;
                self.emit(Instr::Jump(again));
                self.place(done);
            }
            StmtKind::Block(block) => self.block(block)?,
            StmtKind::Asserted { body, .. } => self.stmt(body)?,
        }
        Ok(())
    }

    /// Two alternatives, the second of them at `other`.
    fn either(&mut self, first: &'a Stmt, other: Label, second: Option<&'a Stmt>) -> Compiled {
        let chooser = self.span;
        self.stmt(first)?;
        let Some(second) = second.filter(|second| second.kind != StmtKind::Skip) else {
            self.place(other);
            return Ok(());
        };
        let done = self.new_label();
        self.span = chooser;
        self.emit(Instr::Jump(done));
        self.place(other);
        self.stmt(second)?;
        self.place(done);
        Ok(())
    }

    fn block(&mut self, block: &'a Block) -> Compiled {
        let mut opened = Vec::new();
        for var in &block.vars {
            self.begin_step(var.span);
            let instructions = self.initial_value(&var.kind.value)?;
            let slot = self.declare(&var.kind.name);
            let [_, enter] = instructions(slot);
            self.emit(enter);
            opened.push((slot, var.span));
        }
        let first = self.bodies.len() as u32;
        for (proc, number) in block.procs.iter().zip(first..) {
            let parameters = proc.kind.parameters.len() as u32;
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
        self.stmt(&block.body)?;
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
                if self.arrays.contains(name) { SlotKind::LocalArray } else { SlotKind::Local };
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
        let slots = Vec::from_iter(proc.parameters.iter().map(|name| self.declare(name)));
        slots.iter().rev().for_each(|&slot| self.emit(Instr::Enter(slot)));
        self.stmt(&proc.body)?;
        self.span = *span;
        slots.iter().for_each(|&slot| self.emit(Instr::Leave(slot)));
        proc.parameters.iter().for_each(|name| self.undeclare(name));
        self.emit(Instr::Return);
        (self.routine, self.interleaved) = outside;
        Ok(())
    }

    fn binding(&mut self, name: &'a Name) -> Slot {
        if let Some(&slot) = self.bindings.get(name) {
            return slot;
        }
        let slot = self.new_slot(format!("{name}.proc").into(), SlotKind::Binding);
        self.bindings.insert(name, slot);
        slot
    }

    fn call(&mut self, Call { callee, arguments }: &'a Call, needs_result: bool) -> Compiled {
        arguments.iter().try_for_each(|argument| self.expr(argument))?;
        let count = arguments.len() as u32;
        let instr = if self.scope == Scope::Dynamic {
            match (self.binding(&callee.kind), needs_result) {
                (slot, true) => Instr::EvaluateBound(slot, count),
                (slot, false) if count > 0 => Instr::CallBoundWith(slot, count),
                (slot, false) => Instr::CallBound(slot),
            }
        } else {
            match (self.resolve(callee, count)?, needs_result) {
                (id, true) => Instr::Evaluate(id, count),
                (id, false) if count > 0 => Instr::CallWith(id, count),
                (id, false) => Instr::Call(id),
            }
        };
        self.emit(instr);
        Ok(())
    }

    fn resolve(&self, callee: &Node<Name>, arguments: u32) -> Result<RoutineId, Diagnostic> {
        let name = &callee.kind;
        let innermost = |meanings: &Meanings<RoutineId>| meanings.get(name)?.last().copied();
        let found = innermost(&self.procedures).or_else(|| innermost(&self.later_siblings));
        let id = found.ok_or_else(|| {
            Diagnostic::at(callee.span, format!("no procedure `{name}` is in scope at this call"))
                .help(format!(
                    "declare it in an enclosing block: `begin proc {name} is ...; ... end`"
                ))
        })?;
        match self.module.routines[id.index()].parameters {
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
