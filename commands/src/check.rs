//! `whilst check`.

use crate::common::deadline::{self, Task};
use crate::common::input::Numbers;
use crate::common::json;
use crate::common::load::bug;
use crate::equiv::comparison;
use crate::{Failure, Output, Program, Proof, Session, Status, View, explore};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::fmt::Write;
use std::sync::Arc;
use whilst_difftest::{Case, Report as Runs, describe};
use whilst_domain::{Diagnostic, Run, Settings};
use whilst_engines::{Engine, Subject, Tiers};
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, Semantics};
use whilst_prover::{Comparison, TOO_LATE};

const HINT: &str =
    "still running: the semantics are slow, and a lower --fuel would stop them sooner";

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    /// Whether to prove the compiled code equal to the source too.
    pub prove: bool,
    pub proof: Proof,
    /// The name of a seeded bug.
    pub inject: Option<String>,
    pub tiers: Tiers,
}

pub struct Report {
    pub runs: Runs,
    pub proofs: Option<Proofs>,
}

/// For each kind of code, how it compares with the source.
type Proofs = Vec<(&'static str, Comparison)>;

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let loaded = self.program.load(session)?.with_bug(bug(self.inject.as_deref())?)?;
        if loaded.origin.has_extension("am") {
            return Err(Diagnostic::new("AM code on its own has nothing to be compared with")
                .help("`run` runs it, and `check` takes the While source")
                .into());
        }
        let input = Numbers::all(loaded.subject.reads(), session.host)?;
        let case = Case { tiers: self.tiers, ..Case::new(loaded.inputs, input, loaded.settings) };
        let (mut runs, proofs) = if self.prove {
            check_and_prove(loaded.subject, case, &self.proof, session)?
        } else {
            session.host.hint(Some(HINT));
            let runs = whilst_difftest::check(&loaded.subject, &case);
            session.host.hint(None);
            (runs, Vec::new())
        };
        let scripts =
            proofs.iter().filter_map(|(_, proof)| comparison::script(proof).map(str::to_owned));
        let script = scripts.reduce(|all, next| all + &next);
        self.proof.export(script.as_deref(), &[&loaded.origin], session)?;
        for (code, proof) in &proofs {
            match proof {
                Comparison::Equivalent(..) => {}
                Comparison::Different(..) => {
                    runs.disagreements.push(format!("the {code} differs from the source"))
                }
                Comparison::Unknown(_) => {
                    runs.doubts.push(format!("the {code} could not be proved equal to the source"))
                }
            }
        }
        Ok(Report { runs, proofs: self.prove.then_some(proofs) })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        self.runs.verdict().into()
    }

    fn write(&self, out: &mut dyn Output) {
        out.write(&details(&self.runs));
        for (code, proof) in self.proofs.iter().flatten() {
            out.write(&match proof {
                Comparison::Equivalent(..) => {
                    format!("proved: the {code} does what the source does, from every state\n")
                }
                _ => comparison::details(proof, ["source", code]),
            });
        }
        out.write(&format_args!("{}\n", self.runs.verdict().name()));
    }

    fn json(&self) -> impl Serialize {
        let named = |(code, proof): &(&str, Comparison)| {
            (code.split(' ').next().unwrap_or(code).to_lowercase(), comparison::to_json(proof))
        };
        let proofs = self.proofs.as_ref().map(|proofs| proofs.iter().map(named).collect());
        Json { proofs, ..to_json(&self.runs) }
    }
}

/// The runs go on beside the proofs, and all share one `--timeout`.
fn check_and_prove(
    subject: Subject,
    case: Case,
    options: &Proof,
    session: &mut Session,
) -> Result<(Runs, Proofs), Failure> {
    if subject.source.is_none() {
        return Err(Failure::new(
            "`--prove` needs While source; `equiv` compares it with a file of code",
        ));
    }
    let (subject, settings) = (Arc::new(subject), Settings { fuel: None, ..case.settings });
    let shared = Arc::clone(&subject);
    let runs = Task::start(session.host, move || whilst_difftest::check(&shared, &case));
    let mut codes = vec![("AM code", Engine::Am), ("bytecode", Engine::Vm)];
    codes.retain(|(_, engine)| subject.engines().contains(engine));
    let mut proofs = Proofs::new();
    for &(name, engine) in &codes {
        let (subject, mut budget) = (Arc::clone(&subject), options.budget(session));
        budget.time /= (codes.len() - proofs.len()) as u32;
        let proof = deadline::within(budget, session.host, move |budget| {
            let am = (engine == Engine::Am).then(|| subject.am_code(&settings));
            let code = am.as_deref().map_or(Code::Bytecode(subject.module()), Code::Am);
            let agreement = &Agreement { semantics: Semantics::Structural, ..Agreement::default() };
            let codes = [Code::Source(subject.program()), code];
            comparison::compare(whilst_prover::validate, codes, agreement, &settings, budget)
        });
        proofs.push((name, proof.unwrap_or_else(comparison::too_late)));
    }
    let doubts = vec![format!("the runs did not finish: {TOO_LATE}")];
    let report =
        runs.wait(options.budget(session).time).unwrap_or(Runs { doubts, ..Runs::default() });
    Ok((report, proofs))
}

#[derive(Serialize)]
pub(crate) struct Json<'a> {
    verdict: &'static str,
    #[serde(serialize_with = "json::in_order")]
    engines: &'a [(&'static str, Run)],
    #[serde(serialize_with = "json::in_order", skip_serializing_if = "Vec::is_empty")]
    explorations: Vec<(&'static str, explore::Json<'a>)>,
    notes: Vec<&'a String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proofs: Option<Value>,
}

pub(crate) fn to_json(report: &Runs) -> Json<'_> {
    let explorations = report.explorations.iter();
    Json {
        verdict: report.verdict().name(),
        engines: &report.runs,
        explorations: explorations
            .map(|(by, found)| (by.name(), explore::to_json(found, None)))
            .collect(),
        notes: report.disagreements.iter().chain(&report.doubts).collect(),
        proofs: None,
    }
}

/// What each engine said, and what differs.
pub(crate) fn details(report: &Runs) -> String {
    let mut text = String::new();
    for (name, run) in &report.runs {
        _ = writeln!(text, "{name:<13} {}", describe(run));
    }
    for (semantics, exploration) in &report.explorations {
        _ = writeln!(text, "explored, {}: {}", semantics.name(), explore::summary(exploration));
    }
    for note in report.disagreements.iter().chain(&report.doubts) {
        _ = writeln!(text, "{note}");
    }
    text
}
