//! AM code to a graph. The stack is run at translation time, so it must have one shape wherever paths
//! meet, as it has in any compiler's output.

use super::builder::{Builder, Open, Sort};
use super::nodes::{Exit, Graph, Mark, Node};
use crate::logic::{Formula, Term, Var, VarKind};
use crate::{Refusal, require};
use whilst_domain::{Operator, Relation, Span};
use whilst_frontend::ast::Body;
use whilst_vm::am::{Code, Instr, instructions};

const UNBALANCED: &str = "the AM code leaves different stacks on paths that meet";

#[derive(Clone, Copy, PartialEq)]
enum Value {
    Int(Term),
    Truth(Formula),
}

struct Translator {
    out: Builder,
    /// `None` once the code is sure to be stuck.
    stack: Option<Vec<Value>>,
    has_underflowed: bool,
}

pub fn translate(code: &Code, out: Builder) -> Result<Graph, Refusal> {
    let has_terms = instructions(code).any(|instr| matches!(instr, Instr::Term(_)));
    require(out.law.is_some() || !has_terms, "it is a law")?;
    let mut translator = Translator { out, stack: Some(Vec::new()), has_underflowed: false };
    translator.code(code)?;
    if translator.out.law.is_some() {
        require(!translator.has_underflowed, "the code may take a value that it did not push")?;
    }
    if translator.out.law.is_some() || translator.out.keeps_stack {
        translator.answer();
    }
    translator.out.end(Node::Exit(Exit::Final));
    Ok(translator.out.graph.tidied())
}

impl Translator {
    fn pop(&mut self) -> Option<Value> {
        let top = self.stack.as_mut()?.pop();
        self.has_underflowed |= top.is_none();
        top
    }

    fn int(&mut self) -> Option<Term> {
        if let Value::Int(term) = self.pop()? { Some(term) } else { None }
    }

    fn truth(&mut self) -> Option<Formula> {
        if let Value::Truth(formula) = self.pop()? { Some(formula) } else { None }
    }

    /// Makes what the code leaves on the stack part of its result.
    fn answer(&mut self) {
        match self.stack.take().as_deref() {
            None | Some([]) => {}
            Some(&[Value::Int(value)]) => self.out.answer(Sort::Integer, value),
            Some(&[Value::Truth(holds)]) => {
                let yes = self.out.label();
                self.out.branch(holds, yes);
                self.out.answer(Sort::Truth, Term::int(0));
                self.out.at = yes;
                self.out.answer(Sort::Truth, Term::int(1));
            }
            Some(several) => {
                let parts = |value: &Value| match *value {
                    Value::Int(term) => [Term::int(Sort::Integer as u8), term],
                    Value::Truth(it) => [Term::int(Sort::Truth as u8), Term::indicator(it)],
                };
                self.out.answer(
                    Sort::Stack,
                    Term::list(&Vec::from_iter(several.iter().flat_map(parts))),
                );
            }
        }
    }

    /// Any code that is correct for a term does what the term does, and leaves the stack below alone.
    fn term(&mut self, term: &Body) -> Option<()> {
        let mut meaning = self.out.law.as_ref()?.meaning();
        let value = match term {
            Body::Expr(expr) => Value::Int(meaning.term(expr)),
            Body::Cond(cond) => Value::Truth(meaning.formula(cond)),
            Body::Stmt(stmt) => {
                self.spill();
                super::source::splice(stmt, &mut self.out);
                return Some(());
            }
        };
        meaning.hazards.iter().for_each(|&(_, when)| self.out.raise_if(when, Exit::Stuck));
        self.stack.as_mut().map(|stack| stack.push(value))
    }

    /// Puts each value on the stack in the variable for its depth. That is safe from the bottom up, since no
    /// value depends on the variables below it.
    fn spill(&mut self) {
        for (depth, value) in self.stack.iter_mut().flatten().enumerate() {
            let slot = Var::from(VarKind::Stack(depth));
            let (held, term) = match *value {
                Value::Int(term) => (Value::Int(slot.term()), term),
                Value::Truth(it) => {
                    (Value::Truth(!Formula::is_zero(slot.term())), Term::indicator(it))
                }
            };
            if std::mem::replace(value, held) != held {
                self.out.store(slot, term);
            }
        }
    }

    /// Takes a truth value off the stack, and goes on if it is true. Gives where to go if it is not.
    fn test(&mut self) -> Option<usize> {
        let (test, otherwise) = (self.truth()?, self.out.label());
        self.spill();
        self.out.branch(!test, otherwise);
        Some(otherwise)
    }

