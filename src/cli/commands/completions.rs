//! `whilst completions`.

use crate::cli::output;
use whilst_commands::Format;

/// Print a script that completes commands and flags in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(whilst completions bash)
  whilst completions zsh > ~/.zfunc/_whilst
  whilst completions fish > ~/.config/fish/completions/whilst.fish")]
pub struct Args {
    /// The shell that is to read it
    shell: clap_complete::Shell,
}

impl Args {
    pub fn execute(self, mut whilst: clap::Command, format: Format) {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut whilst, "whilst", &mut script);
        let script = String::from_utf8_lossy(&script);
        output::announce(format, ("script", &script), &script);
    }
}
