//! Blocks, and the declarations of variables and procedures.

use super::{Parse, Parser};
use crate::ast::{Block, ExprKind, Node, ProcDecl, Stmt, StmtKind, VarDecl};
use crate::token::{Kind, Reserved, Word};
use whilst_domain::Int;

impl Parser<'_> {
    pub(super) fn at_declaration(&self, word: Word) -> bool {
        self.role() == Kind::Word(word)
    }

    /// `var name [:= value] {, name [:= value]}` at the top level, as the assignments that it makes.
    pub(super) fn globals(&mut self) -> Parse<Option<Stmt>> {
        self.subtree(|p| {
            let start = p.advance().span;
            let mut assignments = Vec::new();
            loop {
                let target = p.target()?;
                if p.at_initialiser() {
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

    /// `begin {variables ;} {procedure ;} sequence end`
    pub(super) fn block(&mut self) -> Parse<StmtKind> {
        self.enclosed(Reserved::End.into(), |p| {
            let (mut vars, mut procs) = (Vec::new(), Vec::new());
            p.eat(Kind::Semicolon);
            while p.at_declaration(Word::Var) {
                p.locals(&mut vars)?;
                p.separator()?;
            }
            while p.at_declaration(Word::Proc) {
                procs.push(p.procedure()?);
                p.separator()?;
            }
            Ok(StmtKind::Block(Box::new(Block { vars, procs, body: p.sequence()? })))
        })
    }

    /// `var name [:= value] {, name [:= value]}` in a block.
    fn locals(&mut self, vars: &mut Vec<Node<VarDecl>>) -> Parse<()> {
        let mut start = self.advance().span;
        loop {
            let target = self.target()?;
            let value = if self.at_initialiser() {
                self.new_value(&target, Self::value)?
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

    /// `proc name contract is item`
    fn procedure(&mut self) -> Parse<Node<ProcDecl>> {
        let keyword = self.advance();
        let name = self.name("the name of a procedure")?.kind;
        let contract = self.contract()?;
        if !self.eat(Word::Is) {
            return Err(self.unexpected("`is`"));
        }
        let first = self.token();
        let greedy = std::mem::replace(&mut self.greedy, false);
        let body = self.item()?;
        self.greedy = greedy;
        if !first.kind.opens_group() {
            self.check_indentation(keyword, first);
        }
        Ok(Node::new(ProcDecl { name, contract, body }, keyword.span.to(self.previous().span)))
    }
}
