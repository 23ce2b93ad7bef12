//! Decides obligations: by their form if that is enough, and otherwise by asking Z3.
//!
//! Only a reply of `unsat` and nothing else is believed. After any reply but that or `sat`, Z3 is started
//! afresh: a `push` that a time limit cancels leaves it answering `unsat` to satisfiable questions.

mod process;
mod script;

pub use process::{Fault, Process};
pub use script::{DEFINITIONS, Script, applied};

use crate::logic::{Formula, Term};
use rustc_hash::FxHashSet;
use std::ffi::OsString;
use std::time::{Duration, Instant};

/// Substituting equalities and multiplying out decides most polynomial facts.
const CHECK_NONLINEAR: &str = "(check-sat-using (then simplify propagate-values solve-eqs (using-params simplify :som true) smt))";
/// Lifts the time limit, so that it can cancel nothing but the one check.
const NO_LIMIT: &str = "(set-option :timeout 4294967295)";

pub enum Answer {
    Never,
    /// With Z3's text for the values that were asked for.
    Sometimes(String),
    Unknown,
}

pub struct Z3 {
    command: Option<OsString>,
    process: Option<Process>,
    lifetime: Duration,
    /// The questions that it has answered `unsat`.
    ruled_out: FxHashSet<String>,
    /// Why it cannot be used, once that has been found.
    pub trouble: Option<String>,
    pub deadline: Instant,
    /// How long one question may take.
    pub patience: Duration,
    /// If this is kept, each obligation is added to it: what it is, its premise and its goal.
    pub transcript: Option<Vec<(&'static str, Formula, Formula)>>,
}

impl Z3 {
    /// With no command, obligations are decided by their form alone.
    pub fn new(command: Option<OsString>, time: Duration) -> Self {
        let (process, ruled_out, trouble, transcript) = Default::default();
        let (lifetime, patience, deadline) = (time, time, Instant::now() + time);
        Self { command, process, lifetime, ruled_out, trouble, deadline, patience, transcript }
    }

    pub fn is_late(&self) -> bool {
        Instant::now() >= self.deadline
    }

    /// Whether `goal` holds wherever `premise` does.
    pub fn proves(&mut self, what: &'static str, premise: Formula, goal: Formula) -> bool {
        if let Some(transcript) = &mut self.transcript {
            transcript.push((what, premise, goal));
        }
        let facts = premise.conjuncts();
        let is_known = |it: &Formula| it.decided_by(&facts) == Some(true);
        let open = Vec::from_iter(goal.conjuncts().into_iter().filter(|it| !is_known(it)));
        if open.is_empty() || facts.iter().any(|&it| (!it).conjuncts().iter().all(is_known)) {
            return true;
        }
        // Nonlinear parts are kept apart, since each makes the solver erratic.
        let (linear, nonlinear): (Vec<_>, Vec<_>) = open.into_iter().partition(|it| it.is_linear());
        let mut rules_out = |formula| matches!(self.ask(formula, &[]), Answer::Never);
        let linear_facts = || Formula::all(facts.iter().copied().filter(|it| it.is_linear()));
        let broken = !Formula::all(linear.iter().copied());
        (linear.is_empty()
            || !premise.is_linear() && rules_out(linear_facts() & broken)
            || rules_out(premise & broken))
            && nonlinear.into_iter().all(|goal| rules_out(premise & !goal))
    }

    /// Whether a formula can hold, and if so the values of some terms where it does.
    pub fn ask(&mut self, formula: Formula, wanted: &[Term]) -> Answer {
        let formula = if self.is_late() { formula } else { formula.reduced() };
        if formula.truth() == Some(false) {
            return Answer::Never;
        }
        let mut script = Script::default();
        let assertion = script.formula(formula);
        let terms: Vec<String> = wanted.iter().map(|&term| script.term(term)).collect();
        let question = format!("{}(assert {assertion})", script.declarations());
        if self.ruled_out.contains(&question) {
            return Answer::Never;
        }
        if self.is_late() || !self.is_usable() {
            return Answer::Unknown;
        }
        let limit = self.patience.min(self.deadline.saturating_duration_since(Instant::now()));
        let answer = self.put(&question, !script.is_nonlinear, &terms, limit);
        self.ruled_out.extend(matches!(answer, Answer::Never).then_some(question));
        answer
    }

    fn put(
        &mut self,
        question: &str,
        is_linear: bool,
        terms: &[String],
        limit: Duration,
    ) -> Answer {
        let check = if is_linear { "(check-sat)" } else { CHECK_NONLINEAR };
        let timeout = format!("(set-option :timeout {})", limit.as_millis().clamp(1, 1 << 31));
        let commands = format!("(pop 1)(push 1){question}{timeout}{check}{NO_LIMIT}");
        let answer = match self.exchange(commands, limit).trim() {
            "unsat" => Answer::Never,
            "sat" if terms.is_empty() => Answer::Sometimes(String::new()),
            "sat" => match self.exchange(format!("(get-value ({}))", terms.join(" ")), limit) {
                values if values.starts_with("((") => Answer::Sometimes(values),
                _ => Answer::Unknown,
            },
            _ => Answer::Unknown,
        };
        self.process.take_if(|_| matches!(answer, Answer::Unknown));
        answer
    }

    /// The reply to some commands. It is empty if none comes in time.
    fn exchange(&mut self, commands: String, limit: Duration) -> String {
        let reply = self.process.as_mut().map(|process| process.exchange(commands, limit));
        if let Some(Err(Fault::Ended)) = reply {
            self.trouble =
                Some("the solver is not working: it ended, or flooded its output".into());
        }
        reply.and_then(Result::ok).unwrap_or_default()
    }

    /// Starts Z3 if need be, and makes sure that it can tell true from false.
    pub fn is_usable(&mut self) -> bool {
        let is_needed = self.process.is_none() && self.trouble.is_none();
        let Some(command) = self.command.as_ref().filter(|_| is_needed) else {
            return self.process.is_some();
        };
        match Process::start(command, self.lifetime) {
            Ok(process) => self.process = Some(process),
            Err(why) => {
                let mend = "install it (`apt install z3` or `pip install z3-solver`), or name it in WHILST_Z3";
                self.trouble = Some(format!("Z3 cannot be started ({why}); {mend}"));
                return false;
            }
        }
        let prelude = format!("(set-option :produce-models true){DEFINITIONS}(push 1)");
        let probe = "(declare-const x Int)(assert (= x 7))(check-sat)(assert (<= x 0))(check-sat)";
        let reply = self.exchange(prelude + probe, self.lifetime);
        if !reply.split_whitespace().eq(["sat", "unsat"]) {
            self.process = None;
            let why =
                "the solver is not working: it did not answer a trivial question rightly in time";
            self.trouble.get_or_insert(why.into());
        }
        self.process.is_some()
    }
}
