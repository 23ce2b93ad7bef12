//! What to say of a bracket or a keyword that lacks its partner. What is left open is pointed at
//! where it opens.

use super::syntax_errors::{Error, error};
use crate::parser::{Closing, Parser};
use crate::token::{Kind, Reserved, Token, Word};

impl Parser<'_> {
    pub(in crate::parser) fn unclosed(&self, opener: Token) -> Error {
        let closer = match opener.kind {
            Kind::OpenBracket => "`)`",
            Kind::OpenSquare => "`]`",
            Kind::Reserved(_) => "`end`",
            _ => "`}`",
        };
        if matches!(self.role(), Kind::Reserved(Reserved::Else) | Kind::Word(_))
            && self.ends_sequence(self.cursor)
            && self.is_balanced(opener)
        {
            return self.left_over();
        }
        if !self.ends_sequence(self.cursor) && self.is_balanced(opener) {
            return self.unexpected(&format!("an operator or {closer}"));
        }
        let found = self.quoted(self.token());
        let message = format!("this {} is never closed", self.quoted(opener));
        error(opener.span, message, format!("{closer} is missing somewhere before {found}"))
    }

    /// Whether the file closes this kind of bracket as often as it opens it.
    fn is_balanced(&self, opener: Token) -> bool {
        let (openers, closer): (&[Kind], Kind) = match opener.kind {
            Kind::OpenBracket => (&[Kind::OpenBracket], Kind::CloseBracket),
            Kind::OpenSquare => (&[Kind::OpenSquare], Kind::CloseSquare),
            Kind::Reserved(_) => (&[Kind::Reserved(Reserved::Begin)], Reserved::End.into()),
            _ => (&[Kind::OpenBrace, Kind::OpenAssertion], Kind::CloseBrace),
        };
        let kinds = self.lexed.tokens.iter().map(|token| token.kind);
        kinds.clone().filter(|kind| openers.contains(kind)).count()
            <= kinds.filter(|&kind| kind == closer).count()
    }

    fn starts_with_arrow(&self) -> bool {
        let second = self.token_at(1).span.start as usize;
        self.token_at(0).kind.can_name() && self.text[second..].starts_with("<-")
    }

    /// Something follows what could have been the whole program.
    pub(in crate::parser) fn left_over(&self) -> Error {
        let (lacks, help) = match self.role() {
            Kind::Reserved(_) if self.peek(1) == Kind::Assign => return self.not_a_statement(),
            Kind::CloseBracket => ("`(`", "remove it, or add the `(`"),
            Kind::CloseBrace => ("`{`", "remove it, or add the `{`"),
            Kind::Reserved(Reserved::Else) => {
                ("`if`", "each `if` takes one `else`, inside the same brackets")
            }
            Kind::Reserved(Reserved::End) => ("`begin`, `if` or `while`", "remove it"),
            Kind::Word(Word::EndIf) => ("`if`", "remove it"),
            Kind::Word(Word::EndWhile) => ("`while`", "remove it"),
            Kind::Word(Word::Until) => ("`repeat`", "write `repeat S until b`"),
            Kind::Word(Word::Catch | Word::EndCatch) => ("`try`", "write `try S1 catch S2`"),
            Kind::Word(Word::Handle) => ("`begin`", "each takes one: `begin S1 handle e: S2 end`"),
            _ if self.starts_with_arrow() => {
                let arrow = self.token_at(1).span.to(self.token_at(2).span);
                return error(
                    arrow,
                    "`<-` compares with a negative number, and does not assign",
                    "write `:=` for `<-`",
                );
            }
            _ => return self.unexpected("an operator or the end of the text"),
        };
        let message = format!("this {} has no {lacks} to belong to", self.quoted(self.token()));
        error(self.token().span, message, help)
    }

    pub(in crate::parser) fn missing_closing_word(&self, keyword: Token, word: Word) -> Error {
        if word == Word::EndCatch {
            return self.missing_partner(keyword, "endc");
        }
        let words = if word == Word::EndIf { "`fi` or `end`" } else { "`od` or `end`" };
        let which = if self.dialect.closing == Closing::Unbraced { "unbraced " } else { "" };
        let help = format!(
            "{words} is missing somewhere before {}: a file that uses closing words \
            needs one for every {which}`if` and `while`",
            self.quoted(self.token())
        );
        error(keyword.span, format!("this {} is never closed", self.quoted(keyword)), help)
    }

    pub(in crate::parser) fn missing_partner(&self, keyword: Token, partner: &str) -> Error {
        let found = self.quoted(self.token());
        let help = match partner {
            "while" => "write `do S while b`, with a body of several statements in brackets".into(),
            "endc" => format!("if one `catch` is closed, all must be; close this before {found}"),
            _ => format!("it is missing somewhere before {found}"),
        };
        error(keyword.span, format!("this {} has no `{partner}`", self.quoted(keyword)), help)
    }

    /// `end if` or `end while`, just after the `end`.
    pub(in crate::parser) fn split_closing_word(&self, keyword: Token) -> Option<Error> {
        let (token, next) = (self.token(), self.token_at(self.cursor + 1));
        let last = next.starts_line || next.kind == Kind::Semicolon;
        let split = self.previous().kind == Reserved::End.into() && token.kind == keyword.kind;
        (split && last && !token.starts_line).then(|| {
            let words = [self.previous(), token].map(|word| self.spelling(word));
            let message = format!("`{}` is not a closing word", words.join(" "));
            error(
                self.previous().span.to(token.span),
                message,
                format!("write `{}`", words.concat()),
            )
        })
    }
}
