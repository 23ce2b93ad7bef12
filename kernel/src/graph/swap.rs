//! Two parts of a program that have nothing to do with each other may run in either order.

use super::nodes::{Exit, Graph, Mark, Node, NodeId};
use crate::logic::Var;
use std::collections::{BTreeMap, BTreeSet};

/// Where the first part starts, where the second does, and what follows it.
pub type Swap = [NodeId; 3];

/// The nodes from one place up to another.
#[derive(Default)]
pub struct Part {
    pub nodes: BTreeSet<NodeId>,
    writes: BTreeSet<Var>,
    reads: BTreeSet<Var>,
}

impl Part {
    /// Input and output are variables too.
    pub fn commutes_with(&self, other: &Self) -> bool {
        self.writes.is_disjoint(&(&other.writes | &other.reads))
            && other.writes.is_disjoint(&self.reads)
    }
}

impl Graph {
    /// `None` if a run can leave it in another way. One may be stuck in it, if that counts as never ending.
    pub fn part(&self, from: NodeId, to: NodeId, may_be_stuck: bool) -> Option<Part> {
        let (mut part, mut pending) = (Part::default(), vec![from]);
        while let Some(at) = pending.pop() {
            let node = *self.nodes.get(at)?;
            if at == to || !part.nodes.insert(at) {
                continue;
            }
            match node {
                Node::Assign(var, value, _) => {
                    part.writes.insert(var);
                    part.reads.extend(value.vars());
                }
                Node::Branch(test, ..) => part.reads.extend(test.vars()),
                Node::Go(..) | Node::Choose(..) => {}
                Node::Exit(Exit::Stuck) if may_be_stuck => {}
                _ => return None,
            }
            pending.extend(node.successors());
        }
        (from != to && to < self.nodes.len()).then_some(part)
    }

    /// Copies of the two parts run in the other order. So the first node leads to the last with the same
    /// states as before, and may fail to get there exactly when it could before.
    pub fn swapped(mut self, [first, second, after]: Swap, may_be_stuck: bool) -> Option<Self> {
        let (one, other) =
            (self.part(first, second, may_be_stuck)?, self.part(second, after, may_be_stuck)?);
        one.commutes_with(&other).then_some(())?;
        let mut next = after;
        for (part, start) in [(one, first), (other, second)] {
            let copies = BTreeMap::from_iter(part.nodes.iter().copied().zip(self.nodes.len()..));
            for at in part.nodes {
                let copy = self.nodes[at].redirected(|to| copies.get(&to).copied().unwrap_or(next));
                self.nodes.push(copy);
            }
            next = copies[&start];
        }
        self.nodes[first] = Node::Go(Mark::None, next);
        Some(self)
    }
}
