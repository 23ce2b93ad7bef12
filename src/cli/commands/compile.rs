//! `whilst compile`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, TierArgs, bug};
use crate::cli::load::Loaded;
use crate::cli::{Exit, Failure, Session, output};
use serde_json::json;
use std::fmt::Write;
use std::path::PathBuf;
use whilst_difftest::Engine;
use whilst_difftest::bugs::Bug;
use whilst_domain::Lines;
use whilst_jit::Syntax;
use whilst_vm::{am, bytecode};

/// Show or save the compiled code
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst compile examples/factorial.while -o factorial.wbc
  whilst compile examples/factorial.while --emit asm")]
pub struct Args {
    /// Which code
    #[arg(long, value_enum, default_value_t)]
    emit: Emit,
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

#[derive(Clone, Copy, Default, clap::ValueEnum)]
enum Emit {
    /// The stack bytecode, which `run` reads back from a .wbc file
    #[default]
    Bytecode,
    /// Code for the textbook machine, which `run` reads back from an .am file
    Am,
    /// Cranelift's intermediate form
    Clif,
    /// This machine's instructions
    Asm,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let loaded = self.program.without_inputs()?.load(
            &self.program.language,
            &ExecutionArgs::default(),
            session,
        )?;
        if self.inject.is_some() && matches!(self.emit, Emit::Am) {
            return Err(Failure::new("`--inject` changes bytecode, not AM code"));
        }
        let loaded = loaded.with_bug(self.inject)?;
        let code = match self.emit {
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
        match &self.output {
            Some(path) => {
                output::save(path, &code, loaded.origin.path().as_slice())?;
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
