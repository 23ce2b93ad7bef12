//! Times one engine. Each run has a process of its own, so that none warms another's caches or heap,
//! and a slow one can be stopped.

use super::signals::Signal;
use serde_json::{Value, json};
use std::ffi::OsString;
use std::fs::File;
use std::io;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};
use whilst_domain::{Limit, Outcome};
use whilst_engines::Engine;

const POLL: Duration = Duration::from_millis(2);
/// How long a run outlives its budget if nothing is left to stop it.
const SPARE_SECONDS: u64 = 10;
const A_YEAR: u64 = 365 * 24 * 3600;

/// What the runs of one engine gave. All are empty if none finished.
#[derive(Default)]
pub struct Samples {
    /// In milliseconds, sorted.
    pub run: Vec<f64>,
    pub native_compile: Vec<f64>,
    /// The outcome, state, output and value of each run, without repeats.
    pub answers: Vec<Value>,
}

/// Once this is set, the run at hand is killed and no other finishes.
pub static STOPPED_BY: OnceLock<Signal> = OnceLock::new();

pub struct Timer<'a> {
    /// The arguments of `whilst run`.
    pub arguments: Vec<OsString>,
    pub stdin: &'a Path,
    pub result: &'a Path,
    pub most_runs: u32,
    pub budget: Duration,
}

pub fn median(sorted: &[f64]) -> Option<f64> {
    Some((sorted.get(sorted.len() / 2)? + sorted[(sorted.len() - 1) / 2]) / 2.0)
}

impl Timer<'_> {
    pub fn sample(&self, engine: Engine) -> io::Result<Samples> {
        let (mut samples, deadline) = (Samples::default(), Instant::now() + self.budget);
        for _ in 0..self.most_runs {
            let began = Instant::now();
            let Some(mut result) = self.run(engine, deadline)? else { break };
            let stats = result["stats"].take();
            samples.run.push(
                stats["run_ms"].as_f64().ok_or_else(|| io::Error::other(result.to_string()))?,
            );
            samples.native_compile.push(stats["compile_ms"].as_f64().unwrap_or_default());
            let answer = ["outcome", "state", "arrays", "output", "value"]
                .map(|field| result[field].take())
                .into();
            let is_out_of_memory =
                result["reason"] == json!(Outcome::Limit(Limit::Memory).reason());
            if !is_out_of_memory && !samples.answers.contains(&answer) {
                samples.answers.push(answer);
            }
            if Instant::now() + began.elapsed() > deadline {
                break;
            }
        }
        samples.run.sort_by(f64::total_cmp);
        samples.native_compile.sort_by(f64::total_cmp);
        Ok(samples)
    }

    fn run(&self, engine: Engine, deadline: Instant) -> io::Result<Option<Value>> {
        let mut command = Command::new(std::env::current_exe()?);
        command
            .args(["run", "--stats", "--quiet", "--format", "json", "--engine", engine.name()])
            .arg(format!("--give-up-after={}", self.budget.as_secs().min(A_YEAR) + SPARE_SECONDS))
            .args(&self.arguments);
        let mut child = command
            .stdin(File::open(self.stdin)?)
            .stdout(File::create(self.result)?)
            .stderr(Stdio::null())
            .spawn()?;
        while child.try_wait()?.is_none() {
            if Instant::now() > deadline || STOPPED_BY.get().is_some() {
                return child.kill().and_then(|()| child.wait()).map(|_| None);
            }
            std::thread::sleep(POLL);
        }
        Ok(Some(serde_json::from_slice(&std::fs::read(self.result)?)?))
    }
}
