//! The ways to install it that the docs give.

use crate::support::{ROOT, finish, read};
use std::process::{Command, Stdio};

fn piped(command: &mut Command) -> &mut Command {
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped())
}

#[test]
fn the_command_for_a_git_url_chooses_the_package() {
    let folder = tempfile::tempdir().unwrap();
    let repository = folder.path().join("whilst");
    std::fs::create_dir(&repository).unwrap();
    let settings =
        ["-c", "user.name=Test", "-c", "user.email=test@example.org", "--work-tree", ROOT];
    for step in [&["init"][..], &["add", "--all"], &["commit", "--no-gpg-sign", "-m", "All"]] {
        let mut git = Command::new("git");
        git.arg("--git-dir").arg(repository.join(".git")).args(settings).args(step);
        let done = finish(piped(&mut git).current_dir(ROOT), "");
        assert_eq!(done.code, 0, "{}", done.stderr);
    }
    let docs = read("docs/install.md");
    let line = docs.lines().find(|line| line.starts_with("cargo install") && line.contains("URL"));
    let url = format!("file://{}", repository.display()).replace('\\', "/");
    let words = line.unwrap().split('#').next().unwrap().split_whitespace().skip(1);
    let mut cargo = Command::new(env!("CARGO"));
    cargo.args(words.map(|word| word.replace("URL", &url)));
    // A target that does not exist stops it once the package is chosen.
    cargo.args(["--target", "no-such-target"]).env("CARGO_HOME", folder.path().join("home"));
    let done = finish(piped(&mut cargo).current_dir(&folder), "");
    assert!(done.stderr.contains("Installing whilst v"), "{}", done.stderr);
}

#[cfg(unix)]
#[test]
fn the_z3_that_pip_installs_is_found() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    // As in a virtual environment, as in one on Windows, and by way of a link as pipx makes.
    for (program, started) in [("bin", "bin"), ("Scripts", "Scripts"), ("bin", "links/near")] {
        let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
        let at = |place: &str, name: &str| {
            std::fs::create_dir_all(folder.path().join(place)).unwrap();
            folder.path().join(place).join(name)
        };
        let (z3, used) = (at("bin", "z3"), at("bin", "used"));
        std::fs::write(&z3, format!("#!/bin/sh\n: > {}\n", used.display())).unwrap();
        std::fs::set_permissions(&z3, PermissionsExt::from_mode(0o755)).unwrap();
        std::fs::hard_link(env!("CARGO_BIN_EXE_whilst"), at(program, "whilst")).unwrap();
        if started != program {
            symlink(at(program, "whilst"), at(started, "whilst")).unwrap();
        }
        let mut whilst = Command::new(at(started, "whilst"));
        whilst.args(["verify", "-e", "{x * x = 15241578750190521 and x > 0} skip {false}"]);
        finish(piped(&mut whilst).env_remove("WHILST_Z3").env("PATH", "/nowhere"), "");
        assert!(used.exists(), "{program} {started}");
    }
}
