//! The loops beside `while`. All but `repeat` are short for others, and are lowered here.

use super::term::Context;
use super::{Parse, Parser};
use crate::ast::{Block, CondKind, ExprKind, Node, Stmt, StmtKind};
use crate::counting::increment;
use crate::token::{Kind, Reserved, Token, Word};
use whilst_domain::Relation;

impl Parser<'_> {
    /// `repeat annotations sequence until test`
    pub(super) fn repeat_loop(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        // Braces are the invariant, unless there is no other body.
        if self.role_at(self.past_assertions(self.cursor)) == Kind::Word(Word::Until) {
            self.start_body();
        }
        let (invariants, variant) = self.loop_annotations()?;
        let body = self.sequence()?.into();
        if !self.eat(Word::Until) {
            return Err(self.missing_partner(keyword, "until"));
        }
        Ok(StmtKind::Repeat {
            invariants,
            variant,
            body,
            test: self.condition(Context::Test)?.into(),
        })
    }

    /// `do statement while test`
    pub(super) fn do_loop(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        self.start_body();
        let body = self.asserted_statement()?;
        self.eat(Kind::Semicolon);
        if !self.eat(Reserved::While) {
            return Err(self.missing_partner(keyword, "while"));
        }
        let test = self.condition(Context::Test)?;
        Ok(StmtKind::repeat_loop(body, self.node(test.span, CondKind::Not(test.into()))?))
    }

    /// `for annotations name := value to value do body`
    pub(super) fn for_loop(&mut self) -> Parse<StmtKind> {
        let keyword = self.advance();
        let (invariants, variant) = self.loop_annotations()?;
        let (mut start, whole) = if self.at(Kind::OpenBracket) {
            self.three_parts(keyword)?
        } else {
            self.counted(keyword)?
        };
        let mut whole = self.node(keyword.span, whole)?;
        if let StmtKind::While { invariants: given, variant: falling, .. } = &mut whole.kind {
            (*given, *falling) = (invariants, variant);
        }
        Ok(match &mut start.kind {
            StmtKind::Skip => whole.kind,
            // The loop's own variables, which have no body yet.
            StmtKind::Block(block) if block.body.span.range().is_empty() => {
                block.body = whole;
                start.kind
            }
            _ => StmtKind::Seq(vec![start, whole]),
        })
    }

    /// What starts the loop, and the loop.
    fn counted(&mut self, keyword: Token) -> Parse<(Stmt, StmtKind)> {
        let counter = self.target()?;
        if !self.eat(Kind::Assign) && !self.eat(Kind::Equals) {
            return Err(self.malformed_for("`:=`"));
        }
        let first = self.value()?;
        let start = self.node(counter.span, StmtKind::Assign(counter.kind.clone(), first))?;
        let to = self.token().span;
        if !self.eat(Word::To) {
            return Err(self.malformed_for("`to`"));
        }
        let (tested, last) = (Node::new(ExprKind::Var(counter.kind.clone()), to), self.value()?);
        let test = self.node(to, CondKind::Compare(Relation::Le, tested.into(), last.into()))?;
        self.joiner(Reserved::Do)?;
        let round = vec![self.loop_body(keyword)?, increment(&counter.kind, keyword.span)];
        Ok((start, StmtKind::while_loop(test, self.node(to, StmtKind::Seq(round))?)))
    }

    /// `( [statements] ; [test] ; [statements] ) body`
    fn three_parts(&mut self, keyword: Token) -> Parse<(Stmt, StmtKind)> {
        let (start, test, step) = self.enclosed(Kind::CloseBracket, |p| {
            let start = if p.at_variables() { p.loop_variables()? } else { p.clause()? };
            let semicolon = p.token().span;
            if !p.eat(Kind::Semicolon) {
                return Err(p.malformed_for("`;`"));
            }
            // A run of semicolons is one token, so only the text shows that the test was left out.
            let gap = &p.text[semicolon.end as usize..p.token().span.start as usize];
            if gap.trim_start().starts_with(';') {
                return Ok((start, Node::new(CondKind::Bool(true), semicolon), p.clause()?));
            }
            let test = p.condition(Context::Test)?;
            if !p.eat(Kind::Semicolon) {
                return Err(p.malformed_for("`;`"));
            }
            Ok((start, test, p.clause()?))
        })?;
        self.joiner(Reserved::Do)?;
        let mut round = self.loop_body(keyword)?;
        if step.kind != StmtKind::Skip {
            round = self.node(step.span, StmtKind::Seq(vec![round, step]))?;
        }
        Ok((start, StmtKind::while_loop(test, round)))
    }

    fn loop_variables(&mut self) -> Parse<Stmt> {
        let mut block = Block { vars: Vec::new(), procs: Vec::new(), body: StmtKind::Skip.into() };
        self.locals(&mut block.vars)?;
        Ok(StmtKind::Block(block.into()).into())
    }

    /// `[statement {, statement}]`
    fn clause(&mut self) -> Parse<Stmt> {
        let (start, mut items) = (self.token().span, Vec::new());
        while if items.is_empty() { self.at_statement() } else { self.eat(Kind::Comma) } {
            items.push(self.statement()?);
        }
        if items.len() > 1 {
            return self.node(start, StmtKind::Seq(items));
        }
        Ok(items.pop().unwrap_or(StmtKind::Skip.into()))
    }
}
