//! What a campaign and its workers say to each other: a line of JSON each way.

use super::tally::Tally;
use crate::check::Case;
use crate::generate::Trial;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
struct Request {
    program: String,
    case: Case,
}

/// What a worker found.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Reply {
    pub tally: Tally,
    /// The fuel that the trial was really run with.
    pub fuel: Option<u64>,
    /// Empty if nothing went wrong.
    pub cause: String,
}

pub fn line(message: &impl Serialize) -> String {
    serde_json::to_string(message).expect("every key is text") + "\n"
}

pub fn request(Trial { program, case }: &Trial) -> String {
    line(&Request { program: program.body.to_string(), case: case.clone() })
}

/// `None` also if the program is not legal, as shrinking may leave it.
pub fn read_request(line: &str) -> Option<Trial> {
    let Request { program, case } = serde_json::from_str(line).ok()?;
    Some(Trial {
        program: whilst_frontend::parse(&program, Default::default()).ok()?.program,
        case,
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::generate::{Constructs, generate};

    #[test]
    fn a_trial_reaches_a_worker_whole() {
        for index in 0..500 {
            let trial = generate(3, index, Constructs::Extended);
            let read = read_request(&request(&trial)).expect("it reads back");
            assert_eq!(read.case, trial.case);
            assert_eq!(read.program.globals(), trial.program.globals());
        }
    }
}
