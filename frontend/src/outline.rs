//! What the parser would need unbounded lookahead to know, found in one pass over the tokens:
//! which `if` has an `else`, which `{` opens an assertion, and what the file as a whole uses.

use crate::token::{Kind, Reserved, Token, Word, step};
use whilst_domain::Operator;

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
    /// The same for `catch`, and for `endc`.
    pub handlers: bool,
    pub closed_handlers: bool,
    /// Has more `end`s than `begin`s.
    pub spare_ends: bool,
    /// Has a token that no expression and no condition can hold.
    pub statements: bool,
    /// Has what looks like a statement after its last `;` or line break.
    pub ends_in_statement: bool,
}

/// What has been opened and not closed.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Open {
    /// An `if` at this place, with no `else` so far.
    If(u32),
    Bracket,
    /// What follows `repeat`, `try` or `catch`.
    Part(Word),
}

/// `closes_handlers` says whether a word closes each `catch`.
pub(crate) fn outline(tokens: &mut [Token], closes_handlers: bool) -> Outline {
    let mut found = Outline::default();
    let mut blocks = 0i64;
    let (mut open, mut has_parts) = (Vec::new(), false);
    for at in 0..tokens.len() {
        let kind = tokens[at].kind;
        match kind {
            Kind::Assign => found.assigns = true,
            Kind::Semicolon => found.semicolons = true,
            Kind::Word(_) if kind.is_closing_word() => found.closing_words = true,
            Kind::Reserved(Reserved::If) => {
                tokens[at].has_else = false;
                open.push(Open::If(at as u32));
            }
            Kind::Reserved(Reserved::Else) => {
                if let Some(Open::If(nearest)) = open.pop_if(|it| matches!(it, Open::If(_))) {
                    tokens[nearest as usize].has_else = true;
                }
            }
            Kind::Word(word @ (Word::Repeat | Word::Try)) if is_keyword(tokens, at) => {
                has_parts = true;
                open.push(Open::Part(word));
            }
            Kind::Word(word @ (Word::Until | Word::Catch | Word::EndCatch))
                if has_parts && is_keyword(tokens, at) =>
            {
                found.handlers |= word == Word::Catch;
                found.closed_handlers |= word == Word::EndCatch;
                while open.pop_if(|it| matches!(it, Open::If(_))).is_some() {}
                open.pop_if(|it| matches!(it, Open::Part(_)));
                if word == Word::Catch && closes_handlers && tokens[at + 1].kind != Kind::OpenBrace
                {
                    open.push(Open::Part(word));
                }
            }
            Kind::Word(Word::Handle)
                if tokens.get(at + 2).is_some_and(|it| it.kind == Kind::Foreign) =>
            {
                while open.pop_if(|it| matches!(it, Open::If(_))).is_some() {}
            }
            Kind::Text => found.statements = true,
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
                open.push(Open::Bracket);
            }
            Kind::OpenBracket | Kind::Reserved(Reserved::Begin) => open.push(Open::Bracket),
            Kind::CloseBracket | Kind::CloseBrace | Kind::Reserved(Reserved::End) => {
                while open
                    .pop()
                    .is_some_and(|it| it != Open::Bracket && it != Open::Part(Word::Catch))
                {
                }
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

/// Whether a word stands where no variable could: not where an operand or a name is due, and not before
/// what only a variable is followed by.
fn is_keyword(tokens: &[Token], at: usize) -> bool {
    let next = tokens[at + 1];
    let is_variable = next.kind.assigns() || next.kind == Kind::OpenSquare;
    let after_step = at > 1 && step(&tokens[at - 2..]).is_some();
    // In `x := read until b`, the word before is itself an operand.
    let after_operand =
        at > 1 && tokens[at - 1].kind.can_name() && needs_operand(tokens[at - 2].kind);
    let is_due = at > 0 && !after_step && !after_operand && needs_operand(tokens[at - 1].kind);
    let opens_part = matches!(tokens[at].kind, Kind::Word(Word::Repeat | Word::Try));
    let starts_statement = next.kind.can_name()
        || next.kind.opens_statement()
        || next.kind.opens_group()
        || matches!(next.kind, Kind::OpenAssertion | Kind::Reserved(Reserved::Do))
        || step(&tokens[at + 1..]) == Some(Operator::Add);
    !is_variable && !is_due && (starts_statement || !opens_part)
}

/// Whether an operand or a name must follow it.
fn needs_operand(kind: Kind) -> bool {
    use {Reserved::*, Word::*};
    kind.assigns()
        || kind.is_and()
        || kind.is_not()
        || matches!(kind, Kind::Operator(_) | Kind::Relation(_) | Kind::Comma | Kind::OpenSquare)
        || matches!(kind, Kind::Reserved(If | While))
        || matches!(kind, Kind::Word(Print | Read | Call | Var | Proc | To | Until | Return))
        || matches!(kind, Kind::Word(Raise | Handle | Assume | Assert | Havoc))
}

fn ends_in_statement(tokens: &[Token]) -> bool {
    let is_separator = |token: &&Token| matches!(token.kind, Kind::Semicolon | Kind::EndOfText);
    let acts = |token: &Token| token.kind.assigns() || token.kind.opens_statement();
    let mut backwards = tokens.iter().rev().skip_while(is_separator);
    backwards
        .find(|token| acts(token) || token.starts_line || is_separator(token))
        .is_some_and(acts)
}

/// Whether the tokens after a `{` are meant as a condition. In one, operands and operators take
/// turns up to the `}`, and something yields a truth value.
pub(crate) fn holds_condition(tokens: &[Token]) -> bool {
    let mut after_operand = false;
    let mut has_equals = false;
    // Whether there was a token that no assignment could hold.
    let mut logical = false;
    let mut kind = Kind::OpenBrace;
    for token in tokens {
        let previous = std::mem::replace(&mut kind, token.kind);
        // `{p(x)}` is otherwise a block with a call in it.
        logical |= token.is_defined
            && previous == Kind::OpenBrace
            && tokens.get(1).is_some_and(|it| it.kind == Kind::OpenBracket);
        match (after_operand, kind) {
            (_, Kind::CloseBrace) => return logical || has_equals,
            (_, Kind::Semicolon) => return false,
            (false, Kind::OpenBracket | Kind::OpenSquare | Kind::Operator(_)) => {}
            // As in `old(x)` and `x[i]`.
            (true, Kind::OpenBracket) if previous == Kind::Name && !token.starts_line => {
                after_operand = false
            }
            (true, Kind::OpenSquare) if previous.can_name() || previous == Kind::CloseSquare => {
                after_operand = false
            }
            (false, Kind::Name | Kind::Word(_) | Kind::Numeral) => after_operand = true,
            (false, Kind::Reserved(Reserved::True | Reserved::False) | Kind::Wanted) => {
                (after_operand, logical) = (true, true);
            }
            (false, _) if kind.is_not() => logical = true,
            (_, Kind::Quantifier(_)) => return true,
            (true, Kind::Caret | Kind::Comma) => after_operand = false,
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
