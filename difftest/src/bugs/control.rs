//! Jumps that go astray, and steps of `par` that are too large or too small.

use super::patch::splice;
use super::{Bug, Mistake, common, rare};
use crate::tree::{branch, seq, skip};
use whilst_frontend::ast::StmtKind;
use whilst_vm::Module;
use whilst_vm::bytecode::{Instr, Label};

pub const BUGS: &[Bug] = &[
    common(
        "then-falls-into-else",
        "The jump over the `else` branch is missing.",
        Mistake::Code(|module| {
            splice(module, |code, at| jumps(code[at], |to| to > at).then(Vec::new))
        }),
    ),
    common(
        "jump-lands-late",
        "A forward jump's offset is too large, so it skips the assignment at its target.",
        Mistake::Code(|module| {
            for at in 0..module.code.len() {
                let late =
                    |to: Label| if to.index() > at { after_assignment(module, to) } else { to };
                module.code[at] = module.code[at].retarget(late);
            }
        }),
    ),
    common(
        "loop-runs-once",
        "The jump back to a loop's test is missing.",
        Mistake::Stmt(|stmt| {
            let StmtKind::While { test, body, .. } = stmt.kind.clone() else { return None };
            Some(branch(*test, *body, None))
        }),
    ),
    common(
        "loop-skips-first-test",
        "A loop is rotated to test at its foot, with no test before the first round.",
        Mistake::Stmt(|stmt| {
            let StmtKind::While { body, .. } = &stmt.kind else { return None };
            Some(seq([(**body).clone(), stmt.clone()]))
        }),
    ),
    common(
        "back-jump-skips-test",
        "The jump back goes to the loop's body instead of its test.",
        Mistake::Code(|module| {
            splice(module, |code, at| {
                let head = code[at].targets().next().filter(|_| jumps(code[at], |to| to <= at))?;
                let tick = (head.index()..at).find(|&place| code[place] == Instr::Tick)?;
                Some(vec![Instr::Jump(Label(tick as u32))])
            })
        }),
    ),
    rare(
        "nested-loops-share-label",
        "One variable holds the current loop's label, so an outer loop jumps back to the inner one's test.",
        Mistake::Code(|module| {
            splice(module, |code, at| {
                let head = code[at].targets().next().filter(|_| jumps(code[at], |to| to <= at))?;
                let inner =
                    (head.index()..at).rfind(|&place| jumps(code[place], |to| to <= place))?;
                // The tick keeps the cycle visible to fuel.
                Some(vec![Instr::Tick, code[inner]])
            })
        }),
    ),
    common(
        "abort-is-skip",
        "`abort` is compiled to nothing.",
        Mistake::Stmt(|stmt| (stmt.kind == StmtKind::Abort).then(skip)),
    ),
    common(
        "or-always-left",
        "`or` is resolved at compile time, so the right side's outcomes are lost.",
        Mistake::Code(|module| {
            splice(module, |code, at| matches!(code[at], Instr::Choose(_)).then(Vec::new))
        }),
    ),
    common(
        "par-in-sequence",
        "`par` runs its left branch to the end, and then its right.",
        Mistake::Stmt(|stmt| {
            let StmtKind::Par(left, right) = stmt.kind.clone() else { return None };
            Some(seq([*left, *right]))
        }),
    ),
    rare(
        "store-after-yield",
        "Another branch can run between an assignment's reads and its write.",
        Mistake::Code(|module| yield_before(module, |_, next| matches!(next, Instr::Store(_)))),
    ),
    rare(
        "expression-is-torn",
        "Another branch can run between the reads of one expression.",
        Mistake::Code(|module| {
            yield_before(module, |last, next| {
                last != Instr::Yield && matches!(next, Instr::Load(_))
            })
        }),
    ),
    rare(
        "test-fused-with-branch",
        "A test and the first step after it are one atomic step.",
        Mistake::Code(|module| {
            let follows_test =
                |code: &[Instr], at: usize| at > 0 && matches!(code[at - 1], Instr::JumpIf(..));
            splice(module, |code, at| {
                (code[at] == Instr::Yield && follows_test(code, at)).then(Vec::new)
            })
        }),
    ),
];

fn jumps(instr: Instr, to: impl Fn(usize) -> bool) -> bool {
    matches!(instr, Instr::Jump(target) if to(target.index()))
}

/// The place after the assignment that starts at `start`, or `start` if none does.
fn after_assignment(module: &Module, start: Label) -> Label {
    let computes = |instr: &Instr| instr.stack_effect().1 > 0;
    let end = start.index()
        + module.code[start.index()..].iter().take_while(|instr| computes(instr)).count();
    if matches!(module.code[end], Instr::Store(_)) { Label(end as u32 + 1) } else { start }
}

fn yield_before(module: &mut Module, between: fn(Instr, Instr) -> bool) {
    splice(module, |code, at| {
        (at > 0 && between(code[at - 1], code[at])).then(|| vec![Instr::Yield, code[at]])
    });
}
