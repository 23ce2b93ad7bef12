//! Natural (big-step) semantics: a judgement relates a term and a state to the state it ends in.
//!
//! There is no rule for `par`. Callers refuse such a program; one that is run anyway is stuck
//! there, as at `abort`.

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
pub use observer::{Abrupt, Observer, Term};
pub use one_rule::{Choice, Conclusion, Context, Premises, Subject, in_context};
pub use rule::{Coverage, Rule};

use crate::environment::Env;
use crate::interrupt::Interrupt;
use crate::world::{Stop, World};
use expressions::BigStep;
use goals::Deriver;
use whilst_domain::{Dice, Ending, Io, Settings, State, Value};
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
    let mut world = match World::new(program, inputs, settings) {
        Ok(world) => world,
        Err(ending) => return Some(ending),
    };
    let env = &Env::empty();
    let mut big_step =
        BigStep { world: &mut world, env, observer: Some(&mut *observer), open: &mut 0 };
    let value = match &program.body {
        Body::Expr(expr) => big_step
            .expr(expr)
            .map(Value::Int)
            .map_err(Interrupt::outcome)
            .map_err(Stop::at(expr.span)),
        Body::Cond(cond) => big_step
            .cond(cond)
            .map(Value::Bool)
            .map_err(Interrupt::outcome)
            .map_err(Stop::at(cond.span)),
        Body::Stmt(stmt) => return pursue_all(Deriver::new(stmt, world), io, observer),
    };
    Some(world.ending(value.map(Some)))
}

fn pursue_all<'p>(
    mut deriver: Deriver<'p>,
    io: &mut dyn Io,
    observer: &mut impl Observer<'p>,
) -> Option<Ending> {
    let mut dice = Dice::new(deriver.world.settings.seed);
    while let Some(goal) = deriver.goals.pop() {
        if observer.has_seen_enough() {
            return None;
        }
        if let Err(stop) = deriver.pursue(goal, || dice.takes_left(), io, observer) {
            return Some(deriver.world.ending(Err(stop)));
        }
    }
    Some(deriver.world.ending(Ok(None)))
}
