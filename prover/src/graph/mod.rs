//! Control-flow graphs over terms: the one form in which source, AM code and bytecode meet.
//!
//! Input, output and choices are ordinary variables here: a position in the input, the output so far,
//! and the number of choices made.

mod am;
mod builder;
mod bytecode;
mod interleave;
mod liveness;
mod procedures;
mod source;

pub use liveness::Liveness;
pub use source::{Obligation, holds, holds_strictly};

use crate::Code;
use crate::logic::{Formula, Function, Term, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use source::Checks;
use std::collections::BTreeSet;
use std::hash::Hash;
use whilst_domain::{Name, Settings, Span};

pub type NodeId = usize;

/// Inlining and interleaving give up at this size.
const MOST_NODES: usize = 60_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Exit {
    Final,
    Stuck,
    /// One of the graph's obligations fails.
    Fails(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    None,
    /// Before a loop's test, or a backward jump. Every cycle has one.
    Head(Span),
    /// Before a loop's body.
    Round(Span),
    /// Before something that is atomic under `par`.
    Step,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    Go(Mark, NodeId),
    Assign(Var, Term, NodeId),
    Branch(Formula, NodeId, NodeId),
    Choose(NodeId, NodeId),
    Exit(Exit),
    // Only a graph that keeps its procedures has these.
    Call(usize, NodeId),
    Return,
    // Only a graph fresh from a translation has these.
    /// Hides a variable, whose value the second keeps meanwhile.
    Enter(Var, Var, Term, NodeId),
    Leave(Var, Var, NodeId),
    /// Calls the routine whose number the variable holds, and is stuck at 0.
    CallBound(Var, NodeId),
    Fork(NodeId, NodeId, NodeId),
    Join,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// Where each routine starts. The first is the main program.
    pub entries: Vec<NodeId>,
    /// The variables whose first values are arbitrary. All others start at 0.
    pub globals: BTreeSet<Var>,
    /// Those of which each activation has its own.
    pub private: FxHashSet<Var>,
    /// Globals that a block may be hiding when the run is stuck.
    pub hidden: BTreeSet<Var>,
    pub obligations: Vec<Obligation>,
}

/// What an expression or a condition yields; for a condition, 1 or 0.
pub fn value() -> Var {
    Var::named("#value")
}

/// The [`Sort`] of that value. It is 0 for a statement, which has none.
pub fn sort() -> Var {
    Var::named("#sort")
}

#[derive(Clone, Copy)]
enum Sort {
    Integer = 1,
    Truth = 2,
}

pub fn output() -> Var {
    Var::named("#output")
}

/// How many integers standard input has. If it is negative, the input never ends.
pub fn input_length() -> Var {
    Var::named("#length")
}

/// Under `--strict`, nonzero when a global is set.
pub fn is_set(global: Var) -> Var {
    global.tagged("set")
}

const TEMPORARY: &str = "#temporary";

/// Whether a temporary is given a constant, as it is to hold the outcome of a test.
pub fn is_outcome_of_test(var: Var, value: Term) -> bool {
    value.constant().is_some() && var.name().starts_with(TEMPORARY)
}

impl Node {
    pub fn successors(mut self) -> Vec<NodeId> {
        self.successors_mut().into_iter().map(|next| *next).collect()
    }

    fn successors_mut(&mut self) -> Vec<&mut NodeId> {
        match self {
            Self::Go(_, next)
            | Self::Assign(.., next)
            | Self::Call(_, next)
            | Self::Enter(.., next)
            | Self::Leave(.., next)
            | Self::CallBound(_, next) => vec![next],
            Self::Branch(_, one, other) | Self::Choose(one, other) => vec![one, other],
            Self::Fork(left, right, after) => vec![left, right, after],
            Self::Exit(_) | Self::Return | Self::Join => Vec::new(),
        }
    }

    fn redirected(mut self, mut to: impl FnMut(NodeId) -> NodeId) -> Self {
        self.successors_mut().into_iter().for_each(|next| *next = to(*next));
        self
    }
}

/// Builds a graph whose nodes are named by keys, making each node that is asked for once.
struct Unfolding<Key> {
    numbers: FxHashMap<Key, NodeId>,
    keys: Vec<Key>,
}

impl<Key: Clone + Hash + Eq> Unfolding<Key> {
    fn id(&mut self, key: Key) -> NodeId {
        *self.numbers.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.keys.len() - 1
        })
    }

    /// The nodes, with those for `roots` first. `None` if `make` gives up or there are too many.
    fn run(
        roots: Vec<Key>,
        most: usize,
        mut make: impl FnMut(Key, &mut Self) -> Option<Node>,
    ) -> Option<Vec<Node>> {
        let mut unfolding = Self { numbers: FxHashMap::default(), keys: Vec::new() };
        roots.into_iter().for_each(|root| _ = unfolding.id(root));
        let mut nodes = Vec::new();
        while let Some(key) = unfolding.keys.get(nodes.len()).cloned() {
            nodes.push(make(key, &mut unfolding).filter(|_| nodes.len() < most)?);
        }
        Some(nodes)
    }
}

