//! 𝓢, which builds the meaning of a statement from the meanings of its parts and from nothing else.
//! Each statement is looked at once, before anything runs.

use super::expressions::{arithmetic, boolean};
use super::transformer::{Env, Machine, Transformer};
use crate::world::{NO_RULE, Stop, World};
use std::rc::Rc;
use whilst_domain::{Name, Outcome, Span};
use whilst_frontend::ast::{Block, Cond, Stmt, StmtKind};

/// 𝓢⟦stmt⟧
pub fn statement(stmt: &Stmt) -> Transformer<'_> {
    let place = stmt.span;
    match &stmt.kind {
        StmtKind::Assign(name, value) => {
            let value = arithmetic(value);
            primitive(place, move |env, machine| {
                let value = value(env, machine.world)?;
                machine.world.assign(env, name, value);
                Ok(())
            })
        }
        StmtKind::Skip => Transformer::identity(),
        StmtKind::Seq(stmts) => sequence(stmts),
        StmtKind::If { test, then, otherwise } => Transformer::cond(
            predicate(test, place),
            statement(then),
            otherwise.as_deref().map_or_else(Transformer::identity, statement),
        ),
        StmtKind::While { test, body, .. } => Transformer::fix(loop_functional(test, body, place)),
        StmtKind::Block(contents) => block(contents),
        StmtKind::Call(name) => call(&name.kind, place),
        StmtKind::Print(value) => {
            let value = arithmetic(value);
            primitive(place, move |env, machine| {
                machine.io.print(&value(env, machine.world)?);
                Ok(())
            })
        }
        StmtKind::Read(name) => primitive(place, move |env, machine| {
            let value = machine.world.read(machine.io)?;
            machine.world.assign(env, name, value);
            Ok(())
        }),
        StmtKind::Asserted { body, .. } => statement(body),
        StmtKind::Abort | StmtKind::Or(..) | StmtKind::Par(..) => {
            primitive(place, |_, _| Err(NO_RULE))
        }
    }
}

/// F, where F g = cond(𝓑⟦test⟧, g ∘ 𝓢⟦body⟧, id), with the fuel paid before the body.
pub fn loop_functional<'p>(
    test: &'p Cond,
    body: &'p Stmt,
    place: Span,
) -> impl Fn(Transformer<'p>) -> Transformer<'p> {
    let test = Rc::new(predicate(test, place));
    let round = primitive(place, |_, machine| machine.world.pay()).then(statement(body));
    move |g| {
        let test = Rc::clone(&test);
        let test = move |env: &Env<'p>, world: &mut World| test(env, world);
        Transformer::cond(test, round.clone().then(g), Transformer::identity())
    }
}

/// Composition is associative, and halving keeps the meaning of a long sequence shallow.
fn sequence(stmts: &[Stmt]) -> Transformer<'_> {
    match stmts {
        [] => Transformer::identity(),
        [only] => statement(only),
        _ => {
            let (first, second) = stmts.split_at(stmts.len() / 2);
            sequence(first).then(sequence(second))
        }
    }
}

/// Extends the environment, by a fixed point where procedures may call each other, for the body.
fn block(block: &Block) -> Transformer<'_> {
    let values = Vec::from_iter(block.vars.iter().map(|var| arithmetic(&var.kind.value)));
    let procedures = Vec::from_iter(block.procs.iter().map(|proc| statement(&proc.kind.body)));
    let body = statement(&block.body);
    Transformer::new(move |outer, machine| {
        let mut env = outer.clone();
        let mut locations = Vec::with_capacity(values.len());
        for (var, value) in block.vars.iter().zip(&values) {
            let value = value(&env, machine.world).map_err(Stop::at(var.span))?;
            locations.push(machine.world.allocate(&mut env, &var.kind.name, value));
        }
        let declared =
            (!procedures.is_empty()).then(|| env.declare(block, |index| procedures[index].clone()));
        let end = Transformer::new(move |_, machine| {
            let _callable_until_here = &declared;
            locations.iter().for_each(|&location| machine.world.release(location));
            Ok(())
        });
        machine.defer(end, outer.clone());
        machine.defer(body.clone(), env);
        Ok(())
    })
}

/// The meaning that the environment has for `name`.
fn call(name: &Name, place: Span) -> Transformer<'_> {
    let end = Transformer::new(|_, machine| {
        machine.world.end_call();
        Ok(())
    });
    primitive(place, move |env, machine| {
        let (body, callee) = machine.world.begin_call(env, name)?;
        machine.defer(end.clone(), env.clone());
        machine.defer(body, callee);
        Ok(())
    })
}

fn primitive<'p>(
    place: Span,
    function: impl Fn(&Env<'p>, &mut Machine<'p, '_>) -> Result<(), Outcome> + 'p,
) -> Transformer<'p> {
    Transformer::new(move |env, machine| Ok(function(env, machine).map_err(Stop::at(place))?))
}

fn predicate<'p>(
    test: &'p Cond,
    place: Span,
) -> impl Fn(&Env<'p>, &mut World) -> Result<bool, Stop> {
    let test = boolean(test);
    move |env, world| test(env, world).map_err(Stop::at(place))
}
