//! Rewrites a formula by its own equalities. Solvers are erratic on polynomials, while most of those that
//! come up simply divide out.

use super::{Atom, Formula, Function, Monomial, Parts, Shape, Substitution, Term};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::Int;

const MOST_CASE_SPLITS: u32 = 5;
const MOST_REWRITES: usize = 200;

fn leading(term: Term) -> Option<(Monomial, Int)> {
    term.polynomial().iter().max_by_key(|(monomial, _)| monomial.rank()).cloned()
}

/// A positive multiple of `term`, less multiples of `zeros`. So it has the same sign where they are zero.
fn remainder(mut term: Term, zeros: &[(Term, (Monomial, Int))]) -> Term {
    for _ in 0..MOST_REWRITES {
        let polynomial = term.polynomial();
        let mut pairs =
            zeros.iter().flat_map(|zero| polynomial.iter().map(move |summand| (zero, summand)));
        let rewrite = pairs.find_map(|((zero, (lead, scale)), (monomial, factor))| {
            Some((*zero, scale, Term::of([(monomial.without(lead)?, factor * scale.signum())])))
        });
        let Some((zero, scale, quotient)) = rewrite else { break };
        term = Term::int(scale * scale.signum()) * term - quotient * zero;
    }
    term
}

impl Formula {
    /// Whether it is in linear arithmetic, with no function that has facts of its own.
    pub fn is_linear(self) -> bool {
        use Function::*;
        let is_linear = |atom: &Atom| match *atom {
            Atom::Apply(Div | Mod, _, divisor) => divisor.constant().is_some(),
            Atom::Apply(Product | Factorial | Power | Gcd | BitAnd | Fibonacci | Defined, ..)
            | Atom::Forall(..) => false,
            _ => true,
        };
        let parts = Parts::of([self], []);
        parts.degree <= 1 && parts.atoms.iter().all(is_linear)
    }

    /// Formulas that together have the same models, and no conditional terms unless there were many.
    pub fn cases(self) -> Vec<Self> {
        self.cases_within(MOST_CASE_SPLITS)
    }

    fn cases_within(self, splits: u32) -> Vec<Self> {
        let test = |atom: Atom| if let Atom::If(test, ..) = atom { Some(test) } else { None };
        let tests = BTreeSet::from_iter(Parts::of([self], []).atoms.into_iter().filter_map(test));
        let Some(&test) = tests.first().filter(|_| tests.len() as u32 <= splits) else {
            return Vec::from_iter((self.truth() != Some(false)).then_some(self));
        };
        let case = |truth: bool| {
            Substitution::new(|_| None).deciding(test, truth).formula(self)
                & if truth { test } else { !test }
        };
        [true, false].into_iter().flat_map(|truth| case(truth).cases_within(splits - 1)).collect()
    }

    /// Where it says that a variable is a number, the rest has that number in its place.
    fn with_values_put_in(self) -> Self {
        let value = |part: &Self| {
            let (unknown, constant) = part.as_bound().filter(|it| it.1)?.0.split();
            let Atom::Var(var) = unknown.as_atom()? else { return None };
            Some((var, Term::int(-constant)))
        };
        let values = BTreeMap::from_iter(self.conjuncts().iter().filter_map(value));
        let rest = Substitution::new(|var| values.get(&var).copied()).formula(self);
        Self::all(values.into_iter().map(|(var, it)| Self::equal(var.term(), it)).chain([rest]))
    }

    /// A formula with the same models, often `false` if there are none.
    pub fn reduced(self) -> Self {
        let parts = self.with_values_put_in().conjuncts();
        let equality = |part: &Self| match *part.shape() {
            Shape::IsZero(term) => Some(term),
            // Only a linear pair, since the other half of a nonlinear one would be rewritten by itself.
            Shape::AtMostZero(term) if term.degree() == 1 => {
                parts.contains(&Self::at_most_zero(-term)).then_some(term)
            }
            _ => None,
        };
        let mut equalities: Vec<Term> = parts.iter().filter_map(equality).collect();
        equalities.sort_by_key(|term| term.degree());
        let mut zeros = Vec::new();
        for equality in equalities {
            let zero = remainder(equality, &zeros);
            zeros.extend(leading(zero).map(|lead| (zero, lead)));
        }
        Self::all(parts.into_iter().map(|part| match *part.shape() {
            Shape::IsZero(_) | Shape::AtMostZero(_) => part,
            _ => part.decided(&zeros),
        }))
    }

    /// With each nonlinear comparison replaced by its truth, where the equalities settle it.
    fn decided(self, zeros: &[(Term, (Monomial, Int))]) -> Self {
        let mut known = Substitution::new(|_| None);
        for (comparison, term) in Parts::of([self], []).comparisons {
            if term.degree() > 1
                && let Some(value) = remainder(term, zeros).constant()
            {
                let is_bound = matches!(*comparison.shape(), Shape::AtMostZero(_));
                known =
                    known.deciding(comparison, value.is_zero() || is_bound && value < Int::ZERO);
            }
        }
        known.formula(self)
    }
}
