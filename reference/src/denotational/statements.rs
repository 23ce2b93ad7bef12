//! 𝓢, which builds the meaning of a statement from the meanings of its parts and from nothing else.
//! Each statement is looked at once, before anything runs.

use super::expressions::{boolean, call, cond, operation, stuck, values};
use super::transformer::{Entry, NoState, Transformer};
use crate::arrays::Initial;
use crate::operands::print;
use crate::world::{NO_RULE, Stop};
use std::rc::Rc;
use whilst_domain::{Span, Stuck};
use whilst_frontend::ast::{Block, Cond, Jump, Stmt, StmtKind};

/// 𝓢⟦stmt⟧
pub fn statement(stmt: &Stmt) -> Transformer<'_> {
    let place = stmt.span;
    match &stmt.kind {
        StmtKind::Assign(name, value) => {
            let initial = Initial::of(value);
            operation(values([value], place), place, move |operands, env, world, _| {
                world.initialise(env, name, &initial, operands).map(|()| None)
            })
        }
        StmtKind::Skip => Transformer::identity(),
        StmtKind::Seq(stmts) => Transformer::all(&Vec::from_iter(stmts.iter().map(statement))),
        StmtKind::If { test, then, otherwise } => cond(
            boolean(test, place),
            statement(then),
            otherwise.as_deref().map_or_else(Transformer::identity, statement),
        ),
        StmtKind::While { test, body, .. } => {
            Transformer::fix(loop_functional(test, body, place)).taking(Jump::Break)
        }
        // FIX F, where F g = cond(𝓑⟦test⟧, id, g) ∘ 𝓢⟦body⟧
        StmtKind::Repeat { body, test, .. } => Transformer::fix(|g| {
            let again = pay(place).then(g);
            round(body).then(cond(boolean(test, place), Transformer::identity(), again))
        })
        .taking(Jump::Break),
        StmtKind::Jump(jump) => Transformer::new(|_, _| Err(NoState::Jumped(*jump))),
        StmtKind::JumpTarget(jump, body) => statement(body).taking(*jump),
        StmtKind::Block(contents) => block(contents),
        StmtKind::Call(callee) => call(callee, place, None),
        StmtKind::Return(value) => {
            Transformer::all(&values([value], place)).then(Transformer::new(|_, machine| {
                Err(NoState::Returned(machine.values.pop().expect("an expression has a value")))
            }))
        }
        StmtKind::Raise(name) => stuck(place, Stuck::Thrown(name.clone())),
        StmtKind::Try { body, name, handler } => {
            let (body, handler) = (statement(body), statement(handler));
            Transformer::new(move |env, machine| {
                let values = machine.values.len();
                machine.push(Entry::Handler(name.as_ref(), handler.clone(), env.clone(), values));
                machine.defer(body.clone(), env.clone());
                Ok(())
            })
        }
        StmtKind::Assume(test) => claim(test, place, Stuck::FalseAssumption),
        StmtKind::Assert(test) => claim(test, place, Stuck::FalseAssertion),
        StmtKind::Store(name, index, value) => {
            operation(values([&**index, value], place), place, |operands, env, world, _| {
                let (value, indices) = operands.split_last().ok_or(NO_RULE)?;
                world.set_element(env, name, indices, value).map(|()| None)
            })
        }
        StmtKind::Print(value) => operation(values([value], place), place, |operands, _, _, io| {
            print(value, operands, io);
            Ok(None)
        }),
        StmtKind::Swap(both) => {
            operation(Vec::new(), place, |_, env, world, _| world.swap(env, both).map(|()| None))
        }
        StmtKind::Read(name) => operation(Vec::new(), place, |_, env, world, io| {
            world.assign(env, name, world.read(io)?);
            Ok(None)
        }),
        StmtKind::Asserted { body, .. } => statement(body),
        _ => stuck(place, NO_RULE),
    }
}

/// F, where F g = cond(𝓑⟦test⟧, g ∘ 𝓢⟦body⟧, id), with the fuel paid before the body.
pub fn loop_functional<'p>(
    test: &'p Cond,
    body: &'p Stmt,
    place: Span,
) -> impl Fn(Transformer<'p>) -> Transformer<'p> {
    let (test, round) = (boolean(test, place), pay(place).then(round(body)));
    move |g| cond(test.clone(), round.clone().then(g), Transformer::identity())
}

/// The body of a loop, which a `continue` ends.
fn round(body: &Stmt) -> Transformer<'_> {
    let meaning = statement(body);
    if body.has_free(Jump::Continue) { meaning.taking(Jump::Continue) } else { meaning }
}

fn pay<'p>(place: Span) -> Transformer<'p> {
    operation(Vec::new(), place, |_, _, world, _| world.pay().map(|()| None))
}

fn claim(test: &Cond, place: Span, otherwise: Stuck) -> Transformer<'_> {
    cond(boolean(test, place), Transformer::identity(), stuck(place, otherwise))
}

/// The meanings of a block's parts.
struct Parts<'p> {
    block: &'p Block,
    /// For each variable: what it starts as, its operands, and how many those are.
    values: Vec<(Initial<'p>, Transformer<'p>, usize)>,
    procedures: Vec<Transformer<'p>>,
    body: Transformer<'p>,
}

fn block(block: &Block) -> Transformer<'_> {
    let values = block.vars.iter().map(|var| {
        let operands = values([&var.kind.value], var.span);
        (Initial::of(&var.kind.value), Transformer::all(&operands), operands.len())
    });
    let procedures = block.procs.iter().map(|proc| statement(&proc.kind.body)).collect();
    let parts = Parts { block, values: values.collect(), procedures, body: statement(&block.body) };
    declarations(Rc::new(parts), 0)
}

/// Extends the environment for the body: by each variable from `index` on, and then by a fixed point
/// where procedures may call each other.
fn declarations(parts: Rc<Parts<'_>>, index: usize) -> Transformer<'_> {
    let block = parts.block;
    let Some(var) = block.vars.get(index) else {
        return Transformer::new(move |outer, machine| {
            let mut env = outer.clone();
            if !block.procs.is_empty() {
                let callable = env.declare(block, |index| parts.procedures[index].clone());
                machine.push(Entry::Finally(Box::new(|_| drop(callable))));
            }
            machine.defer(parts.body.clone(), env);
            Ok(())
        });
    };
    let (initial, operands, count) = parts.values[index].clone();
    operands.then(Transformer::new(move |outer, machine| {
        let (operands, mut env) =
            (machine.values.split_off(machine.values.len() - count), outer.clone());
        let declared = machine.world.declare(&mut env, &var.kind.name, &initial, &operands);
        let location = declared.map_err(Stop::at(var.span))?;
        machine.push(Entry::Finally(Box::new(move |world| world.release(location))));
        machine.defer(declarations(parts.clone(), index + 1), env);
        Ok(())
    }))
}
