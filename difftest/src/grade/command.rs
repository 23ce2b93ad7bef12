//! The teacher's command line. It alone may reach a shell; program text never does.

use std::path::Path;
use std::process::{Command, ExitStatus};
use std::str::FromStr;
use whilst_domain::Diagnostic;

/// What only a shell can give a meaning to. On Windows, a `\` is part of a path and no escape.
const SHELL_SYNTAX: &str = if cfg!(windows) { "|&<>()^%\\\n" } else { "|&;<>()$`*?[{~#\n" };

const NOT_STARTED: &[i32] = if cfg!(windows) { &[9009] } else { &[126, 127] };

pub struct CommandLine {
    pub text: String,
    /// The program and its arguments, unless the text needs a shell.
    words: Option<Vec<String>>,
}

impl FromStr for CommandLine {
    type Err = Diagnostic;

    fn from_str(text: &str) -> Result<Self, Diagnostic> {
        // A student's folder may be called anything. A bare name is left for `PATH` to find.
        if text.contains(std::path::is_separator) && Path::new(text).is_file() {
            return Ok(Self { text: text.into(), words: Some(vec![text.into()]) });
        }
        if text.contains(|c| SHELL_SYNTAX.contains(c)) {
            return Ok(Self { text: text.into(), words: None });
        }
        let words = shlex::split(text)
            .ok_or_else(|| Diagnostic::new("the command has a quotation that is never closed"))?;
        let program = words.first().ok_or_else(|| Diagnostic::new("the command is empty"))?;
        let sets_variable = program.contains('=');
        Ok(Self { text: text.into(), words: (!sets_variable).then_some(words) })
    }
}

impl CommandLine {
    pub fn command(&self) -> Command {
        let Some(words) = &self.words else { return through_shell(&self.text) };
        let mut command = Command::new(&words[0]);
        command.args(&words[1..]);
        command
    }

    /// Whether this is a shell's way to say that it could not find or execute the program.
    pub fn never_started(&self, status: ExitStatus) -> bool {
        self.words.is_none() && status.code().is_some_and(|code| NOT_STARTED.contains(&code))
    }
}

#[cfg(not(windows))]
fn through_shell(text: &str) -> Command {
    let mut command = Command::new("sh");
    command.args(["-c", text]);
    command
}

/// `cmd` has quoting rules of its own. With `/S` it strips just the outer pair of quotes. For a missing
/// program it exits with 1, unless `exit` passes on the 9009.
#[cfg(windows)]
fn through_shell(text: &str) -> Command {
    use std::os::windows::process::CommandExt;
    let mut command = Command::new("cmd");
    command.args(["/S", "/C"]).raw_arg(format!("\"{text} & exit\""));
    command
}
