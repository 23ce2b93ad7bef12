//! Trees, sequences and the page.

use crate::support::{file, whilst};
use whilst_difftest::generate::{Constructs, generate};
use whilst_engines::{Engine, Subject};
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
        &["tree", "-e", "while true do x := x + 1", "--fuel", "1"],
        &["tree", "-e", "while true do x := x + 1", "--max-steps", "3"],
        &["tree", "-e", "while true do skip"],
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
        &["trace", "-e", "while true do x := x + 1", "--max-steps", "3"],
        &["trace", "-e", "while true do print 1"],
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
fn a_state_too_large_to_list_is_shown_by_its_changes() {
    let names: Vec<String> = (10..50).map(|n| format!("v{n}")).collect();
    let program = format!("int {}; v49 := 7; v48 := 8; v48 := 8", names.join(", "));
    for call in ["tree", "trace", "trace --semantics am", "trace --semantics vm"] {
        let words: Vec<&str> = call.split(' ').chain(["--ascii", "-e", &program]).collect();
        let shown = whilst(&words).stdout;
        let updates = ["s1 = s0[v49 |-> 7]", "s2 = s1[v48 |-> 8]"];
        assert!(updates.iter().all(|it| shown.contains(it)) && !shown.contains("s3"), "{shown}");
    }
}

#[test]
fn large_programs_have_derivations_of_every_kind() {
    let folder = tempfile::tempdir().unwrap();
    let variables = (0..20_000).map(|n| format!("x{} := x{n} + 1;", n + 1)).collect();
    let nest = |open: &str, core: &str, close: &str| open.repeat(5000) + core + &close.repeat(5000);
    let programs = [
        variables,
        nest("while x < 1 do (", "x := 1", ")"),
        nest("begin var x := x + 1; ", "y := x", " end"),
        nest("(y + ", "1", ")"),
        format!("x := {}; while true do x := x + 1", "7".repeat(50_000)),
    ];
    for (program, call) in programs.iter().flat_map(|program| {
        ["tree --expressions", "trace --trees", "trace --semantics vm", "explain"]
            .map(|it| (program, it))
    }) {
        let path = file(&folder, "large.while", program);
        let words: Vec<&str> = call.split(' ').chain(["--max-steps", "60", "-q", &path]).collect();
        let done = whilst(&words);
        let expected = if call == "explain" { 0 } else { 3 };
        assert!(done.code == expected && done.stdout.len() < 2 << 20, "{call} {}", &program[..30]);
    }
}

#[test]
fn a_page_draws_only_the_start_of_a_crowd_of_branches() {
    let crowd = ["x := 1"; 2000].join(" par ");
    let page = whilst(&["explain", "-e", &crowd, "--max-steps", "10", "--max-states", "10"]).stdout;
    assert!(page.contains("\"whole\":false"));
}

#[test]
fn json_is_cut_for_its_size_only_if_the_run_would_be_cut_anyway() {
    let folder = tempfile::tempdir().unwrap();
    let path = file(
        &folder,
        "wide.while",
        format!("{} := 1; while i < n do i := i + 1", "x".repeat(1 << 20)),
    );
    let size = |command: &str, rounds: &str| {
        let done = whilst(&[command, &path, rounds, "--format", "json"]);
        assert!(done.stdout.ends_with("}\n"));
        (done.code, done.stdout.len() >> 20)
    };
    assert!(matches!(size("trace", "n=25"), (0, 75..)));
    assert!(matches!(size("tree", "n=20"), (0, 75..)));
    for command in ["trace", "tree"] {
        assert!(matches!(size(command, "n=9999"), (3, 64..70)));
    }
}

#[test]
fn json_marks_the_statements_that_it_leaves_out() {
    let program = "skip; ".repeat(1100);
    let result = whilst(&["trace", "-e", &program, "--max-steps", "1", "--format", "json"]).json();
    assert!(result["steps"][0]["term"].as_str().unwrap().ends_with("skip; ..."));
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
        let trial = generate(4, index, Constructs::Extended);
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
