//! The textbook machine: its compiler, its text and its steps.

use crate::support::{file, whilst};
use whilst_difftest::{Case, Verdict, check};
use whilst_domain::{Recorder, Settings, State};
use whilst_engines::Subject;
use whilst_vm::{Start, am};

fn compiled(source: &str, flags: &[&str]) -> String {
    let done = whilst(&[&["compile", "--emit", "am", "-e", source], flags].concat());
    done.stdout.split_whitespace().collect()
}

fn respelled(text: &str) -> String {
    match am::read(text) {
        Ok(code) => am::write(&code).split_whitespace().collect(),
        Err(error) => format!("{}: {}", error.span.unwrap().start, error.message),
    }
}

#[test]
fn only_a_right_side_that_can_be_stuck_goes_under_a_branch() {
    let test = |cond: &str, flags| {
        compiled(&format!("while {cond} do skip"), flags).replace("LOOP(", "").replace(",NOOP)", "")
    };
    assert_eq!(test("true and x / 2 = 0", &[]), "PUSH-0:PUSH-2:FETCH-x:DIV:EQ:TRUE:AND");
    assert_eq!(test("true and 2 / x = 0", &[]), "TRUE:BRANCH(PUSH-0:FETCH-x:PUSH-2:DIV:EQ,FALSE)");
    assert_eq!(test("false or x < 1", &[]), "FETCH-x:PUSH-1:LE:NEG:NEG:FALSE:NEG:AND:NEG");
    assert_eq!(test("false or x < 1", &["--strict"]), "FALSE:BRANCH(TRUE,FETCH-x:PUSH-1:LE:NEG)");
}

#[test]
fn what_am_lacks_is_refused_with_its_place() {
    for (source, column) in
        [("skip; (skip or skip)", 7), ("skip; begin skip end", 7), ("1 + x := 2; x", 5)]
    {
        let done = whilst(&["compile", "--emit", "am", "--format", "json", "-e", source]);
        let found = done.json()["error"]["column"].as_u64().unwrap();
        assert!(done.code == 2 && (column..=column + 1).contains(&found), "{source}");
    }
}

#[test]
fn the_reader_is_liberal() {
    for (text, plain) in [
        ("push 1 Push(2)\nPUSH - 3; pUsH−4", "PUSH-1:PUSH-2:PUSH-3:PUSH-4"),
        ("PUSH--1 PUSH -2 PUSH(-3) PUSH-(-4)", "PUSH--1:PUSH--2:PUSH--3:PUSH--4"),
        ("fetch(x') store $t0 fetch-größe", "FETCH-x':STORE-$t0:FETCH-größe"),
        ("loop (, ε) : /* a */ (* b *) noop: // c\n# d", "LOOP(ε,ε):NOOP"),
        ("", "ε"),
    ] {
        assert_eq!(respelled(text), plain);
        assert_eq!(respelled(plain), plain);
    }
}

#[test]
fn bad_text_is_refused_with_its_place() {
    for (text, error) in [
        ("NOOP:JUMP", "5: `JUMP` is not an AM instruction"),
        ("PUSH-x", "5: expected a decimal integer, but found `x`"),
        ("STORE-1", "6: expected a variable's name, but found `1`"),
        ("BRANCH(NOOP)", "11: expected `,` and a second piece of code, but found `)`"),
        ("NOOP)", "4: expected an instruction, but found `)`"),
        ("/* NOOP", "0: this comment is never closed"),
    ] {
        assert_eq!(respelled(text), error);
    }
}

#[test]
fn the_deepest_code_reads_back_and_deeper_text_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let source = file(&folder, "deep.while", "if true then ".repeat(9_990) + "x := 1");
    let saved = file(&folder, "deep.am", "");
    assert_eq!(whilst(&["compile", &source, "--emit", "am", "-o", &saved]).code, 0);
    assert_eq!(whilst(&["run", &saved]).stdout, "x = 1\n");
    let done = whilst(&["run", &file(&folder, "deeper.am", "LOOP(".repeat(100_000))]);
    assert!(done.code == 2 && done.stderr.contains("nested too deeply"));
}

