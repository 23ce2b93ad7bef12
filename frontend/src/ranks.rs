//! Which names are arrays, and how many indices each takes: its rank.
//!
//! After this, a name has one rank in the whole tree. Where static scope lets declarations differ, they are renamed.

use crate::ast::{Call, Expr, ExprKind, Logical, Node, Program, Stmt, StmtKind};
use crate::derived::Derived;
use crate::limits::MAX_REPORTS;
use crate::quote::excerpt;
use crate::{Part, PartMut, rename};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Diagnostic, Name, Span};

pub type Ranks = BTreeMap<Name, usize>;

/// What one place says of a name's rank.
#[derive(Clone, Copy)]
enum Use<'a> {
    Exactly(usize),
    AtLeast(usize),
    /// It is assigned that variable.
    Like(&'a Name),
}

/// The ranks of the parameters of each procedure. Of several with one name, the first counts.
type Signatures<'a> = FxHashMap<&'a Name, &'a [usize]>;

fn signatures(program: &Program) -> Signatures<'_> {
    let mut signatures = Signatures::default();
    for proc in program.procedures().filter(|proc| proc.kind.ranks.iter().any(|&rank| rank > 0)) {
        signatures.entry(&proc.kind.name).or_insert(&proc.kind.ranks);
    }
    signatures
}

fn bare_name(expr: &Expr) -> Option<&Name> {
    if let ExprKind::Var(name) | ExprKind::Array(name) = &expr.kind { Some(name) } else { None }
}

/// What being given a value says of a variable.
fn given(value: &Expr) -> Use<'_> {
    match &value.kind {
        ExprKind::Zeros(sizes) => Use::Exactly(sizes.items().len()),
        ExprKind::List(_) => match value.flattened() {
            (sizes, elements) if elements.is_empty() => Use::AtLeast(sizes.len()),
            (sizes, _) => Use::Exactly(sizes.len()),
        },
        _ => bare_name(value).map_or(Use::Exactly(0), Use::Like),
    }
}

/// Tells every use of a variable. Integers are left out unless they are asked for.
fn each_use<'a>(
    program: &'a Program,
    with_integers: bool,
    mut tell: impl FnMut(&'a Name, Use<'a>, Span),
) {
    let signatures = signatures(program);
    // The names that stand for a whole variable, and so have been told of by what they stand in.
    let mut whole: FxHashSet<*const Expr> = FxHashSet::default();
    let mut tell = |name: &'a Name, how: Use<'a>, span: Span| {
        if with_integers || !matches!(how, Use::Exactly(0)) {
            tell(name, how, span);
        }
    };
    for part in program.parts() {
        let mut assign = |name: &'a Name, value: &'a Expr, span: Span| {
            whole.extend(
                (with_integers && bare_name(value).is_some()).then_some(std::ptr::from_ref(value)),
            );
            tell(name, given(value), span);
        };
        match part {
            Part::Stmt(Stmt { kind: StmtKind::Assign(name, value), span }) => {
                assign(name, value, *span)
            }
            Part::Stmt(Stmt { kind: StmtKind::Block(block), .. }) => {
                block.vars.iter().for_each(|var| assign(&var.kind.name, &var.kind.value, var.span));
                for proc in &block.procs {
                    for (name, &rank) in proc.kind.parameters.iter().zip(&proc.kind.ranks) {
                        tell(name, Use::Exactly(rank), proc.span);
                    }
                }
            }
            Part::Stmt(Stmt { kind: StmtKind::Swap(both), span }) => {
                if let [Some(one), Some(other)] = both.each_ref().map(bare_name) {
                    tell(one, Use::Like(other), *span);
                }
            }
            Part::Stmt(Stmt { kind: StmtKind::Store(name, index, _), span })
            | Part::Expr(Expr { kind: ExprKind::Index(name, index), span }) => {
                tell(name, Use::Exactly(index.items().len()), *span)
            }
            Part::Expr(Expr { kind: ExprKind::RowLength(name, index), span }) => {
                tell(name, Use::AtLeast(index.items().len() + 1), *span)
            }
            // A definition's array takes one index.
            Part::Expr(Expr { kind: ExprKind::Logical(logical), .. })
                if let Logical::Call(function, arguments) = &**logical
                    && let Some(signature) = function.signature() =>
            {
                for (argument, (_, is_array)) in arguments.iter().zip(&signature.parameters) {
                    if let (ExprKind::Length(name), true) = (&argument.kind, is_array) {
                        tell(name, Use::Exactly(1), argument.span);
                    }
                }
            }
            _ if let Some(call) = part.call() => {
                let ranks = signatures.get(&call.callee.kind).copied().unwrap_or_default();
                for (argument, &rank) in
                    call.arguments.iter().zip(ranks).filter(|(_, rank)| **rank > 0)
                {
                    whole.insert(argument);
                    bare_name(argument)
                        .inspect(|name| tell(name, Use::Exactly(rank), argument.span));
                }
            }
            Part::Expr(expr @ Expr { kind: ExprKind::Var(_), .. })
                if whole.contains(&std::ptr::from_ref(expr)) => {}
            _ => match part.variable() {
                Some((name, true)) => tell(name, Use::AtLeast(1), part.span()),
                Some((name, false)) => tell(name, Use::Exactly(0), part.span()),
                None => {}
            },
        }
    }
}

