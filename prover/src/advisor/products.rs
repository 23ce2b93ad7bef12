//! Instances that let linear reasoning see into products: equalities multiplied up to meet the products that
//! occur, and the signs of those.

use super::Picks;
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::Int;
use whilst_kernel::logic::{Atom, Fact, Function, Monomial, Parts, Shape, Term};

const ROUNDS: usize = 3;
const MOST_SIGNED: usize = 8;
/// A polynomial's remainder is tried for each remainder of its factors, up to this modulus.
const LARGEST_MODULUS: i32 = 6;

fn products(terms: impl IntoIterator<Item = Term>) -> BTreeSet<Monomial> {
    let monomials = terms.into_iter().flat_map(|term| term.polynomial().to_vec()).map(|it| it.0);
    monomials.filter(|it| it.degree() > 1).collect()
}

fn alone(monomial: Monomial) -> Term {
    Term::of([(monomial, Int::ONE)])
}

pub fn factors(parts: &Parts) -> Vec<Atom> {
    products(parts.comparisons.iter().map(|comparison| comparison.1))
        .iter()
        .flat_map(Monomial::atoms)
        .collect()
}

pub fn pick(picks: &mut Picks) {
    let mut zeros = residues(picks);
    let parts = picks.parts();
    zeros.extend(possible_zeros(&parts));
    let own = products(
        Parts::of([picks.formulas[0]], []).comparisons.iter().map(|comparison| comparison.1),
    );
    for product in own.iter().take(MOST_SIGNED) {
        let first = Term::from(product.atoms().next().expect("it is a product"));
        let rest = product.without(&first.polynomial()[0].0).expect("that is a factor");
        picks.add(Fact::Signs, &[first, alone(rest)]);
    }
    let mut known = products(parts.comparisons.iter().map(|comparison| comparison.1));
    let highest = known.iter().map(Monomial::degree).max().unwrap_or(0) + 1;
    let mut newest = Vec::from_iter(own.iter().chain(known.difference(&own)).cloned());
    for _ in 0..ROUNDS {
        for product in std::mem::take(&mut newest) {
            for &zero in zeros.iter().filter(|_| !picks.is_full()).collect::<Vec<_>>() {
                let polynomial = zero.polynomial();
                let cofactors = polynomial
                    .iter()
                    .filter(|it| it.0.degree() > 0)
                    .filter_map(|it| product.without(&it.0));
                for cofactor in
                    cofactors.filter(|it| it.degree() > 0 && it.degree() + zero.degree() <= highest)
                {
                    let cofactor = alone(cofactor);
                    picks.add(Fact::Multiple, &[zero, cofactor]);
                    newest.extend(
                        products([zero * cofactor])
                            .into_iter()
                            .filter(|it| known.insert(it.clone())),
                    );
                }
            }
        }
    }
}

/// The terms that some equality says are zero, or that bounds on both sides may.
fn possible_zeros(parts: &Parts) -> BTreeSet<Term> {
    let (mut zeros, mut bounds) = (BTreeSet::new(), BTreeMap::<Term, BTreeSet<Int>>::new());
    for &(comparison, term) in &parts.comparisons {
        if let Shape::IsZero(_) = *comparison.shape() {
            zeros.insert(term);
        } else if term.degree() == 1 {
            let (part, constant) = term.split();
            bounds.entry(part).or_default().insert(constant);
        }
    }
    for (part, constants) in bounds {
        let pinned = constants.iter().filter(|&it| constants.contains(&(it + 1)));
        zeros.extend(pinned.map(|it| part + Term::int(it.clone())));
    }
    zeros
}

/// For a remainder of a polynomial by a small number, that each factor may have each remainder.
fn residues(picks: &mut Picks) -> BTreeSet<Term> {
    let mut zeros = BTreeSet::new();
    for [polynomial, by] in
        [Function::Mod, Function::Div].into_iter().flat_map(|it| picks.uses(it)).collect::<Vec<_>>()
    {
        let modulus = by.constant().and_then(|it| i32::try_from(it).ok());
        let Some(modulus) = modulus.filter(|it| (2..=LARGEST_MODULUS).contains(it)) else {
            continue;
        };
        // Where other products are known of, an equality about those is the likelier way.
        if picks.formulas[0]
            .conjuncts()
            .iter()
            .any(|it| it.as_bound().is_some_and(|it| it.1 && it.0.degree() > 1))
        {
            continue;
        }
        for factor in products([polynomial]).iter().flat_map(Monomial::atoms).map(Term::from) {
            picks.add(Fact::Division, &[factor, by]);
            let rest = Term::apply(Function::Mod, factor, by);
            zeros.extend((1 - modulus..modulus).map(|it| rest - Term::int(it)));
        }
    }
    zeros
}
