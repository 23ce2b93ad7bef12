//! The graph itself.

use crate::logic::{Formula, Function, Globals, Register, Role, Term, Var};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use whilst_domain::Span;

/// Something that `verify` must show.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Check {
    Assertion(Span),
    /// That nothing which is not caught is raised here, or in this call.
    Safety(Span),
}

/// What has become of a graph's calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    Inlined,
    WithCalls,
    /// Inlined, and with the sides of some choices swapped: bit 0 is for the first.
    Turned(u64),
}

pub type NodeId = usize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Exit {
    Final,
    Stuck,
    /// One of the graph's checks fails.
    Fails(usize),
    /// What a law is given is false here, so no run of an instance comes this way.
    Impossible,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Mark {
    None,
    /// Before a loop's test, or a backward jump. Every cycle has one.
    Head(Span),
    /// Before a loop's body.
    Round(Span),
    /// Before an assertion is checked.
    Assertion(Span),
    /// Before something that is atomic under `par`.
    Step,
    /// In a law, after a statement or an instruction that acts. Only explanations use it.
    After(Span),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Go(Mark, NodeId),
    Assign(Var, Term, NodeId),
    Branch(Formula, NodeId, NodeId),
    Choose(NodeId, NodeId),
    Exit(Exit),
    Call(usize, NodeId),
    Return,
    // These three are gone once a translation is finished.
    /// Until the routine returns, the first array is another name for the second.
    Refer(Var, Var, NodeId),
    Fork(NodeId, NodeId, NodeId),
    Join,
}

#[derive(Clone, Debug, Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// Where each routine starts. The first is the main program.
    pub entries: Vec<NodeId>,
    /// The variables whose first values are arbitrary. All others start at 0.
    pub inputs: BTreeSet<Var>,
    /// Those of which each activation has its own.
    pub private: FxHashSet<Var>,
    /// Globals that a block may be hiding when the run is stuck.
    pub hidden: BTreeSet<Var>,
    pub checks: Vec<Check>,
    /// If arrays are passed: the routine that each is a copy of, and each parameter with each array that it names.
    pub originals: Vec<usize>,
    pub referents: BTreeSet<(Var, Var)>,
}

/// The variables whose first values are arbitrary, in a program with these globals.
pub fn inputs(globals: &Globals, strict: bool) -> BTreeSet<Var> {
    let parts = globals.iter().flat_map(|(name, rank)| Var::global(name).parts(*rank));
    let flags = parts.clone().filter(|var| strict && !var.is_of_array()).map(Var::set_flag);
    parts.chain(flags).chain([Register::InputLength.var()]).collect()
}

impl Node {
    pub fn successors(self) -> Vec<NodeId> {
        let mut all = Vec::new();
        self.redirected(|next| *all.push_mut(next));
        all
    }

    pub(super) fn redirected(self, mut to: impl FnMut(NodeId) -> NodeId) -> Self {
        match self {
            Self::Go(mark, next) => Self::Go(mark, to(next)),
            Self::Assign(var, value, next) => Self::Assign(var, value, to(next)),
            Self::Refer(name, array, next) => Self::Refer(name, array, to(next)),
            Self::Branch(test, yes, no) => Self::Branch(test, to(yes), to(no)),
            Self::Choose(left, right) => Self::Choose(to(left), to(right)),
            Self::Call(routine, next) => Self::Call(routine, to(next)),
            Self::Fork(left, right, after) => Self::Fork(to(left), to(right), to(after)),
            Self::Exit(_) | Self::Return | Self::Join => self,
        }
    }
}

impl Graph {
    pub fn assigned(&self) -> BTreeSet<Var> {
        let target = |node: &Node| if let Node::Assign(var, ..) = node { Some(*var) } else { None };
        self.nodes.iter().filter_map(target).collect()
    }

    pub fn in_form(self, form: Form) -> Result<Self, crate::Refusal> {
        let is_wanted = form != Form::WithCalls && self.entries.len() > 1;
        let mut graph =
            if is_wanted { self.inlined(0).ok_or("the calls cannot be inlined")? } else { self };
        let choices = graph.nodes.iter_mut().filter(|node| matches!(node, Node::Choose(..)));
        for (node, bit) in choices.zip(0..u64::BITS) {
            if let (Form::Turned(bits), Node::Choose(left, right)) = (form, node)
                && bits >> bit & 1 == 1
            {
                std::mem::swap(left, right);
            }
        }
        Ok(graph)
    }

    /// Without each side of a choice from which no run can finish. The final states stay the same.
    pub fn without_hopeless_choices(mut self) -> Self {
        let may_finish = |nodes: &[Node], from: NodeId| {
            let (mut pending, mut seen) = (vec![from], BTreeSet::new());
            while let Some(at) = pending.pop() {
                pending
                    .extend(nodes[at].successors().into_iter().filter(|&next| seen.insert(next)));
                if matches!(nodes[at], Node::Return | Node::Call(..))
                    || nodes[at] == Node::Exit(Exit::Final)
                {
                    return true;
                }
            }
            false
        };
        // Each search takes time in proportion to the graph, so in a large one only the first nodes are tried.
        for at in 0..self.nodes.len().min(1_000_000 / self.nodes.len()) {
            if let Node::Choose(left, right) = self.nodes[at]
                && let Some((_, other)) = [(left, right), (right, left)]
                    .into_iter()
                    .find(|&(side, _)| !may_finish(&self.nodes, side))
            {
                self.nodes[at] = Node::Go(Mark::None, other);
            }
        }
        self
    }

    /// Takes each choice from a list that is arbitrary, and the same for both of two programs.
    pub fn with_choices_read(mut self) -> Self {
        let made = Register::Choices.var();
        let takes_left = Formula::is_zero(Term::call(Function::Choice, made.term()));
        for at in 0..self.nodes.len() {
            if let Node::Choose(left, right) = self.nodes[at] {
                self.nodes[at] = Node::Branch(takes_left, self.nodes.len(), self.nodes.len() + 1);
                let count = |next| Node::Assign(made, made.term() + Term::int(1), next);
                self.nodes.extend([left, right].map(count));
            }
        }
        self
    }

    /// The value that a result shows for a global.
    pub fn shown(&self, global: Var) -> Term {
        if !self.hidden.contains(&global) {
            return global.term();
        }
        let [hiders, outermost] =
            [Role::Hiders, Role::Outermost].map(|role| global.with_role(role));
        Term::choose(Formula::is_zero(hiders.term()), global.term(), outermost.term())
    }
}
