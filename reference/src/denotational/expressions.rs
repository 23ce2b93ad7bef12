//! 𝓐 and 𝓑, which build the meaning of an expression from the meanings of its parts. An expression may
//! call, and an expression program may assign, so these meanings may change the state too.
//!
//! Each is given the place of its statement, which is where a run that cannot go on is said to stop.

use super::transformer::{Entry, Env, Transformer};
use crate::arithmetic::{apply, compare, within};
use crate::operands::{is_true, truth_value, visit_values};
use crate::world::{Activation, NO_RULE, Stop, World};
use whilst_domain::{Int, Io, Outcome, Span, Stuck};
use whilst_frontend::Part;
use whilst_frontend::ast::{Call, Cond, CondKind, Expr, ExprKind};

/// 𝓐⟦expr⟧
pub fn arithmetic(expr: &Expr, place: Span) -> Transformer<'_> {
    match &expr.kind {
        ExprKind::Num(n) => operation(Vec::new(), place, |_, _, world, _| {
            within(n.clone(), world.max_bits()).map(Some)
        }),
        ExprKind::Var(name) => {
            operation(Vec::new(), place, |_, env, world, _| world.fetch(env, name).map(Some))
        }
        ExprKind::Neg(operand) => {
            operation(values([&**operand], place), place, |n, _, _, _| Ok(Some(-&n[0])))
        }
        ExprKind::Binary(operator, left, right) => {
            operation(values([&**left, right], place), place, |n, _, world, _| {
                apply(*operator, &n[0], &n[1], world.max_bits()).map(Some)
            })
        }
        ExprKind::Assign(name, value, rest) => {
            let assign = operation(values([&**value], place), place, |n, env, world, _| {
                world.assign(env, name, n[0].clone());
                Ok(None)
            });
            assign.then(arithmetic(rest, place))
        }
        ExprKind::Index(name, index) => {
            operation(values([&**index], place), place, |n, env, world, _| {
                world.element(env, name, n).map(Some)
            })
        }
        ExprKind::Length(name) => {
            operation(Vec::new(), place, |_, env, world, _| world.length(env, name, &[]).map(Some))
        }
        ExprKind::RowLength(name, index) => {
            operation(values([&**index], place), place, |n, env, world, _| {
                world.length(env, name, n).map(Some)
            })
        }
        ExprKind::Call(callee) => {
            call(callee, place, Some(stuck(place, Stuck::NoResult(callee.callee.kind.clone()))))
        }
        _ => stuck(place, NO_RULE),
    }
}

/// 𝓑⟦test⟧
pub fn boolean(test: &Cond, place: Span) -> Transformer<'_> {
    let constant =
        |truth| operation(Vec::new(), place, move |_, _, _, _| Ok(Some(truth_value(truth))));
    match &test.kind {
        CondKind::Bool(truth) => constant(*truth),
        CondKind::Compare(relation, left, right) => {
            operation(values([&**left, right], place), place, |n, _, _, _| {
                Ok(Some(truth_value(compare(*relation, &n[0], &n[1]))))
            })
        }
        CondKind::Not(operand) => cond(boolean(operand, place), constant(false), constant(true)),
        CondKind::And(left, right) => {
            cond(boolean(left, place), boolean(right, place), constant(false))
        }
        CondKind::Or(left, right) => {
            cond(boolean(left, place), constant(true), boolean(right, place))
        }
        _ => stuck(place, NO_RULE),
    }
}

/// The book's cond(p, g1, g2).
pub fn cond<'p>(
    test: Transformer<'p>,
    if_true: Transformer<'p>,
    if_false: Transformer<'p>,
) -> Transformer<'p> {
    test.then(Transformer::new(move |env, machine| {
        let holds = machine.values.pop().is_some_and(|truth| is_true(&truth));
        machine.defer(if holds { &if_true } else { &if_false }.clone(), env.clone());
        Ok(())
    }))
}

/// Applies the meaning that the environment has for a procedure. A call whose result is needed has a
/// meaning for when there is none.
pub fn call<'p>(
    call: &'p Call,
    place: Span,
    no_result: Option<Transformer<'p>>,
) -> Transformer<'p> {
    let arguments = values(&call.arguments, place);
    let count = arguments.len();
    Transformer::all(&arguments).then(Transformer::new(move |env, machine| {
        machine.claim_stack().map_err(|limit| Stop::at(place)(limit.into()))?;
        let arguments = machine.values.split_off(machine.values.len() - count);
        let Activation { body, env, parameters } =
            machine.world.begin_call(env, call, &arguments).map_err(Stop::at(place))?;
        machine.push(Entry::Caller(no_result.clone()));
        machine.push(Entry::Finally(Box::new(|world| {
            parameters.into_iter().for_each(|(_, location)| world.release(location));
            world.end_call();
        })));
        machine.defer(body, env);
        Ok(())
    }))
}

/// The meanings of the integers that some expressions are made of, from left to right.
pub fn values<'p>(exprs: impl IntoIterator<Item = &'p Expr>, place: Span) -> Vec<Transformer<'p>> {
    let mut meanings = Vec::new();
    for expr in exprs {
        visit_values(Part::Expr(expr), &mut |part| match part {
            Part::Expr(operand) => meanings.push(arithmetic(operand, place)),
            Part::Cond(test) => meanings.push(boolean(test, place)),
            Part::Stmt(_) => {}
        });
    }
    meanings
}

/// Evaluates some operands, and applies a function to their values. That may give a value in turn.
pub fn operation<'p>(
    operands: Vec<Transformer<'p>>,
    place: Span,
    function: impl Fn(&[Int], &Env<'p>, &mut World, &mut dyn Io) -> Result<Option<Int>, Outcome> + 'p,
) -> Transformer<'p> {
    let count = operands.len();
    let apply = Transformer::new(move |env, machine| {
        let first = machine.values.len() - count;
        let result = function(&machine.values[first..], env, machine.world, machine.io);
        machine.values.truncate(first);
        machine.values.extend(result.map_err(Stop::at(place))?);
        Ok(())
    });
    if count == 0 { apply } else { Transformer::all(&operands).then(apply) }
}

pub fn stuck<'p>(place: Span, reason: impl Into<Outcome>) -> Transformer<'p> {
    let outcome = reason.into();
    operation(Vec::new(), place, move |_, _, _, _| Err(outcome.clone()))
}
