//! Files that a command reads and writes.

use same_file::Handle;
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;
use whilst_commands::Origin;

pub fn read(origin: &Origin, most_bytes: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    match origin.path() {
        Some(path) if path.is_dir() => {
            return Err(io::Error::other("it is a folder, not a program"));
        }
        Some(path) => std::fs::File::open(path)?.take(most_bytes).read_to_end(&mut bytes)?,
        None => io::stdin().take(most_bytes).read_to_end(&mut bytes)?,
    };
    Ok(bytes)
}

/// Whether `-o` means standard output. If that is a file, replacing it would lose what it holds.
pub fn is_standard(path: &Path) -> bool {
    path == "-" || is_file(path, Handle::stdout().ok())
}

/// Whether a text came from this file, even by way of standard input.
pub fn is_origin(path: &Path, origin: &Origin) -> bool {
    match origin {
        Origin::File(own) if own.is_file() => is_file(path, Handle::from_path(own).ok()),
        Origin::Stdin => is_file(path, Handle::stdin().ok()),
        _ => false,
    }
}

/// No handle outlives this, since Windows will not replace a file that is open.
fn is_file(path: &Path, handle: Option<Handle>) -> bool {
    handle.is_some() && path.is_file() && Handle::from_path(path).ok() == handle
}

/// Replaces a file whole or not at all.
pub fn replace(path: &Path, text: &str) -> io::Result<()> {
    let existing = std::fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|found| !found.is_file()) {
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
