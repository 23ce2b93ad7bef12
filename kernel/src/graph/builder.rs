//! What the three translations share: laying down nodes in the order that they run.

use super::law::Law;
use super::nodes::{Exit, Graph, Mark, Node, NodeId, inputs};
use crate::logic::{Formula, Function, Globals, Register, Role, Term, Var};
use std::collections::BTreeSet;
use whilst_domain::{Int, Operator, Printed, Span};
use whilst_frontend::ast::Jump;

/// The sort of what a run yields.
#[derive(Clone, Copy)]
pub enum Sort {
    Integer = 1,
    Truth = 2,
    /// These two are for laws about AM code: several values on the stack, and a raise that is not caught.
    Stack = 3,
    Raise = 4,
}

/// What a raise, a jump or a `return` passes on its way out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Open {
    /// A variable that is to be put back, and its keeper.
    Local(Var, Var),
    /// An array that is another name for now, and the keeper of what it named before.
    Alias(Var, Var),
    /// For the name with this number, or with none for anything that is raised.
    Handler(Option<usize>, NodeId),
    /// Nothing is raised out of a branch of `par`.
    Branch,
    /// Where a `break` or a `continue` goes.
    Target(Jump, NodeId),
    /// A call that is being copied: where it goes on, and what takes its result.
    Copy(NodeId, Var),
}

/// Part of a printed line.
pub enum Item<'a> {
    Text(&'a str),
    Value(Term),
}

#[derive(Default)]
pub struct Builder {
    pub graph: Graph,
    /// The node that comes next, which is yet to be filled in.
    pub at: NodeId,
    /// What is open around that node in its routine, innermost last.
    pub open: Vec<Open>,
    /// Whether that routine is a procedure.
    pub is_called: bool,
    /// Whether the program has any handler, and any call whose result is needed.
    pub has_handlers: bool,
    pub has_results: bool,
    pub law: Option<Law>,
    /// Whether what AM code leaves on the stack is its value, as it always is in a law.
    pub keeps_stack: bool,
    /// What `keep` has made. Nothing else assigns to these.
    pub temporaries: BTreeSet<Var>,
}

impl Builder {
    pub fn new(globals: &Globals, strict: bool) -> Self {
        let inputs = inputs(globals, strict);
        let (nodes, entries) = (vec![Node::Exit(Exit::Stuck)], vec![0]);
        Self { graph: Graph { nodes, entries, inputs, ..Graph::default() }, ..Self::default() }
    }

    /// A node to be filled in later. Until then it is stuck.
    pub fn label(&mut self) -> NodeId {
        self.graph.nodes.push(Node::Exit(Exit::Stuck));
        self.graph.nodes.len() - 1
    }

    /// Fills in the next node with one that goes on to what is laid down after it.
    pub fn then(&mut self, node: impl FnOnce(NodeId) -> Node) {
        let next = self.label();
        self.graph.nodes[std::mem::replace(&mut self.at, next)] = node(next);
    }

    /// Fills in the next node with one that does not go on.
    pub fn end(&mut self, node: Node) {
        self.then(|_| node);
    }

    pub fn jump(&mut self, target: NodeId) {
        self.end(Node::Go(Mark::None, target));
    }

    pub fn mark(&mut self, mark: Mark) {
        self.then(|next| Node::Go(mark, next));
    }

    /// Goes to `target` if the test holds, and otherwise on.
    pub fn branch(&mut self, test: Formula, target: NodeId) {
        self.then(|next| match test.truth() {
            Some(truth) => Node::Go(Mark::None, if truth { target } else { next }),
            None => Node::Branch(test, target, next),
        });
    }

    pub fn require(&mut self, holds: Formula, otherwise: Exit) {
        let exit = self.label();
        self.graph.nodes[exit] = Node::Exit(otherwise);
        self.branch(!holds, exit);
    }

    pub fn operate(&mut self, operator: Operator, left: Term, right: Term, uncaught: Exit) -> Term {
        if operator.may_raise() {
            self.raise_if(Formula::raises(operator, right), uncaught);
        }
        Term::operate(operator, left, right)
    }

    pub fn element(&mut self, array: Var, indices: &[Term], outside: Exit) -> Term {
        self.raise_if(!array.has(indices), outside);
        array.cells().term().select(Term::index(indices))
    }

    pub fn row_length(&mut self, array: Var, indices: &[Term], outside: Exit) -> Term {
        self.raise_if(!array.has(indices), outside);
        array.size(indices.len()).term()
    }

    pub fn set_element(&mut self, array: Var, indices: &[Term], value: Term, outside: Exit) {
        self.raise_if(!array.has(indices), outside);
        self.assign(array.cells(), array.cells().term().update(Term::index(indices), value));
    }

    /// Gives the parts of an array of zeros.
    pub fn zeros(&mut self, sizes: &[Term], negative: Exit) -> Vec<Term> {
        self.raise_if(Formula::any_negative(sizes), negative);
        Term::zeros(sizes)
    }

    /// Gives an array these parts, or with a `keeper` declares one.
    pub fn set_array(&mut self, array: Var, keeper: Option<Var>, mut parts: Vec<Term>) {
        let rank = parts.len() - 1;
        parts[1..].iter_mut().for_each(|size| *size = self.keep(*size));
        for (at, (part, value)) in array.parts(rank).into_iter().zip(parts).enumerate() {
            match keeper {
                Some(keeper) => self.enter(part, keeper.parts(rank)[at], value),
                None => self.assign(part, value),
            }
        }
    }

    pub fn refer(&mut self, name: Var, array: Var) {
        self.then(|next| Node::Refer(name, array, next));
    }

