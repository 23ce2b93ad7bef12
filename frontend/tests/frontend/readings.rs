//! How particular texts are read, where spellings meet or a text could go two ways.

use crate::{GREEDY, PLAIN, one_line, read};
use whilst_frontend::ast::Body;
use whilst_frontend::{
    Reading, decode, encoding_warning, format_program, is_name, parse_assertion,
};

#[track_caller]
fn check(reading: Reading, cases: &[(&str, &str)]) {
    for (text, plain) in cases {
        let program = read(text, reading);
        assert!(program.body == read(plain, PLAIN).body, "{text}\nis {}", one_line(&program));
    }
}

#[test]
fn what_a_pdf_makes_of_a_program() {
    check(
        PLAIN,
        &[
            ("if true then ﬁb := o\u{ad}ﬀ ﬁ", "if true then fib := off"),
            ("𝐰𝐡𝐢𝐥𝐞 x\u{338}= 2 𝐝𝐨 x ≔ x ⋆ 2", "while x != 2 do x := x * 2"),
            ("∼(x ⩽ 1) ∧ x =\u{338} 2\u{200e}", "not x <= 1 and x != 2"),
            ("x ∶= 1\u{2028}y := 2", "x := 1; y := 2"),
        ],
    );
}

#[test]
fn precedence() {
    check(
        PLAIN,
        &[
            ("1 + 2 * -3 - 4 % 5 / 6", "(1 + (2 * (-3))) - ((4 % 5) / 6)"),
            ("n-1--09", "(n - 1) - (-9)"),
            ("true or not 1 = 2 and (x) < 3", "true or ((not (1 = 2)) and (x < 3))"),
            ("1 + x := 2; x * 3", "1 + (x := 2; (x * 3))"),
            ("x := y := 1; y; x", "x := (y := 1; y); x"),
            ("skip or abort or skip; skip", "((skip or abort) or skip); skip"),
            ("{-n! = a -> true -> false} skip", "{(-(n!) = a) -> (true -> false)} skip"),
        ],
    );
}

#[test]
fn how_far_bodies_reach() {
    check(
        PLAIN,
        &[
            ("while true do x := 1; y := 2", "(while true do x := 1); y := 2"),
            ("if true then x := 1; y := 2", "(if true then x := 1); y := 2"),
            (
                "if true then x := 1; y := 2 else skip; abort",
                "(if true then (x := 1; y := 2) else skip); abort",
            ),
            (
                "if true then if false then skip else abort",
                "if true then (if false then skip else abort)",
            ),
            (
                "if true then skip; if false then skip else abort",
                "(if true then skip); if false then skip else abort",
            ),
            (
                "while true do if true then skip; skip else abort",
                "while true do (if true then (skip; skip) else abort)",
            ),
            ("if true then skip or abort else skip", "if true then (skip or abort) else skip"),
            (
                "if (true) {} else if (false) {} else {} x = 1",
                "(if true then skip else if false then skip else skip); x := 1",
            ),
        ],
    );
}

#[test]
fn closing_words() {
    check(
        PLAIN,
        &[
            ("while true do (skip); abort od", "while true do (skip; abort)"),
            ("while true do { skip } od; abort", "(while true do skip); abort"),
            (
                "while true do while (true) { skip } abort od",
                "while true do ((while true do skip); abort)",
            ),
            ("begin while true do skip; abort end", "begin (while true do skip); abort end"),
            ("begin while true do skip; abort end end", "begin while true do (skip; abort) end"),
            ("while true do skip od or abort", "(while true do skip) or abort"),
            ("while done = 0 do done := 1; skip", "(while done = 0 do done := 1); skip"),
            ("while done = 0 do done := 1; skip done", "while done = 0 do (done := 1; skip)"),
            ("WHILE x != 0 DO x := 0; SKIP; END;", "while x != 0 do (x := 0; skip)"),
        ],
    );
}

#[test]
fn greedy_bodies() {
    check(
        GREEDY,
        &[
            ("while true do skip; abort", "while true do (skip; abort)"),
            ("while true do (skip); abort", "(while true do skip); abort"),
            ("while true do begin skip end; abort", "(while true do begin skip end); abort"),
            ("if true then skip else skip; abort", "if true then skip else (skip; abort)"),
            ("if true then skip; abort", "(if true then skip); abort"),
            (
                "begin proc p is while true do skip; call p end",
                "begin proc p is (while true do skip); call p end",
            ),
        ],
    );
}

