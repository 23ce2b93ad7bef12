//! Calls, and the ways to leave code early. A procedure that is left by what it raised sets a variable
//! and returns, and its caller tests that.

use super::builder::{Builder, Open, Sort};
use super::nodes::{Exit, Mark, Node};
use crate::logic::{Formula, Register, Term, Var};
use whilst_frontend::ast::Jump;

#[derive(Clone, Copy)]
pub enum Argument {
    Value(Term),
    Array(Var),
}

/// What [`Register::Raised`] holds for an exception.
fn code(name: Option<usize>) -> Term {
    Term::int(name.map_or(1, |number| number + 2))
}

impl Builder {
    /// Closes all but the first `depth` of what is open.
    pub fn close(&mut self, depth: usize) {
        self.unwind(depth);
        self.open.truncate(depth);
    }

    /// Puts back the locals inside the first `depth`, on a path that leaves them early.
    fn unwind(&mut self, depth: usize) {
        for at in (depth..self.open.len()).rev() {
            self.put_back(self.open[at]);
        }
    }

    fn put_back(&mut self, open: Open) {
        match open {
            Open::Local(var, keeper) => self.leave(var, keeper),
            Open::Alias(array, keeper) => self.refer(array, keeper),
            _ => {}
        }
    }

    pub fn raise_if(&mut self, test: Formula, uncaught: Exit) {
        let passed = self.label();
        self.branch(!test, passed);
        self.raise(None, uncaught);
        self.at = passed;
    }

    pub fn raise(&mut self, name: Option<usize>, uncaught: Exit) {
        let takes = |open: &Open| match *open {
            Open::Handler(handled, _) => handled.is_none() || handled == name,
            other => other == Open::Branch,
        };
        match self.open.iter().rposition(takes).map(|at| (at, self.open[at])) {
            Some((depth, Open::Handler(_, handler))) => {
                self.unwind(depth);
                self.jump(handler);
            }
            None if self.is_called && self.has_handlers => {
                self.unwind(0);
                self.assign(Register::Raised.var(), code(name));
                self.end(Node::Return);
            }
            _ => self.end_uncaught(uncaught),
        }
    }

    fn end_uncaught(&mut self, exit: Exit) {
        if self.law.as_ref().is_some_and(|law| law.has_am_code) {
            self.assign(Register::Sort.var(), Term::int(Sort::Raise as u8));
        }
        self.end(Node::Exit(exit));
    }

    /// Does a `break` or a `continue`.
    pub fn leave_by(&mut self, jump: Jump) {
        let target = self.open.iter().enumerate().rev().find_map(|(depth, open)| match *open {
            Open::Target(taken, next) if taken == jump => Some((depth, next)),
            _ => None,
        });
        let (depth, next) = target.expect("the parser allows a jump only in a loop");
        self.unwind(depth);
        self.jump(next);
    }

    pub fn give_back(&mut self, value: Option<Term>) {
        let copy = self.open.iter().rposition(|open| matches!(open, Open::Copy(..)));
        let (next, taker) = match copy.map(|at| self.open[at]) {
            Some(Open::Copy(after, taker)) => (Node::Go(Mark::None, after), taker),
            _ => (Node::Return, Register::Result.var()),
        };
        value.inspect(|&value| self.assign(taker, value));
        if self.has_results && copy.is_none() {
            self.assign(Register::HasResult.var(), Term::int(u8::from(value.is_some())));
        }
        self.unwind(copy.unwrap_or(0));
        self.end(next);
    }

    /// Calls the first routine whose test holds, and is stuck if there is none. Gives its result.
    pub fn call(
        &mut self,
        routines: impl IntoIterator<Item = (Formula, usize)>,
        arguments: &[Argument],
        (needs_result, uncaught): (bool, Exit),
    ) -> Term {
        let kept = Vec::from_iter(arguments.iter().map(|&argument| match argument {
            Argument::Value(value) => Argument::Value(self.keep(value)),
            array => array,
        }));
        for (position, argument) in kept.into_iter().enumerate() {
            match argument {
                Argument::Value(value) => self.assign(Var::argument(position), value),
                Argument::Array(array) => self.refer(Var::argument(position), array),
            }
        }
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
            self.require(!Formula::is_zero(Register::HasResult.term()), Exit::Stuck);
        }
        Register::Result.term()
    }

    /// Goes on with what a callee has raised, if anything.
    fn raise_again(&mut self, uncaught: Exit) {
        let normal = self.label();
        self.branch(Formula::is_zero(Register::Raised.term()), normal);
        for open in self.open.clone().into_iter().rev() {
            match open {
                Open::Handler(name, handler) => {
                    let other = self.label();
                    name.inspect(|_| {
                        self.branch(!Formula::equal(Register::Raised.term(), code(name)), other)
                    });
                    self.assign(Register::Raised.var(), Term::int(0));
                    self.jump(handler);
                    self.at = other;
                }
                other => self.put_back(other),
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