/// The rank of each array, given those that are known. Where uses differ, the first exact one counts.
pub(crate) fn infer(program: &Program, known: &Ranks) -> Ranks {
    let (mut exact, mut least) =
        (Vec::from_iter(known.iter().map(|(name, &rank)| (name, rank))), Vec::new());
    let mut alike: FxHashMap<&Name, Vec<&Name>> = FxHashMap::default();
    let mut copies = Vec::new();
    each_use(program, false, |name, how, _| match how {
        Use::Exactly(rank) => exact.push((name, rank)),
        Use::AtLeast(rank) => least.push((name, rank)),
        Use::Like(other) => copies.push([name, other]),
    });
    for [one, other] in copies.into_iter().take_while(|_| !exact.is_empty() || !least.is_empty()) {
        alike.entry(one).or_default().push(other);
        alike.entry(other).or_default().push(one);
    }
    least.sort_by_key(|&(_, rank)| std::cmp::Reverse(rank));
    let mut ranks: FxHashMap<&Name, usize> = FxHashMap::default();
    for (name, rank) in exact.into_iter().chain(least) {
        let mut pending = vec![name];
        while let Some(name) = pending.pop() {
            if !ranks.contains_key(name) {
                ranks.insert(name, rank);
                pending.extend(alike.get(name).into_iter().flatten());
            }
        }
    }
    ranks.into_iter().map(|(name, rank)| (name.clone(), rank)).collect()
}

/// The uses that do not fit those ranks.
fn misuses(program: &Program, ranks: &Ranks) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    if ranks.is_empty() {
        return found;
    }
    each_use(program, true, |name, how, span| {
        let (rank, shown) = (ranks.get(name).copied().unwrap_or(0), || excerpt(name));
        let indices =
            |count: usize| format!("{count} {}", if count == 1 { "index" } else { "indices" });
        let error = match how {
            Use::Exactly(0) if rank > 0 => {
                let shown = shown();
                let help = format!(
                    "write `{shown}[i]` or `length({shown})`. To pass it, declare the parameter as `{shown}[]`; `[a, b]` is not a choice"
                );
                Diagnostic::at(
                    span,
                    format!("`{shown}` is an array, but is used here as an integer"),
                )
                .help(help)
            }
            Use::Exactly(used) | Use::AtLeast(used)
                if used > rank || used < rank && matches!(how, Use::Exactly(_)) =>
            {
                let message = format!(
                    "`{}` takes {}, but is used here as if it took {used}",
                    shown(),
                    indices(rank)
                );
                Diagnostic::at(span, message)
                    .help("a grid's rows are not arrays of their own, so give every index")
            }
            _ => return,
        };
        found.push(error);
    });
    found
}

/// Calls whose arguments are not the arrays that their procedures take.
fn bad_arguments(program: &Program) -> Vec<Diagnostic> {
    let (signatures, mut errors) = (signatures(program), Vec::new());
    let padded = |ranks: &[usize], at: usize| ranks.get(at).copied().unwrap_or(0);
    for proc in program.procedures().take_while(|_| !signatures.is_empty()) {
        let first = signatures.get(&proc.kind.name).copied().unwrap_or_default();
        if (0..proc.kind.ranks.len()).any(|at| padded(first, at) != proc.kind.ranks[at]) {
            let message = format!(
                "another procedure `{}` takes arrays in other places",
                excerpt(&proc.kind.name)
            );
            errors.push(Diagnostic::at(proc.span, message).help("give each a name of its own"));
        }
    }
    for Call { callee, arguments } in
        program.parts().take_while(|_| !signatures.is_empty()).filter_map(Part::call)
    {
        let ranks = signatures.get(&callee.kind).copied().unwrap_or_default();
        for (argument, _) in arguments
            .iter()
            .zip(ranks)
            .filter(|(argument, rank)| **rank > 0 && bare_name(argument).is_none())
        {
            let message = format!(
                "`{}` takes an array here, so this must be an array's name",
                excerpt(&callee.kind)
            );
            errors.push(
                Diagnostic::at(argument.span, message).help("put the array in a variable first"),
            );
        }
    }
    errors
}

