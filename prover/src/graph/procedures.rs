//! Two ways to be rid of blocks: by inlining every call, or by saving hidden values in variables.

use super::{Exit, Graph, MOST_NODES, Mark, Node, NodeId, Unfolding};
use crate::logic::{Formula, Substitution, Term, Var};
use rustc_hash::FxHashMap;
use whilst_domain::Span;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Frame {
    /// A variable, its name in here, and its value if that is a constant, as a procedure's number is.
    Local(Var, Var, Option<Term>),
    Call(NodeId),
    /// Keeps apart the two sides' copies of a procedure that both call.
    Branch(bool),
}

/// A stack of frames, by its number. 0 is the empty one.
type Context = usize;

#[derive(Default)]
struct Contexts {
    frames: Vec<(Frame, Context)>,
    numbers: FxHashMap<(Frame, Context), Context>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    At(NodeId, Context),
    /// A tail call, which is a loop.
    Again(NodeId, Context),
}

impl Contexts {
    fn push(&mut self, frame: Frame, below: Context) -> Context {
        *self.numbers.entry((frame, below)).or_insert_with(|| {
            self.frames.push((frame, below));
            self.frames.len()
        })
    }

    fn pop(&self, context: Context) -> Option<(Frame, Context)> {
        Some(self.frames[context.checked_sub(1)?])
    }

    fn frames(&self, context: Context) -> impl Iterator<Item = Frame> {
        std::iter::successors(self.pop(context), |&(_, below)| self.pop(below))
            .map(|(frame, _)| frame)
    }

    fn local(&self, context: Context, wanted: Var) -> Option<(Var, Option<Term>)> {
        self.frames(context).find_map(|frame| match frame {
            Frame::Local(var, renamed, constant) if var == wanted => Some((renamed, constant)),
            _ => None,
        })
    }
}

/// How many blocks hide a global, and its value under them all.
pub fn hiding(global: Var) -> [Var; 2] {
    ["depth", "outermost"].map(|tag| global.tagged(tag))
}

impl Graph {
    fn returns_at_once(&self, from: NodeId) -> bool {
        let onward = |&at: &NodeId| {
            if let Node::Go(Mark::None | Mark::Step, next) = self.nodes[at] {
                Some(next)
            } else {
                None
            }
        };
        std::iter::successors(Some(from), onward).any(|at| self.nodes[at] == Node::Return)
    }

