//! The book's translations 𝓒𝓐, 𝓒𝓑 and 𝓒𝓢: the right operand, then the left, then the operator.
//!
//! Operators that the book lacks are first put in terms of those that it has.

use super::{Code, Instr};
use crate::Start;
use std::collections::BTreeSet;
use whilst_domain::{Diagnostic, Int, Name, Operator, Relation, Settings, Span, State};
use whilst_frontend::Part;
use whilst_frontend::ast::{
    Body, Cond, CondKind, Expr, ExprKind, Jump, Node, Program, Stmt, StmtKind,
};

/// The first construct of `program` that AM has no code for, and where it stands.
pub fn unsupported(program: &Program) -> Option<(&'static str, Span)> {
    lacking(&program.body)
}

pub(super) fn lacking(term: &Body) -> Option<(&'static str, Span)> {
    Part::of(term).all().find_map(|part| Some((lacked(part)?, part.span())))
}

fn lacked(part: Part) -> Option<&'static str> {
    let kind = match part {
        _ if part.call().is_some() => return Some("`call`"),
        _ if part.variable().is_some_and(|(_, is_array)| is_array) => return Some("an array"),
        Part::Stmt(stmt) => &stmt.kind,
        Part::Expr(Expr { kind: ExprKind::Assign(..), .. }) => {
            return Some("an expression that assigns");
        }
        Part::Expr(Expr { kind: ExprKind::Tuple(_), .. }) => {
            return Some("a `print` of text or of several values");
        }
        Part::Expr(Expr { kind: ExprKind::Binary(operator, ..), .. }) if !operator.is_basic() => {
            return Some(if operator.is_function() {
                "a built-in function"
            } else {
                "bit operations and powers"
            });
        }
        Part::Expr(_) | Part::Cond(_) => return None,
    };
    Some(match kind {
        StmtKind::Or(..) => "`or`",
        StmtKind::Par(..) => "`par`",
        StmtKind::Block(_) => "a block",
        StmtKind::Havoc(_) => "`havoc`",
        StmtKind::Jump(Jump::Break) => "`break`",
        StmtKind::Jump(Jump::Continue) => "`continue`",
        StmtKind::Return(_) => "`return`",
        StmtKind::Raise(Some(_)) | StmtKind::Try { name: Some(_), .. } => "a named exception",
        _ => return None,
    })
}

/// Of the settings only `strict` matters, since it decides what can be stuck.
pub fn compile(program: &Program, settings: &Settings) -> Result<Code, Diagnostic> {
    if let Some((construct, span)) = unsupported(program) {
        return Err(Diagnostic::at(span, format!("AM has no code for {construct}"))
            .help("it covers the book's While with `repeat`, `try` and truth values, and without blocks, `or` and `par`"));
    }
    let mut compiler = Compiler { strict: settings.strict, ..Compiler::default() };
    compiler.term(&program.body);
    Ok(compiler.code)
}

/// The code for a term that AM covers. A metavariable's is `CA[a]` or the like, which can be stuck if it
/// is among `raising`. Says whether a condition's or an expression's code can be stuck.
pub fn compile_term(term: &Body, raising: &BTreeSet<Name>) -> (Code, bool) {
    let mut compiler = Compiler { raising: raising.clone(), ..Compiler::default() };
    let can_stick = compiler.term(term);
    (compiler.code, can_stick)
}

/// The inputs for a run of `program`'s code. They include the globals that the code may never
/// mention, such as those that are only declared.
pub fn starting_state(program: &Program, start: Start) -> State {
    let mut state = start.inputs.clone();
    let arrays = program.arrays();
    for name in program.globals() {
        if arrays.contains(&name) {
            state.arrays.entry(name).or_default();
        } else if !start.settings.strict {
            state.entry(name).or_default();
        }
    }
    state
}

#[derive(Default)]
struct Compiler {
    code: Code,
    /// The statement or test that is being translated.
    span: Span,
    strict: bool,
    /// Whether a `try` is around the code at hand.
    is_tried: bool,
    raising: BTreeSet<Name>,
}

impl Compiler {
    fn node(&self, instr: Instr) -> Node<Instr> {
        Node::new(instr, self.span)
    }

    fn emit(&mut self, instr: Instr) {
        self.code.push(self.node(instr));
    }

