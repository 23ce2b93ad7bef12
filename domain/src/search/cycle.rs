//! Finds an endless execution, and puts it briefly.

use super::Cycle;
use super::graph::{Exit, Graph, Target};
use super::replay::Replay;
use std::collections::VecDeque;

pub fn find(graph: &Graph, replay: &mut Replay) -> Option<Cycle> {
    let node = node_on_a_cycle(graph)?;
    let stem = if node == 0 { Vec::new() } else { shortest_path(graph, 0, node)? };
    let round = shortest_path(graph, node, node)?;
    Some(match (replay.spans(stem.into_iter()), replay.spans(round.into_iter())) {
        (Some(stem), Some(round)) => shorten(Cycle { stem, round }),
        _ => Cycle::default(),
    })
}

/// Searches depth first for an edge back into the current path.
fn node_on_a_cycle(graph: &Graph) -> Option<u32> {
    #[derive(Clone, Copy)]
    enum Mark {
        Unseen,
        OnPath,
        Done,
    }
    let mut marks = vec![Mark::Unseen; graph.configurations.len()];
    marks[0] = Mark::OnPath;
    let mut path = vec![(0, graph.edges(0).iter())];
    while let Some((node, edges)) = path.last_mut() {
        match edges.next().map(|edge| edge.target) {
            Some(Target::Node(next)) => match marks[next as usize] {
                Mark::OnPath => return Some(next),
                Mark::Unseen => {
                    marks[next as usize] = Mark::OnPath;
                    path.push((next, graph.edges(next).iter()));
                }
                Mark::Done => {}
            },
            Some(Target::End(_)) => {}
            None => {
                marks[*node as usize] = Mark::Done;
                path.pop();
            }
        }
    }
    None
}

/// A path of at least one edge, from its last edge to its first.
fn shortest_path(graph: &Graph, from: u32, to: u32) -> Option<Vec<Exit>> {
    let mut reached_by = vec![None; graph.configurations.len()];
    let mut queue = VecDeque::from([from]);
    while reached_by[to as usize].is_none() {
        for (exit, edge) in graph.exits(queue.pop_front()?) {
            if let Target::Node(next) = edge.target
                && reached_by[next as usize].is_none()
            {
                reached_by[next as usize] = Some(exit);
                queue.push_back(next);
            }
        }
    }
    let previous = |exit: &Exit| reached_by[exit.node as usize].filter(|_| exit.node != from);
    Some(std::iter::successors(reached_by[to as usize], previous).collect())
}

/// The same endless sequence of spans with the shortest round and then the shortest stem. Moves of
/// many steps go round a small loop many times before a stored configuration comes back.
fn shorten(Cycle { mut stem, mut round }: Cycle) -> Cycle {
    let length = round.len();
    let is_period = |&n: &usize| length.is_multiple_of(n) && round[n..] == round[..length - n];
    let Some(period) = (1..=length).find(is_period) else { return Cycle { stem, round } };
    round.truncate(period);

    let backward = stem.iter().rev().zip(round.iter().rev().cycle());
    let shared = backward.take_while(|(early, late)| early == late).count();
    stem.truncate(stem.len() - shared);
    round.rotate_right(shared % period);
    Cycle { stem, round }
}
