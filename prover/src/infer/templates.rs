//! Guesses that a textbook makes from the assertions: a bound replaced by the counter that runs up to it, and
//! "what is done, with what is left to do, is the whole".

use std::collections::BTreeSet;
use whilst_kernel::logic::{
    Atom, Formula, Function, Parts, Register, Substitution, Term, Var, VarKind,
};

const MOST_VARIABLES: usize = 8;

pub fn guesses(hints: &[Formula], vars: &[Var]) -> Vec<Formula> {
    let is_passed = |var: Var| {
        matches!(var.owner().kind(), VarKind::Register(Register::Result) | VarKind::Argument(_))
    };
    let numbers =
        vars.iter().filter(|var| !var.is_cells() && (var.name().is_some() || is_passed(**var)));
    let numbers = Vec::from_iter(numbers.take(MOST_VARIABLES).map(|var| var.term()));
    let mut all = BTreeSet::new();
    for hint in hints.iter().flat_map(|hint| hint.conjuncts()).filter(|fact| !fact.is_linear()) {
        for var in hint.vars().into_iter().filter(|var| !var.is_cells()) {
            let near = numbers
                .iter()
                .flat_map(|&number| [-1, 0, 1].map(|offset| number + Term::int(offset)));
            all.extend(near.map(|value| with_bound(hint, var, value)));
        }
        for atom in Parts::of([hint], []).atoms {
            let rests = alike(atom, &numbers);
            let wholes = |rest: Term| {
                numbers.iter().flat_map(move |&done| [done * rest, done + rest]).chain([rest])
            };
            all.extend(
                rests.iter().flat_map(|&it| wholes(it)).map(|it| Formula::equal(it, atom.into())),
            );
            all.extend(
                neighbours(atom, &numbers)
                    .flat_map(|it| numbers.iter().map(move |&var| Formula::equal(var, it))),
            );
        }
    }
    all.into_iter()
        .filter(|fact| fact.truth().is_none() && fact.vars().iter().all(|var| vars.contains(var)))
        .collect()
}

fn with_bound(hint: Formula, var: Var, value: Term) -> Formula {
    Substitution::new(|other| (other == var).then_some(value)).formula(hint)
}

/// The same function of the variables. Of a user's, only the last two arguments change.
fn alike(atom: Atom, numbers: &[Term]) -> Vec<Term> {
    let pairs = numbers.iter().flat_map(|&a| numbers.iter().map(move |&b| [a, b]));
    match atom {
        Atom::Apply(function @ (Function::Factorial | Function::Fibonacci), ..) => {
            numbers.iter().map(|&number| Term::call(function, number)).collect()
        }
        Atom::Apply(function @ (Function::Power | Function::Gcd), base, _) => pairs
            .chain(numbers.iter().map(|&number| [base, number]))
            .map(|[a, b]| Term::apply(function, a, b))
            .collect(),
        Atom::Apply(Function::Defined, code, tuple) => {
            let items = tuple.items();
            let ending = |last: &[Term]| {
                Some(Term::tuple(&[&items[..items.len().checked_sub(last.len())?], last].concat()))
            };
            let tuples = pairs.flat_map(|pair| [ending(&pair), ending(&pair[1..])]).flatten();
            BTreeSet::from_iter(tuples)
                .into_iter()
                .map(|it| Term::apply(Function::Defined, code, it))
                .collect()
        }
        _ => Vec::new(),
    }
}

/// A recurrence keeps the values at and beside its counter, which is the last argument.
fn neighbours(atom: Atom, numbers: &[Term]) -> impl Iterator<Item = Term> {
    let near =
        numbers.iter().flat_map(|&number| [-1, 0, 1].map(|offset| number + Term::int(offset)));
    near.filter_map(move |counter| match atom {
        Atom::Apply(function @ (Function::Factorial | Function::Fibonacci), ..) => {
            Some(Term::call(function, counter))
        }
        Atom::Apply(Function::Power, base, _) => Some(Term::apply(Function::Power, base, counter)),
        Atom::Apply(Function::Defined, code, tuple) => {
            let mut items = tuple.items();
            *items.last_mut()? = counter;
            Some(Term::apply(Function::Defined, code, Term::tuple(&items)))
        }
        _ => None,
    })
}
