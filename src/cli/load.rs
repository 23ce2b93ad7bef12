//! From the words on the command line to a program and its inputs.

use super::arguments::{ExecutionArgs, LanguageArgs, ProgramArgs};
use super::diagnostics::{Failure, Source};
use super::session::Session;
use same_file::Handle;
use std::ffi::{OsStr, OsString};
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use whilst_difftest::bugs::Bug;
use whilst_domain::{Array, Diagnostic, Name, Settings, State, excerpt, parse_int};
use whilst_engines::Subject;
use whilst_frontend::MAX_SOURCE_BYTES;
use whilst_frontend::ast::Program;
use whilst_vm::Start;

/// Where a program's text is.
pub enum Origin {
    File(PathBuf),
    Stdin,
    Text(String),
}

/// A program that is ready to run.
pub struct Loaded {
    pub origin: Origin,
    pub source: Source,
    pub subject: Subject,
    pub inputs: State,
    pub settings: Settings,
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
            names.extend(program.procedures().map(|it| it.kind.name.clone()));
        }
        let code = self.subject.am.iter().flat_map(whilst_vm::am::instructions);
        names.extend(code.filter_map(|it| it.variable().cloned()));
        names
    }

    pub fn start(&self) -> Start<'_> {
        Start { inputs: &self.inputs, settings: &self.settings }
    }
}

/// Sorts words into texts and inputs. A word with `=` is an input, unless it is a file.
pub fn sort_words(texts: &[String], words: &[OsString]) -> Result<(Vec<Origin>, State), Failure> {
    let mut origins: Vec<Origin> = texts.iter().cloned().map(Origin::Text).collect();
    let mut inputs = State::new();
    for word in words {
        match word.to_str().and_then(|word| word.split_once('=')) {
            Some((name, value)) if !Path::new(word).is_file() => {
                add_input(&mut inputs, name, value)?
            }
            _ if word == "-" => origins.push(Origin::Stdin),
            _ => origins.push(Origin::File(word.into())),
        }
    }
    Ok((origins, inputs))
}

impl ProgramArgs {
    pub fn sort(&self) -> Result<(Vec<Origin>, State), Failure> {
        sort_words(&self.texts, &self.words)
    }

    /// The one program, and its inputs.
    pub fn single(&self) -> Result<(Origin, State), Failure> {
        let (mut origins, inputs) = self.sort()?;
        if let Some(extra) = origins.get(1) {
            let message =
                format!("one program is expected, but `{}` is a second", excerpt(&extra.name()));
            return Err(Diagnostic::new(message)
                .help("write an input as `x=5`, with no spaces")
                .into());
        }
        let missing = || {
            Diagnostic::new("no program was given")
                .help("give a file, `-` for standard input, or `-e TEXT`")
        };
        Ok((origins.pop().ok_or_else(missing)?, inputs))
    }

    /// Loads the program of a command that runs it.
    pub fn load(
        &self,
        execution: &ExecutionArgs,
        session: &mut Session,
    ) -> Result<Loaded, Failure> {
        let (origin, inputs) = self.single()?;
        origin.load(&self.language, execution, session)?.with_inputs(inputs, session)
    }

    /// The one program of a command that takes no inputs.
    pub fn without_inputs(&self) -> Result<Origin, Failure> {
        let (origin, inputs) = self.single()?;
        refuse_inputs(&inputs).map(|()| origin)
    }

    pub fn load_without_inputs(&self, session: &mut Session) -> Result<Loaded, Failure> {
        self.without_inputs()?.load(&self.language, &ExecutionArgs::default(), session)
    }
}

pub fn refuse_inputs(inputs: &State) -> Result<(), Failure> {
    let first = inputs.names().next();
    first.map_or(Ok(()), |name| {
        Err(Failure::new(format!("this command takes no inputs, but `{name}` is given one")))
    })
}

