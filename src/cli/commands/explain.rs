//! `whilst explain`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, bug, one_of};
use crate::cli::input::Numbers;
use crate::cli::load::{Loaded, Origin};
use crate::cli::{Exit, Failure, Session, files};
use serde_json::json;
use std::path::{Path, PathBuf};
use whilst_difftest::bugs::Bug;
use whilst_domain::{Diagnostic, Span};
use whilst_engines::{Engine, Tiers};
use whilst_jit::Syntax;
use whilst_render::explain::{Compiled, Page};

/// Write a page that shows a program running beside its compiled code
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst explain -e 'while x > 0 do x := x - 1' x=3 -o page.html
  whilst explain examples/factorial.while x=4 --inject sub-operands-swapped -o page.html
  whilst explain examples/factorial.while examples/factorial-wrong.am x=4 -o page.html")]
pub struct Args {
    /// Write to this file, rather than to standard output
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Which machine runs beside the semantics [default: am, where it covers the program]
    #[arg(long, value_parser = one_of(&[Engine::Am, Engine::Vm], Engine::name))]
    machine: Option<Engine>,
    /// Compile to bytecode with one of the bugs of `fuzz --list-bugs`
    #[arg(long, value_name = "BUG", value_parser = bug, conflicts_with = "machine")]
    inject: Option<&'static Bug>,
    /// Follow the run for this many steps
    #[arg(long, value_name = "N", default_value_t = 20_000)]
    max_steps: usize,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let (origins, inputs) = self.program.sort()?;
        let (codes, sources): (Vec<Origin>, Vec<Origin>) =
            origins.into_iter().partition(Origin::is_compiled);
        let (Ok([source]), true) = (
            <[Origin; 1]>::try_from(sources),
            codes.len() + usize::from(self.inject.is_some()) < 2,
        ) else {
            let expected = Diagnostic::new("`explain` takes one While program");
            return Err(expected
                .help("beside it, give at most one .am or .wbc file, or --inject")
                .into());
        };
        let language = &self.program.language;
        let loaded = source
            .load(language, &self.execution, session)?
            .with_inputs(inputs, session)?
            .with_bug(self.inject)?;
        let given = codes
            .into_iter()
            .next()
            .map(|code| code.load(language, &self.execution, session))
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
        let provenance = match (&given, self.inject) {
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
            input: &Numbers::all(loaded.subject.reads() || subject.reads())?,
            compiled: am.as_deref().map_or_else(
                || Compiled::Bytecode(subject.module(), given.is_none()),
                |am| Compiled::Am(am, given.is_none()),
            ),
            provenance,
            native: native(&loaded),
            max_steps: self.max_steps,
        };
        let explained = page.render();
        let mut result = json!({ "steps": explained.steps, "parts_at": explained.parts_at });
        let Some(path) = self.output.as_ref().filter(|path| !files::is_standard(path)) else {
            result["html"] = explained.html.as_str().into();
            session.report(|| result, || explained.html);
            return Ok(Exit::Yes);
        };
        files::save(
            path,
            &explained.html,
            [&loaded].into_iter().chain(&given).map(|it| &it.origin),
        )?;
        result["file"] = path.display().to_string().into();
        let agreement = match explained.parts_at {
            None => "the machine matches the semantics after each".into(),
            Some(step) if step > explained.steps => {
                "the machine parts from the semantics at the end".into()
            }
            Some(step) => format!("the machine parts from the semantics at step {step}"),
        };
        session.report(|| result, || format!("{} steps; {agreement}\n", explained.steps));
        Ok(Exit::Yes)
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
