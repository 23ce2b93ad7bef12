//! `verify --as-written`, the outlines that `verify` prints, and `--smt`.

use crate::support::{cvc5, file, whilst, z3};
use serde_json::Value;
use std::process::Command;

const FACTORIAL: &str =
    "{x = n and n >= 0} y := 1; while x > 0 do (y := y * x; x := x - 1) {y = n!}";

fn verify(program: &str, flags: &[&str]) -> Value {
    whilst(&[&["verify", "-e", program, "--format", "json"], flags].concat()).json()
}

fn outline(program: &str, flags: &[&str]) -> String {
    let result = verify(program, flags);
    result["annotated"].as_str().unwrap_or_else(|| panic!("{program}: {result:#}")).into()
}

#[test]
fn an_outline_has_only_the_conjuncts_that_it_needs() {
    for program in [
        FACTORIAL,
        "{n >= 0} i := 0; s := 0; while i < n do (i := i + 1; s := s + i) {2 * s = n * n + n}",
    ] {
        let printed = outline(program, &[]);
        let invariant = printed.split("while {").nth(1).unwrap().split('}').next().unwrap();
        let conjuncts: Vec<&str> = invariant.split(" and ").collect();
        assert!(conjuncts.len() <= 3, "{printed}");
        for dropped in &conjuncts {
            let rest = conjuncts.iter().map(|it| if it == dropped { "true" } else { it });
            let weaker = printed.replace(invariant, &rest.collect::<Vec<_>>().join(" and "));
            assert_ne!(verify(&weaker, &["--as-written"])["verdict"], "proved", "{weaker}");
        }
    }
}

#[test]
fn annotations_that_were_not_enough_are_named() {
    let weak =
        "{x >= 0} y := 0; while {true} {decreases y} x > 0 do (x := x - 1; y := y + 1) {x = 0}";
    let notes = [
        "the invariant `true` holds, but was not enough: `x >= 0` was added",
        "`decreases y` was not enough, and was replaced",
    ];
    assert_eq!(verify(weak, &["--total"])["notes"], Value::from(notes));
    assert_eq!(
        verify(&outline(weak, &["--total"]), &["--total"])["notes"],
        Value::Array(Vec::new())
    );
}

#[test]
fn par_is_proved_without_an_outline() {
    let result = verify("{x = 0} (x := x + 1 par x := x + 2) {x = 3}", &[]);
    assert!(result["verdict"] == "proved" && result["annotated"].is_null(), "{result}");
    assert!(result["notes"][0].as_str().unwrap().starts_with("in every interleaving"), "{result}");
}

#[test]
fn each_obligation_is_shown_and_a_failed_one_has_a_small_state() {
    let program = "{true} i := 0;\nwhile {i <= n} i < n do\n  i := i + 1\n{i = n}";
    let result = verify(program, &["--as-written"]);
    let listed = result["obligations"].as_array().unwrap().iter();
    let listed = listed.map(|it| {
        format!("{} {} {} {}", it["kind"], it["line"], it["verdict"], it["state"]).replace('"', "")
    });
    assert_eq!(
        Vec::from_iter(listed),
        ["entry 2 fails {n:-1}", "preservation 2 holds null", "exit 4 holds null"]
    );
    assert_eq!(result["obligations"][0]["formula"], "true -> 0 <= n");
}

#[test]
fn a_model_that_misreads_factorial_rejects_nothing() {
    assert_ne!(
        verify("{n >= 4} skip {n! % 24 = 0}", &["--as-written", "--timeout", "2"])["verdict"],
        "rejected"
    );
}

