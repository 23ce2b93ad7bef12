//! One statement: the simple ones, and the way into the others.

use super::{Parse, Parser};
use crate::ast::{Node, Stmt, StmtKind};
use crate::limits::MAX_REPORTS;
use crate::token::{Kind, Reserved, Word};
use whilst_domain::{Diagnostic, Name};

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Parse<Stmt> {
        self.subtree(|p| {
            let start = p.token().span;
            let kind = match p.role() {
                Kind::OpenBracket => return p.enclosed(Kind::CloseBracket, Self::sequence),
                Kind::OpenBrace | Kind::OpenAssertion => return p.braces(),
                Kind::Reserved(Reserved::If) => p.child(Self::conditional)?,
                Kind::Reserved(Reserved::While) => p.child(Self::while_loop)?,
                Kind::Reserved(Reserved::Begin) => p.child(Self::block)?,
                _ => p.simple_statement()?,
            };
            p.node(start, kind)
        })
    }

    /// `{ [sequence] }`
    fn braces(&mut self) -> Parse<Stmt> {
        if let Some(error) = self.misplaced_clause().or_else(|| self.braces_as_comment()) {
            return Err(error);
        }
        let start = self.token().span;
        let inner = self.enclosed(Kind::CloseBrace, |p| {
            p.eat(Kind::Semicolon);
            if p.ends_sequence(p.cursor) { Ok(None) } else { p.sequence().map(Some) }
        })?;
        inner.map_or_else(|| self.node(start, StmtKind::Skip), Ok)
    }

    fn simple_statement(&mut self) -> Parse<StmtKind> {
        let start = self.cursor;
        let result = match self.role() {
            Kind::Name if self.peek(1).assigns() => {
                let target = self.target()?;
                self.assignment(target)
            }
            Kind::Reserved(Reserved::Skip) if !self.peek(1).assigns() => {
                self.advance();
                Ok(StmtKind::Skip)
            }
            Kind::Word(Word::Abort) => {
                self.advance();
                Ok(StmtKind::Abort)
            }
            Kind::Word(Word::Print) => {
                self.advance();
                self.value().map(StmtKind::Print)
            }
            Kind::Word(Word::Read) => self.read(),
            Kind::Word(Word::Call) => {
                self.advance();
                self.name("the name of a procedure").map(StmtKind::Call)
            }
            _ => return Err(self.not_a_statement()),
        };
        result.or_else(|error| self.recover(start, error))
    }

    /// `:= value | += value | := input | := read [()]`
    pub(super) fn assignment(&mut self, target: Node<Name>) -> Parse<StmtKind> {
        if let Kind::Word(word @ (Word::Input | Word::Read)) = self.peek(1)
            && !matches!(self.kind(), Kind::Update(_))
        {
            if (self.peek(2), self.peek(3)) == (Kind::OpenBracket, Kind::CloseBracket) {
                self.cursor += 4;
                return Ok(StmtKind::Read(target.kind));
            }
            if !matches!(self.peek(2), Kind::Operator(_)) && !self.assigned_words.contains(&word) {
                if !self.input_words.contains(&word) {
                    self.input_words.push(word);
                }
                self.cursor += 2;
                return Ok(StmtKind::Read(target.kind));
            }
        }
        let value = self.new_value(&target, Self::value)?;
        Ok(StmtKind::Assign(target.kind, value))
    }

    /// `read name | read ( name )`
    fn read(&mut self) -> Parse<StmtKind> {
        self.advance();
        let target = if self.at(Kind::OpenBracket) {
            self.enclosed(Kind::CloseBracket, Self::target)?
        } else {
            self.target()?
        };
        Ok(StmtKind::Read(target.kind))
    }

    /// Notes an error in the simple statement at `start` and goes on after it, but only where its
    /// end is beyond doubt. A guess would lead to errors that are not there.
    #[cold]
    fn recover(&mut self, start: usize, error: Box<Diagnostic>) -> Parse<StmtKind> {
        let mut open = 0;
        for end in start + 1.. {
            let next_line = self.token_at(end).starts_line
                && self.role_at(end) == Kind::Name
                && self.token_at(end + 1).kind == Kind::Assign;
            let ends = next_line || self.role_at(end) == Kind::Semicolon || self.ends_sequence(end);
            if ends && open == 0 && end >= self.cursor && self.errors.len() + 1 < MAX_REPORTS {
                self.report(*error);
                self.cursor = end;
                return Ok(StmtKind::Skip);
            }
            match self.role_at(end) {
                Kind::OpenBracket => open += 1,
                Kind::CloseBracket if open > 0 => open -= 1,
                Kind::Reserved(
                    Reserved::True | Reserved::False | Reserved::Not | Reserved::And,
                ) => {}
                Kind::Reserved(_)
                | Kind::OpenBrace
                | Kind::OpenAssertion
                | Kind::Foreign
                | Kind::OpenSquare
                | Kind::CloseSquare => break,
                _ if ends => break,
                _ => {}
            }
        }
        Err(error)
    }
}
