//! Turns the ways in which courses write proof outlines into the plain one, before parsing.

use crate::ast::Quantifier;
use crate::outline::holds_condition;
use crate::token::{Kind, Reserved, Token};
use whilst_domain::Diagnostic;

/// What may stand between two assertions, to say that the first implies the second.
const IMPLIES: [&str; 9] = ["->>", "->", "=>", "==>", "⇒", "⟹", "⊨", "|=", "→"];

pub(crate) fn plain_assertions(text: &str, tokens: &mut Vec<Token>) {
    if tokens.iter().all(|token| token.kind != Kind::OpenBrace) {
        return;
    }
    for at in 1..tokens.len() - 1 {
        tokens[at].kind = constant(text, &tokens[at - 1..=at + 1]).unwrap_or(tokens[at].kind);
    }
    for group in tokens.split_inclusive_mut(|it| it.kind == Kind::OpenBrace).skip(1) {
        let is_code =
            |it: &Token| matches!(it.kind, Kind::Assign | Kind::Update(_) | Kind::Semicolon);
        let end = group.iter().position(|it| it.kind == Kind::CloseBrace || is_code(it));
        if let Some(end) = end.filter(|&end| group[end].kind == Kind::CloseBrace) {
            mark_logical_signs(text, &mut group[..end]);
        }
    }
    let mut plain: Vec<Token> = Vec::with_capacity(tokens.len());
    let (mut at, mut assertion_end) = (0, None);
    while let Some(&token) = tokens.get(at) {
        let Some((braces, length)) = assertion(&tokens[at..]) else {
            plain.push(token);
            at += 1;
            continue;
        };
        let between = assertion_end.map_or(&[][..], |end| &plain[end..]);
        if let [first, ..] = between
            && IMPLIES.contains(&&text[first.span.to(plain[plain.len() - 1].span).range()])
        {
            plain.truncate(plain.len() - between.len());
        }
        plain.push(token);
        plain.extend(&tokens[at + braces..at + length - braces]);
        plain.push(tokens[at + length - 1]);
        (at, assertion_end) = (at + length, Some(plain.len()));
    }
    *tokens = plain;
}

/// Gives their kinds to the signs that only assertions have. Elsewhere `forall` is a name like any other.
pub(crate) fn mark_logical_signs(text: &str, tokens: &mut [Token]) {
    for at in 0..tokens.len() {
        let quantifier = match &text[tokens[at].span.range()] {
            "forall" | "∀" => Quantifier::Forall,
            "exists" | "∃" => Quantifier::Exists,
            "^" | "**" => {
                tokens[at].kind = Kind::Caret;
                continue;
            }
            _ => continue,
        };
        let names =
            tokens[at + 1..].iter().take_while(|it| it.kind.can_name() || it.kind == Kind::Comma);
        let end = at + 1 + names.count();
        if end > at + 1
            && tokens.get(end).is_some_and(|it| matches!(&text[it.span.range()], "." | ":"))
        {
            (tokens[at].kind, tokens[end].kind) = (Kind::Quantifier(quantifier), Kind::Dot);
        }
    }
}

/// A quantifier that opens an assertion, or a part of one, and is not followed by its variables and a dot.
pub(crate) fn misspelt_quantifier(text: &str, tokens: &[Token]) -> Option<Diagnostic> {
    let is_misspelt = |it: &&[Token]| {
        let opens = matches!(it[0].kind, Kind::OpenBrace | Kind::Implies | Kind::Dot)
            || it[0].kind.is_and();
        let is_word = ["forall", "exists"].contains(&&text[it[1].span.range()]);
        opens
            && is_word
            && it[1].kind == Kind::Name
            && it[2].kind == Kind::Name
            && !it[2].starts_line
    };
    let word = tokens.windows(3).find(is_misspelt)?[1].span;
    let help = "write `forall k . 0 <= k < n -> P` or `exists k . 0 <= k < n and P`";
    Some(
        Diagnostic::at(word, "a quantifier has its variables, a dot, and then a condition")
            .help(help),
    )
}

/// Takes out each `{define ...}`, and gives what stands between its word and its last brace, that included.
pub(crate) fn take_definitions(text: &str, tokens: &mut Vec<Token>) -> Vec<Vec<Token>> {
    let opens = |it: &[Token]| {
        it[0].kind == Kind::OpenBrace
            && &text[it[1].span.range()] == "define"
            && it[2].kind == Kind::Name
    };
    let (mut definitions, mut from) = (Vec::new(), 0);
    while let Some(start) = tokens[from..].windows(3).position(opens).map(|it| from + it)
        && let Some(length) = tokens[start..].iter().position(|it| it.kind == Kind::CloseBrace)
    {
        definitions.push(tokens.drain(start..=start + length).skip(2).collect());
        from = start;
    }
    definitions
}

/// `True`, `False` or `?`, where no variable could stand.
fn constant(text: &str, around: &[Token]) -> Option<Kind> {
    let [before, token, after] = [around[0].kind, around[1].kind, around[2].kind];
    let joins = |kind: Kind| kind.is_and() || kind == Kind::Implies || kind == Kind::OrSign;
    let is_alone = (before, after) == (Kind::OpenBrace, Kind::CloseBrace);
    let opens = joins(before)
        || before.is_or()
        || before.is_not()
        || matches!(before, Kind::OpenBrace | Kind::OpenBracket);
    let closes =
        joins(after) || after.is_or() || matches!(after, Kind::CloseBrace | Kind::CloseBracket);
    // In `(True)`, a number may be meant.
    let is_truth = opens && closes && (before, after) != (Kind::OpenBracket, Kind::CloseBracket);
    match &text[around[1].span.range()] {
        "?" if is_alone => Some(Kind::Wanted),
        _ if !is_truth || !matches!(token, Kind::Name | Kind::Foreign) => None,
        "True" | "⊤" => Some(Kind::Reserved(Reserved::True)),
        "False" | "⊥" => Some(Kind::Reserved(Reserved::False)),
        _ => None,
    }
}

/// If the tokens open with `{ P }` or `{{ P }}`, how many braces it has on each side, and its length.
fn assertion(tokens: &[Token]) -> Option<(usize, usize)> {
    let braces = tokens.iter().take(2).take_while(|it| it.kind == Kind::OpenBrace).count();
    (braces > 0 && holds_condition(&tokens[braces..])).then_some(())?;
    let is_brace =
        |it: &Token| matches!(it.kind, Kind::OpenBrace | Kind::CloseBrace | Kind::Semicolon);
    let end = braces + tokens[braces..].iter().position(is_brace)?;
    let closers = tokens.get(end..end + braces)?;
    closers.iter().all(|it| it.kind == Kind::CloseBrace).then_some((braces, end + braces))
}
