//! What programs mean, in every semantics that covers them.

use crate::{case, describe};
use whilst_domain::{Dice, Int, Limit, Outcome, Recorder, Scope, Stuck};
use whilst_frontend::ast::{Body, StmtKind};
use whilst_reference::{denotational, evaluate};

const FACTORIAL: &str = "y := 1; while not (x = 1) do (y := y * x; x := x - 1)";

#[test]
fn integers_are_exact() {
    case(FACTORIAL).with("x", 30).gives("final x=1 y=265252859812191058636308480000000");
    let division = case("q := a / b; r := a % b");
    division.clone().with("a", -7).with("b", 2).gives("final a=-7 b=2 q=-3 r=-1");
    division.with("a", 7).with("b", -2).gives("final a=7 b=-2 q=-3 r=1");
}

#[test]
fn globals_are_the_free_variables_and_the_inputs() {
    case("if false then x := 1").with("w", -4).gives("final w=-4 x=0");
    case("if c = 1 then x := 5; y := x").with("c", 0).strict().gives("stuck c=0");
    case("{ g = 0 } x := 1 { x = 2 }; y := x").gives("final x=1 y=1");
}

#[test]
fn a_stuck_run_says_why_and_where() {
    for (text, reason, place) in [
        ("a := 1; b := 0 * (1 / 0); a := 2", Stuck::DivisionByZero, "b := 0 * (1 / 0)"),
        ("skip; abort", Stuck::Abort, "abort"),
        ("read a", Stuck::NoInput, "read a"),
        ("skip; while u = 0 do skip", Stuck::Unset("u".into()), "while u = 0 do skip"),
        ("skip; call p", Stuck::UnknownProcedure("p".into()), "call p"),
    ] {
        let case = case(text).strict();
        let ending = case.run().ending;
        assert_eq!((ending.outcome, case.source(ending.place.unwrap())), (reason.into(), place));
    }
}

#[test]
fn connectives_stop_early() {
    case("x != 0 and 1 / x = 1").gives("final x=0 value:false");
    case("x = 0 or 1 / x = 1").gives("final x=0 value:true");
}

#[test]
fn expressions_assign_from_left_to_right() {
    case("x - (x := 10; x) * x").with("x", 1).gives("final x=10 value:-99");
    case("(x := 3; x) / y").gives("stuck x=3 y=0");
}

#[test]
fn input_and_output() {
    let sums = case("read a; print a; read b; print a + b");
    sums.clone().reading(&[2, 3]).gives("final a=2 b=3 prints:2,5");
    sums.reading(&[2]).gives("stuck a=2 b=0 prints:2");
}

#[test]
fn the_three_scopes() {
    let program = case(
        "begin var x := 0; proc p is x := x * 2; proc q is call p;
           begin var x := 5; proc p is x := x + 1; call q; y := x end
         end",
    );
    for (scope, expected) in Scope::ALL.into_iter().zip(["final y=5", "final y=10", "final y=6"]) {
        program.clone().scope(scope).gives(expected);
    }
}

#[test]
fn a_block_hides_and_restores() {
    case("x := 1; begin var x := x + 1; var y := x * 10; z := x + y end; w := x")
        .gives("final w=1 x=1 z=22");
    case("x := 1; begin var x := 2; abort end").gives("stuck x=1");
}

#[test]
fn a_later_sibling_is_the_last_resort() {
    let enclosing =
        case("begin proc q is x := 1; begin proc p is call q; proc q is x := 2; call p end end");
    enclosing.gives("final x=1");
    enclosing.scope(Scope::Dynamic).gives("final x=2");
    case("begin proc p is call q; proc q is x := 1; proc q is x := 2; call p end")
        .gives("final x=1");
    case(
        "begin
           proc p is begin proc a is call q; proc q is x := 1; call a; call r end;
           proc q is x := 2;
           proc r is y := 3;
           call p
         end",
    )
    .gives("final x=1 y=3");
}

#[test]
fn a_nested_procedure_uses_its_own_activation() {
    case(
        "begin
           proc outer is begin
             var mine := n;
             proc add is total := total * 10 + mine;
             if n > 0 then (n := n - 1; call outer);
             call add
           end;
           call outer
         end",
    )
    .with("n", 3)
    .gives("final n=0 total=123");
}

