//! `whilst verify`.

mod invariants;
mod obligations;
mod report;

pub use report::{Finding, Report};

use crate::common::deadline;
use crate::common::load::Loaded;
use crate::{Drawing, Failure, Proof, Session};
use invariants::likely_invariants;
use serde::{Deserialize, Serialize};
use whilst_domain::Diagnostic;
use whilst_frontend::ast::{CondKind, Program, StmtKind};
use whilst_kernel::hoare::precondition;
use whilst_kernel::{ClaimId, Theorem, Triple};
use whilst_prover::{Budget, Marking, TOO_LATE, Verification, unreachable_assertions};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: crate::Program,
    /// Whether to prove that every run ends too.
    pub total: bool,
    /// Whether to judge the outline by Hoare's rules, and infer nothing.
    pub as_written: bool,
    /// Whether to give the proof with an assertion at every point, or as a tree.
    pub outline: bool,
    pub tree: bool,
    pub drawing: Drawing,
    pub proof: Proof,
}

const WEAKEST: &str = "the weakest precondition is";
const SOME_LEFT_OUT: &str = "some points have no assertion: the rule for a call, or for a value that is read, gives none that can be written";

fn confirm(theorem: &Theorem, claim: &Triple) {
    assert!(theorem.proves(&claim.id), "the theorem is about another claim");
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let mut loaded = self.program.without_inputs()?.load(&self.program.language, session)?;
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
        let finding = match self.as_written {
            true => self.mark(&loaded, weakest.as_deref(), session)?,
            false => self.search(&loaded, weakest.as_deref(), session)?,
        };
        let (is_detailed, tree) =
            (self.outline || self.tree, self.tree.then_some((self.drawing, session.format)));
        Ok(Report { finding, precondition: weakest, source: loaded.source, is_detailed, tree })
    }

    /// Gives what it has put in place of `{?}`.
    fn fill_in_precondition(
        &self,
        loaded: &mut Loaded,
        session: &mut Session,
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
        session: &mut Session,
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

    /// `None` if time runs out in the middle of a step.
    fn attempt<T: Send + 'static>(
        &self,
        program: &Program,
        loaded: &Loaded,
        session: &mut Session,
        work: fn(&Triple, &Budget) -> T,
    ) -> Option<T> {
        let (program, settings, is_total) = (program.clone(), loaded.settings, self.total);
        deadline::within(self.proof.budget(session), session.host, move |budget| {
            let (id, program, settings) = (ClaimId::default(), &program, &settings);
            work(&Triple { id, program, settings, is_total }, budget)
        })
    }

    fn mark(
        &self,
        loaded: &Loaded,
        weakest: Option<&str>,
        session: &mut Session,
    ) -> Result<Finding, Failure> {
        let marking = self.attempt(loaded.subject.program(), loaded, session, |claim, budget| {
            let marking = whilst_prover::as_written(claim, budget)?;
            marking.theorem.iter().for_each(|theorem| confirm(theorem, claim));
            Ok(marking)
        });
        let (obligations, theorem, script) = Default::default();
        let late = Marking { obligations, theorem, script, notes: vec![TOO_LATE.into()] };
        let mut marking =
            marking.unwrap_or(Ok(late)).map_err(|error| loaded.source.failure(error))?;
        self.proof.export(marking.script.as_deref(), &[&loaded.origin], session)?;
        marking.notes.extend(weakest.map(|it| format!("{WEAKEST} `{it}`")));
        if marking.theorem.is_none() || !(self.outline || self.tree) || session.wants_json() {
            return Ok(Finding::Judged(marking, None));
        }
        let (outline, note) = self.in_detail(loaded.subject.program(), loaded, session);
        marking.notes.extend(note);
        Ok(Finding::Judged(marking, Some(outline)))
    }

    fn search(
        &self,
        loaded: &Loaded,
        weakest: Option<&str>,
        session: &mut Session,
    ) -> Result<Finding, Failure> {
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
        let script = match &result {
            Verification::Proved { proof, .. } => proof.script.as_deref(),
            _ => None,
        };
        self.proof.export(script, &[&loaded.origin], session)?;
        Ok(Finding::Searched(result))
    }
}
