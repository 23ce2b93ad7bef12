//! Blocks, and the declarations of variables.

use super::term::Context;
use super::{Parse, Parser};
use crate::ast::{Block, Expr, ExprKind, Node, Stmt, StmtKind, VarDecl};
use crate::token::{Kind, Reserved, Word};
use whilst_domain::Int;

impl Parser<'_> {
    pub(super) fn at_variables(&self) -> bool {
        self.role() == Kind::Word(Word::Var) && !self.declares_procedure(self.cursor)
    }

    /// `[ size ]` after a name that is being declared, as the array that it makes.
    fn dimension(&mut self) -> Parse<Option<Expr>> {
        if !self.is_followed_by(self.cursor - 1, Kind::OpenSquare) {
            return Ok(None);
        }
        self.context = Context::Value;
        self.subtree(|p| {
            let (start, size) = (p.token().span, p.index()?);
            p.node(start, ExprKind::Zeros(size)).map(Some)
        })
    }

    /// `var name [:= value] {, name [:= value]}` at the top level, as the assignments that it makes.
    pub(super) fn globals(&mut self) -> Parse<Option<Stmt>> {
        self.subtree(|p| {
            let start = p.advance().span;
            let mut assignments = Vec::new();
            loop {
                let target = p.target()?;
                if let Some(array) = p.dimension()? {
                    assignments.push(p.node(target.span, StmtKind::Assign(target.kind, array))?);
                } else if p.at_initialiser() {
                    assignments.push(p.subtree(|p| {
                        let start = target.span;
                        let kind = p.assignment(target)?;
                        p.node(start, kind)
                    })?);
                } else {
                    p.declared.push(target.kind);
                }
                if !p.eat(Kind::Comma) {
                    break;
                }
            }
            if assignments.len() < 2 {
                return Ok(assignments.pop());
            }
            p.node(start, StmtKind::Seq(assignments)).map(Some)
        })
    }

    /// `begin contents end`
    pub(super) fn block(&mut self) -> Parse<StmtKind> {
        self.enclosed(Reserved::End.into(), Self::block_contents)
    }

    /// `{variables ;} {procedure ;} sequence [named handler]`
    pub(super) fn block_contents(&mut self) -> Parse<StmtKind> {
        let (mut vars, mut procs) = (Vec::new(), Vec::new());
        self.eat(Kind::Semicolon);
        while self.at_variables() {
            self.locals(&mut vars)?;
            self.separator()?;
        }
        while self.at_procedure() {
            procs.push(self.procedure()?);
            self.separator()?;
        }
        let mut body = self.sequence()?;
        if self.at(Word::Handle) {
            let (start, handled) = (body.span, self.named_handler(body)?);
            if vars.is_empty() && procs.is_empty() {
                return Ok(handled);
            }
            body = self.node(start, handled)?;
        }
        Ok(StmtKind::Block(Box::new(Block { vars, procs, body })))
    }

    /// `var name [:= value] {, name [:= value]}` in a block.
    pub(super) fn locals(&mut self, vars: &mut Vec<Node<VarDecl>>) -> Parse<()> {
        let mut start = self.advance().span;
        loop {
            let target = self.target()?;
            let value = if let Some(array) = self.dimension()? {
                array
            } else if self.at_initialiser() {
                self.advance();
                self.initial_value()?
            } else {
                Node::new(ExprKind::Num(Int::ZERO), target.span)
            };
            let span = start.to(self.previous().span);
            vars.push(Node::new(VarDecl { name: target.kind, value }, span));
            if !self.eat(Kind::Comma) {
                return Ok(());
            }
            start = self.token().span;
        }
    }

    fn at_initialiser(&self) -> bool {
        self.at(Kind::Assign) || self.at(Kind::Equals)
    }
}