impl Graph {
    /// Fails, with the reason, on code that has no such graph. `globals` are all that the claim is about,
    /// since a block may hide one that only the other program uses.
    pub fn translate(
        code: Code,
        globals: &BTreeSet<Name>,
        settings: &Settings,
    ) -> Result<Self, &'static str> {
        match code {
            Code::Source(program) => {
                Ok(source::translate(program, globals, settings, Checks::None).0)
            }
            Code::Am(code) => am::translate(code, settings.strict),
            Code::Bytecode(module) => bytecode::translate(module, settings.strict || module.strict),
        }
    }

    /// The graph with its assertions and divisions as obligations, and its precondition.
    pub fn with_obligations(
        program: &whilst_frontend::ast::Program,
        settings: &Settings,
    ) -> (Self, Formula) {
        let globals = crate::annotate::with_assertions_tested(program).globals();
        source::translate(program, &globals, settings, Checks::All)
    }

    pub fn has(&self, wanted: impl Fn(&Node) -> bool) -> bool {
        self.nodes.iter().any(wanted)
    }

    /// Without procedures, blocks or `par` if that can be done, and otherwise with its procedures.
    pub fn simplified(&self) -> Result<Self, &'static str> {
        self.inlined(0).map_or_else(|| self.with_procedures(), Ok)
    }

    /// Drops what is never reached, and jumps that only lead on.
    fn tidied(self) -> Self {
        let onward = |&at: &NodeId| match self.nodes[at] {
            Node::Go(Mark::None | Mark::Step, next) => Some(next),
            Node::Branch(test, yes, no) => test.truth().map(|truth| if truth { yes } else { no }),
            _ => None,
        };
        let mut ends: FxHashMap<NodeId, NodeId> = FxHashMap::default();
        let mut end = |at: NodeId| {
            let path = std::iter::successors(Some(at), |at| {
                if ends.contains_key(at) { None } else { onward(at) }
            });
            let path: Vec<NodeId> = path.collect();
            let end = path.last().map_or(at, |last| ends.get(last).copied().unwrap_or(*last));
            ends.extend(path.into_iter().map(|passed| (passed, end)));
            end
        };
        // Each routine starts at a node of its own, to which nothing jumps.
        let roots = self.entries.iter().map(|&entry| (entry, true)).collect();
        let nodes = Unfolding::run(roots, usize::MAX, |(at, is_root), ids| {
            let node = if is_root { Node::Go(Mark::None, at) } else { self.nodes[at] };
            Some(node.redirected(|next| ids.id((end(next), false))))
        });
        Self {
            nodes: nodes.expect("there is no bound"),
            entries: (0..self.entries.len()).collect(),
            ..self
        }
    }

    /// Takes each choice from a list that is arbitrary, and the same for both of two programs.
    pub fn with_choices_read(mut self) -> Self {
        let made = Var::named("#choices");
        let takes_left = Formula::is_zero(Term::call(Function::Choice, made.term()));
        for at in 0..self.nodes.len() {
            if let Node::Choose(left, right) = self.nodes[at] {
                self.nodes[at] = Node::Branch(takes_left, self.nodes.len(), self.nodes.len() + 1);
                self.nodes.extend(
                    [left, right].map(|next| Node::Assign(made, made.term() + Term::int(1), next)),
                );
            }
        }
        self
    }

    /// The value that a result shows for a global.
    pub fn shown(&self, global: Var) -> Term {
        if !self.hidden.contains(&global) {
            return global.term();
        }
        let [depth, outermost] = procedures::hiding(global);
        Term::choose(Formula::is_zero(depth.term()), global.term(), outermost.term())
    }
}
