//! Standard output and standard error.

use super::exit::Exit;
use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Stdout, Write};
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// What shells report for a command that Ctrl-C ended.
pub const INTERRUPTED: i32 = 130;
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
            std::process::exit(Exit::BadInput as i32)
        }
    }
}

/// Writes a result that is already decided. If the pipe has closed, the exit code still tells it.
pub fn write(text: impl Display) {
    delivered(write!(results(), "{text}"));
}

/// Writes part of something that may never end, so a closed pipe ends the command.
pub fn stream(text: impl Display, promptly: bool) {
    stream_with(|results| write!(results, "{text}"), promptly)
}

/// The same for a line, with no formatting in the way.
pub fn stream_line(text: &str, promptly: bool) {
    let write = |out: &mut BufWriter<Stdout>| {
        out.write_all(text.as_bytes()).and_then(|()| out.write_all(b"\n"))
    };
    stream_with(write, promptly)
}

fn stream_with(write: impl FnOnce(&mut BufWriter<Stdout>) -> io::Result<()>, promptly: bool) {
    let mut results = results();
    if !delivered(
        write(&mut results).and_then(|()| if promptly { results.flush() } else { Ok(()) }),
    ) {
        std::process::exit(Exit::Yes as i32);
    }
}

pub fn flush() {
    delivered(results().flush());
}

/// Writes a line to standard error, after the results so far.
pub fn remark(text: &str) {
    flush();
    _ = writeln!(anstream::stderr(), "{text}");
}

/// Makes Ctrl-C end the process once what was printed is out. The handler has a thread of its own,
/// so running code, native or not, needs to poll nothing.
pub fn flush_on_interrupt() {
    on_interrupt(|| {
        std::thread::spawn(|| {
            let mut results = results();
            _ = results.flush();
            std::process::exit(INTERRUPTED)
        });
        std::thread::sleep(FLUSH_PATIENCE);
        std::process::exit(INTERRUPTED)
    });
}

/// Whoever started this with Ctrl-C ignored, as a shell does for a job in the background, wants it to stay so.
pub fn on_interrupt(handler: impl FnMut() + Send + 'static) {
    _ = ctrlc::try_set_handler(handler);
}
