//! The search's questions to Z3, and how the time is shared among them.

mod export;
mod horn;
mod sexp;

use sexp::Sexp;
use std::sync::Arc;
use std::time::Duration;
use whilst_domain::{Instant, Int};
use whilst_kernel::Theorem;
use whilst_kernel::logic::{Formula, Term};
use whilst_kernel::solver::{self, Launcher, Tactic, Z3};

pub const TOO_LATE: &str = "time ran out (--timeout)";

/// For a question whose answer may well be no, which Z3 is slow to give on products.
pub const QUICK_TACTICS: &[Tactic] = &[Tactic::Glance, Tactic::AsLinear];

/// How long is always allowed for tests, and for explaining a failure.
const MOMENT: Duration = Duration::from_millis(200);
/// The share of the whole time that one question may usually take.
const USUAL_SHARE: f64 = 0.04;
/// The same, for one of the kernel's when it judges a finished proof.
const KERNEL_SHARE: f64 = 0.3;

/// What a proof may use.
#[derive(Clone)]
pub struct Budget {
    pub time: Duration,
    /// Without it, only the built-in prover is used.
    pub z3: Option<Arc<dyn Launcher>>,
    /// Whether counterexamples are looked for. Tests of soundness turn that off, to leave only the proofs.
    pub refutes: bool,
    /// Whether the obligations are wanted in SMT-LIB.
    pub exports: bool,
}

pub struct Proof {
    pub theorem: Theorem,
    /// The obligations in SMT-LIB, if they were wanted.
    pub script: Option<String>,
}

pub enum Answer {
    Never,
    /// With the values of the terms that were asked for.
    Sometimes(Vec<Int>),
    Unknown,
}

pub struct Solver {
    /// Its deadline is that of the present attempt.
    pub z3: Z3,
    budget: Budget,
    began: Instant,
}

pub struct Clock(Instant);

impl Clock {
    pub fn is_late(&self) -> bool {
        Instant::now() >= self.0
    }
}

impl Budget {
    pub fn without_z3(time: Duration) -> Self {
        Self { time, z3: None, refutes: true, exports: false }
    }
}

impl Solver {
    pub fn new(budget: &Budget) -> Self {
        let z3 = Z3::new(budget.z3.clone(), budget.time, crate::ADVISOR);
        Self { z3, budget: budget.clone(), began: Instant::now() }
    }

    pub fn refutes(&self) -> bool {
        self.budget.refutes
    }

    pub fn is_late(&self) -> bool {
        self.z3.is_late()
    }

    /// What stood in the way of a proof, if the solver or the time did.
    pub fn obstacles(&self) -> impl Iterator<Item = String> + use<> {
        self.z3.trouble.clone().into_iter().chain(self.is_late().then(|| TOO_LATE.into()))
    }

    /// For running tests, which may take this share of the whole time.
    pub fn clock(&self, share: f64) -> Clock {
        let (now, allowed) = (Instant::now(), self.budget.time.mul_f64(share).max(MOMENT));
        let last = self.z3.deadline.max(now + MOMENT).min(self.began + self.budget.time + MOMENT);
        Clock(if self.budget.refutes { last.min(now + allowed) } else { self.began })
    }

    /// Allows a moment more, to explain a failure.
    pub fn overtime(&mut self) {
        self.z3.deadline = self.began + self.budget.time + MOMENT;
    }

    /// Runs an attempt with at most this share of the whole time.
    pub fn within<T>(&mut self, share: f64, attempt: impl FnOnce(&mut Self) -> T) -> T {
        self.until(Instant::now() + self.budget.time.mul_f64(share), attempt)
    }

    /// Runs an attempt with at most this share of the time that is left.
    pub fn within_rest<T>(&mut self, share: f64, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let left = self.z3.deadline.saturating_duration_since(Instant::now());
        self.until(Instant::now() + left.mul_f64(share), attempt)
    }

    fn until<T>(&mut self, end: Instant, attempt: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.z3.deadline;
        self.z3.deadline = outer.min(end);
        let result = attempt(self);
        self.z3.deadline = outer;
        result
    }

    /// Z3, for questions that may each take this share of the whole time.
    pub fn with_patience(&mut self, share: f64) -> &mut Z3 {
        self.z3.patience = self.budget.time.mul_f64(share);
        &mut self.z3
    }

    /// Runs an attempt that puts nonlinear questions in only these ways.
    pub fn using<T>(
        &mut self,
        tactics: &'static [Tactic],
        attempt: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = std::mem::replace(&mut self.z3.tactics, tactics);
        let result = attempt(self);
        self.z3.tactics = outer;
        result
    }

    /// Has the kernel judge evidence. Gives its obligations in SMT-LIB too, if they are wanted.
    pub fn judge<T>(&mut self, check: impl FnOnce(&mut Z3) -> T) -> (T, Option<String>) {
        self.z3.transcript = self.budget.exports.then(Vec::new);
        let result = check(self.with_patience(KERNEL_SHARE));
        (result, self.z3.transcript.take().map(|obligations| export::script(&obligations)))
    }

    pub fn prove<E>(
        &mut self,
        check: impl FnOnce(&mut Z3) -> Result<Theorem, E>,
    ) -> Result<Proof, E> {
        let (theorem, script) = self.judge(check);
        Ok(Proof { theorem: theorem?, script })
    }

    /// Whether a formula can hold, and if so the values of some terms where it does.
    pub fn model(&mut self, formula: Formula, wanted: &[Term]) -> Answer {
        self.model_within(formula, wanted, USUAL_SHARE)
    }

    /// The same, taking at most this share of the whole time.
    pub fn model_within(&mut self, formula: Formula, wanted: &[Term], share: f64) -> Answer {
        match self.with_patience(share).ask(formula, wanted) {
            solver::Answer::Never => Answer::Never,
            solver::Answer::Unknown => Answer::Unknown,
            solver::Answer::Sometimes(text) => {
                let reply = Sexp::parse_all(&text).unwrap_or_default();
                let pairs = reply.first().map_or(&[][..], Sexp::items);
                let values: Option<Vec<Int>> =
                    pairs.iter().map(|pair| pair.items().get(1)?.integer()).collect();
                values
                    .filter(|value| value.len() == wanted.len())
                    .map_or(Answer::Unknown, Answer::Sometimes)
            }
        }
    }

    pub fn rules_out(&mut self, formula: Formula) -> bool {
        self.rules_out_within(formula, USUAL_SHARE)
    }

    pub fn rules_out_within(&mut self, formula: Formula, share: f64) -> bool {
        matches!(self.model_within(formula, &[], share), Answer::Never)
    }
}
