//! All that a command found.

use super::diagnostics::{Failure, Warning};
use super::json;
use super::view::{Output, Status, Transcript};
use crate::Report;
use serde::{Serialize, Serializer};
use serde_json::Value;

pub struct Reply {
    pub result: Result<Report, Failure>,
    pub warnings: Vec<Warning>,
    /// The proof's obligations, if they were asked for in place of the text.
    pub smt: Option<String>,
}

impl From<Failure> for Reply {
    fn from(failure: Failure) -> Self {
        Self { result: Err(failure), warnings: Vec::new(), smt: None }
    }
}

impl Reply {
    pub fn status(&self) -> Status {
        self.result.as_ref().map_or(Status::BadInput, Report::status)
    }

    pub fn write(&self, out: &mut dyn Output) {
        self.warnings.iter().for_each(|warning| out.remark(&warning.drawn()));
        match (&self.result, &self.smt) {
            (Err(failure), _) => failure.write(out),
            (Ok(report), None) => report.write(out),
            (Ok(report), Some(script)) => {
                let mut words = Transcript::default();
                report.write(&mut words);
                out.write(script);
                out.remark((words.remarks + &words.text).trim_end());
            }
        }
    }
}

impl Transcript {
    pub fn of(reply: &Reply) -> Self {
        let mut transcript = Self::default();
        reply.write(&mut transcript);
        transcript
    }
}

impl Serialize for Reply {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            #[serde(flatten)]
            report: Option<&'a Report>,
            #[serde(skip_serializing_if = "Option::is_none")]
            error: Option<&'a Value>,
            #[serde(skip_serializing_if = "<[_]>::is_empty")]
            errors: &'a [Value],
            #[serde(skip_serializing_if = "Vec::is_empty")]
            warnings: Vec<String>,
            #[serde(skip_serializing_if = "Option::is_none")]
            smt: &'a Option<String>,
        }
        let errors = match &self.result {
            Ok(_) => Vec::new(),
            Err(Failure { source, errors }) => {
                errors.iter().map(|error| json::diagnostic(error, source.as_ref())).collect()
            }
        };
        let fields = Fields {
            report: self.result.as_ref().ok(),
            error: errors.first(),
            errors: &errors,
            warnings: self.warnings.iter().map(ToString::to_string).collect(),
            smt: &self.smt,
        };
        fields.serialize(out)
    }
}