#[test]
fn other_solvers_agree_on_the_exported_obligations() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("obligations.smt2");
    let counting = "{n >= 0} i := 0; s := 0; while i < n do (i := i + 1; s := s + 2) {s / 2 = n}";
    let calls: [(&[&str], bool); 5] = [
        (&["verify", "examples/division.while", "--total"], true),
        (&["verify", "-e", counting], true),
        (
            &[
                "equiv",
                "-e",
                "while n > 0 do (s := s + 2; n := n - 1)",
                "-e",
                "if n > 0 then (s := s + 2 * n; n := 0)",
            ],
            true,
        ),
        (&["check", "--prove", "examples/gcd.while"], true),
        (&["verify", "--as-written", "-e", "{x > 0} y := x - 2 {y >= 0}"], false),
    ];
    for (call, holds) in calls {
        assert_eq!(
            whilst(&[call, &["--smt", path.to_str().unwrap()]].concat()).code,
            i32::from(!holds)
        );
        let asked = std::fs::read_to_string(&path).unwrap().matches("(check-sat)").count();
        for mut solver in [Command::new(z3()), cvc5()] {
            let output = String::from_utf8(solver.arg(&path).output().unwrap().stdout).unwrap();
            let answers = Vec::from_iter(output.lines());
            assert!(
                asked > 0 && answers == vec![if holds { "unsat" } else { "sat" }; asked],
                "{call:?}: {output}"
            );
        }
    }
}

#[test]
fn a_full_outline_has_an_assertion_between_any_two_statements() {
    let printed =
        outline("{x = a and y = b} t := x; x := y; y := t {x = b and y = a}", &["--outline"]);
    let expected = "{x = a and y = b} ->>\n{y = b and x = a}\nt := x;\n{y = b and t = a}\nx := y;\n{x = b and t = a}\ny := t\n{x = b and y = a}\n";
    assert_eq!(printed, expected);
}

#[test]
fn the_weakest_precondition_is_found_and_simplified() {
    for (program, weakest) in [
        ("x := x + 1; y := 2 * x {y > 10}", "x > 4"),
        ("if x < 0 then y := -x else y := x {y >= 0}", "true"),
        ("if x < 0 then y := 0 else y := x {y > 3}", "x > 3"),
        ("y := 1 / x {true}", "x != 0"),
        ("x := x + 1 or x := x + 2 {x > 5}", "x > 4"),
        ("havoc y {y > x}", "false"),
        ("i := 0; while {i <= n} i < n do i := i + 1 {i = n}", "n >= 0"),
    ] {
        let result = verify(&format!("{{?}} {program}"), &[]);
        assert_eq!(
            (&result["verdict"], &result["precondition"]),
            (&"proved".into(), &weakest.into()),
            "{program}"
        );
    }
}

#[test]
fn only_the_path_that_is_wrong_fails() {
    let result = verify("{true} if x < 0 then y := x else y := x {y >= 0}", &["--as-written"]);
    let listed = result["obligations"].as_array().unwrap().iter();
    let listed =
        listed.map(|path| format!("{}: {}", path["verdict"], path["formula"]).replace('"', ""));
    assert_eq!(Vec::from_iter(listed), ["fails: x < 0 -> x >= 0", "holds: not (x < 0) -> x >= 0"]);
}

#[test]
fn a_long_outline_is_proved_and_drawn_in_proportion() {
    let folder = tempfile::tempdir().unwrap();
    let lines = Vec::from_iter((1..=6000).map(|count| format!("x := x + 1 {{x = {count}}}")));
    let path = file(&folder, "long.while", format!("{{x = 0}} {}", lines.join(";\n")));
    for flags in [&[][..], &["--tree"]] {
        let done = whilst(&[&["verify", &path, "--timeout", "100"], flags].concat());
        assert!(done.code == 0 && done.stdout.len() < 10_000_000, "{flags:?}: {}", done.stderr);
    }
}

#[test]
fn a_chain_of_contracts_with_locals_is_not_exponential() {
    let mut program = String::from("{true} proc p0 {ensures x >= old(x)} is x := x + 1;");
    for level in 1..=40 {
        let call = |local: &str| format!("begin var {local}{level} := 0; call p{} end", level - 1);
        program +=
            &format!("proc p{level} {{ensures x >= old(x)}} is ({}; {});", call("a"), call("b"));
    }
    program += "x := 0; call p40 {x >= 0}";
    assert_eq!(verify(&program, &["--timeout", "60"])["verdict"], "proved");
}
