//! Polynomials over atoms, which are variables and whatever else is not a sum or a product.

use super::{Formula, TABLES, Var};
use dashu_int::ops::Gcd;
use std::collections::BTreeMap;
use std::ops::{Add, Mul, Neg, Sub};
use std::rc::Rc;
use whilst_domain::{Int, bits};

/// A product past one of these is not multiplied out, so that repeated squaring stays small.
const MOST_MONOMIALS: usize = 4000;
const MOST_DEGREE: usize = 64;
const MOST_BITS: u64 = 1 << 16;
const MOST_MULTIPLIED_OUT: u8 = 16;
const LARGEST_ARGUMENT: u32 = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Term(pub(super) u32);

/// The numbers of its atoms, sorted, with repeats. The constant's is empty.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Monomial(Vec<u32>);

/// Sorted by monomial, so the constant is first. No coefficient is zero.
pub type Polynomial = Vec<(Monomial, Int)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atom {
    Var(Var),
    If(Formula, Term, Term),
    /// A function of one argument ignores the second, which is zero.
    Apply(Function, Term, Term),
    /// 1 if the formula holds for every value of the bound variable with this number, and otherwise 0.
    Forall(u32, Formula),
    Bound(u32),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Function {
    /// As in While. By zero they have some value, which nothing may depend on.
    Div,
    Mod,
    /// One that was too large to multiply out.
    Product,
    Factorial,
    Power,
    Gcd,
    /// On unbounded two's complement. The other bit operations are written with it.
    BitAnd,
    Fibonacci,
    /// A user's function, by its number, of arguments that are nested `Pair`s.
    Defined,
    /// The integer at a position of standard input.
    Input,
    /// Zero if the choice with this number takes the left side.
    Choice,
    /// An output with one more integer. Nothing is known of it but that it is a function.
    Append,
    /// The same for a line with several words.
    AppendLine,
    /// What the `havoc` with this number gives.
    Havoc,
    /// These three are about arrays. A term stands for one by a code, and 0 for one of zeros.
    Select,
    /// Its second argument is a `Pair` of an index and a value.
    Update,
    Pair,
    /// Some index, which is the same wherever it is used. What holds of it holds of all.
    AnyIndex,
    /// What a metavariable gives, by its [code](Var::code), in a state that is put like an array.
    Meta,
}

impl Monomial {
    pub fn atoms(&self) -> impl ExactSizeIterator<Item = Atom> + use<'_> {
        self.0.iter().map(|&number| *TABLES.with_borrow(|tables| tables.atoms.get(number)))
    }

    pub fn degree(&self) -> usize {
        self.0.len()
    }

    /// Orders by degree, and then in a way that multiplying both sides keeps.
    pub(super) fn rank(&self) -> (usize, Vec<u32>) {
        (self.degree(), self.0.iter().rev().copied().collect())
    }

    /// The quotient, if `divisor` divides this.
    pub fn without(&self, divisor: &Self) -> Option<Self> {
        let mut rest = self.0.clone();
        for atom in &divisor.0 {
            rest.remove(rest.binary_search(atom).ok()?);
        }
        Some(Self(rest))
    }
}

impl From<Atom> for Term {
    fn from(atom: Atom) -> Self {
        let number = TABLES.with_borrow_mut(|tables| tables.atoms.intern(atom));
        Self::of([(Monomial(vec![number]), Int::ONE)])
    }
}

impl Term {
    pub fn of(summands: impl IntoIterator<Item = (Monomial, Int)>) -> Self {
        let mut sum: BTreeMap<Monomial, Int> = BTreeMap::new();
        for (monomial, coefficient) in summands {
            *sum.entry(monomial).or_default() += coefficient;
        }
        let polynomial =
            sum.into_iter().filter(|(_, coefficient)| !coefficient.is_zero()).collect();
        Self(TABLES.with_borrow_mut(|tables| tables.terms.intern(polynomial)))
    }

    pub fn sum(terms: impl IntoIterator<Item = Self>) -> Self {
        Self::of(terms.into_iter().flat_map(|term| term.polynomial().to_vec()))
    }

    pub fn int(value: impl Into<Int>) -> Self {
        Self::of([(Monomial::default(), value.into())])
    }

    pub fn polynomial(self) -> Rc<Polynomial> {
        TABLES.with_borrow(|tables| tables.terms.get(self.0))
    }

    /// The part without a constant, and the constant.
    pub fn split(self) -> (Self, Int) {
        match &self.polynomial()[..] {
            [(first, constant), rest @ ..] if first.degree() == 0 => {
                (Self::of(rest.to_vec()), constant.clone())
            }
            _ => (self, Int::ZERO),
        }
    }

    pub fn constant(self) -> Option<Int> {
        match &self.polynomial()[..] {
            [] => Some(Int::ZERO),
            [(monomial, value)] if monomial.degree() == 0 => Some(value.clone()),
            _ => None,
        }
    }

    pub fn as_atom(self) -> Option<Atom> {
        match &self.polynomial()[..] {
            [(monomial, it)] if it.is_one() && monomial.degree() == 1 => monomial.atoms().next(),
            _ => None,
        }
    }

