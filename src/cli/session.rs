//! One command's dealings with its user: warnings, the result, and the exit code.

use super::arguments::Format;
use super::diagnostics::{Failure, Severity, Source, draw};
use super::exit::Exit;
use super::output;
use serde::Serialize;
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
    /// What `--smt -` asked for.
    script: Option<String>,
}

impl Session {
    pub fn new(format: Format, quiet: bool) -> Self {
        Self {
            format,
            quiet,
            began: Instant::now(),
            warnings: Vec::new(),
            json_closer: None,
            script: None,
        }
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
    pub fn json(&mut self, object: impl Serialize) {
        #[derive(Serialize)]
        struct WithWarnings<T> {
            #[serde(flatten)]
            object: T,
            #[serde(skip_serializing_if = "Vec::is_empty")]
            warnings: Vec<String>,
            #[serde(skip_serializing_if = "Option::is_none")]
            smt: Option<String>,
        }
        let object = WithWarnings {
            object,
            smt: self.script.take(),
            warnings: std::mem::take(&mut self.warnings),
        };
        match self.json_closer {
            Some(closer) => {
                output::write(format_args!("{closer},{}\n", &json!(object).to_string()[1..]))
            }
            None => output::write_json(&object),
        }
    }

    /// Begins the JSON result with a field that the command writes as it goes. [`Self::json`] ends it.
    pub fn begin_json(&mut self, field: &str, opener: &str, closer: &'static str) {
        self.json_closer = Some(closer);
        output::write(format_args!("{{\"{field}\":{opener}"));
    }

    /// Gives standard output to a script for a solver. The result in words then goes to standard error, and
    /// in JSON the script is a field.
    pub fn export(&mut self, script: &str) {
        self.script = Some(script.into());
    }

    /// Writes the result in whichever form was asked for.
    pub fn report<T: Serialize>(
        &mut self,
        json: impl FnOnce() -> T,
        text: impl FnOnce() -> String,
    ) {
        match &self.script {
            _ if self.wants_json() => self.json(json()),
            Some(script) => {
                output::write(script);
                output::remark(text().trim_end());
            }
            None => output::write(text()),
        }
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
        // A proof that overran its time may still have a solver at work.
        whilst_kernel::solver::Process::kill_all();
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
