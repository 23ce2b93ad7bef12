//! The public library, and the comparison behind `check`.

use whilst::{Engine, Options, Outcome, Scope, Value};
use whilst_difftest::{Candidate, Case, Verdict, candidates, compare};
use whilst_domain::{Run, Settings, State};
use whilst_engines::Subject;

#[test]
fn options_reach_the_engine() {
    let program = whilst::parse(&crate::support::read("examples/scopes.while")).unwrap();
    let y =
        |scope| program.run(Engine::Jit, &Options::new().scope(scope)).unwrap().state["y"].to_i64();
    assert_eq!([Scope::Static, Scope::Mixed, Scope::Dynamic].map(y), [Some(5), Some(10), Some(6)]);

    let outcome =
        |text, options| whilst::parse(text).unwrap().run(Engine::Auto, &options).unwrap().outcome;
    assert_eq!(outcome("y := x", Options::new().strict(true)), Outcome::Stuck);
    assert_eq!(outcome("while true do skip", Options::new().fuel(5)), Outcome::OutOfFuel);
    assert_eq!(outcome("x := 256", Options::new().max_bits(8)), Outcome::Limit);
    assert_eq!(
        outcome("begin proc p is skip; call p end", Options::new().max_depth(0)),
        Outcome::Limit
    );
}

#[test]
fn arrays_go_in_and_come_out() {
    let program = whilst::parse(&crate::support::read("examples/sort.while")).unwrap();
    let run = program.run(Engine::Auto, &Options::new().array("t", [3, -1, 2])).unwrap();
    assert_eq!(run.arrays["t"], [-1, 2, 3].map(whilst::Integer::from));
    let program = whilst::parse("t := array(9)").unwrap();
    assert_eq!(
        program.run(Engine::Vm, &Options::new().max_cells(8)).unwrap().outcome,
        Outcome::Limit
    );
}

#[test]
fn an_engine_without_a_rule_is_an_error_with_a_place() {
    let error = whilst::parse("skip;\nskip par skip")
        .unwrap()
        .run(Engine::Natural, &Options::new())
        .unwrap_err();
    assert!(error.line == Some(2) && error.message.contains("structural"), "{error}");
}

#[test]
fn the_deepest_tree_needs_no_large_stack_of_its_caller() {
    let text = format!("1{}", "+1".repeat(9_000));
    let work = move || whilst::parse(&text).unwrap().check(&Options::new()).unwrap();
    let check =
        std::thread::Builder::new().stack_size(128 << 10).spawn(work).unwrap().join().unwrap();
    assert_eq!(check.verdict, whilst::Verdict::Agree);
    assert_eq!(check.runs["jit"].value, Some(Value::Integer(9_001.into())));
}

fn subject(text: &str) -> Subject {
    let program = whilst_frontend::parse(text, Default::default()).unwrap().program;
    Subject::compile(program, &Settings::default()).unwrap()
}

fn case() -> Case {
    Case::new(State::new(), Vec::new(), Settings::default())
}

/// What `check` says when one more engine spoils what the VM gives.
fn with_wrong_engine(text: &str, spoil: fn(&mut Run)) -> Vec<String> {
    let subject = subject(text);
    let mut all = candidates(&subject, case().tiers);
    let honest = all.remove(all.iter().position(|it| it.name == "vm").unwrap());
    all.push(Candidate {
        name: "wrong",
        family: "its own",
        run: Box::new(move |start, input| {
            let mut run = (honest.run)(start, input);
            spoil(&mut run);
            run
        }),
    });
    let report = compare(&subject, &all, &case());
    assert_eq!(report.verdict() == Verdict::Disagree, !report.disagreements.is_empty());
    report.disagreements
}

#[test]
fn check_fails_on_a_wrong_engine_and_says_what_differs() {
    let set_x: fn(&mut Run) = |run| _ = run.ending.state.insert("x".into(), 9.into());
    assert_eq!(with_wrong_engine("x := 1", |_| {}), [""; 0]);
    assert_eq!(
        with_wrong_engine("x := 1; abort", set_x),
        ["wrong differs from natural: x is 9 instead of 1"]
    );
    assert_eq!(
        with_wrong_engine("print 1; print 2", |run| run.output.truncate(1)),
        ["wrong differs from natural: output 2 is missing instead of 2"]
    );
    assert_eq!(
        with_wrong_engine("while true do skip", |run| run.ending.outcome =
            whilst_domain::Outcome::Final),
        ["wrong differs from natural: the outcome is final instead of out-of-fuel"]
    );
    assert_eq!(
        with_wrong_engine("x := 1 par x := 2", set_x),
        ["with seed 0, wrong gives what no execution does: final: x = 9"]
    );
}

#[test]
fn check_fails_on_bytecode_with_other_outcomes() {
    let disagreements = |source: &str, compiled: &str| {
        let subject = Subject { bytecode: subject(compiled).bytecode, ..subject(source) };
        compare(&subject, &[], &case()).disagreements
    };
    assert_eq!(
        disagreements("x := 1 par x := 2", "x := 1; x := 2"),
        ["structural has an outcome that vm lacks: final: x = 1"]
    );
    assert_eq!(
        disagreements("x := 1 or x := 1", "x := 1 or while true do skip"),
        ["vm has an endless execution, and structural has none"]
    );
}