    pub fn swap(&mut self, one: Var, other: Var, rank: usize) {
        for (one, other) in one.parts(rank).into_iter().zip(other.parts(rank)) {
            let first = self.keep(one.term());
            self.assign(one, other.term());
            self.assign(other, first);
        }
    }

    fn flag(&self, var: Var) -> Option<Var> {
        let is_global = self.graph.inputs.contains(&var);
        is_global.then(|| var.set_flag()).filter(|flag| self.graph.inputs.contains(flag))
    }

    pub fn load(&mut self, var: Var) -> Term {
        if let Some(flag) = self.flag(var) {
            self.require(!Formula::is_zero(flag.term()), Exit::Stuck);
        } else if self.law.as_ref().is_some_and(|law| law.raising.contains(&var)) {
            self.raise_if(var.raises(), Exit::Stuck);
        }
        var.term()
    }

    pub fn assign(&mut self, var: Var, value: Term) {
        self.then(|next| Node::Assign(var, value, next));
    }

    pub fn store(&mut self, var: Var, value: Term) {
        if self.law.is_some() && var.metavariable().is_some() {
            return self.perform(var);
        }
        self.assign(var, value);
        if let Some(flag) = self.flag(var) {
            self.assign(flag, Term::int(1));
        }
    }

    /// A term that has this one's present value, whatever is assigned afterwards.
    pub fn keep(&mut self, value: Term) -> Term {
        if value.vars().iter().all(|var| self.temporaries.contains(var)) {
            return value;
        }
        let var = self.temporary();
        self.store(var, value);
        var.term()
    }

    /// A new variable for an operand. Once that has its value, nothing may assign to it.
    pub fn temporary(&mut self) -> Var {
        let var = Var::temporary("operand", self.graph.private.len());
        self.graph.private.insert(var);
        self.temporaries.insert(var);
        var
    }

    pub fn read(&mut self) -> Term {
        let position = Register::Reads.var();
        self.require(!Formula::equal(Register::InputLength.term(), position.term()), Exit::Stuck);
        self.next_of(Function::Input, position)
    }

    pub fn havoc(&mut self) -> Term {
        self.next_of(Function::Havoc, Register::Havocs.var())
    }

    fn next_of(&mut self, list: Function, position: Var) -> Term {
        let value = self.keep(Term::call(list, position.term()));
        self.store(position, position.term() + Term::int(1));
        value
    }

    /// Ends the run, with what an expression or a condition yields.
    pub fn answer(&mut self, sort: Sort, result: Term) {
        self.store(Register::Sort.var(), Term::int(sort as u8));
        self.store(Register::Value.var(), result);
        self.end(Node::Exit(Exit::Final));
    }

    pub fn print(&mut self, value: Term) {
        self.store(
            Register::Output.var(),
            Term::apply(Function::Append, Register::Output.term(), value),
        );
    }

    /// Prints items with a space between them. Text is taken word by word, and a numeral in it as its integer.
    pub fn print_line(&mut self, items: &[Item]) {
        let word = |word: &str| match Printed::from(word) {
            Printed::Int(value) => [Term::int(0), Term::int(value)],
            Printed::Text(_) => [
                Term::int(1),
                Term::int(word.bytes().fold(Int::ONE, |code, byte| (code << 8) + byte)),
            ],
        };
        let words = items.iter().flat_map(|item| match *item {
            Item::Text(text) => text.split(' ').map(word).collect(),
            Item::Value(value) => vec![[Term::int(0), value]],
        });
        match Vec::from_iter(words.flatten())[..] {
            [is_text, value] if is_text == Term::int(0) => self.print(value),
            ref line => self.store(
                Register::Output.var(),
                Term::apply(Function::AppendLine, Register::Output.term(), Term::tuple(line)),
            ),
        }
    }

    /// Saves a variable in `keeper`, which no other block that is open in this routine may use.
    pub fn enter(&mut self, var: Var, keeper: Var, value: Term) {
        let flag = self.flag(var).map(|flag| (flag, keeper.set_flag(), Term::int(1)));
        for (var, keeper, value) in [(var, keeper, value)].into_iter().chain(flag) {
            if self.graph.inputs.contains(&var) {
                self.graph.hidden.insert(var);
                let hiders = var.with_role(Role::Hiders);
                self.assign(var.with_role(Role::Outermost), self.graph.shown(var));
                self.assign(hiders, hiders.term() + Term::int(1));
            }
            self.graph.private.insert(keeper);
            self.assign(keeper, var.term());
            self.assign(var, value);
        }
    }

    pub fn leave(&mut self, var: Var, keeper: Var) {
        let flag = self.flag(var).map(|flag| (flag, keeper.set_flag()));
        for (var, keeper) in [(var, keeper)].into_iter().chain(flag) {
            if self.graph.inputs.contains(&var) {
                let hiders = var.with_role(Role::Hiders);
                self.assign(hiders, hiders.term() - Term::int(1));
            }
            self.assign(var, keeper.term());
        }
    }

    /// Runs the statement that a variable stands in for.
    pub fn perform(&mut self, statement: Var) {
        let (head, onward, zero) = (self.at, self.label(), Term::int(0));
        if self.law.as_ref().is_some_and(|law| law.is_stepwise) {
            // It takes steps, keeping its own place, until it says that it is done.
            self.mark(Mark::Head(Span::default()));
            self.assign(statement.with_role(Role::Step), zero);
            self.branch(!Formula::is_zero(statement.with_role(Role::Done).term()), onward);
            self.mark(Mark::Step);
            self.jump(head);
            return self.at = onward;
        }
        let may_raise = self.law.as_ref().is_some_and(|law| law.raising.contains(&statement));
        self.branch(!(statement.raises() & may_raise.into()), onward);
        self.assign(statement, zero);
        self.raise(None, Exit::Stuck);
        self.at = onward;
        self.assign(statement, zero);
    }
}
