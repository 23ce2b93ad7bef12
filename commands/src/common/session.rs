//! One command at work: its host, and the warnings so far.

use super::diagnostics::{Failure, Source, Warning};
use super::host::Host;
use super::load::Origin;
use super::view::Format;
use std::path::Path;
use whilst_domain::{Diagnostic, Instant};

pub struct Session<'a> {
    pub format: Format,
    pub host: &'a mut dyn Host,
    pub began: Instant,
    pub warnings: Vec<Warning>,
    pub smt: Option<String>,
}

impl<'a> Session<'a> {
    pub fn new(format: Format, host: &'a mut dyn Host) -> Self {
        Self { format, host, began: Instant::now(), warnings: Vec::new(), smt: None }
    }

    pub fn wants_json(&self) -> bool {
        self.format == Format::Json
    }

    pub fn warn(&mut self, source: Option<&Source>, diagnostic: &Diagnostic) {
        let warning = Warning { source: source.cloned(), diagnostic: diagnostic.clone() };
        self.host.warn(&warning);
        self.warnings.push(warning);
    }

    /// Writes a file, unless a program came from it. Gives its name, or `None` if the text belongs in the report.
    pub fn save(
        &mut self,
        path: Option<&Path>,
        text: &str,
        programs: &[&Origin],
    ) -> Result<Option<String>, Failure> {
        let Some(path) = path.filter(|path| !self.host.is_output(path)) else { return Ok(None) };
        let name = path.display().to_string();
        if programs.iter().any(|origin| self.host.is_same_file(path, origin)) {
            return Err(Failure::new(format!("writing `{name}` would overwrite the program")));
        }
        match self.host.save(path, text) {
            Ok(()) => Ok(Some(name)),
            Err(error) => Err(Failure::new(format!("cannot write `{name}`: {error}"))),
        }
    }
}
