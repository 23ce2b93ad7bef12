//! What ten times the input costs in time and memory, for each way in which a program can be large.

mod support;

use support::{fastest, header, publish, row, whilst};

struct Shape {
    title: &'static str,
    size: usize,
    program: fn(usize) -> String,
    commands: &'static [&'static str],
}

fn sequence(size: usize, statement: impl Fn(usize) -> String) -> String {
    (0..size).map(statement).collect::<Vec<_>>().join(";\n")
}

fn statements(size: usize) -> String {
    sequence(size, |at| format!("x{} := (x{} + {at}) % 1000", at % 7, at % 5))
}

/// The largest is last, because a child's peak memory starts from its parent's.
const SHAPES: [Shape; 7] = [
    Shape {
        title: "nested brackets",
        size: 5_000,
        program: |size| format!("x := {}1{}", "(y + ".repeat(size), ")".repeat(size)),
        commands: &["run", "check", "tree --expressions", "explain"],
    },
    Shape {
        title: "nested loops",
        size: 5_000,
        program: |size| format!("{}x := 1{}", "while x < 1 do (".repeat(size), ")".repeat(size)),
        commands: &["run", "check", "trace"],
    },
    Shape {
        title: "digits in a numeral",
        size: 1_000_000,
        program: |size| format!("x := {} % 1000003", "7".repeat(size)),
        commands: &["run", "trace"],
    },
    Shape {
        title: "variables",
        size: 100_000,
        program: |size| sequence(size, |at| format!("x{} := x{at} + 1", at + 1)),
        commands: &["run", "check", "explore", "trace", "tree", "explain"],
    },
    Shape {
        title: "statements in a hot loop",
        size: 20_000,
        program: |size| format!("while i < 500 do (i := i + 1; {})", statements(size)),
        commands: &["run --hot 100"],
    },
    Shape {
        title: "rounds",
        size: 2_000,
        program: |size| format!("while i < {size} do (i := i + 1; s := s + i)"),
        commands: &["explain"],
    },
    Shape {
        title: "statements",
        size: 1_000_000,
        program: statements,
        commands: &["run", "fmt", "check"],
    },
];

fn main() {
    let file = tempfile::NamedTempFile::new().expect("a temporary file");
    let path = file.path().to_str().expect("a plain path");
    let mut table = header(&[
        "program",
        "command",
        "seconds",
        "MiB",
        "time over a tenth's",
        "memory over a tenth's",
    ]);
    for Shape { title, size, program, commands } in SHAPES {
        for command in commands {
            let [small, large] = [size / 10, size].map(|size| {
                std::fs::write(path, program(size)).expect("the file is writable");
                let run =
                    fastest(2, &mut whilst(&command.split(' ').chain([path]).collect::<Vec<_>>()));
                assert!(!run.stdout.is_empty(), "{command} refused {size} {title}");
                (run.seconds, run.peak_bytes.map_or(f64::NAN, |bytes| bytes as f64))
            });
            table += &row([
                format!("{size} {title}"),
                format!("`{command}`"),
                format!("{:.2}", large.0),
                format!("{:.0}", large.1 / f64::from(1 << 20)),
                format!("{:.1}", large.0 / small.0),
                format!("{:.1}", large.1 / small.1),
            ]);
        }
    }
    publish("docs/performance.md", "scaling", &table);
}