#[test]
fn faulty_code_stops_and_says_why() {
    let folder = tempfile::tempdir().unwrap();
    for (text, code, reason) in [
        ("PUSH-1:ADD", 1, "`ADD` finds too few operands"),
        ("TRUE:STORE-x", 1, "`STORE` needs an integer"),
        ("PUSH-1:BRANCH(,)", 1, "`BRANCH` needs a truth value"),
        ("LOOP(TRUE,TRUE)", 3, "too many values"),
    ] {
        let done = whilst(&["run", &file(&folder, "faulty.am", text)]);
        assert!(done.code == code && done.stderr.contains(reason), "{}", done.stderr);
    }
}

#[test]
fn commands_that_need_more_than_am_code_refuse_it() {
    for command in ["check", "explore", "fmt", "compile", "run --engine vm"] {
        let words: Vec<&str> = command.split(' ').chain(["examples/factorial.am"]).collect();
        assert_eq!(whilst(&words).code, 2, "{command}");
    }
}

#[test]
fn a_global_that_is_only_declared_is_shown() {
    assert_eq!(whilst(&["run", "--engine", "am", "-e", "int z; x := 1"]).stdout, "x = 1\nz = 0\n");
}

#[test]
fn the_machine_takes_the_steps_of_the_book() {
    let code = am::read("FALSE:TRUE:LOOP(,NOOP)").unwrap();
    let start = Start { inputs: &State::new(), settings: &Settings::default() };
    let mut machine = am::Machine::new(&code, start).unwrap();
    let mut trace = Vec::new();
    while machine.step(&mut Recorder::new(&[])).is_ok() {
        let code: Vec<String> = machine.code().map(|it| it.to_string()).collect();
        let stack: Vec<String> = machine.stack().map(|it| it.to_string()).collect();
        trace.push(format!("{} | {}", code.join(":"), stack.join(":")));
    }
    let expected = [
        "TRUE:LOOP(ε,NOOP) | false",
        "LOOP(ε,NOOP) | true:false",
        "BRANCH(NOOP:LOOP(ε,NOOP),NOOP) | true:false",
        "NOOP:LOOP(ε,NOOP) | false",
        "LOOP(ε,NOOP) | false",
        "BRANCH(NOOP:LOOP(ε,NOOP),NOOP) | false",
        "NOOP | ",
        " | ",
    ];
    assert_eq!(trace, expected);
}

#[test]
fn a_limit_on_bits_that_only_the_order_of_evaluation_meets_is_a_doubt() {
    for source in ["if false and 200 * 200 = 0 then skip", "x := 200 * 200 + 1 / 0"] {
        let done = whilst(&["check", "-e", source, "--max-bits", "8"]);
        assert!(done.code == 3 && done.stdout.ends_with("inconclusive\n"), "{}", done.stdout);
    }
}

#[test]
fn given_code_is_checked_against_the_source() {
    let program = whilst_frontend::parse("x := 3 - 1", Default::default()).unwrap().program;
    let subject = Subject::compile(program, &Settings::default()).unwrap();
    let subject = Subject { am: am::read("PUSH-3:PUSH-1:SUB:STORE-x").ok(), ..subject };
    let report = check(&subject, &Case::new(State::new(), Vec::new(), Settings::default()));
    assert_eq!(report.verdict(), Verdict::Disagree);
    assert_eq!(report.disagreements, ["am differs from natural: x is -2 instead of 2"]);
}

/// Files that users have stored must open in every later release. Never regenerate this one.
#[test]
fn version_1_still_opens() {
    let done = whilst(&["run", "tests/stored/version-1.am"]);
    assert_eq!(done.stdout, "n = 0\nsum = 6\nx = -12\ny = 1\n");
    assert_eq!(whilst(&["run", "tests/stored/handlers.am"]).stdout, "x = 2\ny = 5\nz = 0\n");
}

#[test]
fn a_run_shows_what_the_code_leaves_on_the_stack() {
    let folder = tempfile::tempdir().unwrap();
    let code = file(&folder, "left.am", "TRUE:PUSH-1:FETCH-x:ADD");
    assert_eq!(whilst(&["run", &code, "x=4"]).stdout, "stack: 5:true\nx = 4\n");
    assert_eq!(whilst(&["run", &code, "--format=json"]).json()["stack"][0], "1");
}
