//! `whilst verify`.

use super::equiv::{add_inputs, inputs_in_words};
use super::obligations;
use crate::cli::arguments::{ProgramArgs, without_inputs};
use crate::cli::diagnostics::{Severity, Source, draw};
use crate::cli::load::Loaded;
use crate::cli::proof::ProofArgs;
use crate::cli::{Exit, Failure, Session, deadline, json, output};
use serde_json::{Value, json};
use whilst_difftest::describe;
use whilst_domain::{Diagnostic, printable};
use whilst_frontend::ast::StmtKind;
use whilst_frontend::format_program;
use whilst_kernel::{ClaimId, Theorem, Triple};
use whilst_prover::{Budget, Marking, TOO_LATE, Verification};

/// Prove a program's assertions, and that it never divides by zero or indexes out of range
#[derive(clap::Args)]
#[command(
    mut_arg("words", without_inputs),
    after_help = "Examples:
  whilst verify -e '{n >= 0} i := 0; while i < n do i := i + 1 {i = n}'
  whilst verify examples/division.while --total
  whilst verify examples/outline.while --as-written"
)]
pub struct Args {
    /// Also prove that every run ends
    #[arg(long)]
    total: bool,
    /// Judge the outline by Hoare's rules, and infer nothing
    #[arg(long)]
    as_written: bool,
    #[command(flatten)]
    proof: ProofArgs,
    #[command(flatten)]
    program: ProgramArgs,
}

fn confirm(theorem: &Theorem, claim: &Triple) {
    assert!(theorem.proves(&claim.id), "the theorem is about another claim");
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let loaded = self.program.load_without_inputs(session)?;
        let program = loaded.subject.source.as_ref().ok_or_else(|| {
            Failure::new("`verify` takes While source, since code has no assertions")
        })?;
        if let Some(error) = whilst_prover::misused_function(program, loaded.settings.scope) {
            return Err(loaded.source.failure(error));
        }
        let claims = program.find(|kind| matches!(kind, StmtKind::Assert(_)));
        if program.assertions().next().is_none() && claims.is_none() {
            let ends = if self.total { "ends and " } else { "" };
            let warning = Diagnostic::new(format!(
                "the program has no assertions, so all that is checked is that it {ends}raises nothing, as by dividing by zero"
            ));
            session
                .warn(None, &warning.help("write them in braces: `{x >= 0} x := x + 1 {x > 0}`"));
        }
        if self.as_written { self.mark(&loaded, session) } else { self.search(&loaded, session) }
    }

    /// `None` if time runs out in the middle of a step.
    fn attempt<T: Send + 'static>(
        &self,
        loaded: &Loaded,
        session: &Session,
        work: fn(&Triple, &Budget) -> T,
    ) -> Option<T> {
        let (program, settings, is_total) =
            (loaded.subject.program().clone(), loaded.settings, self.total);
        deadline::within(self.proof.budget(session), move |budget| {
            let (id, program, settings) = (ClaimId::default(), &program, &settings);
            work(&Triple { id, program, settings, is_total }, budget)
        })
    }

    fn mark(&self, loaded: &Loaded, session: &mut Session) -> Result<Exit, Failure> {
        let marking = self.attempt(loaded, session, |claim, budget| {
            let marking = whilst_prover::as_written(claim, budget)?;
            marking.theorem.iter().for_each(|theorem| confirm(theorem, claim));
            Ok(marking)
        });
        let (obligations, theorem, script) = Default::default();
        let late = Marking { obligations, theorem, script, notes: vec![TOO_LATE.into()] };
        let marking = marking.unwrap_or(Ok(late)).map_err(|error| loaded.source.failure(error))?;
        self.proof.export(marking.script.as_deref(), [&loaded.origin], session)?;
        Ok(obligations::report(&marking, &loaded.source, session))
    }

    fn search(&self, loaded: &Loaded, session: &mut Session) -> Result<Exit, Failure> {
        let result = self.attempt(loaded, session, |claim, budget| {
            let result = whilst_prover::verify(claim, budget);
            if let Verification::Proved { proof, .. } = &result {
                confirm(&proof.theorem, claim);
            }
            result
        });
        let result = result.unwrap_or_else(|| Verification::Unknown {
            doubt: Diagnostic::new("the proof was not finished"),
            state: None,
            notes: vec![TOO_LATE.into()],
        });
        let (verdict, exit, script, place) = match &result {
            Verification::Proved { proof, .. } => {
                ("proved", Exit::Yes, proof.script.as_deref(), None)
            }
            Verification::Refuted { failure, .. } => ("refuted", Exit::No, None, Some(failure)),
            Verification::Unknown { doubt, .. } => ("unknown", Exit::NoAnswer, None, Some(doubt)),
        };
        self.proof.export(script, [&loaded.origin], session)?;
        if let Some(place) = place.filter(|_| !session.wants_json()) {
            output::remark(&draw(Severity::Outcome(verdict), Some(&loaded.source), place));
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
        Verification::Proved { outline, notes, .. } => {
            object["annotated"] = outline.as_ref().map(format_program).into();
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
        Verification::Proved { outline, notes, .. } => {
            outline.iter().map(format_program).collect::<String>() + &lines(notes, "// ")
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
            let values = state.as_ref().map(obligations::in_words).unwrap_or_default();
            let why = (!values.is_empty()).then(|| {
                format!("Nothing found rules out {values} at the last loop or call before it.\n")
            });
            why.unwrap_or_default() + &lines(notes, "")
        }
    }
}
