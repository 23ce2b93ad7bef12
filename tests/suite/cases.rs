//! Runs `tests/cases`. A case is `## title`, a program (two, split by `~~`, for `equiv`) and lines
//! `$ ARGUMENTS => EXPECTED`, where `<"1 2"` is standard input. A `run` line runs on every engine
//! that covers the program. `says …` and `never says …` look at the text that a person sees.

use crate::support::{Done, command, file, finish, read};
use serde_json::Value;
use whilst_engines::Engine;

fn text(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().into_iter().flatten()
}

fn join(words: impl Iterator<Item = String>, separator: &str) -> String {
    words.collect::<Vec<_>>().join(separator)
}

fn describe_array(value: &Value) -> String {
    if value.is_array() {
        format!("[{}]", join(items(value).map(describe_array), ","))
    } else {
        text(value)
    }
}

fn describe_run(run: &Value) -> String {
    let mut globals = std::collections::BTreeMap::new();
    for (name, value) in run["state"].as_object().unwrap() {
        globals.insert(name, text(value));
    }
    for (name, cells) in run["arrays"].as_object().into_iter().flatten() {
        globals.insert(name, describe_array(cells));
    }
    let mut words = vec![text(&run["outcome"])];
    words.extend(globals.iter().map(|(name, value)| format!("{name}={value}")));
    words.extend(run.get("value").map(|value| format!("value:{}", text(value))));
    let output = join(items(&run["output"]).map(text), ",");
    words.extend((!output.is_empty()).then(|| format!("prints:{output}")));
    words.join(" ")
}

fn describe_tree(node: &Value) -> String {
    let premises = join(items(&node["premises"]).map(describe_tree), " ");
    text(&node["rule"]) + &if premises.is_empty() { premises } else { format!("({premises})") }
}

fn describe(command: &str, result: &Value) -> String {
    match command {
        "run" => describe_run(result),
        "explore" => {
            let mut parts: Vec<String> = items(&result["outcomes"]).map(describe_run).collect();
            parts.sort();
            parts.extend((result["loops"] == true).then(|| "loops".into()));
            parts.extend((result["complete"] == false).then(|| "incomplete".into()));
            parts.join(" | ")
        }
        "trace" => join(
            items(&result["steps"]).map(|step| join(items(&step["rules"]).map(text), "/")),
            " ",
        ),
        "tree" => describe_tree(&result["tree"]),
        "mark" => {
            let wrong = items(&result["lines"]).filter(|it| it["verdict"] == "wrong");
            join([&result["verdict"]].into_iter().chain(wrong.map(|it| &it["line"])).map(text), " ")
        }
        "compile" => text(&result["code"]).split_whitespace().collect(),
        "verify" if result["verdict"] == "rejected" => {
            let failed = items(&result["obligations"]).filter(|it| it["verdict"] == "fails");
            let kinds = std::collections::BTreeSet::from_iter(failed.map(|it| text(&it["kind"])));
            format!("rejected {}", join(kinds.into_iter(), " "))
        }
        _ => text(&result["verdict"]),
    }
}

fn is_right(command: &str, expected: &str, done: &Done) -> bool {
    let result = done.json();
    if let Some(error) = result.get("error") {
        let place = format!("{}:{}", error["line"], error["column"]);
        let mut words = expected.split(' ').map(|word| word.trim_matches('"'));
        return done.code == 2
            && words.next() == Some("error")
            && words.all(|word| word == place || text(&error["message"]).contains(word));
    }
    let (expected, warning) = expected.split_once(" warns:").unwrap_or((expected, ""));
    let code = match result.get("verdict").or(result.get("outcome")).and_then(Value::as_str) {
        Some("stuck" | "disagree" | "different" | "refuted" | "rejected" | "wrong") => 1,
        Some("out-of-fuel" | "limit" | "inconclusive" | "unknown" | "incomplete") => 3,
        _ if result["complete"] == false => 3,
        _ => 0,
    };
    let found = describe(command, &result);
    let matches = if command == "explore" {
        found == expected
    } else {
        expected.split('|').any(|it| it == found)
    };
    matches
        && done.code == code
        && join(items(&result["warnings"]).map(text), " ").contains(warning)
}

