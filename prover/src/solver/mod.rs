//! Z3 as a child process. Whatever goes wrong with it, the answer is "unknown".

mod horn;
mod process;
mod script;
mod sexp;

use crate::logic::{Formula, Term, Var};
use process::Process;
use script::Script;
use sexp::Sexp;
use std::ffi::OsString;
use std::time::{Duration, Instant};
use whilst_domain::Int;

pub const TOO_LATE: &str = "time ran out (--timeout)";

/// How long past its own time limit the solver is waited for.
const GRACE: Duration = Duration::from_millis(300);
/// The share of the whole time that one question may usually take.
const USUAL_SHARE: f64 = 0.04;
/// Substituting equalities and multiplying out decides most polynomial facts.
const NONLINEAR_TACTIC: &str =
    "(then simplify propagate-values solve-eqs (using-params simplify :som true) smt)";

/// What a proof may use.
#[derive(Clone, Debug)]
pub struct Budget {
    pub time: Duration,
    /// The solver's command. Without one, only the built-in prover is used.
    pub z3: Option<OsString>,
    /// Whether counterexamples are looked for. Tests of soundness turn that off, to leave only the proofs.
    pub refutes: bool,
}

pub enum Answer {
    Never,
    /// With the values of the terms that were asked for.
    Sometimes(Vec<Int>),
    Unknown,
}

pub struct Solver {
    command: Option<OsString>,
    process: Option<Process>,
    began: Instant,
    time: Duration,
    refutes: bool,
    /// When the present attempt must end.
    deadline: Instant,
    /// Why the solver cannot be used, once that has been found.
    pub trouble: Option<String>,
}

pub struct Clock(Instant);

impl Clock {
    pub fn is_late(&self) -> bool {
        Instant::now() >= self.0
    }
}

impl Budget {
    /// `WHILST_Z3`, or else `z3` on the `PATH`.
    pub fn with_z3(time: Duration) -> Self {
        Self {
            time,
            z3: Some(
                std::env::var_os("WHILST_Z3").filter(|it| !it.is_empty()).unwrap_or("z3".into()),
            ),
            refutes: true,
        }
    }
}

impl Solver {
    pub fn new(budget: &Budget) -> Self {
        let began = Instant::now();
        Self {
            command: budget.z3.clone(),
            process: None,
            began,
            time: budget.time,
            deadline: began + budget.time,
            trouble: None,
            refutes: budget.refutes,
        }
    }

    pub fn is_late(&self) -> bool {
        Instant::now() >= self.deadline
    }

    /// For running tests, which may take this share of the whole time.
    pub fn clock(&self, share: f64) -> Clock {
        if !self.refutes {
            return Clock(self.began);
        }
        Clock(
            self.deadline
                .max(Instant::now() + GRACE)
                .min(Instant::now() + self.time.mul_f64(share).max(GRACE)),
        )
    }

    /// Allows a moment more, to explain a failure.
    pub fn overtime(&mut self) {
        self.deadline = self.deadline.max(Instant::now() + GRACE);
    }

    /// Runs an attempt with at most this share of the whole time.
    pub fn within<T>(&mut self, share: f64, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.deadline;
        self.deadline = outer.min(Instant::now() + self.time.mul_f64(share));
        let result = attempt(self);
        self.deadline = outer;
        result
    }

    /// Starts the solver if need be, and makes sure that it can tell true from false.
    pub fn is_usable(&mut self) -> bool {
        let Some(command) =
            self.command.take_if(|_| self.process.is_none() && self.trouble.is_none())
        else {
            return self.process.is_some();
        };
        match Process::start(&command, self.time) {
            Ok(process) => self.process = Some(process),
            Err(why) => {
                let mend = "install it (`apt install z3` or `pip install z3-solver`), or name it in WHILST_Z3";
                self.trouble = Some(format!("Z3 cannot be started ({why}); {mend}"));
                return false;
            }
        }
        let outer = std::mem::replace(&mut self.deadline, self.began + self.time);
        let x = Var::named("#probe").term();
        let seven = Formula::equal(x, Term::int(7));
        let is_sane = matches!(self.ask(seven, &[x], self.time), Answer::Sometimes(values) if values == [Int::from(7)])
            && matches!(self.ask(seven & Formula::at_most_zero(x), &[], self.time), Answer::Never);
        self.deadline = outer;
        self.command = Some(command);
        if !is_sane {
            let how = if self.process.is_some() { "rightly" } else { "in time" };
            self.give_up(&format!("it did not answer a trivial question {how}"));
        }
        is_sane
    }

