//! Denotational semantics: a program means a function from states to states, which is built from
//! the meanings of its parts and only then applied.
//!
//! A function has one result, so `or`, `par` and `havoc` have no meaning here. Callers refuse such a program;
//! one that is run anyway is stuck there, as at `abort`.

mod expressions;
mod statements;
mod transformer;

use crate::interrupt::Interrupt;
use crate::world::{Stop, World};
use expressions::{arithmetic, boolean};
use statements::{loop_functional, statement};
use transformer::{Env, NoState, Transformer};
use whilst_domain::{Ending, Io, Settings, State, Value};
use whilst_frontend::ast::{Body, Cond, Node, Program, Stmt, StmtKind};

/// Applies the meaning of `program` to the state that `inputs` gives.
pub fn run(program: &Program, inputs: &State, settings: &Settings, io: &mut dyn Io) -> Ending {
    let mut world = match World::new(program, inputs, settings) {
        Ok(world) => world,
        Err(ending) => return ending,
    };
    let env = &Env::empty();
    let value = match &program.body {
        Body::Expr(expr) => arithmetic(expr)(env, &mut world)
            .map(Value::Int)
            .map_err(Interrupt::outcome)
            .map_err(Stop::at(expr.span)),
        Body::Cond(cond) => boolean(cond)(env, &mut world)
            .map(Value::Bool)
            .map_err(Interrupt::outcome)
            .map_err(Stop::at(cond.span)),
        Body::Stmt(stmt) => {
            return apply(&statement(stmt), world, io).expect("only an approximation holds ⊥");
        }
    };
    world.ending(value.map(Some))
}

/// Applies Fᵏ(⊥) to the state that `inputs` gives, where `while test do body` means FIX F.
///
/// `None` is undefined: from this state the loop needs more than `k` tests. The loop is taken by
/// itself, so all its free variables are globals, and it knows only procedures that it declares.
pub fn approximation(
    test: &Cond,
    body: &Stmt,
    k: usize,
    inputs: &State,
    settings: &Settings,
    io: &mut dyn Io,
) -> Option<Ending> {
    let place = test.span.to(body.span);
    let whole = StmtKind::While {
        invariants: Vec::new(),
        variant: Default::default(),
        test: test.clone().into(),
        body: body.clone().into(),
    };
    let world = match World::new(&Body::Stmt(Node::new(whole, place)).into(), inputs, settings) {
        Ok(world) => world,
        Err(ending) => return Some(ending),
    };
    let functional = loop_functional(test, body, place);
    let mut chain = vec![Transformer::bottom()];
    for previous in 0..k {
        chain.push(functional(chain[previous].clone()));
    }
    let ending = apply(&chain[k], world, io);
    // Each holds the one before it. Dropped from the top down, none starts a cascade `k` deep.
    chain.into_iter().rev().for_each(drop);
    ending
}

fn apply(meaning: &Transformer, mut world: World, io: &mut dyn Io) -> Option<Ending> {
    match meaning.apply(&mut world, io) {
        Ok(()) => Some(world.ending(Ok(None))),
        Err(NoState::Stopped(stop)) => Some(world.ending(Err(stop))),
        Err(NoState::Undefined | NoState::Returned(_)) => None,
    }
}
