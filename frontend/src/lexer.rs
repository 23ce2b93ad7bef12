//! Text to tokens and comments. A character that is no part of the language becomes a token too,
//! since the parser knows better what to say about it.

use crate::ast::Node;
use crate::limits::{max_depth, nested_too_deeply};
use crate::token::{Kind, Token, Word, classify};
use crate::unicode::plain;
use crate::vocabulary::Vocabulary;
use crate::{extended_tokens, prose};
use logos::Logos;
use whilst_domain::{Diagnostic, Span};

pub(crate) struct Lexed {
    /// Ends in [`Kind::EndOfText`]. A run of semicolons is one token.
    pub tokens: Vec<Token>,
    /// The span of a comment that follows code on its line starts where that code ends, before
    /// any `;`. That is how the printer knows to keep the two together.
    pub comments: Vec<Node<String>>,
    /// The first comment that is in braces.
    pub first_prose: Option<Span>,
    /// The functions that have been defined, and taken out of the tokens.
    pub vocabulary: Vocabulary,
}

/// Whether `text` can name a variable.
pub fn is_name(text: &str) -> bool {
    let mut lexer = Kind::lexer(text);
    lexer.next() == Some(Ok(Kind::Name)) && lexer.slice() == text && classify(text).can_name()
}

/// The extended language has tokens that the book's would cut up otherwise.
pub(crate) fn lex(text: &str, is_extended: bool) -> Result<Lexed, Diagnostic> {
    let mut lexer = Kind::lexer(text);
    let mut tokens: Vec<Token> = Vec::new();
    let mut comments = Vec::new();
    let mut starts_line = true;
    let mut comments_nest = true;
    let mut open_brackets: u32 = 0;
    let mut first_prose = None;
    while let Some(kind) = lexer.next() {
        let kind = match kind.unwrap_or(Kind::Foreign) {
            Kind::LineBreak => {
                starts_line = true;
                continue;
            }
            Kind::OpenBrace
                if is_extended && let Some(prose) = prose::in_braces(lexer.remainder()) =>
            {
                lexer.bump(prose.len() + 1);
                comments.push(Node::new(format!(" {}", prose.trim()), Span::new(lexer.span())));
                first_prose.get_or_insert(Span::new(lexer.span()));
                starts_line |= prose.contains(['\r', '\n']);
                continue;
            }
            kind if is_extended
                && let Some((longer, more)) =
                    extended_tokens::longer(kind, lexer.slice(), lexer.remainder()) =>
            {
                lexer.bump(more);
                longer
            }
            opener @ (Kind::LineComment | Kind::SlashComment | Kind::BracketComment) => {
                let rest = lexer.remainder();
                let (length, closer) = comment_length(opener, rest, &mut comments_nest);
                let length = length.ok_or_else(|| {
                    let message = format!("this `{}` comment is never closed", lexer.slice());
                    Diagnostic::at(Span::new(lexer.span()), message)
                        .help(format!("end it with `{closer}`"))
                })?;
                lexer.bump(length + closer.len());
                let mut span = Span::new(lexer.span());
                let code = tokens.iter().rfind(|token| token.kind != Kind::Semicolon);
                if let Some(code) = code.filter(|_| !starts_line) {
                    span.start = code.span.end;
                }
                comments.push(Node::new(rest[..length].to_owned(), span));
                starts_line |= rest[..length].contains(['\r', '\n']);
                continue;
            }
            Kind::Semicolon if tokens.last().is_some_and(|last| last.kind == Kind::Semicolon) => {
                continue;
            }
            // The parser would refuse it too, but only once all the rest had been cut up.
            Kind::OpenBracket | Kind::OpenBrace if open_brackets == max_depth() => {
                return Err(nested_too_deeply(Span::new(lexer.span())));
            }
            Kind::Name => classify(&plain(lexer.slice())),
            kind => kind,
        };
        open_brackets = match kind {
            Kind::OpenBracket | Kind::OpenBrace => open_brackets + 1,
            Kind::CloseBracket | Kind::CloseBrace => open_brackets.saturating_sub(1),
            _ => open_brackets,
        };
        tokens.push(Token::new(kind, Span::new(lexer.span()), starts_line));
        starts_line = false;
    }
    let end = tokens.last().map_or(0, |last| last.span.end);
    tokens.push(Token::new(Kind::EndOfText, Span { start: end, end }, true));
    if is_extended {
        tokens = extended_tokens::with_words(text, &tokens);
        extended_tokens::mark_bits(text, &mut tokens);
    }
    Ok(Lexed { tokens, comments, first_prose, vocabulary: Vocabulary::default() })
}

/// How much of `rest` is inside the comment, and the marker that follows that.
///
/// `(* *)` nests as in Coq, until one fails to balance: then the file is taken to follow Pascal.
fn comment_length(opener: Kind, rest: &str, nest: &mut bool) -> (Option<usize>, &'static str) {
    match opener {
        Kind::SlashComment => (rest.find("*/"), "*/"),
        Kind::BracketComment => {
            let nested = if *nest { nested_comment_length(rest.as_bytes()) } else { None };
            *nest = nested.is_some();
            (nested.or_else(|| rest.find("*)")), "*)")
        }
        _ => (Some(rest.find(['\r', '\n']).unwrap_or(rest.len())), ""),
    }
}

fn nested_comment_length(rest: &[u8]) -> Option<usize> {
    let (mut at, mut open) = (0, 0);
    loop {
        match &rest[at..] {
            [] => return None,
            [b'*', b')', ..] if open == 0 => return Some(at),
            [b'*', b')', ..] => (at, open) = (at + 2, open - 1),
            [b'(', b'*', ..] => (at, open) = (at + 2, open + 1),
            _ => at += 1,
        }
    }
}

/// Makes keywords of the words in capitals, if there are some and no reserved word is in lower
/// case. Says whether it did.
pub(crate) fn promote_capitals(text: &str, tokens: &mut [Token]) -> bool {
    let in_capitals = |token: &Token| {
        let word = &text[token.span.range()];
        let shouted = token.kind == Kind::Name && word.bytes().all(|b| b.is_ascii_uppercase());
        shouted.then(|| classify(&word.to_ascii_lowercase())).filter(|&kind| kind != Kind::Name)
    };
    if tokens.iter().any(|token| matches!(token.kind, Kind::Reserved(_)))
        || !tokens.iter().any(|token| in_capitals(token).is_some())
    {
        return false;
    }
    for token in tokens {
        token.kind = match token.kind {
            // As a name, `x := input` would change its meaning without an error.
            Kind::Word(Word::Input | Word::Read) => token.kind,
            Kind::Word(_) => Kind::Name,
            kind => in_capitals(token).unwrap_or(kind),
        };
    }
    true
}
