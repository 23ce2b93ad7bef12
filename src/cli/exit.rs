//! The exit codes.

use std::process::ExitCode;
use whilst_domain::Outcome;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// Final, agree, equivalent, proved or complete.
    Yes = 0,
    /// Stuck, disagree, different, refuted or rejected.
    No = 1,
    BadInput = 2,
    /// Out of fuel, a limit, inconclusive or unknown.
    NoAnswer = 3,
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> Self {
        Self::from(exit as u8)
    }
}

impl From<&Outcome> for Exit {
    fn from(outcome: &Outcome) -> Self {
        match outcome {
            Outcome::Final => Self::Yes,
            Outcome::Stuck(_) => Self::No,
            Outcome::OutOfFuel | Outcome::Limit(_) => Self::NoAnswer,
        }
    }
}
