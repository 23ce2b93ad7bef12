//! Graphs that are made from others: tidied, and with calls inlined.

use super::nodes::{Exit, Graph, Mark, Node, NodeId};
use crate::logic::{Role, Substitution, Var};
use rpds::List;
use rustc_hash::FxHashMap;
use std::hash::Hash;
use whilst_domain::Span;

/// Inlining and interleaving give up at this size, and inlining at this depth.
pub const MOST_NODES: usize = 60_000;
pub const MOST_CALLS: usize = 200;

/// Builds a graph whose nodes are named by keys, making each node that is asked for once.
pub struct Unfolding<Key> {
    numbers: FxHashMap<Key, NodeId>,
    keys: Vec<Key>,
}

impl<Key: Clone + Hash + Eq> Unfolding<Key> {
    pub fn id(&mut self, key: Key) -> NodeId {
        *self.numbers.entry(key).or_insert_with_key(|key| {
            self.keys.push(key.clone());
            self.keys.len() - 1
        })
    }

    /// The nodes, with those for `roots` first. `None` if `make` gives up or there are too many.
    pub fn run(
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
    /// The first node from this one on that is more than a jump.
    pub(super) fn past_jumps(&self, mut at: NodeId) -> NodeId {
        while let Node::Go(Mark::None | Mark::Step, next) = self.nodes[at] {
            at = next;
        }
        at
    }

    /// Drops what is never reached, jumps that only lead on, and all but one of each exit.
    pub(super) fn tidied(mut self) -> Self {
        // Jumps mostly lead forwards, so from the back each chain of them is followed once.
        for at in (0..self.nodes.len()).rev() {
            self.nodes[at] = self.nodes[at].redirected(|next| self.past_jumps(next));
        }
        // Each routine starts, and each call goes on, at a node of its own to which nothing jumps.
        let roots = self.entries.iter().map(|&entry| (entry, Some(NodeId::MAX))).collect();
        let mut last_nodes = FxHashMap::default();
        let nodes = Unfolding::run(roots, usize::MAX, |(at, owner), ids| {
            let node = owner.map_or(self.nodes[at], |_| Node::Go(Mark::None, self.past_jumps(at)));
            Some(node.redirected(|next| match (node, self.nodes[next]) {
                (Node::Call(..), _) => ids.id((next, Some(at))),
                (_, last @ (Node::Exit(_) | Node::Return)) => {
                    ids.id((*last_nodes.entry(last).or_insert(next), None))
                }
                _ => ids.id((next, None)),
            }))
        });
        let entries = (0..self.entries.len()).collect();
        Self { nodes: nodes.expect("there is no bound"), entries, ..self }
    }

    /// With each call replaced by a copy, and each tail call by a loop. Other recursion makes that
    /// impossible, unless `recursion` is above 0: then calls deeper than that are stuck, which is only
    /// good for finding counterexamples.
    pub fn inlined(&self, recursion: usize) -> Option<Self> {
        // A key is a node, where the calls in progress go on, and whether a tail call leads to it.
        let (root, most) = ((0, List::<NodeId>::new(), false), MOST_NODES + self.nodes.len());
        let nodes = Unfolding::run(vec![root], most, |(at, calls, is_again), ids| {
            let depth = Role::Activation(calls.len());
            let own =
                |var: Var| if self.private.contains(&var) { var.with_role(depth) } else { var };
            let mut rename = Substitution::new(|var| Some(own(var).term()));
            let mut go = |mark: Mark, key| Some(Node::Go(mark, ids.id(key)));
            let node = match self.nodes[at] {
                _ if is_again => return go(Mark::Head(Span::default()), (at, calls, false)),
                Node::Return => {
                    return go(Mark::None, (*calls.first()?, calls.drop_first()?, false));
                }
                Node::Call(routine, next) if self.nodes[self.past_jumps(next)] == Node::Return => {
                    return go(Mark::None, (self.entries[routine], calls, true));
                }
                Node::Call(routine, next) => {
                    let active = calls.iter().filter(|&&it| it == next).count();
                    if active > recursion || calls.len() > MOST_CALLS {
                        return (recursion > 0).then_some(Node::Exit(Exit::Stuck));
                    }
                    return go(Mark::None, (self.entries[routine], calls.push_front(next), false));
                }
                Node::Assign(var, value, next) => Node::Assign(own(var), rename.term(value), next),
                Node::Branch(test, yes, no) => Node::Branch(rename.formula(test), yes, no),
                other => other,
            };
            Some(node.redirected(|next| ids.id((next, calls.clone(), false))))
        })?;
        Some(Self { nodes, entries: vec![0], ..self.clone() }.tidied())
    }
}
