//! `whilst fuzz`.

use super::fuzz_report::Reporter;
use crate::cli::arguments::{bug, one_of, seconds};
use crate::cli::signals::{self, INTERRUPTED, Signal};
use crate::cli::{Exit, Failure, Session};
use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use whilst_difftest::bugs::{self, Bug};
use whilst_difftest::campaign::{Campaign, Target, Workers, serve};
use whilst_difftest::generate::Constructs;
use whilst_difftest::grade::{Role, Student};

const DEFAULT_COUNT: u64 = 1000;

/// Test compilers on generated programs, and shrink what they get wrong
#[derive(clap::Args)]
#[command(
    group = clap::ArgGroup::new("target").args(["inject", "list_bugs", "compiler", "interpreter", "views"]),
    after_help = "Examples:
  whilst fuzz --count 200
  whilst fuzz --views --count 50
  whilst fuzz --inject div-rounds-down
  whilst fuzz --compiler 'python3 examples/student-compiler.py' --count 200
  parallel whilst fuzz --count 1000000 --shard {}/4 ::: 1 2 3 4"
)]
pub struct Args {
    /// Decides the programs
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How many programs, over all shards [default: 1000, or no end with --seconds]
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// The number of the first program
    #[arg(long, value_name = "N", default_value_t = 0)]
    start: u64,
    /// Stop after this long
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
    /// Try only every Nth program. I runs from 1 to N, or from 0 to N-1
    #[arg(long, value_name = "I/N", value_parser = shard)]
    shard: Option<(u64, u64)>,
    /// What programs are made of [default: extended, or core for a student's command]
    #[arg(long, value_parser = one_of(&Constructs::ALL, Constructs::name))]
    constructs: Option<Constructs>,
    /// Go on after a wrong result, and count them all
    #[arg(long)]
    keep_going: bool,
    /// How many programs to try at once [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// Put a known bug into the bytecode compiler, and find it
    #[arg(long, value_name = "BUG", value_parser = bug)]
    inject: Option<&'static Bug>,
    /// List the bugs that --inject knows
    #[arg(long)]
    list_bugs: bool,
    /// Grade a command that reads a program and writes AM code
    #[arg(long, value_name = "CMD")]
    compiler: Option<String>,
    /// Grade a command that reads a program and writes its final state
    #[arg(long, value_name = "CMD")]
    interpreter: Option<String>,
    /// Check that trace, tree, explain and mark agree with each run
    #[arg(long)]
    views: bool,
    /// Run the engines in this process, as a debugger or an emulator may need. A trap then ends the campaign
    #[arg(long)]
    in_process: bool,
    /// Answers a campaign's requests on standard input.
    #[arg(long, hide = true)]
    worker: bool,
    /// How long a graded command, or all the engines, may take on one program
    #[arg(long, value_name = "SECONDS", default_value = "5", value_parser = seconds)]
    timeout: Duration,
}

fn shard(text: &str) -> Result<(u64, u64), String> {
    let numbers =
        text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    numbers
        .filter(|&(index, count)| count > 0 && index <= count)
        .ok_or("expected I/N with I at most N, such as 2/4".into())
}

impl Args {
    pub fn execute(self, session: &mut Session) -> Result<Exit, Failure> {
        if self.list_bugs {
            return Ok(list_bugs(session));
        }
        if self.worker {
            std::panic::set_hook(Box::new(|_| {}));
            return serve().map(|()| Exit::Yes).map_err(|why| Failure::new(why.to_string()));
        }
        let campaign = Arc::new(self.campaign()?);
        let interrupt = Arc::new(AtomicBool::new(false));
        let (asked, running) = (interrupt.clone(), campaign.clone());
        signals::handle(move |signal| {
            let again = asked.swap(true, Ordering::Relaxed);
            if let Target::Student(student) = &running.target {
                student.kill_all();
            }
            if signal != Signal::INTERRUPT {
                signal.obey();
            } else if again {
                std::process::exit(INTERRUPTED);
            }
        });
        // A panic is reported as a finding, and again for each step of shrinking would be noise.
        std::panic::set_hook(Box::new(|_| {}));
        let (bar, began) = (self.progress_bar(&campaign, session), Instant::now());
        let summary = campaign.run(&interrupt, &|| bar.inc(1));
        bar.finish_and_clear();
        drop(std::panic::take_hook());
        let reporter = Reporter {
            campaign: &campaign,
            summary: &summary?,
            time: began.elapsed(),
            target: self.target_words(),
        };
        session.report(|| reporter.to_json(), || reporter.to_text());
        Ok(reporter.summary.verdict().into())
    }