/// Each proof without `par` prints as an outline, also with an assertion at every point, and both pass
/// `--as-written`.
fn check_outline(words: &[String], program: &str, result: &Value) {
    if result["verdict"] == "proved"
        && result.get("obligations").is_none()
        && !program.contains(" par ")
    {
        let outline = result["annotated"].as_str().unwrap_or_else(|| panic!("{program}: {result}"));
        let judged = |outline: &str, flags: &[&str]| {
            let arguments = words.iter().map(String::as_str).chain(["--as-written", "-e", outline]);
            let done = finish(command(&Vec::from_iter(arguments)).args(flags), "");
            assert_eq!(done.code, 0, "{outline}{}{}", done.stdout, done.stderr);
            done.stdout
        };
        let full = judged(outline, &["--outline"]);
        assert!(!full.contains("could not be filled in"), "{full}");
        judged(full.trim_end().trim_end_matches("proved"), &[]);
    }
}

/// Whether an engine may refuse a program.
fn lacks_rules(engine: &str, program: &str, expected: &str) -> bool {
    let has = |word: &str| program.split(|c: char| !c.is_alphanumeric()).any(|it| it == word);
    match engine {
        "natural" => has("par"),
        "denotational" => has("par") || has("or") || has("havoc"),
        "am" => {
            let words =
                "par or begin proc int raise havoc array var break continue xor abs min max gcd";
            words.split(' ').any(has)
                || ["&", "|", "<<", ">>", "**", "\"", ",", "["]
                    .iter()
                    .any(|sign| program.contains(sign))
                || expected.contains("value:")
                || expected.contains("=[")
                || !program.contains(":=")
        }
        _ => false,
    }
}

fn extension(program: &str) -> &str {
    match program.lines().next().unwrap_or_default() {
        "# am" => "am",
        first if first.starts_with("whilst-bytecode") => "wbc",
        _ => "while",
    }
}

fn run_cases(name: &str) {
    let (cases, folder) = (read(&format!("tests/cases/{name}.txt")), tempfile::tempdir().unwrap());
    let (mut passed, mut failures) = (0, Vec::new());
    for case in format!("\n{cases}").split("\n## ").skip(1) {
        let (title, rest) = case.split_once('\n').unwrap();
        let mut parts = rest.split("\n$ ");
        let programs = parts.next().unwrap();
        let paths = programs
            .split("\n~~\n")
            .enumerate()
            .map(|(n, it)| file(&folder, &format!("{n}.{}", extension(it)), it));
        let paths: Vec<String> = paths.collect();
        for line in parts {
            let (call, expected) = line.trim().split_once(" => ").unwrap();
            let (stdin, words): (Vec<_>, Vec<_>) =
                shlex::split(call).unwrap().into_iter().partition(|word| word.starts_with('<'));
            let arguments: Vec<&str> = words.iter().chain(&paths).map(String::as_str).collect();
            if let Some((never @ ("" | "never "), phrase)) = expected.split_once("says ") {
                let done = finish(&mut command(&arguments), stdin.concat().trim_start_matches('<'));
                let said = done.stdout + &done.stderr;
                // A refusal says nothing, so it must not pass for `never says`.
                if said.contains(phrase) == never.is_empty() && (never.is_empty() || done.code != 2)
                {
                    passed += 1;
                } else {
                    failures.push(format!("{title}: {line}\n  got exit {}: {said}", done.code));
                }
                continue;
            }
            let variations = match words[0].as_str() {
                "run" if extension(programs) == "am" => vec![vec![]],
                "run" => Engine::ALL.map(|engine| vec!["--engine", engine.name()]).to_vec(),
                "explore" if !call.contains("--semantics") => {
                    vec![vec![], vec!["--semantics", "vm"]]
                }
                _ => vec![vec![]],
            };
            for extra in variations {
                let mut call = command(&[&arguments[..], &extra, &["--format", "json"]].concat());
                let done = finish(&mut call, stdin.concat().trim_start_matches('<'));
                if is_right(&words[0], expected, &done) {
                    check_outline(&words, programs, &done.json());
                    passed += 1;
                } else if done.code != 2
                    || !done.stdout.contains("has no ")
                    || !extra.last().is_some_and(|it| lacks_rules(it, programs, expected))
                {
                    failures.push(format!(
                        "{title}: {line} {extra:?}\n  got exit {}: {}",
                        done.code, done.stdout
                    ));
                }
            }
        }
    }
    assert!(failures.is_empty() && passed > 0, "{}", failures.join("\n"));
}

macro_rules! case_files {
    ($($name:ident),*) => {$(
        #[test]
        fn $name() {
            run_cases(stringify!($name));
        }
    )*};
}

case_files!(
    core,
    expressions,
    proc,
    choice,
    control,
    functions,
    arrays,
    practical,
    spellings,
    native,
    derivations,
    equiv,
    laws,
    marking,
    verify,
    outlines,
    strength,
    soundness
);
