//! While source to a graph. It shares no code with the compilers, name resolution included, since
//! their output is judged against it.

use super::builder::Builder;
use super::{Exit, Graph, Mark, Node, NodeId, Sort, is_set};
use crate::logic::{Formula, Function, Term, Var};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use whilst_domain::{Name, Operator, Scope, Settings, Span};
use whilst_frontend::ast::{Block, Body, Cond, CondKind, Expr, ExprKind, Program, Stmt, StmtKind};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Checks {
    None,
    All,
}

/// Something that `verify` must show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obligation {
    Assertion(Span),
    /// That this division's divisor is not zero.
    Division(Span),
}

struct Translator<'a> {
    out: Builder,
    scope: Scope,
    checks: Checks,
    /// The assertion that is assumed.
    precondition: Option<&'a Cond>,
    /// The obligation of the assertion at hand, which a zero divisor in it fails.
    asserting: Option<Exit>,
    /// Whether operands can assign, and so must be kept.
    has_effects: bool,
    /// Under static scope, what each name means, innermost last.
    locals: FxHashMap<&'a Name, Vec<Var>>,
    /// For each open block: its procedures, the number of its first, and how many are declared so far.
    blocks: Vec<(&'a Block, usize, usize)>,
}

/// The graph, and the precondition.
pub fn translate(
    program: &Program,
    globals: &BTreeSet<Name>,
    settings: &Settings,
    checks: Checks,
) -> (Graph, Formula) {
    let mut translator = Translator {
        out: Builder::new(globals.iter().map(|name| Var::named(name)), settings.strict),
        scope: settings.scope,
        checks,
        precondition: crate::annotate::precondition(program),
        asserting: None,
        has_effects: matches!(program.body, Body::Expr(_)),
        locals: FxHashMap::default(),
        blocks: Vec::new(),
    };
    match &program.body {
        Body::Stmt(stmt) => translator.stmt(stmt),
        Body::Expr(expr) => {
            let result = translator.expr(expr);
            translator.out.answer(Sort::Integer, result);
        }
        Body::Cond(cond) => translator
            .either(cond, |it, truth| it.out.answer(Sort::Truth, Term::int(u8::from(truth)))),
    }
    translator.out.end(Node::Exit(Exit::Final));
    let assumed =
        translator.precondition.filter(|_| checks == Checks::All).map_or(true.into(), holds);
    (translator.out.graph, assumed)
}

/// That a condition over the globals has a value, and is true.
pub fn holds(cond: &Cond) -> Formula {
    meaning(cond, false)[0]
}

/// As [`holds`], where a variable has no value unless it is set.
pub fn holds_strictly(cond: &Cond) -> Formula {
    meaning(cond, true)[0]
}

/// When a condition is true, and when it is false. Where it is stuck, it is neither.
fn meaning(cond: &Cond, strict: bool) -> [Formula; 2] {
    fn term(expr: &Expr, defined: &mut Formula) -> Term {
        match &expr.kind {
            ExprKind::Num(value) => Term::int(value.clone()),
            ExprKind::Var(name) => Var::named(name).term(),
            ExprKind::Neg(operand) => -term(operand, defined),
            ExprKind::Logical(logical) => match &**logical {
                whilst_frontend::ast::Logical::Factorial(operand) => {
                    Term::call(Function::Factorial, term(operand, defined))
                }
                _ => {
                    *defined = false.into();
                    Term::int(0)
                }
            },
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (term(left, defined), term(right, defined));
                if matches!(operator, Operator::Div | Operator::Mod) {
                    *defined = *defined & !Formula::is_zero(right);
                }
                Term::operate(*operator, left, right)
            }
            ExprKind::Assign(..) => unreachable!("a condition assigns nothing"),
        }
    }
    let and = |[left, not_left]: [Formula; 2], [right, not_right]: [Formula; 2]| {
        [left & right, not_left | (left & not_right)]
    };
    let not = |[yes, no]: [Formula; 2]| [no, yes];
    let meaning = |part: &Cond| meaning(part, strict);
    match &cond.kind {
        CondKind::Bool(truth) => [(*truth).into(), (!truth).into()],
        CondKind::Compare(relation, left, right) => {
            let read =
                [left, right].map(|side| Program::from(Body::Expr(Expr::clone(side))).globals());
            let flags =
                read.iter().flatten().filter(|_| strict).map(|name| is_set(Var::named(name)));
            let mut defined = Formula::all(flags.map(|flag| !Formula::is_zero(flag.term())));
            let test =
                Formula::compare(term(left, &mut defined), *relation, term(right, &mut defined));
            [defined & test, defined & !test]
        }
        CondKind::Not(operand) => not(meaning(operand)),
        CondKind::And(left, right) => and(meaning(left), meaning(right)),
        CondKind::Or(left, right) => not(and(not(meaning(left)), not(meaning(right)))),
        CondKind::Implies(left, right) => not(and(meaning(left), not(meaning(right)))),
    }
}

