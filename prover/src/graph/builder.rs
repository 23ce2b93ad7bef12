//! What the three translations share: laying down nodes in the order that they run.

use super::{Exit, Graph, Mark, Node, NodeId, Sort, input_length, is_set, output};
use crate::logic::{Formula, Function, Term, Var};

pub struct Builder {
    pub graph: Graph,
    /// The node that comes next, which is yet to be filled in.
    pub at: NodeId,
    strict: bool,
}

impl Builder {
    pub fn new(globals: impl IntoIterator<Item = Var>, strict: bool) -> Self {
        let mut globals: std::collections::BTreeSet<Var> = globals.into_iter().collect();
        if strict {
            globals.extend(globals.clone().into_iter().map(is_set));
        }
        globals.insert(input_length());
        let graph = Graph {
            nodes: vec![Node::Exit(Exit::Stuck)],
            entries: vec![0],
            globals,
            ..Graph::default()
        };
        Self { graph, at: 0, strict }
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

    pub fn require(&mut self, holds: Formula, otherwise: Exit) {
        if holds.truth() != Some(true) {
            let exit = self.label();
            self.graph.nodes[exit] = Node::Exit(otherwise);
            self.then(|next| Node::Branch(holds, next, exit));
        }
    }

    fn flag(&self, var: Var) -> Option<Var> {
        (self.strict && self.graph.globals.contains(&var)).then(|| is_set(var))
    }

    pub fn load(&mut self, var: Var) -> Term {
        if let Some(flag) = self.flag(var) {
            self.require(!Formula::is_zero(flag.term()), Exit::Stuck);
        }
        var.term()
    }

    pub fn store(&mut self, var: Var, value: Term) {
        self.then(|next| Node::Assign(var, value, next));
        if let Some(flag) = self.flag(var) {
            self.then(|next| Node::Assign(flag, Term::int(1), next));
        }
    }

    pub fn temporary(&mut self) -> Var {
        let var = Var::fresh(super::TEMPORARY);
        self.graph.private.insert(var);
        var
    }

    /// A term that has this one's present value, whatever is assigned afterwards.
    pub fn keep(&mut self, value: Term) -> Term {
        if value.vars().iter().all(|var| self.graph.private.contains(var)) {
            return value;
        }
        let var = self.temporary();
        self.store(var, value);
        var.term()
    }

    pub fn read(&mut self) -> Term {
        let position = Var::named("#position");
        self.require(!Formula::equal(input_length().term(), position.term()), Exit::Stuck);
        let value = self.keep(Term::call(Function::Input, position.term()));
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

    /// `keeper` must be a private variable that only this declaration uses.
    pub fn enter(&mut self, var: Var, keeper: Var, value: Term) {
        self.graph.private.insert(keeper);
        self.then(|next| Node::Enter(var, keeper, value, next));
        if let Some(flag) = self.flag(var) {
            self.graph.private.insert(is_set(keeper));
            self.then(|next| Node::Enter(flag, is_set(keeper), Term::int(1), next));
        }
    }

    pub fn leave(&mut self, var: Var, keeper: Var) {
        if let Some(flag) = self.flag(var) {
            self.then(|next| Node::Leave(flag, is_set(keeper), next));
        }
        self.then(|next| Node::Leave(var, keeper, next));
    }
}
