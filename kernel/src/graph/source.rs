//! While source to a graph. It shares no code with the compilers, name resolution included, since
//! their output is judged against it.

use super::builder::{Builder, Item, Open, Sort};

use super::nodes::{Check, Exit, Graph, Mark, Node, NodeId};

use crate::hoare::precondition;
use crate::logic::{Formula, Role, Term, Var};
use crate::meaning::Meaning;
use crate::scope::{Procedure, Scope, passed_array};
use crate::{Refusal, require};
use rustc_hash::FxHashMap;
use whilst_domain::{Name, Scope as Rule, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Cond, CondKind, Expr, ExprKind, Jump, Program, Stmt, StmtKind};

#[derive(Default)]
pub struct Translator<'a> {
    pub out: Builder,
    pub rule: Rule,
    pub scope: Scope<'a>,
    has_checks: bool,
    /// The assertion that is assumed.
    precondition: Option<&'a Cond>,
    /// Whether operands can assign or call, so that earlier ones must be kept.
    has_effects: bool,
    /// The names that are raised or handled, by their numbers.
    exceptions: FxHashMap<&'a Name, usize>,
    /// For each name, the procedures that have it and their routines.
    pub routines: FxHashMap<&'a Name, Vec<(&'a Procedure, usize)>>,
    /// In a program with `par`, each call is copied and each copy has locals of its own. This is how
    /// many calls are being copied.
    pub copying: Option<usize>,
    /// Whether the spans are places in the code that the graph is of.
    is_whole: bool,
}

/// Lays down a statement with no blocks, as a part of other code.
pub fn splice(stmt: &Stmt, out: &mut Builder) {
    let scope = Scope::new(&Body::Stmt(stmt.clone()).into(), Rule::default(), false);
    let mut translator = Translator { out: std::mem::take(out), scope, ..Translator::default() };
    translator.stmt(stmt);
    *out = translator.out;
}

/// The routines after the first are the program's procedures, in the order of [`Program::procedures`].
pub fn translate(
    program: &Program,
    mut out: Builder,
    rule: Rule,
    has_checks: bool,
) -> Result<Graph, Refusal> {
    require(
        out.law.is_some() || Part::of(&program.body).metavariables().is_empty(),
        "it is a law",
    )?;
    let copying = program.find(|kind| matches!(kind, StmtKind::Par(..))).map(|_| 0);
    let mut routines = FxHashMap::<_, Vec<_>>::default();
    for procedure in program.procedures().filter(|_| copying.is_none()) {
        let (routine, entry) = (out.graph.entries.len(), out.label());
        routines.entry(&procedure.kind.name).or_default().push((procedure, routine));
        out.graph.entries.push(entry);
    }
    let (scope, precondition) =
        (Scope::new(program, rule, copying.is_some()), precondition(program));
    out.has_results =
        Part::of(&program.body).exprs().any(|expr| matches!(expr.kind, ExprKind::Call(_)));
    out.has_handlers = program.find(|kind| matches!(kind, StmtKind::Try { .. })).is_some();
    let (has_effects, exceptions) =
        (out.has_results || matches!(program.body, Body::Expr(_)), Default::default());
    let is_whole = true;
    let mut translator = Translator {
        out,
        rule,
        scope,
        has_checks,
        precondition,
        has_effects,
        exceptions,
        routines,
        copying,
        is_whole,
    };
    match &program.body {
        Body::Stmt(stmt) => translator.stmt(stmt),
        Body::Expr(expr) => {
            let result = translator.expr(expr);
            translator.out.answer(Sort::Integer, result);
        }
        Body::Cond(cond) => translator
            .either(cond, |this, truth| this.out.answer(Sort::Truth, Term::int(u8::from(truth)))),
    }
    translator.out.end(Node::Exit(Exit::Final));
    let graph =
        Some(translator.out.graph).filter(|_| translator.copying.is_none_or(|calls| calls == 0));
    let why = "the interleavings of `par` are too many, or there is recursion too";
    Ok(graph.and_then(Graph::interleaved).ok_or(why)?.without_references()?.tidied())
}

impl<'a> Translator<'a> {
    /// How a run ends that fails a check. Without checks, it is simply stuck.
    pub fn failure(&mut self, check: Check) -> Exit {
        self.out.graph.checks.extend(self.has_checks.then_some(check));
        if self.has_checks { Exit::Fails(self.out.graph.checks.len() - 1) } else { Exit::Stuck }
    }

