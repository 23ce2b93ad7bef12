//! What is timed: our engines, and each peer with its way of building and running a program.

use crate::support::{ROOT, whilst};
use crate::translate::{Language, translate};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub struct Workload {
    pub name: String,
    pub n: String,
    pub result: String,
}

#[derive(Clone, Copy)]
enum Way {
    Ours(&'static [&'static str]),
    /// A compiler's command, and the libraries to link.
    Compiled(Language, &'static [&'static str], &'static [&'static str]),
    Interpreted(Language, &'static [&'static str]),
}

#[derive(Clone, Copy)]
pub struct Contender {
    pub name: &'static str,
    /// Whether it runs the word-size workloads, and whether the large ones.
    covers: [bool; 2],
    way: Way,
}

const fn contender(name: &'static str, covers: [bool; 2], way: Way) -> Contender {
    Contender { name, covers, way }
}

const WORDS: [bool; 2] = [true, false];
const LARGE: [bool; 2] = [false, true];
const BOTH: [bool; 2] = [true, true];

pub const ALL: [Contender; 12] = [
    contender("auto", BOTH, Way::Ours(&[])),
    contender("auto --fuel", WORDS, Way::Ours(&["--fuel", "1000000000000"])),
    contender("jit", BOTH, Way::Ours(&["--engine", "jit"])),
    contender("vm", BOTH, Way::Ours(&["--engine", "vm"])),
    contender("gcc", WORDS, Way::Compiled(Language::C, &["gcc", "-O2", "-fwrapv", "-xc"], &[])),
    contender(
        "GMP",
        LARGE,
        Way::Compiled(Language::CppGmp, &["g++", "-O2", "-xc++"], &["-lgmpxx", "-lgmp"]),
    ),
    contender("LuaJIT", WORDS, Way::Interpreted(Language::LuaJit, &["luajit"])),
    contender("Node", WORDS, Way::Interpreted(Language::JsNumber, &["node"])),
    contender("Node BigInt", LARGE, Way::Interpreted(Language::JsBigInt, &["node"])),
    contender("PyPy", BOTH, Way::Interpreted(Language::Python, &["pypy3"])),
    contender("luajit -joff", WORDS, Way::Interpreted(Language::LuaJitOff, &["luajit", "-joff"])),
    contender("lua5.4", WORDS, Way::Interpreted(Language::Lua54, &["lua5.4"])),
];

impl Workload {
    pub fn all() -> Vec<Self> {
        let table = std::fs::read_to_string(format!("{ROOT}/benches/workloads/sizes.tsv"))
            .expect("the sizes");
        let rows =
            table.lines().skip(1).map(|row| row.split('\t').map(String::from).collect::<Vec<_>>());
        rows.map(|cells| Self {
            name: cells[0].clone(),
            n: cells[1].clone(),
            result: cells[2].clone(),
        })
        .collect()
    }

    pub fn is_large(&self) -> bool {
        self.kind() == "large"
    }

    pub fn kind(&self) -> &'static str {
        match self.name.split('-').next() {
            Some("big") => "large",
            Some("array") => "array",
            _ => "word-size",
        }
    }

    pub fn path(&self) -> PathBuf {
        Path::new(ROOT).join("benches/workloads").join(&self.name).with_extension("while")
    }
}

impl Contender {
    pub fn covers(&self, workload: &Workload) -> bool {
        self.covers[usize::from(workload.is_large())]
    }

    /// The command that runs a program at `n`, unless this peer is not installed. Compiling a
    /// peer's program is not part of it.
    pub fn prepare(&self, source: &Path, n: &str, folder: &Path) -> Option<Command> {
        let file = folder.join(self.name.replace(' ', "") + ".txt");
        let write = |language| {
            let text = std::fs::read_to_string(source).expect("the workload");
            let program =
                whilst_frontend::parse(&text, Default::default()).expect("a program").program;
            std::fs::write(&file, translate(&program, language)).expect("a writable folder");
        };
        let tool = |words: &[&str]| {
            let mut command = Command::new(words[0]);
            command.args(&words[1..]).arg(&file);
            command
        };
        let mut command = match self.way {
            Way::Ours(flags) => {
                let mut command = whilst(&["run", &format!("n={n}")]);
                command.arg(source).args(flags);
                return Some(command);
            }
            Way::Compiled(language, compiler, libraries) => {
                write(language);
                let binary = file.with_extension("exe");
                tool(compiler)
                    .arg("-o")
                    .arg(&binary)
                    .args(libraries)
                    .status()
                    .ok()
                    .filter(|status| status.success())?;
                Command::new(binary)
            }
            Way::Interpreted(language, interpreter) => {
                write(language);
                let mut probe = Command::new(interpreter[0]);
                probe.arg("--version").stdout(Stdio::null()).stderr(Stdio::null()).status().ok()?;
                tool(interpreter)
            }
        };
        command.arg(n);
        Some(command)
    }
}
