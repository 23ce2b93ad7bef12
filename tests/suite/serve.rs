//! What `whilst serve` answers and refuses. `tests/page` drives its page.

use crate::playground::Playground;
use crate::support::{command, file, whilst, z3};
use serde_json::{Value, json};
use std::time::Duration;

fn start() -> Playground {
    Playground::start(command(&[]).env("WHILST_Z3", z3()))
}

fn answer(playground: &Playground, question: &Value) -> Value {
    let (status, body) = playground.ask(question);
    assert_eq!(status, 200, "{question}: {body}");
    serde_json::from_str(&body).unwrap()
}

#[test]
fn the_answer_is_the_command_line_s() {
    let program = "y := 1; while x > 1 do (y := y * x; x := x - 1)";
    let served =
        answer(&start(), &json!({ "question": "tree", "program": program, "inputs": "x = 3" }));
    assert_eq!(served["stdout"], whilst(&["tree", "-e", program, "x=3"]).stdout);
}

#[test]
fn only_its_own_page_is_answered() {
    let playground = start();
    let own = &playground.address;
    assert!(own.starts_with("127.0.0.1:"));
    let status = |headers: &str| playground.send(&format!("GET / HTTP/1.1\r\n{headers}"), "").0;
    assert_eq!(status(&format!("Host: {own}\r\nOrigin: http://{own}")), 200);
    assert_eq!(status("Host: localhost:1"), 200);
    for foreign in ["other.example", "localhost.other.example:80", "192.0.2.1"] {
        assert_eq!(status(&format!("Host: {foreign}")), 403);
        assert_eq!(status(&format!("Host: {own}\r\nOrigin: http://{foreign}")), 403);
    }
    assert_eq!(status(&format!("Host: {own}\r\nOrigin: null")), 403);
}

#[test]
fn no_request_names_a_file_or_a_flag() {
    let (playground, folder) = (start(), tempfile::tempdir().unwrap());
    let path = file(&folder, "kept.while", "secret := 12345");
    for field in
        ["question", "program", "second", "sheet", "inputs", "observe", "scope", "law", "total"]
    {
        for text in [path.clone(), format!("--smt={path}"), format!("x=@{path}"), "--help".into()] {
            for question in ["lint", "tree", "verify", "equiv", "mark"] {
                let mut request =
                    json!({ "question": question, "program": "skip", "second": "skip" });
                request[field] = text.clone().into();
                let (_, body) = playground.ask(&request);
                assert!(!body.contains("secret") && !body.contains("Usage"), "{request}: {body}");
            }
        }
    }
    assert_eq!(std::fs::read_to_string(path).unwrap(), "secret := 12345");
    let head = format!("GET /../Cargo.toml HTTP/1.1\r\nHost: {}", playground.address);
    assert_eq!(playground.send(&head, "").0, 404);
}

#[test]
fn too_much_is_refused() {
    let playground = start();
    assert_eq!(
        playground.ask(&json!({ "question": "lint", "program": " ".repeat(100_000) })).0,
        413
    );
    for (program, outcome) in
        [("while true do skip", "out-of-fuel"), ("x := 2; while true do x := x * x", "limit")]
    {
        let stdout =
            &answer(&playground, &json!({ "question": "check", "program": program }))["stdout"];
        let checked: Value = serde_json::from_str(stdout.as_str().unwrap()).unwrap();
        assert_eq!(checked["engines"]["jit"]["outcome"], outcome);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn a_newer_question_kills_the_older() {
    let playground = start();
    let wait_for = |children: usize| {
        let polls = (0..2000).inspect(|_| std::thread::sleep(Duration::from_millis(5)));
        assert!(polls.into_iter().any(|_| playground.children() == Some(children)));
    };
    let ask = |program: &str| {
        playground
            .ask(
                &json!({ "question": "verify", "client": "a", "total": "yes", "program": program }),
            )
            .0
    };
    std::thread::scope(|scope| {
        let older = scope.spawn(|| {
            ask("{true} while n > 1 do if n % 2 = 0 then n := n / 2 else n := 3 * n + 1")
        });
        wait_for(1);
        assert_eq!((ask("{true} skip {true}"), older.join().unwrap()), (200, 409));
    });
    wait_for(0);
}

#[cfg(unix)]
#[test]
fn a_solver_may_be_named_by_a_relative_path() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let solver = file(&folder, "solver", format!("#!/bin/sh\nexec {} \"$@\"\n", z3()));
    std::fs::set_permissions(solver, PermissionsExt::from_mode(0o755)).unwrap();
    let playground =
        Playground::start(command(&[]).current_dir(&folder).env("WHILST_Z3", "./solver"));
    let program = "{x * x = 15241578750190521 and x > 0} skip {false}";
    let served = answer(&playground, &json!({ "question": "verify", "program": program }));
    assert!(served["stdout"].as_str().unwrap().contains("x=123456789"), "{served}");
}
