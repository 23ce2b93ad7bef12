//! The views of a report: text for a person, JSON for a script, and a status for a shell.

use super::diagnostics::Failure;
use serde::{Deserialize, Serialize};
use std::fmt::{Display, Write};
use whilst_difftest::Verdict;
use whilst_domain::Outcome;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    #[default]
    Text,
    Json,
    Latex,
    /// What `mark` reads.
    Sheet,
}

/// The exit codes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// Final, agree, equivalent, proved or complete.
    Yes = 0,
    /// Stuck, disagree, different, refuted or rejected.
    No = 1,
    BadInput = 2,
    /// Out of fuel, a limit, inconclusive or unknown.
    NoAnswer = 3,
}

pub trait View {
    fn status(&self) -> Status;
    fn write(&self, out: &mut dyn Output);
    fn json(&self) -> impl Serialize;
}

/// Where the text of a report goes.
pub trait Output {
    fn write(&mut self, text: &dyn Display);
    /// A line that is about the result and no part of it. It may have colours.
    fn remark(&mut self, text: &str);
}

/// Keeps the text.
#[derive(Debug, Default)]
pub struct Transcript {
    pub text: String,
    pub remarks: String,
}

impl Output for Transcript {
    fn write(&mut self, text: &dyn Display) {
        _ = write!(self.text, "{text}");
    }

    fn remark(&mut self, text: &str) {
        _ = writeln!(self.remarks, "{text}");
    }
}

impl Format {
    /// Whether every command has it.
    pub fn is_common(self) -> bool {
        matches!(self, Self::Text | Self::Json)
    }

    /// The error for a command that lacks it.
    pub fn refusal(self) -> Failure {
        Failure::new(match self {
            Self::Sheet => "only `tree` and `trace` have `--format sheet`",
            _ => {
                "only `tree`, `trace`, `mark`, `verify --tree` and `equiv --law` have `--format latex`"
            }
        })
    }
}

impl From<&Outcome> for Status {
    fn from(outcome: &Outcome) -> Self {
        match outcome {
            Outcome::Final => Self::Yes,
            Outcome::Stuck(_) => Self::No,
            Outcome::OutOfFuel | Outcome::Limit(_) => Self::NoAnswer,
        }
    }
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Agree => Self::Yes,
            Verdict::Disagree => Self::No,
            Verdict::Inconclusive => Self::NoAnswer,
        }
    }
}