    fn code(&mut self, code: &Code) -> Result<(), Refusal> {
        for node in code {
            let goes_on = match &node.kind {
                Instr::Branch(first, second) => self.branch(first, second)?,
                Instr::Loop(test, body) => self.repeat(test, body, node.span)?,
                Instr::Try(body, handler) => self.attempt(body, handler)?,
                simple => self.simple(simple).is_some(),
            };
            if !goes_on {
                self.out.end(Node::Exit(Exit::Stuck));
                self.stack = None;
                break;
            } else if self.out.law.is_some() {
                self.out.mark(Mark::After(node.span));
            }
        }
        Ok(())
    }

    /// `None` if the instruction is stuck whatever the state.
    fn simple(&mut self, instr: &Instr) -> Option<()> {
        let mut arithmetic = |operator| {
            let (left, right) = (self.int()?, self.int()?);
            Some(Value::Int(self.out.operate(operator, left, right, Exit::Stuck)))
        };
        let pushed = match instr {
            Instr::Add => arithmetic(Operator::Add)?,
            Instr::Sub => arithmetic(Operator::Sub)?,
            Instr::Mult => arithmetic(Operator::Mul)?,
            Instr::Div => arithmetic(Operator::Div)?,
            Instr::Mod => arithmetic(Operator::Mod)?,
            Instr::Push(value) => Value::Int(Term::int(value.clone())),
            Instr::True | Instr::False => Value::Truth((*instr == Instr::True).into()),
            Instr::Fetch(name) => Value::Int(self.out.load(Var::global(name))),
            Instr::Eq => Value::Truth(Formula::equal(self.int()?, self.int()?)),
            Instr::Le => Value::Truth(Formula::compare(self.int()?, Relation::Le, self.int()?)),
            Instr::Neg => Value::Truth(!self.truth()?),
            Instr::And => Value::Truth(self.truth()? & self.truth()?),
            Instr::Read => Value::Int(self.out.read()),
            Instr::Store(name) => {
                let value = self.int()?;
                self.spill();
                self.out.store(Var::global(name), value);
                return Some(());
            }
            Instr::Print => return self.int().map(|value| self.out.print(value)),
            Instr::Term(term) => return self.term(term),
            Instr::Noop => return Some(()),
            Instr::Throw => {
                self.out.raise(None, Exit::Stuck);
                return None;
            }
            Instr::Abort | Instr::Branch(..) | Instr::Loop(..) | Instr::Try(..) => {
                return None;
            }
        };
        self.stack.as_mut().map(|stack| stack.push(pushed))
    }

    /// Runs code and then jumps. Gives the stack that it leaves.
    fn arm(&mut self, code: &Code, target: usize) -> Result<Option<Vec<Value>>, Refusal> {
        self.code(code)?;
        self.spill();
        self.out.jump(target);
        Ok(self.stack.take())
    }

    /// Says whether anything may follow it.
    fn branch(&mut self, first: &Code, second: &Code) -> Result<bool, Refusal> {
        let Some(otherwise) = self.test() else { return Ok(false) };
        self.either((first, None), (second, otherwise))
    }

    fn attempt(&mut self, body: &Code, handler: &Code) -> Result<bool, Refusal> {
        let why = "proofs do not cover a `TRY` with values on the stack";
        require(self.stack.as_ref().is_none_or(Vec::is_empty), why)?;
        let caught = self.out.label();
        self.either((body, Some(Open::Handler(None, caught))), (handler, caught))
    }

    /// Runs one piece of code inside what is `open`, and from the same stack another that starts elsewhere.
    fn either(
        &mut self,
        (first, open): (&Code, Option<Open>),
        (second, otherwise): (&Code, usize),
    ) -> Result<bool, Refusal> {
        let (before, after, depth) = (self.stack.clone(), self.out.label(), self.out.open.len());
        self.out.open.extend(open);
        let one = self.arm(first, after)?;
        self.out.open.truncate(depth);
        (self.out.at, self.stack) = (otherwise, before);
        let other = self.arm(second, after)?;
        require(one.is_none() || other.is_none() || one == other, UNBALANCED)?;
        (self.out.at, self.stack) = (after, one.or(other));
        Ok(self.stack.is_some())
    }

    fn repeat(&mut self, test: &Code, body: &Code, span: Span) -> Result<bool, Refusal> {
        self.spill();
        let (head, before) = (self.out.at, self.stack.clone());
        self.out.mark(Mark::Head(span));
        self.code(test)?;
        let Some(after) = self.test() else { return Ok(false) };
        let at_exit = self.stack.clone();
        self.out.mark(Mark::Round(span));
        let again = self.arm(body, head)?;
        require(again.is_none() || again == before, UNBALANCED)?;
        (self.out.at, self.stack) = (after, at_exit);
        Ok(true)
    }
}
