//! Warnings for constructs that another course gives another meaning.

use super::indentation::RUN_ON;
use crate::Part;
use crate::ast::{ExprKind, Program, Stmt, StmtKind};
use crate::limits::MAX_REPORTS;
use crate::quote::excerpt;
use rustc_hash::{FxHashMap, FxHashSet};
use whilst_domain::{Diagnostic, Name, Span};

pub(super) fn warnings(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let procedures = &procedures(program);
    let all = [
        moving_bounds(program, procedures),
        shared_counters(program, procedures),
        lists_as_choices(program),
        endless_recursions(program),
    ];
    all.into_iter().flat_map(|warnings| warnings.into_iter().take(MAX_REPORTS))
}

/// What some code assigns, apart from what it declares, and what it calls.
#[derive(Default)]
struct Effects<'a> {
    assigned: FxHashSet<&'a Name>,
    called: Vec<&'a Name>,
    /// The globals that its `for` loops count in, and where.
    counters: Vec<(&'a Name, Span)>,
}

impl<'a> Effects<'a> {
    fn add(&mut self, body: &'a Stmt, parameters: &[Name]) {
        let mut own = FxHashSet::from_iter(parameters);
        for stmt in body.statements() {
            if let StmtKind::Block(block) = &stmt.kind {
                own.extend(block.vars.iter().map(|var| &var.kind.name));
            }
            self.assigned.extend(stmt.targets().filter(|name| !own.contains(name)));
            let counting = stmt.as_counting().filter(|counting| !own.contains(counting.counter));
            self.counters
                .extend(counting.map(|counting| (counting.counter, stmt.children()[0].span)));
        }
        let calls = Part::Stmt(body).all().filter_map(Part::call);
        self.called.extend(calls.map(|call| &call.callee.kind));
    }

    /// Those of the procedures that this calls, however indirectly.
    fn of_callees(&self, procedures: &Procedures<'a>) -> Self {
        let (mut all, mut followed) =
            (Self { called: self.called.clone(), ..Self::default() }, FxHashSet::default());
        while let Some(name) = all.called.pop() {
            if let Some(more) = procedures.get(name).filter(|_| followed.insert(name)) {
                all.assigned.extend(&more.assigned);
                all.called.extend(&more.called);
                all.counters.extend(&more.counters);
            }
        }
        all
    }
}

type Procedures<'a> = FxHashMap<&'a Name, Effects<'a>>;

fn procedures(program: &Program) -> Procedures<'_> {
    let mut procedures = Procedures::default();
    for proc in program.procedures() {
        procedures.entry(&proc.kind.name).or_default().add(&proc.kind.body, &proc.kind.parameters);
    }
    procedures
}

/// Procedures whose `for` counts in a variable that a caller's `while` or `repeat` tests.
fn shared_counters(program: &Program, procedures: &Procedures) -> Vec<Diagnostic> {
    let mut warnings: Vec<Diagnostic> = Vec::new();
    if procedures.values().all(|effects| effects.counters.is_empty()) {
        return warnings;
    }
    let counted = FxHashSet::from_iter(
        program.statements().filter(|stmt| stmt.as_counting().is_some()).map(|stmt| stmt.span),
    );
    for stmt in program.statements().filter(|stmt| !counted.contains(&stmt.span)) {
        let (StmtKind::While { test, body, .. } | StmtKind::Repeat { test, body, .. }) = &stmt.kind
        else {
            continue;
        };
        let mut effects = Effects::default();
        effects.add(body, &[]);
        for (name, span) in effects.of_callees(procedures).counters {
            if test.variables().any(|tested| tested == name)
                && warnings.iter().all(|old| old.span != Some(span))
            {
                let name = excerpt(name);
                let warning = Diagnostic::at(
                    span,
                    format!("this `for` counts in `{name}`, which a caller's loop also uses"),
                );
                warnings.push(
                    warning
                        .help(format!("give it a counter of its own, with `for var {name} := …`")),
                );
            }
        }
    }
    warnings
}

