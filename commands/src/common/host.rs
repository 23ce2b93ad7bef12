//! What a command needs from the computer that it runs on.

use super::diagnostics::Warning;
use super::load::Origin;
use crate::bench::{Job, Samples};
use std::io::{self, Read};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;
use whilst_difftest::campaign::{Campaign, Summary};
use whilst_domain::Diagnostic;
use whilst_kernel::solver::Launcher;

fn unsupported(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::Unsupported, format!("there are no {what} here"))
}

/// Takes a result piece by piece.
pub type Stream = Box<dyn FnMut(&str)>;

/// Each method's default is to do without.
pub trait Host {
    /// At most so many bytes of a file or of standard input.
    fn read(&mut self, _origin: &Origin, _most_bytes: u64) -> io::Result<Vec<u8>> {
        Err(unsupported("files"))
    }

    /// Whether this name for a file to write means the command's own output.
    fn is_output(&self, path: &Path) -> bool {
        path == "-"
    }

    /// Whether this is the file that a text came from.
    fn is_same_file(&self, _path: &Path, _origin: &Origin) -> bool {
        false
    }

    /// Replaces a file whole or not at all.
    fn save(&mut self, _path: &Path, _text: &str) -> io::Result<()> {
        Err(unsupported("files"))
    }

    /// The text that `read` takes integers from. Some commands take all of it before they start.
    fn input(&mut self, _takes_all: bool) -> Box<dyn Read> {
        Box::new(io::empty())
    }

    /// Where a long result may go as it is made. Without that, it is kept for the report.
    fn stream(&mut self) -> Option<Stream> {
        None
    }

    /// Hears of a warning at once, since the command may never end. The reply has it too.
    fn warn(&mut self, _warning: &Warning) {}

    /// What to tell a person if the work from now on takes long.
    fn hint(&mut self, _hint: Option<&'static str>) {}

    fn z3(&mut self) -> Option<Arc<dyn Launcher>> {
        None
    }

    /// Does the work in another thread, so that the command can give up waiting for it.
    fn spawn(&mut self, work: Box<dyn FnOnce() + Send>) {
        work()
    }

    /// Times each engine of a job, in processes of its own.
    fn time(&mut self, _job: &Job) -> io::Result<Vec<Samples>> {
        Err(unsupported("processes"))
    }

    /// Runs a campaign, with the engines in other processes if they are given a time for each program.
    fn fuzz(
        &mut self,
        _campaign: Campaign,
        _worker_time: Option<Duration>,
    ) -> Result<(Arc<Campaign>, Summary), Diagnostic> {
        Err(Diagnostic::new(unsupported("threads or processes").to_string()))
    }
}

/// A host with nothing but an input, as in a browser.
#[derive(Default)]
pub struct Sandbox {
    pub input: String,
}

impl Host for Sandbox {
    fn input(&mut self, _takes_all: bool) -> Box<dyn Read> {
        Box::new(io::Cursor::new(self.input.clone()))
    }
}
