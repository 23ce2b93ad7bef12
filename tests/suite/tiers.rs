//! What `auto` compiles, and how often it changes tiers, on shapes that are awkward for it.

use whilst_domain::{Recorder, Settings, State, with_deep_stack};
use whilst_engines::{Engine, Subject, Tiers};
use whilst_jit::{Pass, Stats};
use whilst_vm::Start;

/// It also checks that the VM gives the same, and has each fact audited.
fn stats_with(source: &str, settings: Settings) -> Stats {
    with_deep_stack(|| {
        let program = whilst_frontend::parse(source, Default::default()).unwrap().program;
        let subject = Subject::compile(program, &settings).unwrap();
        let start = Start { inputs: &State::new(), settings: &settings };
        let mut tiers = Tiers::default();
        tiers.testing.audits = true;
        let [(auto, stats), (vm, _)] = [Engine::Auto, Engine::Vm]
            .map(|it| subject.run(it, start, &mut Recorder::new(&[]), tiers));
        assert_eq!(auto, vm);
        stats.unwrap()
    })
}

fn stats(source: &str) -> Stats {
    stats_with(source, Settings::default())
}

fn repeated(rounds: u32, body: &str) -> String {
    format!("i := 0; while i < {rounds} do ({body}; i := i + 1)")
}

fn joined(count: u64, part: impl Fn(u64) -> String) -> String {
    (0..count).map(part).collect()
}

#[test]
fn a_cold_branch_is_left_out_until_it_is_hot() {
    let arm = joined(300, |k| format!("e := (e * 3 + {k}) % 1000; "));
    let from = |first: u32| {
        stats(&repeated(50_000, &format!("if i > {first} then ({arm} skip); s := s + 1")))
    };
    let (never, late) = (from(60_000), from(30_000));
    assert!(never.entries == 1 && never.code_bytes < 2000, "{never:?}");
    assert!(late.compilations == 2 && late.entries < 1000, "{late:?}");
}

#[test]
fn long_tests_and_many_procedures_stay_native() {
    let tests = joined(30, |k| format!(" and i + {k} != 0 - 1"));
    assert_eq!(stats(&format!("while i < 50000{tests} do i := i + 1")).entries, 1);
    let declared = joined(100, |k| format!("proc p{k} is s := (s * s + {k}) % 1000003; "));
    let body = repeated(15_000, &(joined(100, |k| format!("call p{k}; ")) + "skip"));
    assert_eq!(stats(&format!("begin {declared} {body} end")).entries, 1);
}

#[test]
fn widths_narrow() {
    let huge = format!("1{:060}", 0);
    let until = |last: u32| {
        stats(&repeated(
            200_000,
            &format!("x := i; if i < {last} then x := {huge}; s := (s + x) % 1000"),
        ))
    };
    assert!(until(1).wide.is_empty());
    // Only narrowing compiles again without a failed check.
    let later = until(30_000);
    assert!(later.wide.contains("x") && later.compilations > 1, "{later:?}");
}

#[test]
fn many_values_of_63_bits_need_one_compilation() {
    let first = joined(40, |k| format!("v{k} := {}; ", i64::MAX as u64 - k));
    let shift = joined(39, |k| format!("v{k} := v{}; ", k + 1));
    let body = format!("t := (v0 + v20) % 9223372036854775808; {shift} v39 := t");
    assert_eq!(stats(&(first + &repeated(30_000, &body))).compilations, 1);
}

#[test]
fn a_deep_recursion_is_native_right_up_to_the_limit_on_calls() {
    let down =
        "proc down is if k > 0 then begin var m := k; k := k - 1; call down; s := s + m end;";
    for depth in 49_990..50_003 {
        let mut settings = Settings::default();
        settings.limits.max_depth = 50_000;
        let source =
            format!("begin {down} {} end", repeated(4, &format!("k := {depth}; call down")));
        assert!(stats_with(&source, settings).entries < 60);
    }
}

#[test]
fn code_that_does_too_little_is_given_up() {
    let entries = stats(&repeated(40_000, "(s := s + 1 par t := t + 1)")).entries;
    assert!((1..1000).contains(&entries), "{entries}");
}

#[test]
fn elements_may_outgrow_what_was_assumed_of_them() {
    for factor in ["3", "0 - 3"] {
        let grow = format!(
            "if i > 20000 and i % 500 = 0 then a[0] := a[1] * ({factor}) + 1; a[1] := a[0]"
        );
        let found = stats(&format!("a := array(2); {}", repeated(60_000, &grow)));
        assert!(found.recompilations > 0);
    }
}

#[test]
fn elements_of_two_words_and_products_of_unsigned_words_stay_native() {
    let body = "x := (x * x + i) % m; t[i % 8] := x; s := (s + t[(i + 3) % 8]) % 1000";
    let found =
        stats(&format!("t := array(8); m := 2 ** 64 - 59; x := 3; {}", repeated(50_000, body)));
    assert!(found.exits == 0 && found.compilations == 1 && found.entries < 10, "{found:?}");
}

#[test]
fn arms_that_store_in_one_array_become_a_select_that_checks_what_it_reads() {
    let with = |test: &str, index: &str| {
        let choice = format!("if {test} then t[i % 8] := u[{index}] + 1 else t[j % 5] := t[3]");
        let body = format!(
            "x := x * 48271 % 2147483647; j := x % 16; {choice}; s := (s * 3 + t[2]) % 1009"
        );
        stats(&format!(
            "t := array(8); u := [1, 2, 3, 4, 5, 6, 7, 8]; x := 1; {}",
            repeated(60_000, &body)
        ))
    };
    let within = with("j < 8", "j / 2");
    assert!(within.exits == 0 && within.applied(Pass::Selects) > 0, "{within:?}");
    // Only the test keeps this index in range.
    assert!(with("j < 8", "j").exits > 0);
}
