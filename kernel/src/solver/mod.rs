//! Decides obligations: by their form if that is enough, and otherwise by asking Z3, or else by checking a
//! [`Refutation`]. Anything nonlinear goes with instances of known [`Fact`]s, and is also tried as linear.
//!
//! Only a reply of `unsat` and nothing else is believed. After any reply but that or `sat`, Z3 is started
//! afresh: a `push` that a time limit cancels leaves it answering `unsat` to satisfiable questions.

mod process;
mod refutation;
mod script;

pub use process::Process;
pub use refutation::Refutation;
pub use script::{DEFINITIONS, Script, applied};

use crate::logic::{Fact, Formula, Instance, Term};
use rustc_hash::{FxHashMap, FxHashSet};
use std::io;
use std::sync::Arc;
use std::time::Duration;
use whilst_domain::Instant;

/// Substituting equalities and multiplying out decides most polynomial facts.
const CHECK_NONLINEAR: &str = "(check-sat-using (then simplify propagate-values solve-eqs (using-params simplify :som true) smt))";
/// Lifts the time limit, so that it can cancel nothing but the one check.
const NO_LIMIT: &str = "(set-option :timeout 4294967295)";

const GLANCE: Duration = Duration::from_millis(25);

/// Starts solvers. Each may end by itself soon after its lifetime.
pub trait Launcher: Send + Sync {
    fn start(&self, lifetime: Duration) -> io::Result<Box<dyn Connection>>;
}

/// A running solver, which ends when this is dropped.
pub trait Connection {
    /// All that it replies to some commands.
    fn exchange(&mut self, commands: String, limit: Duration) -> Result<String, Fault>;
}

pub enum Fault {
    Slow,
    Ended,
}

pub enum Answer {
    Never,
    /// With Z3's text for the values that were asked for.
    Sometimes(String),
    Unknown,
}

/// How a nonlinear question is put. Z3 mostly answers one at once or not at all, and is steady on a linear one.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Tactic {
    Glance,
    AsLinear,
    Patient,
}

pub const TACTICS: [Tactic; 3] = [Tactic::Glance, Tactic::AsLinear, Tactic::Patient];

/// What facts are wanted about. Each includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Help {
    Functions,
    Products,
    /// Even what Z3 knows.
    All,
}

/// The search's part in deciding a formula. Nothing that it says is trusted.
#[derive(Clone, Copy)]
pub struct Advisor {
    pub instances: fn(Formula, Help) -> Vec<Instance>,
    /// Of the first formula, which is the second with facts added. It is looked for until that time.
    pub refutation: fn(Formula, Formula, Instant) -> Option<Refutation>,
}

pub struct Z3 {
    advisor: Advisor,
    /// The instances that the present obligation has used.
    lemmas: Vec<Formula>,
    launcher: Option<Arc<dyn Launcher>>,
    process: Option<Box<dyn Connection>>,
    lifetime: Duration,
    /// The questions that it has answered `unsat`.
    ruled_out: FxHashSet<String>,
    /// Those that it has given up on, and after how long.
    too_hard: FxHashMap<String, Duration>,
    /// Why it cannot be used, once that has been found.
    pub trouble: Option<String>,
    pub deadline: Instant,
    /// How long one question may take.
    pub patience: Duration,
    pub tactics: &'static [Tactic],
    /// If this is kept, each obligation is added to it: what it is, its premise with the facts that were used,
    /// and its goal.
    pub transcript: Option<Vec<(&'static str, Formula, Formula)>>,
}

impl Z3 {
    pub fn new(launcher: Option<Arc<dyn Launcher>>, time: Duration, advisor: Advisor) -> Self {
        let (process, ruled_out, too_hard, trouble, transcript, lemmas) = Default::default();
        let (lifetime, patience, deadline) = (time, time, Instant::now() + time);
        Self {
            advisor,
            lemmas,
            launcher,
            process,
            lifetime,
            ruled_out,
            too_hard,
            trouble,
            deadline,
            patience,
            tactics: &TACTICS,
            transcript,
        }
    }

    pub fn is_late(&self) -> bool {
        Instant::now() >= self.deadline
    }

    /// Whether `goal` holds wherever `premise` does.
    pub fn proves(&mut self, what: &'static str, premise: Formula, goal: Formula) -> bool {
        self.lemmas.clear();
        let holds = self.implies(premise, goal);
        if let Some(transcript) = &mut self.transcript {
            transcript.push((what, premise & Formula::all(self.lemmas.drain(..)), goal));
        }
        holds
    }

