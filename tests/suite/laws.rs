//! Laws are decided, and decided rightly; and the compilers' cases can fail.

use crate::schemes::Schemes;
use crate::support::{command, finish, parse, whilst};
use std::collections::BTreeSet;
use std::time::Duration;
use whilst_domain::{Dice, Outcome, Recorder, Settings, State};
use whilst_frontend::ast::{Body, Program};
use whilst_frontend::law::Instance;
use whilst_frontend::{Part, Reading};
use whilst_kernel::bisimulation::{Bisimulation, Letter};
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, ClaimId, Equivalence, Semantics, logic};
use whilst_prover::law::compilers::{Target, prove};
use whilst_prover::law::{Ruling, Side, decide};
use whilst_prover::{Budget, Comparison};
use whilst_vm::am::Instr;

fn law(text: &str) -> Program {
    whilst_frontend::parse(text, Reading { is_law: true, greedy: false }).unwrap().program
}

fn without_z3() -> Budget {
    Budget::without_z3(Duration::from_secs(60))
}

fn with_claim<T>(
    sides: &[Program; 2],
    semantics: Semantics,
    work: impl FnOnce(&Equivalence) -> T,
) -> T {
    let agreement = &Agreement { semantics, law: Some(Vec::new()), ..Agreement::default() };
    let (codes, settings) = (sides.each_ref().map(Code::Source), &Settings::default());
    work(&Equivalence { id: ClaimId::default(), codes, agreement, settings })
}

/// By the natural semantics, which the prover does not use. `None` if the fuel runs out.
fn result(
    side: &Program,
    instance: &Instance,
    state: &State,
    semantics: Semantics,
) -> Option<Option<(bool, State)>> {
    let program = Program::from(side.body.instantiated(instance));
    let settings = Settings { fuel: Some(2000), ..Settings::default() };
    let ending =
        whilst_reference::natural::run(&program, state, &settings, &mut Recorder::new(&[]));
    match ending.outcome {
        Outcome::Final => Some(Some((true, ending.state))),
        Outcome::Stuck(_) => {
            Some((semantics == Semantics::Structural).then_some((false, ending.state)))
        }
        _ => None,
    }
}

fn random_instance(sides: &[Program; 2], dice: &mut Dice) -> Instance {
    let names = sides.iter().flat_map(|it| Part::of(&it.body).metavariables());
    let mut term = |name: &str| match (name.starts_with('S'), 1 + dice.below(30), 2 + dice.below(5))
    {
        (true, a, b) => format!("x := (x * {b} + {a}) % 1009"),
        (false, a, b) => format!("(x + {a}) % {b} = 0"),
    };
    names.map(|name| (name.clone(), parse(&term(&name)).body)).collect()
}

#[test]
fn random_schemes_are_decided_and_each_verdict_holds_when_run() {
    let mut schemes = Schemes { dice: Dice::new(14), tests: 4, statements: 3 };
    let mut counts = [0; 2];
    for round in 0..600 {
        let [first, second] = schemes.equivalent(3 + round % 40);
        let second = if round % 3 == 0 { second } else { schemes.damaged(&second) };
        let semantics = [Semantics::Natural, Semantics::Structural][round % 2];
        let (sides, title) =
            ([law(&first), law(&second)], format!("{first} ~ {second} {semantics:?}"));
        let Ruling { comparison, instance, .. } =
            with_claim(&sides, semantics, |it| decide(it, &without_z3()));
        match comparison {
            Comparison::Unknown(notes) => panic!("{title}: {notes:?}"),
            Comparison::Different(inputs, _) => {
                assert!(round % 3 > 0, "{title}");
                let instance = instance.unwrap().0;
                let [one, other] = sides
                    .each_ref()
                    .map(|it| result(it, &instance, &inputs.state, semantics).flatten());
                assert_ne!(one, other, "{title} {instance:?}");
                counts[0] += 1;
            }
            Comparison::Equivalent(..) => {
                for start in 0..6 {
                    let (instance, state) = (
                        random_instance(&sides, &mut schemes.dice),
                        [("x".into(), start.into())].into(),
                    );
                    if let [Some(one), Some(other)] =
                        sides.each_ref().map(|it| result(it, &instance, &state, semantics))
                    {
                        assert_eq!(one, other, "{title} {instance:?}");
                    }
                }
                counts[1] += 1;
            }
        }
    }
    assert!(counts.iter().all(|&it| it > 120), "{counts:?}");
}

