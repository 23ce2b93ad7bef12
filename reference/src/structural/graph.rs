//! The first configurations of a program, one vertex for each, for drawing.

use super::Remainder;
use super::explore::Explorer;
use crate::world::World;
use std::ops::ControlFlow;
use whilst_domain::search::{Move, Next};
use whilst_domain::{Ending, Int, Settings, Span, State};
use whilst_frontend::ast::{Body, Program};
use whilst_frontend::sketch::Sketch;

/// The most bytes of configurations to make, since a `par` of thousands has as many moves from each.
const MOST_WORK: usize = 4 << 20;

pub enum Vertex {
    /// A sketch of what is left, and the globals.
    Running(Remainder, State),
    Ended(Ending),
}

/// The start is vertex 0.
#[derive(Default)]
pub struct Graph {
    pub vertices: Vec<Vertex>,
    /// From, to, and the source of the step.
    pub edges: Vec<(usize, usize, Span)>,
    pub is_whole: bool,
}

#[derive(Clone, PartialEq)]
enum Found {
    Running(Vec<u8>),
    Ended(Ending),
}

/// Goes breadth first, as far as `most` vertices. It is empty unless the program is a statement.
pub fn graph(
    program: &Program,
    inputs: &State,
    settings: &Settings,
    input: &[Int],
    most: usize,
) -> Graph {
    let Body::Stmt(stmt) = &program.body else { return Graph::default() };
    let Ok((mut explorer, start)) =
        World::new(program, inputs, settings).and_then(|world| Explorer::new(stmt, world, input))
    else {
        return Graph::default();
    };
    let (mut graph, mut found) =
        (Graph { is_whole: true, ..Graph::default() }, vec![Found::Running(start)]);
    let mut work = 0;
    while let Some(next) = found.get(graph.vertices.len()).cloned() {
        let from = graph.vertices.len();
        let bytes = match next {
            Found::Running(bytes) => bytes,
            Found::Ended(ending) => {
                graph.vertices.push(Vertex::Ended(ending));
                continue;
            }
        };
        let configuration = explorer.look_at(&bytes);
        graph.vertices.push(Vertex::Running(
            configuration.remainder(Sketch::brief(), usize::MAX),
            configuration.world.globals(),
        ));
        _ = explorer.moves(&bytes, 1, &mut |Move { spans, next, .. }| {
            work += bytes.len();
            if work > MOST_WORK {
                graph.is_whole = false;
                return ControlFlow::Break(());
            }
            let next = match next {
                Next::Configuration(bytes) => Found::Running(bytes.to_vec()),
                Next::End(ending) => Found::Ended(Ending { place: None, ..ending }),
            };
            let to = found.iter().position(|known| *known == next).unwrap_or(found.len());
            graph.is_whole &= to < most;
            if to < most {
                found.extend((to == found.len()).then_some(next));
                graph.edges.push((from, to, spans.last().copied().unwrap_or_default()));
            }
            ControlFlow::Continue(())
        });
    }
    graph
}
