//! Whether memory grows when one process compiles and drops many programs.

mod support;

use std::process::Command;
use support::{header, measure, publish, row};
use whilst::{Engine, Options};

fn churn(programs: u64) {
    for n in 0..programs {
        // Every other one has a native call, which takes its memory in another way.
        let text = match n % 2 {
            0 => format!("while i < 3 do (x := x * {n} + 1; i := i + 1)"),
            _ => format!(
                "begin proc p is if i < 3 then (i := i + 1; call p; x := x + {n}); call p end"
            ),
        };
        let run =
            whilst::parse(&text).and_then(|program| program.run(Engine::Jit, &Options::new()));
        assert_eq!(run.expect("a run").state["i"], 3.into());
    }
}

fn main() {
    if let Some(programs) = std::env::args().nth(1).and_then(|word| word.parse().ok()) {
        return churn(programs);
    }
    let mut table = header(&["programs", "seconds", "peak KiB"]);
    for programs in ["1000", "100000"] {
        let run = measure(Command::new(std::env::current_exe().expect("a path")).arg(programs));
        let peak = run.peak_bytes.map_or("?".into(), |bytes| (bytes >> 10).to_string());
        table += &row([programs, &format!("{:.1}", run.seconds), &peak]);
    }
    publish("docs/performance.md", "churn", &table);
}
