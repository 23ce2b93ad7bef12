//! Each error and warning, in a snapshot beside its source.

use crate::{PLAIN, read};
use std::fmt::Write;
use whilst_domain::{Diagnostic, Lines, Name};
use whilst_frontend::{parse, slips};

fn report(sources: &[&str], diagnose: impl Fn(&str) -> Vec<Diagnostic>) -> String {
    let mut out = String::new();
    for source in sources {
        for line in source.lines() {
            writeln!(out, "| {}", line.replace('\x1b', "␛")).unwrap();
        }
        let diagnostics = diagnose(source);
        if diagnostics.is_empty() {
            out += "nothing to report\n";
        }
        for Diagnostic { message, span, help } in diagnostics {
            if let Some(place) = span.map(|span| Lines::new(source).place(span)) {
                write!(out, "{}:{}: ", place.line, place.column).unwrap();
            }
            writeln!(out, "{message}").unwrap();
            help.iter().for_each(|help| writeln!(out, "  help: {help}").unwrap());
        }
        out += "\n";
    }
    out
}

fn errors(sources: &[&str]) -> String {
    report(sources, |source| parse(source, PLAIN).expect_err(source))
}

#[test]
fn annotations() {
    insta::assert_snapshot!(errors(&[
        "{decreases x} while x > 0 do x := x - 1",
        "while {decreases x} {decreases y} x > 0 do x := x - 1",
        "while {decreases x > 0} x > 0 do x := x - 1",
        "while {decreases} x > 0 do x := x - 1",
        "begin proc p is {requires x > 0} skip; call p end",
        "{outer(x + 1) = 2} skip",
    ]));
}

#[test]
fn missing_pieces() {
    insta::assert_snapshot!(errors(&[
        "// only a comment",
        "x := 1;\ny := 2 + ;",
        "x := 1 y := 2",
        "x := 1 +\ny := 2",
        "while x > 0\n  x := x - 1",
        "if x > 0 then else skip",
        "x := 1; skip; p; y := 2",
        "begin proc p skip; call p end",
        "read 1",
        "{x > } skip",
        "if (a < 1) { x = 1 } else y := 2",
        "x := ;\ny := 3 * * 4\nz := 1;\nprint (1 +)",
    ]));
}

#[test]
fn unbalanced() {
    insta::assert_snapshot!(errors(&[
        "while x < 3 do (\n  x := x + 1;\ny := 2",
        "x := (1 + 2;\ny := 3",
        "x := 1)",
        "begin x := 1",
        "{x > 0 x := 1",
        "x := 1 /* two",
        "x := 1 (* two",
        "x := 1; else skip",
        "while a = 1 do if b = 1 then y := 1 od",
        "x := 1; skip od",
        "if a = 1 then skip end if",
    ]));
}

#[test]
fn keywords() {
    insta::assert_snapshot!(errors(&[
        "whlie x > 0 do x := x - 1",
        "if x > 0 than y := 1",
        "if x > 0 then y := 1 esle y := 2",
        "WHILE x > 0 DO skip",
        "if True then skip",
        "while := 1",
        "x := 1; end := 2",
        "skip; or skip",
    ]));
}

#[test]
fn numbers_and_conditions() {
    insta::assert_snapshot!(errors(&[
        "if x := 1 then skip",
        "if 0 <= x <= 9 then skip",
        "while x - 1 do skip",
        "x == 1; y := 2",
        "x := 2y",
        "x := 5!",
        "if a = 1 -> b = 1 then skip",
    ]));
}

#[test]
fn ambiguous() {
    insta::assert_snapshot!(errors(&[
        "while x < 3 do x := x + 1 or x := 5",
        "if x < 3 then skip else x := 1 par abort",
        "for i := 1 to 3 do skip or abort",
        "try throw catch x := 1 par abort",
        "x := 1 or x := 2 par x := 3",
        "x := 1 | x := 2",
        "(a := 1; b := 2; c := 3; d := 4; e := 5; f := 6; g := 7; h := 8) par skip or skip",
    ]));
}

#[test]
fn other_languages() {
    insta::assert_snapshot!(errors(&[
        "LOOP x DO y := y + 1 END",
        "try x := 1 / 0 finally x := 2",
        "x := let y = 1 in y",
        "while x # 0 do\n  x := x - 1\nend",
        "x := 1 { start }",
        "y := x++; skip",
        "x <- 1; skip",
        "x := 1.5",
        "x := a mod b",
        "x := 2 ^ n",
        "if x => 1 then skip",
        "x := 1 \x1b[0m",
    ]));
}

