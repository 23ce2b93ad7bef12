//! Candidates that differ from a trial in one place. None brings in a construct that the program
//! did not have, so a core program stays core.

use crate::check::Case;
use crate::generate::{AMPLE_FUEL, Trial};
use crate::tree::{branch, compare, num, repeat, seq, skip, var};
use whilst_domain::{Array, Int, Name, Relation, Scope, bits};
use whilst_engines::Tiers;
use whilst_frontend::ast::{Block, Body, Cond, CondKind, Expr, ExprKind, Program, Stmt, StmtKind};
use whilst_frontend::{Part, PartMut};

const MOST_PAIRS: usize = 100;

pub fn candidates(trial: &Trial) -> Vec<Trial> {
    let Trial { program, case } = trial;
    let names = Vec::from_iter(&program.globals() - &program.arrays());
    let mut programs = edited(program, |part| match part {
        PartMut::Stmt(stmt) => simpler_stmts(stmt).into_iter().map(Body::Stmt).collect(),
        PartMut::Expr(expr) => simpler_exprs(expr, &names).into_iter().map(Body::Expr).collect(),
        PartMut::Cond(cond) => simpler_conds(cond, &names).into_iter().map(Body::Cond).collect(),
    });
    programs.extend(simplified_everywhere(program, &names));
    let with_programs = programs.into_iter().map(|program| Trial { program, case: case.clone() });
    let cases = plainer_cases(case).into_iter().chain(smaller_inputs(case));
    with_programs.chain(cases.map(|case| Trial { program: program.clone(), case })).collect()
}

/// The program with each node in turn replaced by each of the alternatives to it. They are asked
/// for in the order of [`PartMut::each`].
fn edited(program: &Program, mut alternatives: impl FnMut(PartMut) -> Vec<Body>) -> Vec<Program> {
    let mut all = Vec::new();
    PartMut::of(&mut program.body.clone()).each(&mut |part| all.push(alternatives(part)));
    let edits = all
        .into_iter()
        .enumerate()
        .flat_map(|(at, bodies)| bodies.into_iter().map(move |body| (at, body)));
    edits.map(|(at, body)| replaced(program, at, &body)).collect()
}

/// The program with another node in place of the one that [`PartMut::each`] visits at this position.
pub fn replaced(program: &Program, position: usize, replacement: &Body) -> Program {
    let (mut body, mut positions) = (program.body.clone(), 0..);
    PartMut::of(&mut body).each(&mut |part| match (
        part,
        replacement,
        positions.next() == Some(position),
    ) {
        (PartMut::Stmt(old), Body::Stmt(new), true) => *old = new.clone(),
        (PartMut::Expr(old), Body::Expr(new), true) => *old = new.clone(),
        (PartMut::Cond(old), Body::Cond(new), true) => *old = new.clone(),
        (PartMut::Stmt(Stmt { kind: StmtKind::Seq(items), .. }), _, false) => {
            // An edit inside may have left a sequence in a sequence.
            if let StmtKind::Seq(flat) = seq(items.clone()).kind {
                *items = flat;
            }
        }
        _ => {}
    });
    body.into()
}

/// Edits that keep equal things equal: one variable for another, or the same simpler expression at
/// every place where one recurs.
fn simplified_everywhere(program: &Program, names: &[Name]) -> Vec<Program> {
    let mut exprs: Vec<Expr> = Vec::new();
    PartMut::of(&mut program.body.clone()).each(&mut |part| {
        if let PartMut::Expr(expr) = part {
            exprs.push(expr.clone());
        }
    });
    let everywhere = |edit: &mut dyn FnMut(PartMut)| {
        let mut body = program.body.clone();
        PartMut::of(&mut body).each(edit);
        Program::from(body)
    };
    let mut programs = Vec::new();
    for (at, old) in exprs.iter().enumerate() {
        if exprs[..at].iter().filter(|&earlier| earlier == old).count() == 1 {
            programs.extend(simpler_exprs(old, names).into_iter().map(|new| {
                everywhere(&mut |part| match part {
                    PartMut::Expr(expr) if expr == old => *expr = new.clone(),
                    _ => {}
                })
            }));
        }
    }
    for (old, new) in names.iter().flat_map(|old| names.iter().map(move |new| (old, new))) {
        programs.push(everywhere(&mut |part| match part {
            PartMut::Expr(Expr {
                kind: ExprKind::Var(name) | ExprKind::Assign(name, ..), ..
            })
            | PartMut::Stmt(Stmt {
                kind: StmtKind::Assign(name, _) | StmtKind::Read(name), ..
            }) if name == old => {
                *name = new.clone();
            }
            _ => {}
        }));
    }
    programs
}

