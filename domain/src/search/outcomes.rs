//! Lists the outcomes of a graph: each ending, with each output that can come before it.
//!
//! This is a second breadth-first search, over pairs of a node and what has been printed on the way
//! there. It leaves out the nodes that cannot reach an ending, whose outputs nobody will see.

use super::codec::put_printed;
use super::graph::{Exit, Graph, Target};
use super::pool::Pool;
use super::replay::Replay;
use super::{Budget, Found, Reader, put_u64};
use crate::{Int, Name, Printed, Run, bits};
use rustc_hash::FxHashSet;

/// About what an outcome takes before it holds any integer, with the replayed move that ends in it.
const OUTCOME_BYTES: usize = 1536;

struct Visit {
    node: u32,
    output: u32,
    /// The visit before this one, and which of its edges led here. The first visit names itself.
    from: u32,
    nth: u32,
}

/// Pairs of a target and an output. Most programs print nothing, and their nodes need no hashing.
struct Seen {
    silent: Vec<bool>,
    others: FxHashSet<(Target, u32)>,
}

impl Seen {
    fn contains(&self, target: Target, output: u32) -> bool {
        match (target, output) {
            (Target::Node(node), 0) => self.silent[node as usize],
            pair => self.others.contains(&pair),
        }
    }

    fn insert(&mut self, target: Target, output: u32) {
        match (target, output) {
            (Target::Node(node), 0) => self.silent[node as usize] = true,
            pair => _ = self.others.insert(pair),
        }
    }
}

/// The outcomes, nearest first, and whether they all fitted in the budget.
pub fn list(graph: &Graph, replay: &mut Replay, budget: Budget) -> (Vec<Found>, bool) {
    let can_end = nodes_that_can_end(graph);
    let mut outputs = Outputs::new();
    let mut visits = vec![Visit { node: 0, output: 0, from: 0, nth: 0 }];
    let mut seen = Seen { silent: vec![false; can_end.len()], others: FxHashSet::default() };
    seen.insert(Target::Node(0), 0);
    let (mut found, mut found_bytes, mut complete) = (Vec::new(), 0, true);

    let mut from = 0;
    while let Some(&Visit { node, output, .. }) = visits.get(from as usize) {
        for (exit, edge) in graph.exits(node) {
            if matches!(edge.target, Target::Node(next) if !can_end[next as usize]) {
                continue;
            }
            let output = outputs.extend(output, graph.labels.get(edge.printed));
            if outputs.0.bytes() + found_bytes > budget.bytes {
                return (found, false);
            }
            match edge.target {
                _ if seen.contains(edge.target, output) => continue,
                Target::Node(_) if visits.len() >= budget.states => {
                    complete = false;
                    continue;
                }
                Target::Node(node) => visits.push(Visit { node, output, from, nth: exit.nth }),
                Target::End(_) => {
                    let run = Run { ending: replay.ending(exit), output: outputs.get(output) };
                    found_bytes += run_bytes(&run);
                    let path = std::iter::once(exit).chain(path_back(&visits, from));
                    found.push(Found { run, witness: replay.spans(path).unwrap_or_default() });
                }
            }
            seen.insert(edge.target, output);
        }
        from += 1;
    }
    (found, complete)
}

fn path_back(visits: &[Visit], mut at: u32) -> impl Iterator<Item = Exit> {
    std::iter::from_fn(move || {
        let visit = (at != 0).then(|| &visits[at as usize])?;
        at = visit.from;
        Some(Exit { node: visits[at as usize].node, nth: visit.nth })
    })
}

fn run_bytes(run: &Run) -> usize {
    let length = |value: &Int| (bits(value) / 8) as usize;
    let lines = run.output.iter().map(|line| match line {
        Printed::Int(value) => length(value),
        Printed::Text(text) => text.len(),
    });
    let all = run.ending.state.values().map(length).chain(lines);
    OUTCOME_BYTES + all.map(|bytes| size_of::<(Name, Int)>() + bytes).sum::<usize>()
}

/// Goes backward from the endings, over the edges sorted by the node that they enter.
fn nodes_that_can_end(graph: &Graph) -> Vec<bool> {
    let count = graph.configurations.len();
    let all_edges = || {
        (0..count as u32).flat_map(|node| graph.edges(node).iter().map(move |e| (node, e.target)))
    };

    let mut pending = Vec::new();
    let mut first_source = vec![0; count + 1];
    for (node, target) in all_edges() {
        match target {
            Target::Node(next) => first_source[next as usize] += 1,
            Target::End(_) => pending.push(node),
        }
    }
    for node in 0..count {
        first_source[node + 1] += first_source[node];
    }
    // Each entry now marks the end of its node's range, and moves to the start as that is filled.
    let mut sources = vec![0; first_source[count]];
    for (node, target) in all_edges() {
        if let Target::Node(next) = target {
            first_source[next as usize] -= 1;
            sources[first_source[next as usize]] = node;
        }
    }

    let mut can_end = vec![false; count];
    while let Some(node) = pending.pop() {
        let node = node as usize;
        if !std::mem::replace(&mut can_end[node], true) {
            pending.extend(&sources[first_source[node]..first_source[node + 1]]);
        }
    }
    can_end
}

/// Outputs by number. Number 0 is the empty one, and each other is an earlier one and a line.
struct Outputs(Pool);

impl Outputs {
    fn new() -> Self {
        Self(Pool::starting_with(&[]))
    }

    fn extend(&mut self, mut output: u32, label: &[u8]) -> u32 {
        let (mut label, mut entry) = (Reader::new(label), Vec::new());
        while !label.is_at_end() {
            entry.clear();
            put_u64(&mut entry, output.into());
            put_printed(&mut entry, &label.printed());
            output = self.0.intern(&entry);
        }
        output
    }

    fn get(&self, mut output: u32) -> Vec<Printed> {
        let mut printed = Vec::new();
        while output != 0 {
            let mut entry = Reader::new(self.0.get(output));
            output = entry.u64() as u32;
            printed.push(entry.printed());
        }
        printed.reverse();
        printed
    }
}
