//! AM code to a graph. The stack is run at translation time, so it must have one shape wherever paths
//! meet, as it has in any compiler's output.

use super::builder::Builder;
use super::{Exit, Graph, Mark, Node, NodeId};
use crate::logic::{Formula, Shape, Substitution, Term, Var};
use rustc_hash::FxHashMap;
use whilst_domain::{Operator, Relation};
use whilst_vm::am::{self, Instr};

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
    /// The operands of each `AND` in their order, which a formula's normal form forgets.
    conjunctions: FxHashMap<Formula, [Formula; 2]>,
}

pub fn translate(code: &am::Code, strict: bool) -> Result<Graph, &'static str> {
    let globals = am::instructions(code).filter_map(Instr::variable).map(|name| Var::named(name));
    let mut translator = Translator {
        out: Builder::new(globals, strict),
        stack: Some(Vec::new()),
        conjunctions: FxHashMap::default(),
    };
    translator.code(code)?;
    translator.out.end(Node::Exit(Exit::Final));
    let mut graph = translator.out.graph;
    (0..graph.nodes.len()).for_each(|at| skip_known_tests(&mut graph, at));
    Ok(graph)
}

/// Where a truth value is held and at once tested, goes straight to where the test leads, as source does.
fn skip_known_tests(graph: &mut Graph, at: NodeId) {
    let Node::Assign(holder, value, mut next) = graph.nodes[at] else { return };
    if !super::is_outcome_of_test(holder, value) {
        return;
    }
    let mut held = Substitution::new(|var| (var == holder).then_some(value));
    loop {
        next = match graph.nodes[next] {
            Node::Go(Mark::None, onward) => onward,
            Node::Branch(test, yes, no) if let Some(truth) = held.formula(test).truth() => {
                if truth { yes } else { no }
            }
            _ => break,
        };
    }
    graph.nodes[at] = Node::Assign(holder, value, next);
}

impl Value {
    fn as_term(self) -> Term {
        match self {
            Self::Int(term) => term,
            Self::Truth(formula) => Term::indicator(formula),
        }
    }

    /// A value of the same sort, for which `term` stands.
    fn held_by(self, term: Term) -> Self {
        if matches!(self, Self::Int(_)) {
            Self::Int(term)
        } else {
            Self::Truth(!Formula::is_zero(term))
        }
    }
}

impl Translator {
    fn stick(&mut self) {
        self.out.end(Node::Exit(Exit::Stuck));
        self.stack = None;
    }

    fn int(&mut self) -> Option<Term> {
        if let Value::Int(term) = self.stack.as_mut()?.pop()? { Some(term) } else { None }
    }

    fn truth(&mut self) -> Option<Formula> {
        if let Value::Truth(formula) = self.stack.as_mut()?.pop()? { Some(formula) } else { None }
    }

    /// Makes the values on the stack safe from assignments.
    fn settle(&mut self) {
        for value in self.stack.iter_mut().flatten() {
            let kept = self.out.keep(value.as_term());
            if kept != value.as_term() {
                *value = value.held_by(kept);
            }
        }
    }

    /// Branches one comparison at a time, as source does.
    fn test(&mut self, formula: Formula, yes: NodeId, no: NodeId) {
        let parts = match &*formula.shape() {
            Shape::Not(inner) => return self.test(*inner, no, yes),
            Shape::All(parts) => {
                self.conjunctions.remove(&formula).map_or_else(|| parts.to_vec(), Vec::from)
            }
            Shape::IsZero(_) | Shape::AtMostZero(_) => {
                return self.out.end(Node::Branch(formula, yes, no));
            }
        };
        for part in parts {
            let undecided = self.out.label();
            self.test(part, undecided, no);
            self.out.at = undecided;
        }
        self.out.jump(yes);
    }

