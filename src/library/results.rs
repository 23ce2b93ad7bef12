use super::Integer;
use std::collections::BTreeMap;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Outcome {
    /// The program ended.
    Final,
    /// No rule applies.
    Stuck,
    /// The fuel ran out.
    OutOfFuel,
    /// An integer grew too large, or too many calls, branches or elements were alive.
    Limit,
}

/// What an expression or a condition yields.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// The value of an expression.
    Integer(Integer),
    /// The value of a condition.
    Truth(bool),
}

/// The result of one run.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Run {
    /// How it ended.
    pub outcome: Outcome,
    /// The globals at the end that are integers. A limit leaves none.
    pub state: BTreeMap<String, Integer>,
    /// Those that are arrays. A grid's elements come row after row.
    pub arrays: BTreeMap<String, Vec<Integer>>,
    /// The integers that it printed by themselves.
    pub output: Vec<Integer>,
    /// All that it printed, one string for each `print`.
    pub lines: Vec<String>,
    /// The value of an expression or a condition that finished.
    pub value: Option<Value>,
    /// Why it did not finish, in words.
    pub reason: Option<String>,
}

/// Whether the engines agree.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Verdict {
    /// They do.
    Agree,
    /// Some engine is wrong.
    Disagree,
    /// A nondeterministic program has too many configurations to tell, or only the limit on bits
    /// sets the textbook machine apart.
    Inconclusive,
}

/// The result of comparing every engine that covers a program.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Check {
    /// Whether they agree.
    pub verdict: Verdict,
    /// Each engine's run, by the engine's name on the command line.
    pub runs: BTreeMap<String, Run>,
    /// What differs, or what is in doubt, a sentence each.
    pub notes: Vec<String>,
}

impl Run {
    pub(super) fn new(run: whilst_domain::Run) -> Self {
        use whilst_domain::{Outcome as Inner, Printed, Value as Yielded};
        let whilst_domain::Run { ending, output } = run;
        Self {
            outcome: match ending.outcome {
                Inner::Final => Outcome::Final,
                Inner::Stuck(_) => Outcome::Stuck,
                Inner::OutOfFuel => Outcome::OutOfFuel,
                Inner::Limit(_) => Outcome::Limit,
            },
            reason: ending.outcome.reason(),
            arrays: ending
                .state
                .arrays
                .iter()
                .map(|(name, array)| (name.to_string(), array.iter().map(Integer).collect()))
                .collect(),
            state: ending
                .state
                .integers
                .into_iter()
                .map(|(name, value)| (name.to_string(), Integer(value)))
                .collect(),
            lines: output.iter().map(ToString::to_string).collect(),
            output: output
                .into_iter()
                .filter_map(|line| {
                    if let Printed::Int(value) = line { Some(Integer(value)) } else { None }
                })
                .collect(),
            value: ending.value.map(|value| match value {
                Yielded::Int(value) => Value::Integer(Integer(value)),
                Yielded::Bool(truth) => Value::Truth(truth),
            }),
        }
    }
}

impl Check {
    pub(super) fn new(report: whilst_difftest::Report) -> Self {
        use whilst_difftest::Verdict as Inner;
        Self {
            verdict: match report.verdict() {
                Inner::Agree => Verdict::Agree,
                Inner::Disagree => Verdict::Disagree,
                Inner::Inconclusive => Verdict::Inconclusive,
            },
            runs: report
                .runs
                .into_iter()
                .map(|(name, run)| (name.to_owned(), Run::new(run)))
                .collect(),
            notes: [report.disagreements, report.doubts].concat(),
        }
    }
}
