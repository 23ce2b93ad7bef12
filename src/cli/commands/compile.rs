//! `whilst compile`.

use crate::cli::arguments::{ProgramArgs, TierArgs, bug, without_inputs};
use crate::cli::load::Loaded;
use crate::cli::{Exit, Failure, Session, files};
use serde_json::json;
use std::fmt::Write;
use std::path::{Path, PathBuf};
use whilst_difftest::bugs::Bug;
use whilst_domain::{Diagnostic, Lines};
use whilst_engines::Engine;
use whilst_jit::Syntax;
use whilst_vm::{am, bytecode};

/// Show or save the compiled code
#[derive(clap::Args)]
#[command(
    mut_arg("words", without_inputs),
    after_help = "Examples:
  whilst compile -e 'while x > 0 do x := x - 1' --emit am
  whilst compile examples/factorial.while -o factorial.wbc
  whilst compile examples/factorial.while --emit asm"
)]
pub struct Args {
    /// Which code [default: bytecode, or am for an .am file]
    #[arg(long, value_enum)]
    emit: Option<Emit>,
    /// Compile to bytecode with one of the bugs of `fuzz --list-bugs`
    #[arg(long, value_name = "BUG", value_parser = bug)]
    inject: Option<&'static Bug>,
    /// Write to this file
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    tiers: TierArgs,
}

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Emit {
    /// The stack bytecode, which `run` reads back from a .wbc file
    Bytecode,
    /// Code for the textbook machine, which `run` reads back from an .am file
    Am,
    /// Cranelift's intermediate form
    Clif,
    /// This machine's instructions
    Asm,
}

impl Emit {
    fn for_file(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        let kinds = [("wbc", Self::Bytecode), ("am", Self::Am)];
        kinds.into_iter().find(|(it, _)| extension.eq_ignore_ascii_case(it)).map(|(_, kind)| kind)
    }
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let loaded = self.program.load_without_inputs(session)?;
        let named = self.output.as_deref().and_then(Emit::for_file);
        let emit = self.emit.or(named).unwrap_or(Emit::Bytecode);
        if named.is_some_and(|named| named != emit) {
            let warning = Diagnostic::new(
                "the name after `-o` is for another kind of code, so the file will not read back",
            );
            session.warn(
                None,
                &warning.help("bytecode goes in a .wbc file, and AM code in an .am file"),
            );
        }
        if self.inject.is_some() && emit == Emit::Am {
            return Err(Failure::new("`--inject` changes bytecode, not AM code"));
        }
        let loaded = loaded.with_bug(self.inject)?;
        let code = match emit {
            Emit::Bytecode => {
                let source = loaded.subject.source.as_ref().map(|_| &*loaded.source.text);
                bytecode::write(module(&loaded, Engine::Vm)?, source)
            }
            Emit::Am => {
                require(&loaded, Engine::Am)?;
                am::write(&loaded.subject.am_code(&loaded.settings))
            }
            Emit::Clif => self.native(&loaded, Syntax::Clif)?,
            Emit::Asm => self.native(&loaded, Syntax::Assembly)?,
        };
        match self.output.as_ref().filter(|path| !files::is_standard(path)) {
            Some(path) => {
                files::save(path, &code, [&loaded.origin])?;
                session.report(|| json!({ "file": path.display().to_string() }), String::new);
            }
            None => session.report(|| json!({ "code": code }), || code.clone()),
        }
        Ok(Exit::Yes)
    }

    fn native(&self, loaded: &Loaded, syntax: Syntax) -> Result<String, Failure> {
        let options = self.tiers.tiers().options(Engine::Jit);
        let listing =
            whilst_jit::listing(module(loaded, Engine::Jit)?, loaded.start(), options, syntax);
        let (lines, mut text) = (Lines::new(&loaded.source.text), String::new());
        for line in listing.map_err(Failure::new)? {
            _ = match line.span.filter(|span| !span.range().is_empty()) {
                Some(span) => writeln!(text, "{:<52}; line {}", line.text, lines.line(span)),
                None => writeln!(text, "{}", line.text),
            };
        }
        Ok(text)
    }
}

fn require(loaded: &Loaded, engine: Engine) -> Result<(), Failure> {
    loaded.subject.require(engine, &[]).map_err(|why| loaded.source.failure(why))
}

fn module(loaded: &Loaded, engine: Engine) -> Result<&whilst_vm::Verified, Failure> {
    require(loaded, engine).map(|()| loaded.subject.module())
}
