//! Terms and formulas as While syntax, to show to a reader.

use crate::evaluate::seen_values;
use whilst_domain::{Int, Name, Operator, Relation, bits};
use whilst_frontend::ast::{self, Cond, CondKind, Expr, ExprKind, Logical, Quantifier};

use whilst_kernel::logic::{
    Atom, Formula, Function, Monomial, Parts, Role, Shape, Term, Var, VarKind, definition,
};

/// Sharing is lost in syntax, so anything with more parts could be huge.
const MOST_ATOMS: usize = 40;
const MOST_CONDITIONALS: usize = 6;

/// How to write a variable, if it can be shown at all. An array's size and elements go by its name.
pub type Naming<'a> = &'a dyn Fn(Var) -> Option<Expr>;

/// The name that a variable has in the source, if it has one.
pub fn source_name(var: Var) -> Option<Name> {
    match var.kind() {
        VarKind::Global(name) | VarKind::Local { name, .. } => Some(name),
        VarKind::Of(owner, Role::Cells | Role::Size(_) | Role::Copy(_)) => source_name(owner),
        _ => None,
    }
}

/// Makes something of the array that an expression names, which may stand inside `old`.
fn of_array(named: Expr, make: impl FnOnce(Name) -> ExprKind) -> Option<Expr> {
    match named.kind {
        ExprKind::Var(name) => Some(make(name).into()),
        ExprKind::Logical(logical) if let Logical::Old(inner) = *logical.clone() => {
            Some(Logical::Old(of_array(inner, make)?).into())
        }
        _ => None,
    }
}

/// One expression for some indices.
fn index_of(mut indices: Vec<Expr>) -> Expr {
    if indices.len() == 1 { indices.remove(0) } else { ExprKind::Tuple(indices).into() }
}

/// An array's size in the dimension after some indices.
pub fn size_after(array: &Name, indices: &[Expr]) -> Expr {
    match indices {
        [] => ExprKind::Length(array.clone()).into(),
        _ => ExprKind::RowLength(array.clone(), index_of(indices.to_vec()).into()).into(),
    }
}

pub fn variable(name: impl Into<Name>) -> Expr {
    ExprKind::Var(name.into()).into()
}

/// All of a variable, to be copied or passed.
pub fn whole(name: Name, is_array: bool) -> Expr {
    if is_array { ExprKind::Array(name).into() } else { variable(name) }
}

pub fn as_in_source(var: Var) -> Option<Expr> {
    let plain = variable(source_name(var)?);
    Some(if var.is_old { Logical::Old(plain).into() } else { plain })
}

pub fn conjunction(parts: impl IntoIterator<Item = Cond>) -> Option<Cond> {
    parts.into_iter().reduce(|all, next| CondKind::And(all.into(), next.into()).into())
}

/// Those of some facts that can be put in words, each once.
pub fn in_words<'a>(
    facts: impl IntoIterator<Item = &'a Formula>,
    naming: Naming,
) -> Option<String> {
    let mut shown: Vec<Cond> = Vec::new();
    for &fact in facts.into_iter().filter(|fact| fact.truth().is_none()) {
        shown.extend(condition(fact, naming).filter(|it| !shown.contains(it)));
    }
    conjunction(shown).map(|all| all.to_string())
}

fn is_small(parts: &Parts) -> bool {
    let conditionals = parts.atoms.iter().filter(|atom| matches!(atom, Atom::If(..))).count();
    parts.atoms.len().max(parts.comparisons.len()) <= MOST_ATOMS
        && conditionals <= MOST_CONDITIONALS
}

fn binary(operator: Operator) -> impl Fn(Expr, Expr) -> Expr {
    move |left, right| ExprKind::Binary(operator, left.into(), right.into()).into()
}

