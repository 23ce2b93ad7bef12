//! `whilst check`.

use super::{equiv, explore};
use crate::cli::arguments::{ExecutionArgs, ProgramArgs, TierArgs, bug};
use crate::cli::deadline::Task;
use crate::cli::input::Numbers;
use crate::cli::proof::ProofArgs;
use crate::cli::{Exit, Failure, Session, deadline, json};
use serde::Serialize;
use serde_json::Value;
use std::fmt::Write;
use std::sync::Arc;
use whilst_difftest::bugs::Bug;
use whilst_difftest::{Case, Report, Verdict, describe};
use whilst_domain::{Diagnostic, Run, Settings};
use whilst_engines::{Engine, Subject};
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, Semantics};
use whilst_prover::{Comparison, TOO_LATE};

/// Run every engine that covers a program, and compare them with the semantics
#[derive(clap::Args)]
#[command(
    mut_arg("fuel", |arg| arg.help("Stop each engine after this many loop rounds and calls [default: 1000000]")),
    after_help = "Examples:
  whilst check -e 'q := a / b; r := a % b' a=-7 b=2
  whilst check examples/scopes.while --scope dynamic
  whilst check examples/peterson.while"
)]
pub struct Args {
    /// Also prove the AM code and the bytecode equal to the source, from every state
    #[arg(long)]
    prove: bool,
    #[command(flatten)]
    proof: ProofArgs,
    /// Compile to bytecode with one of the bugs of `fuzz --list-bugs`
    #[arg(long, value_name = "BUG", value_parser = bug)]
    inject: Option<&'static Bug>,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    tiers: TierArgs,
}

impl From<Verdict> for Exit {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Agree => Self::Yes,
            Verdict::Disagree => Self::No,
            Verdict::Inconclusive => Self::NoAnswer,
        }
    }
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let loaded = self.program.load(&self.execution, session)?.with_bug(self.inject)?;
        if loaded.origin.has_extension("am") {
            return Err(Diagnostic::new("AM code on its own has nothing to be compared with")
                .help("`run` runs it, and `check` takes the While source")
                .into());
        }
        let input = Numbers::all(loaded.subject.reads())?;
        let case =
            Case { tiers: self.tiers.tiers(), ..Case::new(loaded.inputs, input, loaded.settings) };
        let hint =
            "still running: the semantics are slow, and a lower --fuel would stop them sooner";
        let (mut report, proofs) = if self.prove {
            check_and_prove(loaded.subject, case, &self.proof, session)?
        } else {
            (session.with_hint(hint, || whilst_difftest::check(&loaded.subject, &case)), Vec::new())
        };
        let scripts =
            proofs.iter().filter_map(|(_, proof)| equiv::script(proof).map(str::to_owned));
        self.proof.export(
            scripts.reduce(|all, next| all + &next).as_deref(),
            [&loaded.origin],
            session,
        )?;
        for (code, proof) in &proofs {
            match proof {
                Comparison::Equivalent(..) => {}
                Comparison::Different(..) => {
                    report.disagreements.push(format!("the {code} differs from the source"))
                }
                Comparison::Unknown(_) => report
                    .doubts
                    .push(format!("the {code} could not be proved equal to the source")),
            }
        }
        let json = || {
            let named = |(code, proof): &(&str, Comparison)| {
                (code.split(' ').next().unwrap_or(code).to_lowercase(), equiv::to_json(proof))
            };
            Json {
                proofs: self.prove.then(|| proofs.iter().map(named).collect()),
                ..to_json(&report)
            }
        };
        let shown = |(code, proof): &(&str, Comparison)| match proof {
            Comparison::Equivalent(..) => {
                format!("proved: the {code} does what the source does, from every state\n")
            }
            _ => equiv::details(proof, ["source", code]),
        };
        session.report(json, || {
            format!(
                "{}{}{}\n",
                details(&report),
                proofs.iter().map(shown).collect::<String>(),
                report.verdict().name()
            )
        });
        Ok(report.verdict().into())
    }
}

/// For each kind of code, how it compares with the source.
type Proofs = Vec<(&'static str, Comparison)>;

/// The runs go on beside the proofs, and all share one `--timeout`.
fn check_and_prove(
    subject: Subject,
    case: Case,
    flags: &ProofArgs,
    session: &Session,
) -> Result<(Report, Proofs), Failure> {
    if subject.source.is_none() {
        return Err(Failure::new(
            "`--prove` needs While source; `equiv` compares it with a file of code",
        ));
    }
    let (subject, settings) = (Arc::new(subject), Settings { fuel: None, ..case.settings });
    let shared = Arc::clone(&subject);
    let runs = Task::start(move || whilst_difftest::check(&shared, &case));
    let mut codes = vec![("AM code", Engine::Am), ("bytecode", Engine::Vm)];
    codes.retain(|(_, engine)| subject.engines().contains(engine));
    let mut proofs = Proofs::new();
    for &(name, engine) in &codes {
        let (subject, mut budget) = (Arc::clone(&subject), flags.budget(session));
        budget.time /= (codes.len() - proofs.len()) as u32;
        let proof = deadline::within(budget, move |budget| {
            let am = (engine == Engine::Am).then(|| subject.am_code(&settings));
            let code = am.as_deref().map_or(Code::Bytecode(subject.module()), Code::Am);
            let agreement = &Agreement { semantics: Semantics::Structural, ..Agreement::default() };
            let codes = [Code::Source(subject.program()), code];
            equiv::compare(whilst_prover::validate, codes, agreement, &settings, budget)
        });
        proofs.push((name, proof.unwrap_or_else(equiv::too_late)));
    }
    let doubts = vec![format!("the runs did not finish: {TOO_LATE}")];
    let report =
        runs.wait(flags.budget(session).time).unwrap_or(Report { doubts, ..Report::default() });
    Ok((report, proofs))
}

#[derive(Serialize)]
pub struct Json<'a> {
    verdict: &'static str,
    #[serde(serialize_with = "json::in_order")]
    engines: &'a [(&'static str, Run)],
    #[serde(serialize_with = "json::in_order", skip_serializing_if = "Vec::is_empty")]
    explorations: Vec<(&'static str, explore::Json<'a>)>,
    notes: Vec<&'a String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    proofs: Option<Value>,
}

pub fn to_json(report: &Report) -> Json<'_> {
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
pub fn details(report: &Report) -> String {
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