    fn give_up(&mut self, why: &str) {
        self.process = None;
        self.trouble.get_or_insert(format!("the solver is not working: {why}"));
    }

    /// The solver's reply to some commands, if it gives one in time.
    fn exchange(&mut self, commands: String, limit: Duration) -> Option<Vec<Sexp>> {
        let reply = self.process.as_mut()?.exchange(commands, limit + GRACE);
        match reply.map(|text| Sexp::parse_all(&text)) {
            Ok(Some(reply)) => return Some(reply),
            Ok(None) => self.give_up("it printed something that is not SMT-LIB"),
            Err(process::Fault::Ended) => self.give_up("it ended, or flooded its output"),
            // A fresh one is started for the next question.
            Err(process::Fault::Slow) => self.process = None,
        }
        None
    }

    fn ask(&mut self, formula: Formula, wanted: &[Term], limit: Duration) -> Answer {
        let limit = limit
            .min(self.deadline.saturating_duration_since(Instant::now()))
            .max(Duration::from_millis(1));
        let mut script = Script::default();
        let (assertion, terms) = (
            script.formula(formula),
            wanted.iter().map(|&term| script.term(term)).collect::<Vec<_>>(),
        );
        let check = if script.is_linear {
            "(check-sat)".into()
        } else {
            format!("(check-sat-using {NONLINEAR_TACTIC})")
        };
        let commands = format!(
            "(pop 1)(push 1)(set-option :timeout {}){}(assert {assertion}){check}",
            limit.as_millis(),
            script.declarations()
        );
        let Some(reply) = self.exchange(commands, limit) else { return Answer::Unknown };
        match &reply.iter().map(Sexp::word).collect::<Vec<_>>()[..] {
            [Some("unsat")] => Answer::Never,
            [Some("sat")] if terms.is_empty() => Answer::Sometimes(Vec::new()),
            [Some("sat")] => {
                let reply = self
                    .exchange(format!("(get-value ({}))", terms.join(" ")), limit)
                    .unwrap_or_default();
                let pairs = reply.first().map_or(&[][..], Sexp::items);
                let values: Option<Vec<Int>> =
                    pairs.iter().map(|pair| pair.items().get(1)?.integer()).collect();
                values
                    .filter(|values| values.len() == terms.len())
                    .map_or(Answer::Unknown, Answer::Sometimes)
            }
            _ => Answer::Unknown,
        }
    }

    /// Whether a formula can hold, and if so the values of some terms where it does.
    pub fn model(&mut self, formula: Formula, wanted: &[Term]) -> Answer {
        self.model_within(formula, wanted, USUAL_SHARE)
    }

    /// The same, taking at most this share of the whole time.
    pub fn model_within(&mut self, formula: Formula, wanted: &[Term], share: f64) -> Answer {
        let formula = if self.is_late() { formula } else { formula.reduced() };
        match formula.truth() {
            Some(false) => Answer::Never,
            _ if self.is_late() || !self.is_usable() => Answer::Unknown,
            _ => self.ask(formula, wanted, self.time.mul_f64(share)),
        }
    }

    pub fn rules_out(&mut self, formula: Formula) -> bool {
        self.rules_out_within(formula, USUAL_SHARE)
    }

    pub fn rules_out_within(&mut self, formula: Formula, share: f64) -> bool {
        matches!(self.model_within(formula, &[], share), Answer::Never)
    }
}
