//! `whilst explain`.

use crate::common::input::Numbers;
use crate::common::load::{Loaded, bug};
use crate::{Failure, Origin, Output, Program, Session, Status, View};
use serde::{Deserialize, Serialize};
use std::path::{Path, PathBuf};
use whilst_domain::Span;
use whilst_engines::{Engine, Tiers};
use whilst_jit::Syntax;
use whilst_render::explain::{Compiled, Page};

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    /// Code to run beside it, in place of what Whilst compiles.
    pub code: Option<Origin>,
    /// `am` where that covers the program, unless it is given.
    pub machine: Option<Engine>,
    /// The name of a seeded bug.
    pub inject: Option<String>,
    pub max_steps: usize,
    pub output: Option<PathBuf>,
}

impl Default for Request {
    fn default() -> Self {
        let (program, code, machine, inject, output) = Default::default();
        Self { program, code, machine, inject, max_steps: 20_000, output }
    }
}

#[derive(Serialize)]
pub struct Report {
    pub steps: usize,
    /// The first step after which the machine and the semantics differ.
    pub parts_at: Option<usize>,
    #[serde(flatten)]
    pub page: Written,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Written {
    Html(String),
    File(String),
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let bug = bug(self.inject.as_deref())?;
        let loaded = self.program.load(session)?.with_bug(bug)?;
        let given = self
            .code
            .as_ref()
            .map(|code| code.load(&self.program.language, session))
            .transpose()?;
        let subject = &given.as_ref().unwrap_or(&loaded).subject;
        let has_am = subject.engines().contains(&Engine::Am)
            && !subject.has_value()
            && self.inject.is_none();
        let machine = self.machine.unwrap_or(if has_am { Engine::Am } else { Engine::Vm });
        subject
            .require(machine, &[Engine::Am, Engine::Vm])
            .map_err(|why| loaded.source.failure(why))?;
        let am = (machine == Engine::Am).then(|| subject.am_code(&loaded.settings));
        let provenance = match (&given, bug) {
            (Some(given), _) => {
                format!("The code is from {}, which has no source map.", given.source.name)
            }
            (_, Some(bug)) => format!(
                "The compiler has the bug {}: {}",
                bug.name,
                bug.description.replace('`', "")
            ),
            _ => String::new(),
        };
        let page = Page {
            title: loaded
                .origin
                .path()
                .and_then(Path::file_name)
                .and_then(|name| name.to_str())
                .unwrap_or("A While program"),
            text: &loaded.source.text,
            program: loaded.subject.program(),
            start: loaded.start(),
            input: &Numbers::all(loaded.subject.reads() || subject.reads(), session.host)?,
            compiled: am.as_deref().map_or_else(
                || Compiled::Bytecode(subject.module(), given.is_none()),
                |am| Compiled::Am(am, given.is_none()),
            ),
            provenance,
            native: native(&loaded),
            max_steps: self.max_steps,
        };
        let explained = page.render();
        let programs = Vec::from_iter([&loaded.origin].into_iter().chain(&self.code));
        let file = session.save(self.output.as_deref(), &explained.html, &programs)?;
        let page = file.map_or(Written::Html(explained.html), Written::File);
        Ok(Report { steps: explained.steps, parts_at: explained.parts_at, page })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        Status::Yes
    }

    fn write(&self, out: &mut dyn Output) {
        if let Written::Html(html) = &self.page {
            return out.write(html);
        }
        let agreement = match self.parts_at {
            None => "the machine matches the semantics after each".into(),
            Some(step) if step > self.steps => {
                "the machine parts from the semantics at the end".into()
            }
            Some(step) => format!("the machine parts from the semantics at step {step}"),
        };
        out.write(&format_args!("{} steps; {agreement}\n", self.steps));
    }

    fn json(&self) -> impl Serialize {
        self
    }
}

fn native(loaded: &Loaded) -> Result<Vec<(String, Option<Span>)>, String> {
    let lines = whilst_jit::listing(
        loaded.subject.module(),
        loaded.start(),
        Tiers::default().options(Engine::Jit),
        Syntax::Assembly,
    )?;
    Ok(lines.into_iter().map(|line| (line.text, line.span)).collect())
}
