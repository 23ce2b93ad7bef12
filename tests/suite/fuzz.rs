//! The differential tester: that the engines pass it, and that it can find bugs.

use crate::support::whilst;
use serde_json::Value;
use whilst_difftest::bugs;
use whilst_difftest::generate::{Constructs, generate};
use whilst_frontend::format_program;

fn fuzz(flags: &str) -> Value {
    let mut result =
        whilst(&format!("fuzz --format json {flags}").split(' ').collect::<Vec<_>>()).json();
    assert!(result.as_object_mut().unwrap().remove("error").is_none(), "{flags}");
    result
}

#[test]
fn the_engines_agree_and_the_programs_reach_everything() {
    let result = fuzz("--seed 1 --count 4000");
    assert_eq!(result["verdict"], "agree", "{result:#}");
    let count = |value: &Value| value.as_u64().unwrap();
    assert!(
        count(&result["outcomes"]["final"]) > 2400 && count(&result["judged"]) > 3800,
        "{result:#}"
    );
    assert!(
        2 * count(&result["loops"]["repeating"]) > count(&result["loops"]["reached"]),
        "{result:#}"
    );
    for (what, coverage) in result["coverage"].as_object().unwrap() {
        assert_eq!(coverage["missed"], serde_json::json!([]), "{what}");
    }
    for group in ["outcomes", "native", "optimisations"] {
        result[group]
            .as_object()
            .unwrap()
            .iter()
            .for_each(|(name, runs)| assert!(count(runs) > 0, "{name}"));
    }
}

#[test]
fn every_seeded_bug_is_found_and_shrunk() {
    assert!(bugs::all().count() >= 50 && bugs::all().filter(|bug| bug.rare).count() >= 15);
    let mut sizes = Vec::new();
    for bug in bugs::all() {
        let result = fuzz(&format!("--inject {} --seed 1 --count 10000", bug.name));
        assert_eq!(result["fault"], "disagreement", "{}: {result:#}", bug.name);
        sizes.push(result["counterexample"]["nodes"].as_u64().unwrap());
    }
    sizes.sort();
    assert!(sizes[sizes.len() / 2] <= 10, "{sizes:?}");
}

#[test]
fn the_commands_in_a_report_repeat_its_finding() {
    let found = fuzz("--inject callers-variables --count 10000")["counterexample"].take();
    let run = |command: &Value, extra: &[&str]| {
        let words = shlex::split(command.as_str().unwrap()).unwrap();
        whilst(&[&words.iter().skip(1).map(String::as_str).collect::<Vec<_>>(), extra].concat())
    };
    assert_eq!(run(&found["repeat"], &["--format", "json"]).json()["counterexample"], found);
    let alone = run(&found["check"], &[]);
    assert!(
        alone.code == 1 && alone.stdout.contains("vm differs from natural"),
        "{}",
        alone.stdout
    );
}

#[test]
fn threads_change_nothing() {
    for flags in ["--count 150", "--inject div-by-shift --count 10000"] {
        assert_eq!(fuzz(&format!("{flags} --threads 1")), fuzz(&format!("{flags} --threads 3")));
    }
}

#[test]
fn shards_share_out_the_same_programs() {
    let failures = |shard: &str| {
        fuzz(&format!("--inject lt-as-le --keep-going --count 300{shard}"))["failures"]
            .as_u64()
            .unwrap()
    };
    let parts = [" --shard 1/3", " --shard 2/3", " --shard 3/3"].map(failures);
    assert!(parts.iter().all(|&part| part > 0));
    assert_eq!(parts.iter().sum::<u64>(), failures(""));
}

#[test]
fn generated_programs_read_back_as_themselves() {
    for index in 0..3000 {
        let program = generate(2, index, Constructs::Extended).program;
        let text = format_program(&program);
        assert_eq!(
            whilst_frontend::parse(&text, Default::default()).expect(&text).program,
            program,
            "{text}"
        );
    }
}

#[test]
fn core_programs_use_only_core_constructs() {
    let allowed = ":= skip ; if then else while do + - * = <= not and true false x y z w i j k";
    for index in 0..1000 {
        let text = format_program(&generate(3, index, Constructs::Core).program)
            .replace(['(', ')', ';'], " ");
        let is_core = |word: &str| {
            allowed.split(' ').any(|it| it == word)
                || word.bytes().all(|byte| byte.is_ascii_digit())
        };
        assert!(text.split_whitespace().all(is_core), "{text}");
        assert_eq!(text.matches("then").count(), text.matches("else").count(), "{text}");
    }
}

#[test]
fn the_textbook_compiler_passes_as_a_student_and_bytecode_does_not() {
    let verdict = |emit: &str| {
        let command = format!("\"{}\" compile - --emit {emit}", env!("CARGO_BIN_EXE_whilst"));
        let flags = ["--count", "10", "--timeout", "60", "--format", "json"];
        let result = whilst(&[&["fuzz", "--compiler", &command], &flags[..]].concat()).json();
        [result["verdict"].clone(), result["fault"].clone()]
    };
    assert_eq!(verdict("am")[0], "agree");
    assert_eq!(verdict("bytecode"), ["disagree", "nonsense"]);
}

#[cfg(unix)]
#[test]
fn the_example_student_fails_until_the_bug_is_mended() {
    let grade = |flags: &str, count: &str| {
        let command = format!("python3 examples/student-compiler.py {flags}");
        whilst(&[
            "fuzz",
            "--compiler",
            &command,
            "--count",
            count,
            "--timeout",
            "60",
            "--format",
            "json",
        ])
        .json()
    };
    let result = grade("", "200");
    assert!(
        result["verdict"] == "disagree" && result["counterexample"]["nodes"].as_u64() <= Some(10),
        "{result:#}"
    );
    assert_eq!(grade("--fixed", "25")["verdict"], "agree");
}

/// The stand-in for a worker fails on any program that prints, and otherwise has nothing to say.
#[cfg(unix)]
#[test]
fn a_trap_or_a_hang_is_a_finding_and_is_shrunk() {
    use whilst_difftest::campaign::{Campaign, Target, Workers};
    const TRAPS: &str =
        "while read -r it; do case $it in *print*) kill -ILL $$;; esac; echo {}; done";
    const HANGS: &str =
        "while read -r it; do case $it in *print*) read -r never;; esac; echo {}; done";
    for (arguments, kind) in [(&["-c", TRAPS], "crash"), (&["-c", HANGS], "hang")] {
        let campaign = Campaign {
            target: Target::Engines,
            workers: Some(Workers::new("sh".into(), arguments, std::time::Duration::from_secs(4))),
            constructs: Constructs::All,
            seed: 0,
            indices: (0..100).step_by(1),
            time: None,
            keep_going: false,
            threads: 1,
        };
        let summary = campaign.run(&false.into(), &|| ()).unwrap();
        let finding = &summary.findings[0];
        assert_eq!(finding.evidence.kind(), kind);
        assert!(
            whilst_difftest::node_count(&finding.trial.program) <= 4,
            "{}",
            finding.trial.program.body
        );
    }
}
