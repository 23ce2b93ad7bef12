//! While source to a graph. It shares no code with the compilers, name resolution included, since
//! their output is judged against it.

use super::builder::Builder;
use super::unfold::{MOST_CALLS, MOST_NODES};
use super::{Exit, Graph, Mark, Node, NodeId, Sort};
use crate::Refusal;
use crate::hoare::precondition;
use crate::logic::{Formula, Term, Var};
use crate::meaning::Meaning;
use crate::scope::{Procedure, Scope};
use rustc_hash::FxHashMap;
use whilst_domain::{Name, Operator, Scope as Rule, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Block, Body, Cond, CondKind, Expr, ExprKind, Program, Stmt, StmtKind};

/// Something that `verify` must show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Assertion(Span),
    /// That this division's divisor is not zero.
    Division(Span),
}

struct Translator<'a> {
    out: Builder,
    rule: Rule,
    scope: Scope<'a>,
    has_checks: bool,
    /// The assertion that is assumed.
    precondition: Option<&'a Cond>,
    /// Whether operands can assign, and so must be kept.
    has_effects: bool,
    /// For each name, the procedures that have it and their routines.
    routines: FxHashMap<&'a Name, Vec<(&'a Procedure, usize)>>,
    /// In a program with `par`, each call is copied and each copy has locals of its own. This is how
    /// many calls are being copied.
    copying: Option<usize>,
}

/// The routines after the first are the program's procedures, in the order of [`Program::procedures`].
pub fn translate(
    program: &Program,
    mut out: Builder,
    rule: Rule,
    has_checks: bool,
) -> Result<Graph, Refusal> {
    let copying = program.find(|kind| matches!(kind, StmtKind::Par(..))).map(|_| 0);
    let mut routines = FxHashMap::<_, Vec<_>>::default();
    for procedure in program.procedures().filter(|_| copying.is_none()) {
        let (routine, entry) = (out.graph.entries.len(), out.label());
        routines.entry(&procedure.kind.name).or_default().push((procedure, routine));
        out.graph.entries.push(entry);
    }
    let (scope, precondition) = (Scope::new(rule, copying.is_some()), precondition(program));
    let has_effects = matches!(program.body, Body::Expr(_));
    let mut it =
        Translator { out, rule, scope, has_checks, precondition, has_effects, routines, copying };
    match &program.body {
        Body::Stmt(stmt) => it.stmt(stmt),
        Body::Expr(expr) => {
            let result = it.expr(expr);
            it.out.answer(Sort::Integer, result);
        }
        Body::Cond(cond) => {
            it.either(cond, |it, truth| it.out.answer(Sort::Truth, Term::int(u8::from(truth))))
        }
    }
    it.out.end(Node::Exit(Exit::Final));
    let graph = Some(it.out.graph).filter(|_| it.copying.is_none_or(|calls| calls == 0));
    let why = "the interleavings of `par` are too many, or there is recursion too";
    Ok(graph.and_then(Graph::interleaved).ok_or(why)?.tidied())
}

impl<'a> Translator<'a> {
    fn failure(&mut self, check: Check) -> Exit {
        self.out.graph.checks.push(check);
        Exit::Fails(self.out.graph.checks.len() - 1)
    }

    fn expr(&mut self, expr: &Expr) -> Term {
        match &expr.kind {
            ExprKind::Num(value) => Term::int(value.clone()),
            ExprKind::Var(name) => self.out.load(self.scope.variable(name)),
            ExprKind::Neg(operand) => -self.expr(operand),
            ExprKind::Binary(operator, left, right) => {
                let mut left = self.expr(left);
                let assigns = |expr: &Expr| matches!(expr.kind, ExprKind::Assign(..));
                if self.has_effects && Part::Expr(right).exprs().any(assigns) {
                    left = self.out.keep(left);
                }
                let right = self.expr(right);
                let by_zero = match operator {
                    Operator::Div | Operator::Mod if self.has_checks => {
                        self.failure(Check::Division(expr.span))
                    }
                    _ => Exit::Stuck,
                };
                self.out.operate(*operator, left, right, by_zero)
            }
            ExprKind::Assign(name, assigned, rest) => {
                let assigned = self.expr(assigned);
                self.out.store(self.scope.variable(name), assigned);
                self.expr(rest)
            }
            ExprKind::Logical(_) => unreachable!("only assertions have these"),
        }
    }

