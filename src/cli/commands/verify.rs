//! `whilst verify`.

use super::equiv::{add_inputs, inputs_in_words};
use super::obligations;
use crate::cli::arguments::{Format, ProgramArgs, without_inputs};
use crate::cli::derivation::DrawingArgs;
use crate::cli::diagnostics::{Severity, Source, draw};
use crate::cli::load::Loaded;
use crate::cli::proof::ProofArgs;
use crate::cli::{Exit, Failure, NO_LATEX, Session, deadline, json, output};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use whilst_difftest::describe;
use whilst_domain::{Diagnostic, Span, printable};
use whilst_frontend::ast::{CondKind, Program, Stmt, StmtKind};
use whilst_frontend::{Part, format_outline, format_program};
use whilst_kernel::hoare::precondition;
use whilst_kernel::{ClaimId, Theorem, Triple};
use whilst_prover::{Budget, Marking, TOO_LATE, Verification, unreachable_assertions};
use whilst_render::{hoare, latex};

/// Prove a program's assertions, and that it never divides by zero or indexes out of range
#[derive(clap::Args)]
#[command(
    mut_arg("words", without_inputs),
    after_help = "Examples:
  whilst verify -e '{n >= 0} i := 0; while i < n do i := i + 1 {i = n}'
  whilst verify examples/division.while --total
  whilst verify -e '{?} x := x + 1; y := 2 * x {y > 10}' --tree
  whilst verify examples/outline.while --as-written"
)]
pub struct Args {
    /// Also prove that every run ends
    #[arg(long)]
    total: bool,
    /// Judge the outline by Hoare's rules, and infer nothing
    #[arg(long)]
    as_written: bool,
    /// Print the proof with an assertion at every point
    #[arg(long)]
    outline: bool,
    /// Draw the proof as a derivation in the axiomatic system
    #[arg(long)]
    tree: bool,
    #[command(flatten)]
    drawing: DrawingArgs,
    #[command(flatten)]
    proof: ProofArgs,
    #[command(flatten)]
    program: ProgramArgs,
}

const WEAKEST: &str = "the weakest precondition is";
const SOME_LEFT_OUT: &str = "some points have no assertion: the rule for a call, or for a value that is read, gives none that can be written";