    pub fn degree(self) -> usize {
        self.polynomial().iter().map(|(monomial, _)| monomial.degree()).max().unwrap_or(0)
    }

    pub fn choose(test: Formula, then: Self, otherwise: Self) -> Self {
        match (test.truth(), test.negated_inside()) {
            _ if then == otherwise => then,
            (Some(true), _) => then,
            (Some(false), _) => otherwise,
            (None, Some(inner)) => Atom::If(inner, otherwise, then).into(),
            (None, None) => Atom::If(test, then, otherwise).into(),
        }
    }

    /// 1 if the formula holds, and otherwise 0.
    pub fn indicator(formula: Formula) -> Self {
        Self::choose(formula, Self::int(1), Self::int(0))
    }

    pub fn magnitude(self) -> Self {
        Self::choose(Formula::at_most_zero(self), -self, self)
    }

    pub fn least(self, other: Self) -> Self {
        Self::choose(Formula::at_most_zero(self - other), self, other)
    }

    pub fn greatest(self, other: Self) -> Self {
        Self::choose(Formula::at_most_zero(self - other), other, self)
    }

    pub fn tuple(items: &[Self]) -> Self {
        items.iter().rev().fold(Self::int(0), |rest, &item| Self::apply(Function::Pair, item, rest))
    }

    pub fn items(mut self) -> Vec<Self> {
        let mut items = Vec::new();
        while let Some(Atom::Apply(Function::Pair, item, rest)) = self.as_atom() {
            items.push(item);
            self = rest;
        }
        items
    }

    pub fn call(function: Function, argument: Self) -> Self {
        Self::apply(function, argument, Self::int(0))
    }

    pub fn apply(function: Function, left: Self, right: Self) -> Self {
        match (function, left.constant(), right.constant()) {
            (Function::Product, ..) => left * right,
            (Function::Div, Some(a), Some(b)) if !b.is_zero() => Self::int(a / b),
            (Function::Mod, Some(a), Some(b)) if !b.is_zero() => Self::int(a % b),
            (Function::Div, _, Some(b)) if bits(&b) == 1 => left * right,
            (Function::Mod, _, Some(b)) if bits(&b) == 1 => Self::int(0),
            (_, Some(a), Some(b)) if let Some(value) = function.value(&a, &b) => Self::int(value),
            (Function::Power, _, Some(b)) if b <= MOST_MULTIPLIED_OUT.into() => {
                (0..b.try_into().unwrap_or(0u8)).fold(Self::int(1), |power, _| power * left)
            }
            (Function::BitAnd, ..) => left.bit_and(right),
            (Function::Select, ..) => left.select(right),
            _ => Atom::Apply(function, left, right).into(),
        }
    }
}

impl Function {
    /// For those of mathematics, unless it is huge.
    pub fn value(self, a: &Int, b: &Int) -> Option<Int> {
        let count =
            |n: &Int| u32::try_from(n.max(&Int::ZERO)).ok().filter(|&n| n <= LARGEST_ARGUMENT);
        match self {
            Self::Factorial => Some((1..=count(a)?).map(Int::from).product()),
            Self::Power if bits(a) < MOST_BITS / 64 => Some(a.pow(count(b)? as usize)),
            Self::Gcd if a.is_zero() && b.is_zero() => Some(Int::ZERO),
            Self::Gcd => Some(a.gcd(b).into()),
            Self::BitAnd => Some(a & b),
            Self::Fibonacci => {
                Some((0..count(a)?).fold((Int::ZERO, Int::ONE), |(a, b), _| (b.clone(), a + b)).0)
            }
            _ => None,
        }
    }
}

impl Add for Term {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::sum([self, other])
    }
}

impl Neg for Term {
    type Output = Self;

    fn neg(self) -> Self {
        Self::of(self.polynomial().iter().map(|(monomial, it)| (monomial.clone(), -it)))
    }
}

impl Sub for Term {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + -other
    }
}

impl Mul for Term {
    type Output = Self;

    fn mul(self, other: Self) -> Self {
        self.times(other, 1)
    }
}

impl Term {
    /// The product, as one of so many summands that share the room for monomials.
    pub(super) fn times(self, other: Self, summands: usize) -> Self {
        let (left, right) = (self.polynomial(), other.polynomial());
        let widest =
            |polynomial: &Polynomial| polynomial.iter().map(|(_, it)| bits(it)).max().unwrap_or(0);
        let is_large = self.degree().min(other.degree()) > 0
            && left.len().max(right.len()) > 1
            && left.len() * right.len() * summands > MOST_MONOMIALS
            || self.degree() + other.degree() > MOST_DEGREE
            || widest(&left).min(widest(&right)) > MOST_BITS;
        if is_large {
            return Atom::Apply(Function::Product, self.min(other), self.max(other)).into();
        }
        let product = |(a, x): &(Monomial, Int), (b, y): &(Monomial, Int)| {
            let mut atoms = [&a.0[..], &b.0].concat();
            atoms.sort_unstable();
            (Monomial(atoms), x * y)
        };
        Self::of(left.iter().flat_map(|a| right.iter().map(move |b| product(a, b))))
    }
}
