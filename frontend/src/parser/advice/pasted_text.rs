//! Marks that a file's origin leaves on it: another program's format, a copy from a page, or
//! another course's notation. They explain an error better than the token that it stopped at.

use crate::token::Kind;
use logos::Logos;
use whilst_domain::{Diagnostic, Span};

/// How much of a line is looked at on each side of an error.
const REACH: usize = 400;
const PLAIN_TEXT: &str = "copy the text into a plain text file";
const BYTECODE: &str = "whilst-bytecode";
const COMMENTS: &str = "write a comment as `// …` or `(* … *)`";
/// How UTF-8 begins `¬`, `≤`, `∧`, `−`, `←`, `⇒`, `⟨`, `×` and its byte-order mark, read as Windows-1252.
const GARBLED: [&str; 9] = ["Â¬", "â‰", "âˆ", "â†", "â‡", "âŸ", "Ã—", "Â\u{a0}", "ï»¿"];

fn at(start: usize, length: usize, cause: &str, mend: &str) -> Option<Diagnostic> {
    Some(Diagnostic::at(Span::new(start..start + length), cause).help(mend))
}

/// Where the line around a byte starts, and its text without blanks or a comment.
fn line_around(text: &str, here: usize) -> Option<(usize, &str)> {
    let from = text.ceil_char_boundary(here.saturating_sub(REACH));
    let start = text[from..here].rfind('\n').map_or(from, |line_break| from + line_break + 1);
    let line = text[start..text.floor_char_boundary(here + REACH)].lines().next()?.trim_end();
    let code = line.split_once("//").map_or(line, |(code, _)| code);
    Some((start + code.len() - code.trim_start().len(), code.trim_start()))
}

/// Explains an error at `place` by the file's format or encoding. This holds for any kind of text.
pub fn wrong_format(text: &str, place: Span) -> Option<Diagnostic> {
    for (opening, cause) in [
        ("{\\rtf", "this is a word processor's file (RTF), not plain text"),
        ("%PDF", "this is a PDF, not plain text"),
    ] {
        if text.starts_with(opening) {
            return at(0, opening.len(), cause, PLAIN_TEXT);
        }
    }
    let (start, code) = line_around(text, place.start as usize)?;
    let (found, sign) = GARBLED.iter().find_map(|sign| Some((code.find(sign)?, sign)))?;
    at(
        start + found,
        sign.len(),
        "this sign was garbled when the file was saved in another encoding",
        "type it again, or write it in ASCII, as in `<=` and `not`",
    )
}

/// A better account of a program's first error, which is at `place`.
pub(crate) fn explain(text: &str, place: Span) -> Option<Diagnostic> {
    if let Some(error) = wrong_format(text, place) {
        return Some(error);
    } else if text.starts_with(BYTECODE) {
        let mend = "give it as a file whose name ends in `.wbc`";
        return at(0, BYTECODE.len(), "this is bytecode, not While", mend);
    }
    let here = place.start as usize;
    let (start, code) = line_around(text, here)?;
    if code.starts_with("```") {
        return at(
            start,
            3,
            "this is Markdown's fence around the program",
            "remove it, and the one that matches it",
        );
    }
    let comment = ["--", "{-", "%"].into_iter().find(|opener| code.starts_with(opener));
    let trailing =
        || code.find(" -- ").map(|found| found + 1).filter(|found| start + found <= here);
    if let Some((found, opener)) = comment.map(|it| (0, it)).or_else(|| Some((trailing()?, "--"))) {
        return at(
            start + found,
            opener.len(),
            &format!("`{opener}` does not start a comment here"),
            COMMENTS,
        );
    }
    let label = code.find('[').filter(|&found| start + found == here && is_label(code, found));
    if let Some(found) = label {
        let cause = "these square brackets label a statement or a test, and While has no labels";
        return at(
            start + found,
            1,
            cause,
            "remove the brackets and their number: `[x := 1]2` is `x := 1`",
        );
    }
    let digits = line_number(code).filter(|_| has_next_number(text, start))?;
    at(
        start,
        digits,
        "these look like line numbers, which are not part of the program",
        "remove the number from the start of each line",
    )
}

/// Whether the `[` at `at` opens a statement or a test, rather than following an array's name.
fn is_label(code: &str, at: usize) -> bool {
    let before = code[..at].trim_end();
    let inside = code[at + 1..].split(']').next().unwrap_or_default();
    let follows_keyword =
        ["if", "while", "do", "then", "else", ";", "("].iter().any(|it| before.ends_with(it));
    (before.is_empty() || follows_keyword) && (inside.contains(['=', '<', '>']) || inside == "skip")
}

/// The length of the numeral that opens a line, if code follows it with no operator between.
fn line_number(line: &str) -> Option<usize> {
    let line = line.trim_start();
    let digits = line.len() - line.trim_start_matches(|c: char| c.is_ascii_digit()).len();
    let rest = line[digits..].trim_start_matches([':', '.', ')', '|']).trim_start();
    let next = Kind::lexer(rest).next();
    (digits > 0 && !matches!(next, Some(Ok(Kind::Operator(_) | Kind::Relation(_) | Kind::Equals))))
        .then_some(digits)
}

fn has_next_number(text: &str, start: usize) -> bool {
    text[start..].lines().nth(1).and_then(line_number).is_some()
}