fn confirm(theorem: &Theorem, claim: &Triple) {
    assert!(theorem.proves(&claim.id), "the theorem is about another claim");
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        if session.format == Format::Latex && !self.tree {
            return Err(Failure::new(NO_LATEX));
        }
        let mut loaded = self.program.load_without_inputs(session)?;
        let program = loaded.subject.source.as_ref().ok_or_else(|| {
            Failure::new("`verify` takes While source, since code has no assertions")
        })?;
        if let Some(error) = whilst_prover::misused_function(program, loaded.settings.scope) {
            return Err(loaded.source.failure(error));
        }
        let unfounded = |claim: &Triple, budget: &Budget| {
            whilst_prover::unfounded_definition(claim.program, budget)
        };
        if let Some(error) = self.attempt(program, &loaded, session, unfounded).flatten() {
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
        if loaded.settings.strict {
            let warning = "`verify` does not check for unset variables, even with `--strict`";
            let help = "its verdict is about the runs that start with every variable set";
            session.warn(None, &Diagnostic::new(warning).help(help));
        }
        for warning in likely_invariants(program).chain(unreachable_assertions(program)) {
            session.warn(Some(&loaded.source), &warning);
        }
        let weakest = self.fill_in_precondition(&mut loaded, session)?;
        if self.as_written {
            self.mark(&loaded, weakest, session)
        } else {
            self.search(&loaded, weakest, session)
        }
    }

    /// Gives what it has put in place of `{?}`.
    fn fill_in_precondition(
        &self,
        loaded: &mut Loaded,
        session: &Session,
    ) -> Result<Option<String>, Failure> {
        let (program, source) = (loaded.subject.program(), &loaded.source);
        let wanted =
            Vec::from_iter(program.assertions().filter(|it| matches!(it.kind, CondKind::Meta(_))));
        if wanted.is_empty() {
            return Ok(None);
        } else if let Some(stray) =
            wanted.iter().find(|it| precondition(program).is_none_or(|first| first.span != it.span))
        {
            return Err(source.failure(Diagnostic::at(
                stray.span,
                "only the precondition of the whole program can be `{?}`",
            )));
        }
        let filled =
            self.attempt(program, loaded, session, whilst_prover::with_weakest_precondition);
        let filled = filled
            .unwrap_or(Err(Diagnostic::new(TOO_LATE)))
            .map_err(|error| source.failure(error))?;
        Ok(precondition(loaded.subject.source.insert(filled)).map(ToString::to_string))
    }

    /// A proof's outline in the detail that was asked for, and what there is to say of that.
    fn in_detail(
        &self,
        outline: &Program,
        loaded: &Loaded,
        session: &Session,
    ) -> (Program, Option<String>) {
        let fill = |claim: &Triple, budget: &Budget| {
            whilst_prover::at_every_point(claim, claim.program, budget)
        };
        match (self.outline || self.tree)
            .then(|| self.attempt(outline, loaded, session, fill).flatten())
        {
            Some(Some((filled, is_whole))) => (filled, (!is_whole).then(|| SOME_LEFT_OUT.into())),
            Some(None) => (
                outline.clone(),
                Some("the assertions between these could not be filled in".into()),
            ),
            None => (outline.clone(), None),
        }
    }

    fn written(&self, outline: &Program) -> String {
        if self.outline || self.tree { format_outline(outline) } else { format_program(outline) }
    }

    /// Writes the tree, if one was asked for. Says whether that is all there is to write.
    fn draw(&self, outline: &Program, notes: &[String], session: &Session) -> bool {
        let is_wanted = self.tree && !session.wants_json();
        let Some(tree) = is_wanted.then(|| hoare::tree(outline)).flatten() else { return false };
        self.drawing.open(session);
        self.drawing.draw(&tree, session);
        if session.format == Format::Latex {
            notes.iter().for_each(|note| output::write(latex::sentence(note)));
            self.drawing.end_document(session);
        } else {
            output::write(format_args!("\n{}proved\n", printable(&lines(notes, ""))));
        }
        true
    }

    /// `None` if time runs out in the middle of a step.
    fn attempt<T: Send + 'static>(
        &self,
        program: &Program,
        loaded: &Loaded,
        session: &Session,
        work: fn(&Triple, &Budget) -> T,
    ) -> Option<T> {
        let (program, settings, is_total) = (program.clone(), loaded.settings, self.total);
        deadline::within(self.proof.budget(session), move |budget| {
            let (id, program, settings) = (ClaimId::default(), &program, &settings);
            work(&Triple { id, program, settings, is_total }, budget)
        })
    }

    fn mark(
        &self,
        loaded: &Loaded,
        weakest: Option<String>,
        session: &mut Session,
    ) -> Result<Exit, Failure> {
        let marking = self.attempt(loaded.subject.program(), loaded, session, |claim, budget| {
            let marking = whilst_prover::as_written(claim, budget)?;
            marking.theorem.iter().for_each(|theorem| confirm(theorem, claim));
            Ok(marking)
        });
        let (obligations, theorem, script) = Default::default();
        let late = Marking { obligations, theorem, script, notes: vec![TOO_LATE.into()] };
        let mut marking =
            marking.unwrap_or(Ok(late)).map_err(|error| loaded.source.failure(error))?;
        self.proof.export(marking.script.as_deref(), [&loaded.origin], session)?;
        marking.notes.extend(weakest.map(|it| format!("{WEAKEST} `{it}`")));
        if marking.theorem.is_some() && (self.outline || self.tree) && !session.wants_json() {
            let (outline, note) = self.in_detail(loaded.subject.program(), loaded, session);
            marking.notes.extend(note);
            if !self.draw(&outline, &marking.notes, session) {
                output::write(format_args!(
                    "{}proved\n",
                    printable(&(self.written(&outline) + &lines(&marking.notes, "// ")))
                ));
            }
            return Ok(Exit::Yes);
        }
        Ok(obligations::report(&marking, &loaded.source, session))
    }

    fn search(
        &self,
        loaded: &Loaded,
        weakest: Option<String>,
        session: &mut Session,
    ) -> Result<Exit, Failure> {
        let result = self.attempt(loaded.subject.program(), loaded, session, |claim, budget| {
            let result = whilst_prover::verify(claim, budget);
            if let Verification::Proved { proof, .. } = &result {
                confirm(&proof.theorem, claim);
            }
            result
        });
        let mut result = result.unwrap_or_else(|| Verification::Unknown {
            doubt: Diagnostic::new("the proof was not finished"),
            state: None,
            notes: vec![TOO_LATE.into()],
        });
        if let Verification::Proved { outline, notes, .. } = &mut result {
            notes.extend(weakest.iter().map(|it| format!("{WEAKEST} `{it}`")));
            if let Some(outline) = outline {
                let note;
                (*outline, note) = self.in_detail(outline, loaded, session);
                notes.extend(note);
            }
        }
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
        let mut annotated = None;
        if let Verification::Proved { outline: Some(outline), notes, .. } = &result {
            if self.draw(outline, notes, session) {
                return Ok(exit);
            }
            annotated = Some(self.written(outline));
        }
        let json = || {
            let mut object = to_json(&result, verdict, annotated.as_deref(), &loaded.source);
            weakest.iter().for_each(|it| object["precondition"] = it.as_str().into());
            object
        };
        let text = || {
            printable(&(annotated.clone().unwrap_or_default() + &details(&result))) + verdict + "\n"
        };
        session.report(json, text);
        Ok(exit)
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

/// One course writes a loop's invariant first in its body.
fn likely_invariants(program: &Program) -> impl Iterator<Item = Diagnostic> {
    let with_invariant = after_assertions(program);
    program.statements().filter_map(move |stmt| {
        let StmtKind::While { invariants, test, body, .. } = &stmt.kind else { return None };
        let first = if let StmtKind::Seq(items) = &body.kind { items.first()? } else { &**body };
        let StmtKind::Asserted { before, .. } = &first.kind else { return None };
        let assertion = before.first().filter(|_| invariants.is_empty())?;
        // One that repeats the test would not hold when the loop ends.
        let has_test = Part::Cond(assertion).all().any(|part| matches!(part, Part::Cond(cond) if cond == &**test));
        (!has_test && !with_invariant.contains(&stmt.span)).then_some(())?;
        let warning = "this assertion is read as holding at the start of each round, and not as the loop's invariant";
        Some(Diagnostic::at(assertion.span, warning).help(format!("for an invariant, write `while {{{assertion}}} ...`")))
    })
}

/// Where the statements stand that come directly after an assertion. For a loop, that is its invariant.
fn after_assertions(program: &Program) -> BTreeSet<Span> {
    /// Says whether the statement ends in an assertion.
    fn walk(stmt: &Stmt, follows: bool, found: &mut BTreeSet<Span>) -> bool {
        match &stmt.kind {
            StmtKind::Seq(items) => {
                items.iter().fold(follows, |follows, item| walk(item, follows, found))
            }
            StmtKind::Asserted { before, body, after } => {
                walk(body, follows || !before.is_empty(), found) || !after.is_empty()
            }
            _ => {
                found.extend(follows.then_some(stmt.span));
                stmt.children().into_iter().for_each(|child| _ = walk(child, false, found));
                false
            }
        }
    }
    let mut found = BTreeSet::new();
    if let Some(whole) = program.statements().next() {
        walk(whole, false, &mut found);
    }
    found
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
