//! What people bring from other languages, and how to write it here.

use crate::token::{Kind, classify};
use crate::unicode::plain;

/// A cause and a mend.
pub(in crate::parser) type Advice = (&'static str, &'static str);

pub(in crate::parser) const CALL: Advice = (
    "a call can stand only in a statement, and only of a procedure that the program declares",
    "declare one with `proc f(x) is return a`; to multiply, write `*`",
);

/// For a word in lower case.
pub(in crate::parser) fn word(word: &str) -> Option<Advice> {
    Some(match word {
        "foreach" | "loop" | "downto" | "step" | "by" => (
            "While's `for` counts from one bound to another",
            "write `for i := 1 to n do S`, or `for i := n downto 1 step 2 do S`",
        ),
        "except" | "finally" | "rescue" => ("While has no such keyword", "write `try S1 catch S2`"),
        "let" | "const" | "local" => (
            "While has no such declaration",
            "write `x := a`, or `begin var x := a; S end` for a local variable",
        ),
        "elseif" => ("While has no such keyword", "write `elif`, or `else if`"),
        "switch" | "case" | "match" => {
            ("While chooses only with `if`", "write `if b then S1 else if c then S2 else S3`")
        }
        "goto" | "exit" | "halt" => {
            ("While has no such jump", "leave a loop with `break`, or a procedure with `return`")
        }
        "def" | "fun" | "func" | "lambda" => {
            ("While has no such keyword", "write `proc f(x) is return a`, or `int f(int x) { … }`")
        }
        "invariant" => {
            ("While has no such statement", "write it in braces: `while {i <= n} i < n do S`")
        }
        "bool" | "boolean" | "float" | "double" | "real" | "char" | "string" => (
            "variables hold only integers and arrays of them",
            "declare one with `int x;`, or just assign to it",
        ),
        "program" | "module" | "main" => {
            ("a program has no heading", "remove it, and start with the first statement")
        }
        "println" | "printf" | "writeln" | "display" => {
            ("While has no such statement", "write `print a`, which prints one value on a line")
        }
        "readln" | "scanf" => ("While has no such statement", "write `read x`"),
        "enddo" | "wend" | "endloop" => ("this is not a closing word", "write `od`"),
        "in" => (
            "only a declaration has an `in`",
            "write `var x := a in S end`, or `for i := 1 to n do S`",
        ),
        "mod" => ("While spells the remainder with a sign", "write `%`"),
        "div" => ("While spells division with a sign", "write `/`"),
        "pass" | "nop" | "noop" => ("While has no such statement", "write `skip`"),
        _ => return None,
    })
}

/// For a token of the kind [`Kind::Foreign`].
pub(in crate::parser) fn sign(sign: &str) -> Option<Advice> {
    Some(match sign {
        "\"" | "'" | "“" | "”" | "‘" | "`" => (
            "text stands only in `print`, between double quotes on one line",
            "write `print \"x is\", x`, with commas and no brackets; variables hold only integers",
        ),
        "’" | "′" => ("this is not the prime that names may have", "write `'`"),
        "[]" => ("this is a choice only between two statements", "write `S1 [] S2`, or `S1 or S2`"),
        "□" => ("this is not While's sign for a choice", "write `or`"),
        "[" | "]" => (
            "square brackets index an array, or list all of a new one",
            "write `x[i]`, `x[i] := a` or `x := [1, 2]`; to group, use `(` and `)`",
        ),
        "^" => (
            "some mean a power by it, and some an exclusive or",
            "write `a ** k` or `a xor b`; between conditions, write `and`",
        ),
        "²" | "³" => ("this is not how While writes a power", "write `x ** 2`"),
        "?" => (
            "While has no conditional expression",
            "write `if b then x := a1 else x := a2`; if saving the file made this of a sign such as ≤, write `<=`",
        ),
        ":" => (
            "a colon means nothing by itself",
            "assign with `:=`, with no space in it; `then` and `do` start a body, and variables have no types",
        ),
        "::=" => ("this is not While's assignment sign", "write `:=`"),
        "=>" => ("this is not an operator", "write `>=`, or `->` for implication in an assertion"),
        "=<" => ("this is not an operator", "write `<=`"),
        "===" => ("this is not an operator", "write `=`"),
        "!==" | "~=" => ("this is not an operator", "write `!=`"),
        "/=" | "%=" => (
            "this is not an operator",
            "write the assignment out, as in `x := x / 2`; for \"not equal\", write `!=`",
        ),
        "*)" => ("no comment is open here", "remove it, or open the comment"),
        "*/" => (
            "no comment is open here",
            "`/* */` comments do not nest; remove it, or open the comment",
        ),
        "." => ("a program does not end with a full stop", "remove it"),
        _ if sign.starts_with(|c: char| c.is_ascii_digit()) => {
            ("While has no fractions", "its only values are integers, so scale them up")
        }
        _ => return None,
    })
}

/// What to write for a sign that is another form of one that While has.
pub(in crate::parser) fn plain_sign(sign: &str) -> Option<String> {
    let known = match sign {
        "—" | "‐" | "‑" | "‒" => "-",
        "•" => "*",
        "÷" | "∕" | "⁄" => "/",
        "˜" => "not",
        // Word's Symbol font keeps its signs in the private use area.
        "\u{f0a3}" => "<=",
        "\u{f0b3}" => ">=",
        "\u{f0b9}" => "!=",
        "\u{f0ac}" => ":=",
        "\u{f0d8}" => "not",
        "\u{f0d9}" => "and",
        "\u{f0da}" => "or",
        "\u{f0b4}" | "\u{f0d7}" => "*",
        _ => {
            let symbol = sign.chars().next().and_then(|c| u32::from(c).checked_sub(0xf000));
            let symbol = symbol.filter(|code| (0x28..0x3f).contains(code)).and_then(char::from_u32);
            let plain = symbol.map_or_else(|| plain(sign).into_owned(), String::from);
            return (plain != sign && plain.bytes().all(|byte| byte.is_ascii_graphic()))
                .then_some(plain);
        }
    };
    Some(known.into())
}

const KEYWORDS: [&str; 26] = [
    "while", "if", "then", "else", "do", "skip", "begin", "end", "print", "read", "call", "abort",
    "proc", "var", "and", "not", "true", "false", "endwhile", "endif", "repeat", "until", "catch",
    "return", "assert", "assume",
];

/// The keyword that `word` is a slip of the fingers away from, or differs from only in case.
pub(in crate::parser) fn nearest_keyword(word: &str) -> Option<String> {
    if !(2..=10).contains(&word.len()) || classify(word) != Kind::Name {
        return None;
    }
    let word = word.to_lowercase();
    if classify(&word) != Kind::Name {
        return Some(word);
    }
    let near = |keyword: &&str| strsim::osa_distance(&word, keyword) == 1;
    KEYWORDS.into_iter().find(near).map(String::from)
}
