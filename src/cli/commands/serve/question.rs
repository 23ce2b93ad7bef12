//! From a request to a command line. The commands and their flags are all listed here, and a request's own text
//! goes only where no file or flag could be meant.

use serde_json::Value;
use std::time::Duration;

const USUAL_TIME: Duration = Duration::from_secs(5);
/// A proof gives up by itself, two seconds sooner.
const PROOF_TIME: Duration = Duration::from_secs(12);
const LIMITS: [&str; 3] = ["--max-bits=1000000", "--max-cells=5000000", "--max-states=100000"];

/// Each question, its command, and what else it takes from the request.
const QUESTIONS: [(&str, &str, &[&str]); 13] = [
    ("lint", "lint --format=json", &["program", "runs", "law"]),
    ("check", "check -q --format=json --fuel=300000", &["program", "inputs"]),
    ("explain", "explain -q --format=json --max-steps=5000", &["program", "inputs", "bytecode"]),
    ("tree", "tree -q --max-steps=500", &["program", "inputs"]),
    ("tree-latex", "tree -q --max-steps=500 --format=latex", &["program", "inputs"]),
    ("trace", "trace -q --max-steps=500", &["program", "inputs"]),
    ("trace-latex", "trace -q --max-steps=500 --format=latex", &["program", "inputs"]),
    ("explore", "explore -q --witness", &["program", "inputs"]),
    ("verify", "verify --timeout=10", &["program", "total"]),
    ("obligations", "verify -q --timeout=10 --as-written --format=json", &["program", "total"]),
    ("equiv", "equiv -q --timeout=10", &["program", "second", "observe", "law"]),
    ("mark", "mark -q --format=json", &["sheet"]),
    ("bench", "bench -q --format=json --runs=5 --budget=0.4", &["program", "inputs"]),
];

pub struct Question {
    pub arguments: Vec<String>,
    pub stdin: String,
    pub time: Duration,
    /// A later question with the same topic supersedes it.
    pub topic: Option<String>,
}

impl Question {
    pub fn read(body: &[u8]) -> Result<Self, String> {
        let request: Value = serde_json::from_slice(body)
            .map_err(|why| format!("The request is not JSON: {why}."))?;
        let field = |name: &str| request[name].as_str().unwrap_or_default();
        let found = QUESTIONS.iter().find(|it| it.0 == field("question"));
        let (name, command, takes) = found.ok_or("There is no such question.")?;
        let mut arguments = Vec::from_iter(command.split(' ').chain(LIMITS).map(String::from));
        arguments.extend(
            Some(field("scope")).filter(|it| !it.is_empty()).map(|it| format!("--scope={it}")),
        );
        for &name in *takes {
            match (name, field(name)) {
                (_, text) if text.contains('\0') => {
                    return Err("The text has a NUL character in it.".into());
                }
                ("program" | "second" | "sheet", text) => arguments.push(format!("-e={text}")),
                ("runs", "") => arguments.push("--any-state".into()),
                ("inputs" | "runs", _) => arguments.extend(inputs(field("inputs"))?),
                (_, "") => {}
                ("observe", names) => {
                    arguments.push(format!("--observe={}", names.replace(' ', "")))
                }
                ("bytecode", _) => arguments.push("--machine=vm".into()),
                (flag, _) => arguments.push(format!("--{flag}")),
            }
        }
        Ok(Self {
            arguments,
            stdin: field("stdin").into(),
            time: if command.contains("--timeout") { PROOF_TIME } else { USUAL_TIME },
            topic: request["client"].as_str().map(|client| format!("{client} {name}")),
        })
    }
}

/// Words such as `x=5`, where spaces may stand around `=` and inside an array.
fn inputs(text: &str) -> Result<Vec<String>, String> {
    let mut words: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match words.last_mut().filter(|last| {
            last.ends_with('=')
                || word.starts_with('=')
                || last.contains('[') && !last.contains(']')
        }) {
            Some(last) => last.push_str(word),
            None => words.push(word.into()),
        }
    }
    let is_value =
        |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || "+-−[],*_<>()".contains(c));
    let checked = words.iter().map(|word| match word.trim_end_matches(',').split_once('=') {
        Some((name, value)) if whilst_frontend::is_name(name) && is_value(value) => {
            Ok(format!("{name}={value}"))
        }
        _ => Err(format!("`{word}` is not an input. Write `x=5` or `t=[3,1,2]`.")),
    });
    checked.collect()
}
