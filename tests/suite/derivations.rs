//! Trees, sequences and the page.

use crate::support::{file, whilst};
use whilst_difftest::generate::{Constructs, generate};
use whilst_difftest::{Engine, Subject};
use whilst_render::explain::{Compiled, Page};

const FACTORIAL: &str = "examples/factorial.while";

fn shown(calls: &[&[&str]]) -> String {
    let show = |call: &&[&str]| {
        let done = whilst(&[call, &["--quiet", "--width", "90"][..]].concat());
        format!(
            "$ whilst {} (exit {})\n{}{}\n",
            call.join(" "),
            done.code,
            done.stdout,
            done.stderr
        )
    };
    calls.iter().map(show).collect()
}

#[test]
fn trees() {
    insta::assert_snapshot!(shown(&[
        &["tree", FACTORIAL, "x=3"],
        &["tree", "-e", "if x <= 0 then x := x + 1", "--expressions", "--ascii"],
        &["tree", "-e", "i := 6 + 1; 2 * i"],
        &["tree", "-e", "begin var t := 2; proc p is print t; call p end"],
        &["tree", "-e", "x := 1; y := x / z; x := 2"],
        &["tree", "-e", "while true do skip", "--fuel", "1"],
        &["tree", "-e", "while true do skip", "--max-steps", "3"],
    ]));
}

#[test]
fn sequences() {
    insta::assert_snapshot!(shown(&[
        &["trace", FACTORIAL, "x=2"],
        &["trace", "-e", "(foo + 2) * bar", "foo=4", "bar=3", "--trees"],
        &["trace", "-e", "(x := 1; y := 2) par z := 3", "--trees", "--ascii"],
        &["trace", "-e", "while x <= 0 do x := 1", "--semantics", "am"],
        &["trace", "-e", "begin var t := 2; x := t / 0 end", "--semantics", "vm"],
        &["trace", "-e", "while true do print 1", "--max-steps", "3"],
    ]));
}

#[test]
fn large_derivations_fit_the_width_and_elide_huge_integers() {
    for command in ["tree", "trace"] {
        let done = whilst(&[command, FACTORIAL, "x=60", "--width", "72", "--ascii"]);
        assert!(done.stdout.is_ascii() && done.stdout.contains("(82 digits)"), "{}", done.stdout);
        done.stdout.lines().for_each(|line| assert!(line.len() <= 72, "{line}"));
    }
}

#[test]
fn an_endless_trace_is_still_one_json_object() {
    let done = whilst(&["trace", "-e", "while true do skip", "--format", "json"]);
    let result = done.json();
    assert_eq!((done.code, result["steps"].as_array().unwrap().len()), (3, 10_000));
    assert!(result["reason"].as_str().unwrap().contains("--max-steps"));
}

#[test]
fn latex_keeps_program_text_as_text() {
    let latex =
        whilst(&["tree", "-e", "a_b' := 7 % größe", "--format", "latex", "--fragment"]).stdout;
    assert!(!latex.contains("documentclass") && latex.contains("größe"), "{latex}");
    let texts: Vec<&str> =
        latex.split("\\texttt{").skip(1).map(|rest| rest.split('$').next().unwrap()).collect();
    assert!(
        !texts.is_empty() && texts.iter().all(|text| !text.contains(['_', '%', '\''])),
        "{latex}"
    );
}

#[test]
fn explain_marks_where_wrong_code_parts() {
    let folder = tempfile::tempdir().unwrap();
    let page = file(&folder, "page.html", "");
    let parts_at = |extra: &[&str]| {
        whilst(&[&["explain", FACTORIAL, "x=3", "-o", &page, "--format", "json"], extra].concat())
            .json()["parts_at"]
            .as_u64()
    };
    assert_eq!(parts_at(&[]), None);
    assert_eq!(parts_at(&["--inject", "sub-operands-swapped"]), Some(5));
    assert_eq!(parts_at(&["examples/factorial-wrong.am"]), Some(5));
}

#[test]
fn a_page_of_ten_thousand_steps_is_small() {
    let done = whilst(&["explain", FACTORIAL, "x=2501", "--format", "json"]).json();
    assert!(
        done["steps"].as_u64() > Some(10_000) && done["html"].as_str().unwrap().len() < 5 << 20
    );
}

#[test]
fn correct_code_never_parts_from_the_semantics() {
    for index in 0..600 {
        let trial = generate(4, index, Constructs::All);
        let text = whilst_frontend::format_program(&trial.program);
        let program = whilst_frontend::parse(&text, Default::default()).unwrap().program;
        let settings = whilst_domain::Settings {
            limits: whilst_domain::Limits { max_states: 50, ..Default::default() },
            fuel: Some(8),
            ..trial.case.settings
        };
        let subject = Subject::compile(program, &settings).unwrap();
        let am = subject.engines().contains(&Engine::Am).then(|| subject.am_code(&settings));
        let am = am.iter().flat_map(|code| [Compiled::Am(code, true), Compiled::Am(code, false)]);
        for compiled in am.chain([Compiled::Bytecode(subject.module(), true)]) {
            let page = Page {
                title: "",
                text: &text,
                program: subject.program(),
                start: whilst_vm::Start { inputs: &trial.case.inputs, settings: &settings },
                input: &trial.case.input,
                compiled,
                provenance: String::new(),
                native: Ok(Vec::new()),
                max_steps: 200,
            };
            assert_eq!(page.render().parts_at, None, "{index}: {text}\n{:?}", trial.case);
        }
    }
}
