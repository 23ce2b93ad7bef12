//! Bytecode to a graph. The verifier has seen to it that the stack is empty wherever paths meet.

use super::builder::Builder;
use super::{Exit, Graph, Mark, Node, Sort};
use crate::Refusal;
use crate::logic::{Formula, Term, Var};
use std::collections::BTreeSet;
use whilst_vm::Verified;
use whilst_vm::bytecode::{Instr, Slot, SlotKind, Variable};

pub fn translate(module: &Verified, mut out: Builder) -> Result<Graph, Refusal> {
    crate::require(module.version() == 1, "proofs do not cover bytecode of version 2")?;
    let name = |(slot, variable): (usize, &Variable)| match variable.kind {
        SlotKind::Global => Var::named(&variable.name),
        _ => Var::named(&format!("{}#0#{slot}", variable.source_name())),
    };
    let vars: Vec<Var> = module.variables.iter().enumerate().map(name).collect();
    let var = |slot: Slot| vars[slot.index()];
    let starts: Vec<usize> = module.code.iter().map(|_| out.label()).collect();
    let keeper = |slot: Slot, at: usize| {
        let scope = module.scope_at(at).expect("control reaches it").index();
        Var::named(&format!("{}#0#{scope}#kept", module.variables[slot.index()].source_name()))
    };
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
        // A cycle may pay with a call, which inlining removes, and then it would have no mark.
        if instr.targets().any(|target| target.index() <= at) {
            out.mark(Mark::Head(module.spans[at]));
        }
        let popped = stack.split_off(stack.len() - instr.stack_effect().0 as usize);
        match instr {
            Instr::Push(constant) => {
                stack.push(Term::int(module.constants[constant.index()].clone()))
            }
            Instr::Load(slot) => stack.push(out.load(var(slot))),
            Instr::Store(slot) => {
                stack.iter_mut().for_each(|waiting| *waiting = out.keep(*waiting));
                out.store(var(slot), popped[0]);
            }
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
            Instr::Abort => {
                stack.clear();
                out.end(Node::Exit(Exit::Stuck));
            }
            Instr::Enter(slot) => out.enter(var(slot), keeper(slot, at + 1), popped[0]),
            Instr::Bind(slot, routine) => {
                out.enter(var(slot), keeper(slot, at + 1), Term::int(routine.0))
            }
            Instr::Leave(slot) => out.leave(var(slot), keeper(slot, at)),
            Instr::Call(routine) => out.then(|next| Node::Call(routine.index(), next)),
            Instr::CallBound(slot) => {
                out.call_bound(var(slot), bound[slot.index()].iter().copied())
            }
            Instr::Return => out.end(Node::Return),
            Instr::Choose(right) => out.then(|next| Node::Choose(next, starts[right.index()])),
            Instr::Fork(..) | Instr::Join => {
                return Err("proofs do not cover bytecode with `fork`");
            }
            Instr::Yield => {}
            Instr::Halt => out.end(Node::Exit(Exit::Final)),
            Instr::Answer => out.answer(Sort::Integer, popped[0]),
            Instr::AnswerTrue => out.answer(Sort::Truth, Term::int(1)),
            Instr::AnswerFalse => out.answer(Sort::Truth, Term::int(0)),
            _ => return Err("proofs do not cover bytecode of version 2"),
        }
        if instr.falls_through() {
            out.jump(starts[at + 1]);
        }
    }
    Ok(out.graph.tidied())
}
