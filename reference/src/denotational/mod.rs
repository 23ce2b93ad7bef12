//! Denotational semantics: a program means a function from states to states, which is built from
//! the meanings of its parts and only then applied.
//!
//! A function has one result, so `or`, `par` and `havoc` have no meaning here. Callers refuse such a program;
//! one that is run anyway is stuck there, as at `abort`.

mod expressions;
mod statements;
mod transformer;

use crate::operands::is_true;
use crate::world::World;
use expressions::{arithmetic, boolean};
use statements::{loop_functional, statement};
use transformer::{NoState, Transformer};
use whilst_domain::{Ending, Int, Io, Settings, State, Value};
use whilst_frontend::ast::{Body, Cond, Jump, Node, Program, Stmt, StmtKind};

/// Applies the meaning of `program` to the state that `inputs` gives.
pub fn run(program: &Program, inputs: &State, settings: &Settings, io: &mut dyn Io) -> Ending {
    let world = match World::new(program, inputs, settings) {
        Ok(world) => world,
        Err(ending) => return ending,
    };
    let ending = match &program.body {
        Body::Stmt(stmt) => apply(&statement(stmt), world, io, Value::Int),
        Body::Expr(expr) => apply(&arithmetic(expr, expr.span), world, io, Value::Int),
        Body::Cond(cond) => {
            apply(&boolean(cond, cond.span), world, io, |truth| Value::Bool(is_true(&truth)))
        }
    };
    ending.expect("only an approximation holds ⊥")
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
    let ending = apply(&chain[k].clone().taking(Jump::Break), world, io, Value::Int);
    // Each holds the one before it. Dropped from the top down, none starts a cascade `k` deep.
    chain.into_iter().rev().for_each(drop);
    ending
}

fn apply(
    meaning: &Transformer,
    mut world: World,
    io: &mut dyn Io,
    as_value: fn(Int) -> Value,
) -> Option<Ending> {
    match meaning.apply(&mut world, io) {
        Ok(value) => Some(world.ending(Ok(value.map(as_value)))),
        Err(NoState::Stopped(stop)) => Some(world.ending(Err(stop))),
        Err(NoState::Undefined | NoState::Returned(_) | NoState::Jumped(_)) => None,
    }
}
