//! Builds assertions as syntax, so that they read as the user wrote them.

use crate::syntax::{conjunction, size_after, variable};
use whilst_domain::{Int, Name, Operator, Relation, Span};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind, Logical, Stmt, StmtKind};
use whilst_frontend::{Part, PartMut};

pub fn truth(truth: bool) -> Cond {
    CondKind::Bool(truth).into()
}

pub fn not(cond: &Cond) -> Cond {
    match &cond.kind {
        CondKind::Not(inner) => (**inner).clone(),
        _ => CondKind::Not(cond.clone().into()).into(),
    }
}

pub fn and(left: Cond, right: Cond) -> Cond {
    conjunction([left, right].into_iter().filter(|it| *it != truth(true))).unwrap_or(truth(true))
}

pub fn implies(left: Cond, right: Cond) -> Cond {
    if right == truth(true) { right } else { CondKind::Implies(left.into(), right.into()).into() }
}

pub fn compare(left: &Expr, relation: Relation, right: Expr) -> Cond {
    CondKind::Compare(relation, left.clone().into(), right.into()).into()
}

fn numeral(n: usize) -> Expr {
    ExprKind::Num(Int::from(n)).into()
}

fn binary(left: Expr, operator: Operator, right: Expr) -> Expr {
    ExprKind::Binary(operator, left.into(), right.into()).into()
}

fn is_in_range(array: &Name, index: &Expr) -> Cond {
    let bounds = index.items().iter().enumerate().flat_map(|(dimension, own)| {
        let size = size_after(array, &index.items()[..dimension]);
        [compare(&numeral(0), Relation::Le, own.clone()), compare(own, Relation::Lt, size)]
    });
    bounds.fold(truth(true), and)
}

/// `length(g[0])` has no value in a grid with no rows, so a fact about it is claimed only of other grids.
pub fn if_it_has_rows(fact: Cond) -> Cond {
    let mut guards = Vec::new();
    for expr in Part::Cond(&fact).exprs() {
        let ExprKind::RowLength(grid, index) = &expr.kind else { continue };
        for dimension in 0..index.items().len() {
            let has_rows =
                compare(&size_after(grid, &index.items()[..dimension]), Relation::Gt, numeral(0));
            guards.extend((!guards.contains(&has_rows)).then_some(has_rows));
        }
    }
    conjunction(guards).into_iter().fold(fact, |fact, guard| implies(guard, fact))
}

/// That two indices are the same, or else that they differ.
pub fn same_index(one: &Expr, other: &Expr, is_same: bool) -> Cond {
    let relation = if is_same { Relation::Eq } else { Relation::Ne };
    let join = if is_same { CondKind::And } else { CondKind::Or };
    let each = one
        .items()
        .iter()
        .zip(other.items())
        .map(|(one, other)| compare(one, relation, other.clone()));
    each.reduce(|all, next| join(all.into(), next.into()).into()).unwrap_or(truth(is_same))
}

/// A value as an assertion writes it.
pub fn logical(value: &Expr) -> Expr {
    match &value.kind {
        ExprKind::Truth(test) => Logical::Truth((**test).clone()).into(),
        _ => value.clone(),
    }
}

/// The variable that an expression itself names, and whether that is an array.
pub fn name_in(expr: &mut Expr) -> Option<(&mut Name, bool)> {
    match &mut expr.kind {
        ExprKind::Var(name) => Some((name, false)),
        ExprKind::Index(name, _) | ExprKind::Length(name) | ExprKind::RowLength(name, _) => {
            Some((name, true))
        }
        _ => None,
    }
}

/// With other names for some variables, all at once.
pub fn renamed(assertion: &Cond, new_name: &dyn Fn(&Name) -> Option<Name>) -> Cond {
    rewritten(assertion, &|expr| {
        let mut expr = expr.clone();
        let (name, _) = name_in(&mut expr)?;
        *name = new_name(name)?;
        Some(expr)
    })
}

