//! `x, t[i] := a1, a2`, which is short for a block that holds each index and value before it assigns any.

use super::term::Context;
use super::{Parse, Parser};
use crate::ast::{Block, Expr, ExprKind, Node, StmtKind, VarDecl};
use crate::derived::Derived;
use crate::token::Kind;
use whilst_domain::{Diagnostic, Name};

impl Parser<'_> {
    /// The token after the name at `index` and its indices.
    pub(super) fn past_place(&self, mut index: usize) -> usize {
        while self.is_indexed(index) {
            let mut open = 0;
            loop {
                index += 1;
                match self.token_at(index).kind {
                    Kind::OpenSquare => open += 1,
                    Kind::CloseSquare if open == 1 => break,
                    Kind::CloseSquare => open -= 1,
                    Kind::Semicolon | Kind::Assign | Kind::EndOfText => return index,
                    _ => {}
                }
            }
        }
        index + 1
    }

    /// Whether `place , place … :=` starts at `index`.
    pub(super) fn assigns_at_once(&self, mut index: usize) -> bool {
        let mut places = 0;
        while self.dialect.is_extended && self.token_at(index).kind.can_name() {
            (index, places) = (self.past_place(index), places + 1);
            match self.token_at(index).kind {
                Kind::Comma => index += 1,
                sign => return places > 1 && matches!(sign, Kind::Assign | Kind::Equals),
            }
        }
        false
    }

    pub(super) fn at_once(&mut self) -> Parse<StmtKind> {
        let (start, mut places, mut vars) = (self.token().span, Vec::new(), Vec::new());
        self.context = Context::Value;
        while places.is_empty() || self.eat(Kind::Comma) {
            let is_element = self.is_indexed(self.cursor);
            let target = self.target()?;
            let mut index = None;
            if is_element {
                let parts = self
                    .indices()?
                    .into_iter()
                    .map(|part| self.hold(part, "_", &mut vars))
                    .collect();
                index = Some(self.tuple(parts)?);
            }
            places.push((target, index));
        }
        self.advance();
        let (count, mut assignments) = (places.len(), Vec::new());
        let miscounted = |p: &Self| {
            let error =
                Diagnostic::at(p.token().span, format!("{count} places need {count} values"));
            Box::new(error.help("write one value for each, with commas between them"))
        };
        for (Node { kind: name, span }, index) in places {
            if !assignments.is_empty() && !self.eat(Kind::Comma) {
                return Err(miscounted(self));
            }
            let kind = match index {
                Some(index) => {
                    let value = self.value_for(Some(name.clone()))?;
                    StmtKind::Store(name, index.into(), self.hold(value, "_", &mut vars).into())
                }
                None => {
                    let value = self.initial_value(&name)?;
                    let held = self.hold(value, &name, &mut vars);
                    StmtKind::Assign(name, held)
                }
            };
            assignments.push(Node::new(kind, span));
        }
        if self.at(Kind::Comma) && !self.is_statement_ahead(self.cursor + 1) {
            return Err(miscounted(self));
        }
        let body = self.node(start, StmtKind::Seq(assignments))?;
        self.note(Derived::AtOnce, body.span);
        Ok(StmtKind::Block(Block { vars, procs: Vec::new(), body }.into()))
    }

    /// Declares a local for a value, and gives its name: `x'` for the new `x`, and otherwise `_1`, `_2` and so on.
    fn hold(&self, value: Expr, stem: &str, vars: &mut Vec<Node<VarDecl>>) -> Expr {
        let spellings = self
            .spellings
            .get_or_init(|| self.lexed.tokens.iter().map(|&token| self.spelling(token)).collect());
        let mut name =
            if stem == "_" { format!("_{}", vars.len() + 1) } else { format!("{stem}'") };
        while spellings.contains(&*name) || vars.iter().any(|var| *var.kind.name == name) {
            name.push('\'');
        }
        let (name, span) = (Name::from(name), value.span);
        vars.push(Node::new(VarDecl { name: name.clone(), value }, span));
        Node::new(ExprKind::Var(name), span)
    }
}
