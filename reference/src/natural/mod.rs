//! Natural (big-step) semantics: a judgement relates a term and a state to the state it ends in.
//!
//! There is no rule for `par`. Callers refuse such a program; one that is run anyway is stuck
//! there, as at `abort`.

mod abrupt;
mod derivation;
mod explore;
mod expressions;
mod goals;
mod observer;
mod one_rule;
mod rule;
mod statements;

pub use derivation::{Derivation, Detail, Judgement, derive};
pub use explore::explore;
pub use observer::{Abrupt, Observer, Subject, Term};
pub use one_rule::{Choice, Conclusion, Context, Premises, in_context};
pub use rule::{Coverage, Rule};

use crate::environment::Env;
use crate::world::{Stop, World};
use goals::Deriver;
use whilst_domain::{Dice, Ending, Io, Settings, State};
use whilst_frontend::ast::{Body, Program};

/// Runs `program`, taking the side of each `or` from the seed.
pub fn run(program: &Program, inputs: &State, settings: &Settings, io: &mut dyn Io) -> Ending {
    observe(program, inputs, settings, io, &mut ()).expect("nobody ends the run early")
}

/// [`run`], adding the rules that it applies to `coverage`.
pub fn run_covering(
    program: &Program,
    inputs: &State,
    settings: &Settings,
    io: &mut dyn Io,
    coverage: &mut Coverage,
) -> Ending {
    observe(program, inputs, settings, io, coverage).expect("coverage never ends the run early")
}

/// [`run`], telling `observer` of each judgement. `None` when the observer ended the run.
pub fn observe<'p>(
    program: &'p Program,
    inputs: &State,
    settings: &Settings,
    io: &mut dyn Io,
    observer: &mut impl Observer<'p>,
) -> Option<Ending> {
    let world = match World::new(program, inputs, settings) {
        Ok(world) => world,
        Err(ending) => return Some(ending),
    };
    let whole = match &program.body {
        Body::Stmt(stmt) => Subject::of(stmt),
        Body::Expr(expr) => Subject::Expr(expr),
        Body::Cond(cond) => Subject::Cond(cond),
    };
    let mut deriver = Deriver::new(whole, world, Env::empty());
    deriver.reports_values = whole.has_value() || observer.wants_expressions();
    let mut dice = Dice::new(settings.seed);
    while !deriver.goals.is_empty() {
        if observer.has_seen_enough() {
            return None;
        }
        if let Err(stop) = deriver.step(|| dice.takes_left(), io, observer) {
            let place = if whole.has_value() { whole.term().span() } else { stop.place };
            return Some(deriver.world.ending(Err(Stop { place, ..stop })));
        }
    }
    Some(deriver.world.ending(Ok(deriver.values.last().map(|value| whole.value(value)))))
}