    fn exception(&mut self, name: &'a Option<Name>) -> Option<usize> {
        let next = self.exceptions.len();
        name.as_ref().map(|name| *self.exceptions.entry(name).or_insert(next))
    }

    /// From left to right.
    pub fn exprs<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> Vec<Term> {
        let acts = |it: &Expr| matches!(it.kind, ExprKind::Assign(..) | ExprKind::Call(_));
        let mut terms = Vec::new();
        for expr in exprs {
            if self.has_effects && !terms.is_empty() && Part::Expr(expr).exprs().any(acts) {
                terms.iter_mut().for_each(|waiting| *waiting = self.out.keep(*waiting));
            }
            terms.push(self.expr(expr));
        }
        terms
    }

    /// Gives `name` a value. With a `place`, it is declared there.
    pub fn initialise(&mut self, name: &Name, value: &Expr, place: Option<Span>) {
        let rank = self.scope.rank(name);
        let parts = match &value.kind {
            ExprKind::Zeros(sizes) => {
                let (sizes, negative) =
                    (self.exprs(sizes.items()), self.failure(Check::Safety(value.span)));
                self.out.zeros(&sizes, negative)
            }
            ExprKind::List(_) => {
                let (sizes, elements) = value.flattened();
                Term::literal(&self.exprs(elements), &sizes, rank)
            }
            ExprKind::Array(other) => self.scope.parts(other).into_iter().map(Var::term).collect(),
            _ => {
                let value = self.expr(value);
                return match place {
                    Some(place) => self.enter(name, place, value),
                    None => self.out.store(self.scope.variable(name), value),
                };
            }
        };
        let keeper = place.map(|place| self.declare(name, place));
        let var = self.scope.variable(name);
        self.out.set_array(var, keeper, parts);
        if let Some(keeper) = keeper.filter(|&keeper| keeper != var) {
            let parts = var.parts(rank).into_iter().zip(keeper.parts(rank));
            self.out.open.extend(parts.map(|(part, keeper)| Open::Local(part, keeper)));
        }
    }

    /// Puts a name in scope, and gives the keeper of its variable.
    pub fn declare(&mut self, name: &Name, place: Span) -> Var {
        let role = self.copying.map_or(Role::Keeper, |_| Role::Copy(self.out.at));
        let own = self.scope.local(name, place).with_role(role);
        self.scope = self.scope.with_variable(name, place, own);
        own
    }

    pub fn enter(&mut self, name: &Name, place: Span, value: Term) {
        let (keeper, var) = (self.declare(name, place), self.scope.variable(name));
        self.out.enter(var, keeper, value);
        self.out.open.extend((var != keeper).then_some(Open::Local(var, keeper)));
    }

    fn expr(&mut self, expr: &Expr) -> Term {
        match &expr.kind {
            ExprKind::Num(value) => Term::int(value.clone()),
            ExprKind::Var(name) => self.out.load(self.scope.variable(name)),
            ExprKind::Meta(name) => self.out.load(Var::stand_in(name)),
            ExprKind::Neg(operand) => -self.expr(operand),
            ExprKind::Binary(operator, left, right) => {
                let operands = self.exprs([&**left, right]);
                let uncaught = if operator.may_raise() {
                    self.failure(Check::Safety(expr.span))
                } else {
                    Exit::Stuck
                };
                self.out.operate(*operator, operands[0], operands[1], uncaught)
            }
            ExprKind::Index(name, index) | ExprKind::RowLength(name, index) => {
                let (indices, outside) =
                    (self.exprs(index.items()), self.failure(Check::Safety(expr.span)));
                let read = if matches!(expr.kind, ExprKind::Index(..)) {
                    Builder::element
                } else {
                    Builder::row_length
                };
                read(&mut self.out, self.scope.variable(name), &indices, outside)
            }
            ExprKind::Length(name) => self.scope.variable(name).size(0).term(),
            ExprKind::Truth(test) => {
                let truth = self.out.temporary();
                self.either(test, |this, holds| this.out.assign(truth, Term::int(u8::from(holds))));
                truth.term()
            }
            ExprKind::Call(call) => self.call(call, expr.span, true),
            ExprKind::Assign(name, assigned, rest) => {
                let assigned = self.expr(assigned);
                self.out.store(self.scope.variable(name), assigned);
                self.expr(rest)
            }
            ExprKind::Zeros(_)
            | ExprKind::List(_)
            | ExprKind::Array(_)
            | ExprKind::Tuple(_)
            | ExprKind::Text(_)
            | ExprKind::Logical(_) => {
                unreachable!("none of these is an operand")
            }
        }
    }

