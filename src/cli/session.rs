//! One command's dealings with its user: warnings, the result, and the exit code.

use super::arguments::Format;
use super::diagnostics::{Failure, Severity, Source, draw};
use super::exit::Exit;
use super::output;
use serde_json::{Value, json};
use std::io::IsTerminal;
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use whilst_domain::{Diagnostic, Ending};

const PATIENCE: Duration = Duration::from_secs(3);

pub struct Session {
    pub format: Format,
    pub quiet: bool,
    pub began: Instant,
    /// Those that the JSON result is still to carry.
    warnings: Vec<String>,
    /// What closes the first field of the JSON result, if that has been begun.
    json_closer: Option<&'static str>,
}

impl Session {
    pub fn new(format: Format, quiet: bool) -> Self {
        Self { format, quiet, began: Instant::now(), warnings: Vec::new(), json_closer: None }
    }

    pub fn wants_json(&self) -> bool {
        self.format == Format::Json
    }

    pub fn warn(&mut self, source: Option<&Source>, warning: &Diagnostic) {
        match source.and_then(|source| source.place(warning)) {
            _ if self.quiet => {}
            _ if !self.wants_json() => output::remark(&draw(Severity::Warning, source, warning)),
            Some(place) => {
                self.warnings.push(format!("{}:{}: {warning}", place.line, place.column))
            }
            None => self.warnings.push(warning.to_string()),
        }
    }

    /// Does work that may take long, and if it does, tells a user at a terminal what to do about that.
    pub fn with_hint<T>(&self, hint: &str, work: impl FnOnce() -> T) -> T {
        if self.quiet || !std::io::stderr().is_terminal() {
            return work();
        }
        std::thread::scope(|scope| {
            let (_working, done) = mpsc::channel::<()>();
            scope.spawn(move || {
                if done.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                    output::remark(hint);
                }
            });
            work()
        })
    }

    /// Writes the one JSON object of this command.
    pub fn json(&mut self, mut object: Value) {
        if !self.warnings.is_empty() {
            object["warnings"] = std::mem::take(&mut self.warnings).into();
        }
        let text = object.to_string();
        if let Some(closer) = self.json_closer {
            output::write(format_args!("{closer},{}\n", &text[1..]))
        } else {
            output::write(text + "\n")
        }
    }

    /// Begins the JSON result with a field that the command writes as it goes. [`Self::json`] ends it.
    pub fn begin_json(&mut self, field: &str, opener: &str, closer: &'static str) {
        self.json_closer = Some(closer);
        output::write(format_args!("{{\"{field}\":{opener}"));
    }

    /// Writes the result in whichever form was asked for.
    pub fn report(&mut self, json: impl FnOnce() -> Value, text: impl FnOnce() -> String) {
        if self.wants_json() { self.json(json()) } else { output::write(text()) }
    }

    /// Says why a run did not finish, and where.
    pub fn explain(&self, source: &Source, ending: &Ending) {
        if let Some(reason) = ending.outcome.reason() {
            let span = ending.place.filter(|span| !span.range().is_empty());
            let diagnostic = Diagnostic { span, ..Diagnostic::new(reason) };
            output::remark(&draw(
                Severity::Outcome(ending.outcome.name()),
                Some(source),
                &diagnostic,
            ));
        }
    }

    pub fn close(mut self, result: Result<Exit, Failure>) -> ExitCode {
        let exit = result.unwrap_or_else(|failure| {
            self.fail(&failure);
            Exit::BadInput
        });
        output::flush();
        exit.into()
    }

    fn fail(&mut self, Failure { source, errors }: &Failure) {
        if !self.wants_json() {
            return errors
                .iter()
                .for_each(|error| output::remark(&draw(Severity::Error, source.as_ref(), error)));
        }
        let objects: Vec<Value> =
            errors.iter().map(|error| super::json::diagnostic(error, source.as_ref())).collect();
        self.json(json!({ "error": objects[0], "errors": objects }));
    }
}
