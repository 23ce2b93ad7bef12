//! `if` and `while`, and how far their bodies reach.
//!
//! A body is a sequence when something closes it: an `else`, a closing word or, under `--greedy`,
//! the end of the enclosing sequence. Otherwise it is one statement.

use super::term::Context;
use super::{Closing, Parse, Parser};
use crate::ast::{Cond, Stmt, StmtKind};
use crate::law::Sort;
use crate::token::{Kind, Reserved, Token, Word};

impl Parser<'_> {
    /// `while annotations test do body [closing word]`
    pub(super) fn while_loop(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        let (invariants, variant) = self.loop_annotations()?;
        let test = self.test(Reserved::Do)?;
        Ok(StmtKind::While { invariants, variant, test, body: self.loop_body(keyword)?.into() })
    }

    /// `body [closing word]`
    pub(super) fn loop_body(&mut self, keyword: Token) -> Parse<Stmt> {
        if !self.needs_closing_word() {
            return self.last_body(keyword);
        }
        let body = self.sequence()?;
        self.closing_word(keyword, Word::EndWhile).map(|()| body)
    }

    /// `if test then body [else body] [closing word]`
    pub(super) fn conditional(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        let test = self.test(Reserved::Then)?;
        let mut closed = self.needs_closing_word();
        let then = if closed || keyword.has_else && self.dialect.closing == Closing::Nowhere {
            self.sequence()?
        } else {
            self.open_ifs.push((keyword, self.open_brackets));
            let body = self.single_body(keyword);
            self.open_ifs.pop();
            body?
        };
        if self.at(Kind::Semicolon) && self.peek(1) == Reserved::Else.into() {
            self.advance();
        }
        let mut otherwise = None;
        if self.at(Reserved::Else) {
            self.check_else(keyword);
            let keyword = self.advance();
            if self.at(Reserved::If) && self.token().span == keyword.span {
                // The `if` that `elif` stands for takes the one closing word.
                let rest = self.statement()?;
                return Ok(StmtKind::If {
                    test,
                    then: Box::new(then),
                    otherwise: Some(rest.into()),
                });
            }
            self.start_body();
            // After braces, `else if` goes on in the style of C.
            closed |= self.needs_closing_word() && !self.at(Reserved::If);
            let body = if closed { self.sequence()? } else { self.last_body(keyword)? };
            otherwise = Some(Box::new(body));
        }
        if closed {
            self.closing_word(keyword, Word::EndIf)?;
        }
        Ok(StmtKind::If { test, then: Box::new(then), otherwise })
    }

    /// A condition and the `then` or `do` after it, which may be left out next to a bracket.
    fn test(&mut self, joiner: Reserved) -> Parse<Box<Cond>> {
        let test = self.condition(Context::Test)?;
        self.joiner(joiner).map(|()| test.into())
    }

    pub(super) fn joiner(&mut self, joiner: Reserved) -> Parse<()> {
        if !self.eat(joiner) {
            let optional = self.previous().kind == Kind::CloseBracket && self.at_statement()
                || matches!(self.kind(), Kind::OpenBrace | Kind::OpenAssertion);
            if !optional {
                return Err(self.missing_joiner(joiner));
            }
        }
        self.start_body();
        Ok(())
    }

    /// Whether a statement could start here, by its first two tokens.
    pub(super) fn at_statement(&self) -> bool {
        self.starts_statement(self.cursor)
    }

    pub(super) fn starts_statement(&self, index: usize) -> bool {
        match self.role_at(index) {
            Kind::Name if let Some((Sort::Statement, _)) = self.metavariable_at(index) => true,
            Kind::Name => {
                self.is_target(index) || self.is_bare_call(index) || self.jump_at(index).is_some()
            }
            Kind::Operator(_) => self.step_at(index).is_some(),
            Kind::OpenAssertion | Kind::Reserved(Reserved::Do) => true,
            kind => kind.opens_statement() || kind.opens_group(),
        }
    }

    /// Settles whether a `{ x = a }` at the start of a body is an assignment or an assertion.
    pub(super) fn start_body(&mut self) {
        if !self.at(Kind::OpenAssertion) || !self.peek(1).can_name() {
            return;
        }
        let rest = self.lexed.tokens[self.cursor + 2..].iter().map(|token| token.kind);
        let mut rest = rest.take_while(|&kind| kind != Kind::CloseBrace);
        let sign = match self.peek(2) {
            Kind::OpenSquare => rest.find(|kind| kind.relation().is_some()),
            _ => rest.next(),
        };
        if sign != Some(Kind::Equals) {
            return;
        }
        if rest.clone().any(|kind| kind.is_and() || matches!(kind, Kind::Implies | Kind::Bang)) {
            return;
        }
        if self.dialect.has_assign_sign || rest.any(|kind| kind.relation().is_some()) {
            self.check_assertion_as_body();
        } else {
            self.braced_assignment = Some(self.cursor);
        }
    }

    /// The token that a body starts with, after any assertions.
    pub(super) fn body_opener(&self) -> Kind {
        if self.braced_assignment == Some(self.cursor) {
            return Kind::OpenBrace;
        }
        self.token_at(self.past_assertions(self.cursor)).kind
    }

    fn needs_closing_word(&self) -> bool {
        match self.dialect.closing {
            Closing::Nowhere => false,
            Closing::Unbraced => self.body_opener() != Kind::OpenBrace,
            Closing::Everywhere => true,
        }
    }

    /// A loop body or an `else` branch that no word closes.
    pub(super) fn last_body(&mut self, keyword: Token) -> Parse<Stmt> {
        let runs_on = self.greedy && self.dialect.closing == Closing::Nowhere;
        if runs_on && !self.body_opener().opens_group() {
            self.sequence()
        } else {
            self.single_body(keyword)
        }
    }

    fn single_body(&mut self, keyword: Token) -> Parse<Stmt> {
        let first = self.token();
        let grouped = self.body_opener().opens_group();
        let body = self.asserted_statement()?;
        // Under `--greedy` a reader expects any body to run on, but one in brackets does not.
        if !grouped || self.dialect.greedy {
            self.check_indentation(keyword, first);
        }
        Ok(body)
    }

    pub(super) fn closing_word(&mut self, keyword: Token, word: Word) -> Parse<()> {
        if !self.eat(word) && !self.eat(Reserved::End) {
            let (keyword, word) = self.likely_unclosed.unwrap_or((keyword, word));
            return Err(self.missing_closing_word(keyword, word));
        }
        if self.likely_unclosed.is_none() && self.is_outdented(self.previous(), keyword) {
            self.likely_unclosed = Some((keyword, word));
        }
        self.after_closing_word = Some(self.cursor);
        self.split_closing_word(keyword).map_or(Ok(()), Err)
    }
}