    fn test(&mut self, cond: &Cond, yes: NodeId, no: NodeId) {
        match &cond.kind {
            CondKind::Bool(truth) => self.out.jump(if *truth { yes } else { no }),
            CondKind::Compare(relation, left, right) => {
                let operands = self.exprs([&**left, right]);
                self.out.branch(Formula::compare(operands[0], *relation, operands[1]), yes);
                self.out.jump(no);
            }
            CondKind::Meta(name) => {
                let truth = self.out.load(Var::stand_in(name));
                self.out.branch(Formula::is_zero(truth), no);
                self.out.jump(yes);
            }
            CondKind::Not(operand) => self.test(operand, no, yes),
            CondKind::Quantified(..) => unreachable!("only assertions have quantifiers"),
            CondKind::And(left, right)
            | CondKind::Or(left, right)
            | CondKind::Implies(left, right) => {
                let undecided = self.out.label();
                match cond.kind {
                    CondKind::And(..) => self.test(left, undecided, no),
                    CondKind::Or(..) => self.test(left, yes, undecided),
                    _ => self.test(left, undecided, yes),
                }
                self.out.at = undecided;
                self.test(right, yes, no);
            }
        }
    }

    fn either(&mut self, cond: &Cond, mut arm: impl FnMut(&mut Self, bool)) {
        let [yes, no, after] = [(); 3].map(|()| self.out.label());
        self.test(cond, yes, no);
        for (start, truth) in [(yes, true), (no, false)] {
            self.out.at = start;
            arm(self, truth);
            self.out.jump(after);
        }
        self.out.at = after;
    }

    fn assertions(&mut self, assertions: &[Cond]) {
        let assumed = self.precondition.map(std::ptr::from_ref);
        for assertion in assertions {
            if self.has_checks && assumed != Some(std::ptr::from_ref(assertion)) {
                let fails = self.failure(Check::Assertion(assertion.span));
                self.out.mark(Mark::Step);
                self.out.mark(Mark::Assertion(assertion.span));
                self.out.require(Meaning::new(&self.scope).holds(assertion), fails);
            }
        }
    }

