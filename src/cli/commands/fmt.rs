//! `whilst fmt`.

use crate::cli::arguments::{ProgramArgs, without_inputs};
use crate::cli::{Exit, Failure, Session, load};
use serde_json::json;

/// Print a program as it was read, in the plain spelling
#[derive(clap::Args)]
#[command(
    mut_arg("words", without_inputs),
    after_help = "Examples:
  whilst fmt -e 'while x ≠ 0 do x ← x − 1; y += 2 od'
  whilst fmt -e 'while x > 0 do y := y + x; x := x - 1' --greedy"
)]
pub struct Args {
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let origin = self.program.without_inputs()?;
        if origin.is_compiled() {
            return Err(Failure::new("`fmt` takes While source; `compile` prints compiled code"));
        }
        let program = load::parse(&origin.read(session)?, &self.program.language, session)?;
        let text = whilst_frontend::format_program(&program);
        session.report(|| json!({ "program": text }), || text.clone());
        Ok(Exit::Yes)
    }
}
