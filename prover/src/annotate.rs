//! A program's assertions: which one is assumed, how to test them, and how to add to them.

use crate::logic::{Formula, Var};
use whilst_domain::Name;
use whilst_frontend::ast::{Body, Cond, CondKind, Node, Program, Stmt, StmtKind};

/// The name that a variable has in the source, if it has one.
pub fn source_name(var: Var) -> Option<Name> {
    let name = var.name();
    let mut parts = name.split('#');
    let stem = parts.next().filter(|stem| !stem.is_empty())?;
    parts.all(|tag| tag.parse::<u32>().is_ok()).then(|| stem.into())
}

/// The assertion that opens the program.
pub fn precondition(program: &Program) -> Option<&Cond> {
    let Body::Stmt(whole) = &program.body else { return None };
    let leftmost = std::iter::successors(Some(whole), |stmt| match &stmt.kind {
        StmtKind::Seq(_) | StmtKind::Or(..) | StmtKind::Par(..) | StmtKind::Asserted { .. } => {
            stmt.children().first().copied()
        }
        _ => None,
    });
    leftmost
        .filter_map(|stmt| {
            if let StmtKind::Asserted { before, .. } = &stmt.kind { before.first() } else { None }
        })
        .next()
}

pub fn assertions(program: &Program) -> impl Iterator<Item = &Cond> {
    program.statements().flat_map(|stmt| match &stmt.kind {
        StmtKind::Asserted { before, after, .. } => before.iter().chain(after),
        StmtKind::While { invariants, .. } => invariants.iter().chain(&[]),
        _ => [].iter().chain(&[]),
    })
}

/// Changes each statement, after those inside it.
pub fn rewritten(program: &Program, change: &mut dyn FnMut(&mut Stmt)) -> Program {
    fn visit(stmt: &mut Stmt, change: &mut dyn FnMut(&mut Stmt)) {
        stmt.children_mut().into_iter().for_each(|child| visit(child, change));
        change(stmt);
    }
    let mut program = program.clone();
    if let Body::Stmt(whole) = &mut program.body {
        visit(whole, change);
    }
    program
}

/// The program with each assertion made a test that is stuck, at the assertion's place, if it fails.
/// The structural semantics can run that. The precondition is not tested, but its variables are globals.
pub fn with_assertions_tested(program: &Program) -> Program {
    let assumed = precondition(program);
    let tests = |assertions: &[Cond]| -> Vec<Stmt> {
        let test = |assertion: &Cond| {
            let [then, otherwise] = [StmtKind::Skip, StmtKind::Abort]
                .map(|kind| Box::new(Node::new(kind, assertion.span)));
            Node::new(
                StmtKind::If { test: assertion.clone().into(), then, otherwise: Some(otherwise) },
                assertion.span,
            )
        };
        assertions
            .iter()
            .filter(|&it| !assumed.is_some_and(|assumed| assumed == it && assumed.span == it.span))
            .map(test)
            .collect()
    };
    let mut tested = rewritten(program, &mut |stmt| {
        let skip = || Stmt::from(StmtKind::Skip);
        let items = match std::mem::replace(&mut stmt.kind, StmtKind::Skip) {
            StmtKind::Asserted { before, body, after } => {
                [tests(&before), vec![*body], tests(&after)].concat()
            }
            StmtKind::While { invariants, test, body, .. } if !invariants.is_empty() => {
                let body = Box::new(
                    StmtKind::Seq([vec![*body, skip()], tests(&invariants)].concat()).into(),
                );
                [
                    tests(&invariants),
                    vec![Node::new(
                        StmtKind::While {
                            invariants: Vec::new(),
                            variant: Default::default(),
                            test,
                            body,
                        },
                        stmt.span,
                    )],
                ]
                .concat()
            }
            other => return stmt.kind = other,
        };
        stmt.kind = StmtKind::Seq([items, vec![skip()]].concat());
    });
    tested
        .declared
        .extend(assumed.iter().flat_map(|&it| Program::from(Body::Cond(it.clone())).globals()));
    tested
}

/// The facts that can be put in words, each once.
pub fn conjunction<'a>(
    facts: impl IntoIterator<Item = &'a Formula>,
    naming: &dyn Fn(Var) -> Option<Name>,
) -> Option<String> {
    let mut shown: Vec<String> = Vec::new();
    for fact in facts.into_iter().filter(|fact| fact.truth().is_none()) {
        let text = fact.to_syntax(naming).map(|fact| match fact.kind {
            CondKind::Or(..) | CondKind::Implies(..) => format!("({fact})"),
            _ => fact.to_string(),
        });
        shown.extend(text.filter(|text| !shown.contains(text)));
    }
    (!shown.is_empty()).then(|| shown.join(" and "))
}
