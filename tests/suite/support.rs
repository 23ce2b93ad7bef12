//! The one way in which tests call the command.

use serde_json::Value;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

pub const ROOT: &str = env!("CARGO_MANIFEST_DIR");

const Z3_PACKAGE: &str = "z3-solver==4.15.3.0";
const CVC5_PACKAGE: &str = "cvc5==1.2.1";

pub struct Done {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Done {
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|_| panic!("not JSON: {}{}", self.stdout, self.stderr))
    }
}

const PYTHONS: [&str; 2] = ["python3", "python"];

fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|it| it.status.success())
}

fn install(package: &str, folder: &str) {
    let pip = ["-m", "pip", "install", "--quiet", "--upgrade", "--only-binary=:all:", "--target"];
    _ = PYTHONS
        .iter()
        .any(|python| succeeds(Command::new(python).args(pip).args([folder, package])));
}

/// A command that runs a script in cvc5: the one on the `PATH`, or else its Python package, which is
/// installed under `target`.
pub fn cvc5() -> Command {
    if succeeds(Command::new("cvc5").arg("--version")) {
        return Command::new("cvc5");
    }
    let folder = format!("{}/cvc5", env!("CARGO_TARGET_TMPDIR"));
    if !Path::new(&folder).join("cvc5").exists() {
        install(CVC5_PACKAGE, &folder);
    }
    let python = PYTHONS.into_iter().find(|python| succeeds(Command::new(python).arg("--version")));
    let mut command = Command::new(python.expect("the tests need cvc5, or Python with pip"));
    command.env("PYTHONPATH", folder).arg(format!("{ROOT}/tests/suite/cvc5_script.py"));
    command
}

/// The solver that the tests use: the one that is named or on the `PATH`, or else a pinned one that
/// is installed under `target`. Tests that need it never skip.
pub fn z3() -> &'static str {
    static Z3: std::sync::OnceLock<String> = std::sync::OnceLock::new();
    Z3.get_or_init(|| {
        let works = |z3: &String| succeeds(Command::new(z3).arg("--version"));
        let folder = format!("{}/z3", env!("CARGO_TARGET_TMPDIR"));
        let known = [
            std::env::var("WHILST_Z3").unwrap_or_default(),
            "z3".into(),
            format!("{folder}/bin/z3"),
        ];
        if !known.iter().any(works) {
            install(Z3_PACKAGE, &folder);
        }
        known
            .into_iter()
            .find(works)
            .expect("the tests need Z3: install it, or Python with pip so that they can")
    })
}

pub fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_whilst"));
    command.args(arguments).current_dir(ROOT);
    if arguments.iter().any(|word| ["equiv", "verify", "--prove"].contains(word)) {
        command.env("WHILST_Z3", z3());
    }
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

pub fn finish(command: &mut Command, stdin: &str) -> Done {
    let mut child = command.spawn().unwrap();
    // The command may end without reading.
    _ = child.stdin.take().unwrap().write_all(stdin.as_bytes());
    let output = child.wait_with_output().unwrap();
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(!stderr.contains("panicked"), "{stderr}");
    Done { code: output.status.code().expect("no signal"), stdout, stderr }
}

pub fn whilst(arguments: &[&str]) -> Done {
    finish(&mut command(arguments), "")
}

/// Writes a file, and gives its path.
pub fn file(folder: &tempfile::TempDir, name: &str, content: impl AsRef<[u8]>) -> String {
    let path = folder.path().join(name);
    std::fs::write(&path, content).unwrap();
    path.to_str().unwrap().to_owned()
}

pub fn read(relative: &str) -> String {
    std::fs::read_to_string(Path::new(ROOT).join(relative)).unwrap().replace("\r\n", "\n")
}

pub fn parse(text: &str) -> whilst_frontend::ast::Program {
    let parsed = whilst_frontend::parse(text, Default::default());
    parsed.unwrap_or_else(|errors| panic!("{text}: {errors:?}")).program
}
