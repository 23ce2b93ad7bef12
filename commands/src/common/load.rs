//! From where a program is to a program that is ready to run.

use super::diagnostics::{Failure, Source};
use super::inputs::parse_inputs;
use super::session::Session;
use serde::{Deserialize, Serialize};
use std::io;
use std::path::{Path, PathBuf};
use whilst_difftest::bugs::Bug;
use whilst_domain::{Diagnostic, Limits, Name, Scope, Settings, State};
use whilst_engines::Subject;
use whilst_frontend::{MAX_SOURCE_BYTES, Parsed, Reading};
use whilst_vm::Start;

/// Where a text is.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Origin {
    File(PathBuf),
    #[default]
    Stdin,
    Text(String),
    /// A text with a file's name, whose ending says whether it is AM code or bytecode.
    Named {
        name: PathBuf,
        text: String,
    },
}

/// How programs are read and run.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Language {
    /// Static unless it is given.
    pub scope: Option<Scope>,
    pub strict: bool,
    pub greedy: bool,
    /// Whether a text has metavariables.
    #[serde(skip)]
    pub is_law: bool,
    pub fuel: Option<u64>,
    pub seed: u64,
    pub limits: Limits,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Program {
    pub origin: Origin,
    /// Such as `x=5`.
    pub inputs: Vec<String>,
    pub language: Language,
}

/// A program that is ready to run.
pub struct Loaded {
    pub origin: Origin,
    pub source: Source,
    pub subject: Subject,
    pub inputs: State,
    pub settings: Settings,
}

impl Language {
    pub(crate) fn reading(&self) -> Reading {
        Reading { greedy: self.greedy, is_law: self.is_law }
    }

    pub(crate) fn settings(&self) -> Settings {
        let Self { scope, strict, fuel, seed, limits, .. } = *self;
        Settings { scope: scope.unwrap_or_default(), strict, fuel, seed, limits }
    }
}

impl Program {
    /// Loads the program of a command that runs it.
    pub(crate) fn load(&self, session: &mut Session) -> Result<Loaded, Failure> {
        let inputs = parse_inputs(&self.inputs)?;
        self.origin.load(&self.language, session)?.with_inputs(inputs, session)
    }

    /// The program of a command that takes no inputs.
    pub(crate) fn without_inputs(&self) -> Result<&Origin, Failure> {
        match parse_inputs(&self.inputs)?.names().next() {
            Some(name) => Err(Failure::new(format!(
                "this command takes no inputs, but `{name}` is given one"
            ))),
            None => Ok(&self.origin),
        }
    }
}

/// The seeded bug of this name, if one is named.
pub fn bug(name: Option<&str>) -> Result<Option<&'static Bug>, Failure> {
    let unknown = || Failure::new("there is no such bug; `whilst fuzz --list-bugs` lists them");
    name.map(|name| Bug::named(name).ok_or_else(unknown)).transpose()
}

impl Loaded {
    /// Warns of slips in them.
    pub fn with_inputs(self, inputs: State, session: &mut Session) -> Result<Self, Failure> {
        self.subject.admit(&inputs)?;
        let loaded = Loaded { inputs, ..self };
        let names: Vec<Name> = loaded.inputs.names().cloned().collect();
        let slips = match &loaded.subject.source {
            Some(program) => whilst_frontend::slips(program, &names),
            None => {
                let unused = names.iter().filter(|name| !loaded.subject.mentions(name));
                unused
                    .map(|name| {
                        Diagnostic::new(format!("the code never mentions the input `{name}`"))
                    })
                    .collect()
            }
        };
        slips.iter().for_each(|slip| session.warn(Some(&loaded.source), slip));
        Ok(loaded)
    }

    /// With the bytecode that a compiler with this bug would have made.
    pub fn with_bug(self, bug: Option<&Bug>) -> Result<Self, Failure> {
        match bug {
            None => Ok(self),
            Some(_) if self.subject.source.is_none() => {
                Err(Failure::new("`--inject` needs While source to compile"))
            }
            Some(bug) => Ok(Self { subject: bug.inject(self.subject, &self.settings), ..self }),
        }
    }