    fn code(&mut self, code: &am::Code) -> Result<(), &'static str> {
        for node in code {
            match &node.kind {
                _ if self.stack.is_none() => break,
                Instr::Branch(first, second) => self.branch([first, second])?,
                Instr::Loop(test, body) => self.repeat(test, body, node.span)?,
                simple => self.simple(simple).unwrap_or_else(|| self.stick()),
            }
        }
        Ok(())
    }

    /// `None` if the instruction is stuck whatever the state.
    fn simple(&mut self, instr: &Instr) -> Option<()> {
        let mut arithmetic = |operator| {
            let (left, right) = (self.int()?, self.int()?);
            if matches!(operator, Operator::Div | Operator::Mod) {
                self.out.require(!Formula::is_zero(right), Exit::Stuck);
            }
            Some(Value::Int(Term::operate(operator, left, right)))
        };
        let pushed = match instr {
            Instr::Add => arithmetic(Operator::Add)?,
            Instr::Sub => arithmetic(Operator::Sub)?,
            Instr::Mult => arithmetic(Operator::Mul)?,
            Instr::Div => arithmetic(Operator::Div)?,
            Instr::Mod => arithmetic(Operator::Mod)?,
            Instr::Push(value) => Value::Int(Term::int(value.clone())),
            Instr::True | Instr::False => Value::Truth((*instr == Instr::True).into()),
            Instr::Fetch(name) => Value::Int(self.out.load(Var::named(name))),
            Instr::Eq => Value::Truth(Formula::equal(self.int()?, self.int()?)),
            Instr::Le => Value::Truth(Formula::compare(self.int()?, Relation::Le, self.int()?)),
            Instr::Neg => Value::Truth(!self.truth()?),
            Instr::And => {
                let (left, right) = (self.truth()?, self.truth()?);
                if (left & right).truth().is_none() {
                    self.conjunctions.insert(left & right, [left, right]);
                }
                Value::Truth(left & right)
            }
            Instr::Read => Value::Int(self.out.read()),
            Instr::Store(name) => {
                let value = self.int()?;
                self.settle();
                self.out.store(Var::named(name), value);
                return Some(());
            }
            Instr::Print => return self.int().map(|value| self.out.print(value)),
            Instr::Noop => return Some(()),
            Instr::Abort | Instr::Branch(..) | Instr::Loop(..) => return None,
        };
        self.stack.as_mut().map(|stack| stack.push(pushed))
    }

    fn branch(&mut self, arms: [&am::Code; 2]) -> Result<(), &'static str> {
        let Some(test) = self.truth() else {
            self.stick();
            return Ok(());
        };
        let ([yes, no, after], before) = ([(); 3].map(|()| self.out.label()), self.stack.clone());
        self.test(test, yes, no);
        let mut ends = Vec::new();
        for (start, arm) in [yes, no].into_iter().zip(arms) {
            (self.out.at, self.stack) = (start, before.clone());
            self.code(arm)?;
            ends.extend(self.stack.take().map(|stack| (self.out.at, stack)));
        }
        let Some((_, mut joined)) = ends.first().cloned() else { return Ok(()) };
        let sorts = |stack: &[Value]| stack.iter().map(std::mem::discriminant).collect::<Vec<_>>();
        if ends.iter().any(|(_, stack)| sorts(stack) != sorts(&joined)) {
            return Err(UNBALANCED);
        }
        let differing = (0..joined.len())
            .filter(|&depth| ends.iter().any(|(_, stack)| stack[depth] != joined[depth]));
        let holders: Vec<(usize, Var)> =
            differing.map(|depth| (depth, self.out.temporary())).collect();
        for (end, stack) in &ends {
            self.out.at = *end;
            holders.iter().for_each(|&(depth, holder)| self.hold(holder, stack[depth]));
            self.out.jump(after);
        }
        holders
            .iter()
            .for_each(|&(depth, holder)| joined[depth] = joined[depth].held_by(holder.term()));
        (self.out.at, self.stack) = (after, Some(joined));
        Ok(())
    }

    /// A truth value is held as a constant on each of two paths, so that each knows it.
    fn hold(&mut self, holder: Var, value: Value) {
        let Value::Truth(formula) = value else { return self.out.store(holder, value.as_term()) };
        let [yes, no, after] = [(); 3].map(|()| self.out.label());
        self.test(formula, yes, no);
        for (start, truth) in [(yes, 1), (no, 0)] {
            self.out.graph.nodes[start] = Node::Assign(holder, Term::int(truth), after);
        }
        self.out.at = after;
    }

    fn repeat(
        &mut self,
        test: &am::Code,
        body: &am::Code,
        span: whilst_domain::Span,
    ) -> Result<(), &'static str> {
        self.settle();
        let (head, before, [round, after]) =
            (self.out.at, self.stack.clone(), [(); 2].map(|()| self.out.label()));
        self.out.mark(Mark::Head(span));
        self.code(test)?;
        let Some(holds) = self.truth() else {
            self.stick();
            return Ok(());
        };
        self.test(holds, round, after);
        let at_exit = self.stack.clone();
        self.out.at = round;
        self.out.mark(Mark::Round(span));
        self.code(body)?;
        if self.stack.is_some() && self.stack != before {
            return Err(UNBALANCED);
        }
        self.out.jump(head);
        (self.out.at, self.stack) = (after, at_exit);
        Ok(())
    }
}
