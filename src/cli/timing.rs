//! Times one engine. Each run has a process of its own, so that none warms another's caches or heap,
//! and a slow one can be stopped.

use super::signals::{self, Signal};
use serde_json::{Value, json};
use std::fs::File;
use std::io;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};
use whilst_commands::bench::{Job, Samples};
use whilst_domain::{Limit, Outcome};
use whilst_engines::Engine;

const POLL: Duration = Duration::from_millis(2);
/// How long a run outlives its budget if nothing is left to stop it.
const SPARE_SECONDS: u64 = 10;
const A_YEAR: u64 = 365 * 24 * 3600;

/// Once this is set, the run at hand is killed and no other finishes.
static STOPPED_BY: OnceLock<Signal> = OnceLock::new();

struct Timer<'a> {
    job: &'a Job<'a>,
    program: PathBuf,
    stdin: PathBuf,
    result: PathBuf,
}

/// Calls `progress` after each engine.
pub fn time(job: &Job, progress: impl Fn()) -> io::Result<Vec<Samples>> {
    signals::handle(|signal| _ = STOPPED_BY.set(signal));
    let folder = tempfile::tempdir()?;
    let [program, stdin, result] =
        ["program", "stdin", "result"].map(|name| folder.path().join(name));
    let timer = Timer { job, program: program.with_extension(job.extension), stdin, result };
    std::fs::write(&timer.program, job.text)?;
    std::fs::write(&timer.stdin, &job.stdin)?;
    let samples =
        job.engines.iter().map(|&engine| timer.sample(engine).inspect(|_| progress())).collect();
    drop(folder);
    STOPPED_BY.get().map_or(samples, |signal| signal.obey())
}

impl Timer<'_> {
    fn sample(&self, engine: Engine) -> io::Result<Samples> {
        let (mut samples, deadline) = (Samples::default(), Instant::now() + self.job.budget);
        for _ in 0..self.job.most_runs {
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
            .arg(format!(
                "--give-up-after={}",
                self.job.budget.as_secs().min(A_YEAR) + SPARE_SECONDS
            ))
            .args(&self.job.arguments)
            .arg(&self.program);
        let mut child = command
            .stdin(File::open(&self.stdin)?)
            .stdout(File::create(&self.result)?)
            .stderr(Stdio::null())
            .spawn()?;
        while child.try_wait()?.is_none() {
            if Instant::now() > deadline || STOPPED_BY.get().is_some() {
                return child.kill().and_then(|()| child.wait()).map(|_| None);
            }
            std::thread::sleep(POLL);
        }
        Ok(Some(serde_json::from_slice(&std::fs::read(&self.result)?)?))
    }
}