impl<'a> Translator<'a> {
    fn var(&self, name: &Name) -> Var {
        self.locals
            .get(name)
            .and_then(|meanings| meanings.last().copied())
            .unwrap_or_else(|| Var::named(name))
    }

    fn oblige(&mut self, obligation: Obligation) -> Exit {
        self.out.graph.obligations.push(obligation);
        Exit::Fails(self.out.graph.obligations.len() - 1)
    }

    fn expr(&mut self, expr: &Expr) -> Term {
        match &expr.kind {
            ExprKind::Num(value) => Term::int(value.clone()),
            ExprKind::Var(name) => self.out.load(self.var(name)),
            ExprKind::Neg(operand) => -self.expr(operand),
            ExprKind::Logical(logical) => match &**logical {
                whilst_frontend::ast::Logical::Factorial(operand) => {
                    Term::call(Function::Factorial, self.expr(operand))
                }
                _ => {
                    self.out.require(false.into(), self.asserting.unwrap_or(Exit::Stuck));
                    Term::int(0)
                }
            },
            ExprKind::Binary(operator, left, right) => {
                let left = self.expr(left);
                let left =
                    if self.has_effects && assigns(right) { self.out.keep(left) } else { left };
                let right = self.expr(right);
                let nonzero = !Formula::is_zero(right);
                if matches!(operator, Operator::Div | Operator::Mod)
                    && nonzero.truth() != Some(true)
                {
                    let exit = match (self.asserting, self.checks) {
                        (Some(exit), _) => exit,
                        (None, Checks::All) => self.oblige(Obligation::Division(expr.span)),
                        (None, Checks::None) => Exit::Stuck,
                    };
                    self.out.require(nonzero, exit);
                }
                Term::operate(*operator, left, right)
            }
            ExprKind::Assign(name, assigned, rest) => {
                let assigned = self.expr(assigned);
                self.out.store(self.var(name), assigned);
                self.expr(rest)
            }
        }
    }

