//! Times `auto` beside `vm` on programs whose shape is awkward for a JIT.

mod support;

use support::{fastest, geometric_mean, header, publish, row, whilst};

fn joined(count: u128, part: impl Fn(u128) -> String) -> String {
    (0..count).map(part).collect()
}

fn repeated(body: &str) -> String {
    format!("i := 0; while i < n do ({body}; i := i + 1)")
}

/// A binary search for the state, among these.
fn automaton(low: u32, high: u32, states: u32) -> String {
    let middle = (low + high) / 2;
    if middle == low {
        return format!("(s := s + {low}; state := {})", (low * 5 + 1) % states);
    }
    let [below, above] = [automaton(low, middle, states), automaton(middle, high, states)];
    format!("(if state < {middle} then {below} else {above})")
}

fn shapes() -> Vec<(&'static str, String, u32)> {
    let unused = joined(320, |k| format!("e := e * 3 + {k}; "));
    let declared = joined(100, |k| {
        format!("proc p{k} is (s := (s + {k}) % 1000003; if s % 2 = 0 then t := t + 1); ")
    });
    let called = joined(100, |k| format!("call p{k}; ")) + "skip";
    let digits = "proc digits is (s := 0; while x > 0 do (s := s + x % 10; x := x / 10));";
    let tests = joined(9, |k| format!(" and i + {k} != 0 - {}", k + 1));
    let down =
        "proc down is if k > 0 then begin var m := k; k := k - 1; call down; s := s + m end;";
    let lags = joined(55, |k| format!("v{k} := {}; ", (k * 6364136223846793005 + 7) % (1 << 63)));
    let shift = joined(54, |k| format!("v{k} := v{}; ", k + 1));
    let (huge, top) = (format!("1{:060}", 0), 1u128 << 63);
    vec![
        (
            "a long branch that never runs",
            repeated(&format!("if i < 0 then ({unused} skip); s := s + i % 7")),
            20_000_000,
        ),
        ("512 states", repeated(&automaton(0, 512, 512)), 10_000_000),
        ("100 procedures", format!("begin {declared} {} end", repeated(&called)), 400_000),
        (
            "one large value at first",
            format!(
                "begin {digits} x := {huge}; call digits; {} end",
                repeated("x := i; call digits; t := t + s")
            ),
            5_000_000,
        ),
        (
            "a large value in each hundred",
            repeated(&format!("x := i; if i % 100 = 0 then x := {huge}; s := (s + x * 3) % 1000")),
            20_000_000,
        ),
        ("a long test", format!("while i < n{tests} do (s := s + i % 7; i := i + 1)"), 10_000_000),
        (
            "900,000 calls deep",
            format!("begin {down} {} end", repeated("k := 900000; call down")),
            40,
        ),
        (
            "55 values of 63 bits",
            lags + &repeated(&format!("t := (v0 + v27) % {top}; {shift} v54 := t")),
            3_000_000,
        ),
        (
            "products of two words",
            "x := 3; ".to_owned() + &repeated("x := x * x % 2305843009213693951 + 1"),
            5_000_000,
        ),
        (
            "values of four words",
            "x := 3; ".to_owned() + &repeated(&format!("x := x * x % {huge}7 + 1")),
            3_000_000,
        ),
        ("`print`", repeated("print i * 7"), 5_000_000),
        ("`par` in the loop", repeated("(s := s + 1 par t := t + 1)"), 500_000),
    ]
}

fn main() {
    let (mut table, mut ratios) = (header(&["shape", "auto", "vm", "ratio"]), Vec::new());
    for (name, program, n) in shapes() {
        let [auto, vm] = ["auto", "vm"].map(|engine| {
            fastest(3, &mut whilst(&["run", "-e", &program, &format!("n={n}"), "--engine", engine]))
        });
        assert!(
            !vm.stdout.is_empty() && auto.stdout == vm.stdout,
            "the engines disagree on {name}"
        );
        ratios.push(auto.seconds / vm.seconds);
        let cells =
            [auto.seconds, vm.seconds, auto.seconds / vm.seconds].map(|it| format!("{it:.2}"));
        table += &row([name.to_owned()].into_iter().chain(cells));
    }
    table += &row(["geometric mean", "", "", &format!("{:.2}", geometric_mean(&ratios))]);
    publish("docs/performance.md", "cliffs", &table);
}
