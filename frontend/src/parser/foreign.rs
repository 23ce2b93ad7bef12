//! What people bring from other languages, and how to write it here.

use crate::token::{Kind, classify};

/// A cause and a mend.
pub(super) type Advice = (&'static str, &'static str);

pub(super) const PARAMETERS: Advice = (
    "While has no functions, and procedures have no parameters",
    "pass values in variables: `x := 1; call p`; to multiply, write `*`",
);

/// For a word in lower case.
pub(super) fn word(word: &str) -> Option<Advice> {
    Some(match word {
        "for" | "foreach" | "loop" => (
            "counting loops are not part of While",
            "count with `while`: `i := 1; while i <= n do (S; i := i + 1)`",
        ),
        "repeat" | "until" => {
            ("`repeat` loops are not part of While", "write `S; while not b do S`")
        }
        "try" | "catch" | "throw" | "raise" | "except" | "handle" | "finally" => {
            ("While has no exceptions", "test first with `if`, or stop with `abort`")
        }
        "let" | "const" | "local" => (
            "While has no such declaration",
            "write `x := a`, or `begin var x := a; S end` for a local variable",
        ),
        "elif" | "elsif" | "elseif" => ("While has no such keyword", "write `else if`"),
        "switch" | "case" | "match" => {
            ("While chooses only with `if`", "write `if b then S1 else if c then S2 else S3`")
        }
        "break" | "continue" | "goto" | "exit" | "halt" => {
            ("While has no jumps", "set a variable that the loop's test looks at")
        }
        "return" => ("While returns no values", "leave the result in a variable, or `print` it"),
        "def" | "fun" | "func" | "function" | "procedure" | "void" | "lambda" => {
            ("While has no functions", "declare a procedure: `begin proc p is S; call p end`")
        }
        "assert" | "assume" | "invariant" => {
            ("While has no such statement", "write an assertion in braces: `{x > 0}`")
        }
        "bool" | "boolean" | "float" | "double" | "real" | "char" | "string" | "array" => {
            ("variables hold only integers", "declare one with `int x;`, or just assign to it")
        }
        "mod" => ("While spells the remainder with a sign", "write `%`"),
        "div" => ("While spells division with a sign", "write `/`"),
        "pass" | "nop" | "noop" => ("While has no such statement", "write `skip`"),
        _ => return None,
    })
}

/// For a token of the kind [`Kind::Foreign`].
pub(super) fn sign(sign: &str) -> Option<Advice> {
    Some(match sign {
        "\"" | "'" | "“" | "”" | "‘" | "`" => {
            ("While has no strings", "its only values are integers")
        }
        "’" | "′" => ("this is not the prime that names may have", "write `'`"),
        "[" | "]" => (
            "While has no arrays or lists",
            "use one variable for each value; to group, use `(` and `)`",
        ),
        "^" | "**" => ("While has no power operator", "multiply: `x * x`, or use a loop"),
        "?" => ("While has no conditional expression", "write `if b then x := a1 else x := a2`"),
        ":" => (
            "a colon means nothing by itself",
            "assign with `:=`, with no space in it; `then` and `do` start a body",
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
        "*)" | "*/" => ("no comment is open here", "remove it, or open the comment"),
        "—" | "‐" | "‑" => ("this dash is not a minus sign", "write `-`"),
        _ if sign.starts_with(|c: char| c.is_ascii_digit()) => {
            ("While has no fractions", "its only values are integers, so scale them up")
        }
        _ => return None,
    })
}

const KEYWORDS: [&str; 20] = [
    "while", "if", "then", "else", "do", "skip", "begin", "end", "print", "read", "call", "abort",
    "proc", "var", "and", "not", "true", "false", "endwhile", "endif",
];

/// The keyword that `word` is a slip of the fingers away from, or differs from only in case.
pub(super) fn nearest_keyword(word: &str) -> Option<String> {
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
