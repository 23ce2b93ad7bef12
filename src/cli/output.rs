//! Standard output, standard error and `-o`.

use super::diagnostics::Failure;
use super::load::Origin;
use super::session::Exit;
use same_file::Handle;
use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Stdout, Write};
use std::path::Path;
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
    let mut results = results();
    if !delivered(
        write!(results, "{text}").and_then(|()| if promptly { results.flush() } else { Ok(()) }),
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
    _ = ctrlc::set_handler(|| {
        std::thread::spawn(|| {
            let mut results = results();
            _ = results.flush();
            std::process::exit(INTERRUPTED)
        });
        std::thread::sleep(FLUSH_PATIENCE);
        std::process::exit(INTERRUPTED)
    });
}

/// Whether `-o` means standard output. If that is a file, replacing it would lose what it holds.
pub fn is_standard(path: &Path) -> bool {
    path == "-" || is_file(path, Handle::stdout().ok())
}

/// No handle outlives this, since Windows will not replace a file that is open.
fn is_file(path: &Path, handle: Option<Handle>) -> bool {
    handle.is_some() && path.is_file() && Handle::from_path(path).ok() == handle
}

/// Replaces a file whole or not at all, unless a program came from it.
pub fn save<'a>(
    path: &Path,
    text: &str,
    programs: impl IntoIterator<Item = &'a Origin>,
) -> Result<(), Failure> {
    if programs.into_iter().any(|origin| is_file(path, origin.handle())) {
        return Err(Failure::new(format!(
            "writing `{}` would overwrite the program",
            path.display()
        )));
    }
    replace(path, text)
        .map_err(|error| Failure::new(format!("cannot write `{}`: {error}", path.display())))
}

fn replace(path: &Path, text: &str) -> io::Result<()> {
    let existing = std::fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|it| !it.is_file()) {
        // A device or a pipe must not be renamed over.
        return std::fs::write(path, text);
    }
    let unborn = |_| {
        std::path::absolute(
            std::fs::read_link(path).map_or(path.into(), |to| path.with_file_name(to)),
        )
    };
    let path = std::fs::canonicalize(path).or_else(unborn)?;
    let folder = path.parent().ok_or(ErrorKind::InvalidInput)?;
    let mut draft =
        tempfile::Builder::new().make_in(folder, |path| std::fs::File::create_new(path))?;
    draft.write_all(text.as_bytes())?;
    if let Some(existing) = existing {
        draft.as_file().set_permissions(existing.permissions())?;
    }
    draft.persist(&path).map(drop).map_err(|failed| failed.error)
}