#[test]
fn many_tests_are_not_enumerated_and_a_deep_difference_has_an_instance() {
    let tests = Vec::from_iter((0..60).map(|it| format!("b{it}")));
    let nested = tests.iter().map(|it| format!("if {it} then ")).collect::<String>();
    let chain = tests.iter().map(|it| format!("if {it} then (S; ")).collect::<String>();
    let closed = |last: &str| format!("{chain}{last}{}", ")".repeat(tests.len()));
    for (first, second, is_law) in [
        (format!("{nested}S"), format!("if {} then S", tests.join(" and ")), true),
        (closed("if b0 then skip else S1"), closed("skip"), false),
    ] {
        let ruling = with_claim(&[law(&first), law(&second)], Semantics::Natural, |it| {
            decide(it, &without_z3())
        });
        assert_eq!(
            (matches!(ruling.comparison, Comparison::Equivalent(..)), ruling.instance.is_none()),
            (is_law, is_law)
        );
    }
}

#[test]
fn no_part_of_a_false_bisimulation_is_accepted() {
    let mut schemes = Schemes { dice: Dice::new(41), tests: 3, statements: 3 };
    let mut refused = 0;
    for round in 0..150 {
        let [first, second] = schemes.equivalent(4 + round % 20);
        let sides = [law(&first), law(&schemes.damaged(&second))];
        with_claim(&sides, Semantics::Natural, |claim| {
            if decide(claim, &without_z3()).instance.is_none() {
                return;
            }
            logic::scope(|| {
                // Every pair that can be reached, as a search that overlooks the difference would give.
                let mut automata = claim.automata().unwrap();
                let always = automata.assumption.clone();
                let (mut all, mut pending) = (Bisimulation::new(), vec![[[0].into(), [0].into()]]);
                while let Some(pair) = pending.pop() {
                    if all.insert(pair.clone(), always.clone()).is_none() {
                        let moves = automata.moves(&pair, &always).into_iter();
                        pending.extend(
                            moves
                                .filter(|it| matches!(it.letter, Letter::Assign(..)))
                                .map(|it| it.next),
                        );
                    }
                }
                for _ in 0..12 {
                    let mut evidence = all.clone();
                    let (share, is_dropped) = (schemes.dice.below(5), schemes.dice.takes_left());
                    evidence.retain(|_, provided| {
                        let is_hit = schemes.dice.below(4) < share;
                        *provided = if is_hit { always.not() } else { always.clone() };
                        !(is_hit && is_dropped)
                    });
                    assert!(claim.by_bisimulation(&evidence).is_err(), "{first}");
                    evidence.insert([[usize::MAX].into(), BTreeSet::new()], always.clone());
                    assert!(claim.by_bisimulation(&evidence).is_err(), "{first}");
                    refused += 1;
                }
            })
        });
    }
    assert!(refused > 500, "{refused}");
}

#[test]
fn both_compilers_are_proved_without_z3() {
    let done =
        finish(command(&["prove-compiler", "--format", "json"]).env("WHILST_Z3", "/none"), "");
    let result = done.json();
    assert_eq!((done.code, &result["verdict"]), (0, &"proved".into()), "{result}");
    let cases = result["compilers"][0]["cases"].as_array().unwrap();
    for connective in ["b1 and b2", "b1 or b2"] {
        let case = cases.iter().find(|it| it["construct"] == connective).unwrap();
        assert_eq!(case["code"].as_array().unwrap().len(), 2, "{case}");
    }
}

