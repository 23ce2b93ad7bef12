//! The options of the commands that prove.

use super::diagnostics::Failure;
use super::load::Origin;
use super::session::Session;
use serde::{Deserialize, Serialize};
use std::path::PathBuf;
use std::time::Duration;
use whilst_domain::Diagnostic;
use whilst_prover::Budget;

#[derive(Clone, Serialize, Deserialize)]
#[serde(default)]
pub struct Proof {
    /// For the whole command.
    pub timeout: Duration,
    /// Where to write the obligations, in SMT-LIB.
    pub smt: Option<PathBuf>,
}

impl Default for Proof {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(10), smt: None }
    }
}

impl Proof {
    /// With what is left of the time.
    pub(crate) fn budget(&self, session: &mut Session) -> Budget {
        let time = self.timeout.saturating_sub(session.began.elapsed());
        Budget { time, z3: session.host.z3(), refutes: true, exports: self.smt.is_some() }
    }

    /// Writes the obligations, if they are wanted.
    pub(crate) fn export(
        &self,
        script: Option<&str>,
        programs: &[&Origin],
        session: &mut Session,
    ) -> Result<(), Failure> {
        let Some(path) = &self.smt else { return Ok(()) };
        let Some(script) = script else {
            let warning = format!("there is no proof, so `{}` was not written", path.display());
            session.warn(None, &Diagnostic::new(warning));
            return Ok(());
        };
        if session.save(Some(path), script, programs)?.is_none() {
            session.smt = Some(script.into());
        }
        Ok(())
    }
}
