//! Syntax tree to bytecode, statement by statement, so that each one's code can be read beside it.

mod declarations;
mod expressions;
mod references;

use crate::bytecode::{
    ConstantId, ExceptionId, Instr, Label, Module, Routine, RoutineId, Slot, SlotKind, Variable,
    Verified,
};
use references::References;
use rustc_hash::FxHashMap;
use whilst_domain::{Diagnostic, Int, Name, Scope, Settings, Span};
use whilst_frontend::ast::{Body, Cond, Expr, ExprKind, Jump, Program, Stmt, StmtKind};
use whilst_frontend::law::STAND_IN;
use whilst_frontend::{Part, Ranks};

/// Compiles under the settings' scope and strictness. The errors in a program that has been read are a call
/// that cannot resolve or has the wrong number of arguments, and a scope that the program cannot have.
pub fn compile(program: &Program, settings: &Settings) -> Result<Verified, Diagnostic> {
    let is_static = settings.scope == Scope::Static;
    if let Some(error) = program.needs_static_scope.as_ref().filter(|_| !is_static) {
        return Err(error.clone());
    }
    let (mut module, references) = translate(program, settings, References::default())?;
    if let Some(resolved) = references.resolved().filter(|_| is_static) {
        module = translate(program, settings, resolved)?.0;
    }
    Verified::new(module)
}

fn translate(
    program: &Program,
    settings: &Settings,
    references: References,
) -> Result<(Module, References), Diagnostic> {
    let mut compiler = Compiler {
        scope: settings.scope,
        ranks: program.ranks(),
        references,
        ..Compiler::default()
    };
    compiler.module.strict = settings.strict;
    compiler.has_par = program.find(|kind| matches!(kind, StmtKind::Par(..))).is_some();
    let globals = program.globals();
    for name in &globals {
        let kind = if compiler.ranks.contains_key(name) {
            SlotKind::GlobalArray
        } else {
            SlotKind::Global
        };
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
    let references = std::mem::take(&mut compiler.references);
    Ok((compiler.link(), references))
}

type Compiled = Result<(), Diagnostic>;

/// What each name means, innermost last.
type Meanings<'a, T> = FxHashMap<&'a Name, Vec<T>>;

#[derive(Clone, Copy)]
enum Open {
    Slot(Slot),
    Handler,
    Target(Jump, Label),
}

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
    constants: FxHashMap<Int, ConstantId>,
    variables: Meanings<'a, Slot>,
    procedures: Meanings<'a, RoutineId>,
    /// Procedures that open blocks have yet to declare, the next one last.
    later_siblings: Meanings<'a, RoutineId>,
    bindings: FxHashMap<&'a Name, Slot>,
    exceptions: FxHashMap<&'a Name, ExceptionId>,
    ranks: Ranks,
    ranks_of_routines: FxHashMap<RoutineId, &'a [usize]>,
    references: References,
    carriers: Vec<Slot>,
    /// What a jump may have to leave, innermost last.
    open: Vec<Open>,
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

    /// Compiles a statement with these around it.
    fn inside<const COUNT: usize>(&mut self, around: [Open; COUNT], stmt: &'a Stmt) -> Compiled {
        self.open.extend(around);
        let compiled = self.stmt(stmt);
        self.open.truncate(self.open.len() - COUNT);
        compiled
    }

    /// A loop's body, which `continue` leaves for what follows it, and `break` for `done`.
    fn loop_body(&mut self, body: &'a Stmt, done: Label) -> Compiled {
        let next = self.new_label();
        self.inside([Open::Target(Jump::Break, done), Open::Target(Jump::Continue, next)], body)?;
        self.place(next);
        Ok(())
    }

    fn jump(&mut self, jump: Jump) -> Compiled {
        for depth in (0..self.open.len()).rev() {
            match self.open[depth] {
                Open::Slot(slot) => self.emit(Instr::Leave(slot)),
                Open::Handler => self.emit(Instr::EndTry),
                Open::Target(taken, label) if taken == jump => {
                    self.emit(Instr::Jump(label));
                    return Ok(());
                }
                Open::Target(..) => {}
            }
        }
        Err(Diagnostic::at(self.span, format!("`{}` cannot stand outside a loop", jump.word())))
    }

    fn exception(&mut self, name: &'a Name) -> ExceptionId {
        *self.exceptions.entry(name).or_insert_with(|| {
            self.module.exceptions.push(name.clone());
            ExceptionId(self.module.exceptions.len() as u32 - 1)
        })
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
                let (count, slot) = (self.items(index)?, self.slot(name));
                self.expr(value)?;
                self.emit(if count == 1 {
                    Instr::StoreCell(slot)
                } else {
                    Instr::StoreGrid(slot, count)
                });
            }
            StmtKind::Swap(both) => {
                self.begin_step(stmt.span);
                let mut slots = both
                    .iter()
                    .filter_map(|array| Some(self.slot(Part::Expr(array).variable()?.0)));
                let swap =
                    slots.next().zip(slots.next()).map(|(one, other)| Instr::Swap(one, other));
                self.emit(swap.expect("both are arrays"));
            }
            StmtKind::Print(Expr { kind: ExprKind::Tuple(items), .. }) => {
                self.begin_step(stmt.span);
                self.print_line(items)?;
            }
            StmtKind::Jump(jump) => {
                self.span = stmt.span;
                self.jump(*jump)?;
            }
            StmtKind::JumpTarget(jump, body) => {
                let done = self.new_label();
                self.inside([Open::Target(*jump, done)], body)?;
                self.place(done);
            }
            StmtKind::Skip => {}
            StmtKind::Meta(name) => {
                let slot = self.stand_in(name);
                self.push(&Int::ZERO);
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
                self.inside([Open::Handler], body)?;
                self.span = stmt.span;
                self.emit(Instr::EndTry);
                self.emit(Instr::Jump(done));
                self.place(caught);
                self.stmt(handler)?;
                self.place(done);
            }
            StmtKind::Repeat { body, test, .. } => {
                // The first round is free, so it starts past the `tick`.
                let (again, first, done) = (self.new_label(), self.new_label(), self.new_label());
                self.span = test.span;
                self.emit(Instr::Jump(first));
                self.place(again);
                self.emit(Instr::Tick);
                self.place(first);
                self.loop_body(body, done)?;
                self.test(test, again)?;
                self.place(done);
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
                self.loop_body(body, done)?;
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
}
