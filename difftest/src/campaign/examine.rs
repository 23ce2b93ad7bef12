//! Tries one program on a campaign's target.

use super::tally::{LoopRounds, Tally};
use crate::bugs::Bug;
use crate::check::{Candidate, Case, Report, Verdict, candidates, compare};
use crate::generate::{AMPLE_FUEL, Trial};
use crate::grade::{Fault, Judgement, Student};
use crate::views::{self, Mismatch};
use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use whilst_domain::{Diagnostic, Ending, Io, Outcome, Recorder, Settings};
use whilst_engines::{Engine, Subject};
use whilst_reference::{natural, structural};
use whilst_vm::Start;

/// What is under test.
pub enum Target {
    Engines,
    /// The bytecode compiler, with a bug put into it.
    Injected(&'static Bug),
    Student(Student),
    /// What `trace`, `tree`, `explain` and `mark` say of a run.
    Views,
}

pub enum Evidence {
    Disagreement(Box<Report>),
    /// With its message.
    Panic(String),
    /// With how the worker ended.
    Crash(String),
    Hang,
    Fault(Box<Fault>),
    View(Mismatch),
}

pub struct Examined {
    pub tally: Tally,
    /// The trial as it was really run, and what went wrong.
    pub failure: Option<(Trial, Evidence)>,
}

impl Evidence {
    /// The same for failures that may well have one cause.
    pub(super) fn cause(&self) -> String {
        match self {
            // Numbers in a message change as the program shrinks.
            Self::Panic(message) => message.replace(|c: char| c.is_ascii_digit() || c == '-', ""),
            Self::View(mismatch) => {
                let first_line = mismatch.detail.lines().next().unwrap_or_default();
                mismatch.view.clone() + &first_line.replace(|c: char| !c.is_alphabetic(), "")
            }
            _ => self.kind().into(),
        }
    }

    pub fn kind(&self) -> &'static str {
        match self {
            Self::Disagreement(_) => "disagreement",
            Self::Panic(_) => "panic",
            Self::Crash(_) => "crash",
            Self::Hang => "hang",
            Self::Fault(fault) => fault.kind.name(),
            Self::View(_) => "wrong view",
        }
    }
}

impl Target {
    pub(super) fn examine(&self, mut trial: Trial) -> Result<Examined, Diagnostic> {
        let tally = RefCell::new(Tally { programs: 1, ..Tally::default() });
        let evidence = catching_panics(|| self.judge(&mut trial, &tally))?;
        Ok(Examined {
            tally: tally.into_inner(),
            failure: evidence.map(|evidence| (trial, evidence)),
        })
    }

    fn judge(
        &self,
        trial: &mut Trial,
        tally: &RefCell<Tally>,
    ) -> Result<Option<Evidence>, Diagnostic> {
        // Shrinking may take away a procedure that is called.
        let Ok(subject) = Subject::compile(trial.program.clone(), &trial.case.settings) else {
            return Ok(None);
        };
        if subject.admit(&trial.case.inputs).is_err() {
            return Ok(None);
        }
        let ends = survey(trial, &subject, &mut tally.borrow_mut());
        let case = &mut trial.case;
        if case.settings.fuel.is_none() && !(ends && matches!(self, Self::Engines)) {
            // More than an exploration counts, so that it looks for cycles instead.
            case.settings.fuel = Some(2 * AMPLE_FUEL);
        }
        let report = match self {
            Self::Engines => compare(&subject, &watched(&subject, case, tally), case),
            Self::Injected(bug) => {
                let subject = bug.inject(subject, &case.settings);
                let mut engines = candidates(&subject, case.tiers);
                engines.retain(|it| {
                    [Engine::Structural, Engine::Vm].map(Engine::name).contains(&it.name)
                });
                compare(&subject, &engines, case)
            }
            Self::Views => {
                tally.borrow_mut().judged = 1;
                return Ok(views::check(trial).err().map(Evidence::View));
            }
            Self::Student(student) => {
                let judgement = student.judge(&trial.program, case)?;
                tally.borrow_mut().judged = (!matches!(judgement, Judgement::NotJudged)).into();
                return Ok(if let Judgement::Wrong(fault) = judgement {
                    Some(Evidence::Fault(fault.into()))
                } else {
                    None
                });
            }
        };
        tally.borrow_mut().judged = (report.verdict() != Verdict::Inconclusive).into();
        Ok((report.verdict() == Verdict::Disagree).then_some(Evidence::Disagreement(report.into())))
    }
}

fn catching_panics<E>(
    work: impl FnOnce() -> Result<Option<Evidence>, E>,
) -> Result<Option<Evidence>, E> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let message = payload
            .downcast_ref::<String>()
            .map(String::as_str)
            .or(payload.downcast_ref::<&str>().copied());
        Ok(Some(Evidence::Panic(message.unwrap_or("no message").to_owned())))
    })
}

/// Notes what a program does and which rules it uses. Says whether every engine is sure to end it.
fn survey(Trial { program, case }: &Trial, subject: &Subject, tally: &mut Tally) -> bool {
    let settings = Settings { fuel: case.settings.fuel.or(Some(AMPLE_FUEL)), ..case.settings };
    let io = || Recorder::new(&case.input);
    let ending = structural::run_covering(
        program,
        &case.inputs,
        &settings,
        &mut io(),
        &mut tally.structural,
    );
    tally.count_outcome(&ending.outcome);
    if !subject.has_par() {
        natural::observe(program, &case.inputs, &settings, &mut io(), &mut LoopRounds::new(tally));
    }
    ending.outcome != Outcome::OutOfFuel && !subject.has_par()
}

/// Every engine and the stack machine, each noting what it did.
fn watched<'a>(
    subject: &'a Subject,
    case: &'a Case,
    tally: &'a RefCell<Tally>,
) -> Vec<Candidate<'a>> {
    fn recorded<'a>(
        name: &'static str,
        run: impl Fn(Start, &mut dyn Io) -> Ending + 'a,
    ) -> Candidate<'a> {
        let run =
            Box::new(move |start: Start, input: &[_]| Recorder::record(input, |io| run(start, io)));
        Candidate { name, family: "bytecode", run }
    }
    let mut all = candidates(subject, case.tiers);
    for engine in [Engine::Jit, Engine::Auto] {
        let Some(plain) = all.iter_mut().find(|it| it.name == engine.name()) else { continue };
        *plain = recorded(engine.name(), move |start, io| {
            let (ending, stats) = subject.run(engine, start, io, case.tiers);
            let stats = stats.unwrap_or_default();
            // Falling back to the VM would hide a fault in the JIT.
            let refusal = stats.unavailable.as_ref().filter(|_| whilst_jit::host().is_ok());
            assert!(refusal.is_none(), "Cranelift refused the code: {refusal:?}");
            tally.borrow_mut().count_native(&stats);
            ending
        });
    }
    all.push(recorded("stack", |start, io| {
        whilst_vm::stepper::run_covering(
            subject.module(),
            start,
            io,
            &mut tally.borrow_mut().instructions,
        )
    }));
    all
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_becomes_evidence() {
        let caught = catching_panics::<()>(|| panic!("index {} is out of range", 7));
        let Ok(Some(evidence)) = caught else { panic!("nothing was caught") };
        assert_eq!(evidence.cause(), Evidence::Panic("index 12 is out of range".into()).cause());
        assert_ne!(evidence.cause(), Evidence::Panic("the stack is empty".into()).cause());
    }
}
