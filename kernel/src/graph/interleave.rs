//! Spells `par` out as choices between the next steps of its branches.
//!
//! A step makes all its checks before it has any effect. So one that would be stuck can simply go on
//! to try the other branch, and the whole is stuck only if that one is too.

use super::nodes::{Check, Exit, Graph, Mark, Node, NodeId};
use super::unfold::{MOST_NODES, Unfolding};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Key {
    Outside(NodeId),
    /// Both branches are between steps.
    Resting([NodeId; 2]),
    Choosing([NodeId; 2]),
    /// One branch has got to `now` in a step from `at`. `refused` is why the other cannot move, if
    /// that is known.
    Moving {
        at: [NodeId; 2],
        side: usize,
        now: NodeId,
        refused: Option<Exit>,
    },
}

fn moving(at: [NodeId; 2], side: usize, refused: Option<Exit>) -> Key {
    Key::Moving { at, side, now: at[side], refused }
}

impl Graph {
    pub(super) fn interleaved(mut self) -> Option<Self> {
        while let Some(fork) = (0..self.nodes.len()).find(|&at| self.is_innermost_fork(at)) {
            self.nodes = self.without(fork)?;
        }
        Some(self)
    }

    fn is_innermost_fork(&self, at: NodeId) -> bool {
        let Node::Fork(left, right, _) = self.nodes[at] else { return false };
        let (mut pending, mut seen) = (vec![left, right], rustc_hash::FxHashSet::default());
        while let Some(next) = pending.pop() {
            match self.nodes[next] {
                Node::Fork(..) => return false,
                node if seen.insert(next) => pending.extend(node.successors()),
                _ => {}
            }
        }
        true
    }

    fn resting(&self, at: [NodeId; 2]) -> Key {
        Key::Resting(at.map(|at| self.past_jumps(at)))
    }

    /// A failed assertion ends everything. Anything else that is stuck only waits.
    fn waits(&self, exit: Exit) -> bool {
        !matches!(exit, Exit::Fails(number) if matches!(self.checks[number], Check::Assertion(_)))
    }

    fn without(&self, fork: NodeId) -> Option<Vec<Node>> {
        let Node::Fork(left, right, after) = self.nodes[fork] else { return None };
        Unfolding::run(vec![Key::Outside(0)], MOST_NODES, |key, ids| {
            let mut go = |mark: Mark, key: Key| Node::Go(mark, ids.id(key));
            Some(match key {
                Key::Outside(at) if at == fork => go(Mark::None, self.resting([left, right])),
                Key::Outside(at) => self.nodes[at].redirected(|next| ids.id(Key::Outside(next))),
                Key::Resting(at) => match at.map(|at| self.nodes[at] == Node::Join) {
                    [true, true] => go(Mark::None, Key::Outside(after)),
                    [false, false] => go(Mark::Step, Key::Choosing(at)),
                    [left_ended, _] => {
                        go(Mark::Step, moving(at, left_ended.into(), Some(Exit::Stuck)))
                    }
                },
                Key::Choosing(at) => {
                    let [left, right] = [0, 1].map(|side| ids.id(moving(at, side, None)));
                    Node::Choose(left, right)
                }
                Key::Moving { at, side, now, refused } => match (self.nodes[now], refused) {
                    (Node::Go(Mark::Step, _) | Node::Join, _) => go(
                        Mark::None,
                        self.resting(if side == 0 { [now, at[1]] } else { [at[0], now] }),
                    ),
                    (Node::Exit(exit), _) if !self.waits(exit) => Node::Exit(exit),
                    (Node::Exit(exit), Some(other)) => Node::Exit(exit.max(other)),
                    (Node::Exit(exit), None) => go(Mark::None, moving(at, 1 - side, Some(exit))),
                    (node, _) => {
                        node.redirected(|now| ids.id(Key::Moving { at, side, now, refused }))
                    }
                },
            })
        })
    }
}