    fn implies(&mut self, premise: Formula, goal: Formula) -> bool {
        let facts = premise.conjuncts();
        let is_known = |it: &Formula| it.decided_by(&facts) == Some(true);
        let open =
            Vec::from_iter(goal.conjuncts().into_iter().filter(|conjunct| !is_known(conjunct)));
        if open.is_empty() || facts.iter().any(|fact| fact.is_denied_by(&facts)) {
            return true;
        }
        // Nonlinear parts are kept apart, since each makes the solver erratic.
        let (linear, nonlinear): (Vec<_>, Vec<_>) =
            open.into_iter().partition(|fact| fact.is_linear());
        let mut rules_out = |formula| matches!(self.ask(formula, &[]), Answer::Never);
        let linear_facts = || Formula::all(facts.iter().copied().filter(|fact| fact.is_linear()));
        let broken = !Formula::all(linear.iter().copied());
        (linear.is_empty()
            || !premise.is_linear() && rules_out(linear_facts() & broken)
            || rules_out(premise & broken))
            && nonlinear.into_iter().all(|goal| rules_out(premise & !goal))
    }

    /// Whether a formula can hold, and if so the values of some terms where it does.
    pub fn ask(&mut self, formula: Formula, wanted: &[Term]) -> Answer {
        if formula.truth() == Some(false) || formula.is_linear() && self.is_usable() {
            return self.ask_z3(formula, Script::default(), wanted);
        }
        let cases = if formula.is_linear() { vec![formula] } else { formula.cases() };
        let mut answers = cases.into_iter().map(|case| self.ask_with_facts(case, wanted));
        answers.find(|it| !matches!(it, Answer::Never)).unwrap_or(Answer::Never)
    }

    fn ask_with_facts(&mut self, formula: Formula, wanted: &[Term]) -> Answer {
        let formula = if self.is_late() { formula } else { formula.reduced() };
        if formula.truth() == Some(false) {
            return Answer::Never;
        } else if self.is_late() {
            return Answer::Unknown;
        }
        if !self.is_usable() {
            let all = self.with_facts(formula, Help::All);
            let deadline = self.deadline.min(Instant::now() + self.patience);
            let is_refuted = all.truth() == Some(false)
                || (self.advisor.refutation)(all, formula, deadline)
                    .is_some_and(|it| it.refutes(all));
            return if is_refuted { Answer::Never } else { Answer::Unknown };
        }
        let patience = self.patience;
        for &tactic in self.tactics {
            self.patience = if tactic == Tactic::Glance { patience.min(GLANCE) } else { patience };
            let (help, script, wanted) = match tactic {
                Tactic::AsLinear => (Help::Products, Script::linear(), &[][..]),
                _ => (Help::Functions, Script::default(), wanted),
            };
            let question = self.with_facts(formula, help);
            let answer = self.ask_z3(question, script, wanted);
            self.patience = patience;
            match answer {
                Answer::Sometimes(_) if tactic == Tactic::AsLinear => {}
                Answer::Unknown => {}
                answer => return answer,
            }
        }
        Answer::Unknown
    }

    /// A formula that has a model if this one has.
    fn with_facts(&mut self, formula: Formula, help: Help) -> Formula {
        let lemmas = formula.lemmas(&(self.advisor.instances)(formula, help));
        let facts = |is_wanted: &dyn Fn(Fact) -> bool| {
            Formula::all(lemmas.iter().filter(|lemma| is_wanted(lemma.0)).map(|it| it.1))
        };
        if self.transcript.is_some() {
            self.lemmas.push(facts(&|it| !it.is_arithmetic()));
        }
        if (formula & facts(&|it| it == Fact::Division)).reduced().truth() == Some(false) {
            return false.into();
        }
        formula & facts(&|it| help > Help::Functions || !it.is_arithmetic())
    }

    fn ask_z3(&mut self, formula: Formula, mut script: Script, wanted: &[Term]) -> Answer {
        if formula.truth() == Some(false) {
            return Answer::Never;
        }
        let assertion = script.formula(formula);
        let terms: Vec<String> = wanted.iter().map(|&term| script.term(term)).collect();
        let question = format!("{}(assert {assertion})", script.declarations());
        if self.ruled_out.contains(&question) {
            return Answer::Never;
        }
        let is_too_hard = self.too_hard.get(&question).is_some_and(|&it| it >= self.patience);
        if is_too_hard || self.is_late() || !self.is_usable() {
            return Answer::Unknown;
        }
        let limit = self.patience.min(self.deadline.saturating_duration_since(Instant::now()));
        let answer = self.put(&question, !script.is_nonlinear, &terms, limit);
        match answer {
            Answer::Never => _ = self.ruled_out.insert(question),
            Answer::Unknown => _ = self.too_hard.insert(question, limit),
            Answer::Sometimes(_) => {}
        }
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
        let Some(launcher) = self.launcher.as_ref().filter(|_| is_needed) else {
            return self.process.is_some();
        };
        match launcher.start(self.lifetime) {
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
