//! Compares every engine that covers a program with the semantics.
//!
//! A deterministic program has one run, and every engine must give it. A nondeterministic one has a
//! set of them: the bytecode's must be the structural semantics', and each seeded run must lie in it.
//! What `havoc` gives is taken from the seed, as an input would be given.

use crate::difference::{contrast, describe};
use serde::{Deserialize, Serialize};
use whilst_domain::search::Exploration;
use whilst_domain::{Int, Limit, Outcome, Recorder, Run, Settings, State};
use whilst_engines::{Engine, Semantics, Subject, Tiers};
use whilst_vm::Start;

/// With no more fuel than this, an exploration counts fuel. With more, loops would look endless to it.
const MOST_EXPLORED_FUEL: u64 = 1000;

/// Everything that decides a check, apart from the program.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Case {
    pub inputs: State,
    /// What `read` finds.
    pub input: Vec<Int>,
    pub settings: Settings,
    pub tiers: Tiers,
    /// How many seeds a nondeterministic program is run from.
    pub seeds: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Agree,
    Disagree,
    Inconclusive,
}

/// Something that claims to run the program.
pub struct Candidate<'a> {
    pub name: &'static str,
    /// Candidates of one family take the same schedule from the same seed.
    pub family: &'static str,
    pub run: Runner<'a>,
}

/// Runs from a start, with what `read` finds.
type Runner<'a> = Box<dyn Fn(Start, &[Int]) -> Run + 'a>;

#[derive(Clone, Debug, Default)]
pub struct Report {
    /// From the first seed.
    pub runs: Vec<(&'static str, Run)>,
    pub explorations: Vec<(Semantics, Exploration)>,
    /// Each is a sentence.
    pub disagreements: Vec<String>,
    /// Why agreement could not be shown.
    pub doubts: Vec<String>,
}

impl Case {
    pub const DEFAULT_FUEL: u64 = 1_000_000;

    pub fn new(inputs: State, input: Vec<Int>, settings: Settings) -> Self {
        let settings = Settings { fuel: settings.fuel.or(Some(Self::DEFAULT_FUEL)), ..settings };
        Self { inputs, input, settings, tiers: Tiers::default(), seeds: 8 }
    }
}

impl Verdict {
    pub fn name(self) -> &'static str {
        ["agree", "disagree", "inconclusive"][self as usize]
    }
}

impl Report {
    pub fn verdict(&self) -> Verdict {
        match (self.disagreements.is_empty(), self.doubts.is_empty()) {
            (false, _) => Verdict::Disagree,
            (true, false) => Verdict::Inconclusive,
            (true, true) => Verdict::Agree,
        }
    }
}

/// The engines that cover a subject. Bytecode without its source is judged by the stack machine.
pub fn candidates(subject: &Subject, tiers: Tiers) -> Vec<Candidate<'_>> {
    let stack =
        subject.bytecode.as_ref().filter(|_| subject.source.is_none()).map(|module| Candidate {
            name: "stack",
            family: "bytecode",
            run: Box::new(|start, input| {
                Recorder::record(input, |io| whilst_vm::stepper::run(module, start, io))
            }),
        });
    let engines = subject.engines().into_iter().map(|engine| Candidate {
        name: engine.name(),
        family: if matches!(engine, Engine::Vm | Engine::Jit | Engine::Auto) {
            "bytecode"
        } else {
            "source"
        },
        run: Box::new(move |start, input| {
            Recorder::record(input, |io| subject.run(engine, start, io, tiers).0)
        }),
    });
    stack.into_iter().chain(engines).collect()
}

pub fn check(subject: &Subject, case: &Case) -> Report {
    compare(subject, &candidates(subject, case.tiers), case)
}

/// Checks these candidates. The first of them is the judge.
pub fn compare(subject: &Subject, candidates: &[Candidate], case: &Case) -> Report {
    let mut report = Report::default();
    let (deterministic, has_par) = (subject.is_deterministic(), subject.has_par());
    if subject.has_choices() {
        report.compare_outcome_sets(subject, case);
    }
    for round in 0..if deterministic { 1 } else { case.seeds } {
        let settings = Settings { seed: case.settings.seed.wrapping_add(round), ..case.settings };
        let start = Start { inputs: &case.inputs, settings: &settings };
        let runs = run_each(candidates, start, &case.input);
        let with_seed =
            if deterministic { String::new() } else { format!("with seed {}, ", settings.seed) };
        for (candidate, run) in candidates.iter().zip(&runs) {
            if is_out_of_memory(run) {
                report.doubts.push(format!("{with_seed}{} ran out of memory", candidate.name));
                continue;
            }
            // Only under `par` may one seed give two engines different runs.
            let peers = candidates.iter().zip(&runs).find(|(peer, run)| {
                !is_out_of_memory(run) && (!has_par || peer.family == candidate.family)
            });
            let (judge, expected) = peers.expect("a candidate is its own peer");
            if run.observed() != expected.observed() {
                let (name, judge, contrast) = (candidate.name, judge.name, contrast(run, expected));
                let note = format!("{with_seed}{name} differs from {judge}: {contrast}");
                if name == Engine::Am.name() && order_explains(run, expected, subject) {
                    report
                        .doubts
                        .push(note + "; its order of evaluation and --max-bits allow that");
                } else {
                    report.disagreements.push(note);
                }
            } else if report.rules_out(run, case) {
                let (name, run) = (candidate.name, describe(run));
                report
                    .disagreements
                    .push(format!("{with_seed}{name} gives what no execution does: {run}"));
            }
        }
        if round == 0 {
            report.runs = candidates.iter().map(|candidate| candidate.name).zip(runs).collect();
        }
        if !report.disagreements.is_empty() {
            break;
        }
    }
    report
}

