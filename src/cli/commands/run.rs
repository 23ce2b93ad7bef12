//! `whilst run`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, TierArgs, one_of, quoted, seconds};
use crate::cli::input::Console;
use crate::cli::load::Loaded;
use crate::cli::{Exit, Failure, Session, output};
use serde::Serialize;
use serde_json::{Value, json};
use std::io::IsTerminal;
use std::time::{Duration, Instant};
use whilst_domain::{Diagnostic, Int, Name, Outcome, Run, Stored, bits, excerpt};
use whilst_engines::Engine;
use whilst_jit::{Pass, Stats};
use whilst_vm::am;

/// A few screens. A longer value is abridged at a terminal.
const MOST_DIGITS: u64 = 10_000;

/// Run a program and print its result
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst run -e '(foo + 2) * (bar + 1)' foo=4 bar=3
  whilst run examples/factorial.while x=30
  echo 12 18 | whilst run examples/gcd.while --engine jit --stats")]
pub struct Args {
    /// What runs the program. `auto` starts in the VM and compiles what gets hot
    #[arg(long, default_value = "auto", value_parser = one_of(&Engine::ALL, Engine::name))]
    engine: Engine,
    /// Print the globals too, after a value or the program's output
    #[arg(long)]
    state: bool,
    /// Print only these globals, and print them whole
    #[arg(long, value_name = "x,y", value_delimiter = ',')]
    show: Option<Vec<String>>,
    /// Report times and what the JIT did
    #[arg(long)]
    stats: bool,
    /// Lets a run that `bench` started end even if `bench` is killed
    #[arg(long, hide = true, value_parser = seconds)]
    give_up_after: Option<Duration>,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    tiers: TierArgs,
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    run: Run,
    /// What AM code leaves there, top first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    stack: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stats: Option<Value>,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        if let Some(patience) = self.give_up_after {
            std::thread::spawn(move || {
                std::thread::sleep(patience);
                std::process::exit(Exit::NoAnswer as i32)
            });
        }
        let mut loaded = self.program.load(&self.execution, session)?;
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
        if prints {
            output::flush_on_interrupt();
        }
        let (mut console, began) = (Console::new(session.wants_json()), Instant::now());
        let ((mut ending, stack), stats) = match subject.am.as_ref().filter(|_| is_am_code) {
            Some(code) => (am::run_with_stack(code, loaded.start(), &mut console), None),
            None => {
                let (ending, stats) =
                    subject.run(engine, loaded.start(), &mut console, self.tiers.tiers());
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
        let exit = Exit::from(&ending.outcome);
        if let Some(output) = console.kept {
            session.json(Report { run: Run { ending, output }, stack, stats });
            return Ok(exit);
        }
        if let Some(value) = &ending.value {
            output::write(format_args!("{value}\n"));
        }
        if !stack.is_empty() {
            output::write(format_args!("stack: {}\n", stack.join(":")));
        }
        let is_asked_for = self.state || shown.is_some();
        if is_asked_for || !(prints || subject.has_value()) {
            let globals = ending.state.entries();
            // A script gets everything, and so does whoever asks for a variable by name.
            write_globals(&globals, shown.is_none() && std::io::stdout().is_terminal(), session);
            let is_blank = globals.is_empty() && stack.is_empty();
            if is_blank && ending.outcome == Outcome::Final && !is_asked_for {
                let why = "there is nothing to show: the program prints nothing, and leaves no global set";
                let help = "a block's variables and a procedure's parameters are gone at the end; `print` a value, or assign it to a global";
                session.warn(None, &Diagnostic::new(why).help(help));
            }
        }
        session.explain(&loaded.source, &ending);
        if let Some(stats) = stats {
            output::remark(&table(&stats));
        }
        Ok(exit)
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

fn write_globals(globals: &[(&Name, Stored)], abridges: bool, session: &Session) {
    let mut abridged = Vec::new();
    for (name, value) in globals {
        if abridges && about_digits(value) > MOST_DIGITS {
            output::write(format_args!("{name} = {value:#}\n"));
            abridged.push(&***name);
        } else {
            output::write(format_args!("{name} = {value}\n"));
        }
    }
    if !abridged.is_empty() && !session.quiet {
        let names = quoted(&abridged.join(","));
        output::remark(&format!("Long values are abridged. `--show {names}` gives them whole."));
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
