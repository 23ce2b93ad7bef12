//! What the command prints, and how it fails.

use crate::support::{command, file, finish, whilst};
use std::io::{BufRead, BufReader};

#[test]
fn what_run_prints_depends_on_the_kind_of_program() {
    assert_eq!(whilst(&["run", "-e", "b := 2; a := 1"]).stdout, "a = 1\nb = 2\n");
    assert_eq!(whilst(&["run", "-e", "x + 1", "x=4"]).stdout, "5\n");
    assert_eq!(whilst(&["run", "--state", "x=4", "-e", "x < 1"]).stdout, "false\nx = 4\n");
    assert_eq!(whilst(&["run", "-e", "x := 7; print x"]).stdout, "7\n");
    assert_eq!(finish(&mut command(&["run", "-"]), "x := 1").stdout, "x = 1\n");
}

#[test]
fn a_stuck_run_shows_its_state_and_its_place() {
    let done = whilst(&["run", "-e", "a := 1;\nb := a / (a - 1)"]);
    assert_eq!((done.code, done.stdout.as_str()), (1, "a = 1\nb = 0\n"));
    insta::assert_snapshot!(done.stderr);
}

#[test]
fn each_bad_call_has_its_own_message() {
    let folder = tempfile::tempdir().unwrap();
    file(&folder, "image.while", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\0\x01\0\0\0\x01\x08\x06");
    file(&folder, "escape.while", "x := 1; \u{1b}[2J y := ;");
    std::fs::create_dir(folder.path().join("folder")).unwrap();
    let calls = [
        "run",
        "run missing.while",
        "run folder",
        "run image.while",
        "run escape.while",
        "run -e x:=y y=abc",
        "run -e x:=y 1y=2",
        "run -e x:=y y=1 y=2",
        "run -e x:=y y 1",
        "run -e x:=y y = 1",
        "run 'x := 1'",
        "compile -e x:=y y=1",
        "equiv - -",
        "run -e 'skip par skip' --engine natural",
        "run -e 'read x; read y'",
    ];
    let mut transcript = String::new();
    for call in calls {
        let words = shlex::split(call).unwrap();
        let mut command = command(&words.iter().map(String::as_str).collect::<Vec<_>>());
        let done = finish(command.current_dir(&folder), "1\n  2.5");
        assert_eq!((done.code, done.stdout.as_str()), (2, ""), "{call}");
        assert!(!done.stderr.contains('\u{1b}'));
        transcript += &format!("$ whilst {call}\n{}\n", done.stderr);
        let done = finish(command.args(["--format", "json"]), "1\n  2.5");
        assert!(done.code == 2 && done.json()["error"]["message"].is_string(), "{call}");
    }
    insta::assert_snapshot!(transcript);
}

#[test]
fn bad_usage_is_json_when_json_was_asked_for() {
    let done = whilst(&["run", "-e", "skip", "--engine", "steam", "--format", "json"]);
    assert_eq!(done.code, 2);
    assert!(done.json()["error"]["message"].as_str().unwrap().contains("steam"));
}

#[test]
fn quiet_silences_warnings() {
    assert!(whilst(&["run", "-e", "x := 1", "X=5"]).stderr.contains("`X`"));
    assert_eq!(whilst(&["run", "-e", "x := 1", "X=5", "--quiet"]).stderr, "");
}

#[test]
fn after_an_overflow_only_the_affected_variable_is_wide() {
    let program =
        "x := 1; while i < 100000 do (if i % 200 = 0 then x := x * 3; s := s + i; i := i + 1)";
    for engine in ["jit", "auto"] {
        let result =
            whilst(&["run", "-e", program, "--engine", engine, "--stats", "--format", "json"])
                .json();
        let stats = &result["stats"];
        assert_eq!(stats["wide"], serde_json::json!(["x"]), "{stats}");
        assert!(
            stats["exits"].as_u64() > Some(0) && stats["recompilations"].as_u64() > Some(0),
            "{stats}"
        );
        assert!(stats["entries"].as_u64() < Some(10), "the loop stays in native code: {stats}");
    }
}

#[test]
fn auto_compiles_nothing_that_is_cold() {
    let done = whilst(&["run", "examples/factorial.while", "x=30", "--stats", "--format", "json"]);
    assert_eq!(done.json()["stats"]["compilations"], 0);
}

#[test]
fn stats_say_when_par_ran_in_the_scheduler() {
    let done = whilst(&["run", "examples/lost-update.while", "--engine", "jit", "--stats"]);
    assert!(done.stderr.contains("`par` ran in the VM's scheduler"), "{}", done.stderr);
}

#[test]
fn a_seed_repeats_a_run_and_seeds_differ() {
    let run = |seed: u32| {
        whilst(&["run", "examples/lost-update.while", "--seed", &seed.to_string()]).stdout
    };
    let results: Vec<String> = (0..16).map(run).collect();
    assert_eq!(results, (0..16).map(run).collect::<Vec<_>>());
    assert!(results.contains(&"x = 1\n".into()) && results.contains(&"x = 2\n".into()));
}

#[test]
fn explore_shows_an_execution_for_each_outcome_and_the_cycle() {
    let program = "(while f = 0 do skip)\npar\n(x := 1;\n f := 1)";
    for semantics in ["structural", "vm"] {
        let done = whilst(&[
            "explore",
            "-e",
            program,
            "--witness",
            "--semantics",
            semantics,
            "--format",
            "json",
        ]);
        let result = done.json();
        let lines = |steps: &serde_json::Value| -> Vec<u64> {
            steps.as_array().unwrap().iter().map(|step| step["line"].as_u64().unwrap()).collect()
        };
        let witness = lines(&result["outcomes"][0]["witness"]);
        assert!(
            witness.contains(&3) && witness.contains(&4) && witness.last() == Some(&1),
            "{witness:?}"
        );
        let round = lines(&result["cycle"]["round"]);
        assert!(!round.is_empty() && round.iter().all(|&line| line == 1), "{round:?}");
    }
}

#[test]
fn a_check_that_cannot_explore_everything_is_inconclusive() {
    let done =
        whilst(&["check", "-e", "while x >= 0 do (x := x + 1 or x := -1)", "--max-states", "100"]);
    assert!(done.code == 3 && done.stdout.ends_with("inconclusive\n"), "{}", done.stdout);
}

#[test]
fn native_code_can_be_shown() {
    let emit = |kind| whilst(&["compile", "examples/factorial.while", "--emit", kind]).stdout;
    assert!(emit("clif").contains("smul_overflow"));
    assert!(emit("asm").contains("mul"));
}

#[cfg(target_arch = "x86_64")]
#[test]
fn assembly_names_callees_helpers_and_variables() {
    let program = "begin proc halve(k) is if k > 1 then (print k; call halve(k / 2); call halve(k / 3)); call halve(start) end";
    let listing = whilst(&["compile", "-e", program, "--emit", "asm"]).stdout;
    for name in ["call halve", "; print", "; leave", "; start"] {
        assert!(listing.contains(name), "{name} in\n{listing}");
    }
    assert!(!listing.contains("0x7ab"), "{listing}");
}

#[test]
fn output_never_replaces_the_program() {
    let folder = tempfile::tempdir().unwrap();
    let path = file(&folder, "a.while", "x := 1");
    let same = folder.path().join(".").join("a.while");
    assert_eq!(whilst(&["compile", &path, "-o", same.to_str().unwrap()]).code, 2);
    let piped =
        command(&["compile", "-", "-o", &path]).stdin(std::fs::File::open(&path).unwrap()).output();
    assert_eq!(piped.unwrap().status.code(), Some(2));
    assert_eq!(std::fs::read_to_string(path).unwrap(), "x := 1");
    let kept = file(&folder, "kept.wbc", "earlier");
    assert_eq!(whilst(&["compile", "-e", "x := ", "-o", &kept]).code, 2);
    assert_eq!(std::fs::read_to_string(kept).unwrap(), "earlier");
}

#[test]
fn output_goes_by_the_name_of_its_file() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a.am", "a.wbc"] {
        let path = file(&folder, name, "");
        assert_eq!(whilst(&["compile", "-e", "x := 1", "-o", &path]).code, 0);
        assert_eq!(whilst(&["run", &path]).stdout, "x = 1\n");
    }
    assert_eq!(whilst(&["compile", "-e", "skip", "--emit", "am", "-o", "-"]).stdout, "NOOP\n");
}

