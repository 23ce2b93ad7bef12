//! Slips that leave a program legal, but seldom what was meant: an input that it never mentions, a
//! global that it reads before anything could have set it, and a loop whose counter is outside it.
//!
//! One walk in source order gathers the globals that may have been set. Where code that comes
//! later in the text can run earlier (in another round of a loop, another `par` branch, or before
//! a call), a read is held in doubt until that code has been seen too.

use super::indentation::RUN_ON;
use super::lookalike_names::{look_alike, odd_letter};
use super::misread_constructs;
use crate::Part;
use crate::ast::{Block, Body, Cond, CondKind, Expr, ExprKind, Program, Stmt, StmtKind};
use crate::limits::MAX_REPORTS;
use crate::quote::excerpt;
use rustc_hash::{FxHashMap, FxHashSet};
use whilst_domain::{Diagnostic, Name, Span};

/// Warnings about running `program` with values for `inputs`.
pub fn slips(program: &Program, inputs: &[Name]) -> Vec<Diagnostic> {
    let mut warnings = unused_inputs(program, inputs);
    warnings.extend(early_reads(program, inputs));
    warnings.extend(short_bodies(program));
    warnings.extend(misread_constructs::warnings(program));
    warnings
}

fn unused_inputs(program: &Program, inputs: &[Name]) -> Vec<Diagnostic> {
    if inputs.is_empty() {
        return Vec::new();
    }
    let globals = program.globals();
    let warn = |input: &Name| {
        let shown = excerpt(input);
        let warning = Diagnostic::new(format!(
            "the input `{shown}` has no effect: the program never mentions a global of that name"
        ));
        let folded = input.to_lowercase();
        let is_near = |global: &&Name| global.to_lowercase() == folded || look_alike(global, input);
        let help = match globals.iter().find(is_near) {
            Some(near) if near.to_lowercase() == folded => {
                Some(format!("case matters: did you mean `{}`?", excerpt(near)))
            }
            Some(near) => Some(format!(
                "`{}` only looks the same: one has {}",
                excerpt(near),
                odd_letter(near, input)
            )),
            None if matches!(&**input, "input" | "read") => {
                Some(format!("`x := {input}` reads from standard input"))
            }
            None => None,
        };
        Diagnostic { help, ..warning }
    };
    inputs.iter().filter(|input| !globals.contains(*input)).take(MAX_REPORTS).map(warn).collect()
}

fn early_reads<'a>(program: &'a Program, inputs: &'a [Name]) -> impl Iterator<Item = Diagnostic> {
    let mut walk = Walk { set: inputs.iter().collect(), ..Walk::default() };
    match &program.body {
        Body::Stmt(stmt) => walk.stmt(stmt, Place::default()),
        Body::Expr(expr) => walk.expr(expr, Place::default()),
        Body::Cond(cond) => walk.cond(cond, Place::default()),
    }
    // Under dynamic scope, a procedure may be reading any caller's local variable.
    let Walk { set, locals, in_procedures, mut early, .. } = walk;
    let unset = |(name, _): &Read| !set.contains(name) && !locals.contains_key(name);
    early.extend(in_procedures.into_iter().filter(unset));
    early.sort_by_key(|(_, span)| span.start);
    let mut warned = FxHashSet::default();
    early.retain(|&(name, _)| warned.insert(name));
    early.into_iter().take(MAX_REPORTS).map(move |(name, span)| {
        let name = excerpt(name);
        let help = match name.as_str() {
            "input" | "read" => format!("here it is a variable; only `x := {name}` reads input"),
            _ if name.strip_suffix('6').is_some_and(|stem| set.contains(&Name::from(stem))) => {
                "if `6=` was ≠ in a PDF, write `!=`; otherwise assign to it first".into()
            }
            _ => format!("assign to it first, or give it as an input, such as `{name}=5`"),
        };
        Diagnostic::at(span, format!("`{name}` is read before anything could have set it"))
            .help(help)
    })
}

/// Loops of one assignment that cannot end, because what would end them comes just after. That is
/// how a body that should run on looks once it has lost its indentation.
fn short_bodies(program: &Program) -> Vec<Diagnostic> {
    const NEAR: usize = 8;
    let warn = |items: &[Stmt]| {
        let StmtKind::While { test, body, .. } = &items[0].kind else { return None };
        let StmtKind::Assign(inside, _) = &body.kind else { return None };
        if [Part::Cond(test), Part::Stmt(body)]
            .into_iter()
            .flat_map(Part::all)
            .any(|it| it.call().is_some())
        {
            return None;
        }
        let mut tested = Walk::default();
        tested.cond(test, Place::default());
        let is_tested = |name: &Name| tested.early.iter().any(|(read, _)| *read == name);
        let sets_tested =
            |item: &&Stmt| matches!(&item.kind, StmtKind::Assign(name, _) if is_tested(name));
        let after =
            items[1..].iter().take(NEAR).find(sets_tested).filter(|_| !is_tested(inside))?;
        let message =
            "this statement is read as after the loop, so nothing in the loop changes its test";
        Some(Diagnostic::at(after.span, message).help(RUN_ON))
    };
    let sequences = program.statements().filter_map(|stmt| match &stmt.kind {
        StmtKind::Seq(items) => Some((0..items.len()).filter_map(|at| warn(&items[at..]))),
        _ => None,
    });
    let mut warnings: Vec<Diagnostic> = sequences.flatten().take(MAX_REPORTS).collect();
    if !warnings.is_empty() && program.find(|kind| matches!(kind, StmtKind::Par(..))).is_some() {
        warnings.clear();
    }
    warnings
}

