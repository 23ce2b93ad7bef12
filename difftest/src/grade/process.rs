//! Runs a command that may do anything, for a bounded time and with bounded output.
//!
//! Each run is a process group (on Windows, a job), which is killed however the run ends. Each pipe
//! has a thread that nobody joins, so a process that leaves the group with a pipe holds up nothing.

use super::command::CommandLine;
use process_wrap::std::{ChildWrapper, CommandWrap};
use rustc_hash::FxHashMap;
use std::io::{self, ErrorKind, Read, Write};
use std::process::{ExitStatus, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, SyncSender};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};
use whilst_domain::{Diagnostic, printable};

/// On each output. It leaves room for a correct command that logs all that it does.
const MOST_OUTPUT_BYTES: usize = 16 << 20;

/// How often to look whether the command has exited, while its outputs are open and once they close.
const POLL_WHILE_OPEN: Duration = Duration::from_millis(10);
const POLL_WHEN_CLOSED: Duration = Duration::from_micros(200);

/// How long the outputs may stay open after the group is dead.
const LAST_WORDS: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub enum End {
    Exited(ExitStatus),
    TimedOut(Duration),
    /// It wrote more than so many bytes.
    Flooded(usize),
}

pub struct Reply {
    pub end: End,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

pub struct Launcher {
    command: CommandLine,
    timeout: Duration,
    groups: Mutex<Groups>,
}

#[derive(Default)]
struct Groups {
    /// By a number of ours, since the system may reuse a process's id.
    running: FxHashMap<u64, Box<dyn ChildWrapper>>,
    started: u64,
    killed: bool,
}

/// A running group, which is killed when this is dropped.
struct Group<'a> {
    launcher: &'a Launcher,
    number: u64,
}

impl Launcher {
    pub fn new(command: CommandLine, timeout: Duration) -> Self {
        Self { command, timeout, groups: Mutex::default() }
    }

    /// Runs the command with `text` as its standard input. There is no reply after `kill_all`.
    pub fn ask(&self, text: &str) -> Result<Option<Reply>, Diagnostic> {
        let refusal = |cause: &str| {
            Diagnostic::new(printable(&format!("cannot run `{}`: {cause}", self.command.text)))
        };
        match self.converse(text).map_err(|error| refusal(&error.to_string()))? {
            Some(Reply { end: End::Exited(status), stderr, .. })
                if self.command.never_started(status) =>
            {
                let complaint = String::from_utf8_lossy(&stderr);
                let last_line = complaint.lines().last().unwrap_or("the shell cannot start it");
                Err(refusal(&last_line[..last_line.floor_char_boundary(200)]))
            }
            reply => Ok(reply),
        }
    }

    pub fn kill_all(&self) {
        let mut groups = self.groups();
        groups.killed = true;
        groups.running.values_mut().for_each(|child| _ = child.start_kill());
    }

    fn groups(&self) -> MutexGuard<'_, Groups> {
        self.groups.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn converse(&self, text: &str) -> io::Result<Option<Reply>> {
        let Some(group) = self.start()? else { return Ok(None) };
        let began = Instant::now();
        let mut outputs = group.connect(text)?;
        let end = loop {
            if let Some(status) = group.with_leader(|leader| leader.try_wait())? {
                break End::Exited(status);
            } else if outputs.is_flooded() {
                break End::Flooded(MOST_OUTPUT_BYTES);
            } else if began.elapsed() > self.timeout {
                break End::TimedOut(self.timeout);
            } else if !outputs.listen(POLL_WHILE_OPEN) {
                thread::sleep(POLL_WHEN_CLOSED);
            }
        };
        drop(group);
        let died = Instant::now();
        while !outputs.is_flooded()
            && outputs.listen(POLL_WHILE_OPEN)
            && died.elapsed() < LAST_WORDS
        {}
        let end = if outputs.is_flooded() { End::Flooded(MOST_OUTPUT_BYTES) } else { end };
        let [stdout, stderr] = outputs.heard;
        Ok((!self.groups().killed).then_some(Reply { end, stdout, stderr }))
    }

    fn start(&self) -> io::Result<Option<Group<'_>>> {
        let mut command = self.command.command();
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut command = CommandWrap::from(command);
        #[cfg(unix)]
        command.wrap(process_wrap::std::ProcessGroup::leader());
        #[cfg(windows)]
        command.wrap(process_wrap::std::JobObject);
        // Under the lock, so that `kill_all` misses none.
        let mut groups = self.groups();
        if groups.killed {
            return Ok(None);
        }
        let number = groups.started;
        groups.started += 1;
        groups.running.insert(number, command.spawn()?);
        Ok(Some(Group { launcher: self, number }))
    }
}

impl Group<'_> {
    /// The command's own process, without the rest of its group.
    fn with_leader<T>(&self, work: impl FnOnce(&mut dyn ChildWrapper) -> T) -> T {
        let mut groups = self.launcher.groups();
        work(groups.running.get_mut(&self.number).expect("only dropping removes it").inner_mut())
    }

    fn connect(&self, text: &str) -> io::Result<Outputs> {
        let pipes = self.with_leader(|leader| {
            Some((leader.stdin().take()?, leader.stdout().take()?, leader.stderr().take()?))
        });
        let (mut stdin, stdout, stderr) = pipes.expect("all three are piped");
        let text = text.to_owned();
        // The command is free not to read it.
        thread::Builder::new().spawn(move || _ = stdin.write_all(text.as_bytes()))?;
        let (sender, chunks) = mpsc::sync_channel(4);
        forward(stdout, 0, sender.clone())?;
        forward(stderr, 1, sender)?;
        Ok(Outputs { chunks, heard: Default::default() })
    }
}

impl Drop for Group<'_> {
    fn drop(&mut self) {
        let mut groups = self.launcher.groups();
        let Some(mut child) = groups.running.remove(&self.number) else { return };
        // This fails if the group is already empty.
        _ = child.start_kill();
        drop(groups);
        // The leader may have moved to another group.
        _ = child.inner_mut().start_kill();
        _ = child.inner_mut().wait();
    }
}

/// Which output, and some bytes from it.
type Chunk = (usize, Vec<u8>);

/// Standard output and standard error, as they arrive.
struct Outputs {
    chunks: Receiver<Chunk>,
    heard: [Vec<u8>; 2],
}

impl Outputs {
    /// Waits a while for more, and says whether either is still open.
    fn listen(&mut self, patience: Duration) -> bool {
        let received = self.chunks.recv_timeout(patience);
        let heard = received.map(|(output, bytes)| self.heard[output].extend(bytes));
        heard != Err(RecvTimeoutError::Disconnected)
    }

    fn is_flooded(&self) -> bool {
        self.heard.iter().any(|bytes| bytes.len() > MOST_OUTPUT_BYTES)
    }
}

/// Passes on what comes from a pipe, until it closes or nobody listens.
fn forward(
    mut pipe: impl Read + Send + 'static,
    output: usize,
    to: SyncSender<Chunk>,
) -> io::Result<()> {
    let pass_on = move || {
        let mut buffer = vec![0; 64 << 10];
        loop {
            match pipe.read(&mut buffer) {
                Ok(count) if count > 0 && to.send((output, buffer[..count].to_vec())).is_ok() => {}
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                _ => return,
            }
        }
    };
    thread::Builder::new().spawn(pass_on).map(drop)
}