#[test]
fn native_code_is_listed_alike_every_time() {
    let listing = || whilst(&["compile", "-e", "print x", "--emit", "asm"]).stdout;
    assert!(listing().lines().count() > 5 && listing() == listing());
}

#[test]
fn a_closed_pipe_ends_an_endless_program_quietly() {
    let mut child = command(&["run", "-e", "while true do print 1"]).spawn().unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "1");
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr.len()), (Some(0), 0));
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_native_code_after_flushing_its_output() {
    use std::io::Read;
    // More than a buffer holds, so the first line shows that the run has begun while the last still waits.
    let program = "while i < 30000 do (i := i + 1; print i); while true do skip";
    let mut run = command(&["run", "--engine", "jit", "-e", program]);
    // Tests that run in the background have Ctrl-C ignored, and would hand that on.
    #[allow(unsafe_code)]
    // SAFETY: the call takes only numbers, and may be made between a fork and an exec.
    unsafe {
        unsafe extern "C" {
            fn signal(number: i32, handler: usize) -> usize;
        }
        std::os::unix::process::CommandExt::pre_exec(&mut run, || {
            signal(2, 0);
            Ok(())
        });
    }
    let mut child = run.spawn().unwrap();
    let mut printed = BufReader::new(child.stdout.take().unwrap());
    let mut text = String::new();
    printed.read_line(&mut text).unwrap();
    let reader = std::thread::spawn(move || printed.read_to_string(&mut text).map(|_| text));
    std::thread::sleep(std::time::Duration::from_secs(2));
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -INT {}", child.id())])
        .status()
        .unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(reader.join().unwrap().unwrap().ends_with("\n30000\n"));
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        let script = whilst(&["completions", shell]).stdout;
        assert!(script.contains("explore") && script.contains("max-states"), "{shell}");
    }
}

