//! `whilst bench`.

use crate::cli::arguments::{ExecutionArgs, ProgramArgs, TierArgs, one_of, seconds};
use crate::cli::input::Numbers;
use crate::cli::load::Loaded;
use crate::cli::signals;
use crate::cli::timing::{STOPPED_BY, Samples, Timer, median};
use crate::cli::{Exit, Failure, Session};
use indicatif::ProgressBar;
use serde_json::{Value, json};
use std::ffi::OsString;
use std::fmt::Write;
use std::path::Path;
use std::time::{Duration, Instant};
use whilst_difftest::Verdict;
use whilst_engines::Engine;

const BAR_WIDTH: f64 = 30.0;

/// Time the engines side by side on a program
#[derive(clap::Args)]
#[command(after_help = "Examples:
  whilst bench -e 'while i < n do (i := i + 1; s := s + i % 7)' n=100000 --runs 3
  whilst bench examples/hanoi.while n=20 --engines vm,jit --format json")]
pub struct Args {
    /// Which engines [default: all that cover the program]
    #[arg(long, alias = "engine", value_delimiter = ',', value_parser = one_of(&Engine::ALL, Engine::name))]
    engines: Vec<Engine>,
    /// The most runs of each engine
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(1..))]
    runs: u32,
    /// The most time for each engine
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    budget: Duration,
    #[command(flatten)]
    execution: ExecutionArgs,
    #[command(flatten)]
    program: ProgramArgs,
    #[command(flatten)]
    tiers: TierArgs,
}

/// One engine's figures, in milliseconds.
struct Timed {
    engine: Engine,
    samples: Samples,
    /// To bytecode or AM code.
    translation: f64,
}

struct Table {
    rows: Vec<Timed>,
    budget: Duration,
    verdict: Verdict,
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        let loaded = self.program.load(&self.execution, session)?;
        for &engine in &self.engines {
            loaded
                .subject
                .require(engine, &Engine::ALL)
                .map_err(|why| loaded.source.failure(why))?;
        }
        let mut engines = loaded.subject.engines();
        engines.retain(|engine| self.engines.is_empty() || self.engines.contains(engine));
        let input: String = Numbers::all(loaded.subject.reads())?
            .iter()
            .map(|number| format!("{number}\n"))
            .collect();
        let bar = if session.quiet {
            ProgressBar::hidden()
        } else {
            ProgressBar::new(engines.len() as u64)
        };
        signals::handle(|signal| _ = STOPPED_BY.set(signal));
        let rows = self.time(&loaded, &input, bar.wrap_iter(engines.into_iter()));
        bar.finish_and_clear();
        if let Some(signal) = STOPPED_BY.get() {
            signal.obey();
        }
        let rows = rows.map_err(|why| Failure::new(format!("cannot time the engines: {why}")))?;
        let table =
            Table { verdict: verdict(&rows, loaded.subject.has_par()), rows, budget: self.budget };
        session.report(|| table.to_json(), || table.to_text());
        Ok(table.verdict.into())
    }

    fn time(
        &self,
        loaded: &Loaded,
        input: &str,
        engines: impl Iterator<Item = Engine>,
    ) -> std::io::Result<Vec<Timed>> {
        let folder = tempfile::tempdir()?;
        let [program, stdin, result] =
            ["program", "stdin", "result"].map(|name| folder.path().join(name));
        let program = program
            .with_extension(loaded.origin.path().and_then(Path::extension).unwrap_or_default());
        std::fs::write(&program, &*loaded.source.text)?;
        std::fs::write(&stdin, input)?;
        let inputs = loaded.inputs.as_inputs().into_iter();
        let greedy = self.program.language.greedy.then(|| "--greedy".into());
        let words = inputs
            .chain(crate::cli::arguments::flags(&loaded.settings, self.tiers.tiers()))
            .chain(greedy);
        let arguments = words.map(OsString::from).chain([program.into()]).collect();
        let timer = Timer {
            arguments,
            stdin: &stdin,
            result: &result,
            most_runs: self.runs,
            budget: self.budget,
        };
        engines
            .map(|engine| {
                Ok(Timed {
                    engine,
                    samples: timer.sample(engine)?,
                    translation: translation(loaded, engine),
                })
            })
            .collect()
    }
}

fn translation(loaded: &Loaded, engine: Engine) -> f64 {
    let began = Instant::now();
    match (&loaded.subject.source, engine) {
        (Some(program), Engine::Vm | Engine::Jit | Engine::Auto) => {
            _ = whilst_vm::compile(program, &loaded.settings)
        }
        (Some(program), Engine::Am) => _ = whilst_vm::am::compile(program, &loaded.settings),
        _ => return 0.0,
    }
    began.elapsed().as_secs_f64() * 1e3
}

/// Under `par`, the structural semantics has a schedule of its own.
fn verdict(rows: &[Timed], has_par: bool) -> Verdict {
    let comparable = rows.iter().filter(|row| !(has_par && row.engine == Engine::Structural));
    let answers: Vec<&Value> = comparable.flat_map(|row| &row.samples.answers).collect();
    match answers.first() {
        _ if rows.iter().all(|row| row.samples.answers.is_empty()) => Verdict::Inconclusive,
        Some(first) if answers.iter().any(|answer| answer != first) => Verdict::Disagree,
        _ => Verdict::Agree,
    }
}

