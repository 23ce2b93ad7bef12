//! Large programs and long runs. Each would overflow a test thread's stack, or not finish, if a step
//! cost in proportion to what came before it.

use crate::{Case, case};
use whilst_domain::{Limit, Outcome, Scope, with_deep_stack};
use whilst_frontend::ast::{Body, StmtKind};

#[test]
fn a_million_calls_may_be_in_progress() {
    case("begin proc down is if n > 1 then (n := n - 1; call down; s := s + 1); call down end")
        .with("n", 1_000_000)
        .gives("final n=1 s=999999");
}

#[test]
fn a_million_calls_may_be_awaited() {
    case("begin proc sum(n) is if n = 1 then return 1 else return n + sum(n - 1); s := sum(1000000) end")
        .gives("final s=500000500000");
}

#[test]
fn a_loop_with_jumps_does_not_grow() {
    for text in [
        "while true do (if x > 0 then break; continue)",
        "repeat (if x > 0 then break; continue) until false",
    ] {
        let found = case(text).limit(|limits| limits.max_states = 50).explore();
        assert!(found.complete && found.cycle.is_some(), "{text}");
    }
}

#[test]
fn endless_recursion_with_locals_is_a_limit_in_every_scope() {
    let endless =
        case("begin proc p is begin var t := g; proc q is call p; call q end; call p end");
    for scope in Scope::ALL {
        endless.clone().scope(scope).limit(|limits| limits.max_depth = 100_000).gives("limit");
    }
}

#[test]
fn long_blocks_and_sequences() {
    let count = 30_000;
    let vars = String::from_iter((0..count).map(|i| format!("var v{} := v{i} + 1;", i + 1)));
    let procs = String::from_iter((0..count).map(|i| format!("proc p{i} is call p{};", i + 1)));
    case(&format!("begin {vars} {procs} proc p{count} is x := v{count}; call p0 end"))
        .gives("final v0=0 x=30000");

    let Body::Stmt(increment) = case("x := x + 1; skip").program.body else { panic!() };
    Case::of(Body::Stmt(StmtKind::Seq(vec![increment; 100_000]).into()).into())
        .gives("final x=100000");
}

#[test]
fn many_branches() {
    let forking = case("begin proc p is (call p par call p); call p end");
    let outcome = forking.limit(|limits| limits.max_depth = 100_000).run().ending.outcome;
    assert!(matches!(outcome, Outcome::Limit(Limit::Calls | Limit::Branches)));

    with_deep_stack(|| {
        case(&["x := x + 1"; 9000].join(" par ")).gives("final x=9000");
        let waiting = "abort par ".repeat(9000);
        case(&format!("{waiting} (while i < 50000 do i := i + 1)")).gives("stuck i=50000");
    });
}

#[test]
fn exploring_deep_recursion_stores_little_of_it() {
    let deep =
        case("begin proc down is if n > 0 then (n := n - 1; call down; s := s + 1); call down end")
            .with("n", 50_000);
    for found in [deep.explore(), deep.explore_naturally()] {
        assert!(found.complete && found.configurations < 500, "{}", found.configurations);
        assert_eq!(found.outcomes[0].run, deep.run());
    }
}

#[test]
fn exploring_stops_when_configurations_grow() {
    for text in [
        "begin proc p is call p; call p par skip end",
        "begin proc p is (call p or abort); call p end",
        "begin proc p is (call p par call p); call p end",
        "x := 1; while true do x := x * 65536",
    ] {
        let found = case(text).limit(|limits| limits.max_states = 20_000).explore();
        assert!(!found.complete && found.bytes < 10 << 20, "{text}: {}", found.bytes);
    }
}

#[test]
fn a_configuration_takes_under_200_bytes() {
    let worker =
        |i| format!("(while {i} < 2 do (begin var t := c; c := t + 1 end; {i} := {i} + 1))");
    let found = case(&["i", "j", "k"].map(worker).join(" par ")).explore();
    assert_eq!((found.complete, found.outcomes.len()), (true, 5));
    assert!(found.bytes < 200 * found.configurations);
}