type Read<'a> = (&'a Name, Span);

/// What is around the code being walked.
#[derive(Clone, Copy, Default)]
struct Place {
    in_procedure: bool,
    /// In a loop or a `par`.
    in_region: bool,
    /// Whether later code in that region could run before this first does.
    overtaken: bool,
}

impl Place {
    /// For code that may be passed over, and so may first run in a later round.
    fn optional(self) -> Self {
        Self { overtaken: self.in_region, ..self }
    }
}

#[derive(Default)]
struct Walk<'a> {
    set: FxHashSet<&'a Name>,
    /// For each name that any block so far declares, how many enclosing blocks do.
    locals: FxHashMap<&'a Name, usize>,
    early: Vec<Read<'a>>,
    in_doubt: Vec<Read<'a>>,
    in_procedures: Vec<Read<'a>>,
}

impl<'a> Walk<'a> {
    fn is_global(&self, name: &Name) -> bool {
        self.locals.get(name).is_none_or(|&blocks| blocks == 0)
    }

    fn write(&mut self, name: &'a Name) {
        if self.is_global(name) {
            self.set.insert(name);
        }
    }

    fn expr(&mut self, expr: &'a Expr, place: Place) {
        match &expr.kind {
            ExprKind::Var(name) if !self.set.contains(name) && self.is_global(name) => {
                let reads = match place {
                    Place { in_procedure: true, .. } => &mut self.in_procedures,
                    Place { overtaken: true, .. } => &mut self.in_doubt,
                    _ => &mut self.early,
                };
                reads.push((name, expr.span));
            }
            ExprKind::Assign(name, value, rest) => {
                self.expr(value, place);
                self.write(name);
                self.expr(rest, place);
            }
            _ => self.inside(Part::Expr(expr), place),
        }
    }

    fn inside(&mut self, part: Part<'a>, place: Place) {
        part.visit_children(|child| match child {
            Part::Stmt(stmt) => self.stmt(stmt, place),
            Part::Expr(expr) => self.expr(expr, place),
            Part::Cond(cond) => self.cond(cond, place),
        });
    }

    fn cond(&mut self, cond: &'a Cond, place: Place) {
        match &cond.kind {
            CondKind::And(left, right)
            | CondKind::Or(left, right)
            | CondKind::Implies(left, right) => {
                self.cond(left, place);
                self.cond(right, place.optional());
            }
            _ => self.inside(Part::Cond(cond), place),
        }
    }

    fn stmt(&mut self, stmt: &'a Stmt, place: Place) {
        match &stmt.kind {
            StmtKind::Block(block) => self.block(block, place),
            StmtKind::Or(..) | StmtKind::Try { .. } => {
                self.inside(Part::Stmt(stmt), place.optional())
            }
            StmtKind::Repeat { .. } => {
                self.inside(Part::Stmt(stmt), Place { in_region: true, ..place });
                self.leave_region(place);
            }
            StmtKind::If { test, then, otherwise } => {
                self.cond(test, place);
                self.stmt(then, place.optional());
                otherwise.iter().for_each(|otherwise| self.stmt(otherwise, place.optional()));
            }
            StmtKind::While { test, body, .. } => {
                self.cond(test, Place { in_region: true, ..place });
                self.stmt(body, Place { in_region: true, ..place.optional() });
                self.leave_region(place);
            }
            StmtKind::Par(left, right) => {
                let inside = Place { in_region: true, overtaken: true, ..place };
                self.stmt(left, inside);
                self.stmt(right, inside);
                self.leave_region(place);
            }
            _ => {
                self.inside(Part::Stmt(stmt), place);
                stmt.targets().for_each(|name| self.write(name));
            }
        }
    }

    fn leave_region(&mut self, outside: Place) {
        if !outside.in_region {
            self.early.extend(self.in_doubt.drain(..).filter(|(name, _)| !self.set.contains(name)));
        }
    }

    /// What a procedure sets counts from its declaration on, since any later code may call it.
    fn block(&mut self, block: &'a Block, place: Place) {
        for var in &block.vars {
            self.expr(&var.kind.value, place);
            *self.locals.entry(&var.kind.name).or_default() += 1;
        }
        for proc in &block.procs {
            let parameters = &proc.kind.parameters;
            parameters.iter().for_each(|name| *self.locals.entry(name).or_default() += 1);
            self.stmt(&proc.kind.body, Place { in_procedure: true, in_region: true, ..place });
            parameters.iter().for_each(|name| *self.locals.entry(name).or_default() -= 1);
        }
        self.stmt(&block.body, place);
        for var in &block.vars {
            self.locals.entry(&var.kind.name).and_modify(|blocks| *blocks -= 1);
        }
    }
}