/// A construct that AM covers must have a case, so this fails when one is added without.
#[test]
fn the_cases_cover_every_construct_that_generated_programs_have() {
    fn kind(part: Part) -> String {
        let text = match part {
            Part::Stmt(it) => format!("{:?}", it.kind),
            Part::Cond(it) => format!("{:?}", it.kind),
            Part::Expr(it) => format!("{:?}", it.kind),
        };
        let has_operator = text.starts_with("Binary") || text.starts_with("Compare");
        text.split(if has_operator { &[','][..] } else { &['(', ' '] }).next().unwrap().into()
    }
    let covered = BTreeSet::from_iter(Target::Am.constructs().iter().map(|it| kind(Part::of(it))));
    let programs = ["core", "control"]
        .map(|name| crate::support::read(&format!("tests/cases/{name}.txt")))
        .concat();
    let programs =
        programs.split("\n## ").filter_map(|case| case.split_once('\n')?.1.split("\n$ ").next());
    let parsed = programs.filter_map(|text| whilst_frontend::parse(text, Reading::default()).ok());
    let mut met = BTreeSet::new();
    for it in parsed.filter(|it| whilst_vm::am::unsupported(&it.program).is_none()) {
        met.extend(Part::of(&it.program.body).all().map(kind));
    }
    assert!(met.len() > 25 && met.is_subset(&covered), "{:?}", &met - &covered);
}

#[test]
fn a_wrong_scheme_for_any_construct_fails_with_an_instance() {
    type Damage = fn(&mut Vec<whilst_frontend::ast::Node<Instr>>);
    let damages: [Damage; 3] = [
        |code| code.push(Instr::Push(1.into()).into()),
        |code| code.insert(0, Instr::Print.into()),
        |code| {
            code.splice(0..0, [Instr::Push(7.into()).into(), Instr::Print.into()]);
        },
    ];
    for construct in Target::Am.constructs() {
        let is_refuted = |damage: &Damage| {
            let compile = |term: &Body, raising: &_| {
                let (mut code, may_raise) = whilst_vm::am::compile_term(term, raising);
                damage(&mut code);
                Ok((Side::Am(code), may_raise))
            };
            prove(&construct, &compile, &without_z3()).ruling.instance.is_some()
        };
        assert!(is_refuted(&damages[2]), "{construct}");
        let never_ends = ["a / 0", "a % 0", "abort", "throw"].contains(&&*construct.to_string());
        assert!(never_ends || damages.iter().all(is_refuted), "{construct}");
    }
}

#[test]
fn a_compiler_that_overlooks_a_raise_is_caught() {
    let careless = |term: &Body, _: &_| Target::Am.compile(term, &BTreeSet::new());
    for construct in ["b1 and b2", "b1 or b2", "not b", "a1 + a2"] {
        let step = prove(&law(construct).body, &careless, &without_z3());
        assert!(step.ruling.instance.is_some(), "{construct}");
    }
}

#[cfg(unix)]
#[test]
fn the_commands_of_a_counterexample_run() {
    let folder = tempfile::tempdir().unwrap();
    let code = crate::support::file(&folder, "code.am", "CA[a']:CA[a2]:SUB:STORE-x");
    let result =
        whilst(&["equiv", "--law", "-e", "x := a' - a2", &code, "--format", "json"]).json();
    let outputs = result["commands"].as_array().unwrap().iter().map(|line| {
        let line =
            line.as_str().unwrap().replace("whilst ", concat!(env!("CARGO_BIN_EXE_whilst"), " "));
        let output =
            std::process::Command::new("sh").args(["-c", &line]).current_dir(&folder).output();
        String::from_utf8(output.unwrap().stdout).unwrap()
    });
    let [source, code] = &Vec::from_iter(outputs)[..] else { panic!("{result}") };
    assert!(source.contains("x = -1") && code.contains("x ↦ 1"), "{source}{code}");
}