/// Settles the ranks, and gives the errors if that cannot be done.
pub(crate) fn settle(program: &mut Program, derived: &mut Vec<Node<Derived>>) -> Vec<Diagnostic> {
    let mut ranks = infer(program, &Ranks::new());
    let mut wrong = misuses(program, &ranks);
    if let Some(first) = wrong.first() {
        let (mut apart, mut notes) = (program.clone(), Vec::new());
        let names = BTreeSet::from_iter(ranks.keys().cloned());
        rename_declarations(&mut apart, &names, &mut notes);
        let apart_ranks = infer(&apart, &Ranks::new());
        if misuses(&apart, &apart_ranks).is_empty() {
            keep_needed_names(&mut apart, &apart_ranks, &mut notes);
            let first = first
                .clone()
                .help("only under static scope may a name be an array in just some declarations");
            *program = Program { needs_static_scope: Some(first), ..apart };
            derived.extend(
                notes.into_iter().map(|(written, now)| Derived::Renamed { written, now }.into()),
            );
            (ranks, wrong) = (infer(program, &Ranks::new()), Vec::new());
        }
    }
    let mut errors = bad_arguments(program);
    errors.extend(wrong.into_iter().take(MAX_REPORTS));
    mark_arrays(program, &ranks);
    errors
}

/// Gives every declaration of these names a name of its own. Notes each with its old one.
fn rename_declarations(
    program: &mut Program,
    names: &BTreeSet<Name>,
    notes: &mut Vec<(Name, Name)>,
) {
    let mut taken = BTreeSet::new();
    each_use(program, true, |name, how, _| {
        taken.insert(name.clone());
        taken.extend(if let Use::Like(other) = how { Some(other.clone()) } else { None });
    });
    taken.extend(program.declared.iter().cloned());
    for name in names {
        let mut candidates = (2..).map(|number| Name::from(format!("{name}_{number}")));
        rename::declarations(&mut program.body, name, &mut || {
            let fresh = candidates
                .find(|fresh| taken.insert(fresh.clone()))
                .expect("there is no end to them");
            notes.push((name.clone(), fresh.clone()));
            fresh
        });
    }
}

/// Gives their names back to the declarations that have the rank of the global, or else of the first of them.
fn keep_needed_names(program: &mut Program, ranks: &Ranks, notes: &mut Vec<(Name, Name)>) {
    let rank = |name: &Name| ranks.get(name).copied().unwrap_or(0);
    let mut kept =
        BTreeMap::from_iter(program.globals().into_iter().map(|name| (name.clone(), rank(&name))));
    notes.retain(|(written, now)| {
        let fits = *kept.entry(written.clone()).or_insert(rank(now)) == rank(now);
        if fits {
            rename::everywhere(&mut program.body, now, written);
        }
        !fits
    });
}

/// For a part of a program, which does not itself show that some of its names are arrays.
pub fn with_arrays(fragment: &mut Program, known: &Ranks) {
    let ranks = infer(fragment, known);
    mark_arrays(fragment, &ranks);
}

/// Makes each name that stands for a whole array an [`ExprKind::Array`], and each exchange of two a swap.
fn mark_arrays(program: &mut Program, ranks: &Ranks) {
    if ranks.is_empty() {
        return;
    }
    PartMut::of(&mut program.body).each(&mut |part| match part {
        PartMut::Expr(expr) => {
            if let ExprKind::Var(name) = &expr.kind
                && ranks.contains_key(name)
            {
                expr.kind = ExprKind::Array(name.clone());
            }
        }
        PartMut::Stmt(stmt) => {
            if let Some(both) = exchanged(stmt) {
                stmt.kind = StmtKind::Swap(both.into());
            }
        }
        PartMut::Cond(_) => {}
    });
}

/// The two arrays, if this is what `u, t := t, u` was lowered to. Only then has the body the span of its block.
fn exchanged(stmt: &Stmt) -> Option<[Expr; 2]> {
    let StmtKind::Block(block) = &stmt.kind else { return None };
    let ([first, second], StmtKind::Seq(assignments)) = (&block.vars[..], &block.body.kind) else {
        return None;
    };
    let (to_one, to_other) = (&first.kind.value, &second.kind.value);
    let is_array = |value: &Expr, target: &Stmt| matches!((&value.kind, &target.kind), (ExprKind::Array(name), StmtKind::Assign(own, _)) if name == own);
    let is_lowered =
        block.body.span == stmt.span && stmt.span != Span::default() && assignments.len() == 2;
    (is_lowered && is_array(to_other, &assignments[0]) && is_array(to_one, &assignments[1]))
        .then(|| [to_other.clone(), to_one.clone()])
}
