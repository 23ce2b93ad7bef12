//! Procedures, in the spelling of While and in that of C, and calls.

use super::term::Context;
use super::{Parse, Parser};
use crate::ast::{Block, Call, Cond, Node, ProcDecl, Stmt, StmtKind};
use crate::quote::excerpt;
use crate::token::{Kind, Reserved, Word};
use rustc_hash::FxHashSet;
use whilst_domain::{Diagnostic, Name, Span};

impl Parser<'_> {
    /// Whether `proc name`, `int name (` or `void name (` stands at `index`.
    pub(super) fn declares_procedure(&self, index: usize) -> bool {
        let has_parameters = || {
            self.token_at(index + 1).kind.can_name()
                && self.is_followed_by(index + 1, Kind::OpenBracket)
        };
        match self.token_at(index).kind {
            Kind::Word(Word::Proc) => !self.is_target(index),
            Kind::Word(Word::Var) => has_parameters(),
            Kind::Name => has_parameters() && self.spelling(self.token_at(index)) == "void",
            _ => false,
        }
    }

    pub(super) fn at_procedure(&self) -> bool {
        self.declares_procedure(self.cursor)
    }

    /// Looks through the whole file, since a procedure may be called before it is declared.
    pub(super) fn find_procedures(&mut self) {
        let declarations = (0..self.lexed.tokens.len()).filter(|&at| self.declares_procedure(at));
        self.procedure_names =
            declarations.map(|at| self.spelling(self.token_at(at + 1))).collect();
        self.allows_calls = true;
    }

    /// Whether a call with no `call` stands at `index`. Any other name there is more likely a slip.
    pub(super) fn is_bare_call(&self, index: usize) -> bool {
        self.is_followed_by(index, Kind::OpenBracket)
            && self.procedure_names.contains(self.spelling(self.token_at(index)))
    }

    /// `name [( [expression {, expression}] )]`
    pub(super) fn call(&mut self) -> Parse<Call> {
        let has_arguments = self.is_followed_by(self.cursor, Kind::OpenBracket);
        let callee = self.name("the name of a procedure")?;
        let outer = std::mem::replace(&mut self.context, Context::Value);
        let arguments = has_arguments.then(|| self.list(Kind::CloseBracket, Self::expression));
        self.context = outer;
        Ok(Call { callee, arguments: arguments.transpose()?.unwrap_or_default() })
    }

    /// `keyword name [parameters] contract (is item | braces)`
    pub(super) fn procedure(&mut self) -> Parse<Node<ProcDecl>> {
        let keyword = self.advance();
        let name = self.name("the name of a procedure")?.kind;
        let (parameters, ranks) =
            if self.at(Kind::OpenBracket) { self.parameters()? } else { Default::default() };
        let contract = self.contract()?;
        let is_as_in_c = keyword.kind != Word::Proc.into();
        let outer = self.truths.procedure.replace(name.clone());
        // Pascal has a `;` before the body.
        let begin = self.cursor + usize::from(self.at(Kind::Semicolon));
        let body =
            if self.dialect.is_extended && self.token_at(begin).kind == Reserved::Begin.into() {
                self.cursor = begin;
                self.statement()?
            } else if self.at(Kind::OpenBrace) || is_as_in_c && self.at(Kind::OpenAssertion) {
                self.subtree(Self::braces)?
            } else if !self.eat(Word::Is) {
                return Err(self.unexpected(if is_as_in_c { "`{`" } else { "`is`" }));
            } else {
                let first = self.token();
                let greedy = std::mem::replace(&mut self.greedy, false);
                let body = self.procedure_body(keyword)?;
                self.greedy = greedy;
                if !first.kind.opens_group() {
                    self.check_indentation(keyword, first);
                }
                body
            };
        self.truths.procedure = outer;
        let span = keyword.span.to(self.previous().span);
        Ok(Node::new(ProcDecl { name, parameters, ranks, contract, body }, span))
    }

    /// `( [parameter {, parameter}] )`, where a parameter is `[int] name {[]}`. Also gives their ranks.
    fn parameters(&mut self) -> Parse<(Vec<Name>, Vec<usize>)> {
        let parameters = self.list(Kind::CloseBracket, |p| {
            let (first, has_type) = (p.token(), p.at(Word::Var) && p.peek(1).can_name());
            p.cursor += usize::from(has_type);
            let (name, mut rank) = (p.target()?, 0);
            while p.is_box(p.cursor) {
                (p.cursor, rank) = (p.cursor + 2, rank + 1);
            }
            if has_type && rank == 0 && p.spelling(first) == "var" {
                let warning = Diagnostic::at(first.span, "this parameter is passed by value, unlike Pascal's `var`");
                p.warnings.push(warning.help("leave `var` out; to change the caller's data, `return` a value or pass an array"));
            }
            Ok((name, rank))
        })?;
        let names = parameters.iter().map(|(name, _)| (&name.kind, name.span));
        repeated(names, "parameter").map_or(Ok(()), Err)?;
        Ok(parameters.into_iter().map(|(name, rank)| (name.kind, rank)).unzip())
    }

    /// Puts the whole program in a block with the procedures of its top level, if it has any. The
    /// assertions that open and close the program stay outside.
    pub(super) fn with_procedures(&mut self, start: Span, mut body: Stmt) -> Parse<Stmt> {
        let procs = std::mem::take(&mut self.procedures);
        if procs.is_empty() {
            return Ok(body);
        }
        // All are in scope everywhere, so the place of a second could not say where it takes over.
        repeated(procs.iter().map(|it| (&it.kind.name, it.span)), "procedure at the top level")
            .map_or(Ok(()), Err)?;
        let [before, after] = [true, false].map(|is_first| outer_assertion(&mut body, is_first));
        let block = Block { vars: Vec::new(), procs, body };
        let block = self.node(start, StmtKind::Block(block.into()))?;
        self.asserted(start, Vec::from_iter(before), block, Vec::from_iter(after))
    }
}

fn repeated<'a>(
    mut names: impl Iterator<Item = (&'a Name, Span)>,
    what: &str,
) -> Option<Box<Diagnostic>> {
    let mut seen = FxHashSet::default();
    let (name, span) = names.find(|&(name, _)| !seen.insert(name))?;
    let error =
        Diagnostic::at(span, format!("`{}` is already the name of a {what}", excerpt(name)));
    Some(error.help("give each a name of its own").into())
}

/// Takes out the very first assertion, or the very last, however many brackets it is in.
fn outer_assertion(stmt: &mut Stmt, is_first: bool) -> Option<Cond> {
    match &mut stmt.kind {
        StmtKind::Seq(items) if is_first => outer_assertion(items.first_mut()?, is_first),
        StmtKind::Seq(items) => outer_assertion(items.last_mut()?, is_first),
        StmtKind::Asserted { before, body, after } => {
            let own =
                if is_first { (!before.is_empty()).then(|| before.remove(0)) } else { after.pop() };
            let taken = own.or_else(|| outer_assertion(body, is_first));
            if before.is_empty() && after.is_empty() {
                *stmt = std::mem::replace(&mut **body, StmtKind::Skip.into());
            }
            taken
        }
        _ => None,
    }
}
