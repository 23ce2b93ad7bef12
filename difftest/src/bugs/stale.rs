//! Optimisations across statements that rely on something no longer true.

use super::patch::numeral;
use super::{Bug, Mistake, common, rare};
use crate::tree::{assign, repeat, seq, skip, var};
use whilst_domain::Name;
use whilst_frontend::PartMut;
use whilst_frontend::ast::{Body, Expr, ExprKind, Program, Stmt, StmtKind};

pub const BUGS: &[Bug] = &[
    rare(
        "stale-copy",
        "After `x := y`, later uses of `x` read `y`, even when `y` has changed.",
        Mistake::Stmt(|s| propagate(s, |value| matches!(value.kind, ExprKind::Var(_)), |_| true)),
    ),
    common(
        "constant-into-loop",
        "A constant is propagated into a loop that changes the variable.",
        Mistake::Stmt(|s| propagate(s, is_constant, |next| matches!(next, StmtKind::While { .. }))),
    ),
    rare(
        "constant-past-branch",
        "A constant survives an `if`, although a branch assigns to the variable.",
        Mistake::Stmt(|s| propagate_past(s, |between| matches!(between, StmtKind::If { .. }))),
    ),
    rare(
        "constant-past-read",
        "A constant survives `read`, which is not counted as an assignment.",
        Mistake::Stmt(|s| propagate_past(s, |between| matches!(between, StmtKind::Read(_)))),
    ),
    rare(
        "stale-common-subexpression",
        "An expression is reused after one of its variables has changed.",
        Mistake::Stmt(|s| {
            neighbours(s, |first, second| {
                let ((name, value), (other, again)) = (assignment(first)?, assignment(second)?);
                let reused = || [first.clone(), assign(other, var(name))];
                (value == again && matches!(value.kind, ExprKind::Binary(..))).then(reused)
            })
        }),
    ),
    common(
        "dead-store-is-read",
        "An assignment is removed because the next overwrites it, although the next also reads it.",
        Mistake::Stmt(|s| overwritten(s, true)),
    ),
    rare(
        "dead-store-drops-fault",
        "An overwritten assignment is removed, although it or the next may be stuck.",
        Mistake::Stmt(|s| overwritten(s, false)),
    ),
    rare(
        "dead-read-removed",
        "A `read` whose variable is overwritten is removed, so its input is not consumed.",
        Mistake::Stmt(|s| {
            let is_read = |stmt: &Stmt| matches!(stmt.kind, StmtKind::Read(_));
            neighbours(s, |first, second| {
                (is_read(first) && first == second).then(|| [skip(), second.clone()])
            })
        }),
    ),
    rare(
        "hoisted-from-idle-loop",
        "An invariant assignment is moved before its loop, which may not run at all.",
        Mistake::Stmt(|s| {
            let StmtKind::While { test, body, .. } = &s.kind else { return None };
            let first = if let StmtKind::Seq(items) = &body.kind { &items[0] } else { body };
            assignment(first).filter(|(_, value)| is_constant(value))?;
            Some(seq([first.clone(), repeat((**test).clone(), (**body).clone())]))
        }),
    ),
];

fn is_constant(value: &Expr) -> bool {
    numeral(value).is_some()
}

fn assignment(stmt: &Stmt) -> Option<(&Name, &Expr)> {
    if let StmtKind::Assign(name, value) = &stmt.kind { Some((name, value)) } else { None }
}

fn items(stmt: &Stmt) -> Option<Vec<Stmt>> {
    if let StmtKind::Seq(items) = &stmt.kind { Some(items.clone()) } else { None }
}

fn substitute(stmt: &mut Stmt, name: &Name, value: &Expr) {
    PartMut::Stmt(stmt).each(&mut |part| match part {
        PartMut::Expr(expr) if *expr == var(name) => expr.kind = value.kind.clone(),
        _ => {}
    });
}

/// Rewrites each two neighbours in a sequence.
fn neighbours(stmt: &Stmt, rewrite: impl Fn(&Stmt, &Stmt) -> Option<[Stmt; 2]>) -> Option<Stmt> {
    let mut items = items(stmt)?;
    for at in 1..items.len() {
        if let Some(pair) = rewrite(&items[at - 1], &items[at]) {
            items[at - 1..=at].clone_from_slice(&pair);
        }
    }
    Some(seq(items))
}

fn overwritten(stmt: &Stmt, is_read: bool) -> Option<Stmt> {
    neighbours(stmt, |first, second| {
        let ((name, _), (again, value)) = (assignment(first)?, assignment(second)?);
        let reads = Program::from(Body::Expr(value.clone())).globals().contains(name);
        (name == again && reads == is_read).then(|| [skip(), second.clone()])
    })
}

/// Puts each chosen assigned value into the chosen statements after it, up to the variable's next
/// assignment.
fn propagate(stmt: &Stmt, known: fn(&Expr) -> bool, into: fn(&StmtKind) -> bool) -> Option<Stmt> {
    let mut items = items(stmt)?;
    for at in 0..items.len() {
        let (earlier, later) = items.split_at_mut(at + 1);
        let Some((name, value)) = assignment(&earlier[at]).filter(|(_, value)| known(value)) else {
            continue;
        };
        for next in later.iter_mut().take_while(|next| into(&next.kind)) {
            let Some((target, _)) = assignment(next) else {
                // What any other statement does to the variable is not looked into.
                if is_constant(value) {
                    substitute(next, name, value);
                }
                break;
            };
            let ends = target == name;
            substitute(next, name, value);
            if ends {
                break;
            }
        }
    }
    Some(seq(items))
}

/// Puts a constant into the simple statement after one that is wrongly taken to be harmless.
fn propagate_past(stmt: &Stmt, harmless: fn(&StmtKind) -> bool) -> Option<Stmt> {
    let mut items = items(stmt)?;
    for at in 2..items.len() {
        let [first, between, last] = &mut items[at - 2..=at] else { continue };
        if let Some((name, value)) = assignment(first).filter(|(_, value)| is_constant(value))
            && harmless(&between.kind)
            && matches!(last.kind, StmtKind::Assign(..) | StmtKind::Print(_))
        {
            substitute(last, name, value);
        }
    }
    Some(seq(items))
}
