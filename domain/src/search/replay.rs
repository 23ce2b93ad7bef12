//! Makes moves again, to recover what the graph does not keep: their spans and their endings.

use super::graph::{Exit, Graph};
use super::{Machine, Next, is_limit};
use crate::{Ending, Span};
use rustc_hash::FxHashMap;
use std::ops::ControlFlow;

pub struct Replay<'a> {
    machine: &'a mut dyn Machine,
    graph: &'a Graph,
    made: FxHashMap<Exit, Made>,
    /// How many more spans may be handed out. The witnesses of many outcomes can be quadratic in
    /// the size of the graph.
    allowance: usize,
}

#[derive(Default)]
struct Made {
    spans: Box<[Span]>,
    ending: Option<Box<Ending>>,
}

impl<'a> Replay<'a> {
    pub fn new(machine: &'a mut dyn Machine, graph: &'a Graph, bytes: usize) -> Self {
        Self { machine, graph, made: FxHashMap::default(), allowance: bytes / size_of::<Span>() }
    }

    /// The ending of a move that has one.
    pub fn ending(&mut self, exit: Exit) -> Ending {
        *self.make(exit).ending.clone().expect("a machine makes the same moves every time")
    }

    /// The spans along a path that is given from its last edge to its first. `None` once the
    /// allowance is spent.
    pub fn spans(&mut self, backward: impl Iterator<Item = Exit>) -> Option<Vec<Span>> {
        let mut spans = Vec::new();
        for exit in backward {
            if spans.len() >= self.allowance {
                self.allowance = 0;
                return None;
            }
            spans.extend(self.make(exit).spans.iter().rev());
        }
        self.allowance = self.allowance.saturating_sub(spans.len());
        spans.reverse();
        Some(spans)
    }

    fn make(&mut self, exit: Exit) -> &Made {
        self.made.entry(exit).or_insert_with(|| {
            let (mut made, mut nth) = (Made::default(), 0);
            let _ = self.machine.expand(self.graph.configurations.get(exit.node), &mut |step| {
                let ending = match step.next {
                    Next::End(ending) if is_limit(&ending) => return ControlFlow::Continue(()),
                    _ if nth < exit.nth => {
                        nth += 1;
                        return ControlFlow::Continue(());
                    }
                    Next::End(ending) => Some(Box::new(ending)),
                    Next::Configuration(_) => None,
                };
                made = Made { spans: step.spans.into(), ending };
                ControlFlow::Break(())
            });
            made
        })
    }
}
