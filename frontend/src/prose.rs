//! Tells a comment in braces, as in Pascal, from a statement or an assertion with a slip in it.

use crate::token::{Kind, Word, classify};

/// So many ordinary words in a row are in no statement and no assertion, even with one misspelt.
const WORDS_IN_A_ROW: usize = 3;
/// What shows that the braces hold code, which may itself have prose in a comment or a text.
const CODE: [&str; 10] = [":=", "←", "//", "#", "/*", "(*", "\"", "forall", "exists", "{"];
const CLAUSES: [&str; 5] = ["define", "requires", "ensures", "decreases", "invariant"];
const KEYWORDS: [&str; 10] =
    ["skip", "abort", "throw", "break", "continue", "true", "false", "print", "return", "call"];

/// What stands between a `{` just before `rest` and its `}`, if that is prose.
pub(crate) fn in_braces(rest: &str) -> Option<&str> {
    let end = rest.find(['{', '}']).filter(|&end| rest[end..].starts_with('}'))?;
    let inside = &rest[..end];
    let words = Vec::from_iter(inside.split_whitespace());
    if CODE.iter().any(|sign| inside.contains(sign)) || CLAUSES.contains(words.first()?) {
        return None;
    }
    let is_keyword = |word: &str| match classify(word) {
        Kind::Word(word) => {
            Kind::Word(word).opens_statement() || matches!(word, Word::Var | Word::Or | Word::Proc)
        }
        kind => kind != Kind::Name,
    };
    let is_ordinary = |word: &str| {
        word.chars().count() > 1 && word.chars().all(char::is_alphabetic) && !is_keyword(word)
    };
    let closes_phrase =
        |word: &str| is_ordinary(word.trim_end_matches(['.', ',', ':', ';', '!', '?']));
    let has_phrase = words
        .windows(WORDS_IN_A_ROW)
        .any(|row| is_ordinary(row[0]) && is_ordinary(row[1]) && closes_phrase(row[2]));
    // With no sign of code at all, it is enough that it does not start as code does.
    let first = words[0].trim_end_matches(['.', ',', ':']).to_lowercase();
    let starts_as_code = is_keyword(&first)
        || first.chars().count() < 2
        || KEYWORDS.iter().any(|keyword| strsim::osa_distance(&first, keyword) <= 1)
        || words.get(1).is_some_and(|&second| ["and", "or", "xor"].contains(&second));
    let has_signs = inside
        .contains(['=', '<', '>', '≤', '≥', '≠', ';', '(', '[', '+', '*', '&', '|', '!', '¬', '~']);
    let is_lone_name = words.len() == 1 && !words[0].starts_with(char::is_uppercase);
    (has_phrase || !has_signs && !starts_as_code && !is_lone_name).then_some(inside)
}