    /// Every name that it or its inputs have for a variable or a procedure.
    pub fn variables(&self) -> Vec<Name> {
        let mut names = Vec::from_iter(self.inputs.names().cloned());
        if let Some(program) = &self.subject.source {
            names.extend(
                program.body.variables().map(|(name, _)| name).chain(&program.declared).cloned(),
            );
            names.extend(program.procedures().map(|procedure| procedure.kind.name.clone()));
        }
        let code = self.subject.am.iter().flat_map(whilst_vm::am::instructions);
        names.extend(code.filter_map(|instr| instr.variable().cloned()));
        names
    }

    pub fn start(&self) -> Start<'_> {
        Start { inputs: &self.inputs, settings: &self.settings }
    }
}

impl Origin {
    pub fn name(&self) -> String {
        match self {
            Self::File(name) | Self::Named { name, .. } => name.display().to_string(),
            Self::Stdin => "<stdin>".into(),
            Self::Text(_) => "<text>".into(),
        }
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::File(name) | Self::Named { name, .. } => Some(name),
            Self::Stdin | Self::Text(_) => None,
        }
    }

    pub fn is_compiled(&self) -> bool {
        self.has_extension("am") || self.has_extension("wbc")
    }

    pub(crate) fn has_extension(&self, wanted: &str) -> bool {
        self.path()
            .and_then(Path::extension)
            .is_some_and(|found| found.eq_ignore_ascii_case(wanted))
    }

    pub(crate) fn read(&self, session: &mut Session) -> Result<Source, Failure> {
        let name = self.name();
        let bytes = match self {
            Self::Text(text) | Self::Named { text, .. } => Ok(text.clone().into_bytes()),
            // One byte past the limit is enough to refuse it.
            Self::File(_) | Self::Stdin => session.host.read(self, MAX_SOURCE_BYTES as u64 + 1),
        };
        let bytes = bytes.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Diagnostic::new(format!("there is no file `{name}`"))
                .help("to give the program itself, use `-e TEXT`"),
            _ => Diagnostic::new(format!("cannot read `{name}`: {error}")),
        })?;
        match whilst_frontend::decode(&bytes) {
            Ok(text) => {
                whilst_frontend::encoding_warning(&bytes)
                    .inspect(|warning| session.warn(None, warning));
                Ok(Source { name, text: text.into() })
            }
            Err(error) => {
                Err(Diagnostic { message: format!("`{name}`: {}", error.message), ..error }.into())
            }
        }
    }

    pub(crate) fn load(
        &self,
        language: &Language,
        session: &mut Session,
    ) -> Result<Loaded, Failure> {
        let (source, settings) = (self.read(session)?, language.settings());
        let subject = if self.has_extension("wbc") {
            if language.scope.is_some() {
                session.warn(
                    None,
                    &Diagnostic::new("`--scope` has no effect: bytecode has its scope compiled in"),
                );
            }
            whilst_vm::bytecode::read(&source.text).map(Subject::from)
        } else if self.has_extension("am") {
            let read = if language.is_law { whilst_vm::am::read_law } else { whilst_vm::am::read };
            read(&source.text).map(Subject::from)
        } else {
            Subject::compile(parse(&source, language, session)?.program, &settings)
        };
        let subject = subject.map_err(|error| source.failure(error))?;
        Ok(Loaded { origin: self.clone(), source, subject, inputs: State::new(), settings })
    }
}

pub fn parse(
    source: &Source,
    language: &Language,
    session: &mut Session,
) -> Result<Parsed, Failure> {
    let parsed = whilst_frontend::parse(&source.text, language.reading());
    let parsed = parsed.map_err(|errors| Failure { source: Some(source.clone()), errors })?;
    parsed.warnings.iter().for_each(|warning| session.warn(Some(source), warning));
    Ok(parsed)
}
