//! The graph of configurations, mapped breadth first. The start is node 0.

use super::codec::put_printed;
use super::pool::Pool;
use super::{Budget, Machine, Move, Next, is_limit, put_int, put_stored, put_usize};
use crate::{Ending, Value};
use std::ops::ControlFlow;

/// Making a configuration takes time even when it turns out to be known. So each time one is made,
/// what it has beyond an ordinary size is charged to the budget several times over.
const ORDINARY_BYTES: usize = 256;
const OVERSIZE_WEIGHT: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Target {
    Node(u32),
    /// Endings that look the same have the same number.
    End(u32),
}

#[derive(Clone, Copy)]
pub struct Edge {
    pub target: Target,
    /// A number in [`Graph::labels`].
    pub printed: u32,
}

/// An edge, by the node that it leaves and its position there.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Exit {
    pub node: u32,
    pub nth: u32,
}

pub struct Graph {
    pub configurations: Pool,
    /// What moves print, as encoded integers. Label 0 is empty.
    pub labels: Pool,
    endings: Pool,
    /// A node's moves in the machine's order, without those that end in a limit.
    edges: Vec<Edge>,
    /// Where the edges of each node begin, for as many nodes as were expanded.
    first_edge: Vec<usize>,
    pub complete: bool,
}

impl Graph {
    pub fn map(machine: &mut dyn Machine, start: &[u8], budget: Budget) -> Self {
        let graph = Self {
            configurations: Pool::starting_with(start),
            labels: Pool::starting_with(&[]),
            endings: Pool::default(),
            edges: Vec::new(),
            first_edge: Vec::new(),
            complete: true,
        };
        let mut mapper = Mapper { graph, budget, surcharge: 0, scratch: Vec::new() };
        let mut current = Vec::new();
        // Nodes are numbered as they are found, so the numbers are the queue.
        while mapper.graph.first_edge.len() < mapper.graph.configurations.len() {
            let graph = &mut mapper.graph;
            graph.configurations.get(graph.first_edge.len() as u32).clone_into(&mut current);
            graph.first_edge.push(graph.edges.len());
            if machine.expand(&current, &mut |step| mapper.add(step)).is_break() {
                mapper.graph.complete = false;
                break;
            }
        }
        mapper.graph
    }

    pub fn edges(&self, node: u32) -> &[Edge] {
        let first = |node: usize| self.first_edge.get(node).copied().unwrap_or(self.edges.len());
        &self.edges[first(node as usize)..first(node as usize + 1)]
    }

    pub fn exits(&self, node: u32) -> impl Iterator<Item = (Exit, Edge)> {
        self.edges(node).iter().zip(0..).map(move |(&edge, nth)| (Exit { node, nth }, edge))
    }

    pub fn bytes(&self) -> usize {
        let pools = self.configurations.bytes() + self.labels.bytes() + self.endings.bytes();
        pools + size_of_val(&self.edges[..]) + size_of_val(&self.first_edge[..])
    }
}

struct Mapper {
    graph: Graph,
    budget: Budget,
    surcharge: usize,
    scratch: Vec<u8>,
}

impl Mapper {
    /// Breaks when there is no more room.
    fn add(&mut self, step: Move) -> ControlFlow<()> {
        let Self { graph, budget, surcharge, scratch } = self;
        if graph.bytes() + *surcharge > budget.bytes {
            return ControlFlow::Break(());
        }
        let target = match step.next {
            Next::End(ending) if is_limit(&ending) => {
                graph.complete = false;
                return ControlFlow::Continue(());
            }
            Next::End(ending) => {
                scratch.clear();
                put_observed(scratch, &ending);
                Target::End(graph.endings.intern(scratch))
            }
            Next::Configuration(bytes) => {
                *surcharge += bytes.len().saturating_sub(ORDINARY_BYTES) * OVERSIZE_WEIGHT;
                Target::Node(match graph.configurations.find(bytes) {
                    Some(node) => node,
                    None if graph.configurations.len() < budget.states => {
                        graph.configurations.add(bytes)
                    }
                    None => return ControlFlow::Break(()),
                })
            }
        };
        scratch.clear();
        step.printed.iter().for_each(|line| put_printed(scratch, line));
        let printed = if scratch.is_empty() { 0 } else { graph.labels.intern(scratch) };
        graph.edges.push(Edge { target, printed });
        ControlFlow::Continue(())
    }
}

/// The part of an ending that [`crate::Run::observed`] shows.
fn put_observed(out: &mut Vec<u8>, ending: &Ending) {
    fn put_word(out: &mut Vec<u8>, word: &str) {
        put_usize(out, word.len());
        out.extend_from_slice(word.as_bytes());
    }
    put_word(out, ending.outcome.name());
    match &ending.value {
        None => out.push(0),
        Some(Value::Bool(truth)) => out.push(1 + u8::from(*truth)),
        Some(Value::Int(n)) => {
            out.push(3);
            put_int(out, n);
        }
    }
    for (name, value) in ending.state.entries() {
        put_word(out, name);
        put_stored(out, &value);
    }
}
