//! The commands as a library, with a host that has no files, solver, threads or processes.

use crate::support::{command, finish};
use serde_json::{Value, json};
use whilst_commands::{Format, Reply, Request, Sandbox, Status, Transcript};

const INPUT: &str = "3";

fn answer(request: &Value, format: Format) -> Reply {
    let request: Request = serde_json::from_value(request.clone()).unwrap();
    // What is written reads back.
    let request: Request = serde_json::from_value(json!(request)).unwrap();
    request.answer(format, &mut Sandbox { input: INPUT.into() })
}

#[test]
fn a_request_gets_what_the_command_line_prints() {
    let text = "read x; while x > 1 do (print x; x := x - y) {x <= 1}";
    let program = json!({ "origin": { "text": text }, "inputs": ["y=1", "unused=2"] });
    let alone = json!({ "origin": { "text": text } });
    let sheet = "<x := 1, []> -> [x -> 2]";
    let law = ["x := a; y := a", "y := a; x := a"];
    let mut calls = vec![
        (json!({ "command": "mark", "sheets": [{ "text": sheet }] }), vec!["mark", "-e", sheet]),
        (
            json!({ "command": "equiv", "programs": law.map(|side| json!({ "text": side })), "law": true, "given": ["x notin a", "y notin a"] }),
            vec![
                "equiv",
                "--law",
                "-e",
                law[0],
                "-e",
                law[1],
                "--given=x notin a",
                "--given=y notin a",
            ],
        ),
    ];
    for name in ["run", "check", "explore", "trace", "tree", "lint"] {
        calls.push((
            json!({ "command": name, "program": program }),
            vec![name, "-e", text, "y=1", "unused=2"],
        ));
    }
    for name in ["fmt", "compile"] {
        calls.push((json!({ "command": name, "program": alone }), vec![name, "-e", text]));
    }
    whilst_domain::with_deep_stack(|| {
        for (request, arguments) in &calls {
            let (reply, done) = (
                answer(request, Format::Text),
                finish(command(arguments).env_remove("COLUMNS"), INPUT),
            );
            let Transcript { text, remarks } = Transcript::of(&reply);
            assert_eq!((text, reply.status() as i32), (done.stdout, done.code), "{request}");
            assert_eq!(remarks.contains("`unused`"), done.stderr.contains("`unused`"), "{request}");
            let done = finish(command(arguments).arg("--format=json"), INPUT);
            assert_eq!(json!(answer(request, Format::Json)), done.json(), "{request}");
        }
    });
}

#[test]
fn what_a_host_lacks_is_an_error_or_unknown() {
    let program = json!({ "origin": { "text": "x := 1" } });
    whilst_domain::with_deep_stack(|| {
        for request in [
            json!({ "command": "run", "program": { "origin": { "file": "Cargo.toml" } } }),
            json!({ "command": "compile", "program": program, "output": "never.wbc" }),
            json!({ "command": "bench", "program": program }),
            json!({ "command": "fuzz" }),
        ] {
            let reply = answer(&request, Format::Json);
            assert_eq!(reply.status(), Status::BadInput);
            assert!(
                json!(reply)["error"]["message"].as_str().unwrap().contains("there are no"),
                "{request}"
            );
        }
        for (claim, verdict) in [
            ("{x > 0} y := x {y > 0}", "proved"),
            ("{x * x = 15241578750190521} skip {false}", "unknown"),
        ] {
            let request =
                json!({ "command": "verify", "program": { "origin": { "text": claim } } });
            assert_eq!(json!(answer(&request, Format::Json))["verdict"], verdict);
        }
    });
}