    /// What `translate` emits, as code of its own.
    fn apart(&mut self, translate: impl FnOnce(&mut Self)) -> Code {
        let start = self.code.len();
        translate(self);
        self.code.split_off(start)
    }

    /// Says whether the code can be stuck.
    fn term(&mut self, term: &Body) -> bool {
        self.span = Part::of(term).span();
        match term {
            Body::Expr(expr) => self.expr(expr),
            Body::Cond(cond) => self.cond(cond),
            Body::Stmt(stmt) => {
                self.stmt(stmt);
                true
            }
        }
    }

    fn stmt(&mut self, stmt: &Stmt) {
        self.span = stmt.span;
        match &stmt.kind {
            StmtKind::Assign(name, value) => {
                self.keep_order(&[value]);
                self.expr(value);
                self.emit(Instr::Store(name.clone()));
            }
            StmtKind::Meta(_) => self.emit(Instr::Term(Body::Stmt(stmt.clone()).into())),
            StmtKind::Skip => self.emit(Instr::Noop),
            StmtKind::Abort => self.emit(Instr::Abort),
            StmtKind::Print(value) => {
                self.keep_order(&[value]);
                self.expr(value);
                self.emit(Instr::Print);
            }
            StmtKind::Read(name) => {
                self.emit(Instr::Read);
                self.emit(Instr::Store(name.clone()));
            }
            StmtKind::Seq(items) => items.iter().for_each(|item| self.stmt(item)),
            StmtKind::If { test, then, otherwise } => {
                self.test(test);
                let then = self.apart(|it| it.stmt(then));
                let otherwise = match otherwise {
                    Some(otherwise) => self.apart(|it| it.stmt(otherwise)),
                    None => vec![Node::new(Instr::Noop, test.span)],
                };
                self.code.push(Node::new(Instr::Branch(then, otherwise), test.span));
            }
            StmtKind::While { test, body, .. } => {
                let instr =
                    Instr::Loop(self.apart(|it| it.test(test)), self.apart(|it| it.stmt(body)));
                self.code.push(Node::new(instr, test.span));
            }
            StmtKind::Asserted { body, .. } | StmtKind::JumpTarget(_, body) => self.stmt(body),
            StmtKind::Repeat { body, test, .. } => {
                let round = self.apart(|it| {
                    it.stmt(body);
                    it.test(test);
                    it.emit(Instr::Neg);
                });
                self.emit(Instr::Loop(round, vec![Instr::Noop.into()]));
            }
            StmtKind::Assume(test) | StmtKind::Assert(test) => {
                self.cond(test);
                self.emit(Instr::Branch(vec![Instr::Noop.into()], vec![self.node(Instr::Abort)]));
            }
            StmtKind::Raise(None) => self.emit(Instr::Throw),
            StmtKind::Try { body, name: None, handler } => {
                let outside = std::mem::replace(&mut self.is_tried, true);
                let body = self.apart(|it| it.stmt(body));
                self.is_tried = outside;
                let instr = Instr::Try(body, self.apart(|it| it.stmt(handler)));
                self.code.push(Node::new(instr, stmt.span));
            }
            _ => unreachable!("unsupported statements are refused first"),
        }
    }

    /// A handler catches a zero divisor, and not an unset variable. Where operands may meet either, it
    /// matters which comes first, so each is tried beforehand in the order of the source.
    fn keep_order(&mut self, operands: &[&Expr]) {
        let divides =
            |expr: &Expr| matches!(expr.kind, ExprKind::Binary(Operator::Div | Operator::Mod, ..));
        if self.strict
            && self.is_tried
            && operands.iter().flat_map(|it| Part::Expr(it).exprs()).any(divides)
        {
            operands.iter().for_each(|operand| self.try_out(operand));
        }
    }

    fn try_out(&mut self, expr: &Expr) {
        let (tested, if_zero) = match &expr.kind {
            ExprKind::Var(_) => (expr, Instr::Noop),
            ExprKind::Neg(operand) => return self.try_out(operand),
            ExprKind::Binary(operator, left, right) => {
                [left, right].into_iter().for_each(|operand| self.try_out(operand));
                if !matches!(operator, Operator::Div | Operator::Mod) {
                    return;
                }
                (&**right, Instr::Throw)
            }
            _ => return,
        };
        self.expr(tested);
        self.emit(Instr::Push(Int::ZERO));
        self.emit(Instr::Eq);
        self.emit(Instr::Branch(vec![Node::new(if_zero, self.span)], vec![Instr::Noop.into()]));
    }

