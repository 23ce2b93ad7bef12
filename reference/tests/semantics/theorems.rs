//! The theorems of a semantics course, on seeded random programs.

use crate::generate::{Constructs, DETERMINISTIC, EXTENDED, Generator};
use crate::{Case, case, describe};
use std::collections::BTreeSet;
use whilst_domain::search::Exploration;
use whilst_domain::{Ending, Outcome, Recorder, Stuck};
use whilst_frontend::ast::{Body, Expr, ExprKind, Program};
use whilst_reference::structural::{Remainder, Rule};
use whilst_reference::{natural, structural};

fn generators(constructs: Constructs) -> impl Iterator<Item = Generator> {
    (0..600).map(move |seed| Generator::new(seed, constructs))
}

fn statements(constructs: Constructs) -> impl Iterator<Item = Case> {
    generators(constructs).map(|mut generator| {
        let text = generator.stmt(3);
        generator.case(&text)
    })
}

fn expressions(constructs: Constructs) -> impl Iterator<Item = Case> {
    generators(constructs).map(|mut generator| {
        let text = generator.expr(4, true);
        generator.case(&text)
    })
}

fn conditions() -> impl Iterator<Item = Case> {
    generators(DETERMINISTIC).map(|mut generator| {
        let text = generator.cond(3);
        generator.case(&text)
    })
}

fn deterministic_programs() -> impl Iterator<Item = Case> {
    let core = statements(DETERMINISTIC).chain(expressions(DETERMINISTIC)).chain(conditions());
    let indexing = ["t[0 + 1] + length(t)"].map(|text| case(text).with_array("t", &[1, 2]));
    let operating = expressions(EXTENDED).chain([case("length(g[0 + 0])")]);
    core.chain(statements(EXTENDED)).chain(indexing).chain(operating)
}

fn outcomes(exploration: &Exploration) -> BTreeSet<String> {
    exploration.outcomes.iter().map(|found| describe(&found.run)).collect()
}

/// The axiom of each step, and how the sequence ends.
fn axioms(case: &Case) -> (Vec<Rule>, Ending) {
    let (mut stepper, mut io) = (case.stepper(), Recorder::new(&case.input));
    let mut axioms = Vec::new();
    loop {
        match stepper.step(&mut io) {
            Ok(step) => axioms.extend(step.rules.last()),
            Err(ending) => return (axioms, ending),
        }
    }
}

#[test]
fn the_three_semantics_agree() {
    let seen =
        BTreeSet::from_iter(deterministic_programs().map(|case| case.run().ending.outcome.name()));
    assert!(seen.is_superset(&["final", "stuck", "out-of-fuel"].into()));
    for case in statements(DETERMINISTIC) {
        case.limit(|limits| (limits.max_bits, limits.max_depth) = (3, 2)).run();
    }
}

#[test]
fn a_program_without_or_and_par_is_deterministic() {
    for case in deterministic_programs() {
        let found = case.explore();
        let runs = Vec::from_iter(found.outcomes.into_iter().map(|found| found.run));
        assert!(found.complete, "{}", case.text);
        assert_eq!(runs, [case.run()], "{}", case.text);
    }
}

#[test]
fn natural_semantics_has_the_structural_outcomes_that_are_not_stuck() {
    for case in statements(Constructs { or: true, ..DETERMINISTIC }) {
        let mut expected = outcomes(&case.explore());
        assert!(expected.contains(&describe(&case.run())), "{}", case.text);
        expected.retain(|outcome| !outcome.starts_with("stuck"));
        assert_eq!(outcomes(&case.explore_naturally()), expected, "{}", case.text);
    }
}

