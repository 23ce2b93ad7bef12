//! The two forms of handler.

use super::{Parse, Parser};
use crate::ast::{Stmt, StmtKind};
use crate::token::{Kind, Word};

impl Parser<'_> {
    /// `try sequence catch body [closing word]`
    pub(super) fn attempt(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        self.start_body();
        let body = self.sequence()?.into();
        if !self.at(Word::Catch) {
            return Err(self.missing_partner(keyword, "catch"));
        }
        let keyword = self.advance();
        self.start_body();
        let handler = if self.dialect.closes_handlers && self.body_opener() != Kind::OpenBrace {
            let handler = self.sequence()?;
            self.closing_word(keyword, Word::EndCatch).map(|()| handler)?
        } else {
            self.last_body(keyword)?
        };
        Ok(StmtKind::Try { body, name: None, handler: handler.into() })
    }

    /// `on (break | continue)`, after the statements that it covers.
    pub(super) fn jump_target(&mut self, body: Stmt) -> StmtKind {
        let jump = self.jump_at(self.cursor + 1).expect("only then is `on` a keyword");
        self.cursor += 2;
        StmtKind::JumpTarget(jump, body.into())
    }

    /// `handle name : sequence`, after the statements that it covers.
    pub(super) fn named_handler(&mut self, body: Stmt) -> Parse<StmtKind> {
        self.advance();
        let name = Some(self.name("the name of an exception")?.kind);
        if self.spelling(self.token()) != ":" {
            return Err(self.unexpected("`:`"));
        }
        self.advance();
        Ok(StmtKind::Try { body: body.into(), name, handler: self.sequence()?.into() })
    }
}