fn atom(atom: Atom, naming: Naming) -> Option<Expr> {
    let (operator, left, right) = match atom {
        Atom::Var(var) if var.is_size() => {
            // All rows have one length, so any will do.
            let dimension = var.roles().into_iter().find_map(|role| {
                if let Role::Size(dimension) = role { Some(dimension) } else { None }
            })?;
            let first_row = vec![Expr::from(ExprKind::Num(Int::ZERO)); dimension];
            return of_array(naming(var)?, |name| size_after(&name, &first_row).kind);
        }
        Atom::Var(var) => return naming(var).filter(|_| !var.is_cells()),
        Atom::Apply(Function::Select, array, index) => {
            let Some(Atom::Var(array)) = array.as_atom() else { return None };
            // Inside `old`, the index would be old too.
            index.vars().iter().all(|var| var.is_old || !array.is_old).then_some(())?;
            let indices = index.indices().into_iter().map(|index| expression(index, naming));
            let index = index_of(indices.collect::<Option<_>>()?);
            return of_array(naming(array)?, |name| ExprKind::Index(name, index.into()));
        }
        Atom::Apply(Function::Factorial, argument, _) => {
            return Some(Logical::Factorial(expression(argument, naming)?).into());
        }
        Atom::Apply(Function::Power, a, b) => return call(ast::Function::Power, &[a, b], naming),
        Atom::Apply(Function::Gcd, a, b) => return call(ast::Function::Gcd, &[a, b], naming),
        Atom::Apply(Function::Fibonacci, n, _) => return call(ast::Function::Fib, &[n], naming),
        Atom::Apply(Function::Defined, code, tuple) => {
            let (definition, mut items) = (definition(code)?, tuple.items());
            for (at, _) in
                definition.signature.kind.parameters.iter().enumerate().filter(|it| it.1.1)
            {
                // An array is written as its size, which must be that of these elements.
                let [Some(Atom::Var(cells)), Some(Atom::Var(size))] =
                    [items.remove(at), items[at]].map(Term::as_atom)
                else {
                    return None;
                };
                (!cells.is_old && !size.is_old && naming(cells) == naming(size)).then_some(())?;
            }
            return call(ast::Function::Defined(definition), &items, naming);
        }
        Atom::Forall(number, body) => {
            return Some(Logical::Truth(quantified(number, body, true, naming)?).into());
        }
        Atom::Bound(_) => return None,
        Atom::Apply(Function::Meta, code, state) => {
            let name =
                Var::of_code(code)?.metavariable().filter(|it| it.starts_with(['a', 'e']))?;
            let mut changes = Vec::new();
            for (var, value) in seen_values(state).into_iter().rev() {
                if value
                    .as_atom()
                    .is_none_or(|atom| !matches!(atom, Atom::Var(atom) if atom.plain() == var))
                {
                    // A changed array has no expression.
                    (!var.is_of_array()).then_some(())?;
                    changes.push(format!("{}/{}", expression(value, naming)?, var.name()?));
                }
            }
            let list = changes.join(", ");
            return Some(variable(if list.is_empty() {
                name
            } else {
                format!("{name}[{list}]").into()
            }));
        }
        Atom::Apply(Function::BitAnd, left, right) => (Operator::BitAnd, left, right),
        Atom::If(_, then, otherwise)
            if let Some([value, count]) =
                [then, otherwise].into_iter().find_map(|quotient| as_shift(atom, quotient)) =>
        {
            (Operator::Shr, value, count)
        }
        Atom::Apply(Function::Div, left, right) => (Operator::Div, left, right),
        Atom::Apply(Function::Mod, left, right) => (Operator::Mod, left, right),
        Atom::Apply(Function::Product, left, right) => (Operator::Mul, left, right),
        Atom::Apply(..) => return None,
        Atom::If(test, then, otherwise) => {
            if let Some(inner) =
                [then, otherwise].into_iter().find(|it| it.magnitude() == atom.into())
            {
                return Some(Logical::Abs(expression(inner, naming)?).into());
            }
            for (function, extreme) in [
                (ast::Function::Min, then.least(otherwise)),
                (ast::Function::Max, then.greatest(otherwise)),
            ]
            .into_iter()
            .chain([
                (ast::Function::Min, otherwise.least(then)),
                (ast::Function::Max, otherwise.greatest(then)),
            ]) {
                if extreme == atom.into() {
                    return call(function, &[then, otherwise], naming);
                }
            }
            // `[b] * (a1 - a2) + a2`
            let truth = Var::fresh("truth");
            let test = Logical::Truth(condition(test, naming)?);
            let naming = |var| if var == truth { Some(test.clone().into()) } else { naming(var) };
            return expression(truth.term() * (then - otherwise) + otherwise, &naming);
        }
    };
    Some(binary(operator)(expression(left, naming)?, expression(right, naming)?))
}

/// What is shifted right and how far, if a conditional with this quotient in it is a shift.
fn as_shift(conditional: Atom, quotient: Term) -> Option<[Term; 2]> {
    let Atom::Apply(Function::Div, value, unit) = quotient.as_atom()? else { return None };
    let count = match unit.as_atom() {
        Some(Atom::Apply(Function::Power, _, count)) => count,
        _ => Term::int(bits(&unit.constant()?).checked_sub(1)?),
    };
    (Term::operate(Operator::Shr, value, count) == conditional.into()).then_some([value, count])
}

fn call(function: ast::Function, arguments: &[Term], naming: Naming) -> Option<Expr> {
    let arguments =
        arguments.iter().map(|&term| expression(term, naming)).collect::<Option<_>>()?;
    Some(Logical::Call(function, arguments).into())
}

/// That a formula holds for every value, or else that it fails for some.
fn quantified(number: u32, body: Formula, holds: bool, naming: Naming) -> Option<Cond> {
    let taken = Vec::from_iter(body.vars().into_iter().filter_map(Var::name));
    let names = (0..).flat_map(|primes| {
        ["k", "j", "m"].map(|it| Name::from(it.to_owned() + &"'".repeat(primes)))
    });
    let name = names.into_iter().find(|name| !taken.contains(name))?;
    let var = Var::fresh(&name);
    let naming = &|other| {
        if other == var { Some(Logical::Bound(name.clone()).into()) } else { naming(other) }
    };
    let body = body.opened(number, var.term())?;
    if !holds {
        return Some(
            CondKind::Quantified(
                Quantifier::Exists,
                name.clone(),
                spelled(body, false, naming)?.into(),
            )
            .into(),
        );
    }
    // Its bounds come first, so that it can be evaluated, and so that its indices are in range.
    let clause = |part: Formula| {
        let is_bound = |it: &Formula| {
            Parts::of([*it], []).atoms.iter().all(|atom| matches!(atom, Atom::Var(_)))
        };
        let (guard, rest): (Vec<_>, Vec<_>) = (!part).conjuncts().into_iter().partition(is_bound);
        let rest = spelled(Formula::all(rest), false, naming)?;
        Some(
            CondKind::Implies(spelled(Formula::all(guard), true, naming)?.into(), rest.into())
                .into(),
        )
    };
    let clauses: Vec<Cond> = body.conjuncts().into_iter().map(clause).collect::<Option<_>>()?;
    Some(
        CondKind::Quantified(Quantifier::Forall, name.clone(), conjunction(clauses)?.into()).into(),
    )
}