/// Runs that end alike share one copy of each array, so seven engines need the memory of two.
fn run_each(candidates: &[Candidate], start: Start, input: &[Int]) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for candidate in candidates {
        let mut run = (candidate.run)(start, input);
        let arrays = &mut run.ending.state.arrays;
        if let Some(twin) = runs.iter().find(|earlier| earlier.ending.state.arrays == *arrays) {
            arrays.clone_from(&twin.ending.state.arrays);
        }
        runs.push(run);
    }
    runs
}

/// That says something about the machine, and nothing about the engine.
fn is_out_of_memory(run: &Run) -> bool {
    run.ending.outcome == Outcome::Limit(Limit::Memory)
}

/// Whether only the limit on bits parts AM from the judge. AM evaluates operands right to left, and
/// both sides of `AND`, so it may pass the limit sooner, or raise in the step that passes it.
fn order_explains(am: &Run, judge: &Run, subject: &Subject) -> bool {
    match (&am.ending.outcome, &judge.ending.outcome) {
        (Outcome::Limit(Limit::Bits), _) => judge.output.starts_with(&am.output),
        (_, Outcome::Limit(Limit::Bits)) if subject.has_handlers() => {
            am.output.starts_with(&judge.output)
        }
        (Outcome::Stuck(_), Outcome::Limit(Limit::Bits)) => judge.output == am.output,
        _ => false,
    }
}

fn contains(exploration: &Exploration, run: &Run) -> bool {
    exploration.outcomes.binary_search_by(|found| found.run.observed().cmp(&run.observed())).is_ok()
}

fn explores_with_fuel(case: &Case) -> bool {
    case.settings.fuel.is_some_and(|fuel| fuel <= MOST_EXPLORED_FUEL)
}

impl Report {
    /// Whether the judging exploration shows that no execution ends like this.
    fn rules_out(&self, run: &Run, case: &Case) -> bool {
        let Some((_, judge)) = self.explorations.first().filter(|(_, judge)| judge.complete) else {
            return false;
        };
        match run.ending.outcome {
            Outcome::OutOfFuel if !explores_with_fuel(case) => false,
            // Engines may start a `par`'s branches at different moments, and so count them apart.
            Outcome::Limit(Limit::Branches) => false,
            _ => !contains(judge, run),
        }
    }

    fn compare_outcome_sets(&mut self, subject: &Subject, case: &Case) {
        let settings = Settings {
            fuel: case.settings.fuel.filter(|_| explores_with_fuel(case)),
            ..case.settings
        };
        let start = Start { inputs: &case.inputs, settings: &settings };
        let engines = subject.engines();
        let covering =
            Semantics::ALL.into_iter().filter(|semantics| engines.contains(&semantics.engine()));
        self.explorations =
            covering.map(|it| (it, subject.explore(it, start, &case.input))).collect();
        for (semantics, exploration) in &self.explorations {
            if !exploration.complete {
                let why = if subject.has_havoc() {
                    "tried few values for `havoc`"
                } else {
                    "passed a limit"
                };
                self.doubts
                    .push(format!("the {} exploration {why}, and is incomplete", semantics.name()));
            }
        }
        let Some((judge, others)) = self.explorations.split_first() else { return };
        for other in others {
            // Natural semantics cannot see a run that is stuck or endless.
            let sees_all = other.0 != Semantics::Natural;
            for ((one, has), (another, lacks)) in [(judge, other), (other, judge)] {
                let (one, another) = (one.name(), another.name());
                let runs = has.outcomes.iter().map(|found| &found.run);
                let mut visible =
                    runs.filter(|run| sees_all || run.ending.outcome == Outcome::Final);
                if let Some(run) = visible.find(|run| lacks.complete && !contains(lacks, run)) {
                    self.disagreements.push(format!(
                        "{one} has an outcome that {another} lacks: {}",
                        describe(run)
                    ));
                }
                if sees_all && has.cycle.is_some() && lacks.complete && lacks.cycle.is_none() {
                    self.disagreements
                        .push(format!("{one} has an endless execution, and {another} has none"));
                }
            }
        }
    }
}
