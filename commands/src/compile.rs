//! `whilst compile`.

use crate::common::load::{Loaded, bug};
use crate::{Failure, Output, Program, Session, Status, View};
use serde::{Deserialize, Serialize};
use std::fmt::Write;
use std::path::{Path, PathBuf};
use whilst_domain::{Diagnostic, Lines};
use whilst_engines::{Engine, Tiers};
use whilst_jit::Syntax;
use whilst_vm::{am, bytecode};

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    /// Bytecode, unless the file's name says otherwise.
    pub emit: Option<Emit>,
    /// The name of a seeded bug.
    pub inject: Option<String>,
    pub output: Option<PathBuf>,
    pub tiers: Tiers,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Emit {
    Bytecode,
    Am,
    /// Cranelift's intermediate form.
    Clif,
    Asm,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Report {
    Code(String),
    /// Where the code was saved.
    File(String),
}

impl View for Report {
    fn status(&self) -> Status {
        Status::Yes
    }

    fn write(&self, out: &mut dyn Output) {
        if let Self::Code(code) = self {
            out.write(code);
        }
    }

    fn json(&self) -> impl Serialize {
        self
    }
}

impl Emit {
    fn for_file(path: &Path) -> Option<Self> {
        let extension = path.extension()?;
        let kinds = [("wbc", Self::Bytecode), ("am", Self::Am)];
        kinds
            .into_iter()
            .find(|(ending, _)| extension.eq_ignore_ascii_case(ending))
            .map(|(_, kind)| kind)
    }
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let loaded = self.program.without_inputs()?.load(&self.program.language, session)?;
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
        let loaded = loaded.with_bug(bug(self.inject.as_deref())?)?;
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
        let file = session.save(self.output.as_deref(), &code, &[&loaded.origin])?;
        Ok(file.map_or(Report::Code(code), Report::File))
    }

    fn native(&self, loaded: &Loaded, syntax: Syntax) -> Result<String, Failure> {
        let options = self.tiers.options(Engine::Jit);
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