#[test]
fn fuel_is_paid_for_loop_bodies_and_calls() {
    case(FACTORIAL).with("x", 5).fuel(2).gives("out-of-fuel x=3 y=20");
    case(FACTORIAL).with("x", 3).fuel(2).gives("final x=1 y=6");
    case("begin proc p is (x := x + 1; call p); call p end").fuel(3).gives("out-of-fuel x=3");
    case("abort par while true do skip").fuel(3).gives("out-of-fuel");
}

#[test]
fn a_call_resolves_then_pays_then_counts() {
    case("call p").fuel(0).gives("stuck");
    let call = case("begin proc p is skip; call p end").limit(|limits| limits.max_depth = 0);
    call.gives("limit");
    call.fuel(0).gives("out-of-fuel");
}

#[test]
fn a_limit_may_be_reached_but_not_passed() {
    let bits = |text| case(text).limit(|limits| limits.max_bits = 8);
    bits("x := 15 * 17; y := -x; z := 0 * x; if false then x := 256")
        .gives("final x=255 y=-255 z=0");
    for over in ["x := 256", "x := 16 * 16 - 1", "x := 255 + 1", "x := -255 - 1", "256", "256 = 0"]
    {
        assert_eq!(bits(over).run().ending.outcome, Outcome::Limit(Limit::Bits), "{over}");
    }
    bits("skip").with("x", 256).gives("limit");
    bits("read x").reading(&[256]).gives("limit");

    let depth = |text| case(text).limit(|limits| limits.max_depth = 3);
    let down = depth("begin proc p is if n > 1 then (n := n - 1; call p); call p; call p end");
    down.clone().with("n", 3).gives("final n=1");
    down.with("n", 4).gives("limit");
    depth("skip par skip par skip").gives("final");
    depth("skip par skip par skip par skip").gives("limit");
}

#[test]
fn each_or_tosses_once() {
    for seed in 0..20 {
        let mut dice = Dice::new(seed);
        let expected = (0..5).map(|_| Int::from(u8::from(dice.takes_left())));
        let run = case("while i < 5 do (i := i + 1; (print 1 or print 0))").seed(seed).run();
        assert_eq!(run.output, Vec::from_iter(expected.into_iter().map(Into::into)));
    }
}

#[test]
fn branches_wait_and_the_schedule_is_fair() {
    for seed in 0..20 {
        case("y := 1 / x par x := 1").seed(seed).gives("final x=1 y=1");
        case("abort par (x := 1; x := x + 1)").seed(seed).gives("stuck x=2");
        case("(while f = 0 do skip) par f := 1").seed(seed).gives("final f=1");
        let crowd = "y := y + 1 / x par ".repeat(30);
        case(&format!("{crowd} (while y < 30 do (x := 1; x := 0))"))
            .seed(seed)
            .gives("final x=0 y=30");
    }
}

#[test]
fn the_kth_approximation_covers_k_tests() {
    let countdown = case("while x > 0 do x := x - 1").with("x", 3);
    let Body::Stmt(stmt) = &countdown.program.body else { panic!() };
    let StmtKind::While { test, body, .. } = &stmt.kind else { panic!() };
    let approximation = |k| {
        let mut io = Recorder::new(&[]);
        denotational::approximation(test, body, k, &countdown.inputs, &countdown.settings, &mut io)
            .map(|ending| describe(&io.finish(ending)))
    };
    assert_eq!([0, 3].map(approximation), [None, None]);
    assert_eq!([4, 200_000].map(approximation).map(Option::unwrap), ["final x=0"; 2]);
}

#[test]
fn assertions_have_implication_and_factorial() {
    let holds = |assertion: &str| {
        let Body::Stmt(stmt) = case(&format!("{{ {assertion} }} y := 0")).program.body else {
            panic!()
        };
        let StmtKind::Asserted { before, .. } = &stmt.kind else { panic!() };
        let mut settings = whilst_domain::Settings { strict: true, ..Default::default() };
        settings.limits.max_bits = 1000;
        evaluate::holds(&before[0], &[("x".into(), 5.into())].into(), &settings)
    };
    assert_eq!(holds("x > 0 -> (x!) = 120 and ((-x)!) = 1"), Ok(true));
    assert_eq!(holds("x = 0 -> 1 / 0 = 0"), Ok(true));
    assert_eq!(holds("x > 0 -> z = 0"), Err(Stuck::Unset("z".into()).into()));
    assert_eq!(holds("(1000000000000!) > 0"), Err(Limit::Bits.into()));
}
