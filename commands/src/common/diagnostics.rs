//! Draws errors and warnings beside the text that they are about.

use super::view::Output;
use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use std::fmt;
use std::sync::Arc;
use whilst_domain::{Diagnostic, Ending, Lines, Place, printable};

/// How many bytes of a line are shown on either side of a place.
const CONTEXT_BYTES: usize = 100;

/// A decoded text, and what to call it.
#[derive(Clone)]
pub struct Source {
    pub name: String,
    pub text: Arc<str>,
}

/// Bad usage or bad input.
pub struct Failure {
    pub source: Option<Source>,
    /// Never empty.
    pub errors: Vec<Diagnostic>,
}

pub struct Warning {
    pub source: Option<Source>,
    pub diagnostic: Diagnostic,
}

#[derive(Clone, Copy)]
pub enum Severity {
    Error,
    Warning,
    /// A run that did not finish, by the name of its outcome.
    Outcome(&'static str),
}

impl Source {
    pub fn place(&self, diagnostic: &Diagnostic) -> Option<Place> {
        diagnostic.span.map(|span| Lines::new(&self.text).place(span))
    }

    pub fn failure(&self, error: Diagnostic) -> Failure {
        Failure { source: Some(self.clone()), errors: vec![error] }
    }

    /// Says why a run did not finish, and where.
    pub(crate) fn explain(&self, ending: &Ending, out: &mut dyn Output) {
        if let Some(reason) = ending.outcome.reason() {
            let span = ending.place.filter(|span| !span.range().is_empty());
            let diagnostic = Diagnostic { span, ..Diagnostic::new(reason) };
            out.remark(&draw(Severity::Outcome(ending.outcome.name()), Some(self), &diagnostic));
        }
    }
}

impl Warning {
    pub fn drawn(&self) -> String {
        draw(Severity::Warning, self.source.as_ref(), &self.diagnostic)
    }
}

/// On one line, as in JSON.
impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = self.source.as_ref().and_then(|source| source.place(&self.diagnostic))
        {
            write!(out, "{}:{}: ", place.line, place.column)?;
        }
        self.diagnostic.fmt(out)
    }
}

impl Failure {
    pub(crate) fn write(&self, out: &mut dyn Output) {
        for error in &self.errors {
            out.remark(&draw(Severity::Error, self.source.as_ref(), error));
        }
    }

    pub fn new(message: impl Into<String>) -> Self {
        Diagnostic::new(message).into()
    }
}

impl From<Diagnostic> for Failure {
    fn from(error: Diagnostic) -> Self {
        Self { source: None, errors: vec![error] }
    }
}

/// With colour, which the stream that it goes to removes where it is not wanted.
pub fn draw(severity: Severity, source: Option<&Source>, diagnostic: &Diagnostic) -> String {
    let level = match severity {
        Severity::Error => Level::ERROR,
        Severity::Warning => Level::WARNING,
        Severity::Outcome(name) => Level::ERROR.with_name(name),
    };
    let mut group = Group::with_title(level.primary_title(printable(&diagnostic.message)));
    if let Some((source, span)) = source.zip(diagnostic.span) {
        let (text, lines) = (&*source.text, Lines::new(&source.text));
        let (place, name) = (lines.place(span), printable(&source.name));
        let line = lines.range(place.line);
        let start = text.floor_char_boundary(span.start as usize);
        let from = text.floor_char_boundary(start.saturating_sub(CONTEXT_BYTES).max(line.start));
        let to = text.floor_char_boundary((start + CONTEXT_BYTES).min(line.end));
        let end = text.floor_char_boundary((span.end as usize).clamp(start, to));
        let [before, marked, after] =
            [from..start, start..end, end..to].map(|part| printable(&text[part]));
        let before = if from > line.start { format!("...{before}") } else { before };
        let mark = AnnotationKind::Primary.span(before.len()..before.len() + marked.len());
        let shown = format!("{before}{marked}{after}{}", if to < line.end { "..." } else { "" });
        let snippet = Snippet::source(shown).line_start(place.line).annotation(mark);
        group = if from == line.start {
            group.element(snippet.path(name))
        } else {
            group
                .element(Origin::path(name).line(place.line).char_column(place.column))
                .element(snippet)
        };
    }
    if let Some(help) = &diagnostic.help {
        group = group.element(Level::HELP.message(printable(help)));
    }
    Renderer::styled().term_width(2 * CONTEXT_BYTES + 20).render(&[group])
}
