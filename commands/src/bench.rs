//! `whilst bench`.

use crate::common::input::Numbers;
use crate::common::load::Loaded;
use crate::{Failure, Output, Program, Session, Status, View, flags};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::ffi::OsStr;
use std::fmt::Write;
use std::path::Path;
use std::time::Duration;
use whilst_difftest::Verdict;
use whilst_domain::Instant;
use whilst_engines::{Engine, Tiers};

const BAR_WIDTH: f64 = 30.0;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub program: Program,
    /// If none is named, all that cover the program.
    pub engines: Vec<Engine>,
    /// The most runs, and the most time, for each engine.
    pub runs: u32,
    pub budget: Duration,
    pub tiers: Tiers,
}

impl Default for Request {
    fn default() -> Self {
        let (program, engines, tiers) = Default::default();
        Self { program, engines, runs: 10, budget: Duration::from_secs(5), tiers }
    }
}

/// What the host is to time.
pub struct Job<'a> {
    pub engines: &'a [Engine],
    pub text: &'a str,
    /// The ending of its file's name, which says what kind of code it is.
    pub extension: &'a OsStr,
    /// Its inputs and flags, as `whilst run` takes them.
    pub arguments: Vec<String>,
    pub stdin: String,
    pub most_runs: u32,
    pub budget: Duration,
}

/// What the runs of one engine gave. All are empty if none finished.
#[derive(Default)]
pub struct Samples {
    /// In milliseconds, sorted.
    pub run: Vec<f64>,
    pub native_compile: Vec<f64>,
    /// The outcome, state, output and value of each run, without repeats.
    pub answers: Vec<Value>,
}

/// One engine's figures, in milliseconds.
struct Timed {
    engine: Engine,
    samples: Samples,
    /// To bytecode or AM code.
    translation: f64,
}

pub struct Report {
    rows: Vec<Timed>,
    budget: Duration,
    verdict: Verdict,
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let loaded = self.program.load(session)?;
        for &engine in &self.engines {
            loaded
                .subject
                .require(engine, &Engine::ALL)
                .map_err(|why| loaded.source.failure(why))?;
        }
        let mut engines = loaded.subject.engines();
        engines.retain(|engine| self.engines.is_empty() || self.engines.contains(engine));
        let input = Numbers::all(loaded.subject.reads(), session.host)?;
        let mut arguments = loaded.inputs.as_inputs();
        arguments.extend(flags(&loaded.settings, self.tiers));
        arguments.extend(self.program.language.greedy.then(|| "--greedy".into()));
        let job = Job {
            engines: &engines,
            text: &loaded.source.text,
            extension: loaded.origin.path().and_then(Path::extension).unwrap_or_default(),
            arguments,
            stdin: input.iter().map(|number| format!("{number}\n")).collect(),
            most_runs: self.runs,
            budget: self.budget,
        };
        let samples = session.host.time(&job);
        let samples =
            samples.map_err(|why| Failure::new(format!("cannot time the engines: {why}")))?;
        let row = |(&engine, samples)| Timed {
            engine,
            samples,
            translation: translation(&loaded, engine),
        };
        let rows = Vec::from_iter(engines.iter().zip(samples).map(row));
        Ok(Report { verdict: verdict(&rows, loaded.subject.has_par()), rows, budget: self.budget })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        self.verdict.into()
    }

    fn write(&self, out: &mut dyn Output) {
        out.write(&self.to_text());
    }

    fn json(&self) -> impl Serialize {
        self.to_json()
    }
}

fn median(sorted: &[f64]) -> Option<f64> {
    Some((sorted.get(sorted.len() / 2)? + sorted[(sorted.len() - 1) / 2]) / 2.0)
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

impl Report {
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