/// The summands with the given sign, without it.
fn summands(term: Term, sign: i8, naming: Naming) -> Option<Vec<Expr>> {
    let summand = |(monomial, coefficient): &(Monomial, Int)| {
        let magnitude: Int = coefficient * sign;
        let numeral = (!magnitude.is_one() || monomial.degree() == 0)
            .then(|| Some(ExprKind::Num(magnitude).into()));
        let factors: Option<Vec<Expr>> =
            numeral.into_iter().chain(monomial.atoms().map(|it| atom(it, naming))).collect();
        factors?.into_iter().reduce(binary(Operator::Mul))
    };
    let mut chosen: Vec<_> =
        term.polynomial().iter().filter(|(_, it)| it.signum() == sign.into()).cloned().collect();
    chosen.sort_by_key(|(monomial, _)| std::cmp::Reverse(monomial.degree()));
    chosen.iter().map(summand).collect()
}

fn sum(summands: Vec<Expr>) -> Expr {
    summands.into_iter().reduce(binary(Operator::Add)).unwrap_or(ExprKind::Num(Int::ZERO).into())
}

pub fn expression(term: Term, naming: Naming) -> Option<Expr> {
    is_small(&Parts::of([], [term])).then_some(())?;
    let (added, mut taken) = (summands(term, 1, naming)?, summands(term, -1, naming)?);
    let first = if added.is_empty() && !taken.is_empty() {
        ExprKind::Neg(taken.remove(0).into()).into()
    } else {
        sum(added)
    };
    Some(taken.into_iter().fold(first, binary(Operator::Sub)))
}

fn comparison(term: Term, relation: Relation, naming: Naming) -> Option<Cond> {
    // `i + 1 <= n` reads better as `i < n`.
    let (term, relation) = match relation {
        Relation::Le if term.split().1.is_one() => (term - Term::int(1), Relation::Lt),
        Relation::Gt if term.split().1.is_one() => (term - Term::int(1), Relation::Ge),
        _ => (term, relation),
    };
    let (part, constant) = term.split();
    let (left, right) = (summands(term, 1, naming)?, summands(term, -1, naming)?);
    let (left, right) = match summands(part, -1, naming)?.is_empty() {
        true => (expression(part, naming)?, expression(Term::int(-constant), naming)?),
        false => (sum(left), sum(right)),
    };
    // `s = 2 * i` reads better than `2 * i = s`.
    let is_lone = |side: &Expr| matches!(side.kind, ExprKind::Var(_));
    let turns =
        matches!(relation, Relation::Eq | Relation::Ne) && is_lone(&right) && !is_lone(&left);
    let (left, right) = if turns { (right, left) } else { (left, right) };
    Some(CondKind::Compare(relation, left.into(), right.into()).into())
}

pub fn condition(formula: Formula, naming: Naming) -> Option<Cond> {
    is_small(&Parts::of([formula], [])).then(|| spelled(formula, true, naming))?
}

fn spelled(formula: Formula, holds: bool, naming: Naming) -> Option<Cond> {
    let relation = |relation: Relation| if holds { relation } else { relation.negated() };
    match &*formula.shape() {
        Shape::IsZero(term) if let Some(Atom::Forall(number, body)) = term.as_atom() => {
            quantified(number, body, !holds, naming)
        }
        Shape::IsZero(term)
            if let Some(Atom::Apply(Function::Defined, code, _)) = term.as_atom()
                && definition(code)?.is_predicate =>
        {
            let test: Cond = comparison(*term, Relation::Ne, naming)?;
            Some(if holds { CondKind::Not(test.into()).into() } else { test })
        }
        Shape::IsZero(term) => comparison(*term, relation(Relation::Eq), naming),
        Shape::AtMostZero(term) => comparison(*term, relation(Relation::Le), naming),
        Shape::Not(inner) => spelled(*inner, !holds, naming),
        Shape::All(parts) => {
            let join = if holds { CondKind::And } else { CondKind::Or };
            let parts: Option<Vec<Cond>> =
                parts.iter().map(|&part| spelled(part, holds, naming)).collect();
            let joined =
                parts?.into_iter().reduce(|all, next| join(all.into(), next.into()).into());
            Some(joined.unwrap_or(CondKind::Bool(holds).into()))
        }
    }
}
