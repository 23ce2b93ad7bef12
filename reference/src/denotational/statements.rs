//! 𝓢, which builds the meaning of a statement from the meanings of its parts and from nothing else.
//! Each statement is looked at once, before anything runs.

use super::expressions::{Meaning, arithmetic, boolean, each, initial};
use super::transformer::{Continuation, Entry, Env, Machine, NoState, Transformer};
use crate::interrupt::{Interrupt, Memo};
use crate::world::{Activation, Initial, NO_RULE, Stop};
use std::rc::Rc;
use whilst_domain::{Int, Outcome, Span, Stuck};
use whilst_frontend::ast::{Block, Call, Cond, Stmt, StmtKind};

/// 𝓢⟦stmt⟧
pub fn statement(stmt: &Stmt) -> Transformer<'_> {
    let place = stmt.span;
    match &stmt.kind {
        StmtKind::Assign(name, value) => {
            let value = initial(value);
            primitive(place, move |env, machine| {
                let value = value(env, machine.world)?;
                Ok(machine.world.initialise(env, name, value)?)
            })
        }
        StmtKind::Skip => Transformer::identity(),
        StmtKind::Seq(stmts) => sequence(stmts),
        StmtKind::If { test, then, otherwise } => cond(
            boolean(test).into(),
            place,
            statement(then),
            otherwise.as_deref().map_or_else(Transformer::identity, statement),
        ),
        StmtKind::While { test, body, .. } => Transformer::fix(loop_functional(test, body, place)),
        // FIX F, where F g = cond(𝓑⟦test⟧, id, g) ∘ 𝓢⟦body⟧
        StmtKind::Repeat { body, test, .. } => Transformer::fix(|g| {
            statement(body).then(cond(
                boolean(test).into(),
                place,
                Transformer::identity(),
                pay(place).then(g),
            ))
        }),
        StmtKind::Block(contents) => block(contents),
        StmtKind::Call(call) => {
            let arguments = each(&call.arguments);
            primitive(place, move |env, machine| {
                let arguments = arguments(env, machine.world)?;
                Ok(enter(call, arguments, env, machine, Box::new(|_, _| Ok(())))?)
            })
        }
        StmtKind::Return(value) => {
            let value = arithmetic(value);
            primitive(place, move |env, machine| {
                Err(Interrupt::Returns(value(env, machine.world)?))
            })
        }
        StmtKind::Raise(name) => stuck(place, Stuck::Thrown(name.clone())),
        StmtKind::Try { body, name, handler } => {
            let (body, handler) = (statement(body), statement(handler));
            Transformer::new(move |env, machine| {
                machine.push(Entry::Handler(name.as_ref(), handler.clone(), env.clone()));
                machine.defer(body.clone(), env.clone());
                Ok(())
            })
        }
        StmtKind::Assume(test) => claim(test, place, Stuck::FalseAssumption),
        StmtKind::Assert(test) => claim(test, place, Stuck::FalseAssertion),
        StmtKind::Store(name, index, value) => {
            let (index, value) = (arithmetic(index), arithmetic(value));
            primitive(place, move |env, machine| {
                let cell = (index(env, machine.world)?, value(env, machine.world)?);
                Ok(machine.world.set_element(env, name, cell)?)
            })
        }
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
        StmtKind::Abort
        | StmtKind::Or(..)
        | StmtKind::Par(..)
        | StmtKind::Havoc(_)
        | StmtKind::Meta(_) => primitive(place, |_, _| Err(NO_RULE.into())),
    }
}

/// F, where F g = cond(𝓑⟦test⟧, g ∘ 𝓢⟦body⟧, id), with the fuel paid before the body.
pub fn loop_functional<'p>(
    test: &'p Cond,
    body: &'p Stmt,
    place: Span,
) -> impl Fn(Transformer<'p>) -> Transformer<'p> {
    let (test, round) = (Rc::new(boolean(test)), pay(place).then(statement(body)));
    move |g| cond(test.clone(), place, round.clone().then(g), Transformer::identity())
}

/// The book's cond(p, g1, g2).
fn cond<'p>(
    test: Rc<Meaning<'p, bool>>,
    place: Span,
    if_true: Transformer<'p>,
    if_false: Transformer<'p>,
) -> Transformer<'p> {
    primitive(place, move |env, machine| {
        let chosen = if test(env, machine.world)? { &if_true } else { &if_false };
        machine.defer(chosen.clone(), env.clone());
        Ok(())
    })
}

