//! Files that a command writes.

use super::diagnostics::Failure;
use super::load::Origin;
use same_file::Handle;
use std::io::{self, ErrorKind, Write};
use std::path::Path;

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