#[test]
fn every_schedule_ends_in_an_explored_outcome() {
    let mut complete = 0;
    for case in statements(Constructs { or: true, par: true, ..DETERMINISTIC }) {
        let found = case.clone().limit(|limits| limits.max_states = 2000).explore();
        if found.complete {
            complete += 1;
            let outcomes = outcomes(&found);
            for seed in 0..4 {
                assert!(
                    outcomes.contains(&describe(&case.clone().seed(seed).run())),
                    "{}",
                    case.text
                );
            }
        }
    }
    assert!(complete > 400);
}

#[test]
fn a_derivation_sequence_of_a_composition_splits_in_two() {
    let mut split = 0;
    for mut generator in generators(DETERMINISTIC) {
        let [first, second] = [generator.stmt(2), generator.stmt(2)];
        let start = |text: &str| case(text).with("x", 1).with("y", 2).with("z", 3).fuel(50);
        let (whole_steps, whole) = axioms(&start(&format!("{first}; {second}")));
        if whole.outcome == Outcome::Final {
            split += 1;
            let (first_steps, middle) = axioms(&start(&first));
            let (second_steps, end) = axioms(&Case { inputs: middle.state, ..start(&second) });
            assert_eq!((middle.outcome, end), (Outcome::Final, whole));
            assert_eq!([first_steps, second_steps].concat(), whole_steps, "{first}; {second}");
        }
    }
    assert!(split > 100);
}

#[test]
fn a_step_of_an_expression_preserves_its_value() {
    for case in expressions(DETERMINISTIC).chain(conditions()) {
        let (mut stepper, expected) = (case.stepper(), describe(&case.run()));
        while stepper.step(&mut Recorder::new(&[])).is_ok() {
            let Remainder::Term(term) = stepper.remainder() else { panic!() };
            let program = Program::from(term);
            Case { program, inputs: stepper.state().visible(), ..case.clone() }.gives(&expected);
        }
    }
}

/// The variables and operators, each of which takes one step.
fn size(expr: &Expr) -> usize {
    match &expr.kind {
        ExprKind::Num(_) => 0,
        ExprKind::Var(_) => 1,
        ExprKind::Neg(inner) => 1 + size(inner),
        ExprKind::Binary(_, left, right) | ExprKind::Assign(_, left, right) => {
            1 + size(left) + size(right)
        }
        _ => unreachable!(),
    }
}

#[test]
fn an_expression_makes_progress_and_terminates() {
    for mut case in expressions(Constructs::default()) {
        case.settings.strict = false;
        let Body::Expr(expr) = &case.program.body else { panic!("{}", case.text) };
        let (steps, ending) = axioms(&case);
        assert_eq!((steps.len(), ending.outcome), (size(expr), Outcome::Final), "{}", case.text);
    }
}

#[test]
fn only_division_and_partial_stores_break_progress() {
    let reasons = |constructs, strict| {
        Vec::from_iter(expressions(constructs).filter_map(|mut case| {
            case.settings.strict = strict;
            let Outcome::Stuck(reason) = axioms(&case).1.outcome else { return None };
            Some(reason)
        }))
    };
    let dividing = reasons(DETERMINISTIC, false);
    assert!(!dividing.is_empty() && dividing.iter().all(|reason| *reason == Stuck::DivisionByZero));
    let partial = reasons(Constructs::default(), true);
    assert!(!partial.is_empty() && partial.iter().all(|reason| matches!(reason, Stuck::Unset(_))));
}

#[test]
fn the_generated_programs_use_every_rule() {
    let (mut big, mut small) = (natural::Coverage::default(), structural::Coverage::default());
    let choosing = statements(Constructs { or: true, par: true, ..EXTENDED });
    for Case { program, inputs, settings, input, .. } in deterministic_programs().chain(choosing) {
        natural::run_covering(&program, &inputs, &settings, &mut Recorder::new(&input), &mut big);
        structural::run_covering(
            &program,
            &inputs,
            &settings,
            &mut Recorder::new(&input),
            &mut small,
        );
    }
    assert_eq!(Vec::from_iter(big.missing()), []);
    assert_eq!(Vec::from_iter(small.missing()), []);
}