fn simpler_stmts(stmt: &Stmt) -> Vec<Stmt> {
    let mut simpler: Vec<Stmt> = stmt.children().into_iter().cloned().chain([skip()]).collect();
    match &stmt.kind {
        StmtKind::Seq(items) => {
            for length in [1, 2, items.len() / 2] {
                let without =
                    |start: usize| seq([&items[..start], &items[start + length..]].concat());
                simpler.extend((0..=items.len() - length).map(without));
            }
        }
        StmtKind::While { .. } => {
            // The loop may matter only by being there, and what it did can be done beside it.
            let idle = repeat(CondKind::Bool(false).into(), skip());
            simpler.extend(
                pieces(stmt)
                    .into_iter()
                    .map(|piece| seq([idle.clone(), piece]))
                    .chain([idle.clone()]),
            );
        }
        // Equal branches may matter, so they are also simplified together.
        StmtKind::If { test, then, otherwise: Some(otherwise) } if then == otherwise => {
            let both = |arm: Stmt| branch((**test).clone(), arm.clone(), Some(arm));
            simpler.extend(simpler_stmts(then).into_iter().map(both));
        }
        StmtKind::Or(left, right) | StmtKind::Par(left, right) => {
            simpler.push(seq([(**left).clone(), (**right).clone()]));
        }
        StmtKind::Block(block) => {
            simpler.extend(simpler_blocks(block).map(|it| StmtKind::Block(it.into()).into()))
        }
        _ => {}
    }
    simpler
}

fn simpler_blocks(block: &Block) -> impl Iterator<Item = Block> {
    let changed = |change: &dyn Fn(&mut Block)| {
        let mut block = block.clone();
        change(&mut block);
        block
    };
    let fewer_vars =
        (0..block.vars.len()).map(move |at| changed(&|block| drop(block.vars.remove(at))));
    let fewer_procs =
        (0..block.procs.len()).map(move |at| changed(&|block| drop(block.procs.remove(at))));
    let merged = match &block.body.kind {
        StmtKind::Block(inner) => Some(Block {
            vars: [&block.vars[..], &inner.vars].concat(),
            procs: [&block.procs[..], &inner.procs].concat(),
            body: inner.body.clone(),
        }),
        _ => None,
    };
    // One piece of a procedure becomes the block's body, and another the whole procedure.
    let turned_out = block.procs.iter().enumerate().flat_map(move |(at, proc)| {
        let pieces = pieces(&proc.kind.body);
        let pairs = pieces
            .clone()
            .into_iter()
            .flat_map(move |one| pieces.clone().into_iter().map(move |other| (one.clone(), other)));
        pairs.take(MOST_PAIRS).map(move |(body, inner)| {
            changed(&|block| {
                (block.body, block.procs[at].kind.body) = (body.clone(), inner.clone())
            })
        })
    });
    fewer_vars.chain(fewer_procs).chain(merged).chain(turned_out)
}

/// A statement, those inside it, and `skip`.
fn pieces(stmt: &Stmt) -> Vec<Stmt> {
    let whole = Program::from(Body::Stmt(stmt.clone()));
    [skip()].into_iter().chain(whole.statements().cloned()).collect()
}

fn simpler_exprs(expr: &Expr, names: &[Name]) -> Vec<Expr> {
    let mut simpler = match expr.kind.clone() {
        ExprKind::Num(value) => return smaller_numbers(&value).into_iter().map(num).collect(),
        ExprKind::Zeros(_) | ExprKind::Array(_) | ExprKind::Text(_) => return Vec::new(),
        ExprKind::List(items) => return shorter(&items, ExprKind::List),
        // An item by itself serves a `print`. A grid's rank must stay, so there these do not read back.
        ExprKind::Tuple(items) => {
            let values = items.iter().filter(|item| !matches!(item.kind, ExprKind::Text(_)));
            let fewer = if items.len() > 1 { shorter(&items, ExprKind::Tuple) } else { Vec::new() };
            return values.cloned().chain(fewer).collect();
        }
        _ => {
            let mut operands = Vec::new();
            Part::Expr(expr).visit_children(|child| {
                if let Part::Expr(operand) = child {
                    operands.extend(
                        operand.items().iter().filter(|item| !item.kind.makes_array()).cloned(),
                    );
                }
            });
            operands
        }
    };
    simpler.extend([num(0), num(1), num(2)].into_iter().chain(names.iter().map(var)));
    simpler
}

