//! Bytecode to a graph. The verifier has seen to it that the stack is empty wherever paths meet.

use super::builder::{Builder, Open, Sort};
use super::nodes::{Exit, Graph, Mark, Node};
use crate::Refusal;
use crate::logic::{Formula, Role, Term, Var, VarKind};
use std::collections::BTreeSet;
use whilst_frontend::law::STAND_IN;
use whilst_vm::Verified;
use whilst_vm::bytecode::{Callee, Instr, Opener, ScopeId, Slot, SlotKind, Variable};

pub fn translate(module: &Verified, mut out: Builder) -> Result<Graph, Refusal> {
    let local = |variable: &Variable, place: usize| {
        Var::from(VarKind::Local { name: variable.source_name().into(), hides: 0, place })
    };
    let name = |(slot, variable): (usize, &Variable)| match variable.kind {
        SlotKind::Global
            if out.law.is_some()
                && let Some(name) = variable.name.strip_prefix(STAND_IN) =>
        {
            Var::stand_in(name)
        }
        SlotKind::Global | SlotKind::GlobalArray => Var::global(&variable.name),
        _ => local(variable, slot),
    };
    let vars: Vec<Var> = module.variables.iter().enumerate().map(name).collect();
    let var = |slot: Slot| vars[slot.index()];
    let starts: Vec<usize> = module.code.iter().map(|_| out.label()).collect();
    let keeper_in = |slot: Slot, scope: ScopeId| {
        local(&module.variables[slot.index()], scope.index()).with_role(Role::Keeper)
    };
    let scope = |at: usize| module.scope_at(at).expect("control reaches it");
    let keeper = |slot: Slot, at: usize| keeper_in(slot, scope(at));
    let opened = |scope: ScopeId| match module.opener(scope) {
        Opener::Slot(slot) if module.is_array(slot) => [Var::cells, Var::size]
            .map(|part| Open::Local(part(var(slot)), part(keeper_in(slot, scope))))
            .to_vec(),
        Opener::Slot(slot) => vec![Open::Local(var(slot), keeper_in(slot, scope))],
        Opener::Handler(at) => {
            let instr = module.code[at as usize];
            let name = if let Instr::Handle(name, _) = instr { Some(name.index()) } else { None };
            instr.targets().map(|to| Open::Handler(name, starts[to.index()])).collect()
        }
        Opener::Routine | Opener::Branch => Vec::new(),
    };
    out.has_handlers =
        module.code.iter().any(|instr| matches!(instr, Instr::Try(_) | Instr::Handle(..)));
    out.has_results = module.code.iter().any(|it| it.needs_result());
    out.graph.entries =
        module.routines.iter().map(|routine| starts[routine.entry.index()]).collect();
    let mut bound = vec![BTreeSet::new(); vars.len()];
    for instr in &module.code {
        if let Instr::Bind(slot, routine) = instr {
            bound[slot.index()].insert(routine.index());
        }
    }
    let mut stack: Vec<Term> = Vec::new();
    for (at, &instr) in
        module.code.iter().enumerate().filter(|(at, _)| module.scope_at(*at).is_some())
    {
        out.at = starts[at];
        if let Ok(routine) = module.routines.binary_search_by_key(&at, |it| it.entry.index()) {
            stack = (0..module.height_at(at) as usize).map(|it| Var::argument(it).term()).collect();
            out.is_called = routine > 0;
        }
        if instr == Instr::ReturnValue
            || out.has_handlers && (instr.may_raise() || instr.callee().is_some())
        {
            let scopes =
                Vec::from_iter(std::iter::successors(Some(scope(at)), |&it| module.parent(it)));
            out.open = scopes.into_iter().rev().flat_map(opened).collect();
        }
        // Every cycle needs a mark, even one with no `tick`.
        if instr.targets().any(|target| target.index() <= at) {
            out.mark(Mark::Head(module.spans[at]));
        }
        let popped = stack.split_off(stack.len() - instr.stack_effect().0 as usize);
        // These may change what an operand that waits has read.
        if matches!(instr, Instr::Store(_) | Instr::Enter(_)) || instr.callee().is_some() {
            stack.iter_mut().for_each(|waiting| *waiting = out.keep(*waiting));
        }
        match instr {
            Instr::Push(constant) => {
                stack.push(Term::int(module.constants[constant.index()].clone()))
            }
            Instr::Load(slot) => stack.push(out.load(var(slot))),
            Instr::Store(slot) => out.store(var(slot), popped[0]),
            Instr::Negate => stack.push(-popped[0]),
            Instr::Apply(operator) => {
                stack.push(out.operate(operator, popped[0], popped[1], Exit::Stuck))
            }
            Instr::Jump(target) => out.jump(starts[target.index()]),
            Instr::JumpIf(relation, target) => {
                out.branch(Formula::compare(popped[0], relation, popped[1]), starts[target.index()])
            }
            Instr::Tick => out.mark(Mark::Round(module.spans[at])),
            Instr::Print => out.print(popped[0]),
            Instr::Read => stack.push(out.read()),
            Instr::Havoc => stack.push(out.havoc()),
            Instr::LoadCell(slot) => stack.push(out.element(var(slot), popped[0], Exit::Stuck)),
            Instr::StoreCell(slot) => {
                out.set_element(var(slot), (popped[0], popped[1]), Exit::Stuck)
            }
            Instr::Length(slot) => stack.push(var(slot).size().term()),
            Instr::NewArray(slot)
            | Instr::NewList(slot, _)
            | Instr::EnterArray(slot)
            | Instr::EnterList(slot, _) => {
                let enters = matches!(instr, Instr::EnterArray(_) | Instr::EnterList(..));
                let value = match instr.may_raise() {
                    true => [Term::int(0), popped[0]],
                    false => [Term::list(&popped), Term::int(popped.len())],
                };
                out.new_array((var(slot), enters.then(|| keeper(slot, at + 1))), value, Exit::Stuck)
            }
            Instr::Throw | Instr::Raise(_) => {
                out.raise(instr.exception().map(|it| it.index()), Exit::Stuck)
            }
            Instr::Abort | Instr::FailAssume | Instr::FailAssert => {
                stack.clear();
                out.end(Node::Exit(Exit::Stuck));
            }
            Instr::Enter(slot) => out.enter(var(slot), keeper(slot, at + 1), popped[0]),
            Instr::Bind(slot, routine) => {
                out.enter(var(slot), keeper(slot, at + 1), Term::int(routine.0))
            }
            Instr::Leave(_) => {
                out.open = opened(scope(at));
                out.close(0);
            }
            Instr::Call(_)
            | Instr::CallWith(..)
            | Instr::Evaluate(..)
            | Instr::CallBound(_)
            | Instr::CallBoundWith(..)
            | Instr::EvaluateBound(..) => {
                let mut routines = match instr.callee().expect("it is a call") {
                    Callee::Routine(routine) => vec![(true.into(), routine.index())],
                    Callee::Bound(slot) => {
                        let is_bound =
                            |&it: &usize| (Formula::equal(var(slot).term(), Term::int(it)), it);
                        bound[slot.index()].iter().map(is_bound).collect()
                    }
                };
                routines.retain(|&(_, it)| module.routines[it].parameters as usize == popped.len());
                let result = out.call(routines, &popped, (instr.needs_result(), Exit::Stuck));
                stack.extend(instr.needs_result().then_some(result));
            }
            Instr::Return | Instr::ReturnValue => out.give_back(popped.first().copied()),
            Instr::Choose(right) => out.then(|next| Node::Choose(next, starts[right.index()])),
            Instr::Fork(..) | Instr::Join => {
                return Err("proofs do not cover bytecode with `fork`");
            }
            Instr::Yield | Instr::Try(_) | Instr::Handle(..) | Instr::EndTry => {}
            Instr::Halt => out.end(Node::Exit(Exit::Final)),
            Instr::Answer => out.answer(Sort::Integer, popped[0]),
            Instr::AnswerTrue => out.answer(Sort::Truth, Term::int(1)),
            Instr::AnswerFalse => out.answer(Sort::Truth, Term::int(0)),
            _ => todo!(),
        }
        out.open.clear();
        if instr.falls_through() {
            out.jump(starts[at + 1]);
        }
    }
    Ok(out.graph.tidied())
}
