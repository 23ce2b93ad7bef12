//! Which variables can still matter at each node.

use std::collections::BTreeSet;
use std::rc::Rc;
use whilst_kernel::graph::{Exit, Graph, Node, NodeId};
use whilst_kernel::logic::{Term, Var};

/// The most entries that may be copied in all, which bounds the time and the memory.
const MOST_WORK: usize = 30_000_000;

type Set = Rc<BTreeSet<Var>>;

pub struct Liveness(Vec<Set>);

impl Liveness {
    /// `observed` gives what an exit shows. `None` if the graph is too large.
    pub fn new(graph: &Graph, observed: &dyn Fn(Exit) -> Vec<Term>) -> Option<Self> {
        let count = graph.nodes.len();
        let resumptions: Vec<NodeId> = graph
            .nodes
            .iter()
            .filter_map(|node| if let Node::Call(_, next) = node { Some(*next) } else { None })
            .collect();
        // Any return may go on after any call.
        let feeders = |node: Node| match node {
            Node::Call(routine, next) => vec![next, graph.entries[routine]],
            Node::Return => resumptions.clone(),
            _ => node.successors(),
        };
        let mut dependants = vec![Vec::new(); count];
        for (at, &node) in graph.nodes.iter().enumerate() {
            feeders(node).into_iter().for_each(|next| dependants[next].push(at));
        }
        let (mut live, mut work) = (vec![Set::default(); count], 0);
        let mut pending: BTreeSet<NodeId> = (0..count).collect();
        while let Some(at) = pending.pop_last() {
            let (node, feeders) = (graph.nodes[at], feeders(graph.nodes[at]));
            let mut set = feeders
                .first()
                .filter(|_| node != Node::Return)
                .map_or_else(Set::default, |&next| live[next].clone());
            let mut added: BTreeSet<Var> = match node {
                Node::Assign(var, value, _) if set.contains(&var) => value.vars(),
                Node::Branch(test, ..) => test.vars(),
                Node::Exit(exit) => observed(exit).into_iter().flat_map(Term::vars).collect(),
                _ => BTreeSet::new(),
            };
            let crosses_call = matches!(node, Node::Call(..) | Node::Return);
            for &next in feeders.iter().filter(|&&next| !Rc::ptr_eq(&live[next], &set)) {
                added.extend(
                    live[next].iter().filter(|var| !(crosses_call && graph.private.contains(var))),
                );
                work += live[next].len();
            }
            let killed = if let Node::Assign(var, ..) = node {
                Some(var).filter(|var| set.contains(var) && !added.contains(var))
            } else {
                None
            };
            if killed.is_some() || !added.is_subset(&set) {
                work += set.len();
                let set = Rc::make_mut(&mut set);
                set.extend(added);
                killed.inspect(|var| _ = set.remove(var));
            }
            if set.len() != live[at].len() {
                live[at] = set;
                pending.extend(&dependants[at]);
            }
            if work > MOST_WORK {
                return None;
            }
        }
        Some(Self(live))
    }

    pub fn at(&self, node: NodeId) -> &BTreeSet<Var> {
        &self.0[node]
    }
}
