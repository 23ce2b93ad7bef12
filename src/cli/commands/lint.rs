//! `whilst lint`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs};
use crate::cli::diagnostics::Source;
use crate::cli::{Exit, Failure, Session};
use serde_json::{Value, json};
use whilst_domain::{Diagnostic, Name, Span};
use whilst_engines::Subject;
use whilst_frontend::Reading;

/// Report a program's errors and warnings, and run nothing
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst lint examples/factorial.while x=3
  whilst lint -e 'y := x + 1' --format json")]
pub struct Args {
    /// Read it as one side of a law
    #[arg(long)]
    law: bool,
    /// Take it to start from any state, as a proof does
    #[arg(long)]
    any_state: bool,
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let (origin, inputs) = self.program.single()?;
        if origin.is_compiled() {
            return Err(Failure::new("`lint` takes While source"));
        }
        let (source, language) = (origin.read(session)?, &self.program.language);
        let (errors, warnings) = match whilst_frontend::parse(
            &source.text,
            Reading { is_law: self.law, ..language.reading() },
        ) {
            Ok(parsed) if self.law => (Vec::new(), parsed.warnings),
            Ok(mut parsed) => {
                let mut given: Vec<Name> = inputs.names().cloned().collect();
                given.extend(parsed.program.globals().into_iter().filter(|_| self.any_state));
                parsed.warnings.extend(whilst_frontend::slips(&parsed.program, &given));
                let compiled =
                    Subject::compile(parsed.program, &language.settings(&ExecutionArgs::default()));
                (Vec::from_iter(compiled.and_then(|it| it.admit(&inputs)).err()), parsed.warnings)
            }
            Err(errors) => (errors, Vec::new()),
        };
        if session.wants_json() {
            session.json(to_json(&source, &errors, &warnings));
            return Ok(if errors.is_empty() { Exit::Yes } else { Exit::BadInput });
        }
        warnings.iter().for_each(|warning| session.warn(Some(&source), warning));
        if errors.is_empty() {
            Ok(Exit::Yes)
        } else {
            Err(Failure { source: Some(source), errors })
        }
    }
}

/// For an editor, so places count characters from the start.
fn to_json(source: &Source, errors: &[Diagnostic], warnings: &[Diagnostic]) -> Value {
    let starts = Vec::from_iter(source.text.char_indices().map(|(at, _)| at as u32));
    let ends =
        |span: Span| [span.start, span.end].map(|byte| starts.partition_point(|&it| it < byte));
    let problem = |severity: &str, diagnostic: &Diagnostic| {
        let mut object = crate::cli::json::diagnostic(diagnostic, Some(source));
        object["severity"] = severity.into();
        if let Some([start, end]) = diagnostic.span.map(ends) {
            (object["start"], object["end"]) = (start.into(), end.into());
        }
        object
    };
    let problems = errors
        .iter()
        .map(|it| problem("error", it))
        .chain(warnings.iter().map(|it| problem("warning", it)));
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
