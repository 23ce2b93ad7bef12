//! `whilst run`.

use crate::common::input::Console;
use crate::common::load::Loaded;
use crate::{Failure, Output, Program, Session, Source, Status, View, quoted};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::time::Duration;
use whilst_domain::{Diagnostic, Instant, Int, Name, Outcome, Run, Stored, bits, excerpt};
use whilst_engines::{Engine, Tiers};
use whilst_jit::{Pass, Stats};
use whilst_vm::am;

/// A few screens. A longer value may be abridged.
const MOST_DIGITS: u64 = 10_000;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    pub engine: Engine,
    /// Whether the text has the globals even after a value or the program's output.
    pub state: bool,
    /// The only globals to report.
    pub show: Option<Vec<String>>,
    /// Whether the text abridges long values that `show` does not name.
    pub abridge: bool,
    pub stats: bool,
    pub tiers: Tiers,
}

#[derive(Serialize)]
pub struct Report {
    /// Without the output that has been streamed.
    #[serde(flatten)]
    pub run: Run,
    /// What AM code leaves there, top first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub stack: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stats: Option<Value>,
    #[serde(skip)]
    source: Source,
    #[serde(skip)]
    lists_globals: bool,
    #[serde(skip)]
    abridges: bool,
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let mut loaded = self.program.load(session)?;
        let is_am_code = loaded.subject.am.is_some();
        let engine =
            if is_am_code && self.engine == Engine::Auto { Engine::Am } else { self.engine };
        loaded.subject.require(engine, &Engine::ALL).map_err(|why| loaded.source.failure(why))?;
        if engine == Engine::Am && !is_am_code {
            // Translating is no part of the run time, as for bytecode.
            loaded.subject.am = Some(loaded.subject.am_code(&loaded.settings).into_owned());
        }
        let subject = &loaded.subject;
        let (prints, shown) = (subject.prints(), self.shown(&loaded)?);
        let mut console = Console::new(session.host);
        if prints && !session.wants_json() {
            console.stream = session.host.stream();
        }
        let began = Instant::now();
        let ((mut ending, stack), stats) = match subject.am.as_ref().filter(|_| is_am_code) {
            Some(code) => (am::run_with_stack(code, loaded.start(), &mut console), None),
            None => {
                let (ending, stats) = subject.run(engine, loaded.start(), &mut console, self.tiers);
                ((ending, Vec::new()), stats)
            }
        };
        let stack = Vec::from_iter(stack.iter().map(ToString::to_string));
        if let Some(shown) = &shown {
            ending.state.integers.retain(|name, _| shown.contains(name));
            ending.state.arrays.retain(|name, _| shown.contains(name));
        }
        let stats = self.stats.then(|| statistics(engine, began.elapsed(), stats));
        console.numbers.finish()?;
        let is_asked_for = self.state || shown.is_some();
        let lists_globals = is_asked_for || !(prints || subject.has_value());
        let is_blank = ending.state.names().next().is_none() && stack.is_empty();
        if lists_globals
            && is_blank
            && ending.outcome == Outcome::Final
            && !is_asked_for
            && !session.wants_json()
        {
            let why =
                "there is nothing to show: the program prints nothing, and leaves no global set";
            let help = "a block's variables and a procedure's parameters are gone at the end; `print` a value, or assign it to a global";
            session.warn(None, &Diagnostic::new(why).help(help));
        }
        let (run, abridges) =
            (Run { ending, output: console.printed }, self.abridge && shown.is_none());
        Ok(Report { run, stack, stats, source: loaded.source, lists_globals, abridges })
    }

    /// The globals that `--show` names, if it is given.
    fn shown(&self, loaded: &Loaded) -> Result<Option<Vec<Name>>, Failure> {
        let Some(names) = &self.show else { return Ok(None) };
        let names = Vec::from_iter(names.iter().map(|name| Name::from(name.trim())));
        let is_global =
            |name: &Name| loaded.subject.mentions(name) || loaded.inputs.stored(name).is_some();
        match names.iter().find(|name| !is_global(name)) {
            Some(stray) => Err(Failure::new(format!(
                "`--show` names `{}`, which is not one of the program's globals",
                excerpt(stray)
            ))),
            None => Ok(Some(names)),
        }
    }
}

