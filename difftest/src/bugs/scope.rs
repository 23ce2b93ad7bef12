//! Names that come to mean the wrong variable or procedure.

use super::patch::splice;
use super::{Bug, Mistake, common, rare};
use crate::tree::{assign, num, seq};
use whilst_domain::Scope;
use whilst_frontend::ast::{Block, Stmt, StmtKind};
use whilst_vm::bytecode::Instr;

pub const BUGS: &[Bug] = &[
    rare(
        "callers-variables",
        "Under static scope, a procedure sees its caller's variables.",
        Mistake::Scope(Scope::Static, Scope::Mixed),
    ),
    rare(
        "declarations-procedures",
        "Under dynamic scope, calls are still resolved where they are written.",
        Mistake::Scope(Scope::Dynamic, Scope::Mixed),
    ),
    rare(
        "block-does-not-restore",
        "A block overwrites the variable that it hides, and does not put the old value back.",
        Mistake::Code(|module| {
            splice(module, |code, at| match code[at] {
                Instr::Enter(slot) => Some(vec![Instr::Store(slot)]),
                Instr::Leave(slot) => code.contains(&Instr::Enter(slot)).then(Vec::new),
                _ => None,
            })
        }),
    ),
    common(
        "initialiser-sees-itself",
        "A local is in scope, as 0, in its own initialiser.",
        Mistake::Stmt(|stmt| {
            changed_block(stmt, |block| {
                let Some(last) = block.vars.last_mut().map(|var| &mut var.kind) else { return };
                let value = std::mem::replace(&mut last.value, num(0));
                block.body = seq([assign(&last.name, value), block.body.clone()]);
            })
        }),
    ),
    rare(
        "declarations-reversed",
        "A block's variables are set up from last to first.",
        Mistake::Stmt(|stmt| changed_block(stmt, |block| block.vars.reverse())),
    ),
    rare(
        "first-procedure-wins",
        "Of two procedures with one name in a block, the first is kept rather than the last.",
        Mistake::Stmt(|stmt| {
            changed_block(stmt, |block| {
                block.procs.dedup_by(|later, earlier| later.kind.name == earlier.kind.name)
            })
        }),
    ),
];

fn changed_block(stmt: &Stmt, change: impl Fn(&mut Block)) -> Option<Stmt> {
    let StmtKind::Block(mut block) = stmt.kind.clone() else { return None };
    change(&mut block);
    Some(StmtKind::Block(block).into())
}
