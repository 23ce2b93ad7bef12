//! How soon the playground answers an edit, alone and among 30 clients of whom some are greedy.
//!
//! It rewrites the table in `docs/playground.md`.

#[path = "../tests/suite/playground.rs"]
mod playground;
mod support;

use playground::Playground;
use serde_json::json;
use std::process::Command;
use std::time::{Duration, Instant};
use support::{WHILST, header, publish, row};

const EDITS: usize = 40;
const CLIENTS: usize = 30;
const GREEDY: [(&str, &str); 6] = [
    ("check", "while true do skip"),
    ("bench", "while true do x := x + 1"),
    ("explore", "while true do x := x + 1 par while true do y := y + 1"),
    ("check", "x := 2; while true do x := x * x"),
    (
        "check",
        "x := 2; i := 0; while i < 19 do (x := x * x; i := i + 1); t := array(4000000); while true do (t[i] := x + i; i := i + 1)",
    ),
    (
        "verify",
        "{true} while n > 1 do if n % 2 = 0 then n := n / 2 else n := 3 * n + 1 {n * n < 2}",
    ),
];

/// The milliseconds that each of a run of edits takes to be answered.
fn edit(playground: &Playground, question: &str, pause: Duration) -> Vec<f64> {
    let timed = |number: usize| {
        std::thread::sleep(pause);
        let program = format!(
            "{{x = n and n >= {number}}} y := 1; while {{x >= 0 and y * x! = n!}} x > 0 do (y := y * x; x := x - 1) {{y = n!}}"
        );
        let began = Instant::now();
        let (status, body) = playground
            .ask(&json!({ "question": question, "program": program, "inputs": "x=5 n=5" }));
        assert!(status == 200 && body.starts_with(r#"{"code":0"#), "{question}: {body}");
        began.elapsed().as_secs_f64() * 1000.0
    };
    (0..EDITS).map(timed).collect()
}

fn summary(what: &str, mut times: Vec<f64>) -> String {
    times.sort_by(f64::total_cmp);
    let [median, most] = [times.len() / 2, times.len() - 1].map(|at| format!("{:.0}", times[at]));
    row([what, &times.len().to_string(), &median, &most])
}

fn main() {
    let mut playground = Playground::start(&mut Command::new(WHILST));
    let mut table = header(&["answer", "edits", "median ms", "most ms"]);
    for (what, question) in [
        ("colours and errors", "lint"),
        ("every engine's result", "check"),
        ("the stepper", "explain"),
        ("the tree", "tree"),
        ("an outline, judged", "obligations"),
    ] {
        table += &summary(what, edit(&playground, question, Duration::ZERO));
    }
    let times = std::thread::scope(|scope| {
        let polite = (GREEDY.len()..CLIENTS)
            .map(|_| scope.spawn(|| edit(&playground, "check", Duration::from_millis(500))));
        let (polite, began, playground) = (Vec::from_iter(polite), Instant::now(), &playground);
        for (question, program) in GREEDY {
            scope.spawn(move || {
                while began.elapsed() < Duration::from_millis(500) * EDITS as u32 {
                    let (status, body) =
                        playground.ask(&json!({ "question": question, "program": program }));
                    assert!([200, 422].contains(&status), "{body}");
                }
            });
        }
        Vec::from_iter(polite.into_iter().flat_map(|it| it.join().expect("each is answered")))
    });
    table += &summary("every engine's result, among 30 clients", times);
    std::thread::sleep(Duration::from_secs(1));
    assert!(playground.server.try_wait().is_ok_and(|it| it.is_none()), "the server is up");
    assert_eq!(playground.children().unwrap_or(0), 0, "no process is left");
    publish("docs/playground.md", "serve", &table);
}
