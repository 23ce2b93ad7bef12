//! Runs all the paths from one node at once.

use super::nodes::{Exit, Graph, Node, NodeId};
use crate::logic::State;
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeMap;

/// Past this, no solver would get anywhere in time.
const MOST_WORK: usize = 3_000_000;

impl Graph {
    /// For each next stop, when it is reached and with what values. A stop is a cut, a call, a return or
    /// an exit. The cases exclude each other and cover every state.
    ///
    /// `None` if `from` cannot simply go on, if a cycle has no stop on it, or if there is too much to do.
    pub fn transitions(
        &self,
        from: NodeId,
        cuts: &FxHashSet<NodeId>,
    ) -> Option<BTreeMap<NodeId, State>> {
        let is_stop = |at: NodeId| {
            cuts.contains(&at)
                || matches!(self.nodes[at], Node::Call(..) | Node::Return | Node::Exit(_))
        };
        // A node is run once all the paths to it have arrived.
        let (mut ways_in, mut pending) = (FxHashMap::<NodeId, usize>::default(), vec![from]);
        while let Some(at) = pending.pop() {
            for next in self.nodes.get(at)?.successors().into_iter().filter(|&next| !is_stop(next))
            {
                let count = ways_in.entry(next).or_default();
                *count += 1;
                pending.extend((*count == 1).then_some(next));
            }
        }
        let (mut stopped, mut waiting, mut work) = (BTreeMap::new(), BTreeMap::new(), 0);
        let mut ready = vec![(from, State::new(true.into()))];
        while let Some((at, mut state)) = ready.pop() {
            let onward = match self.nodes[at] {
                Node::Go(_, next) => vec![(next, state)],
                Node::Assign(var, value, next) => {
                    state.assign(var, value);
                    vec![(next, state)]
                }
                Node::Branch(test, yes, no) => {
                    work += 1 + state.values.len();
                    vec![(no, state.clone().given(!test)), (yes, state.given(test))]
                }
                _ => return None,
            };
            for (next, state) in onward {
                state.join_into(if is_stop(next) { &mut stopped } else { &mut waiting }, next);
                if let Some(count) = ways_in.get_mut(&next) {
                    *count = count.checked_sub(1).filter(|_| work <= MOST_WORK)?;
                    ready.extend((*count == 0).then(|| waiting.remove_entry(&next)).flatten());
                }
            }
        }
        let is_possible = |at: NodeId| self.nodes[at] != Node::Exit(Exit::Impossible);
        stopped.retain(|&at, state| is_possible(at) && state.known.truth() != Some(false));
        waiting.is_empty().then_some(stopped)
    }
}
