//! `equiv`, `verify` and `check --prove`: that they are sound, and how they fail.

use crate::support::{ROOT, command, finish, parse, whilst, z3};
use std::time::Duration;
use whilst_difftest::bugs;
use whilst_difftest::generate::{Constructs, Trial, generate};
use whilst_difftest::tree::{binary, compare, num, var};
use whilst_domain::{Outcome, Recorder, Relation, Run, Settings, State};
use whilst_engines::{Engine, Subject, Tiers};
use whilst_frontend::ast::{Body, Program, StmtKind};
use whilst_frontend::format_program;
use whilst_kernel::graph::Code;
use whilst_kernel::{Agreement, ClaimId, Equivalence, Semantics, Triple};
use whilst_prover::{Budget, Comparison, Verification};
use whilst_vm::Start;

const NEEDS_Z3: &str = "{true} z := x * x - 4 * x * y + 5 * y * y {z >= 0}";

pub fn budget(with_z3: bool) -> Budget {
    let (time, z3) = (
        Duration::from_millis(400),
        with_z3.then(|| whilst_kernel::solver::Process::launcher(z3())),
    );
    Budget { time, z3, refutes: false, exports: false }
}

pub fn pair<'a>(
    codes: [Code<'a>; 2],
    agreement: &'a Agreement,
    settings: &'a Settings,
) -> Equivalence<'a> {
    Equivalence { id: ClaimId::default(), codes, agreement, settings }
}

pub fn triple<'a>(program: &'a Program, settings: &'a Settings, is_total: bool) -> Triple<'a> {
    Triple { id: ClaimId::default(), program, settings, is_total }
}

pub fn structural() -> Agreement {
    Agreement { semantics: Semantics::Structural, ..Agreement::default() }
}

fn run(subject: &Subject, engine: Engine, trial: &Trial, settings: &Settings) -> Run {
    let start = Start { inputs: &trial.case.inputs, settings };
    Recorder::record(&trial.case.input, |io| subject.run(engine, start, io, Tiers::default()).0)
}

fn settings(trial: &Trial) -> Settings {
    Settings {
        fuel: Some(1000),
        limits: whilst_domain::Limits { max_bits: 4096, ..Default::default() },
        ..trial.case.settings
    }
}

fn has_result(run: &Run) -> bool {
    matches!(run.ending.outcome, Outcome::Final | Outcome::Stuck(_))
}

#[test]
fn every_deterministic_example_and_workload_is_proved_without_z3() {
    for folder in ["examples", "benches/workloads"] {
        for path in
            std::fs::read_dir(format!("{ROOT}/{folder}")).unwrap().map(|it| it.unwrap().path())
        {
            let is_wanted = path.extension().is_some_and(|it| it == "while")
                && !std::fs::read_to_string(&path)
                    .unwrap()
                    .split_whitespace()
                    .any(|word| word == "par");
            for flags in [&["--scope=static"][..], &["--scope=dynamic", "--strict"]]
                .into_iter()
                .filter(|_| is_wanted)
            {
                let mut call = command(
                    &[
                        &[
                            "check",
                            "--prove",
                            path.to_str().unwrap(),
                            "--fuel=100",
                            "--format=json",
                        ],
                        flags,
                    ]
                    .concat(),
                );
                let result = finish(call.env("WHILST_Z3", "no-such-solver"), "").json();
                assert!(
                    result["verdict"] == "agree"
                        && result["proofs"]["bytecode"]["verdict"] == "equivalent",
                    "{path:?}: {result:#}"
                );
            }
        }
    }
}

#[test]
fn generated_programs_are_proved_equal_to_their_code() {
    let (mut proved, mut tried) = (0, 0);
    for trial in (0..300).map(|index| generate(7, index, Constructs::Extended)) {
        // Declarations are told apart by their places, which only a text has.
        let (settings, program) = (settings(&trial), parse(&format_program(&trial.program)));
        let subject = Subject::compile(program.clone(), &settings).unwrap();
        let am = subject.engines().contains(&Engine::Am).then(|| subject.am_code(&settings));
        for code in am
            .as_deref()
            .map(Code::Am)
            .into_iter()
            .chain([Code::Bytecode(subject.module())])
            .filter(|_| !subject.has_par())
        {
            let result = whilst_prover::validate(
                &pair([Code::Source(&program), code], &structural(), &settings),
                &Budget { time: Duration::from_secs(5), refutes: true, ..budget(false) },
            );
            assert!(!matches!(result, Comparison::Different(..)), "{}", trial.program.body);
            proved += usize::from(matches!(result, Comparison::Equivalent(..)));
            tried += 1;
        }
    }
    assert!(100 * proved >= 98 * tried, "{proved} of {tried}");
}