    fn student(&self) -> Option<(Role, &'static str, &String)> {
        let compiler =
            self.compiler.as_ref().map(|command| (Role::Compiler, "--compiler", command));
        compiler.or(self
            .interpreter
            .as_ref()
            .map(|command| (Role::Interpreter, "--interpreter", command)))
    }

    fn target_words(&self) -> Vec<String> {
        let student = self.student().map(|(_, flag, command)| [flag.to_owned(), command.clone()]);
        student
            .or(self.inject.map(|bug| ["--inject".into(), bug.name.into()]))
            .into_iter()
            .flatten()
            .chain(self.views.then(|| "--views".into()))
            .collect()
    }

    fn campaign(&self) -> Result<Campaign, Failure> {
        let (target, usual) = match (self.student(), self.inject) {
            _ if self.views => (Target::Views, Constructs::Extended),
            (Some(_), _) | (_, None) if self.timeout.is_zero() => {
                return Err(Failure::new("`--timeout 0` leaves the command no time to answer"));
            }
            (Some((role, _, command)), _) => {
                (Target::Student(Student::new(role, command, self.timeout)?), Constructs::Core)
            }
            (None, bug) => (bug.map_or(Target::Engines, Target::Injected), Constructs::Extended),
        };
        let count =
            self.count.unwrap_or(if self.seconds.is_some() { u64::MAX } else { DEFAULT_COUNT });
        let (shard, shards) = self.shard.unwrap_or((0, 1));
        let indices = self.start.saturating_add(shard % shards)..self.start.saturating_add(count);
        let binary = std::env::current_exe()
            .ok()
            .filter(|_| matches!(target, Target::Engines) && !self.in_process);
        Ok(Campaign {
            target,
            workers: binary.map(|it| Workers::new(it, &["fuzz", "--worker"], self.timeout)),
            constructs: self.constructs.unwrap_or(usual),
            seed: self.seed,
            indices: indices.step_by(usize::try_from(shards).unwrap_or(usize::MAX)),
            time: self.seconds,
            keep_going: self.keep_going,
            threads: self.threads.map_or(0, usize::from),
        })
    }

    /// It draws only on a terminal.
    fn progress_bar(&self, campaign: &Campaign, session: &Session) -> ProgressBar {
        let (bar, template) = match (self.count, self.seconds) {
            _ if session.quiet => return ProgressBar::hidden(),
            (None, Some(_)) => {
                (ProgressBar::no_length(), "{spinner} {human_pos} programs in {elapsed}")
            }
            _ => (
                ProgressBar::new(campaign.indices.size_hint().0 as u64),
                "{wide_bar} {human_pos}/{human_len} programs, {eta} left",
            ),
        };
        bar.with_style(ProgressStyle::with_template(template).expect("a valid template"))
    }
}

fn list_bugs(session: &mut Session) -> Exit {
    let object =
        |bug: &Bug| json!({ "name": bug.name, "description": bug.description, "rare": bug.rare });
    session.report(
        || json!({ "bugs": bugs::all().map(object).collect::<Value>() }),
        || bugs::all().map(|bug| format!("{:<29}{}\n", bug.name, bug.description)).collect(),
    );
    Exit::Yes
}
