//! What the kernel takes as known. Each fact holds of all integers `a`, `b` and `c`, so the search may ask for
//! any instance of any of them. The exception is [`Fact::Witness`], which only names a value.

use super::{Atom, Formula, Function, Parts, Substitution, Term, body};
use whilst_domain::Relation::{self, Eq, Ge, Gt, Le, Lt, Ne};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Fact {
    Order,
    Conditional,
    Congruence,
    Multiple,
    Signs,
    Division,
    Quotient,
    Factorial,
    FactorialDivides,
    Power,
    PowerOfSum,
    PowerOfSquare,
    Gcd,
    GcdStep,
    GcdDivides,
    BitAnd,
    Fibonacci,
    Definition,
    Every,
    Witness,
}

pub type Instance = (Fact, [Term; 3]);

impl Fact {
    pub const ALL: [Self; 20] = {
        use Fact::*;
        [
            Order,
            Conditional,
            Congruence,
            Multiple,
            Signs,
            Division,
            Quotient,
            Factorial,
            FactorialDivides,
            Power,
            PowerOfSum,
            PowerOfSquare,
            Gcd,
            GcdStep,
            GcdDivides,
            BitAnd,
            Fibonacci,
            Definition,
            Every,
            Witness,
        ]
    };

    /// Whether a solver for nonlinear arithmetic knows it already.
    pub fn is_arithmetic(self) -> bool {
        self <= Self::Quotient
    }