fn add_input(inputs: &mut State, name: &str, value: &str) -> Result<(), Diagnostic> {
    let word = excerpt(&format!("{name}={value}"));
    let bad = |problem: String| Diagnostic::new(format!("bad input `{word}`: {problem}"));
    let form = "an input is a name and a decimal integer, such as `x=5` or `x=-12`, or an array such as `a=[3,1,2]`";
    if name.is_empty() {
        return Err(bad("it has no name".into()).help("write an input as `x=5`, with no spaces"));
    } else if name.ends_with(':') || name.trim().contains(' ') {
        return Err(
            bad("it looks like a program".into()).help("to give the program itself, use `-e TEXT`")
        );
    } else if !whilst_frontend::is_name(name) {
        return Err(bad(format!("`{}` is not a variable's name", excerpt(name))).help(form));
    }
    let integer = |text: &str| {
        parse_int(text)
            .ok_or_else(|| bad(format!("`{}` is not an integer", excerpt(text))).help(form))
    };
    let value = match value.strip_prefix('[').map(|rest| rest.strip_suffix(']')) {
        None => integer(value)?.into(),
        Some(None) => {
            let help = "write an array with no spaces, or in quotes: `a=[3,1,2]`";
            return Err(bad("its `[` is never closed".into()).help(help));
        }
        Some(Some(list)) => {
            let elements = list.split(',').map(str::trim).filter(|_| !list.trim().is_empty());
            elements.map(integer).collect::<Result<Array, _>>()?.into()
        }
    };
    if inputs.stored(&name.into()).is_some() {
        return Err(bad(format!("`{name}` is given twice")));
    }
    inputs.put(name.into(), value);
    Ok(())
}

impl Origin {
    pub fn name(&self) -> String {
        match self {
            Self::File(path) => path.display().to_string(),
            Self::Stdin => "<stdin>".into(),
            Self::Text(_) => "<text>".into(),
        }
    }

    pub fn path(&self) -> Option<&Path> {
        if let Self::File(path) = self { Some(path) } else { None }
    }

    /// The file that the text came from, even by way of standard input.
    pub fn handle(&self) -> Option<Handle> {
        match self {
            Self::File(path) if path.is_file() => Handle::from_path(path).ok(),
            Self::Stdin => Handle::stdin().ok(),
            Self::File(_) | Self::Text(_) => None,
        }
    }

    pub fn is_compiled(&self) -> bool {
        self.has_extension("am") || self.has_extension("wbc")
    }

    pub fn has_extension(&self, extension: &str) -> bool {
        self.path()
            .and_then(Path::extension)
            .is_some_and(|it: &OsStr| it.eq_ignore_ascii_case(extension))
    }

    fn bytes(&self) -> io::Result<Vec<u8>> {
        // One byte past the limit is enough to refuse it.
        let limit = MAX_SOURCE_BYTES as u64 + 1;
        let mut bytes = Vec::new();
        match self {
            Self::File(path) if path.is_dir() => {
                return Err(io::Error::other("it is a folder, not a program"));
            }
            Self::File(path) => std::fs::File::open(path)?.take(limit).read_to_end(&mut bytes)?,
            Self::Stdin => io::stdin().take(limit).read_to_end(&mut bytes)?,
            Self::Text(text) => return Ok(text.clone().into_bytes()),
        };
        Ok(bytes)
    }

    pub fn read(&self, session: &mut Session) -> Result<Source, Failure> {
        let name = self.name();
        let bytes = self.bytes().map_err(|error| match error.kind() {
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

    pub fn load(
        self,
        language: &LanguageArgs,
        execution: &ExecutionArgs,
        session: &mut Session,
    ) -> Result<Loaded, Failure> {
        let (source, settings) = (self.read(session)?, language.settings(execution));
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
            Subject::compile(parse(&source, language, session)?, &settings)
        };
        let subject = subject.map_err(|error| source.failure(error))?;
        Ok(Loaded { origin: self, source, subject, inputs: State::new(), settings })
    }
}

pub fn parse(
    source: &Source,
    language: &LanguageArgs,
    session: &mut Session,
) -> Result<Program, Failure> {
    let parsed = whilst_frontend::parse(&source.text, language.reading());
    let parsed = parsed.map_err(|errors| Failure { source: Some(source.clone()), errors })?;
    parsed.warnings.iter().for_each(|warning| session.warn(Some(source), warning));
    Ok(parsed.program)
}