#[test]
fn other_courses() {
    insta::assert_snapshot!(errors(&[
        "-- computes a sum\nx := 1",
        "x := 1; -- the first\ny := 2",
        "{-\nabout\n-}\nx := 1",
        "% original code\nx := 1",
        "/* a /* b */ */ x := 1",
        "[y:=x]1; [z:=1]2",
        "while [y>1]3 do skip",
        "input a, b",
        "program test; x := 1",
        "x := 1; println(x)",
        "var int x, y;",
        "l2 := !l2 + !l1",
        "x <- 1\ny <- 2",
        "while x > 0 loop skip end",
        "x := 1.",
        "if tt then skip",
        "if x =! 2 then skip",
        "if x < = 2 then skip",
        "if x = 1 or 2 then skip",
        "x + 1 := x",
        "while x > 0 do\n  if x = 1 then\n    y := 1;\n  x := x - 1\nend",
    ]));
}

#[test]
fn copied_text() {
    insta::assert_snapshot!(errors(&[
        "1 x := 3;\n2 y := 1",
        "1: x := 3;\n2: y := 1",
        "if x 6= 2 then skip",
        "x := 1； y := 2",
        "x := a ÷ b",
        "if x \u{f0a3} 1 then skip",
        "while Â¬(x = 1) do skip",
        "{\\rtf1\\ansi x := 1}",
        "```while\nx := 1\n```",
        "whilst-bytecode 1\nglobal x",
    ]));
}

#[test]
fn meant_another_way() {
    let sources = [
        "x := 3; 𝑥 := x + 1",
        "х := 1; print x",
        "α := 1; β := α; l := 1; I := l",
        "if x > 0 then\n  if x > 9 then y := 1\nelse\n  y := 3",
        "if x > 0 then\n  if x > 9 then y := 1\n  else y := 3",
        "x := 1; y := 2\n7",
        "x := 1;\nbreak",
        "x := 1; Skip",
        "x := 1; od",
        "total := 1; total",
        "h := n // 2;\nprint h",
        "n := n // 2",
        "y := x // 5\nprint y // 5",
        "x := 5 -- y",
        "x := y--2",
        "x := 1 // a\u{2028}y := 2",
        "if x > 0 then { y = 1 } z := 2",
        "{x = 1} if x > 0 then { x = 1 } z := 2",
    ];
    insta::assert_snapshot!(report(&sources, |source| parse(source, PLAIN).unwrap().warnings));
}

#[test]
fn misleading_layout() {
    let sources = [
        "while 2 <= k do\n    k := k - 1;\n    f := f * 2",
        "if a = 1 then skip\nelse x := 1\n     y := 2",
        "if a = 1 then\n\tx := 1; y := 2",
        "begin proc p is\n    x := 1;\n    y := 2;\n  call p\nend",
        "if (a < 1) { x = 1 }\ny := 2",
        "while 2 <= k do\n    k := k - 1;\nf := f * 2",
        "(while 2 <= k do k := k - 1;\n f := f * 2)",
        "while 2 <= k do\n    k := k - 1\n    {k < 2}",
    ];
    insta::assert_snapshot!(report(&sources, |source| parse(source, PLAIN).unwrap().warnings));
}

#[test]
fn slips_with_the_input_n() {
    let sources = [
        "y := N + 1",
        "y := n; z := w + w; w := 1",
        "while i < n do i := i + 1",
        "x := input + n",
        "y := 𝑛",
        "while n6=0 do n := n - 1",
        "y := 1; while n > 0 do y := y * n; n := n - 1",
        "y := 1; (while n > 0 do y := y * n; n := 1) par n := 0",
        "while n > 0 do (if n < 5 then print last; last := n; n := n - 1)",
        "y := n / x par x := 1",
        "begin proc p is y := x + n; x := 1; call p; print y end",
        "begin proc p is print t + u; begin var t := n; call p end end",
    ];
    let inputs = [Name::from("n")];
    insta::assert_snapshot!(report(&sources, |source| slips(&read(source, PLAIN), &inputs)));
}
