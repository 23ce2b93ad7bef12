//! `whilst fuzz`.

mod report;

pub use report::Findings;

use crate::common::load::bug;
use crate::{Failure, Output, Session, Status, View};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::time::Duration;
use whilst_difftest::bugs::{self, Bug};
use whilst_difftest::campaign::{Campaign, Target};
use whilst_difftest::generate::Constructs;
use whilst_difftest::grade::{Role, Student};
use whilst_domain::Instant;

const DEFAULT_COUNT: u64 = 1000;

#[derive(Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    pub seed: u64,
    /// How many programs, over all shards, and the number of the first.
    pub count: Option<u64>,
    pub start: u64,
    pub seconds: Option<Duration>,
    /// Which of how many shards to try.
    pub shard: Option<(u64, u64)>,
    pub constructs: Option<Constructs>,
    pub keep_going: bool,
    pub threads: Option<u16>,
    /// The name of a seeded bug to hunt.
    pub inject: Option<String>,
    pub list_bugs: bool,
    /// A command to grade.
    pub compiler: Option<String>,
    pub interpreter: Option<String>,
    /// Whether to test the views of a run, and not the engines.
    pub views: bool,
    pub in_process: bool,
    /// For a graded command, or all the engines, on one program.
    pub timeout: Duration,
}

impl Default for Request {
    fn default() -> Self {
        let (seed, count, start, seconds, shard, constructs, keep_going, threads) =
            Default::default();
        let (inject, list_bugs, compiler, interpreter, views, in_process) = Default::default();
        let timeout = Duration::from_secs(5);
        Self {
            seed,
            count,
            start,
            seconds,
            shard,
            constructs,
            keep_going,
            threads,
            inject,
            list_bugs,
            compiler,
            interpreter,
            views,
            in_process,
            timeout,
        }
    }
}

pub enum Report {
    /// The list of seeded bugs.
    Bugs,
    Campaign(Box<Findings>),
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        if self.list_bugs {
            return Ok(Report::Bugs);
        }
        let (campaign, began) = (self.campaign()?, Instant::now());
        let has_workers = matches!(campaign.target, Target::Engines) && !self.in_process;
        let (campaign, summary) =
            session.host.fuzz(campaign, has_workers.then_some(self.timeout))?;
        let findings =
            Findings { campaign, summary, time: began.elapsed(), target: self.target_words() };
        Ok(Report::Campaign(findings.into()))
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
            .or(self.inject.clone().map(|bug| ["--inject".into(), bug]))
            .into_iter()
            .flatten()
            .chain(self.views.then(|| "--views".into()))
            .collect()
    }

    fn campaign(&self) -> Result<Campaign, Failure> {
        let (target, usual) = match (self.student(), bug(self.inject.as_deref())?) {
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
        let (shard, shards) = self.shard.filter(|&(_, shards)| shards > 0).unwrap_or((0, 1));
        let indices = self.start.saturating_add(shard % shards)..self.start.saturating_add(count);
        Ok(Campaign {
            target,
            workers: None,
            constructs: self.constructs.unwrap_or(usual),
            seed: self.seed,
            indices: indices.step_by(usize::try_from(shards).unwrap_or(usize::MAX)),
            time: self.seconds,
            keep_going: self.keep_going,
            threads: self.threads.map_or(0, usize::from),
        })
    }
}

impl View for Report {
    fn status(&self) -> Status {
        match self {
            Self::Bugs => Status::Yes,
            Self::Campaign(findings) => findings.summary.verdict().into(),
        }
    }

    fn write(&self, out: &mut dyn Output) {
        match self {
            Self::Bugs => bugs::all()
                .for_each(|bug| out.write(&format_args!("{:<29}{}\n", bug.name, bug.description))),
            Self::Campaign(findings) => out.write(&findings.to_text()),
        }
    }

    fn json(&self) -> impl Serialize {
        let object = |bug: &Bug| json!({ "name": bug.name, "description": bug.description, "rare": bug.rare });
        match self {
            Self::Bugs => json!({ "bugs": bugs::all().map(object).collect::<Value>() }),
            Self::Campaign(findings) => findings.to_json(),
        }
    }
}
