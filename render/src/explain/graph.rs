//! The graph of configurations, laid out, and the way that the stepper's run takes through it.

use super::listings::Points;
use super::{Page, ending_text, legend, spelled};
use crate::names::Names;
use crate::phrase::Phrase;
use crate::sequence::term;
use crate::states::whole_state;
use layout::core::base::Orientation;
use layout::core::format::{ClipHandle, RenderBackend};
use layout::core::geometry::Point;
use layout::core::style::StyleAttr;
use layout::std_shapes::shapes::{Arrow, Element, ShapeKind};
use layout::topo::layout::VisualGraph;
use serde_json::{Value, json};
use whilst_domain::Span;
use whilst_domain::search::Tape;
use whilst_frontend::ast::StmtKind;
use whilst_reference::structural::{self, Graph, Stepper, Vertex};

/// More could not be told apart in a drawing.
const MOST_CONFIGURATIONS: usize = 80;
const MOST_OUTCOMES: usize = 150;
const WIDEST_LABEL: usize = 40;
/// In the drawing's units.
const CHARACTER: Point = Point { x: 7.3, y: 16.0 };
/// The layout keeps boxes a fixed way apart, which is too far for text so small.
const SCALE: f64 = 2.5;

pub fn graph(page: &Page, points: &Points) -> Value {
    if page.program.find(|kind| matches!(kind, StmtKind::Or(..) | StmtKind::Par(..))).is_none() {
        return Value::Null;
    }
    let (inputs, settings) = (page.start.inputs, page.start.settings);
    let graph = structural::graph(page.program, inputs, settings, page.input, MOST_CONFIGURATIONS);
    let exploration = structural::explore(page.program, inputs, settings, page.input);
    let mut names = Names::new(page.program.globals());
    let described = Vec::from_iter(graph.vertices.iter().map(|vertex| match vertex {
        Vertex::Running(remainder, state) => {
            let remaining = term(&mut names, remainder).as_ref().map(spelled).unwrap_or_default();
            ("running", [remaining, spelled(&whole_state(state))])
        }
        Vertex::Ended(ending) => {
            (ending.outcome.name(), [ending_text(ending), spelled(&whole_state(&ending.state))])
        }
    }));
    let step = |span: Span| {
        let words = page.text.get(points.span(span).range()).unwrap_or_default().split_whitespace();
        clipped(
            &spelled(&Phrase::code(Vec::from_iter(words.take(WIDEST_LABEL)).join(" "))),
            WIDEST_LABEL / 2,
        )
    };
    // An edge's label is a box of its own, so that nothing is drawn over it.
    let mut boxes = Vec::from_iter(
        described
            .iter()
            .map(|(_, lines)| lines.iter().map(|it| clipped(it, WIDEST_LABEL)).collect()),
    );
    boxes.extend(graph.edges.iter().map(|&(_, _, span)| vec![step(span)]));
    let halves = graph
        .edges
        .iter()
        .zip(described.len()..)
        .flat_map(|(&(from, to, _), label)| [(from, label), (label, to)]);
    let (places, paths) = lay_out(&boxes, &Vec::from_iter(halves));
    let vertices =
        described.iter().zip(&places).map(|((kind, details), place)| json!([kind, details, place]));
    let edges = graph.edges.iter().zip(&places[described.len()..]).zip(paths.chunks(2));
    let edges =
        edges.map(|((&(_, _, span), label), halves)| json!([points.of(span), label, halves]));
    let outcomes = exploration.outcomes.iter().take(MOST_OUTCOMES).map(|found| {
        let printed =
            found.run.output.iter().map(|value| spelled(&Phrase::code(value.to_string())));
        let ending = &found.run.ending;
        json!([
            ending.outcome.name(),
            spelled(&whole_state(&ending.state)),
            printed.collect::<Value>()
        ])
    });
    json!({
        "vertices": vertices.collect::<Value>(),
        "edges": edges.collect::<Value>(),
        "way": way(page, &graph),
        "whole": graph.is_whole,
        "legend": legend(&names.take_legend()),
        "outcomes": outcomes.collect::<Value>(),
        "outcomeCount": exploration.outcomes.len(),
        "loops": exploration.cycle.is_some(),
        "complete": exploration.complete,
    })
}