    fn test(&mut self, cond: &Cond, yes: NodeId, no: NodeId) {
        match &cond.kind {
            CondKind::Bool(truth) => self.out.jump(if *truth { yes } else { no }),
            CondKind::Compare(relation, left, right) => {
                let holds = Formula::compare(self.expr(left), *relation, self.expr(right));
                self.out.end(Node::Branch(holds, yes, no));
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
        let precondition = self.precondition;
        let checked = assertions
            .iter()
            .filter(|&it| !precondition.is_some_and(|assumed| std::ptr::eq(assumed, it)));
        for assertion in checked.take(if self.checks == Checks::All { usize::MAX } else { 0 }) {
            let fails = self.oblige(Obligation::Assertion(assertion.span));
            self.asserting = Some(fails);
            self.out.mark(Mark::Step);
            self.either(assertion, |it, truth| it.out.require(truth.into(), fails));
            self.asserting = None;
        }
    }

    fn stmt(&mut self, stmt: &'a Stmt) {
        if stmt.children().is_empty() || matches!(stmt.kind, StmtKind::If { .. }) {
            self.out.mark(Mark::Step);
        }
        match &stmt.kind {
            StmtKind::Assign(name, assigned) => {
                let assigned = self.expr(assigned);
                self.out.store(self.var(name), assigned);
            }
            StmtKind::Skip => {}
            StmtKind::Abort => self.out.end(Node::Exit(Exit::Stuck)),
            StmtKind::Print(printed) => {
                let printed = self.expr(printed);
                self.out.print(printed);
            }
            StmtKind::Read(name) => {
                let read = self.out.read();
                self.out.store(self.var(name), read);
            }
            StmtKind::Call(callee) => match (self.scope, self.resolve(&callee.kind)) {
                (Scope::Dynamic, _) => {
                    self.out.then(|next| Node::CallBound(binding(&callee.kind), next))
                }
                (_, Some(routine)) => self.out.then(|next| Node::Call(routine, next)),
                (_, None) => self.out.end(Node::Exit(Exit::Stuck)),
            },
            StmtKind::Seq(items) => items.iter().for_each(|item| self.stmt(item)),
            StmtKind::Or(left, right) | StmtKind::Par(left, right) => {
                let [first, second, after] = [(); 3].map(|()| self.out.label());
                let is_par = matches!(stmt.kind, StmtKind::Par(..));
                self.out.mark(Mark::Step);
                self.out.end(if is_par {
                    Node::Fork(first, second, after)
                } else {
                    Node::Choose(first, second)
                });
                for (start, side) in [(first, left), (second, right)] {
                    self.out.at = start;
                    self.stmt(side);
                    self.out.end(if is_par { Node::Join } else { Node::Go(Mark::None, after) });
                }
                self.out.at = after;
            }
            StmtKind::If { test, then, otherwise } => self.either(test, |it, truth| {
                if truth { Some(&**then) } else { otherwise.as_deref() }
                    .into_iter()
                    .for_each(|arm| it.stmt(arm));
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

    /// The latest procedure of this name that is declared by now, or else the next one to come.
    fn resolve(&self, name: &Name) -> Option<usize> {
        let search = |is_declared: bool| {
            self.blocks.iter().rev().find_map(|&(block, first, declared)| {
                let has_name = |&at: &usize| block.procs[at].kind.name == *name;
                let found = if is_declared {
                    (0..declared).rfind(has_name)
                } else {
                    (declared..block.procs.len()).find(has_name)
                };
                found.map(|at| first + at)
            })
        };
        search(true).or_else(|| search(false))
    }

    fn block(&mut self, block: &'a Block) {
        let mut opened = Vec::new();
        for var in &block.vars {
            self.out.mark(Mark::Step);
            let (name, initial) = (&var.kind.name, self.expr(&var.kind.value));
            if self.scope == Scope::Static {
                self.locals.entry(name).or_default().push(Var::fresh(name));
            }
            opened.push(self.enter(self.var(name), initial));
        }
        let first = self.out.graph.entries.len();
        for _ in &block.procs {
            let entry = self.out.label();
            self.out.graph.entries.push(entry);
        }
        for (index, proc) in block.procs.iter().enumerate() {
            self.blocks.push((block, first, index + 1));
            let outside =
                std::mem::replace(&mut self.out.at, self.out.graph.entries[first + index]);
            self.stmt(&proc.kind.body);
            self.out.end(Node::Return);
            self.out.at = outside;
            self.blocks.pop();
            if self.scope == Scope::Dynamic {
                opened.push(self.enter(binding(&proc.kind.name), Term::int(first + index)));
            }
        }
        self.blocks.push((block, first, block.procs.len()));
        self.stmt(&block.body);
        self.blocks.pop();
        opened.into_iter().rev().for_each(|(var, keeper)| self.out.leave(var, keeper));
        block.vars.iter().for_each(|var| _ = self.locals.get_mut(&var.kind.name).map(Vec::pop));
    }

    fn enter(&mut self, var: Var, initial: Term) -> (Var, Var) {
        let keeper = Var::fresh("#keeper");
        self.out.enter(var, keeper, initial);
        (var, keeper)
    }
}

fn binding(procedure: &Name) -> Var {
    Var::named(&format!("#procedure {procedure}"))
}

fn assigns(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Num(_) | ExprKind::Var(_) | ExprKind::Logical(_) => false,
        ExprKind::Neg(operand) => assigns(operand),
        ExprKind::Binary(_, left, right) => assigns(right) || assigns(left),
        ExprKind::Assign(..) => true,
    }
}
