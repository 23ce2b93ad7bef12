//! What joins statements: `;`, `or` and `par`, and the assertions between them.
//!
//! An assertion belongs to the largest statement that it touches, short of a sequence. So in
//! `while b do S {P}`, `P` follows the loop.

use super::advice::ambiguous_choices::{mixed_junctions, open_before_junction};
use super::{Parse, Parser};
use crate::ast::{Cond, Stmt, StmtKind};
use crate::token::{Junction, Kind, Reserved, Token, Word};
use whilst_domain::Span;

impl Parser<'_> {
    /// A sequence that may also declare globals and procedures.
    pub(super) fn top_level(&mut self) -> Parse<Stmt> {
        self.find_procedures();
        let (start, opens_with_assertion) = (self.token().span, self.at_assertion());
        let mut body = self.items(Self::top_level_item)?;
        let mut after = std::mem::take(&mut self.closing_assertions);
        if !after.is_empty() {
            // With only declarations between them, the precondition is among these.
            let has_precondition =
                opens_with_assertion && matches!(body.kind, StmtKind::Skip) && after.len() > 1;
            let before = after.drain(..usize::from(has_precondition)).collect();
            let last = match &mut body.kind {
                StmtKind::Seq(items) => items.last_mut().expect("a sequence has items"),
                _ => &mut body,
            };
            if let StmtKind::Asserted { after: earlier, .. } = &mut last.kind {
                earlier.extend(after);
            } else {
                let stmt = std::mem::replace(last, StmtKind::Skip.into());
                *last = self.asserted(stmt.span, before, stmt, after)?;
            }
        }
        self.with_procedures(start, body)
    }

    /// `item {; item}`, up to whatever closes it.
    pub(super) fn sequence(&mut self) -> Parse<Stmt> {
        let first = self.cursor + usize::from(self.at(Kind::Semicolon));
        self.items(|p| p.item_or_locals(p.cursor > first).map(Some))
    }

    fn item_or_locals(&mut self, follows: bool) -> Parse<Stmt> {
        let declaration = self.past_assertions(self.cursor);
        let declares =
            self.role_at(declaration) == Word::Var.into() || self.declares_procedure(declaration);
        if !self.dialect.is_extended || !declares {
            return self.item();
        }
        self.subtree(|p| {
            let (start, before) = (p.token().span, p.assertions()?);
            let block = p.locals_in_place(follows && before.is_empty())?;
            p.asserted(start, before, block, Vec::new())
        })
    }

    fn items(&mut self, item: impl Fn(&mut Self) -> Parse<Option<Stmt>>) -> Parse<Stmt> {
        self.subtree(|p| {
            p.eat(Kind::Semicolon);
            let start = p.token().span;
            let mut items = Vec::new();
            loop {
                items.extend(item(p)?);
                p.separator()?;
                if p.ends_sequence(p.cursor) {
                    break;
                }
            }
            let Some(last) = items.pop() else { return p.node(start, StmtKind::Skip) };
            if items.is_empty() {
                return Ok(last);
            }
            items.push(last);
            items.shrink_to_fit();
            p.node(start, StmtKind::Seq(items))
        })
    }

    /// A `;`, or a place where it may be left out.
    pub(super) fn separator(&mut self) -> Parse<()> {
        let separated = self.eat(Kind::Semicolon)
            || self.token().starts_line
            || self.ends_sequence(self.cursor)
            || matches!(self.previous().kind, Kind::CloseBrace | Kind::Reserved(Reserved::End))
            || self.after_closing_word == Some(self.cursor);
        if separated { Ok(()) } else { Err(self.missing_separator()) }
    }

    pub(super) fn ends_sequence(&self, index: usize) -> bool {
        matches!(
            self.role_at(index),
            Kind::EndOfText
                | Kind::CloseBracket
                | Kind::CloseBrace
                | Kind::Reserved(Reserved::Else | Reserved::End)
                | Kind::Word(Word::EndIf | Word::EndWhile | Word::EndCatch)
                | Kind::Word(Word::Until | Word::Catch | Word::Handle | Word::On)
        )
    }

    /// `{assertion} choice {assertion}`
    pub(super) fn item(&mut self) -> Parse<Stmt> {
        self.subtree(|p| {
            let start = p.token().span;
            let before = p.assertions_among_semicolons()?;
            let body = p.choice()?;
            p.finish_item(start, before, body)
        })
    }

    /// An item that is a procedure's body. The assertions after it are its own unless a `;` comes first,
    /// or they start a line that is not indented under the declaration.
    pub(super) fn procedure_body(&mut self, keyword: Token) -> Parse<Stmt> {
        self.subtree(|p| {
            let start = p.token().span;
            let before = p.assertions_among_semicolons()?;
            let body = p.choice()?;
            let mut after = Vec::new();
            while p.at_assertion()
                && (p.is_under(p.token(), keyword) || p.is_among_block_declarations())
            {
                after.push(p.assertion()?);
            }
            p.asserted(start, before, body, after)
        })
    }

    /// Whether the assertions at the cursor lead to another procedure of a block, where only a body has any.
    fn is_among_block_declarations(&self) -> bool {
        let next = self.past_assertions(self.cursor);
        let next = next + usize::from(self.token_at(next).kind == Kind::Semicolon);
        self.open_brackets > 0 && self.declares_procedure(next)
    }

    /// An item, or declarations. Those that give no value leave no statement.
    fn top_level_item(&mut self) -> Parse<Option<Stmt>> {
        self.subtree(|p| {
            let start = p.token().span;
            let mut before = p.assertions_among_semicolons()?;
            while p.at_variables() || p.at_procedure() {
                let assignments = if p.at_variables() {
                    p.globals()?
                } else {
                    let procedure = p.child(Self::procedure)?;
                    p.procedures.push(procedure);
                    None
                };
                match assignments {
                    Some(body) => return p.finish_item(start, before, body).map(Some),
                    None if before.is_empty() => return Ok(None),
                    None => p.separator()?,
                }
                before.extend(p.assertions_among_semicolons()?);
            }
            let follows_declaration = !p.procedures.is_empty() || !p.declared.is_empty();
            if follows_declaration && !before.is_empty() && p.at(Kind::EndOfText) {
                p.closing_assertions = before;
                return Ok(None);
            }
            let body = p.choice()?;
            p.finish_item(start, before, body).map(Some)
        })
    }

    /// After a `;`, assertions belong to the next statement, unless there is none.
    fn finish_item(&mut self, start: Span, before: Vec<Cond>, body: Stmt) -> Parse<Stmt> {
        let mut after = self.assertions()?;
        if self.at(Kind::Semicolon) && self.peek(1) == Kind::OpenAssertion {
            let mut next = self.cursor;
            while self.token_at(next).kind == Kind::Semicolon {
                next = self.past_assertions(next + 1);
            }
            if self.ends_sequence(next) {
                self.advance();
                after.extend(self.assertions_among_semicolons()?);
            }
        }
        self.asserted(start, before, body, after)
    }

    /// `operand {or operand} | operand {par operand}`
    fn choice(&mut self) -> Parse<Stmt> {
        self.subtree(|p| {
            let start = p.token().span;
            let mut whole = p.operand()?;
            let mut first = None;
            while let Some(junction) = p.junction_at(p.cursor) {
                let place = p.junction_sign();
                let right = p.operand()?;
                if *first.get_or_insert(junction) != junction {
                    return Err(mixed_junctions(place, &whole, &right));
                }
                let (left, right) = (Box::new(whole), Box::new(right));
                let kind = match junction {
                    Junction::Or => StmtKind::Or(left, right),
                    Junction::Par => StmtKind::Par(left, right),
                };
                whole = p.node(start, kind)?;
            }
            Ok(whole)
        })
    }

    /// `{assertion} statement`, and the assertions between that and an `or` or a `par`.
    fn operand(&mut self) -> Parse<Stmt> {
        self.subtree(|p| {
            let start = p.token().span;
            let before = p.assertions()?;
            let has_body = matches!(
                p.role(),
                Kind::Reserved(Reserved::If | Reserved::While) | Kind::Word(Word::For | Word::Try)
            );
            let body = p.statement()?;
            let Some(junction) = p.junction_at(p.past_assertions(p.cursor)) else {
                return p.asserted(start, before, body, Vec::new());
            };
            let open_ended = has_body && p.after_closing_word != Some(p.cursor);
            let after = p.assertions()?;
            if open_ended {
                let place = p.junction_sign();
                let right = p.asserted_statement().ok();
                return Err(open_before_junction(place, &body, junction, right));
            }
            p.asserted(start, before, body, after)
        })
    }

    /// `{assertion} statement`
    pub(super) fn asserted_statement(&mut self) -> Parse<Stmt> {
        self.subtree(|p| {
            let start = p.token().span;
            let before = p.assertions()?;
            let body = p.statement()?;
            p.asserted(start, before, body, Vec::new())
        })
    }

    fn junction_sign(&mut self) -> Span {
        let (is_box, sign) = (self.is_box(self.cursor), self.advance().span);
        if is_box { sign.to(self.advance().span) } else { sign }
    }

    fn junction_at(&self, index: usize) -> Option<Junction> {
        match self.role_at(index) {
            Kind::OpenSquare if self.is_box(index) => Some(Junction::Or),
            Kind::Word(Word::Or) => Some(Junction::Or),
            Kind::Word(Word::Par) | Kind::ParSign | Kind::Bars => Some(Junction::Par),
            _ => None,
        }
    }

    #[inline]
    pub(super) fn asserted(
        &mut self,
        start: Span,
        before: Vec<Cond>,
        body: Stmt,
        after: Vec<Cond>,
    ) -> Parse<Stmt> {
        if before.is_empty() && after.is_empty() {
            return Ok(body);
        }
        self.node(start, StmtKind::Asserted { before, body: Box::new(body), after })
    }

    #[inline]
    pub(super) fn assertions(&mut self) -> Parse<Vec<Cond>> {
        let mut assertions = Vec::new();
        while self.at_assertion() {
            assertions.push(self.assertion()?);
        }
        Ok(assertions)
    }

    #[inline]
    fn assertions_among_semicolons(&mut self) -> Parse<Vec<Cond>> {
        let mut assertions = Vec::new();
        while self.at_assertion() {
            assertions.push(self.assertion()?);
            self.eat(Kind::Semicolon);
        }
        Ok(assertions)
    }

    pub(super) fn at_assertion(&self) -> bool {
        self.at(Kind::OpenAssertion) && self.braced_assignment != Some(self.cursor)
    }

    /// The first token from `index` on that is outside an assertion.
    pub(super) fn past_assertions(&self, mut index: usize) -> usize {
        while self.token_at(index).kind == Kind::OpenAssertion {
            let rest = &self.lexed.tokens[index..];
            index += rest.iter().take_while(|token| token.kind != Kind::CloseBrace).count() + 1;
        }
        index
    }
}