/// What must hold before a swap of two arrays.
pub fn swapped(assertion: &Cond, both: &[Name]) -> Cond {
    renamed(assertion, &|name| Some(both[1 - both.iter().position(|own| own == name)?].clone()))
}

/// That evaluating something raises nothing.
pub fn is_safe(part: Part) -> Cond {
    let guarded =
        |(_, reached, safe)| if reached == truth(true) { safe } else { implies(reached, safe) };
    hazards(part).into_iter().map(guarded).fold(truth(true), and)
}

/// Each place where evaluating something may raise, in order: when it is reached, and when it is safe.
pub fn hazards(part: Part) -> Vec<(Span, Cond, Cond)> {
    let mut all = Vec::new();
    add_hazards(part, &truth(true), &mut all);
    all
}

fn add_hazards(part: Part, reached: &Cond, all: &mut Vec<(Span, Cond, Cond)>) {
    match part {
        Part::Cond(Cond {
            kind:
                kind @ (CondKind::And(left, right)
                | CondKind::Or(left, right)
                | CondKind::Implies(left, right)),
            ..
        }) => {
            let goes_on =
                if matches!(kind, CondKind::Or(..)) { not(left) } else { (**left).clone() };
            add_hazards(Part::Cond(left), reached, all);
            add_hazards(Part::Cond(right), &and(reached.clone(), goes_on), all);
        }
        // Where its formula has no value, that is only false.
        Part::Cond(Cond { kind: CondKind::Quantified(..), .. }) => {}
        _ => part.visit_children(|child| add_hazards(child, reached, all)),
    }
    let safe = match part {
        Part::Stmt(Stmt { kind: StmtKind::Store(array, index, _), .. })
        | Part::Expr(Expr {
            kind: ExprKind::Index(array, index) | ExprKind::RowLength(array, index),
            ..
        }) => is_in_range(array, index),
        Part::Expr(Expr { kind: ExprKind::Binary(operator, _, divisor), .. })
            if operator.divides() && !matches!(&divisor.kind, ExprKind::Num(n) if !n.is_zero()) =>
        {
            compare(divisor, Relation::Ne, numeral(0))
        }
        Part::Expr(Expr { kind: ExprKind::Binary(operator, _, count), .. })
            if operator.has_count() && !matches!(count.kind, ExprKind::Num(_)) =>
        {
            compare(count, Relation::Ge, numeral(0))
        }
        Part::Expr(Expr { kind: ExprKind::Zeros(sizes), .. }) => sizes
            .items()
            .iter()
            .map(|size| compare(size, Relation::Ge, numeral(0)))
            .fold(truth(true), and),
        _ => return,
    };
    all.push((part.span(), reached.clone(), safe));
}

/// Replaces expressions from the inside out, but not under `old`. `outer(x)` is replaced as a whole.
pub fn rewritten(assertion: &Cond, change: &dyn Fn(&Expr) -> Option<Expr>) -> Cond {
    fn rewrite(part: PartMut, change: &dyn Fn(&Expr) -> Option<Expr>) {
        let PartMut::Expr(expr) = part else {
            return part.visit_children(|it| rewrite(it, change));
        };
        match &expr.kind {
            ExprKind::Logical(it) if matches!(**it, Logical::Old(_)) => return,
            ExprKind::Logical(it) if matches!(**it, Logical::Outer(_)) => {}
            _ => PartMut::Expr(expr).visit_children(|it| rewrite(it, change)),
        }
        *expr = change(expr).unwrap_or_else(|| expr.clone());
    }
    let mut whole = assertion.clone();
    rewrite(PartMut::Cond(&mut whole), change);
    PartMut::Cond(&mut whole).each(&mut rename_if_it_captures);
    whole
}

