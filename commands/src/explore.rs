//! `whilst explore`.

use crate::common::input::Numbers;
use crate::{Failure, Output, Program, Session, Source, Status, View};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::fmt::Write;
use whilst_difftest::describe_in_full;
use whilst_domain::search::Exploration;
use whilst_domain::{Lines, Run, Span, printable};
use whilst_engines::Semantics;

/// The most characters of a step that an execution quotes.
const QUOTED_CHARS: usize = 60;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    /// Structural, or `vm` for bytecode, unless it is given.
    pub semantics: Option<Semantics>,
    /// Whether to show an execution for each outcome.
    pub witness: bool,
}

pub struct Report {
    pub exploration: Exploration,
    /// The text to quote executions from, if they are wanted.
    pub quoted: Option<Source>,
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let loaded = self.program.load(session)?;
        let subject = &loaded.subject;
        let semantics = self.semantics.unwrap_or(if subject.source.is_some() {
            Semantics::Structural
        } else {
            Semantics::Vm
        });
        subject
            .require(semantics.engine(), &Semantics::ALL.map(Semantics::engine))
            .map_err(|why| loaded.source.failure(why))?;
        let exploration = subject.explore(
            semantics,
            loaded.start(),
            &Numbers::all(subject.reads(), session.host)?,
        );
        Ok(Report { exploration, quoted: self.witness.then_some(loaded.source) })
    }
}

impl Report {
    fn quoter(&self) -> Option<Quoter<'_>> {
        self.quoted
            .as_ref()
            .map(|source| Quoter { text: &source.text, lines: Lines::new(&source.text) })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        if self.exploration.complete { Status::Yes } else { Status::NoAnswer }
    }

    fn write(&self, out: &mut dyn Output) {
        out.write(&to_text(&self.exploration, self.quoter().as_ref()));
    }

    fn json(&self) -> impl Serialize {
        to_json(&self.exploration, self.quoter().as_ref())
    }
}

/// Turns the steps of an execution into source lines.
pub(crate) struct Quoter<'a> {
    text: &'a str,
    lines: Lines<'a>,
}

impl Quoter<'_> {
    /// Each step's line, and the start of its text.
    fn steps(&self, spans: &[Span]) -> impl Iterator<Item = (usize, String)> {
        spans.iter().filter(|span| !span.range().is_empty()).map(|&span| {
            let whole = &self.text[span.range()];
            let start: String =
                whole.chars().take_while(|&c| c != '\n').take(QUOTED_CHARS).collect();
            let more = if start.len() < whole.len() { " ..." } else { "" };
            (self.lines.line(span), format!("{}{more}", printable(start.trim_end())))
        })
    }

    fn to_json(&self, spans: &[Span]) -> Value {
        self.steps(spans).map(|(line, text)| json!({ "line": line, "text": text })).collect()
    }

    fn write(&self, text: &mut String, spans: &[Span]) {
        if spans.is_empty() {
            text.push_str("    (no steps, or too many to keep)\n");
        }
        self.steps(spans).for_each(|(line, step)| _ = writeln!(text, "{line:>8} | {step}"));
    }
}

#[derive(Serialize)]
pub(crate) struct Json<'a> {
    outcomes: Vec<Witnessed<'a>>,
    loops: bool,
    complete: bool,
    configurations: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    cycle: Option<Value>,
}

#[derive(Serialize)]
struct Witnessed<'a> {
    #[serde(flatten)]
    run: &'a Run,
    #[serde(skip_serializing_if = "Option::is_none")]
    witness: Option<Value>,
}

pub(crate) fn to_json<'a>(exploration: &'a Exploration, quoter: Option<&Quoter>) -> Json<'a> {
    let outcomes = exploration.outcomes.iter().map(|found| Witnessed {
        run: &found.run,
        witness: quoter.map(|quoter| quoter.to_json(&found.witness)),
    });
    let cycle = quoter.zip(exploration.cycle.as_ref()).map(|(quoter, cycle)| {
        json!({ "stem": quoter.to_json(&cycle.stem), "round": quoter.to_json(&cycle.round) })
    });
    Json {
        outcomes: outcomes.collect(),
        loops: exploration.cycle.is_some(),
        complete: exploration.complete,
        configurations: exploration.configurations,
        cycle,
    }
}

fn to_text(exploration: &Exploration, quoter: Option<&Quoter>) -> String {
    let mut text = String::new();
    for found in &exploration.outcomes {
        _ = writeln!(text, "{}", describe_in_full(&found.run));
        quoter.inspect(|quoter| quoter.write(&mut text, &found.witness));
    }
    if let Some(cycle) = &exploration.cycle {
        text.push_str("endless: some execution never ends\n");
        if let Some(quoter) = quoter {
            if !cycle.stem.is_empty() {
                quoter.write(&mut text, &cycle.stem);
            }
            text.push_str("    and then, again and again:\n");
            quoter.write(&mut text, &cycle.round);
        }
    }
    text + &summary(exploration) + "\n"
}

pub(crate) fn summary(exploration: &Exploration) -> String {
    let count = |n: usize, noun: &str| format!("{n} {noun}{}", if n == 1 { "" } else { "s" });
    let endless = if exploration.cycle.is_some() { " and an endless execution" } else { "" };
    let extent = if exploration.complete {
        "complete"
    } else {
        "incomplete: it passed --max-states or another limit, or met a `havoc`"
    };
    let outcomes = count(exploration.outcomes.len(), "outcome");
    let stored = count(exploration.configurations, "configuration");
    format!(
        "{outcomes}{endless}; {extent} (the search stored {stored}, and not those that it ran through)"
    )
}