/// The mutants are the seeded bugs' code, and the witness is the generator's own input, which the
/// prover has not seen. Its tests are switched off, so that the proofs alone must hold the line.
#[test]
fn no_mutant_that_a_run_tells_apart_is_proved_equivalent() {
    let mut told_apart = 0;
    let trials = || {
        let sets = [Constructs::All, Constructs::Extended].into_iter();
        sets.flat_map(|set| (0..1500).map(move |index| generate(8, index, set)))
    };
    for (number, bug) in bugs::all().enumerate() {
        let mutants = trials().filter_map(|trial| {
            let settings = settings(&trial);
            let subject = bug.inject(
                Subject::compile(trial.program.clone(), &settings)
                    .ok()
                    .filter(Subject::is_deterministic)?,
                &settings,
            );
            let [right, wrong] = [Engine::Structural, Engine::Vm]
                .map(|engine| run(&subject, engine, &trial, &settings));
            // A global that only the mutant mentions shows in its state, though it may never change.
            let is_comparable =
                settings.strict || right.ending.state.keys().eq(wrong.ending.state.keys());
            (has_result(&right)
                && has_result(&wrong)
                && is_comparable
                && right.observed() != wrong.observed())
            .then_some((subject, settings))
        });
        for (turn, (subject, settings)) in mutants.take(3).enumerate() {
            let codes = [Code::Source(subject.program()), Code::Bytecode(subject.module())];
            let result = whilst_prover::equiv(
                &pair(codes, &structural(), &settings),
                &budget(turn == number % 3),
            );
            assert!(
                !matches!(result, Comparison::Equivalent(..)),
                "{}: {}",
                bug.name,
                subject.program().body
            );
            told_apart += 1;
        }
    }
    assert!(told_apart > 120, "{told_apart}");
}

/// Each triple says that a program does not do what a run of it has just done.
#[test]
fn no_triple_that_a_run_breaks_is_proved() {
    let mut tried = 0;
    for trial in (0..80).map(|index| generate(9, index, Constructs::Extended)) {
        let settings = Settings { strict: false, ..settings(&trial) };
        let Body::Stmt(body) = trial.program.body.clone() else { continue };
        let finished = run(
            &Subject::compile(trial.program.clone(), &settings).unwrap(),
            Engine::Structural,
            &trial,
            &settings,
        );
        let Some((name, value)) = finished
            .ending
            .state
            .last_key_value()
            .filter(|_| finished.ending.outcome == Outcome::Final)
        else {
            continue;
        };
        let near = |state: &State| {
            state.iter().next().map(|(name, value)| {
                compare(
                    var(name),
                    Relation::Ge,
                    binary(num(value.clone()), whilst_domain::Operator::Sub, num(3)),
                )
            })
        };
        let (before, after) = (
            Vec::from_iter(near(&trial.case.inputs)),
            vec![compare(var(name), Relation::Ne, num(value.clone()))],
        );
        let claim = Program::from(Body::Stmt(
            StmtKind::Asserted { before, body: body.into(), after }.into(),
        ));
        let is_proved = whilst_domain::with_deep_stack(|| {
            let result = whilst_prover::verify(&triple(&claim, &settings, false), &budget(true));
            matches!(result, Verification::Proved { .. })
        });
        assert!(!is_proved, "{}", claim.body);
        tried += 1;
    }
    assert!(tried > 40, "{tried}");
}