impl View for Report {
    fn status(&self) -> Status {
        Status::from(&self.run.ending.outcome)
    }

    fn write(&self, out: &mut dyn Output) {
        let Run { ending, output } = &self.run;
        output.iter().for_each(|value| out.write(&format_args!("{value}\n")));
        if let Some(value) = &ending.value {
            out.write(&format_args!("{value}\n"));
        }
        if !self.stack.is_empty() {
            out.write(&format_args!("stack: {}\n", self.stack.join(":")));
        }
        if self.lists_globals {
            write_globals(&ending.state.entries(), self.abridges, out);
        }
        self.source.explain(ending, out);
        if let Some(stats) = &self.stats {
            out.remark(&table(stats));
        }
    }

    fn json(&self) -> impl Serialize {
        self
    }
}

fn write_globals(globals: &[(&Name, Stored)], abridges: bool, out: &mut dyn Output) {
    let mut abridged = Vec::new();
    for (name, value) in globals {
        if abridges && about_digits(value) > MOST_DIGITS {
            out.write(&format_args!("{name} = {value:#}\n"));
            abridged.push(&***name);
        } else {
            out.write(&format_args!("{name} = {value}\n"));
        }
    }
    if !abridged.is_empty() {
        let names = quoted(&abridged.join(","));
        out.remark(&format!("Long values are abridged. `--show {names}` gives them whole."));
    }
}

/// About how long its text is, counted no further than past [`MOST_DIGITS`].
fn about_digits(value: &Stored) -> u64 {
    let digits = |n: &Int| 3 + bits(n) * 3 / 10;
    match value {
        Stored::Int(n) => digits(n),
        Stored::Array(array) => array.iter().take(MOST_DIGITS as usize).map(|n| digits(&n)).sum(),
    }
}

fn statistics(engine: Engine, time: Duration, native: Option<Stats>) -> Value {
    let milliseconds = |time: Duration| time.as_nanos() as f64 / 1e6;
    let Some(stats) = native else {
        return json!({ "engine": engine.name(), "run_ms": milliseconds(time) });
    };
    let applied = Pass::ALL.into_iter().filter(|&pass| stats.applied(pass) > 0);
    let mut notes = Vec::new();
    if let Some(why) = stats.unavailable.clone().or(whilst_jit::host().err()) {
        notes.push(format!("stayed in the VM: {why}"));
    }
    if stats.is_over_budget {
        notes.push("the program is large, so the rest was only compiled where it got hot".into());
    }
    if stats.par_regions > 0 {
        notes.push("`par` ran in the VM's scheduler".into());
    }
    json!({
        "engine": engine.name(),
        "run_ms": milliseconds(time.saturating_sub(stats.compile_time)),
        "compile_ms": milliseconds(stats.compile_time),
        "compilations": stats.compilations,
        "recompilations": stats.recompilations,
        "code_bytes": stats.code_bytes,
        "entries": stats.entries,
        "exits": stats.exits,
        "wide": stats.wide.iter().map(|name| &**name).collect::<Value>(),
        "par_regions": stats.par_regions,
        "optimisations": applied.map(|pass| (pass.name(), stats.applied(pass))).collect::<Value>(),
        "notes": notes,
    })
}

/// The same facts, one a line.
fn table(stats: &Value) -> String {
    fn plain(value: &Value) -> String {
        let items: Vec<String> = match value {
            Value::String(text) => return text.clone(),
            Value::Array(items) => items.iter().map(plain).collect(),
            Value::Object(counts) => {
                counts.iter().map(|(name, count)| format!("{name} {count}")).collect()
            }
            _ => return value.to_string(),
        };
        items.join(", ")
    }
    let rows =
        stats.as_object().into_iter().flatten().map(|(key, value)| match key.strip_suffix("_ms") {
            Some(what) => {
                (format!("{what} time"), format!("{:.3} ms", value.as_f64().unwrap_or_default()))
            }
            None => (key.replace('_', " "), plain(value)),
        });
    let rows =
        rows.filter(|(_, value)| !value.is_empty()).map(|(key, value)| format!("{key:<16}{value}"));
    rows.collect::<Vec<_>>().join("\n")
}
