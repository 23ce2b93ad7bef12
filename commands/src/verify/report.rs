//! What `whilst verify` found.

use super::obligations;
use crate::common::diagnostics::{Severity, draw};
use crate::common::json;
use crate::equiv::comparison::{add_inputs, inputs_in_words};
use crate::{Drawing, Format, Output, Source, Status, View};
use serde::Serialize;
use serde_json::{Value, json};
use whilst_difftest::describe;
use whilst_domain::printable;
use whilst_frontend::ast::Program;
use whilst_frontend::{format_outline, format_program};
use whilst_prover::{Marking, Verification};
use whilst_render::{hoare, latex};

pub struct Report {
    pub finding: Finding,
    /// What was put in place of `{?}`.
    pub precondition: Option<String>,
    pub(super) source: Source,
    /// Whether the proof has an assertion at every point.
    pub(super) is_detailed: bool,
    /// How to draw the proof's tree, if that is wanted.
    pub(super) tree: Option<(Drawing, Format)>,
}

pub enum Finding {
    Searched(Verification),
    /// The outline as it was written; and filled in, if it is a proof and that was asked for.
    Judged(Marking, Option<Program>),
}

impl Report {
    fn verdict(&self) -> (&'static str, Status) {
        match &self.finding {
            Finding::Searched(Verification::Proved { .. }) => ("proved", Status::Yes),
            Finding::Searched(Verification::Refuted { .. }) => ("refuted", Status::No),
            Finding::Searched(Verification::Unknown { .. }) => ("unknown", Status::NoAnswer),
            Finding::Judged(marking, _) => obligations::verdict(marking),
        }
    }

    fn written(&self, outline: &Program) -> String {
        if self.is_detailed { format_outline(outline) } else { format_program(outline) }
    }

    /// A proof as a tree, if one was asked for and can be drawn, or else as an outline.
    fn proof(&self, outline: &Program, notes: &[String]) -> String {
        let Some(((drawing, format), tree)) =
            self.tree.and_then(|how| Some((how, hoare::tree(outline)?)))
        else {
            return printable(&(self.written(outline) + &lines(notes, "// "))) + "proved\n";
        };
        let closing_words = match format {
            Format::Latex => notes.iter().map(|note| latex::sentence(note)).collect(),
            _ => format!("\n{}proved\n", printable(&lines(notes, ""))),
        };
        let [opening, closing] = drawing.frame(format);
        [opening, &drawing.draw(&tree, format), &closing_words, closing].concat()
    }
}

impl View for Report {
    fn status(&self) -> Status {
        self.verdict().1
    }

    fn write(&self, out: &mut dyn Output) {
        match &self.finding {
            Finding::Searched(Verification::Proved { outline: Some(outline), notes, .. })
            | Finding::Judged(Marking { notes, .. }, Some(outline)) => {
                out.write(&self.proof(outline, notes))
            }
            Finding::Judged(marking, None) => {
                out.write(&obligations::all_to_text(marking, &self.source))
            }
            Finding::Searched(result) => {
                let verdict = self.verdict().0;
                if let Verification::Refuted { failure: place, .. }
                | Verification::Unknown { doubt: place, .. } = result
                {
                    out.remark(&draw(Severity::Outcome(verdict), Some(&self.source), place));
                }
                out.write(&format_args!("{}{verdict}\n", printable(&details(result))));
            }
        }
    }

    fn json(&self) -> impl Serialize {
        let result = match &self.finding {
            Finding::Judged(marking, _) => return obligations::all_to_json(marking, &self.source),
            Finding::Searched(result) => result,
        };
        let annotated = match result {
            Verification::Proved { outline: Some(outline), .. } => Some(self.written(outline)),
            _ => None,
        };
        let mut object = to_json(result, self.verdict().0, annotated.as_deref(), &self.source);
        if let Some(precondition) = &self.precondition {
            object["precondition"] = precondition.as_str().into();
        }
        object
    }
}

fn to_json(
    result: &Verification,
    verdict: &str,
    annotated: Option<&str>,
    source: &Source,
) -> Value {
    let mut object = json!({ "verdict": verdict });
    match result {
        Verification::Proved { notes, .. } => {
            object["annotated"] = annotated.into();
            object["notes"] = notes.clone().into();
        }
        Verification::Refuted { inputs, failure, run } => {
            add_inputs(&mut object, inputs);
            object["condition"] = json::diagnostic(failure, Some(source));
            object["run"] = run.as_ref().map(|run| json!(run)).into();
        }
        Verification::Unknown { doubt, state, notes } => {
            object["condition"] = json::diagnostic(doubt, Some(source));
            object["state"] = state.as_ref().map(|state| json!(state.integers)).into();
            object["notes"] = notes.clone().into();
        }
    }
    object
}

fn lines(notes: &[String], mark: &str) -> String {
    notes.iter().map(|note| format!("{mark}{note}\n")).collect()
}

fn details(result: &Verification) -> String {
    match result {
        Verification::Proved { notes, .. } => lines(notes, "// "),
        Verification::Refuted { inputs, failure, run } => {
            format!(
                "{}\n  {}\n",
                inputs_in_words(inputs),
                run.as_ref().map_or_else(
                    || failure.message.clone(),
                    |run| {
                        // The run was of a program that stops at a false assertion, which this one does not.
                        let state = describe(run);
                        state.replacen(
                            "stuck",
                            if state == "stuck" { "it fails" } else { "when it fails" },
                            1,
                        )
                    }
                )
            )
        }
        Verification::Unknown { state, notes, .. } => {
            let values = state.as_ref().map(obligations::in_words).unwrap_or_default();
            let why = (!values.is_empty()).then(|| {
                format!("Nothing found rules out {values} at the last loop or call before it.\n")
            });
            why.unwrap_or_default() + &lines(notes, "")
        }
    }
}