#[test]
fn a_counterexample_is_small_and_really_fails() {
    let result =
        whilst(&["verify", "-e", "{true} y := 100 / (x - 3 * z - 7)", "--format", "json"]).json();
    let inputs = result["inputs"]
        .as_object()
        .unwrap()
        .iter()
        .map(|(name, value)| format!("{name}={}", value.as_str().unwrap()));
    let inputs: Vec<String> = inputs.collect();
    let replay = whilst(
        &[
            vec!["run", "-e", "y := 100 / (x - 3 * z - 7)"],
            inputs.iter().map(String::as_str).collect(),
        ]
        .concat(),
    );
    assert!(replay.code == 1 && inputs.iter().all(|it| it.len() <= 5), "{inputs:?}");
}

#[test]
fn users_names_cannot_collide_with_the_solvers() {
    let program = "{quot > 0 and v0 = 0} ite := quot; while v0 < ite do v0 := v0 + 1; größe' := v0 {größe' = quot}";
    assert_eq!(whilst(&["verify", "-e", program]).code, 0);
}

#[test]
fn without_z3_the_built_in_prover_remains() {
    let without =
        |arguments: &[&str]| finish(command(arguments).env("WHILST_Z3", "no-such-solver"), "");
    for [one, other] in [
        ["(a + b) * (a - b)", "a * a - b * b"],
        ["(x := y; y := z); z := x", "x := y; (y := z; z := x)"],
        [
            "while x > 0 do x := x - y",
            "if x > 0 then x := x - y; while x > 0 do x := x - y else skip",
        ],
    ] {
        assert_eq!(without(&["equiv", "-e", one, "-e", other]).code, 0, "{one}");
    }
    for outline in [
        "{x > 0} y := x + 1 {y > 0}",
        "{true} if a > b then m := a else m := b {m >= a and m >= b}",
        "{n >= 0} i := 0; s := 0; while {i <= n and s = 2 * i} {decreases n - i} i < n do (i := i + 1; s := s + 2) {s = 2 * n}",
        "{x = n and n >= 0} y := 1; while {x >= 0 and y * x! = n!} {decreases x} x > 0 do (y := y * x; x := x - 1) {y = n!}",
    ] {
        for flags in [&["--total"][..], &["--total", "--as-written"]] {
            let done = without(&[&["verify", "-e", outline], flags].concat());
            assert_eq!(done.code, 0, "{outline}: {}", done.stdout);
        }
    }
    let done = without(&["verify", "--timeout=2", "-e", NEEDS_Z3]);
    assert!(done.code == 3 && done.stdout.contains("pip install z3-solver"), "{}", done.stdout);
}

#[cfg(unix)]
#[test]
fn a_broken_solver_gives_unknown() {
    use crate::support::file;
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let yes_man =
        "while read line; do case $line in *echo*) echo unsat; echo end-of-reply;; esac; done";
    for (number, script) in
        ["kill -SEGV $$", "echo '))'; echo end-of-reply", "exec yes", "exec sleep 60", yes_man]
            .into_iter()
            .enumerate()
    {
        let solver = file(&folder, &number.to_string(), format!("#!/bin/sh\n{script}\n"));
        std::fs::set_permissions(&solver, std::fs::Permissions::from_mode(0o755)).unwrap();
        let done = finish(
            command(&["verify", "-e", NEEDS_Z3, "--timeout", "1"]).env("WHILST_Z3", solver),
            "",
        );
        assert!(done.code == 3 && done.stdout.ends_with("unknown\n"), "{script}: {}", done.stdout);
    }
}

