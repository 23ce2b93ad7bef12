//! `whilst prove-compiler`.

use crate::equiv::law;
use crate::{Failure, Output, Session, Status, View};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::time::Duration;
use whilst_domain::Settings;
use whilst_prover::law::compilers::{Step, Target, prove};
use whilst_prover::{Budget, Comparison};

/// A case that holds takes far less.
const TIME_EACH: Duration = Duration::from_secs(5);
const CONSTRUCT_COLUMNS: usize = 22;

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Request {
    /// Both, unless one is given.
    pub target: Option<Target>,
}

pub struct Report {
    pub compilers: Vec<(Target, Vec<Step>)>,
}

impl Request {
    pub(crate) fn execute(self, session: &mut Session) -> Result<Report, Failure> {
        let budget = Budget { z3: session.host.z3(), ..Budget::without_z3(TIME_EACH) };
        let mut all = Vec::new();
        for target in
            Target::ALL.into_iter().filter(|&it| self.target.is_none_or(|wanted| wanted == it))
        {
            let step = |construct| {
                prove(construct, &|term, raising| target.compile(term, raising), &budget)
            };
            all.push((target, Vec::from_iter(target.constructs().iter().map(step))));
        }
        Ok(Report { compilers: all })
    }
}

impl Report {
    fn verdict(&self) -> (&'static str, Status) {
        worst(self.compilers.iter().flat_map(|(_, steps)| steps))
    }
}

impl View for Report {
    fn status(&self) -> Status {
        self.verdict().1
    }

    fn write(&self, out: &mut dyn Output) {
        self.compilers.iter().for_each(|(target, steps)| out.write(&in_words(*target, steps)));
        out.write(&format_args!("{}\n", self.verdict().0));
    }

    fn json(&self) -> impl Serialize {
        let compilers = self.compilers.iter().map(|(target, steps)| to_json(*target, steps));
        json!({ "verdict": self.verdict().0, "compilers": Vec::from_iter(compilers) })
    }
}

fn theorem(target: Target) -> &'static str {
    match target {
        Target::Am => {
            "Theorem. Take any term that is built from these constructs, and any state. Its AM code ends, raises, is stuck
or runs for ever just as the term does, and where it stops it has the same state and output. The code of an
expression or a condition leaves its value on top, and all code leaves the rest of the stack alone."
        }
        Target::Bytecode => {
            "Theorem. Take any term that is built from these constructs, and any state. Its bytecode ends, is stuck or runs
for ever just as the term does, and where it stops it has the same state, value and output."
        }
    }
}

const BASIS: &str = "It follows by induction on the term, with `--strict` off, and rests on this: the compiler treats a part only by
compiling it, or as the cases above show, and treats all numerals alike and all variables alike.";

fn verdict(step: &Step) -> (&'static str, Status) {
    match step.ruling.comparison {
        Comparison::Equivalent(..) => ("proved", Status::Yes),
        Comparison::Different(..) => ("refuted", Status::No),
        Comparison::Unknown(_) => ("unknown", Status::NoAnswer),
    }
}

/// A refuted case decides, and then one that is unknown.
fn worst<'a>(steps: impl Iterator<Item = &'a Step>) -> (&'static str, Status) {
    let rank = |(_, exit): &(&str, Status)| {
        [Status::Yes, Status::NoAnswer, Status::No].iter().position(|it| it == exit)
    };
    steps.map(verdict).max_by_key(rank).expect("there are cases")
}

fn in_words(target: Target, steps: &[Step]) -> String {
    let mut text = format!("The compiler to {}:\n", ["AM", "bytecode"][target as usize]);
    for step in steps {
        let mut head =
            format!("{:<8}{:<CONSTRUCT_COLUMNS$}", verdict(step).0, step.construct.to_string());
        for (code, raising) in &step.schemes {
            let names = Vec::from_iter(raising.iter().cloned()).join(" and ");
            let when = if names.is_empty() { names } else { format!("   if {names} may raise") };
            text += &format!("{head} {code}{when}\n");
            head = " ".repeat(head.len());
        }
        text += if step.schemes.is_empty() { head + "\n" } else { String::new() }.as_str();
        if !step.is_proved() {
            let details =
                law::details(&step.ruling, ["the source", "its code"], &Settings::default());
            text.extend(details.lines().map(|line| format!("        {line}\n")));
        }
    }
    if steps.iter().all(Step::is_proved) {
        format!("{text}\n{}\n{BASIS}\n\n", theorem(target))
    } else {
        text + "\n"
    }
}

fn to_json(target: Target, steps: &[Step]) -> Value {
    let case = |step: &Step| {
        let mut object = if step.is_proved() {
            json!({})
        } else {
            law::to_json(&step.ruling, &Settings::default())
        };
        object["verdict"] = verdict(step).0.into();
        object["construct"] = step.construct.to_string().into();
        object["code"] = step.schemes.iter().map(|(code, _)| code.to_string()).collect();
        object
    };
    let theorem = steps
        .iter()
        .all(Step::is_proved)
        .then(|| format!("{} {BASIS}", theorem(target)).replace('\n', " "));
    json!({ "target": target.name(), "cases": steps.iter().map(case).collect::<Value>(), "theorem": theorem })
}