    fn test(&mut self, cond: &Cond, yes: NodeId, no: NodeId) {
        match &cond.kind {
            CondKind::Bool(truth) => self.out.jump(if *truth { yes } else { no }),
            CondKind::Compare(relation, left, right) => {
                let holds = Formula::compare(self.expr(left), *relation, self.expr(right));
                self.out.branch(holds, yes);
                self.out.jump(no);
            }
            CondKind::Not(operand) => self.test(operand, no, yes),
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

    fn stmt(&mut self, stmt: &'a Stmt) {
        if stmt.children().is_empty() || matches!(stmt.kind, StmtKind::If { .. }) {
            self.out.mark(Mark::Step);
        }
        match &stmt.kind {
            StmtKind::Assign(name, assigned) => {
                let assigned = self.expr(assigned);
                self.out.store(self.scope.variable(name), assigned);
            }
            StmtKind::Skip => {}
            StmtKind::Abort => self.out.end(Node::Exit(Exit::Stuck)),
            StmtKind::Print(printed) => {
                let printed = self.expr(printed);
                self.out.print(printed);
            }
            StmtKind::Read(name) => {
                let read = self.out.read();
                self.out.store(self.scope.variable(name), read);
            }
            StmtKind::Call(name) => self.call(&name.kind),
            StmtKind::Seq(items) => items.iter().for_each(|item| self.stmt(item)),
            StmtKind::Or(left, right) | StmtKind::Par(left, right) => {
                let [first, second, after] = [(); 3].map(|()| self.out.label());
                let is_par = matches!(stmt.kind, StmtKind::Par(..));
                self.out.mark(Mark::Step);
                let fork = Node::Fork(first, second, after);
                self.out.end(if is_par { fork } else { Node::Choose(first, second) });
                for (start, side) in [(first, left), (second, right)] {
                    self.out.at = start;
                    self.stmt(side);
                    self.out.end(if is_par { Node::Join } else { Node::Go(Mark::None, after) });
                }
                self.out.at = after;
            }
            StmtKind::If { test, then, otherwise } => self.either(test, |it, truth| {
                if let Some(arm) = if truth { Some(then) } else { otherwise.as_ref() } {
                    it.stmt(arm);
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
                self.stmt(body);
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
    }

    fn routine(&self, procedure: &Procedure) -> usize {
        let mut namesakes = self.routines[&procedure.kind.name].iter();
        namesakes.find(|(it, _)| std::ptr::eq(*it, procedure)).expect("each has one").1
    }

    fn call(&mut self, name: &Name) {
        match (self.scope.callee(name), self.copying) {
            (_, None) if self.rule == Rule::Dynamic => {
                let namesakes = self.routines.get(name).into_iter().flatten();
                self.out.call_bound(binding(name), namesakes.map(|&(_, routine)| routine));
            }
            (None, _) => self.out.end(Node::Exit(Exit::Stuck)),
            (Some((callee, _)), None) => {
                let routine = self.routine(callee);
                self.out.then(|next| Node::Call(routine, next));
            }
            // A count that has passed the limit stays there, and the translation is given up.
            (Some(_), Some(calls)) if calls >= MOST_CALLS || self.out.at > MOST_NODES => {
                self.copying = Some(MOST_CALLS + 1)
            }
            (Some((callee, inner)), Some(calls)) => {
                let outer = std::mem::replace(&mut self.scope, inner);
                self.copying = Some(calls + 1);
                self.stmt(&callee.kind.body);
                (self.scope, self.copying) =
                    (outer, self.copying.map(|it| if it > MOST_CALLS { it } else { calls }));
            }
        }
    }

    fn block(&mut self, block: &'a Block) {
        let (outer, mut opened) = (self.scope.clone(), Vec::new());
        for var in &block.vars {
            self.out.mark(Mark::Step);
            let (initial, local) = (self.expr(&var.kind.value), self.scope.local(var));
            let own =
                local.tagged(&self.copying.map_or("kept".into(), |_| self.out.at.to_string()));
            self.scope = self.scope.with_variable(var, own);
            opened.push((self.scope.variable(&var.kind.name), own));
            self.out.enter(self.scope.variable(&var.kind.name), own, initial);
        }
        let with_variables = self.scope.clone();
        for (index, procedure) in block.procs.iter().enumerate() {
            self.scope = with_variables.with_procedures(block, index + 1);
            let Some(routine) = self.copying.is_none().then(|| self.routine(procedure)) else {
                continue;
            };
            let (_, inner) = self.scope.callee(&procedure.kind.name).expect("it is the latest");
            let outside = (self.out.at, std::mem::replace(&mut self.scope, inner));
            self.out.at = self.out.graph.entries[routine];
            self.stmt(&procedure.kind.body);
            self.out.end(Node::Return);
            (self.out.at, self.scope) = outside;
            if self.rule == Rule::Dynamic {
                let var = binding(&procedure.kind.name);
                let keeper = var.tagged(&routine.to_string());
                opened.push((var, keeper));
                self.out.enter(var, keeper, Term::int(routine));
            }
        }
        self.stmt(&block.body);
        for (var, keeper) in opened.into_iter().rev().filter(|(var, keeper)| var != keeper) {
            self.out.leave(var, keeper);
        }
        self.scope = outer;
    }
}

/// Under dynamic scope, holds the number of the routine that a name means.
fn binding(procedure: &Name) -> Var {
    Var::named(&format!("#procedure {procedure}"))
}
