//! The pieces of source that can be pointed at, and which lines of code belong to each.

use rustc_hash::FxHashMap;
use serde_json::{Value, json};
use std::ops::Range;
use whilst_domain::{Span, printable};
use whilst_frontend::ast::{Body, Program, StmtKind};

/// A browser would be slow with more.
const MOST_LINES: usize = 5000;
const MOST_SOURCE_BYTES: usize = 200_000;

/// Simple statements, tests and declarations, in the order of the text.
pub struct Points {
    spans: Vec<Span>,
    /// An `if` or a loop stands for its test.
    numbers: FxHashMap<Span, usize>,
}

impl Points {
    pub fn new(program: &Program) -> Self {
        let mut pairs: Vec<(Span, Span)> = match &program.body {
            Body::Expr(expr) => vec![(expr.span, expr.span)],
            Body::Cond(cond) => vec![(cond.span, cond.span)],
            Body::Stmt(_) => Vec::new(),
        };
        for stmt in program.statements() {
            match &stmt.kind {
                StmtKind::If { test, .. }
                | StmtKind::While { test, .. }
                | StmtKind::Repeat { test, .. } => pairs.push((test.span, stmt.span)),
                StmtKind::Block(block) => {
                    pairs.extend(block.vars.iter().map(|var| (var.span, var.span)))
                }
                _ if stmt.is_simple() => pairs.push((stmt.span, stmt.span)),
                _ => {}
            }
        }
        pairs.retain(|(span, _)| !span.range().is_empty());
        pairs.sort_by_key(|(span, _)| span.start);
        let numbers = pairs
            .iter()
            .enumerate()
            .flat_map(|(number, &(span, whole))| [(span, number), (whole, number)]);
        Self {
            numbers: numbers.collect(),
            spans: pairs.into_iter().map(|(span, _)| span).collect(),
        }
    }

    pub fn of(&self, span: Span) -> Option<usize> {
        self.numbers.get(&span).copied()
    }

    /// The source that stands for a statement.
    pub fn span(&self, span: Span) -> Span {
        self.of(span).map_or(span, |point| self.spans[point])
    }

    /// The text in pieces, each with its point if it is one, and each a list of coloured runs.
    pub fn source(&self, whole: &str) -> Value {
        let text = &whole[..whole.floor_char_boundary(MOST_SOURCE_BYTES)];
        let colours = whilst_frontend::colours(text);
        let runs = |range: Range<usize>| {
            let first = colours.partition_point(|(span, _)| span.range().end <= range.start);
            let (mut runs, mut done) = (Vec::new(), range.start);
            for (span, colour) in
                colours[first..].iter().take_while(|it| it.0.range().start < range.end)
            {
                let (start, end) = (span.range().start.max(done), span.range().end.min(range.end));
                runs.extend([
                    (printable(&text[done..start]), ""),
                    (printable(&text[start..end]), *colour),
                ]);
                done = end;
            }
            runs.push((printable(&text[done..range.end]), ""));
            runs.retain(|run| !run.0.is_empty());
            runs
        };
        let (mut pieces, mut done) = (Vec::new(), 0);
        for (number, span) in self.spans.iter().map(|span| span.range()).enumerate() {
            if text.get(done..span.start).and(text.get(span.clone())).is_some() {
                pieces.extend([
                    json!([runs(done..span.start), null]),
                    json!([runs(span.clone()), number]),
                ]);
                done = span.end;
            }
        }
        pieces.push(json!([runs(done..text.len()), null]));
        pieces.extend((text.len() < whole.len()).then(|| json!([[["\n…", ""]], null])));
        pieces.into()
    }

    pub fn lines(&self, lines: Vec<(String, Option<Span>)>, has_source_map: bool) -> Value {
        let more = (lines.len() > MOST_LINES)
            .then(|| json!([format!("… and {} more", lines.len() - MOST_LINES), null]));
        let point = |span: Option<Span>| self.of(span.filter(|_| has_source_map)?);
        let shown = lines.into_iter().take(MOST_LINES);
        shown
            .map(|(text, span)| {
                json!([super::spelled(&crate::phrase::Phrase::code(text)), point(span)])
            })
            .chain(more)
            .collect()
    }
}