    pub fn at(self, [a, b, c]: [Term; 3]) -> Formula {
        let [zero, one, two] = [0, 1, 2].map(Term::int);
        let is =
            |left: Term, relation: Relation, right: Term| Formula::compare(left, relation, right);
        // As two bounds, which no normal form turns into anything else.
        let same = |left: Term, right: Term| is(left, Le, right) & is(left, Ge, right);
        let [div, rest, power, gcd] =
            [Function::Div, Function::Mod, Function::Power, Function::Gcd]
                .map(|function| move |left: Term, right: Term| Term::apply(function, left, right));
        let [factorial, fib] =
            [Function::Factorial, Function::Fibonacci].map(|it| move |n: Term| Term::call(it, n));
        // What `a % b` is like: smaller than `b`, and not of the other sign than `a`.
        let is_remainder = |r: Term| {
            let is_within = |b: Term| is(b, Gt, zero).implies(is(r, Lt, b) & is(-r, Lt, b));
            let has_sign =
                is(a, Ge, zero).implies(is(r, Ge, zero)) & is(a, Le, zero).implies(is(r, Le, zero));
            is_within(b) & is_within(-b) & has_sign
        };
        match (self, a.as_atom(), b.as_atom()) {
            (Self::Order, ..) => {
                Formula::any([Eq, Lt, Gt].map(|it| is(a, it, zero)))
                    & is(a, Eq, zero).implies(same(a, zero))
            }
            (Self::Conditional, Some(Atom::If(test, then, otherwise)), _) => {
                test.implies(same(a, then)) & (test | same(a, otherwise))
            }
            // A function has one value at one place.
            (Self::Congruence, Some(Atom::Apply(f, x, y)), Some(Atom::Apply(g, u, v)))
                if f == g =>
            {
                (is(x, Eq, u) & is(y, Eq, v)).implies(is(a, Eq, b))
            }
            (Self::Multiple, ..) => is(a, Eq, zero).implies(is(a * b, Eq, zero)),
            // A product of two numbers that are not negative is not negative.
            (Self::Signs, ..) => {
                Formula::all([(a, b), (-a, b), (a, -b), (-a, -b)].into_iter().flat_map(|(a, b)| {
                    [(a, b), (a - one, b), (a, b - one)].map(|(a, b)| {
                        (is(a, Ge, zero) & is(b, Ge, zero)).implies(is(a * b, Ge, zero))
                    })
                }))
            }
            // That is how `/` and `%` are defined, and only one quotient leaves such a remainder.
            (Self::Division, ..) => is(b, Ne, zero)
                .implies(is(a, Eq, b * div(a, b) + rest(a, b)) & is_remainder(rest(a, b))),
            (Self::Quotient, ..) => (is(b, Ne, zero) & is_remainder(a - b * c))
                .implies(is(div(a, b), Eq, c) & is(rest(a, b), Eq, a - b * c)),
            // The definition; and by induction it is positive.
            (Self::Factorial, ..) => {
                is(a, Le, one).implies(is(factorial(a), Eq, one))
                    & is(a, Ge, one).implies(is(factorial(a), Eq, a * factorial(a - one)))
                    & is(factorial(a), Ge, one)
                    & is(factorial(a), Ge, a)
            }
            // b! is a! times each of a + 1 to b.
            (Self::FactorialDivides, ..) => is(a, Le, b).implies(
                is(rest(factorial(b), factorial(a)), Eq, zero) & is(factorial(a), Le, factorial(b)),
            ),
            // The definition; and by induction it keeps a sign.
            (Self::Power, ..) => {
                is(b, Le, zero).implies(is(power(a, b), Eq, one))
                    & is(b, Ge, one).implies(is(power(a, b), Eq, a * power(a, b - one)))
                    & Formula::all(
                        [zero, one]
                            .map(|least| is(a, Ge, least).implies(is(power(a, b), Ge, least))),
                    )
            }
            // Both sides are `a` multiplied so many times.
            (Self::PowerOfSum, ..) => (is(b, Ge, zero) & is(c, Ge, zero)).implies(is(
                power(a, b + c),
                Eq,
                power(a, b) * power(a, c),
            )),
            (Self::PowerOfSquare, ..) => {
                let squares = power(a * a, b);
                is(c, Eq, two * b).implies(is(power(a, c), Eq, squares))
                    & (is(b, Ge, zero) & is(c, Eq, two * b + one)).implies(is(
                        power(a, c),
                        Eq,
                        a * squares,
                    ))
            }
            // The common divisors are the same either way round, and those of `a` alone if `b` is 0 or `a`.
            (Self::Gcd, ..) => {
                let is_magnitude = is(gcd(a, b), Eq, a) | is(gcd(a, b), Eq, -a);
                is(gcd(a, b), Eq, gcd(b, a))
                    & is(gcd(a, b), Ge, zero)
                    & is(a, Ne, zero).implies(is(gcd(a, b), Ge, one))
                    & (is(b, Eq, zero) | is(b, Eq, a)).implies(is_magnitude)
            }
            // Adding a multiple of `b` changes no common divisor, and a remainder is such a sum.
            (Self::GcdStep, ..) => {
                (is(c, Eq, a - b) | is(c, Eq, a + b) | is(b, Ne, zero) & is(c, Eq, rest(a, b)))
                    .implies(is(gcd(a, b), Eq, gcd(c, b)))
            }
            (Self::GcdDivides, ..) => {
                is(gcd(a, b), Ne, zero).implies(is(rest(a, gcd(a, b)), Eq, zero))
            }
            // Clearing bits lowers a number, unless that clears its sign. And `a | b`, which is `a + b` less
            // their common bits, is negative if either is.
            (Self::BitAnd, ..) => {
                let common = Term::apply(Function::BitAnd, a, b);
                let bounds = |a: Term, b: Term| {
                    is(a, Ge, zero).implies(is(common, Ge, zero))
                        & (is(a, Ge, zero) | is(b, Lt, zero)).implies(is(common, Le, a))
                        & is(a, Lt, zero).implies(is(a + b - common, Lt, zero))
                };
                bounds(a, b) & bounds(b, a) & is(a, Eq, b).implies(is(common, Eq, a))
            }
            // The definition; and by induction it is not negative.
            (Self::Fibonacci, ..) => {
                is(a, Le, zero).implies(is(fib(a), Eq, zero))
                    & is(a, Eq, one).implies(is(fib(a), Eq, one))
                    & is(a, Ge, two).implies(is(fib(a), Eq, fib(a - one) + fib(a - two)))
                    & is(fib(a), Ge, zero)
            }
            // A definition that terminates is of exactly one function.
            (Self::Definition, Some(Atom::Apply(Function::Defined, code, tuple)), _)
                if let Some((parameters, value)) = body(code)
                    && tuple.items().len() == parameters.len()
                    && Parts::of([], [tuple]).binders == 0 =>
            {
                let argument =
                    |var| Some(tuple.items()[parameters.iter().position(|&other| other == var)?]);
                is(a, Eq, Substitution::new(argument).term(value))
            }
            (Self::Every, Some(Atom::Forall(number, body)), _)
                if let Some(case) = body.opened(number, b) =>
            {
                is(a, Ne, zero).implies(case)
            }
            // What fails for some value fails for `b`, if nothing else has been said of `b`.
            (Self::Witness, Some(Atom::Forall(number, body)), Some(Atom::Var(_)))
                if let Some(case) = body.opened(number, b) =>
            {
                is(a, Eq, zero).implies(!case)
            }
            _ => true.into(),
        }
    }
}

impl Formula {
    /// The instances, but for each witness that is not new. With them, this still has a model if it had one.
    pub fn lemmas(self, instances: &[Instance]) -> Vec<(Fact, Formula)> {
        let last_witness = instances.iter().rposition(|it| it.0 == Fact::Witness);
        let (mut taken, mut lemmas) = (self.vars(), Vec::new());
        for (at, &(fact, [a, b, c])) in instances.iter().enumerate() {
            if fact == Fact::Witness && !b.vars().is_disjoint(&(&taken | &a.vars())) {
                continue;
            }
            let lemma = fact.at([a, b, c]);
            taken.extend(if Some(at) < last_witness { lemma.vars() } else { Default::default() });
            lemmas.push((fact, lemma));
        }
        lemmas
    }
}