fn clipped(text: &str, most: usize) -> String {
    match text.char_indices().nth(most) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

/// The vertex after each step of the seeded run, for as long as that is in the graph.
fn way(page: &Page, graph: &Graph) -> Vec<usize> {
    let Ok(mut stepper) = Stepper::new(page.program, page.start.inputs, page.start.settings) else {
        return Vec::new();
    };
    let (mut way, mut tape) = (vec![0], Tape::new(page.input));
    while way.len() <= page.max_steps {
        let (from, step) = (way[way.len() - 1], stepper.step(&mut tape));
        let (remaining, globals) = (stepper.sketch(0), Vec::from_iter(stepper.state().globals()));
        let is_reached = |&&(source, to, span): &&(usize, usize, Span)| {
            let (is_like, state) = match &graph.vertices[to] {
                Vertex::Running(remainder, state) => {
                    (step.is_ok() && *remainder == remaining, state)
                }
                Vertex::Ended(ending) => {
                    (step.is_err() || remaining == structural::Remainder::Nothing, &ending.state)
                }
            };
            let has_state =
                globals.iter().all(|&(name, value)| state.stored(name).as_ref() == Some(value));
            source == from
                && is_like
                && has_state
                && !matches!(&step, Ok(step) if step.span != span)
        };
        match (graph.edges.iter().find(is_reached), &graph.vertices[from..]) {
            (Some(&(_, to, _)), _) => way.push(to),
            (None, [Vertex::Ended(_), ..]) => return [way, vec![from]].concat(),
            (None, _) => break,
        }
    }
    way
}

/// Each box as its centre, its size and its lines; and each arrow as an SVG path, with whether that runs backwards.
fn lay_out(boxes: &[Vec<String>], arrows: &[(usize, usize)]) -> (Vec<Value>, Vec<(String, bool)>) {
    let mut graph = VisualGraph::new(Orientation::TopToBottom);
    let size = |lines: &Vec<String>| {
        let widest = lines.iter().map(|it| it.chars().count()).max().unwrap_or(0);
        Point::new(CHARACTER.x * (widest + 2) as f64, CHARACTER.y * (lines.len() as f64 + 0.3))
    };
    let element = |lines| {
        Element::create(
            ShapeKind::new_box(""),
            StyleAttr::simple(),
            Orientation::LeftToRight,
            size(lines).scale(SCALE),
        )
    };
    let handles = Vec::from_iter(boxes.iter().map(|lines| graph.add_node(element(lines))));
    for (number, &(from, to)) in arrows.iter().enumerate() {
        graph.add_edge(
            Arrow::simple_with_properties("", number.to_string()),
            handles[from],
            handles[to],
        );
    }
    let mut paths = Paths(vec![Default::default(); arrows.len()]);
    if !boxes.is_empty() {
        graph.do_it(false, false, false, &mut paths);
    }
    let place = |(lines, handle): (&Vec<String>, _)| {
        let (centre, size) = (graph.pos(handle).center().scale(1.0 / SCALE), size(lines));
        json!([centre.x.round(), centre.y.round(), size.x.round(), size.y.round(), lines])
    };
    (boxes.iter().zip(handles).map(place).collect(), paths.0)
}

/// Keeps the arrows of a layout, and draws nothing.
struct Paths(Vec<(String, bool)>);

impl RenderBackend for Paths {
    fn draw_arrow(
        &mut self,
        path: &[(Point, Point)],
        _: bool,
        head: (bool, bool),
        _: &StyleAttr,
        number: Option<String>,
        _: &str,
    ) {
        let spell = |point: Point| format!("{:.0} {:.0}", point.x / SCALE, point.y / SCALE);
        let pieces = path.iter().enumerate().map(|(at, &(one, other))| match at {
            0 => format!("M{}C{}", spell(one), spell(other)),
            1 => format!(" {} {}", spell(one), spell(other)),
            _ => format!("S{} {}", spell(one), spell(other)),
        });
        if let Some(slot) = number.and_then(|it| self.0.get_mut(it.parse::<usize>().ok()?)) {
            *slot = (pieces.collect(), head.0);
        }
    }

    fn draw_rect(
        &mut self,
        _: Point,
        _: Point,
        _: &StyleAttr,
        _: Option<String>,
        _: Option<ClipHandle>,
    ) {
    }

    fn draw_line(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_circle(&mut self, _: Point, _: Point, _: &StyleAttr, _: Option<String>) {}

    fn draw_text(&mut self, _: Point, _: &str, _: &StyleAttr) {}

    fn create_clip(&mut self, _: Point, _: Point, _: usize) -> ClipHandle {
        0
    }
}