    fn test(&mut self, test: &Cond) {
        self.span = test.span;
        self.cond(test);
    }

    /// Says whether the code can be stuck.
    fn expr(&mut self, expr: &Expr) -> bool {
        let (instr, can_stick) = match &expr.kind {
            ExprKind::Meta(name) => {
                (Instr::Term(Body::Expr(expr.clone()).into()), self.raising.contains(name))
            }
            ExprKind::Num(n) => (Instr::Push(n.clone()), false),
            ExprKind::Var(name) => (Instr::Fetch(name.clone()), self.strict),
            ExprKind::Neg(operand) => {
                let can_stick = self.expr(operand);
                self.emit(Instr::Push(Int::ZERO));
                (Instr::Sub, can_stick)
            }
            ExprKind::Binary(operator, left, right) => {
                let can_stick = self.operands(left, right);
                let can_be_zero = !matches!(&right.kind, ExprKind::Num(n) if !n.is_zero());
                match operator {
                    Operator::Add => (Instr::Add, can_stick),
                    Operator::Sub => (Instr::Sub, can_stick),
                    Operator::Mul => (Instr::Mult, can_stick),
                    Operator::Div => (Instr::Div, can_stick || can_be_zero),
                    Operator::Mod => (Instr::Mod, can_stick || can_be_zero),
                    _ => unreachable!("other operators are refused first"),
                }
            }
            ExprKind::Truth(test) => {
                let can_stick = self.cond(test);
                let [yes, no] =
                    [Int::ONE, Int::ZERO].map(|value| vec![self.node(Instr::Push(value))]);
                (Instr::Branch(yes, no), can_stick)
            }
            _ => unreachable!("no supported statement holds this expression"),
        };
        self.emit(instr);
        can_stick
    }

    fn operands(&mut self, left: &Expr, right: &Expr) -> bool {
        self.expr(right) | self.expr(left)
    }

    /// Says whether the code can be stuck.
    fn cond(&mut self, cond: &Cond) -> bool {
        match &cond.kind {
            CondKind::Meta(name) => {
                self.emit(Instr::Term(Body::Cond(cond.clone()).into()));
                self.raising.contains(name)
            }
            CondKind::Bool(truth) => {
                self.emit(if *truth { Instr::True } else { Instr::False });
                false
            }
            CondKind::Compare(relation, left, right) => self.compare(*relation, left, right),
            CondKind::Not(operand) => {
                let can_stick = self.cond(operand);
                self.emit(Instr::Neg);
                can_stick
            }
            CondKind::And(left, right) => self.connective(left, right, false),
            CondKind::Or(left, right) => self.connective(left, right, true),
            CondKind::Implies(..) | CondKind::Quantified(..) => {
                unreachable!("only assertions hold `->`")
            }
        }
    }

    fn compare(&mut self, relation: Relation, left: &Expr, right: &Expr) -> bool {
        self.keep_order(&[left, right]);
        let can_stick = match relation {
            Relation::Lt | Relation::Ge => self.operands(right, left),
            _ => self.operands(left, right),
        };
        let is_equality = matches!(relation, Relation::Eq | Relation::Ne);
        self.emit(if is_equality { Instr::Eq } else { Instr::Le });
        if matches!(relation, Relation::Ne | Relation::Lt | Relation::Gt) {
            self.emit(Instr::Neg);
        }
        can_stick
    }

    /// `left and right`, or `left or right` as `not (not left and not right)`. `AND` needs both
    /// sides, so a right side that can be stuck goes under a `BRANCH` instead.
    fn connective(&mut self, left: &Cond, right: &Cond, is_or: bool) -> bool {
        let start = self.code.len();
        if self.cond(right) {
            let right = self.code.split_off(start);
            self.cond(left);
            self.emit(if is_or {
                Instr::Branch(vec![self.node(Instr::True)], right)
            } else {
                Instr::Branch(right, vec![self.node(Instr::False)])
            });
            return true;
        }
        let negation = is_or.then(|| self.node(Instr::Neg));
        self.code.extend(negation.clone());
        let can_stick = self.cond(left);
        self.code.extend(negation.clone());
        self.emit(Instr::And);
        self.code.extend(negation);
        can_stick
    }
}
