//! The rules that a grammar cannot state: `return` ends a procedure, and a jump stays in its loop.

use crate::ast::{Jump, Program, Stmt, StmtKind};
use crate::limits::MAX_REPORTS;
use whilst_domain::Diagnostic;

/// For each way to leave early, why it cannot stand here, if it cannot.
#[derive(Clone, Copy)]
struct Obstacles {
    to_return: Option<&'static str>,
    to_jumps: [Option<&'static str>; 2],
}

const IN_PAR: &str = "in a branch of `par`";
const NO_LOOP: &str = "outside a loop";

pub(crate) fn errors(program: &Program) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    if let Some(whole) = program.statements().next() {
        let obstacles =
            Obstacles { to_return: Some("outside a procedure"), to_jumps: [Some(NO_LOOP); 2] };
        strays(whole, obstacles, &mut errors);
    }
    errors
}

fn strays(stmt: &Stmt, outside: Obstacles, errors: &mut Vec<Diagnostic>) {
    let mut inside = outside;
    let mut refuse = |word: &str, obstacle: Option<&str>, help: &str| {
        if let Some(obstacle) = obstacle.filter(|_| errors.len() < MAX_REPORTS) {
            errors.push(
                Diagnostic::at(stmt.span, format!("`{word}` cannot stand {obstacle}")).help(help),
            );
        }
    };
    let blocked = |why: &'static str| outside.to_jumps.map(|obstacle| obstacle.or(Some(why)));
    match &stmt.kind {
        StmtKind::Return(_) => {
            refuse("return", outside.to_return, "leave the result in a variable, or `print` it")
        }
        StmtKind::Jump(jump) => refuse(
            jump.word(),
            outside.to_jumps[*jump as usize],
            "set a variable that the loop's test looks at",
        ),
        StmtKind::While { .. } | StmtKind::Repeat { .. } => {
            inside.to_jumps = Jump::ALL.map(|_| None)
        }
        StmtKind::JumpTarget(jump, _) => inside.to_jumps[*jump as usize] = None,
        StmtKind::Par(..) => {
            inside = Obstacles {
                to_return: outside.to_return.or(Some(IN_PAR)),
                to_jumps: blocked(IN_PAR),
            }
        }
        StmtKind::Block(block) => {
            let in_body = Obstacles {
                to_return: None,
                to_jumps: blocked("in a procedure, apart from its own loops"),
            };
            block.procs.iter().for_each(|proc| strays(&proc.kind.body, in_body, errors));
            return strays(&block.body, outside, errors);
        }
        _ => {}
    }
    stmt.children().into_iter().for_each(|child| strays(child, inside, errors));
}
