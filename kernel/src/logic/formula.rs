//! Formulas in a normal form where the ways to write one comparison all coincide.

use super::{Atom, Function, TABLES, Term};
use dashu_int::ops::{DivEuclid, Gcd};
use std::collections::BTreeSet;
use std::ops::{BitAnd, BitOr, Not};
use std::rc::Rc;
use whilst_domain::{Int, Relation};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(pub(super) u32);

/// In a comparison the coefficients have no common factor, and the last is positive.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Shape {
    IsZero(Term),
    AtMostZero(Term),
    Not(Formula),
    /// Sorted, and never just one. With none it is `true`.
    All(Vec<Formula>),
}

impl From<Shape> for Formula {
    fn from(shape: Shape) -> Self {
        Self(TABLES.with_borrow_mut(|tables| tables.formulas.intern(shape)))
    }
}

impl From<bool> for Formula {
    fn from(truth: bool) -> Self {
        let always = Self::from(Shape::All(Vec::new()));
        if truth { always } else { !always }
    }
}

/// The variable part over its content with a positive last coefficient, that content with the sign
/// that it took, and the constant.
fn primitive(term: Term) -> (Term, Int, Int) {
    let (part, constant) = term.split();
    let polynomial = part.polynomial();
    let content =
        polynomial.iter().fold(polynomial[0].1.clone(), |all, (_, it)| all.gcd(it).into());
    let factor = &content * content.signum() * polynomial[polynomial.len() - 1].1.signum();
    let divided = polynomial.iter().map(|(monomial, it)| (monomial.clone(), it / &factor));
    (Term::of(divided), factor, constant)
}

impl Formula {
    pub fn shape(self) -> Rc<Shape> {
        TABLES.with_borrow(|tables| tables.formulas.get(self.0))
    }

    pub fn truth(self) -> Option<bool> {
        [true, false].into_iter().find(|&truth| self == truth.into())
    }

    pub(super) fn negated_inside(self) -> Option<Self> {
        if let Shape::Not(inner) = *self.shape() { Some(inner) } else { None }
    }

    pub fn is_zero(term: Term) -> Self {
        if let Some(value) = term.constant() {
            return value.is_zero().into();
        }
        if let Some(Atom::Apply(Function::Factorial, ..)) = term.as_atom() {
            return false.into();
        }
        // A truth value that was held as 1 or 0.
        if let Some(Atom::If(test, then, otherwise)) = term.as_atom()
            && let (Some(then), Some(otherwise)) = (then.constant(), otherwise.constant())
        {
            return (test & then.is_zero().into()) | (!test & otherwise.is_zero().into());
        }
        let (part, factor, constant) = primitive(term);
        if (&constant % &factor).is_zero() {
            Shape::IsZero(part + Term::int(constant / factor)).into()
        } else {
            false.into()
        }
    }

    pub fn at_most_zero(term: Term) -> Self {
        if let Some(value) = term.constant() {
            return (value <= Int::ZERO).into();
        }
        let (part, factor, constant) = primitive(term);
        if factor < Int::ZERO {
            return !Self::at_most_zero(Term::int(1) - term);
        }
        Shape::AtMostZero(part - Term::int((-constant).div_euclid(factor))).into()
    }

    pub fn compare(left: Term, relation: Relation, right: Term) -> Self {
        match relation {
            Relation::Eq => Self::is_zero(left - right),
            Relation::Le => Self::at_most_zero(left - right),
            Relation::Ge => Self::at_most_zero(right - left),
            Relation::Ne | Relation::Gt | Relation::Lt => {
                !Self::compare(left, relation.negated(), right)
            }
        }
    }

    pub fn equal(left: Term, right: Term) -> Self {
        Self::is_zero(left - right)
    }

    pub fn conjuncts(self) -> Vec<Self> {
        if let Shape::All(parts) = &*self.shape() { parts.clone() } else { vec![self] }
    }

    pub fn all(parts: impl IntoIterator<Item = Self>) -> Self {
        let parts: BTreeSet<Self> = parts.into_iter().flat_map(Self::conjuncts).collect();
        let is_denied = |part: &Self| {
            part.negated_inside().is_some_and(|inner| {
                inner.conjuncts().iter().all(|conjunct| parts.contains(conjunct))
            })
        };
        match Vec::from_iter(parts.iter().copied()) {
            list if list.iter().any(is_denied) => false.into(),
            list if list.len() == 1 => list[0],
            list => Shape::All(list).into(),
        }
    }

    pub fn any(parts: impl IntoIterator<Item = Self>) -> Self {
        !Self::all(parts.into_iter().map(Not::not))
    }

    /// After a change that is made to terms.
    pub fn as_term(self, change: impl Fn(Term) -> Term) -> Self {
        !Self::is_zero(change(Term::indicator(self)))
    }

    pub fn implies(self, consequence: Self) -> Self {
        !self | consequence
    }

    /// That some part of a variant falls, from at least 0, and no part before it rises. That cannot
    /// go on for ever.
    pub fn falls(before: &[Term], after: &[Term]) -> Self {
        before.iter().zip(after).rev().fold(false.into(), |later, (&before, &after)| {
            let here = Self::compare(after, Relation::Lt, before) & Self::at_most_zero(-before);
            here | (Self::compare(after, Relation::Le, before) & later)
        })
    }

    /// What two formulas have in common, and the rest of each.
    pub fn factor(self, other: Self) -> [Self; 3] {
        let [left, right] = [self, other].map(|it| BTreeSet::from_iter(it.conjuncts()));
        [&left & &right, &left - &right, &right - &left].map(Self::all)
    }

    /// Its truth, if these facts show it by their form alone. They must be sorted.
    pub fn decided_by(self, facts: &[Self]) -> Option<bool> {
        let [holds, fails] = [self, !self].map(|it| facts.binary_search(&it).is_ok());
        if holds || fails {
            return Some(holds);
        }
        match &*self.shape() {
            Shape::Not(inner) => inner.decided_by(facts).map(Not::not),
            Shape::All(parts) => {
                let truths = Vec::from_iter(parts.iter().map(|part| part.decided_by(facts)));
                let holds = !truths.contains(&Some(false));
                (!holds || !truths.contains(&None)).then_some(holds)
            }
            Shape::IsZero(_) | Shape::AtMostZero(_) => None,
        }
    }
}

impl Not for Formula {
    type Output = Self;

    fn not(self) -> Self {
        self.negated_inside().unwrap_or_else(|| Shape::Not(self).into())
    }
}

impl BitAnd for Formula {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::all([self, other])
    }
}

impl BitOr for Formula {
    type Output = Self;

    /// Where two paths meet again, the test that parted them drops out.
    fn bitor(self, other: Self) -> Self {
        let [common, left, right] = self.factor(other);
        Self::all([common, Self::any([left, right])])
    }
}
