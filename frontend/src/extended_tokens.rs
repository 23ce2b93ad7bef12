//! The tokens of the language beyond the book's. A text gets them only if it cannot be read without.

use crate::token::{Kind, Reserved, Token, Word};
use whilst_domain::{Operator, Relation};

/// The token that this one is the start of, and how many bytes of `rest` it takes in.
pub(crate) fn longer(kind: Kind, token: &str, rest: &str) -> Option<(Kind, usize)> {
    Some(match (kind, token) {
        (Kind::Numeral, _) => (Kind::Numeral, numeral_tail(token, rest)?),
        (Kind::Relation(Relation::Lt), _) if rest.starts_with('<') => {
            (Kind::Operator(Operator::Shl), 1)
        }
        (Kind::Relation(Relation::Gt), _) if rest.starts_with('>') => {
            (Kind::Operator(Operator::Shr), 1)
        }
        (_, "**") => (Kind::Operator(Operator::Pow), 0),
        (_, "==") if rest.starts_with('>') => (Kind::Implies, 1),
        (_, "=>") => (Kind::Implies, 0),
        (_, "\"") => (Kind::Text, text_tail(rest)?),
        _ => return None,
    })
}

fn numeral_tail(digits: &str, rest: &str) -> Option<usize> {
    let length = rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len());
    let (radix, tail) = match (digits, rest.as_bytes().first()?) {
        ("0", b'x' | b'X') => (16, &rest[1..length]),
        ("0", b'b' | b'B') => (2, &rest[1..length]),
        (_, b'_') => (10, &rest[1..length]),
        _ => return None,
    };
    let is_group = |group: &str| !group.is_empty() && group.chars().all(|c| c.is_digit(radix));
    tail.split('_').all(is_group).then_some(length)
}

/// Up to the closing mark, if that is on the same line.
fn text_tail(rest: &str) -> Option<usize> {
    let mut is_escaped = false;
    for (at, character) in rest.char_indices().take_while(|(_, c)| !['\r', '\n'].contains(c)) {
        if character == '"' && !is_escaped {
            return Some(at + 1);
        }
        is_escaped = character == '\\' && !is_escaped;
    }
    None
}

/// Gives their kinds to the words that are keywords only where no variable could stand.
pub(crate) fn with_words(text: &str, tokens: &[Token]) -> Vec<Token> {
    let spelling = |at: usize| tokens.get(at).map_or("", |token| &text[token.span.range()]);
    let mut out: Vec<Token> = Vec::with_capacity(tokens.len());
    for (at, &token) in tokens.iter().enumerate() {
        if token.kind != Kind::Name {
            out.push(token);
            continue;
        }
        let (next, previous) =
            (tokens[at + 1], out.last().map_or(Kind::Semicolon, |last| last.kind));
        let is_target = next.kind.assigns() || matches!(next.kind, Kind::OpenSquare | Kind::Comma);
        let follows_operand = match previous {
            Kind::Word(_) => {
                next.kind == Kind::Name && !next.starts_line || next.kind == Kind::Numeral
            }
            _ => previous.ends_operand(),
        };
        let is_operand_due = previous.assigns()
            || matches!(previous, Kind::Operator(_) | Kind::Relation(_) | Kind::Comma);
        let names_next = next.kind.can_name()
            && !next.starts_line
            && !is_operand_due
            && !follows_on_line(&out, token);
        let kind = match spelling(at) {
            _ if is_target => Kind::Name,
            "xor" if follows_operand => Kind::Operator(Operator::BitXor),
            "procedure" | "function" if names_next => Word::Proc.into(),
            "let" if names_next => Word::Var.into(),
            "on" if ["break", "continue"].contains(&spelling(at + 1))
                && spelling(at + 2) == "end" =>
            {
                Word::On.into()
            }
            "elif" | "elsif"
                if !is_operand_due && !next.starts_line && next.kind != Kind::Semicolon =>
            {
                out.push(Token { kind: Reserved::Else.into(), ..token });
                Reserved::If.into()
            }
            "in" if previous.ends_operand()
                && let Some(declaration) = open_declaration(&out) =>
            {
                out.insert(declaration, Token { kind: Reserved::Begin.into(), ..out[declaration] });
                Kind::Semicolon
            }
            _ => Kind::Name,
        };
        out.push(Token { kind, ..token });
    }
    out
}

/// Whether a keyword that takes an operand stands just before this token.
fn follows_on_line(before: &[Token], token: Token) -> bool {
    let takes_operand = |last: &Token| {
        matches!(
            last.kind,
            Kind::Reserved(Reserved::If | Reserved::While | Reserved::Not | Reserved::And)
        ) || matches!(last.kind, Kind::Word(Word::To | Word::Print | Word::Return | Word::Until))
    };
    !token.starts_line && before.last().is_some_and(takes_operand)
}

/// Where the `var` stands whose declarations these tokens end in.
fn open_declaration(tokens: &[Token]) -> Option<usize> {
    let ends_search =
        |token: &Token| matches!(token.kind, Kind::Semicolon | Kind::Word(Word::Var | Word::For));
    tokens.iter().rposition(ends_search).filter(|&at| tokens[at].kind == Word::Var.into())
}

/// Marks the brackets that hold `&`, `|` or `~`, and nothing that only a condition can.
pub(crate) fn mark_bits(text: &str, tokens: &mut [Token]) {
    struct Open {
        at: usize,
        has_bits: bool,
        has_condition: bool,
    }
    let mut open: Vec<Open> = Vec::new();
    for at in 0..tokens.len() {
        let Token { kind, span, .. } = tokens[at];
        match (kind, open.last_mut()) {
            (Kind::OpenBracket | Kind::OpenSquare, _) => {
                open.push(Open { at, has_bits: false, has_condition: false })
            }
            (Kind::CloseBracket | Kind::CloseSquare, Some(_)) => {
                let closed = open.pop().expect("one is open");
                tokens[closed.at].has_bits = closed.has_bits && !closed.has_condition;
                if let Some(outer) = open.last_mut().filter(|_| kind == Kind::CloseBracket) {
                    outer.has_condition |= closed.has_condition;
                }
            }
            (_, Some(inner)) if ["&", "|", "~"].contains(&&text[span.range()]) => {
                inner.has_bits = true
            }
            (Kind::Reserved(_) | Kind::Implies, Some(inner)) => inner.has_condition = true,
            (_, Some(inner)) => {
                inner.has_condition |=
                    kind.relation().is_some() || kind.is_and() || kind.is_or() || kind.is_not()
            }
            _ => {}
        }
    }
}
