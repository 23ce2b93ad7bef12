//! The flags of the commands that prove.

use super::arguments::seconds;
use super::load::Origin;
use super::{Failure, Session, files, signals};
use clap::Args;
use std::path::PathBuf;
use std::sync::Once;
use std::time::Duration;
use whilst_domain::Diagnostic;
use whilst_kernel::solver::Process;
use whilst_prover::Budget;

#[derive(Args)]
pub struct ProofArgs {
    /// How long the command may take
    #[arg(long, value_name = "SECONDS", default_value = "10", value_parser = seconds)]
    timeout: Duration,
    /// Write the proof's obligations in SMT-LIB to a file, or for `-` to standard output
    #[arg(long, value_name = "FILE")]
    pub smt: Option<PathBuf>,
}

impl ProofArgs {
    /// With what is left of the time.
    pub fn budget(&self, session: &Session) -> Budget {
        static HANDLER: Once = Once::new();
        HANDLER.call_once(|| {
            signals::handle(|signal| {
                Process::kill_all();
                signal.obey()
            })
        });
        let left = self.timeout.saturating_sub(session.began.elapsed());
        Budget { exports: self.smt.is_some(), ..Budget::with_z3(left) }
    }

    /// Writes the file that `--smt` asks for.
    pub fn export<'a>(
        &self,
        script: Option<&str>,
        programs: impl IntoIterator<Item = &'a Origin>,
        session: &mut Session,
    ) -> Result<(), Failure> {
        match (&self.smt, script) {
            (Some(path), Some(script)) if files::is_standard(path) => session.export(script),
            (Some(path), Some(script)) => return files::save(path, script, programs),
            (Some(path), None) => {
                let warning = format!("there is no proof, so `{}` was not written", path.display());
                session.warn(None, &Diagnostic::new(warning));
            }
            (None, _) => {}
        }
        Ok(())
    }
}