#[test]
fn assertions_and_braces() {
    check(
        PLAIN,
        &[
            ("while true do x := 1 {x = 1}", "(while true do x := 1) {x = 1}"),
            ("skip; {true} abort; {false};", "skip; ({true} abort {false})"),
            ("skip {true} or abort {false}", "((skip {true}) or abort) {false}"),
            ("if (true) { x = 1 } y = 2", "(if true then x := 1); y := 2"),
            ("if (true) { x = 1 } y := 2", "if true then ({x = 1} y := 2)"),
            ("{ x = 1 } y = 2", "{x = 1} y := 2"),
            ("{ x = 1\n y = 2 }", "x := 1; y := 2"),
            ("{true} int x; x = 1", "{true} x := 1"),
            (
                "while {decreases - 1 > old} true do skip",
                "while {(decreases) - 1 > (old)} true do skip",
            ),
            (
                "while {decreases -x} {true} true do skip",
                "while {true} {decreases (-x)} true do skip",
            ),
        ],
    );
}

#[test]
fn words_that_may_be_variables() {
    check(
        PLAIN,
        &[
            ("x := input; y = read", "read x; read y"),
            ("x := input; input = 1", "x := (input); input := 1"),
            ("x := input * 2", "x := (input) * 2"),
            ("read := 1; x := read(); read y", "read := 1; read x; read y"),
            ("x := 1\nor := 2", "x := 1; or := 2"),
            ("if (x = 1) or = 2", "if x = 1 then or := 2"),
            ("int x, y = 2; var z := input", "y := 2; read z"),
        ],
    );
}

#[test]
fn what_a_whole_program_is() {
    let sort = |text| match read(text, PLAIN).body {
        Body::Stmt(_) => "statement",
        Body::Expr(_) => "expression",
        Body::Cond(_) => "condition",
    };
    for text in ["x = 1;", "x = 1\ny = 2", "abort", "x := 1; print -x", "int x;", "PRINT 1"] {
        assert_eq!(sort(text), "statement", "{text}");
    }
    for text in ["x := 1; x", "x := 1\nx + 1;", "SKIP", "x := input; x"] {
        assert_eq!(sort(text), "expression", "{text}");
    }
    for text in ["x = 1", "x = 1 || y = 2", "x < 1;", "NOT x = 1"] {
        assert_eq!(sort(text), "condition", "{text}");
    }
}

#[test]
fn comments_of_both_traditions() {
    check(PLAIN, &[("1 (* a (* b *) c *) + 2", "1 + 2"), ("1 (* a (* b *) + 2", "1 + 2")]);
}

#[test]
fn names_and_bare_assertions() {
    assert!(["x", "_", "x'", "größe", "变量", "or", "DO"].into_iter().all(is_name));
    assert!(!["", "1x", " x", "x y", "x·y", "x²", "while", "'"].into_iter().any(is_name));
    assert_eq!(
        parse_assertion("n≥0 ⇒ n!>0", Reading::default()).unwrap().to_string(),
        "n >= 0 -> n! > 0"
    );
    assert!(parse_assertion("n + 1", Reading::default()).is_err());
}

#[test]
fn decoding() {
    assert_eq!(decode(b"\xef\xbb\xbfa\r\nb\rc").unwrap(), "a\nb\nc");
    assert_eq!(decode(b"2 \xd7 3 \x96 1").unwrap(), "2 × 3 – 1");
    assert_eq!(decode(b"\xc2\xac b // caf\xe9\n\x1a").unwrap(), "¬ b // café\n");
    assert_eq!(decode(b"2 \xd7\xa0 3 \x96 1").unwrap(), "2 ×\u{a0} 3 – 1");
    assert!(encoding_warning(b"// \xf1\xf3\xec\xec\xe0").is_some());
    assert!(encoding_warning(b"// gr\xf6\xdfe \xa0\xa0\xac").is_none());
    for binary in
        [&b"\x7fELF\x02\x01\x01\0\0\0\0\0"[..], b"\x89PNG\r\n\x1a\n", b"x := 1; y := 22222\0\n\n\n"]
    {
        assert!(decode(binary).unwrap_err().message.contains("binary"));
    }
}

#[test]
fn a_formatted_program_keeps_comments_declarations_and_assertions() {
    let text = "/* Sums.\n   Twice. */ int n, s;\n{n >= 0}\ns = 0; # start\n\
        while {s >= 0} (n > 0) { // each round\n s += n; // add\n // then count\n n -= 1 }\n\
        begin var t; proc p is if (t == 0) { t = 1; call p } else if (t == 1) {} else abort;\n\
        call p || (skip; skip) end {s >= 0} // bell \x07";
    insta::assert_snapshot!(format_program(&read(text, PLAIN)));
}