    /// The graph with each call replaced by a copy, each local a variable of its own, and each `par`
    /// spelled out. Recursion other than by tail calls makes that impossible, unless `recursion` is
    /// above 0: then calls deeper than that are stuck, which is only good for finding counterexamples.
    pub fn inlined(&self, recursion: usize) -> Option<Self> {
        let mut contexts = Contexts::default();
        let most = MOST_NODES + 2 * self.nodes.len();
        let nodes = Unfolding::run(vec![Key::At(self.entries[0], 0)], most, |key, ids| {
            let (at, context) = match key {
                Key::At(at, context) => (at, context),
                Key::Again(entry, context) => {
                    return Some(Node::Go(
                        Mark::Head(Span::default()),
                        ids.id(Key::At(entry, context)),
                    ));
                }
            };
            let renamed = |var: Var| contexts.local(context, var).map(|(renamed, _)| renamed);
            let mut rename = Substitution::new(|var| renamed(var).map(Var::term));
            let mut id = |next: NodeId, context: Context| ids.id(Key::At(next, context));
            let (routine, next) = match self.nodes[at] {
                Node::Assign(var, value, next) => {
                    return Some(Node::Assign(
                        renamed(var).unwrap_or(var),
                        rename.term(value),
                        id(next, context),
                    ));
                }
                Node::Branch(test, yes, no) => {
                    return Some(Node::Branch(
                        rename.formula(test),
                        id(yes, context),
                        id(no, context),
                    ));
                }
                Node::Enter(var, _, value, next) => {
                    let (value, stem) = (rename.term(value), var.name());
                    let local = Var::fresh(stem.split('#').next().unwrap_or_default());
                    let inner = contexts
                        .push(Frame::Local(var, local, value.constant().map(|_| value)), context);
                    return Some(Node::Assign(local, value, id(next, inner)));
                }
                Node::Leave(.., next) => {
                    return Some(Node::Go(Mark::None, id(next, contexts.pop(context)?.1)));
                }
                Node::Return => {
                    let (Frame::Call(next), below) = contexts.pop(context)? else { return None };
                    return Some(Node::Go(Mark::None, id(next, below)));
                }
                Node::Fork(left, right, after) => {
                    let [left, right] = [(left, true), (right, false)]
                        .map(|(at, side)| id(at, contexts.push(Frame::Branch(side), context)));
                    return Some(Node::Fork(left, right, id(after, context)));
                }
                Node::Call(routine, next) => (routine, next),
                Node::CallBound(var, next) => match contexts.local(context, var) {
                    Some((_, number)) => (usize::try_from(number?.constant()?).ok()?, next),
                    None => return Some(Node::Exit(Exit::Stuck)),
                },
                plain => return Some(plain.redirected(|next| id(next, context))),
            };
            let entry = self.entries[routine];
            Some(
                match contexts.frames(context).filter(|&frame| frame == Frame::Call(next)).count() {
                    _ if self.returns_at_once(next) => {
                        Node::Go(Mark::None, ids.id(Key::Again(entry, context)))
                    }
                    active if active <= recursion => {
                        Node::Go(Mark::None, id(entry, contexts.push(Frame::Call(next), context)))
                    }
                    _ if recursion > 0 => Node::Exit(Exit::Stuck),
                    _ => return None,
                },
            )
        })?;
        Some(Self { nodes, entries: vec![0], ..self.clone() }.interleaved()?.tidied())
    }

    /// The graph with its calls, where a block saves what it hides and puts it back. With no procedure
    /// values, the latest activation of a block is always the one in scope, so that is enough.
    pub fn with_procedures(&self) -> Result<Self, &'static str> {
        let mut out = super::builder::Builder::new([], false);
        out.graph = self.clone();
        for (at, &node) in self.nodes.iter().enumerate() {
            out.at = at;
            let next = match node {
                Node::Enter(var, keeper, value, next) => {
                    if self.globals.contains(&var) {
                        out.graph.hidden.insert(var);
                        let ([depth, outermost], shown) = (hiding(var), out.graph.shown(var));
                        out.store(outermost, shown);
                        out.store(depth, depth.term() + Term::int(1));
                    }
                    out.store(keeper, var.term());
                    out.store(var, value);
                    next
                }
                Node::Leave(var, keeper, next) => {
                    if self.globals.contains(&var) {
                        out.store(hiding(var)[0], hiding(var)[0].term() - Term::int(1));
                    }
                    out.store(var, keeper.term());
                    next
                }
                Node::CallBound(var, next) => {
                    for routine in self.bound_to(var) {
                        let call = out.label();
                        out.graph.nodes[call] = Node::Call(routine, next);
                        out.then(|other| {
                            Node::Branch(
                                Formula::equal(var.term(), Term::int(routine)),
                                call,
                                other,
                            )
                        });
                    }
                    out.label()
                }
                Node::Fork(..) => {
                    return Err("the interleavings of `par` are too many, or involve recursion");
                }
                _ => continue,
            };
            out.jump(next);
        }
        Ok(out.graph.tidied())
    }

    fn bound_to(&self, binding: Var) -> std::collections::BTreeSet<usize> {
        let routine = |node: &Node| match *node {
            Node::Enter(var, _, number, _) if var == binding => {
                usize::try_from(number.constant()?).ok()
            }
            _ => None,
        };
        self.nodes.iter().filter_map(routine).collect()
    }
}
