//! The pipes to a solver. Threads do the reading and the writing, so neither can block for ever.

use super::{Connection, Fault, Launcher};
use std::ffi::{OsStr, OsString};
use std::io::{self, BufRead, BufReader, Read, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel, sync_channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant};

const END_OF_REPLY: &str = "end-of-reply";
const LONGEST_REPLY: usize = 16 << 20;
const MOST_MEGABYTES: u32 = 2048;
/// How long past its own time limit the solver is waited for.
const GRACE: Duration = Duration::from_millis(300);

/// Every solver that may still be running.
static STARTED: Mutex<Vec<Weak<Mutex<Child>>>> = Mutex::new(Vec::new());

fn locked<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Process {
    child: Arc<Mutex<Child>>,
    commands: Sender<String>,
    lines: Receiver<String>,
}

/// The command that starts it.
struct Program(OsString);

impl Launcher for Program {
    fn start(&self, lifetime: Duration) -> io::Result<Box<dyn Connection>> {
        Ok(Box::new(Process::start(&self.0, lifetime)?))
    }
}

impl Process {
    pub fn launcher(command: impl Into<OsString>) -> Arc<dyn Launcher> {
        Arc::new(Program(command.into()))
    }

    /// The solver is told to end by itself soon after `lifetime`, in case this process is killed.
    fn start(command: &OsStr, lifetime: Duration) -> io::Result<Self> {
        let mut command = Command::new(command);
        command.arg("-in").arg(format!("-T:{}", lifetime.as_secs() + 2));
        command.arg(format!("-memory:{MOST_MEGABYTES}"));
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut started = locked(&STARTED);
        let mut child = command.spawn()?;
        let (mut stdin, stdout) =
            child.stdin.take().zip(child.stdout.take()).expect("both are piped");
        let child = Arc::new(Mutex::new(child));
        started.retain(|earlier| earlier.strong_count() > 0);
        started.push(Arc::downgrade(&child));
        let ((commands, unsent), (read, lines)) = (channel::<String>(), sync_channel(64));
        std::thread::spawn(move || {
            unsent.iter().try_for_each(|text| stdin.write_all(text.as_bytes()))
        });
        std::thread::spawn(move || {
            let mut stdout = BufReader::new(stdout);
            loop {
                let mut line = String::new();
                let length =
                    stdout.by_ref().take(LONGEST_REPLY as u64).read_line(&mut line).unwrap_or(0);
                if length == 0 || read.send(line).is_err() {
                    break;
                }
            }
        });
        Ok(Self { child, commands, lines })
    }

    /// Kills every solver, and lets no other start. It is for a process that is about to end.
    pub fn kill_all() {
        let started = locked(&STARTED);
        started.iter().filter_map(Weak::upgrade).for_each(|child| _ = locked(&child).kill());
        std::mem::forget(started);
    }
}

impl Connection for Process {
    fn exchange(&mut self, commands: String, limit: Duration) -> Result<String, Fault> {
        let commands = format!("{commands}\n(echo \"{END_OF_REPLY}\")\n");
        self.commands.send(commands).map_err(|_| Fault::Ended)?;
        let (deadline, mut reply) = (Instant::now() + limit + GRACE, String::new());
        while reply.len() < LONGEST_REPLY {
            let left = deadline.checked_duration_since(Instant::now()).ok_or(Fault::Slow)?;
            match self.lines.recv_timeout(left) {
                Ok(line) if line.trim().trim_matches('"') == END_OF_REPLY => return Ok(reply),
                Ok(line) => reply += &line,
                Err(RecvTimeoutError::Timeout) => return Err(Fault::Slow),
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        Err(Fault::Ended)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let mut child = locked(&self.child);
        _ = child.kill();
        _ = child.wait();
    }
}
