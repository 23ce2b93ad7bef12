//! Large and deep programs work, and those past a limit are refused.

use crate::{PLAIN, one_line, read};
use whilst_domain::with_deep_stack;
use whilst_frontend::{MAX_DEPTH, MAX_SOURCE_BYTES, decode, format_program, parse, slips};

/// What to repeat before and after a core, so that each repeat is one level.
const NESTS: &[(&str, &str, &str)] = &[
    ("(", "1", ")"),
    ("(", "skip", ")"),
    ("-(", "1", ")"),
    ("", "1", " + 1"),
    ("not ", "true", ""),
    ("", "true", " and true"),
    ("x := 1; ", "x", ""),
    ("", "skip", " or skip"),
    ("(skip; ", "skip", ")"),
    ("while (true) {", "skip", "}"),
    ("if true then ", "skip", " fi"),
    ("if true then skip else ", "skip", ""),
    ("begin proc p is ", "skip", "; skip end"),
];

fn nest((before, core, after): (&str, &str, &str), levels: u32) -> String {
    format!("{}{core}{}", before.repeat(levels as usize), after.repeat(levels as usize))
}

#[test]
fn the_deepest_programs_are_read_and_printed() {
    with_deep_stack(|| {
        for &shape in NESTS {
            let program = read(&nest(shape, MAX_DEPTH - 1), PLAIN);
            assert!(read(&one_line(&program), PLAIN) == program, "{shape:?}");
            assert!(read(&format_program(&program), PLAIN) == program, "{shape:?}");
            slips(&program, &[]);
        }
    });
}

#[test]
fn deeper_programs_are_refused_with_a_place() {
    with_deep_stack(|| {
        for &shape in NESTS {
            let errors = parse(&nest(shape, MAX_DEPTH + 1), PLAIN).expect_err(shape.0);
            assert!(errors[0].message.contains("too deep"), "{shape:?}: {}", errors[0]);
            assert!(errors[0].span.is_some());
        }
    });
}

#[test]
fn chains_inside_chains_add_up() {
    let chain = " + 1".repeat(MAX_DEPTH as usize / 2);
    assert!(with_deep_stack(|| parse(&format!("(1{chain}){chain}"), PLAIN).is_err()));
}

#[test]
fn a_long_sequence_is_not_deep() {
    let text: String = (0..100_000).map(|i| format!("x{i} := {i};\n")).collect();
    assert_eq!(read(&text, PLAIN).globals().len(), 100_000);
}

#[test]
fn a_huge_token_is_read_but_not_quoted_whole() {
    let name = "é".repeat(500_000);
    assert_eq!(read(&name, PLAIN).globals().len(), 1);
    assert!(parse(&format!("skip {name}"), PLAIN).unwrap_err()[0].to_string().len() < 300);
}

#[test]
fn an_oversize_source_is_refused() {
    let text = " ".repeat(MAX_SOURCE_BYTES + 1);
    assert!(decode(text.as_bytes()).unwrap_err().message.contains("too large"));
    assert!(parse(&text, PLAIN).unwrap_err()[0].message.contains("too large"));
}
