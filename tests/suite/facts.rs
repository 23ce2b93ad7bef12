//! What the kernel takes as known is true, and a lying advisor or a lying definition proves nothing.

use crate::kernel::solver;
use crate::support::{parse, whilst};
use std::time::Duration;
use whilst_domain::{Dice, Int, Operator, Recorder, Relation, Settings, State, Value};
use whilst_frontend::ast::{Body, Expr, ExprKind};
use whilst_kernel::definition::{admit, parameters};
use whilst_kernel::logic::{
    self, Atom, Fact, Formula, Function, Instance, Substitution, Term, Var,
};
use whilst_kernel::solver::Refutation;
use whilst_reference::structural;

fn variables() -> [Term; 3] {
    ["a", "b", "c"].map(|name| Var::global(name).term())
}

/// A formula of numbers alone is in normal form `true` or `false`.
fn truth_at(formula: Formula, values: [i32; 3]) -> Option<bool> {
    let value =
        |var: Var| Some(Term::int(values[variables().iter().position(|&it| it == var.term())?]));
    Substitution::new(value).formula(formula).truth()
}

fn grid(reach: i32) -> impl Iterator<Item = [i32; 3]> {
    let line = move || -reach..=reach;
    line().flat_map(move |a| line().flat_map(move |b| line().map(move |c| [a, b, c])))
}

#[test]
fn each_fact_holds_of_all_small_numbers() {
    logic::scope(|| {
        let [a, b, c] = variables();
        for fact in Fact::ALL {
            let terms = match fact {
                Fact::Conditional => [Term::choose(Formula::at_most_zero(a), b, c), b, c],
                Fact::Congruence => {
                    [Term::apply(Function::Gcd, a, b), Term::apply(Function::Gcd, b, c), c]
                }
                Fact::Definition | Fact::Every | Fact::Witness => continue,
                _ => [a, b, c],
            };
            let formula = fact.at(terms);
            assert_eq!(formula.truth(), None, "{fact:?} says nothing");
            for values in grid(9) {
                assert_eq!(truth_at(formula, values), Some(true), "{fact:?} at {values:?}");
            }
        }
    });
}

#[test]
fn a_witness_must_be_new() {
    logic::scope(|| {
        let [a, b, c] = variables();
        let (bound, witness) = (Var::global("k"), Var::global("w").term());
        let differs_from = |term: Term| {
            let every = Formula::compare(bound.term(), Relation::Ne, term).for_every(bound);
            every.conjuncts().iter().find_map(|it| (!*it).as_bound()).unwrap().0
        };
        let named = |quantifier: Term, witness: Term| (Fact::Witness, [quantifier, witness, c]);
        let kept = |instances: &[Instance]| Formula::at_most_zero(a).lemmas(instances).len();
        assert!(matches!(differs_from(b).as_atom(), Some(Atom::Forall(..))));
        assert_eq!(kept(&[named(differs_from(b), witness)]), 1);
        assert_eq!(kept(&[named(differs_from(b), a)]), 0);
        assert_eq!(kept(&[named(differs_from(witness + Term::int(1)), witness)]), 0);
        assert_eq!(kept(&[named(differs_from(b), witness), named(differs_from(c), witness)]), 1);
        assert_eq!(Fact::Witness.at([differs_from(b), Term::int(0), c]).truth(), Some(true));
    });
}

fn comparison(dice: &mut Dice) -> Formula {
    let mut number = |reach: usize| Term::int(Int::from(dice.below(2 * reach + 1)) - reach);
    let sum = Term::sum(variables().map(|it| it * number(1)));
    Formula::compare(
        sum,
        [Relation::Le, Relation::Eq, Relation::Gt][dice.below(3)],
        Term::int(dice.below(3)),
    )
}

fn forged(dice: &mut Dice, mut known: Vec<Formula>) -> Refutation {
    if dice.below(3) == 0 {
        let test = comparison(dice);
        let cases = [test, !test].map(|_| {
            let assumed = [test, !test][dice.below(2)];
            forged(dice, [&known[..], &[assumed]].concat())
        });
        return Refutation::Split(test, cases.into());
    }
    known.push(comparison(dice));
    let mut steps = Vec::new();
    for _ in 0..6 {
        let step = [(); 2].map(|()| (known[dice.below(known.len())], Int::from(dice.below(4)) - 1));
        known.extend(Formula::sum(&step));
        steps.push(step);
    }
    Refutation::Sums(steps)
}