    pub fn stmt(&mut self, stmt: &'a Stmt) {
        if stmt.is_simple() || matches!(stmt.kind, StmtKind::If { .. }) {
            self.out.mark(Mark::Step);
        }
        match &stmt.kind {
            StmtKind::Assign(name, assigned) => self.initialise(name, assigned, None),
            StmtKind::Store(name, index, value) => {
                let mut indices = self.exprs(index.items().iter().chain([&**value]));
                let (value, outside) =
                    (indices.pop().expect("it is last"), self.failure(Check::Safety(stmt.span)));
                self.out.set_element(self.scope.variable(name), &indices, value, outside);
            }
            StmtKind::Swap(both) => {
                let [one, other] =
                    both.each_ref().map(|array| passed_array(array).expect("it swaps arrays"));
                self.out.swap(
                    self.scope.variable(one),
                    self.scope.variable(other),
                    self.scope.rank(one),
                );
            }
            StmtKind::Jump(jump) => self.out.leave_by(*jump),
            StmtKind::JumpTarget(jump, body) => {
                let after = self.out.label();
                self.inside([Open::Target(*jump, after)], body);
                self.out.jump(after);
                self.out.at = after;
            }
            StmtKind::Skip => {}
            StmtKind::Meta(name) => self.out.perform(Var::stand_in(name)),
            StmtKind::Abort => self.out.end(Node::Exit(Exit::Stuck)),
            StmtKind::Print(printed) => {
                let is_value = |item: &&Expr| !matches!(item.kind, ExprKind::Text(_));
                let mut values = self.exprs(printed.items().iter().filter(is_value)).into_iter();
                let items = printed.items().iter().filter_map(|item| match &item.kind {
                    ExprKind::Text(text) => Some(Item::Text(text)),
                    _ => values.next().map(Item::Value),
                });
                self.out.print_line(&Vec::from_iter(items));
            }
            StmtKind::Read(name) | StmtKind::Havoc(name) => {
                let is_read = matches!(stmt.kind, StmtKind::Read(_));
                let value = if is_read { self.out.read() } else { self.out.havoc() };
                self.out.store(self.scope.variable(name), value);
            }
            StmtKind::Assume(test) | StmtKind::Assert(test) => {
                let is_assumed = matches!(stmt.kind, StmtKind::Assume(_));
                let exit = if is_assumed {
                    Exit::Stuck
                } else {
                    self.failure(Check::Assertion(test.span))
                };
                self.either(test, |this, truth| {
                    _ = (!truth).then(|| this.out.end(Node::Exit(exit)))
                });
            }
            StmtKind::Call(call) => _ = self.call(call, stmt.span, false),
            StmtKind::Return(value) => {
                let value = self.expr(value);
                self.out.give_back(Some(value));
            }
            StmtKind::Raise(name) => {
                let (name, uncaught) =
                    (self.exception(name), self.failure(Check::Safety(stmt.span)));
                self.out.raise(name, uncaught);
            }
            StmtKind::Try { body, name, handler } => {
                let (name, [caught, after]) =
                    (self.exception(name), [(); 2].map(|()| self.out.label()));
                self.inside(Some(Open::Handler(name, caught)), body);
                self.out.jump(after);
                self.out.at = caught;
                self.stmt(handler);
                self.out.jump(after);
                self.out.at = after;
            }
            StmtKind::Seq(items) => items.iter().for_each(|item| self.stmt(item)),
            StmtKind::Or(left, right) | StmtKind::Par(left, right) => {
                let [first, second, after] = [(); 3].map(|()| self.out.label());
                let is_par = matches!(stmt.kind, StmtKind::Par(..));
                self.out.mark(Mark::Step);
                let fork = Node::Fork(first, second, after);
                self.out.end(if is_par { fork } else { Node::Choose(first, second) });
                for (start, side) in [(first, left), (second, right)] {
                    self.out.at = start;
                    self.inside(is_par.then_some(Open::Branch), side);
                    self.out.end(if is_par { Node::Join } else { Node::Go(Mark::None, after) });
                }
                self.out.at = after;
            }
            StmtKind::If { test, then, otherwise } => self.either(test, |this, truth| {
                if let Some(arm) = if truth { Some(then) } else { otherwise.as_ref() } {
                    this.stmt(arm);
                }
            }),
            StmtKind::While { invariants, test, body, .. } => {
                let (head, [round, after]) = (self.out.at, [(); 2].map(|()| self.out.label()));
                self.out.mark(Mark::Head(stmt.span));
                self.assertions(invariants);
                self.out.mark(Mark::Step);
                self.test(test, round, after);
                self.out.at = round;
                self.out.mark(Mark::Round(stmt.span));
                self.inside(
                    [Open::Target(Jump::Break, after), Open::Target(Jump::Continue, head)],
                    body,
                );
                self.out.jump(head);
                self.out.at = after;
            }
            StmtKind::Repeat { invariants, body, test, .. } => {
                let (head, [tested, again, after]) =
                    (self.out.at, [(); 3].map(|()| self.out.label()));
                self.out.mark(Mark::Head(stmt.span));
                self.assertions(invariants);
                self.inside(
                    [Open::Target(Jump::Break, after), Open::Target(Jump::Continue, tested)],
                    body,
                );
                self.out.jump(tested);
                self.out.at = tested;
                self.out.mark(Mark::Step);
                self.test(test, after, again);
                self.out.at = again;
                self.out.mark(Mark::Round(stmt.span));
                self.out.jump(head);
                self.out.at = after;
            }
            StmtKind::Block(block) => self.block(block),
            StmtKind::Asserted { before, body, after } => {
                self.assertions(before);
                self.stmt(body);
                self.assertions(after);
            }
        }
        if self.out.law.is_some() && self.is_whole && stmt.is_simple() {
            self.out.mark(Mark::After(stmt.span));
        }
    }

    pub fn inside(&mut self, open: impl IntoIterator<Item = Open>, stmt: &'a Stmt) {
        let depth = self.out.open.len();
        self.out.open.extend(open);
        self.stmt(stmt);
        self.out.open.truncate(depth);
    }
}
