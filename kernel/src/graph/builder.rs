//! What the three translations share: laying down nodes in the order that they run.

use super::calls::Open;
use super::{Exit, Graph, Mark, Node, NodeId, Sort, hiding, input_length, is_set, output};
use super::{Law, metavariable, raises};
use crate::logic::{Formula, Function, Term, Var};
use std::collections::BTreeSet;
use whilst_domain::{Name, Operator};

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
    pub fn new(names: &BTreeSet<Name>, strict: bool) -> Self {
        let inputs = super::inputs(names, strict);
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

    pub fn operate(&mut self, operator: Operator, left: Term, right: Term, by_zero: Exit) -> Term {
        if operator.divides() {
            self.raise_if(Formula::is_zero(right), by_zero);
        }
        Term::operate(operator, left, right)
    }

    pub fn element(&mut self, array: Var, index: Term, outside: Exit) -> Term {
        self.raise_if(!array.has(index), outside);
        array.cells().term().select(index)
    }

    pub fn set_element(&mut self, array: Var, (index, value): (Term, Term), outside: Exit) {
        self.raise_if(!array.has(index), outside);
        self.assign(array.cells(), array.cells().term().update(index, value));
    }

    /// Assigns a new array, or with a `keeper` declares one.
    pub fn new_array(
        &mut self,
        (array, keeper): (Var, Option<Var>),
        [cells, size]: [Term; 2],
        negative: Exit,
    ) {
        self.raise_if(!Formula::at_most_zero(-size), negative);
        let size = self.keep(size);
        for (part, value) in [(Var::cells as fn(Var) -> Var, cells), (Var::size, size)] {
            match keeper {
                Some(keeper) => self.enter(part(array), part(keeper), value),
                None => self.assign(part(array), value),
            }
        }
    }

    fn flag(&self, var: Var) -> Option<Var> {
        let is_global = self.graph.inputs.contains(&var);
        is_global.then(|| is_set(var)).filter(|flag| self.graph.inputs.contains(flag))
    }

    pub fn load(&mut self, var: Var) -> Term {
        if let Some(flag) = self.flag(var) {
            self.require(!Formula::is_zero(flag.term()), Exit::Stuck);
        } else if self.law.as_ref().is_some_and(|law| law.raising.contains(&var)) {
            self.raise_if(raises(var), Exit::Stuck);
        }
        var.term()
    }

    pub fn assign(&mut self, var: Var, value: Term) {
        self.then(|next| Node::Assign(var, value, next));
    }

    pub fn store(&mut self, var: Var, value: Term) {
        if self.law.is_some() && metavariable(var).is_some() {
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
        let var = Var::named(&format!("#temporary#{}", self.at));
        self.graph.private.insert(var);
        self.temporaries.insert(var);
        self.store(var, value);
        var.term()
    }

    pub fn read(&mut self) -> Term {
        let position = Var::named("#position");
        self.require(!Formula::equal(input_length().term(), position.term()), Exit::Stuck);
        self.next_of(Function::Input, position)
    }

    pub fn havoc(&mut self) -> Term {
        self.next_of(Function::Havoc, Var::named("#havocs"))
    }

    fn next_of(&mut self, list: Function, position: Var) -> Term {
        let value = self.keep(Term::call(list, position.term()));
        self.store(position, position.term() + Term::int(1));
        value
    }

    /// Ends the run, with what an expression or a condition yields.
    pub fn answer(&mut self, sort: Sort, result: Term) {
        self.store(super::sort(), Term::int(sort as u8));
        self.store(super::value(), result);
        self.end(Node::Exit(Exit::Final));
    }

    pub fn print(&mut self, value: Term) {
        self.store(output(), Term::apply(Function::Append, output().term(), value));
    }

    /// Saves a variable in `keeper`, which no other block that is open in this routine may use.
    pub fn enter(&mut self, var: Var, keeper: Var, value: Term) {
        let flag = self.flag(var).map(|flag| (flag, is_set(keeper), Term::int(1)));
        for (var, keeper, value) in [(var, keeper, value)].into_iter().chain(flag) {
            if self.graph.inputs.contains(&var) {
                self.graph.hidden.insert(var);
                let [depth, outermost] = hiding(var);
                self.assign(outermost, self.graph.shown(var));
                self.assign(depth, depth.term() + Term::int(1));
            }
            self.graph.private.insert(keeper);
            self.assign(keeper, var.term());
            self.assign(var, value);
        }
    }

    pub fn leave(&mut self, var: Var, keeper: Var) {
        let flag = self.flag(var).map(|flag| (flag, is_set(keeper)));
        for (var, keeper) in [(var, keeper)].into_iter().chain(flag) {
            if self.graph.inputs.contains(&var) {
                self.assign(hiding(var)[0], hiding(var)[0].term() - Term::int(1));
            }
            self.assign(var, keeper.term());
        }
    }
}
