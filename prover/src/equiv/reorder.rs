//! Brings the loops of one program into the order that the other has them in.

use crate::solver::Solver;
use std::collections::BTreeSet;
use whilst_kernel::graph::{Graph, Mark, Node, NodeId, Swap};
use whilst_kernel::logic::Var;

const MOST_SWAPS: usize = 4;
/// Every three of them are tried.
const MOST_NODES: usize = 80;

/// The nodes that follow one, each loop's body before what comes after the loop.
fn following(graph: &Graph, from: NodeId) -> Vec<NodeId> {
    let (mut order, mut seen, mut pending) = (Vec::new(), BTreeSet::new(), vec![from]);
    while let Some(at) = pending.pop() {
        if seen.insert(at) {
            order.push(at);
            pending.extend(graph.nodes[at].successors().into_iter().rev());
        }
    }
    order
}

/// The globals, as they are first assigned in a loop.
fn assignments(graph: &Graph) -> Vec<Var> {
    let target = |at: NodeId| match graph.nodes[at] {
        Node::Assign(var, _, next) if following(graph, next).contains(&at) => Some(var),
        _ => None,
    };
    let (targets, mut seen) = (following(graph, 0).into_iter().filter_map(target), BTreeSet::new());
    targets.filter(|it| graph.inputs.contains(it) && seen.insert(*it)).collect()
}

/// How many pairs of variables come in the other order than the wanted one.
fn inversions(graph: &Graph, wanted: &[Var]) -> usize {
    let places = Vec::from_iter(
        assignments(graph).iter().filter_map(|var| wanted.iter().position(|other| other == var)),
    );
    (0..places.len())
        .map(|at| places[..at].iter().filter(|&&earlier| earlier > places[at]).count())
        .sum()
}

/// The swaps of two parts that each have a loop.
fn possible_swaps(graph: &Graph, may_be_stuck: bool) -> Vec<Swap> {
    let nodes = following(graph, 0);
    let is_head = |&at: &NodeId| matches!(graph.nodes[at], Node::Go(Mark::Head(_), _));
    let mut parts = Vec::new();
    for (&from, &to) in nodes.iter().flat_map(|from| nodes.iter().map(move |to| (from, to))) {
        let part =
            graph.part(from, to, may_be_stuck).filter(|graph| graph.nodes.iter().any(is_head));
        parts.extend(part.map(|it| (from, to, it)));
    }
    let mut swaps = Vec::new();
    for (first, second, one) in &parts {
        let later = parts.iter().filter(|part| part.0 == *second && one.commutes_with(&part.2));
        swaps.extend(later.map(|it| [*first, *second, it.1]));
    }
    swaps
}

/// Some swaps, and what they make of the second graph.
pub fn reordered(
    [first, mut second]: [Graph; 2],
    may_be_stuck: bool,
    solver: &Solver,
) -> (Vec<Swap>, [Graph; 2]) {
    if first.nodes.len().max(second.nodes.len()) > MOST_NODES {
        return (Vec::new(), [first, second]);
    }
    let (wanted, mut swaps) = (assignments(&first), Vec::new());
    while swaps.len() < MOST_SWAPS && inversions(&second, &wanted) > 0 {
        let results = possible_swaps(&second, may_be_stuck)
            .into_iter()
            .take_while(|_| !solver.is_late())
            .filter_map(|it| Some((it, second.clone().swapped(it, may_be_stuck)?)));
        match results
            .min_by_key(|(_, graph)| (inversions(graph, &wanted), following(graph, 0).len()))
        {
            Some((swap, graph)) if inversions(&graph, &wanted) < inversions(&second, &wanted) => {
                swaps.push(swap);
                second = graph;
            }
            _ => break,
        }
    }
    (swaps, [first, second])
}
