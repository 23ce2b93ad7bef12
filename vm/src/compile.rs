//! Syntax tree to bytecode, in one pass and with no optimisation, so that each statement's code can
//! be read beside it.

use crate::bytecode::{
    ConstantId, Instr, Label, Module, Routine, RoutineId, Slot, SlotKind, Variable, Verified,
};
use rustc_hash::FxHashMap;
use whilst_domain::{Diagnostic, Int, Name, Scope, Settings, Span};
use whilst_frontend::ast::{
    Block, Body, Cond, CondKind, Expr, ExprKind, Node, Program, Stmt, StmtKind,
};

/// Compiles under the settings' scope and strictness. The one error is a call that cannot resolve.
pub fn compile(program: &Program, settings: &Settings) -> Result<Verified, Diagnostic> {
    let mut compiler = Compiler { scope: settings.scope, ..Compiler::default() };
    compiler.module.strict = settings.strict;
    compiler.has_par = program.find(|kind| matches!(kind, StmtKind::Par(..))).is_some();
    let globals = program.globals();
    for name in &globals {
        let slot = compiler.new_slot(name.clone(), SlotKind::Global);
        compiler.variables.insert(name, vec![slot]);
    }
    compiler.new_routine("main".into());
    match &program.body {
        Body::Stmt(stmt) => {
            compiler.stmt(stmt)?;
            compiler.span = Span::default();
            compiler.emit(Instr::Halt);
        }
        Body::Expr(expr) => {
            compiler.span = expr.span;
            compiler.expr(expr);
            compiler.emit(Instr::Answer);
        }
        Body::Cond(cond) => {
            let fails = compiler.new_label();
            compiler.test(cond, fails);
            compiler.emit(Instr::AnswerTrue);
            compiler.place(fails);
            compiler.emit(Instr::AnswerFalse);
        }
    }
    Verified::new(compiler.link())
}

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

    fn new_routine(&mut self, name: Name) -> RoutineId {
        self.module.routines.push(Routine { name, entry: Label::default(), parameters: 0 });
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

    fn expr(&mut self, expr: &'a Expr) {
        match &expr.kind {
            ExprKind::Num(value) => {
                let id = *self.constants.entry(value).or_insert_with(|| {
                    self.module.constants.push(value.clone());
                    ConstantId(self.module.constants.len() as u32 - 1)
                });
                self.emit(Instr::Push(id));
            }
            ExprKind::Var(name) => self.emit(Instr::Load(self.slot(name))),
            ExprKind::Neg(inner) => {
                self.expr(inner);
                self.emit(Instr::Negate);
            }
            ExprKind::Binary(operator, left, right) => {
                self.expr(left);
                self.expr(right);
                self.emit(Instr::Apply(*operator));
            }
            ExprKind::Assign(name, value, rest) => {
                self.expr(value);
                self.emit(Instr::Store(self.slot(name)));
                self.expr(rest);
            }
            ExprKind::Logical(_) => unreachable!("only assertions have these"),
        }
    }

    /// Jumps to `target` if `cond` has the value `wanted`, and otherwise goes on.
    fn jump_when(&mut self, cond: &'a Cond, wanted: bool, target: Label) {
        match &cond.kind {
            CondKind::Bool(truth) if *truth == wanted => self.emit(Instr::Jump(target)),
            CondKind::Bool(_) => {}
            CondKind::Compare(relation, left, right) => {
                self.expr(left);
                self.expr(right);
                self.emit(Instr::JumpIf(
                    if wanted { *relation } else { relation.negated() },
                    target,
                ));
            }
            CondKind::Not(inner) => self.jump_when(inner, !wanted, target),
            CondKind::And(left, right) | CondKind::Or(left, right) => {
                let deciding = matches!(cond.kind, CondKind::Or(..));
                let decided = if deciding == wanted { target } else { self.new_label() };
                self.jump_when(left, deciding, decided);
                self.jump_when(right, wanted, target);
                if decided != target {
                    self.place(decided);
                }
            }
            CondKind::Implies(..) => unreachable!("only assertions have implications"),
        }
    }

    /// Begins something that is atomic under `par`.
    fn begin_step(&mut self, span: Span) {
        self.span = span;
        if self.interleaved {
            self.emit(Instr::Yield);
        }
    }

    fn test(&mut self, cond: &'a Cond, fails: Label) {
        self.begin_step(cond.span);
        self.jump_when(cond, false, fails);
    }

    fn stmt(&mut self, stmt: &'a Stmt) -> Result<(), Diagnostic> {
        match &stmt.kind {
            StmtKind::Assign(name, value) => {
                self.begin_step(stmt.span);
                self.expr(value);
                self.emit(Instr::Store(self.slot(name)));
            }
            StmtKind::Skip => {}
            StmtKind::Abort => {
                self.begin_step(stmt.span);
                self.emit(Instr::Abort);
            }
            StmtKind::Print(value) => {
                self.begin_step(stmt.span);
                self.expr(value);
                self.emit(Instr::Print);
            }
            StmtKind::Read(name) => {
                self.begin_step(stmt.span);
                self.emit(Instr::Read);
                self.emit(Instr::Store(self.slot(name)));
            }
            StmtKind::Call(callee) => {
                self.begin_step(stmt.span);
                let call = self.resolve(callee)?;
                self.emit(call);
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
                self.test(test, other);
                self.either(then, other, otherwise.as_deref())?;
            }
            StmtKind::While { test, body, .. } => {
                let (again, done) = (self.new_label(), self.new_label());
                self.place(again);
                self.test(test, done);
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
    fn either(
        &mut self,
        first: &'a Stmt,
        other: Label,
        second: Option<&'a Stmt>,
    ) -> Result<(), Diagnostic> {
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

    fn block(&mut self, block: &'a Block) -> Result<(), Diagnostic> {
        let mut opened = Vec::new();
        for var in &block.vars {
            self.begin_step(var.span);
            self.expr(&var.kind.value);
            let slot = self.declare(&var.kind.name);
            self.emit(Instr::Enter(slot));
            opened.push((slot, var.span));
        }
        let first = self.bodies.len() as u32;
        for (proc, number) in block.procs.iter().zip(first..) {
            self.new_routine(format!("{}.{number}", proc.kind.name).into());
        }
        for (index, proc) in block.procs.iter().enumerate().rev() {
            let id = RoutineId(first + index as u32);
            self.later_siblings.entry(&proc.kind.name).or_default().push(id);
        }
        for (proc, number) in block.procs.iter().zip(first..) {
            let (name, id) = (&proc.kind.name, RoutineId(number));
            self.later_siblings.entry(name).or_default().pop();
            self.procedures.entry(name).or_default().push(id);
            self.procedure(id, &proc.kind.body, proc.span)?;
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
        if self.scope == Scope::Static {
            for var in &block.vars {
                self.variables.entry(&var.kind.name).or_default().pop();
            }
        }
        Ok(())
    }

    /// Under static scope a declaration has a slot of its own. Otherwise a name has one slot.
    fn declare(&mut self, name: &'a Name) -> Slot {
        if self.scope == Scope::Static || !self.variables.contains_key(name) {
            let unique = format!("{name}.{}", self.module.variables.len());
            let slot = self.new_slot(unique.into(), SlotKind::Local);
            self.variables.entry(name).or_default().push(slot);
        }
        self.slot(name)
    }

    fn procedure(&mut self, id: RoutineId, body: &'a Stmt, span: Span) -> Result<(), Diagnostic> {
        let outside = (self.routine, self.interleaved);
        (self.routine, self.interleaved) = (id.index(), self.has_par);
        self.stmt(body)?;
        self.span = span;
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

    fn resolve(&mut self, callee: &'a Node<Name>) -> Result<Instr, Diagnostic> {
        let name = &callee.kind;
        if self.scope == Scope::Dynamic {
            return Ok(Instr::CallBound(self.binding(name)));
        }
        let innermost = |meanings: &Meanings<RoutineId>| meanings.get(name)?.last().copied();
        let found = innermost(&self.procedures).or_else(|| innermost(&self.later_siblings));
        found.map(Instr::Call).ok_or_else(|| {
            Diagnostic::at(callee.span, format!("no procedure `{name}` is in scope at this call"))
                .help(format!(
                    "declare it in an enclosing block: `begin proc {name} is ...; ... end`"
                ))
        })
    }
}