impl Timed {
    fn run(&self) -> Option<f64> {
        median(&self.samples.run)
    }

    fn native_compile(&self) -> f64 {
        median(&self.samples.native_compile).unwrap_or_default()
    }

    fn compile(&self) -> f64 {
        self.translation + self.native_compile()
    }

    fn total(&self) -> Option<f64> {
        Some(self.run()? + self.compile())
    }

    fn spread(&self) -> Option<f64> {
        let runs = &self.samples.run;
        (runs.len() > 1).then(|| (runs[runs.len() - 1] - runs[0]) / median(runs).unwrap_or(1.0))
    }
}

fn duration(milliseconds: f64) -> String {
    match milliseconds {
        ..1.0 => format!("{:.0} µs", milliseconds * 1e3),
        1.0..1e3 => format!("{milliseconds:.1} ms"),
        _ => format!("{:.2} s", milliseconds / 1e3),
    }
}

impl Table {
    fn vm(&self) -> Option<&Timed> {
        self.rows.iter().find(|row| row.engine == Engine::Vm && row.run().is_some())
    }

    fn baseline(&self) -> Option<&Timed> {
        let finished = self.rows.iter().filter_map(|row| Some((row.total()?, row)));
        self.vm().or(finished.max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, row)| row))
    }

    fn speedup(&self, row: &Timed) -> Option<f64> {
        Some(self.baseline()?.total()? / row.total()?)
    }

    /// How long the VM must have to run for this engine's native compiling to be won back.
    fn payback(&self, row: &Timed) -> Option<f64> {
        let saved_share = 1.0 - row.run()? / self.vm()?.run()?;
        (row.native_compile() > 0.0 && saved_share > 0.0)
            .then(|| row.native_compile() / saved_share)
    }

    fn to_json(&self) -> Value {
        let engine = |row: &Timed| match row.samples.answers.first() {
            None => json!({ "finished": false, "runs": 0 }),
            Some(answer) => json!({
                "finished": true,
                "runs": row.samples.run.len(),
                "outcome": answer[0],
                "compile_ms": row.compile(),
                "run_ms": row.run(),
                "min_ms": row.samples.run.first(),
                "max_ms": row.samples.run.last(),
                "spread": row.spread(),
                "speedup": self.speedup(row),
                "payback_ms": self.payback(row),
            }),
        };
        json!({
            "verdict": self.verdict.name(),
            "baseline": self.baseline().map(|row| row.engine.name()),
            "engines": self.rows.iter().map(|row| (row.engine.name(), engine(row))).collect::<Value>(),
        })
    }

    fn to_text(&self) -> String {
        let mut text = format!(
            "{:<13}{:>10}{:>10}{:>8}{:>10}  time in all\n",
            "engine", "compile", "run", "spread", "speed-up"
        );
        let longest = self.rows.iter().filter_map(Timed::total).fold(0.0, f64::max);
        for row in &self.rows {
            _ = write!(text, "{:<13}", row.engine.name());
            let Some((run, speedup)) = row.run().zip(self.speedup(row)) else {
                _ = writeln!(
                    text,
                    "over its budget of {}",
                    duration(self.budget.as_secs_f64() * 1e3)
                );
                continue;
            };
            let compile = if row.compile() > 0.0 { duration(row.compile()) } else { String::new() };
            let spread =
                row.spread().map_or("1 run".into(), |spread| format!("{:.0}%", 100.0 * spread));
            let eighths = ((run + row.compile()) / longest * BAR_WIDTH * 8.0).ceil() as usize;
            let bar =
                "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8];
            _ = writeln!(
                text,
                "{compile:>10}{:>10}{spread:>8}{speedup:>9.2}×  {bar}",
                duration(run)
            );
        }
        self.baseline()
            .inspect(|row| _ = writeln!(text, "\nspeed-ups are over {}", row.engine.name()));
        for row in self.rows.iter().filter(|row| row.native_compile() > 0.0 && self.vm().is_some())
        {
            _ = match self.payback(row) {
                Some(time) => writeln!(
                    text,
                    "{} pays back its compiling on a run that takes the VM {}",
                    row.engine.name(),
                    duration(time)
                ),
                None => writeln!(
                    text,
                    "{} ran no faster than the VM, so its compiling did not pay back",
                    row.engine.name()
                ),
            };
        }
        match self.verdict {
            Verdict::Agree => match self
                .baseline()
                .and_then(|row| row.samples.answers[0][0].as_str())
            {
                None | Some("final") => text + "the answers agree\n",
                Some(outcome) => format!("{text}the answers agree, but the outcome is {outcome}\n"),
            },
            Verdict::Disagree => text + "the answers disagree; `whilst check` shows how\n",
            Verdict::Inconclusive => text + "no engine finished; raise --budget, or give --fuel\n",
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn different_answers_disagree() {
        let row = |engine, answer: u8| Timed {
            engine,
            samples: Samples { answers: vec![answer.into()], ..Samples::default() },
            translation: 0.0,
        };
        let rows = [row(Engine::Structural, 1), row(Engine::Vm, 2), row(Engine::Jit, 2)];
        assert_eq!(
            (verdict(&rows, false), verdict(&rows, true)),
            (Verdict::Disagree, Verdict::Agree)
        );
    }
}
