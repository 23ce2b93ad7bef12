//! Blocks, and the declarations of variables.

use super::term::Context;
use super::{Parse, Parser};
use crate::ast::{Block, Expr, ExprKind, Node, ProcDecl, Stmt, StmtKind, VarDecl};
use crate::derived::Derived;
use crate::token::{Kind, Reserved, Word};
use whilst_domain::Int;

type Declarations = (Vec<Node<VarDecl>>, Vec<Node<ProcDecl>>);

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
        self.eat(Kind::Semicolon);
        let (vars, procs) = self.declarations()?;
        let mut body = self.sequence()?;
        if self.at(Word::Handle) || self.at(Word::On) {
            let start = body.span;
            let handled =
                if self.at(Word::On) { self.jump_target(body) } else { self.named_handler(body)? };
            if vars.is_empty() && procs.is_empty() {
                return Ok(handled);
            }
            body = self.node(start, handled)?;
        }
        Ok(StmtKind::Block(Box::new(Block { vars, procs, body })))
    }

    /// `{variables ;} {procedure ;}`
    fn declarations(&mut self) -> Parse<Declarations> {
        let (mut vars, mut procs) = (Vec::new(), Vec::new());
        while self.at_variables() {
            self.locals(&mut vars)?;
            self.separator()?;
        }
        while self.at_procedure() {
            procs.push(self.procedure()?);
            self.separator()?;
        }
        Ok((vars, procs))
    }

    /// Declarations in the middle of a sequence, as a block around the rest of it.
    pub(super) fn locals_in_place(&mut self, follow: bool) -> Parse<Stmt> {
        self.subtree(|p| {
            let start = p.token().span;
            let (vars, procs) = p.declarations()?;
            let is_last = p.ends_sequence(p.cursor);
            let body = if is_last {
                Node::new(StmtKind::Skip, p.previous().span)
            } else {
                p.child(Self::sequence)?
            };
            let block = p.node(start, StmtKind::Block(Block { vars, procs, body }.into()))?;
            p.note(Derived::Locals { follow }, block.span);
            Ok(block)
        })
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
                self.initial_value(&target.kind)?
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
