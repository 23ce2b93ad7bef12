//! Standard output and standard error.

use super::signals::{self, INTERRUPTED, Signal};
use serde::Serialize;
use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Stdout, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;
use whilst_commands::{Format, Output, Status};

/// How long Ctrl-C waits for a reader that takes no more output.
const FLUSH_PATIENCE: Duration = Duration::from_millis(500);

/// Shared with the thread that handles Ctrl-C.
static RESULTS: LazyLock<Mutex<BufWriter<Stdout>>> =
    LazyLock::new(|| Mutex::new(BufWriter::with_capacity(1 << 15, io::stdout())));

fn results() -> MutexGuard<'static, BufWriter<Stdout>> {
    RESULTS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Whether anyone is still reading. Any other fault ends the command, since its result is lost.
fn delivered(result: io::Result<()>) -> bool {
    match result {
        Ok(()) => true,
        Err(error) if error.kind() == ErrorKind::BrokenPipe => false,
        Err(error) => {
            _ = writeln!(io::stderr(), "error: cannot write to standard output: {error}");
            std::process::exit(Status::BadInput as i32)
        }
    }
}

/// Writes a result that is already decided. If the pipe has closed, the exit code still tells it.
pub fn write(text: impl Display) {
    delivered(write!(results(), "{text}"));
}

/// The same for a line of JSON, which is never held whole.
pub fn write_json(object: &impl Serialize) {
    let mut results = results();
    let written = serde_json::to_writer(&mut *results, object).map_err(io::Error::from);
    delivered(written.and_then(|()| results.write_all(b"\n")));
}

/// A result of one field.
pub fn announce(format: Format, (field, value): (&str, &str), text: &str) {
    if format == Format::Json {
        write_json(&serde_json::json!({ field: value }))
    } else {
        write(text)
    }
}

/// Writes part of something that may never end, so a closed pipe ends the command.
pub fn stream(text: &str, promptly: bool) {
    let mut results = results();
    let written = results.write_all(text.as_bytes());
    if !delivered(written.and_then(|()| if promptly { results.flush() } else { Ok(()) })) {
        std::process::exit(Status::Yes as i32);
    }
}

pub fn flush() {
    delivered(results().flush());
}

/// Takes the buffer's memory while there is some.
pub fn prepare() {
    LazyLock::force(&RESULTS);
}

/// Writes out what there is, and then this, unless a write is under way. It allocates nothing.
pub fn flush_at_last(text: &str) {
    if let Some(Ok(mut results)) = LazyLock::get(&RESULTS).map(Mutex::try_lock) {
        _ = results.write_all(text.as_bytes()).and_then(|()| results.flush());
    }
}

/// Writes a line to standard error, after the results so far.
pub fn remark(text: &str) {
    flush();
    _ = writeln!(anstream::stderr(), "{text}");
}

/// Makes a signal end the process once what was printed is out.
pub fn flush_on_interrupt() {
    signals::handle(|signal| {
        let end = move || match signal {
            Signal::INTERRUPT => std::process::exit(INTERRUPTED),
            _ => signal.obey(),
        };
        std::thread::spawn(move || {
            let mut results = results();
            _ = results.flush();
            end()
        });
        std::thread::sleep(FLUSH_PATIENCE);
        end()
    });
}

/// Both streams, for a report to be written to.
pub struct Streams;

impl Output for Streams {
    fn write(&mut self, text: &dyn Display) {
        write(text)
    }

    fn remark(&mut self, text: &str) {
        remark(text)
    }
}
