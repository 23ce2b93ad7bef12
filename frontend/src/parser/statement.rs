//! One statement: the simple ones, and the way into the others.

use super::term::Context;
use super::{Parse, Parser};
use crate::Part;
use crate::ast::{Expr, ExprKind, Jump, Node, Stmt, StmtKind};
use crate::counting::stepped;
use crate::law::Sort;
use crate::limits::MAX_REPORTS;
use crate::token::{Kind, Reserved, Word};
use whilst_domain::{Diagnostic, Name, Operator};

impl Parser<'_> {
    pub(super) fn statement(&mut self) -> Parse<Stmt> {
        self.subtree(|p| {
            let start = p.token().span;
            let kind = match p.role() {
                Kind::OpenBracket => return p.enclosed(Kind::CloseBracket, Self::sequence),
                Kind::OpenBrace | Kind::OpenAssertion => return p.braces(),
                Kind::Reserved(Reserved::If) => p.child(Self::conditional)?,
                Kind::Reserved(Reserved::While) => p.child(Self::while_loop)?,
                Kind::Word(Word::For) => p.child(Self::for_loop)?,
                Kind::Word(Word::Repeat) => p.child(Self::repeat_loop)?,
                Kind::Reserved(Reserved::Do) if p.starts_statement(p.cursor + 1) => {
                    p.child(Self::do_loop)?
                }
                Kind::Word(Word::Try) => p.child(Self::attempt)?,
                Kind::Reserved(Reserved::Begin) => p.child(Self::block)?,
                _ => p.simple_statement()?,
            };
            p.node(start, kind)
        })
    }

    /// `{ {variables ;} [sequence] }`
    pub(super) fn braces(&mut self) -> Parse<Stmt> {
        if let Some(error) = self.misplaced_clause().or_else(|| self.braces_as_comment()) {
            return Err(error);
        }
        let start = self.token().span;
        let inner = self.enclosed(Kind::CloseBrace, |p| {
            p.eat(Kind::Semicolon);
            if p.at_variables() {
                return p
                    .child(Self::block_contents)
                    .and_then(|block| p.node(start, block))
                    .map(Some);
            }
            if p.ends_sequence(p.cursor) { Ok(None) } else { p.sequence().map(Some) }
        })?;
        inner.map_or_else(|| self.node(start, StmtKind::Skip), Ok)
    }

    fn simple_statement(&mut self) -> Parse<StmtKind> {
        let start = self.cursor;
        let result = match self.role() {
            Kind::Name if self.assigns_at_once(start) => self.at_once(),
            Kind::Name if self.is_target(start) => self.update(),
            Kind::Name if let Some(jump) = self.jump_at(start) => {
                self.advance();
                Ok(StmtKind::Jump(jump))
            }
            Kind::Operator(_) if self.step_at(start).is_some() && self.peek(2).can_name() => {
                self.update()
            }
            Kind::Name if let Some((Sort::Statement, name)) = self.metavariable_at(start) => {
                self.advance();
                Ok(StmtKind::Meta(name))
            }
            Kind::Name if self.is_bare_call(start) => self.call().map(StmtKind::Call),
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
                self.printed().map(StmtKind::Print)
            }
            Kind::Word(Word::Read) => self.named_target().map(StmtKind::Read),
            Kind::Word(Word::Call) => {
                self.advance();
                self.call().map(StmtKind::Call)
            }
            Kind::Word(Word::Havoc) => self.havoc(),
            Kind::Word(Word::Throw) => {
                self.advance();
                self.may_be_term |= self.assigned_words.contains(&Word::Throw);
                Ok(StmtKind::Raise(None))
            }
            Kind::Word(Word::Raise) => {
                self.advance();
                self.name("the name of an exception").map(|name| StmtKind::Raise(Some(name.kind)))
            }
            Kind::Word(Word::Return) => {
                self.advance();
                self.may_be_term = true;
                self.value_for(self.truths.procedure.clone()).map(StmtKind::Return)
            }
            Kind::Word(word @ (Word::Assume | Word::Assert)) => {
                self.advance();
                self.may_be_term = true;
                let claim = if word == Word::Assume { StmtKind::Assume } else { StmtKind::Assert };
                self.condition(Context::Test).map(|test| claim(test.into()))
            }
            _ => return Err(self.not_a_statement()),
        };
        result.or_else(|error| self.recover(start, error))
    }

    /// `place assignment | place step | step place`, where a place is `name` or `name [ index ]`.
    fn update(&mut self) -> Parse<StmtKind> {
        let (start, prefix) = (self.token().span, self.step());
        let is_element = self.is_indexed(self.cursor);
        let target = self.target()?;
        self.context = Context::Value;
        let index = is_element.then(|| self.index()).transpose()?;
        let step = prefix.or_else(|| self.step());
        if index.is_none() && step.is_none() {
            return self.assignment(target);
        }
        let name = target.kind;
        let old = index
            .clone()
            .map_or(ExprKind::Var(name.clone()), |it| ExprKind::Index(name.clone(), it));
        let old = self.node(target.span, old)?;
        let repeats_index = step.is_some() || matches!(self.kind(), Kind::Update(_));
        if let Some(call) =
            Part::Expr(&old).all().find(|part| repeats_index && part.call().is_some())
        {
            let error = Diagnostic::at(call.span(), "this call would be made twice");
            return Err(error.help("put its result in a variable first").into());
        }
        let value = match (step, self.kind()) {
            (Some(operator), _) => self.node(start, stepped(old, operator, start).kind)?,
            (None, Kind::Update(_)) => self.new_value(old, Self::value)?,
            (None, sign) if sign.assigns() => {
                self.new_value(old, |p| p.value_for(Some(name.clone())))?
            }
            _ => return Err(self.unexpected("`:=`")),
        };
        Ok(match index {
            Some(index) => StmtKind::Store(name, index, value.into()),
            None => StmtKind::Assign(name, value),
        })
    }

    /// `++ | --`, if one is at the cursor.
    fn step(&mut self) -> Option<Operator> {
        let operator = self.step_at(self.cursor)?;
        if operator == Operator::Sub {
            self.decrements.insert(self.token().span.start);
            self.may_be_term = true;
        }
        self.cursor += 2;
        Some(operator)
    }

    /// `value | array ( sizes ) | list`
    pub(super) fn initial_value(&mut self, owner: &Name) -> Parse<Expr> {
        self.context = Context::Value;
        if self.at(Kind::OpenSquare) {
            return self.array_literal();
        } else if !self.at_built_in("array") {
            return self.value_for(Some(owner.clone()));
        }
        self.subtree(|p| {
            let start = p.advance().span;
            let sizes = p.enclosed(Kind::CloseBracket, Self::expressions)?;
            let sizes = p.tuple(sizes)?;
            p.node(start, ExprKind::Zeros(sizes.into()))
        })
    }

    pub(super) fn jump_at(&self, index: usize) -> Option<Jump> {
        Jump::ALL.into_iter().find(|jump| self.is_extended_word(index, jump.word()))
    }

    /// Takes a comma that leads to another item. One that leads to a statement belongs to a `for`.
    fn eat_comma_in_list(&mut self) -> bool {
        self.dialect.is_extended
            && self.at(Kind::Comma)
            && !self.is_statement_ahead(self.cursor + 1)
            && self.eat(Kind::Comma)
    }

    /// `(text | value) {, (text | value)}`
    fn printed(&mut self) -> Parse<Expr> {
        self.subtree(|p| {
            let mut items = Vec::new();
            while items.is_empty() || p.eat_comma_in_list() {
                items.push(if p.at(Kind::Text) { p.quoted_text()? } else { p.value()? });
            }
            p.tuple(items)
        })
    }

    /// `havoc name {, name}`
    fn havoc(&mut self) -> Parse<StmtKind> {
        let (start, first) = (self.token().span, self.named_target()?);
        let mut items = vec![Node::new(StmtKind::Havoc(first), start.to(self.previous().span))];
        while self.eat_comma_in_list() {
            let Node { kind: name, span } = self.target()?;
            items.push(Node::new(StmtKind::Havoc(name), span));
        }
        Ok(if items.len() == 1 { items.remove(0).kind } else { StmtKind::Seq(items) })
    }

    /// `:= initial value | += value | := input | := read [()]`
    pub(super) fn assignment(&mut self, target: Node<Name>) -> Parse<StmtKind> {
        if let Kind::Word(word @ (Word::Input | Word::Read)) = self.peek(1)
            && !matches!(self.kind(), Kind::Update(_))
        {
            if (self.peek(2), self.peek(3)) == (Kind::OpenBracket, Kind::CloseBracket) {
                self.cursor += 4;
                return Ok(StmtKind::Read(target.kind));
            }
            if (!matches!(self.peek(2), Kind::Operator(_) | Kind::OpenSquare)
                || self.is_box(self.cursor + 2))
                && !self.is_followed_by(self.cursor + 1, Kind::OpenBracket)
                && !self.assigned_words.contains(&word)
            {
                if !self.input_words.contains(&word) {
                    self.input_words.push(word);
                }
                self.cursor += 2;
                return Ok(StmtKind::Read(target.kind));
            }
        }
        let old = Node::new(ExprKind::Var(target.kind.clone()), target.span);
        let is_update = matches!(self.kind(), Kind::Update(_));
        let value =
            self.new_value(
                old,
                |p| if is_update { p.value() } else { p.initial_value(&target.kind) },
            )?;
        Ok(StmtKind::Assign(target.kind, value))
    }

    /// `keyword name | keyword ( name )`
    fn named_target(&mut self) -> Parse<Name> {
        self.advance();
        let target = if self.at(Kind::OpenBracket) {
            self.enclosed(Kind::CloseBracket, Self::target)?
        } else {
            self.target()?
        };
        Ok(target.kind)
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