#[test]
fn bench_times_the_engines_and_stops_those_that_take_too_long() {
    let bench = |program: &str, budget: &str| {
        whilst(&[
            "bench",
            "-e",
            program,
            "--engines",
            "am,vm,jit",
            "--runs",
            "2",
            "--budget",
            budget,
            "--format",
            "json",
        ])
    };
    let result = bench("while i < 1000 do i := i + 1", "60").json();
    assert_eq!(
        (&result["verdict"], &result["engines"]["vm"]["speedup"]),
        (&"agree".into(), &1.0.into())
    );
    assert!(
        result["engines"]["jit"]["runs"] == 2
            && result["engines"]["jit"]["compile_ms"].as_f64() > Some(0.0)
    );
    let endless = bench("while true do skip", "0.1");
    assert!(endless.code == 3 && endless.json()["engines"]["jit"]["finished"] == false);
}

#[test]
fn the_workloads_agree_on_every_engine_with_and_without_each_pass() {
    let sizes = crate::support::read("benches/workloads/sizes.tsv");
    let passes = whilst_jit::Pass::ALL.map(|pass| format!("--without={}", pass.name()));
    for name in sizes.lines().skip(1).filter_map(|line| line.split('\t').next()) {
        for flag in passes.iter().map(String::as_str).chain(["--quiet"]) {
            let path = format!("benches/workloads/{name}.while");
            let done = whilst(&["check", &path, "n=300", "--fuel", "3000", "--hot", "10", flag]);
            assert_eq!(done.code, 0, "{name} {flag}: {}", done.stdout);
        }
    }
}

#[test]
fn show_picks_globals() {
    let program = "print 1; t := [4, 5]; x := 2; y := 3";
    assert_eq!(whilst(&["run", "-e", program, "--show", "y,t"]).stdout, "1\nt = [4, 5]\ny = 3\n");
    let result = whilst(&["run", "-e", program, "--show=x", "--format=json"]).json();
    assert_eq!((&result["state"], result.get("arrays")), (&serde_json::json!({ "x": "2" }), None));
    let stray = whilst(&["run", "-e", program, "--show", "z"]);
    assert!(stray.code == 2 && stray.stderr.contains("`z`") && stray.stdout.is_empty());
}

#[cfg(unix)]
#[test]
fn only_a_terminal_gets_long_values_abridged() {
    let arguments = ["run", "-e", "t := array(100000); u := [1, 2]; x := u[0]"];
    let at_terminal = |more: &[&str]| {
        let mut python = std::process::Command::new("python3");
        python.args([
            "-c",
            "import pty, sys; pty.spawn(sys.argv[1:])",
            env!("CARGO_BIN_EXE_whilst"),
        ]);
        String::from_utf8(python.args(arguments).args(more).output().unwrap().stdout).unwrap()
    };
    let short = at_terminal(&[]);
    assert!(short.contains("100000 in all]") && short.contains("u = [1, 2]"), "{short}");
    assert!(short.contains("`--show t`") && short.len() < 300, "{short}");
    assert!(at_terminal(&["--show=t"]).len() > 300_000);
    assert!(whilst(&arguments).stdout.len() > 300_000);
}

#[test]
fn a_dash_sends_obligations_to_standard_output() {
    let folder = tempfile::tempdir().unwrap();
    let arguments = ["verify", "-e", "{x > 0} y := x {y > 0}", "--smt", "-"];
    let done = finish(command(&arguments).current_dir(&folder), "");
    assert!(done.stdout.starts_with("; An obligation") && done.stderr.ends_with("proved\n"));
    let result = finish(command(&arguments).arg("--format=json").current_dir(&folder), "").json();
    assert_eq!(result["smt"], done.stdout);
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn the_commands_that_show_a_difference_work_in_a_shell() {
    let done = whilst(&[
        "equiv",
        "--law",
        "-e",
        "x' := a; t[1] := x'",
        "-e",
        "t[1] := a",
        "--format=json",
    ]);
    let endings = Vec::from_iter(done.json()["commands"].as_array().unwrap().iter().map(|line| {
        let line = line.as_str().unwrap().replacen("whilst", env!("CARGO_BIN_EXE_whilst"), 1);
        let output = std::process::Command::new("sh").args(["-c", &line]).output().unwrap();
        assert!(output.status.success(), "{line}");
        output.stdout
    }));
    assert_ne!(endings[0], endings[1]);
}