/// `for` loops whose bodies change the counter or the bound.
fn moving_bounds(program: &Program, procedures: &Procedures) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for counting in program.statements().filter_map(Stmt::as_counting) {
        let mut effects = Effects::default();
        effects.add(counting.body, &[]);
        // No procedure outside the loop sees a counter that the loop declares.
        let by_calls = effects.of_callees(procedures).assigned.into_iter();
        effects
            .assigned
            .extend(by_calls.filter(|&name| !counting.is_local || name != counting.counter));
        // Storing an element leaves the length alone.
        let is_resized = |name: &Name| {
            counting
                .body
                .statements()
                .any(|it| matches!(&it.kind, StmtKind::Assign(it, _) if it == name))
        };
        let in_bound = Part::Expr(counting.last).exprs().filter_map(|expr| match &expr.kind {
            ExprKind::Length(name) => is_resized(name).then_some(name),
            _ => Some(Part::Expr(expr).variable()?.0),
        });
        let mut read = std::iter::once(counting.counter).chain(in_bound);
        if let Some(name) = read.find(|name| effects.assigned.contains(name)) {
            let message =
                format!("this loop's body changes `{}`, which its test reads", excerpt(name));
            let help =
                "`for` tests afresh before each round; some courses fix the rounds at the start";
            warnings.push(Diagnostic::at(counting.last.span, message).help(help));
        }
    }
    warnings
}

/// `x := [0, 5]`, where nothing looks inside `x`.
fn lists_as_choices(program: &Program) -> Vec<Diagnostic> {
    let lists = Vec::from_iter(program.statements().filter_map(|stmt| match &stmt.kind {
        StmtKind::Assign(name, value) if matches!(&value.kind, ExprKind::List(it) if it.len() > 1) => {
            Some((name, value.span))
        }
        _ => None,
    }));
    let mut used = FxHashSet::default();
    for part in program.parts().take_while(|_| !lists.is_empty()) {
        if !matches!(part, Part::Stmt(Stmt { kind: StmtKind::Assign(..), .. })) {
            used.extend(part.variable().map(|(name, _)| name));
        }
    }
    let warn = |(name, span)| {
        let name = excerpt(name);
        Diagnostic::at(span, format!("this makes `{name}` an array, but it is never indexed"))
            .help(format!("to choose a value, write `{name} := a or {name} := b`, or `havoc {name}` and an `assume`"))
    };
    lists.into_iter().filter(|(name, _)| !used.contains(name)).map(warn).collect()
}

/// Procedures that always call themselves, after an `else` that was meant to take in the call.
fn endless_recursions(program: &Program) -> Vec<Diagnostic> {
    let mut warnings = Vec::new();
    for proc in program.procedures() {
        let mut body = &proc.kind.body;
        while let StmtKind::Block(block) = &body.kind {
            body = &block.body;
        }
        let StmtKind::Seq(items) = &body.kind else { continue };
        let may_leave = |item: &Stmt| {
            let mut inside = item.statements();
            inside.any(|it| {
                matches!(it.kind, StmtKind::Return(_) | StmtKind::Raise(_) | StmtKind::Abort)
            })
        };
        let calls_itself = |item: &&Stmt| {
            let mut calls = Part::Stmt(item).all().filter_map(Part::call);
            item.is_simple() && calls.any(|call| call.callee.kind == proc.kind.name)
        };
        let has_else = |item: &Stmt| matches!(item.kind, StmtKind::If { otherwise: Some(_), .. });
        let Some(branch) = items.iter().position(has_else) else { continue };
        let Some(call) = items[branch..].iter().find(calls_itself) else { continue };
        if !items.iter().take_while(|&item| !std::ptr::eq(item, call)).any(may_leave) {
            let message = "this call is read as after the `if`, so the recursion never ends";
            warnings.push(Diagnostic::at(call.span, message).help(RUN_ON));
        }
    }
    warnings
}