fn pay<'p>(place: Span) -> Transformer<'p> {
    primitive(place, |_, machine| Ok(machine.world.pay()?))
}

fn stuck<'p>(place: Span, reason: Stuck) -> Transformer<'p> {
    primitive(place, move |_, _| Err(reason.clone().into()))
}

fn claim(test: &Cond, place: Span, otherwise: Stuck) -> Transformer<'_> {
    cond(boolean(test).into(), place, Transformer::identity(), stuck(place, otherwise))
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

/// The meanings of a block's parts.
struct Parts<'p> {
    block: &'p Block,
    values: Vec<Meaning<'p, Initial>>,
    procedures: Vec<Transformer<'p>>,
    body: Transformer<'p>,
}

fn block(block: &Block) -> Transformer<'_> {
    let values = block.vars.iter().map(|var| initial(&var.kind.value)).collect();
    let procedures = block.procs.iter().map(|proc| statement(&proc.kind.body)).collect();
    declarations(Rc::new(Parts { block, values, procedures, body: statement(&block.body) }), 0)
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
    primitive(var.span, move |outer, machine| {
        let (value, mut env) = (parts.values[index](outer, machine.world)?, outer.clone());
        let location = machine.world.declare(&mut env, &var.kind.name, value)?;
        machine.push(Entry::Finally(Box::new(move |world| world.release(location))));
        machine.defer(declarations(parts.clone(), index + 1), env);
        Ok(())
    })
}

/// Applies the meaning that the environment has for a procedure, and then goes on.
fn enter<'p>(
    call: &'p Call,
    arguments: Vec<Int>,
    env: &Env<'p>,
    machine: &mut Machine<'p, '_>,
    go_on: Continuation<'p>,
) -> Result<(), Outcome> {
    let Activation { body, env, parameters } = machine.world.begin_call(env, call, arguments)?;
    machine.push(Entry::Caller(go_on));
    machine.push(Entry::Finally(Box::new(|world| {
        parameters.into_iter().for_each(|(_, location)| world.release(location));
        world.end_call();
    })));
    machine.defer(body, env);
    Ok(())
}

type Primitive<'p> = dyn Fn(&Env<'p>, &mut Machine<'p, '_>) -> Result<(), Interrupt<'p>> + 'p;

/// A function that evaluates some expressions, and then has one effect.
fn primitive<'p>(
    place: Span,
    function: impl Fn(&Env<'p>, &mut Machine<'p, '_>) -> Result<(), Interrupt<'p>> + 'p,
) -> Transformer<'p> {
    let function: Rc<Primitive> = Rc::new(function);
    Transformer::new(move |env, machine| attempt(&function, place, env, machine))
}

/// Applies a primitive. If it needs the result of a call, that call's continuation applies it again.
fn attempt<'p>(
    function: &Rc<Primitive<'p>>,
    place: Span,
    env: &Env<'p>,
    machine: &mut Machine<'p, '_>,
) -> Result<(), NoState> {
    let result = function(env, machine);
    let memo = machine.world.swap_memo(Memo::default());
    let (call, arguments) = match result {
        Ok(()) => return Ok(()),
        Err(Interrupt::Ends(outcome)) => return Err(Stop { outcome, place }.into()),
        Err(Interrupt::Returns(result)) => return Err(NoState::Returned(result)),
        Err(Interrupt::Calls(call, arguments)) => (call, arguments),
    };
    let (function, caller) = (function.clone(), env.clone());
    let go_on: Continuation = Box::new(move |result, machine| {
        let lacking = || Stop::at(place)(Stuck::NoResult(call.callee.kind.clone()).into());
        machine.world.swap_memo(memo.with_result(call, result.ok_or_else(lacking)?));
        attempt(&function, place, &caller, machine)
    });
    Ok(enter(call, arguments, env, machine, go_on).map_err(Stop::at(place))?)
}