/// The list without each of its items in turn.
fn shorter(items: &[Expr], list: fn(Vec<Expr>) -> ExprKind) -> Vec<Expr> {
    (0..items.len()).map(|at| list([&items[..at], &items[at + 1..]].concat()).into()).collect()
}

fn simpler_conds(cond: &Cond, names: &[Name]) -> Vec<Cond> {
    let mut simpler = vec![CondKind::Bool(true).into(), CondKind::Bool(false).into()];
    match cond.kind.clone() {
        CondKind::Bool(_) | CondKind::Meta(_) | CondKind::Quantified(..) => {}
        CondKind::Compare(..) => {
            let sides = names.iter().flat_map(|name| [(var(name), num(0)), (num(1), var(name))]);
            simpler.extend(sides.map(|(left, right)| compare(left, Relation::Le, right)));
        }
        CondKind::Not(inner) => simpler.push(*inner),
        CondKind::And(left, right) | CondKind::Or(left, right) | CondKind::Implies(left, right) => {
            simpler.extend([*left, *right]);
        }
    }
    simpler
}

/// Numbers nearer zero, among them the powers of two where machine types end. None is negative
/// unless `value` is.
fn smaller_numbers(value: &Int) -> Vec<Int> {
    let (sign, length) = (value.signum(), bits(value) as usize);
    let powers =
        [length / 2, length.saturating_sub(1), 31, 32, 63, 64].map(|bits| Int::ONE << bits);
    let near_powers = powers.into_iter().flat_map(|power| [&power - 1, &power + 1, power]);
    let mut numbers: Vec<Int> =
        [1, 2, 3].map(Int::from).into_iter().chain(near_powers).map(|it| it * &sign).collect();
    numbers.extend([Int::ZERO, value * &sign]);
    if length <= 8 {
        numbers.push(value - &sign);
    }
    numbers
}

/// The case with one unusual setting made the usual one.
pub fn plainer_cases(case: &Case) -> Vec<Case> {
    let changes: [fn(&mut Case); 9] = [
        |case| _ = case.settings.fuel.get_or_insert(AMPLE_FUEL),
        |case| case.settings.strict = false,
        |case| case.settings.scope = Scope::Static,
        |case| case.settings.seed = 0,
        |case| case.settings.limits.max_depth = whilst_domain::Limits::default().max_depth,
        |case| case.tiers.passes = Tiers::default().passes,
        |case| case.tiers.sizes = Tiers::default().sizes,
        |case| case.tiers.testing.audits = false,
        |case| case.tiers.testing.swaps_divider = false,
    ];
    let changed = changes.into_iter().map(|change| {
        let mut plainer = case.clone();
        change(&mut plainer);
        plainer
    });
    changed.filter(|plainer| plainer != case).collect()
}

fn smaller_inputs(case: &Case) -> Vec<Case> {
    let mut cases = Vec::new();
    let mut add = |change: &dyn Fn(&mut Case)| {
        cases.push(case.clone());
        cases.last_mut().map(change);
    };
    for (name, value) in &case.inputs {
        add(&|case| drop(case.inputs.remove(name)));
        smaller_numbers(value)
            .iter()
            .for_each(|less| add(&|case| drop(case.inputs.insert(name.clone(), less.clone()))));
    }
    for (name, array) in &case.inputs.arrays {
        add(&|case| drop(case.inputs.arrays.remove(name)));
        let mut shape = array.shape();
        shape[0] = shape[0].saturating_sub(1);
        let mut shorter: Array = array.iter().take(shape.iter().product()).collect();
        shorter.reshape(&Vec::from_iter(shape.into_iter().map(Int::from)));
        add(&|case| case.inputs.put(name.clone(), shorter.clone().into()));
    }
    for (at, value) in case.input.iter().enumerate().take(8) {
        add(&|case| case.input.truncate(at));
        add(&|case| drop(case.input.remove(at)));
        smaller_numbers(value).iter().for_each(|less| add(&|case| case.input[at] = less.clone()));
    }
    cases
}
