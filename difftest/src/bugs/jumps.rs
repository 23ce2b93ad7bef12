//! Mistakes in `break` and `continue`.

use super::{Bug, Mistake, rare};
use crate::tree::{assign, seq};
use whilst_frontend::ast::{Block, Jump, Stmt, StmtKind};

/// Replaces each jump that leaves a statement.
fn replace_jumps(stmt: &mut Stmt, jump: Jump, replacement: &StmtKind) {
    match stmt.kind {
        _ if !stmt.has_free(jump) => {}
        StmtKind::Jump(_) => stmt.kind = replacement.clone(),
        _ => stmt
            .children_mut()
            .into_iter()
            .for_each(|child| replace_jumps(child, jump, replacement)),
    }
}

pub const BUGS: &[Bug] = &[
    rare(
        "break-is-continue",
        "`break` goes to the label of the loop's test, and not to that of its end.",
        Mistake::Stmt(|stmt| {
            let mut wrong = stmt.clone();
            let StmtKind::While { body, .. } = &mut wrong.kind else { return None };
            replace_jumps(body, Jump::Break, &StmtKind::Jump(Jump::Continue));
            Some(wrong)
        }),
    ),
    rare(
        "continue-skips-step",
        "In a `for` loop, `continue` goes to the test without the step.",
        Mistake::Stmt(|stmt| {
            let StmtKind::JumpTarget(Jump::Continue, body) = &stmt.kind else { return None };
            Some((**body).clone())
        }),
    ),
    rare(
        "try-catches-break",
        "`break` is compiled as an exception, so a `try` on its way catches it.",
        Mistake::Stmt(|stmt| {
            let mut wrong = stmt.clone();
            let StmtKind::Try { body, name: None, .. } = &mut wrong.kind else { return None };
            replace_jumps(body, Jump::Break, &StmtKind::Raise(None));
            Some(wrong)
        }),
    ),
    rare(
        "jump-keeps-locals",
        "A block that a jump may leave does not put back the variables that it hides.",
        Mistake::Stmt(|stmt| {
            let StmtKind::Block(block) = &stmt.kind else { return None };
            let Block { vars, procs, body } = &**block;
            let may_jump =
                procs.is_empty() && Jump::ALL.into_iter().any(|jump| body.has_free(jump));
            let assignments = vars.iter().map(|var| assign(&var.kind.name, var.kind.value.clone()));
            may_jump.then(|| seq(assignments.chain([body.clone()])))
        }),
    ),
];
