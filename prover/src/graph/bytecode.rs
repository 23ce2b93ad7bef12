//! Bytecode to a graph. The verifier has seen to it that the stack is empty wherever paths meet.

use super::builder::Builder;
use super::{Exit, Graph, Mark, Node, Sort};
use crate::logic::{Formula, Term, Var};
use whilst_domain::Operator;
use whilst_vm::Verified;
use whilst_vm::bytecode::{Instr, Slot, SlotKind};

pub fn translate(module: &Verified, strict: bool) -> Result<Graph, &'static str> {
    let name = |variable: &whilst_vm::bytecode::Variable| match variable.kind {
        SlotKind::Global => Var::named(&variable.name),
        SlotKind::Local | SlotKind::Binding => Var::fresh(&variable.source_name()),
    };
    let vars: Vec<Var> = module.variables.iter().map(name).collect();
    let var = |slot: Slot| vars[slot.index()];
    let mut out = Builder::new(module.globals().map(|(slot, _)| var(slot)), strict);
    let starts: Vec<usize> = module.code.iter().map(|_| out.label()).collect();
    let keepers: Vec<Var> = module.scopes().map(|_| Var::fresh("#keeper")).collect();
    let keeper = |at: usize| keepers[module.scope_at(at).expect("control reaches it").index()];
    out.graph.entries =
        module.routines.iter().map(|routine| starts[routine.entry.index()]).collect();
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
                if matches!(operator, Operator::Div | Operator::Mod) {
                    out.require(!Formula::is_zero(popped[1]), Exit::Stuck);
                }
                stack.push(Term::operate(operator, popped[0], popped[1]));
            }
            Instr::Jump(target) => out.jump(starts[target.index()]),
            Instr::JumpIf(relation, target) => {
                let holds = Formula::compare(popped[0], relation, popped[1]);
                out.then(|next| Node::Branch(holds, starts[target.index()], next));
            }
            Instr::Tick => out.mark(Mark::Round(module.spans[at])),
            Instr::Print => out.print(popped[0]),
            Instr::Read => stack.push(out.read()),
            Instr::Abort => {
                stack.clear();
                out.end(Node::Exit(Exit::Stuck));
            }
            Instr::Enter(slot) => out.enter(var(slot), keeper(at + 1), popped[0]),
            Instr::Bind(slot, routine) => {
                out.enter(var(slot), keeper(at + 1), Term::int(routine.0))
            }
            Instr::Leave(slot) => out.leave(var(slot), keeper(at)),
            Instr::Call(routine) => out.then(|next| Node::Call(routine.index(), next)),
            Instr::CallBound(slot) => out.then(|next| Node::CallBound(var(slot), next)),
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
        }
        if instr.falls_through() {
            out.jump(starts[at + 1]);
        }
    }
    Ok(out.graph)
}