#[test]
fn only_a_formula_with_no_model_has_a_refutation() {
    let (dice, mut refuted) = (&mut Dice::new(1), 0);
    logic::scope(|| {
        for _ in 0..300 {
            let formula = Formula::all((0..5).map(|_| comparison(dice)));
            let has_model = grid(3).any(|it| truth_at(formula, it) == Some(true));
            let deadline = std::time::Instant::now() + Duration::from_secs(60);
            let honest = (whilst_prover::ADVISOR.refutation)(formula, formula, deadline);
            refuted += usize::from(honest.as_ref().is_some_and(|it| it.refutes(formula)));
            for evidence in (0..40).map(|_| forged(dice, formula.conjuncts())).chain(honest) {
                assert!(!has_model || !evidence.refutes(formula), "{evidence:?}");
            }
        }
    });
    assert!(refuted > 30, "{refuted}");
}

#[test]
fn no_variant_admits_a_definition_that_does_not_terminate() {
    let bodies = [
        "if n <= 0 then 0 else f(n - 1) + 1",
        "f(n) + 1",
        "abs(f(n - 1)) + 1",
        "if n = 0 then 0 else f(n - 1) + 1",
        "if f(n - 1) > 0 then 0 else 1",
        "if n <= 0 then 1 else f(f(n - 1))",
        "[n <= 0 or forall k . k <= n -> f(k) = 0]",
    ];
    for (number, body) in bodies.into_iter().enumerate() {
        logic::scope(|| {
            let z3 = &mut solver();
            let definition = &parse(&format!("{{define f(n) = {body}}} skip")).definitions[0];
            let (n, other) = (parameters(definition)[0].term(), Var::global("other").term());
            let terms = [n, -n, n * n, n.magnitude(), n - other, Term::int(1)];
            let mut variants =
                terms.iter().flat_map(|&a| terms.map(|b| vec![a, b])).chain([vec![]]);
            assert_eq!(variants.any(|it| admit(definition, &it, z3)), number == 0, "{body}");
        });
    }
}

/// Files that users have stored must open in every later release. Never regenerate the first.
#[test]
fn quantifiers_and_definitions_prove_the_array_examples() {
    for file in [
        "tests/stored/assertions",
        "examples/binary-search",
        "examples/maximum",
        "examples/sort-proof",
    ] {
        let done = whilst(&["verify", "--as-written", &format!("{file}.while")]);
        assert_eq!(done.code, 0, "{file}: {}{}", done.stdout, done.stderr);
    }
}

fn numeral(number: i32) -> Expr {
    let magnitude = Expr::from(ExprKind::Num(number.abs().into()));
    if number < 0 { ExprKind::Neg(magnitude.into()).into() } else { magnitude }
}

/// A constant operand is put in first, since that is what turns a mask or a shift into arithmetic.
#[test]
fn each_operator_means_what_it_does_in_a_run() {
    logic::scope(|| {
        let [a, ..] = variables();
        let numbers = || (-18..=18).chain([-256, -85, 85, 255]);
        for operator in Operator::ALL {
            for right in numbers().filter(|&right| right < 100 || !operator.has_count()) {
                let term = Term::operate(operator, a, Term::int(right));
                let raises = Formula::raises(operator, Term::int(right)).truth();
                for left in numbers() {
                    let [one, other] = [left, right].map(|number| Box::new(numeral(number)));
                    let program = Body::Expr(ExprKind::Binary(operator, one, other).into()).into();
                    let ending = structural::run(
                        &program,
                        &State::default(),
                        &Settings::default(),
                        &mut Recorder::new(&[]),
                    );
                    assert_eq!(raises, Some(ending.value.is_none()), "{left} {operator:?} {right}");
                    let Some(Value::Int(value)) = ending.value else { continue };
                    let is_right = truth_at(Formula::equal(term, Term::int(value)), [left, 0, 0]);
                    assert_eq!(is_right, Some(true), "{left} {operator:?} {right}");
                }
            }
        }
    });
}
