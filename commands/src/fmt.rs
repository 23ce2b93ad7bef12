//! `whilst fmt`.

use crate::common::load;
use crate::{Failure, Output, Program, Session, Status, View};
use serde::{Deserialize, Serialize};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
}

#[derive(Serialize)]
pub struct Report {
    pub program: String,
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let origin = self.program.without_inputs()?;
        if origin.is_compiled() {
            return Err(Failure::new("`fmt` takes While source; `compile` prints compiled code"));
        }
        let parsed = load::parse(&origin.read(session)?, &self.program.language, session)?;
        Ok(Report { program: whilst_frontend::format_as_written(&parsed) })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        Status::Yes
    }

    fn write(&self, out: &mut dyn Output) {
        out.write(&self.program);
    }

    fn json(&self) -> impl Serialize {
        self
    }
}
