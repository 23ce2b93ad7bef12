//! Runs the engines in other processes, so that a trap or a hang is a finding like any other.

use super::examine::{Evidence, Examined, Target};
use super::message::{self, Reply, read_request, request};
use super::tally::Tally;
use crate::generate::Trial;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::Mutex;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;
use whilst_domain::Diagnostic;

pub struct Workers {
    /// With these arguments, it calls [`serve`].
    program: PathBuf,
    arguments: &'static [&'static str],
    /// How long one trial may take.
    pub(super) patience: Duration,
    idle: Mutex<Vec<Worker>>,
}

struct Worker {
    child: Child,
    replies: Receiver<String>,
}

/// The lines of a pipe, as they arrive. `at_end` is called when it closes.
fn lines(pipe: impl Read + Send + 'static, at_end: fn()) -> io::Result<Receiver<String>> {
    let (sender, receiver) = mpsc::channel();
    std::thread::Builder::new().spawn(move || {
        _ = BufReader::new(pipe).lines().map_while(Result::ok).try_for_each(|it| sender.send(it));
        at_end()
    })?;
    Ok(receiver)
}

/// Answers a campaign. The process ends when the campaign does, even in the middle of a hang.
pub fn serve() -> io::Result<()> {
    for line in lines(io::stdin(), || std::process::exit(0))? {
        let examined = read_request(&line).and_then(|trial| Target::Engines.examine(trial).ok());
        let reply = examined.map_or(Reply::default(), |Examined { tally, failure }| {
            let fuel = failure.as_ref().and_then(|(trial, _)| trial.case.settings.fuel);
            let cause = failure.map(|(_, evidence)| match evidence {
                Evidence::Panic(message) => format!("panic {message}"),
                other => other.kind().into(),
            });
            Reply { tally, fuel, cause: cause.unwrap_or_default() }
        });
        io::stdout().write_all(message::line(&reply).as_bytes())?;
    }
    Ok(())
}

impl Drop for Worker {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

impl Workers {
    pub fn new(program: PathBuf, arguments: &'static [&'static str], patience: Duration) -> Self {
        Self { program, arguments, patience, idle: Mutex::default() }
    }

    pub(super) fn dismiss(&self) {
        self.idle.lock().expect("nothing panics with it").clear();
    }

    fn start(&self) -> io::Result<Worker> {
        let mut command = Command::new(&self.program);
        command.args(self.arguments).stdin(Stdio::piped()).stdout(Stdio::piped());
        // Ctrl-C is for the campaign alone.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child = command.stderr(Stdio::null()).spawn()?;
        Ok(Worker { replies: lines(child.stdout.take().expect("it is piped"), || ())?, child })
    }

    pub(super) fn examine(
        &self,
        mut trial: Trial,
        patience: Duration,
    ) -> Result<Examined, Diagnostic> {
        let idle = self.idle.lock().expect("nothing panics with it").pop();
        let refusal = |why| Diagnostic::new(format!("cannot start a worker: {why}"));
        let mut worker = idle.map_or_else(|| self.start(), Ok).map_err(refusal)?;
        let pipe = worker.child.stdin.as_mut().expect("it is piped");
        // If it has died, there will be no reply either.
        _ = pipe.write_all(request(&trial).as_bytes());
        let evidence = match worker
            .replies
            .recv_timeout(patience)
            .map(|line| serde_json::from_str(&line).ok())
        {
            Ok(Some(Reply { tally, fuel, cause })) => {
                if cause.is_empty() {
                    self.idle.lock().expect("nothing panics with it").push(worker);
                    return Ok(Examined { tally, failure: None });
                }
                // Wrong code may have damaged its memory, so that worker is not used again.
                trial.case.settings.fuel = fuel;
                let evidence = match cause.strip_prefix("panic ") {
                    Some(message) => Evidence::Panic(message.into()),
                    None => Evidence::Disagreement(Box::default()),
                };
                return Ok(Examined { tally, failure: Some((trial, evidence)) });
            }
            Ok(None) => Evidence::Crash("its reply made no sense".into()),
            Err(RecvTimeoutError::Timeout) => Evidence::Hang,
            Err(RecvTimeoutError::Disconnected) => Evidence::Crash(
                worker.child.wait().map_or_else(|why| why.to_string(), |it| it.to_string()),
            ),
        };
        let tally = Tally { programs: 1, judged: 1, ..Tally::default() };
        Ok(Examined { tally, failure: Some((trial, evidence)) })
    }
}

/// A worker only says that the engines disagree. It has survived this trial, so the details are found here.
pub(super) fn with_details(trial: &Trial, evidence: Evidence) -> Evidence {
    let Evidence::Disagreement(mut report) = evidence else { return evidence };
    let again =
        read_request(&request(trial)).and_then(|it| Target::Engines.examine(it).ok()?.failure);
    again.map(|(_, evidence)| evidence).unwrap_or_else(|| {
        report.disagreements.push("the engines disagreed, but not when they ran again".into());
        Evidence::Disagreement(report)
    })
}
