//! Control-flow graphs over terms: the one form in which source, AM code and bytecode meet.
//!
//! Input, output and choices are ordinary variables here: a position in the input, the output so far,
//! and the number of choices made.

mod am;
mod builder;
mod bytecode;
mod calls;
mod interleave;
mod law;
mod source;
mod swap;
mod transitions;
mod unfold;

pub use calls::argument;
pub use law::{Law, metavariable, raises, stand_in};
pub use source::Check;
pub use swap::Swap;

use crate::Refusal;
use crate::logic::{Formula, Function, Term, Var};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use whilst_domain::{Name, Scope, Settings, Span};
use whilst_frontend::ast::{Body, Program, StmtKind};
use whilst_vm::bytecode::{Instr, SlotKind};

#[derive(Clone, Copy)]
pub enum Code<'a> {
    Source(&'a Program),
    Am(&'a whilst_vm::am::Code),
    Bytecode(&'a whilst_vm::Verified),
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
    // These two are gone once a translation is finished.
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
    /// These two are for laws about AM code: several values on the stack, and a raise that is not caught.
    Stack = 3,
    Raise = 4,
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

/// The variables whose first values are arbitrary, in a program with these globals.
pub fn inputs(globals: &BTreeSet<Name>, strict: bool) -> BTreeSet<Var> {
    let globals = globals.iter().map(|name| Var::named(name));
    let flags = globals.clone().filter(|it| strict && !it.is_cells() && !it.is_size()).map(is_set);
    globals.chain(flags).chain([input_length()]).collect()
}

/// The names of the variables that make up some globals, of which these are arrays.
pub fn with_arrays(names: BTreeSet<Name>, arrays: &BTreeSet<Name>) -> BTreeSet<Name> {
    let parts = |name: Name| match Var::named(&name) {
        array if arrays.contains(&name) => vec![array.cells().name(), array.size().name()],
        _ => vec![name],
    };
    names.into_iter().flat_map(parts).collect()
}

/// How many blocks hide a global, and its value under them all.
fn hiding(global: Var) -> [Var; 2] {
    ["depth", "outermost"].map(|tag| global.tagged(tag))
}

impl Node {
    pub fn successors(self) -> Vec<NodeId> {
        let mut all = Vec::new();
        self.redirected(|next| *all.push_mut(next));
        all
    }

    fn redirected(self, mut to: impl FnMut(NodeId) -> NodeId) -> Self {
        match self {
            Self::Go(mark, next) => Self::Go(mark, to(next)),
            Self::Assign(var, value, next) => Self::Assign(var, value, to(next)),
            Self::Branch(test, yes, no) => Self::Branch(test, to(yes), to(no)),
            Self::Choose(left, right) => Self::Choose(to(left), to(right)),
            Self::Call(routine, next) => Self::Call(routine, to(next)),
            Self::Fork(left, right, after) => Self::Fork(to(left), to(right), to(after)),
            Self::Exit(_) | Self::Return | Self::Join => self,
        }
    }
}

impl<'a> Code<'a> {
    /// The While syntax that is in it.
    pub fn terms(self) -> Vec<&'a Body> {
        let term = |it: &'a _| {
            if let whilst_vm::am::Instr::Term(term) = it { Some(&**term) } else { None }
        };
        match self {
            Self::Source(program) => vec![&program.body],
            Self::Am(code) => whilst_vm::am::instructions(code).filter_map(term).collect(),
            Self::Bytecode(_) => Vec::new(),
        }
    }

    pub fn globals(self) -> BTreeSet<Name> {
        match self {
            Self::Source(program) => with_arrays(program.globals(), &program.arrays()),
            Self::Am(code) => {
                whilst_vm::am::instructions(code).filter_map(|it| it.variable().cloned()).collect()
            }
            Self::Bytecode(module) => {
                let [integers, arrays] = [SlotKind::Global, SlotKind::GlobalArray].map(|kind| {
                    BTreeSet::from_iter(module.slots(kind).map(|(_, name)| name.clone()))
                });
                with_arrays(&integers | &arrays, &arrays)
            }
        }
    }

    pub fn is_deterministic(self) -> bool {
        match self {
            Self::Source(program) => program
                .find(|kind| {
                    matches!(kind, StmtKind::Or(..) | StmtKind::Par(..) | StmtKind::Havoc(_))
                })
                .is_none(),
            Self::Am(_) => true,
            Self::Bytecode(module) => !module
                .code
                .iter()
                .any(|instr| matches!(instr, Instr::Choose(_) | Instr::Fork(..) | Instr::Havoc)),
        }
    }

    /// Whether it is an expression or a condition. AM code does not say.
    pub fn has_value(self) -> bool {
        match self {
            Self::Source(program) => !matches!(program.body, Body::Stmt(_)),
            Self::Am(_) => false,
            Self::Bytecode(module) => {
                module.code.iter().any(|instr| instr.ends_program() && *instr != Instr::Halt)
            }
        }
    }

    pub fn is_strict(self, settings: &Settings) -> bool {
        settings.strict || matches!(self, Self::Bytecode(module) if module.strict)
    }

    /// `globals` are all that the claim is about, since a block may hide one that only the other
    /// program uses.
    pub fn translate(
        self,
        globals: &BTreeSet<Name>,
        settings: &Settings,
    ) -> Result<Graph, Refusal> {
        self.translate_onto(
            builder::Builder::new(globals, self.is_strict(settings)),
            settings.scope,
        )
    }

    /// The same, where what AM code leaves on the stack is its value.
    pub(crate) fn translate_with_stack(
        self,
        globals: &BTreeSet<Name>,
        settings: &Settings,
    ) -> Result<Graph, Refusal> {
        let mut out = builder::Builder::new(globals, self.is_strict(settings));
        out.keeps_stack = true;
        self.translate_onto(out, settings.scope)
    }

    fn translate_onto(self, out: builder::Builder, rule: Scope) -> Result<Graph, Refusal> {
        match self {
            Self::Source(program) => source::translate(program, out, rule, false),
            Self::Am(code) => am::translate(code, out),
            Self::Bytecode(module) => bytecode::translate(module, out),
        }
    }
}

impl Graph {
    /// With the program's assertions, and what it may raise, as checks. Every variable is set.
    pub fn with_checks(program: &Program, settings: &Settings) -> Result<Self, Refusal> {
        let mut globals = program.globals();
        globals.extend(program.assertions().flat_map(|it| it.variables().cloned()));
        let globals = with_arrays(globals, &program.arrays());
        source::translate(program, builder::Builder::new(&globals, false), settings.scope, true)
    }

    pub fn assigned(&self) -> BTreeSet<Var> {
        let target = |node: &Node| if let Node::Assign(var, ..) = node { Some(*var) } else { None };
        self.nodes.iter().filter_map(target).collect()
    }

    pub fn in_form(self, form: Form) -> Result<Self, Refusal> {
        let is_wanted = form != Form::WithCalls && self.entries.len() > 1;
        let mut graph =
            if is_wanted { self.inlined(0).ok_or("the calls cannot be inlined")? } else { self };
        let choices = graph.nodes.iter_mut().filter(|it| matches!(it, Node::Choose(..)));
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
        // Each search takes time in proportion to the graph.
        for at in 0..self.nodes.len().min(1_000_000 / self.nodes.len()) {
            if let Node::Choose(left, right) = self.nodes[at]
                && let Some((_, other)) = [(left, right), (right, left)]
                    .into_iter()
                    .find(|it| !may_finish(&self.nodes, it.0))
            {
                self.nodes[at] = Node::Go(Mark::None, other);
            }
        }
        self
    }

    /// Takes each choice from a list that is arbitrary, and the same for both of two programs.
    pub fn with_choices_read(mut self) -> Self {
        let made = Var::named("#choices");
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
        let [depth, outermost] = hiding(global);
        Term::choose(Formula::is_zero(depth.term()), global.term(), outermost.term())
    }
}
