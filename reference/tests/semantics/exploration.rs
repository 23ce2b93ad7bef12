//! Every outcome of a program.

use crate::{case, describe};
use whilst_domain::search::Exploration;
use whilst_domain::{Scope, Span};

fn summary(exploration: Exploration) -> String {
    let mut parts = Vec::from_iter(exploration.outcomes.iter().map(|found| describe(&found.run)));
    parts.extend(exploration.cycle.map(|_| "loops".into()));
    parts.extend((!exploration.complete).then(|| "incomplete".into()));
    parts.join(" | ")
}

#[test]
fn natural_semantics_shows_only_what_finishes() {
    for (text, structural, natural) in [
        ("x := 1 or (x := 2; x := x + 2)", "final x=1 | final x=4", "final x=1 | final x=4"),
        ("(while true do skip) or x := 1", "final x=1 | loops", "final x=1"),
        ("abort or x := 1", "final x=1 | stuck x=0", "final x=1"),
        ("while true do print 1", "loops", ""),
        ("x := 2; 3 * x", "final x=2 value:6", "final x=2 value:6"),
        ("1 / x = 1", "stuck x=0", ""),
    ] {
        assert_eq!(summary(case(text).explore()), structural);
        assert_eq!(summary(case(text).explore_naturally()), natural);
    }
}

#[test]
fn interleavings() {
    let lost_update = "begin var t := x; x := t + 1 end par begin var t := x; x := t + 1 end";
    for (text, expected) in [
        ("x := 1 par (x := 2; x := x + 2)", "final x=1 | final x=3 | final x=4"),
        ("x := x + 1 par x := x + 1", "final x=2"),
        (lost_update, "final x=1 | final x=2"),
        ("(if x = 0 then y := x) par x := 1", "final x=1 y=0 | final x=1 y=1"),
        ("y := 1 / x par x := 1", "final x=1 y=1"),
        ("abort par (x := 1; x := x + 1)", "stuck x=2"),
        ("abort par abort", "stuck"),
        ("(while f = 0 do skip) par f := 1", "final f=1 | loops"),
        (
            "(print 1; print 2) par print 3",
            "final prints:1,2,3 | final prints:1,3,2 | final prints:3,1,2",
        ),
    ] {
        assert_eq!(summary(case(text).explore()), expected, "{text}");
    }
}

#[test]
fn each_branch_has_its_own_locals() {
    let shared =
        case("begin proc p is begin var t := 1; t := t + 1; s := s + t end; call p par call p end");
    for scope in Scope::ALL {
        assert_eq!(summary(shared.clone().scope(scope).explore()), "final s=4");
    }
}

#[test]
fn petersons_algorithm_keeps_the_two_apart() {
    let process = |me, other, turn| {
        format!(
            "({me} := 1; turn := {turn}; while {other} = 1 and turn = {turn} do skip;
              inside := inside + 1; if inside > 1 then abort; inside := inside - 1; {me} := 0)"
        )
    };
    assert_eq!(
        summary(case(&format!("{} par {}", process("a", "b", 2), process("b", "a", 1))).explore()),
        "final a=0 b=0 inside=0 turn=1 | final a=0 b=0 inside=0 turn=2 | loops"
    );
}

#[test]
fn the_order_of_allocation_does_not_tell_configurations_apart() {
    let found = case("begin var a := 1; abort end par begin var b := 2; abort end").explore();
    assert_eq!(found.configurations, 4);
}

#[test]
fn input_fuel_and_unset_globals_are_part_of_a_configuration() {
    let readers = case("read x par read y");
    assert_eq!(
        summary(readers.clone().reading(&[1, 2]).explore()),
        "final x=1 y=2 | final x=2 y=1"
    );
    assert_eq!(summary(readers.reading(&[1]).explore()), "stuck x=0 y=1 | stuck x=1 y=0");

    let fuelled = case("(while true do (skip or skip)) or x := 1").fuel(50);
    assert_eq!(summary(fuelled.explore()), "final x=1 | out-of-fuel x=0");
    assert_eq!(summary(fuelled.explore_naturally()), "final x=1 | out-of-fuel x=0");

    let partial = case("(skip or x := 0); (y := x or y := x)").strict();
    assert_eq!(summary(partial.explore()), "final x=0 y=0 | stuck");
}

#[test]
fn a_limit_makes_an_exploration_incomplete() {
    let squaring = case("x := 2; ((while true do x := x * x) or (while true do skip) or skip)");
    let squaring = squaring.limit(|limits| limits.max_bits = 1000);
    assert_eq!(summary(squaring.explore()), "final x=2 | loops | incomplete");
    assert_eq!(summary(squaring.explore_naturally()), "final x=2 | incomplete");
    assert_eq!(
        summary(squaring.with("y", 9).limit(|limits| limits.max_bits = 2).explore()),
        "incomplete"
    );

    let counting =
        case("while true do x := x + 1").limit(|limits| limits.max_states = 100).explore();
    assert_eq!((counting.configurations, counting.complete), (100, false));
}

#[test]
fn a_witness_lists_the_steps_in_order() {
    let race = case("x := 1 par (x := 2; x := x + 2)");
    let witness = &race.explore().outcomes[1].witness;
    let steps = Vec::from_iter(witness.iter().map(|&span| race.source(span)));
    assert_eq!(steps, ["x := 2", "x := 1", "x := x + 2"]);

    let choice = case("y := 1; (x := 1 or x := 2)");
    let witness = &choice.explore_naturally().outcomes[1].witness;
    assert_eq!((witness.len(), choice.source(witness[2])), (3, "x := 2"));
}

#[test]
fn a_cycle_goes_round_once() {
    let endless = case("x := 1; while true do skip");
    let cycle = endless.explore().cycle.unwrap();
    let sources = |spans: &[Span]| Vec::from_iter(spans.iter().map(|&span| endless.source(span)));
    assert_eq!(sources(&cycle.stem), ["x := 1"]);
    assert_eq!(sources(&cycle.round), ["while true do skip", "while true do skip", "skip"]);
}
