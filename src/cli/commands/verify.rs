//! `whilst verify`.

use super::equiv::{add_inputs, inputs_in_words};
use crate::cli::arguments::{ProgramArgs, ProofArgs, without_inputs};
use crate::cli::diagnostics::{Severity, Source, draw};
use crate::cli::{Exit, Failure, Session, deadline, json, output};
use serde_json::{Value, json};
use whilst_difftest::describe;
use whilst_domain::{Diagnostic, abridged, printable};
use whilst_frontend::format_program;
use whilst_prover::{Budget, Verification};

/// Prove a program's assertions, and that it never divides by zero
#[derive(clap::Args)]
#[command(
    mut_arg("words", without_inputs),
    after_help = "Examples:
  whilst verify -e '{n >= 0} i := 0; while i < n do i := i + 1 {i = n}'
  whilst verify examples/division.while --total"
)]
pub struct Args {
    /// Also prove that every run ends
    #[arg(long)]
    total: bool,
    #[command(flatten)]
    proof: ProofArgs,
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let loaded = self.program.load_without_inputs(session)?;
        let program = loaded.subject.source.as_ref().ok_or_else(|| {
            Failure::new("`verify` takes While source, since code has no assertions")
        })?;
        if !whilst_prover::has_assertions(program) {
            let rest = if self.total {
                "that it ends and never divides by zero"
            } else {
                "that it never divides by zero"
            };
            let warning = Diagnostic::new(format!(
                "the program has no assertions, so all that is checked is {rest}"
            ));
            session
                .warn(None, &warning.help("write them in braces: `{x >= 0} x := x + 1 {x > 0}`"));
        }
        let (program, settings) = (program.clone(), loaded.settings);
        let prove =
            move |budget: &Budget| whilst_prover::verify(&program, &settings, self.total, budget);
        let result =
            deadline::within(self.proof.budget(), prove).unwrap_or_else(|| Verification::Unknown {
                doubt: Diagnostic::new("the proof was not finished"),
                state: None,
                notes: vec![whilst_prover::TOO_LATE.into()],
            });
        let (verdict, exit) = match result {
            Verification::Proved { .. } => ("proved", Exit::Yes),
            Verification::Refuted { .. } => ("refuted", Exit::No),
            Verification::Unknown { .. } => ("unknown", Exit::NoAnswer),
        };
        if let (
            Verification::Refuted { failure: at, .. } | Verification::Unknown { doubt: at, .. },
            false,
        ) = (&result, session.wants_json())
        {
            output::remark(&draw(Severity::Outcome(verdict), Some(&loaded.source), at));
        }
        session.report(
            || to_json(&result, verdict, &loaded.source),
            || format!("{}{verdict}\n", printable(&details(&result))),
        );
        Ok(exit)
    }
}

fn to_json(result: &Verification, verdict: &str, source: &Source) -> Value {
    let mut object = json!({ "verdict": verdict });
    match result {
        Verification::Proved { annotated, notes } => {
            object["annotated"] = format_program(annotated).into();
            object["notes"] = notes.clone().into();
        }
        Verification::Refuted { inputs, failure, run } => {
            add_inputs(&mut object, inputs);
            object["condition"] = json::diagnostic(failure, Some(source));
            object["run"] = run.as_ref().map(json::run).into();
        }
        Verification::Unknown { doubt, state, notes } => {
            object["condition"] = json::diagnostic(doubt, Some(source));
            object["state"] = state.as_ref().map(json::state).into();
            object["notes"] = notes.clone().into();
        }
    }
    object
}

fn details(result: &Verification) -> String {
    let lines = |notes: &[String], mark: &str| {
        notes.iter().map(|note| format!("{mark}{note}\n")).collect::<String>()
    };
    match result {
        Verification::Proved { annotated, notes } => {
            format_program(annotated) + &lines(notes, "// ")
        }
        Verification::Refuted { inputs, failure, run } => {
            format!(
                "{}\n  {}\n",
                inputs_in_words(inputs),
                run.as_ref().map_or_else(
                    || failure.message.clone(),
                    |run| {
                        // The run was of a program that stops at a false assertion, which this one does not.
                        describe(run).replacen("stuck", "when it fails", 1)
                    }
                )
            )
        }
        Verification::Unknown { state, notes, .. } => {
            let values =
                state.iter().flatten().map(|(name, value)| format!("{name} = {}", abridged(value)));
            let values = values.collect::<Vec<_>>().join(", ");
            let why = (!values.is_empty()).then(|| {
                format!("Nothing found rules out {values} at the last loop or call before it.\n")
            });
            why.unwrap_or_default() + &lines(notes, "")
        }
    }
}
