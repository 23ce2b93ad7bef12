//! Instances about division, about the functions of mathematics, and about the user's own.

use super::{MOST_USES, Picks, solved_for};
use std::collections::BTreeSet;
use whilst_kernel::logic::{Atom, Fact, Function, Parts, Term};

/// A definition is unfolded twice, and so many times more where that may be to compute a value.
const MOST_UNFOLDINGS: usize = 40;
const MOST_QUOTIENTS: usize = 10;

pub fn pick(picks: &mut Picks) {
    unfold(picks);
    let divisions = |picks: &Picks| -> BTreeSet<[Term; 2]> {
        [Function::Div, Function::Mod].into_iter().flat_map(|it| picks.uses(it)).collect()
    };
    let stated = divisions(picks);
    let [factorials, powers, gcds, fibs] =
        [Function::Factorial, Function::Power, Function::Gcd, Function::Fibonacci]
            .map(|it| Vec::from_iter(picks.uses(it).into_iter().take(MOST_USES)));
    let given = picks.parts();
    for &[n, _] in &factorials {
        picks.add(Fact::Factorial, &[n]);
        let divides = stated.iter().any(|it| it[1] == Term::call(Function::Factorial, n));
        for &[larger, _] in factorials.iter().filter(|it| divides && it[0] != n) {
            picks.add(Fact::FactorialDivides, &[n, larger]);
        }
    }
    fibs.iter().for_each(|it| picks.add(Fact::Fibonacci, it));
    for operands in picks.uses(Function::BitAnd).into_iter().take(MOST_USES) {
        picks.add(Fact::BitAnd, &operands);
    }
    pick_powers(picks, &powers);
    pick_gcds(picks, &gcds, &stated);
    let of_factorials = divisions(picks).into_iter().filter(|_| !factorials.is_empty());
    of_factorials.chain(stated.clone()).for_each(|it| picks.add(Fact::Division, &it));
    for &[a, b] in stated.iter().filter(|it| it[1].constant().is_none()) {
        for quotient in quotients([a, b], &stated, &given).into_iter().take(MOST_QUOTIENTS) {
            picks.add(Fact::Quotient, &[a, b, quotient]);
        }
    }
}

fn unfold(picks: &mut Picks) {
    for round in 0..MOST_UNFOLDINGS {
        let before = picks.instances.len();
        for [code, tuple] in picks.uses(Function::Defined) {
            if round < 2 || tuple.items().iter().all(|it| it.constant().is_some()) {
                picks.add(Fact::Definition, &[Term::apply(Function::Defined, code, tuple)]);
            }
        }
        // A predicate may have brought in a quantifier.
        if picks.instances.len() == before {
            return;
        } else if round == 0 {
            super::quantifiers::pick(picks);
        }
    }
}

fn pick_powers(picks: &mut Picks, powers: &[[Term; 2]]) {
    for &[base, exponent] in powers {
        picks.add(Fact::Power, &[base, exponent]);
        for &[other, second] in powers {
            if other == base * base {
                picks.add(Fact::PowerOfSquare, &[base, second, exponent]);
            } else if other == base && (exponent - second).constant().is_none() {
                picks.add(Fact::PowerOfSum, &[base, second, exponent - second]);
            }
        }
    }
}

fn pick_gcds(picks: &mut Picks, gcds: &[[Term; 2]], divisions: &BTreeSet<[Term; 2]>) {
    let arguments = BTreeSet::from_iter(gcds.iter().flatten().copied());
    for [a, b] in gcds.iter().flat_map(|&[a, b]| [[a, b], [b, a]]) {
        picks.add(Fact::Gcd, &[a, b]);
        for &next in &arguments {
            if [a - b, a + b, Term::apply(Function::Mod, a, b)].contains(&next) {
                picks.add(Fact::GcdStep, &[a, b, next]);
            }
        }
        if !divisions.is_empty() {
            picks.add(Fact::GcdDivides, &[a, b]);
        }
    }
}

/// What `a / b` may be.
fn quotients([a, b]: [Term; 2], divisions: &BTreeSet<[Term; 2]>, given: &Parts) -> Vec<Term> {
    let (own, one) = (Term::apply(Function::Div, a, b), Term::int(1));
    let times_b = |term: Term| {
        let (divisor, factor) = b.polynomial().last()?.clone();
        let multiples = Vec::from_iter(
            term.polynomial()
                .iter()
                .filter_map(|(monomial, it)| Some((monomial.without(&divisor)?, it / &factor))),
        );
        Some(Term::of(multiples))
    };
    let mut all = Vec::from_iter(times_b(a));
    all.extend(given.comparisons.iter().filter_map(|&(_, term)| solved_for(term, own)));
    let nonlinear = given.comparisons.iter().filter(|comparison| comparison.1.degree() > 1);
    all.extend(nonlinear.filter_map(|&(_, term)| times_b(term)).flat_map(|it| [it, -it]));
    for &[other, _] in divisions.iter().filter(|it| it[1] == b && it[0] != a) {
        let near =
            Term::apply(Function::Div, other, b) + times_b(a - other).unwrap_or(Term::int(0));
        all.extend([near, near + one, near - one]);
    }
    all.extend([Term::int(0), one, a]);
    let mut seen = BTreeSet::from([own]);
    all.retain(|&it| seen.insert(it) && !matches!(it.as_atom(), Some(Atom::If(..))));
    all
}
