//! Calls, and the ways to leave code early. A procedure that is left by what it raised sets a variable
//! and returns, and its caller tests that.

use super::builder::Builder;
use super::{Exit, Node, NodeId};
use crate::logic::{Formula, Term, Var};
use crate::scope::result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Open {
    /// A variable that is to be put back, and its keeper.
    Local(Var, Var),
    /// For the name with this number, or with none for anything that is raised.
    Handler(Option<usize>, NodeId),
    /// Nothing is raised out of a branch of `par`.
    Branch,
    /// A call that is being copied: where it goes on, and what takes its result.
    Copy(NodeId, Var),
}

/// What a caller passes at this position.
pub fn argument(position: usize) -> Var {
    Var::named(&format!("#argument {position}"))
}

/// Zero unless something is being raised out of a procedure.
fn raised() -> Var {
    Var::named("#raised")
}

/// Nonzero if the latest procedure to end gave a result.
fn answered() -> Var {
    Var::named("#answered")
}

fn code(name: Option<usize>) -> Term {
    Term::int(name.map_or(1, |number| number + 2))
}

impl Builder {
    /// Closes what has been opened since there were so many.
    pub fn close(&mut self, depth: usize) {
        self.unwind(depth);
        self.open.truncate(depth);
    }

    /// The same for one path, which leaves early.
    fn unwind(&mut self, depth: usize) {
        for at in (depth..self.open.len()).rev() {
            if let Open::Local(var, keeper) = self.open[at] {
                self.leave(var, keeper);
            }
        }
    }

    pub fn raise_if(&mut self, test: Formula, uncaught: Exit) {
        let passed = self.label();
        self.branch(!test, passed);
        self.raise(None, uncaught);
        self.at = passed;
    }

    pub fn raise(&mut self, name: Option<usize>, uncaught: Exit) {
        let takes = |it: &Open| {
            *it == Open::Branch || matches!(*it, Open::Handler(it, _) if it.is_none() || it == name)
        };
        match self.open.iter().rposition(takes).map(|at| (at, self.open[at])) {
            Some((depth, Open::Handler(_, handler))) => {
                self.unwind(depth);
                self.jump(handler);
            }
            None if self.is_called && self.has_handlers => {
                self.unwind(0);
                self.assign(raised(), code(name));
                self.end(Node::Return);
            }
            _ => self.end_uncaught(uncaught),
        }
    }

    fn end_uncaught(&mut self, exit: Exit) {
        if self.law.as_ref().is_some_and(|law| law.has_am_code) {
            self.assign(super::sort(), Term::int(super::Sort::Raise as u8));
        }
        self.end(Node::Exit(exit));
    }

    pub fn give_back(&mut self, value: Option<Term>) {
        let copy = self.open.iter().rposition(|it| matches!(it, Open::Copy(..)));
        let (next, taker) = match copy.map(|at| self.open[at]) {
            Some(Open::Copy(after, taker)) => (Node::Go(super::Mark::None, after), taker),
            _ => (Node::Return, result()),
        };
        value.inspect(|&value| self.assign(taker, value));
        if self.has_results && copy.is_none() {
            self.assign(answered(), Term::int(u8::from(value.is_some())));
        }
        self.unwind(copy.unwrap_or(0));
        self.end(next);
    }

    /// Calls the first routine whose test holds, and is stuck if there is none. Gives its result.
    pub fn call(
        &mut self,
        routines: impl IntoIterator<Item = (Formula, usize)>,
        arguments: &[Term],
        (needs_result, uncaught): (bool, Exit),
    ) -> Term {
        let kept = Vec::from_iter(arguments.iter().map(|&it| self.keep(it)));
        kept.into_iter().enumerate().for_each(|(at, it)| self.assign(argument(at), it));
        let after = self.label();
        for (is_meant, routine) in routines {
            let call = self.label();
            self.graph.nodes[call] = Node::Call(routine, after);
            self.branch(is_meant, call);
        }
        self.at = after;
        if self.has_handlers {
            self.raise_again(uncaught);
        }
        if needs_result {
            self.require(!Formula::is_zero(answered().term()), Exit::Stuck);
        }
        result().term()
    }

    /// Goes on with what a callee has raised, if anything.
    fn raise_again(&mut self, uncaught: Exit) {
        let normal = self.label();
        self.branch(Formula::is_zero(raised().term()), normal);
        for open in self.open.clone().into_iter().rev() {
            match open {
                Open::Local(var, keeper) => self.leave(var, keeper),
                Open::Handler(name, handler) => {
                    let other = self.label();
                    name.inspect(|_| {
                        self.branch(!Formula::equal(raised().term(), code(name)), other)
                    });
                    self.assign(raised(), Term::int(0));
                    self.jump(handler);
                    self.at = other;
                }
                Open::Branch | Open::Copy(..) => {}
            }
        }
        if self.is_called {
            self.end(Node::Return)
        } else {
            self.end_uncaught(uncaught)
        }
        self.at = normal;
    }
}
