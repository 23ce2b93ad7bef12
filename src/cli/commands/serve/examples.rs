//! The playground's menu. Each entry is a state of the page, and the first is the one that it opens with.

use serde_json::{Value, json};

macro_rules! example {
    ($file:literal) => {
        include_str!(concat!("../../../../examples/", $file))
    };
}

pub fn all() -> Value {
    json!({
        "Factorial": { "program": example!("factorial.while"), "inputs": "x=5" },
        "Greatest common divisor": { "program": example!("gcd.while"), "stdin": "12 18", "view": "step" },
        "Recursion": { "program": example!("hanoi.while"), "inputs": "n=3", "view": "step" },
        "Three kinds of scope": { "program": example!("scopes.while") },
        "Exceptions": { "program": example!("handler.while"), "inputs": "a=7 b=0", "view": "tree" },
        "Insertion sort": { "program": example!("sort.while"), "inputs": "t=[5,-2,9,0,3]" },
        "A lost update": { "program": example!("lost-update.while"), "view": "outcomes" },
        "A proof of division": { "program": example!("division.while"), "view": "prove", "total": "yes" },
        "An outline to judge": { "program": example!("outline.while"), "view": "prove", "written": "yes" },
        "A proof of binary search": { "program": example!("binary-search.while"), "view": "prove", "written": "yes" },
        "Two sums": { "program": example!("sum-up.while"), "second": example!("sum-down.while"), "observe": "s", "view": "compare" },
        "A law": { "program": "while b do S", "second": "if b then (S; while b do S) else skip", "law": "yes", "view": "compare" },
        "A derivation to mark": { "sheet": example!("countdown-wrong.sheet"), "view": "mark" },
        "A race of the engines": { "program": example!("queens.while"), "inputs": "n=6", "view": "times" },
    })
}
