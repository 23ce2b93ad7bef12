//! What the parser would need unbounded lookahead to know, found in one pass over the tokens:
//! which `if` has an `else`, which `{` opens an assertion, and what the file as a whole uses.

use crate::token::{Kind, Reserved, Token, Word};

#[derive(Clone, Copy, Default)]
pub(crate) struct Outline {
    /// Has `:=` or `←`.
    pub assigns: bool,
    pub semicolons: bool,
    pub braces: bool,
    /// Has an assertion that does not stand where a body starts.
    pub annotations: bool,
    /// Has a word such as `od`, which may yet turn out to be a variable.
    pub closing_words: bool,
    /// Has more `end`s than `begin`s.
    pub spare_ends: bool,
    /// Has a token that no expression and no condition can hold.
    pub statements: bool,
    /// Has what looks like a statement after its last `;` or line break.
    pub ends_in_statement: bool,
}

pub(crate) fn outline(tokens: &mut [Token]) -> Outline {
    let mut found = Outline::default();
    let mut blocks = 0i64;
    // The places of the `if`s that are still open, with `None` where a bracket began.
    let mut open: Vec<Option<u32>> = Vec::new();
    for at in 0..tokens.len() {
        let kind = tokens[at].kind;
        match kind {
            Kind::Assign => found.assigns = true,
            Kind::Semicolon => found.semicolons = true,
            Kind::Word(_) if kind.is_closing_word() => found.closing_words = true,
            Kind::Reserved(Reserved::If) => open.push(Some(at as u32)),
            Kind::Reserved(Reserved::Else) => {
                if let Some(Some(nearest)) = open.pop_if(|place| place.is_some()) {
                    tokens[nearest as usize].has_else = true;
                }
            }
            Kind::OpenBrace | Kind::OpenAssertion => {
                found.braces = true;
                let asserts = holds_condition(&tokens[at + 1..]);
                let opens_body = at > 0
                    && matches!(
                        tokens[at - 1].kind,
                        Kind::CloseBracket
                            | Kind::Reserved(Reserved::Then | Reserved::Else | Reserved::Do)
                    );
                found.annotations |= asserts && !opens_body;
                tokens[at].kind = if asserts { Kind::OpenAssertion } else { Kind::OpenBrace };
                open.push(None);
            }
            Kind::OpenBracket | Kind::Reserved(Reserved::Begin) => open.push(None),
            Kind::CloseBracket | Kind::CloseBrace | Kind::Reserved(Reserved::End) => {
                while let Some(Some(_)) = open.pop() {}
            }
            _ => {}
        }
        if let Kind::Reserved(word) = kind {
            use Reserved::{And, Begin, End, False, Not, True};
            blocks += i64::from(word == Begin) - i64::from(word == End);
            found.statements |= !matches!(word, True | False | Not | And);
        }
    }
    found.statements |= found.braces;
    found.ends_in_statement = ends_in_statement(tokens);
    found.spare_ends = blocks < 0;
    found
}

fn ends_in_statement(tokens: &[Token]) -> bool {
    let is_separator = |token: &&Token| matches!(token.kind, Kind::Semicolon | Kind::EndOfText);
    let acts = |token: &Token| {
        use Word::{Abort, Call, Print, Read};
        token.kind.assigns() || matches!(token.kind, Kind::Word(Abort | Call | Print | Read))
    };
    let mut backwards = tokens.iter().rev().skip_while(is_separator);
    backwards
        .find(|token| acts(token) || token.starts_line || is_separator(token))
        .is_some_and(acts)
}

/// Whether the tokens after a `{` are meant as a condition. In one, operands and operators take
/// turns up to the `}`, and something yields a truth value.
fn holds_condition(tokens: &[Token]) -> bool {
    let mut after_operand = false;
    let mut has_equals = false;
    // Whether there was a token that no assignment could hold.
    let mut logical = false;
    let mut kind = Kind::OpenBrace;
    for token in tokens {
        let previous = std::mem::replace(&mut kind, token.kind);
        match (after_operand, kind) {
            (_, Kind::CloseBrace) => return logical || has_equals,
            (_, Kind::Semicolon) => return false,
            (false, Kind::OpenBracket | Kind::OpenSquare | Kind::Operator(_)) => {}
            // As in `old(x)`.
            (true, Kind::OpenBracket) if previous == Kind::Name && !token.starts_line => {
                after_operand = false
            }
            (false, Kind::Name | Kind::Word(_) | Kind::Numeral) => after_operand = true,
            (false, Kind::Reserved(Reserved::True | Reserved::False)) => {
                (after_operand, logical) = (true, true);
            }
            (false, _) if kind.is_not() => logical = true,
            (true, Kind::CloseBracket | Kind::CloseSquare | Kind::Bang) => {}
            (true, Kind::Equals) => (after_operand, has_equals) = (false, true),
            (true, _) if kind.is_or() || matches!(kind, Kind::Operator(_)) => after_operand = false,
            (true, _) if kind.is_and() || matches!(kind, Kind::Relation(_) | Kind::Implies) => {
                (after_operand, logical) = (false, true);
            }
            _ => break,
        }
    }
    logical
}