/// In the tree a bound variable is never a program's, but in print one name would stand for both.
fn rename_if_it_captures(part: PartMut) {
    let PartMut::Cond(Cond { kind: CondKind::Quantified(_, name, body), .. }) = part else {
        return;
    };
    let free = Vec::from_iter(body.variables().cloned());
    if !free.contains(name) {
        return;
    }
    // A name that is not in the text is neither free there nor bound.
    let (old, text) = (name.clone(), body.to_string());
    while text.contains(&**name) {
        *name = format!("{name}'").into();
    }
    PartMut::Cond(body).each(&mut |inner| match inner {
        PartMut::Cond(Cond { kind: CondKind::Quantified(_, it, _), .. }) if *it == old => {
            *it = name.clone()
        }
        PartMut::Expr(Expr { kind: ExprKind::Logical(it), .. })
            if **it == Logical::Bound(old.clone()) =>
        {
            **it = Logical::Bound(name.clone())
        }
        _ => {}
    });
}

/// `[index = at] * value + [index != at] * otherwise`
pub fn element(index: &Expr, at: Expr, value: &Expr, otherwise: Expr) -> Expr {
    let when = |is_same, value| {
        binary(Logical::Truth(same_index(index, &at, is_same)).into(), Operator::Mul, value)
    };
    match is_same_index(index, &at) {
        Some(true) => logical(value),
        Some(false) => otherwise,
        None => binary(when(true, logical(value)), Operator::Add, when(false, otherwise)),
    }
}

/// If their form shows it.
pub fn is_same_index(one: &Expr, other: &Expr) -> Option<bool> {
    let differ = |(one, other): (&Expr, &Expr)| matches!((&one.kind, &other.kind), (ExprKind::Num(a), ExprKind::Num(b)) if a != b);
    if one == other {
        Some(true)
    } else {
        one.items().iter().zip(other.items()).any(differ).then_some(false)
    }
}

/// P[value/name]. `None` if it speaks of an element of a new array, which may be out of range.
pub fn substituted(assertion: &Cond, name: &Name, value: &Expr) -> Option<Cond> {
    if let ExprKind::Array(copied) = &value.kind {
        return Some(renamed(assertion, &|own| (own == name).then(|| copied.clone())));
    }
    let reads_element = Part::Cond(assertion)
        .exprs()
        .any(|it| matches!(&it.kind, ExprKind::Index(array, _) | ExprKind::RowLength(array, _) if array == name));
    (!reads_element).then(|| {
        rewritten(assertion, &|expr| match (&expr.kind, &value.kind) {
            (ExprKind::Var(it), _) if it == name => Some(logical(value)),
            (ExprKind::Length(it), ExprKind::Zeros(size)) if it == name => {
                size.items().first().cloned()
            }
            (ExprKind::Length(it), ExprKind::List(items)) if it == name => {
                Some(numeral(items.len()))
            }
            _ => None,
        })
    })
}

/// The variable that an expression is, and under how many `outer`s.
fn hidden(expr: &Expr) -> Option<(&Name, usize)> {
    match &expr.kind {
        ExprKind::Var(name) => Some((name, 0)),
        ExprKind::Logical(it) if let Logical::Outer(inner) = &**it => {
            hidden(inner).map(|(name, depth)| (name, depth + 1))
        }
        _ => None,
    }
}

/// An assertion outside a block that declares a name, as it reads inside.
pub fn inside(assertion: &Cond, name: &Name) -> Cond {
    rewritten(assertion, &|expr| {
        hidden(expr).filter(|it| it.0 == name).map(|_| Logical::Outer(expr.clone()).into())
    })
}

/// The other way, before `var name := value`.
pub fn outside(assertion: &Cond, name: &Name, value: &Expr) -> Cond {
    rewritten(assertion, &|expr| match hidden(expr).filter(|it| it.0 == name)?.1 {
        0 => Some(logical(value)),
        depth => {
            Some((1..depth).fold(variable(name.clone()), |inner, _| Logical::Outer(inner).into()))
        }
    })
}