/// The solver here passes the probe, fails its first question, and from then on says `unsat` to all.
#[cfg(unix)]
#[test]
fn a_solver_is_not_believed_after_an_error_or_a_time_out() {
    use crate::support::file;
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let claim = "{x * y = 1000000016000000063 and x > 1 and y > 1} z := x {z = 5}";
    for (number, failure) in
        [r#"(error "push canceled") unsat"#, "unknown", "timeout", "unsat"].into_iter().enumerate()
    {
        let script = format!(
            "#!/bin/sh\nn=0\nwhile read line; do case $line in *echo*) n=$((n+1))\n\
             case $n in 1) echo sat unsat;; 2) echo '{failure}';; *) echo unsat;; esac; echo end-of-reply;; esac; done\n"
        );
        let solver = file(&folder, &number.to_string(), script);
        std::fs::set_permissions(&solver, std::fs::Permissions::from_mode(0o755)).unwrap();
        let done = finish(
            command(&["verify", "-e", claim, "--timeout", "1"]).env("WHILST_Z3", solver),
            "",
        );
        // The last never fails, and shows that the script's later answers would be taken.
        assert_eq!(done.code, if failure == "unsat" { 0 } else { 3 }, "{failure}: {}", done.stdout);
    }
}

#[test]
fn the_timeout_of_a_check_covers_its_runs_too() {
    let endless = ["check", "--prove", "-e", "while true do x := x + 1", "--fuel=1000000000000"];
    let result = whilst(&[&endless[..], &["--timeout", "1", "--format", "json"]].concat()).json();
    assert_eq!(result["verdict"], "inconclusive");
    assert!(result["notes"][0].as_str().unwrap().ends_with(whilst_prover::TOO_LATE), "{result}");
}

#[test]
fn a_relation_is_printed_once_and_briefly() {
    let result = whilst(&[
        "equiv",
        "--observe",
        "s",
        "--format",
        "json",
        "-e",
        "i := 0; while i < n do (s := s + i * k; i := i + 1)",
        "-e",
        "i := 0; t := 0; while i < n do (s := s + t; t := t + k; i := i + 1)",
    ])
    .json();
    let relation = "Before a round of both loops: the two agree on i, k, n, s; t' = i * k.";
    assert_eq!(
        result["proof"],
        serde_json::json!([relation, "Here x' is the second program's x."])
    );
}

#[test]
fn slips_in_a_claim_are_refused_or_warned_of() {
    assert_eq!(whilst(&["equiv", "-e", "x := 1", "-e", "x := 2", "--observe", "X"]).code, 2);
    assert_eq!(whilst(&["equiv", "-e", "x := 1", "-e", "x + 2"]).code, 2);
    let unequal =
        |flags: &[&str]| whilst(&[&["equiv", "-e", "x := 1", "-e", "x := 2"], flags].concat());
    assert!(unequal(&["--observe", ""]).stderr.contains("no result is compared"));
    for assumption in ["false", "x * y > 0 and x < 0 and y > 0"] {
        assert!(unequal(&["--assume", assumption]).stdout.contains("the proof says nothing"));
    }
    assert!(whilst(&["verify", "-e", "x := 1"]).stderr.contains("no assertions"));
}

#[test]
fn the_sides_are_in_the_order_that_they_were_given() {
    let (file, text) = (["examples/factorial.while"], ["-e", "y := 7"]);
    for (given, first) in [([&file[..], &text], "1"), ([&text[..], &file], "7")] {
        let result = whilst(&[&["equiv", "--format", "json"], given[0], given[1]].concat()).json();
        assert_eq!(result["sides"][0]["outcomes"][0]["state"]["y"], first);
    }
}

#[test]
fn code_with_a_bug_that_the_run_misses_is_not_proved() {
    let done =
        whilst(&["check", "--prove", "-e", "half := x / 2", "x=7", "--inject", "div-by-shift"]);
    assert!(done.code == 1 && done.stdout.contains("x=-1"), "{}", done.stdout);
}

#[test]
fn a_proof_that_overruns_in_one_step_is_given_up() {
    let power = ["(a + b + c + d + e + f)"; 5].join(" * ");
    let assignments = ["a", "b", "c", "d", "e", "f"].map(|name| format!("{name} := {power}"));
    let triple = format!("{} {{f != 7}}", assignments.join("; "));
    let result = whilst(&["verify", "-e", &triple, "--timeout", "0.2", "--format", "json"]).json();
    assert_eq!(result["verdict"], "unknown");
    assert!(
        result["notes"].as_array().unwrap().contains(&whilst_prover::TOO_LATE.into()),
        "{result}"
    );
}

#[test]
fn a_loop_body_that_ends_in_a_test_is_proved_without_z3() {
    let program = "while i <= j do (while a < p do i := i + 1; if i <= j then x := 1)";
    let done = finish(
        command(&["check", "--prove", "-e", program]).env("WHILST_Z3", "no-such-solver"),
        "",
    );
    assert_eq!(done.code, 0, "{}", done.stdout);
}
