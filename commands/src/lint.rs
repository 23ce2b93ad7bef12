//! `whilst lint`.

use crate::common::diagnostics::{Severity, draw};
use crate::common::json;
use crate::{Failure, Output, Program, Session, Source, Status, View, parse_inputs};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use whilst_domain::{Diagnostic, Name, Span};
use whilst_engines::Subject;
use whilst_frontend::Reading;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    /// Whether it is one side of a law.
    pub law: bool,
    /// Whether it starts from any state, as in a proof.
    pub any_state: bool,
}

pub struct Report {
    pub source: Source,
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let Program { origin, inputs, language } = &self.program;
        let inputs = parse_inputs(inputs)?;
        if origin.is_compiled() {
            return Err(Failure::new("`lint` takes While source"));
        }
        let source = origin.read(session)?;
        let (errors, warnings) = match whilst_frontend::parse(
            &source.text,
            Reading { is_law: self.law, ..language.reading() },
        ) {
            Ok(parsed) if self.law => (Vec::new(), parsed.warnings),
            Ok(mut parsed) => {
                let mut given: Vec<Name> = inputs.names().cloned().collect();
                given.extend(parsed.program.globals().into_iter().filter(|_| self.any_state));
                parsed.warnings.extend(whilst_frontend::slips(&parsed.program, &given));
                let compiled = Subject::compile(parsed.program, &language.settings());
                (
                    Vec::from_iter(compiled.and_then(|subject| subject.admit(&inputs)).err()),
                    parsed.warnings,
                )
            }
            Err(errors) => (errors, Vec::new()),
        };
        if !session.wants_json() {
            // Only an editor wants them apart from the other warnings, with their extents.
            warnings.iter().for_each(|warning| session.warn(Some(&source), warning));
        }
        Ok(Report { source, errors, warnings })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        if self.errors.is_empty() { Status::Yes } else { Status::BadInput }
    }

    fn write(&self, out: &mut dyn Output) {
        for error in &self.errors {
            out.remark(&draw(Severity::Error, Some(&self.source), error));
        }
    }

    fn json(&self) -> impl Serialize {
        to_json(&self.source, &self.errors, &self.warnings)
    }
}

/// For an editor, so places count characters from the start.
fn to_json(source: &Source, errors: &[Diagnostic], warnings: &[Diagnostic]) -> Value {
    let starts = Vec::from_iter(source.text.char_indices().map(|(at, _)| at as u32));
    let ends = |span: Span| {
        [span.start, span.end].map(|byte| starts.partition_point(|&start| start < byte))
    };
    let problem = |severity: &str, diagnostic: &Diagnostic| {
        let mut object = json::diagnostic(diagnostic, Some(source));
        object["severity"] = severity.into();
        if let Some([start, end]) = diagnostic.span.map(ends) {
            (object["start"], object["end"]) = (start.into(), end.into());
        }
        object
    };
    let problems = errors
        .iter()
        .map(|error| problem("error", error))
        .chain(warnings.iter().map(|warning| problem("warning", warning)));
    let colours = whilst_frontend::colours(&source.text)
        .into_iter()
        .map(|(span, colour)| json!([ends(span)[0], ends(span)[1], colour]));
    let mut object =
        json!({ "problems": problems.collect::<Value>(), "colours": colours.collect::<Value>() });
    if let Some(first) = errors.first() {
        object["error"] = problem("error", first);
    }
    object
}
