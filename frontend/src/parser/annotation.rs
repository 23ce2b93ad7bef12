//! What only proofs read: a loop's invariants and variant, contracts, and the functions of assertions.

use super::term::Context;
use super::{Parse, Parser};
use crate::ast::{Cond, Contract, Expr, ExprKind, Logical, Variant};
use crate::token::{Kind, Word};
use whilst_domain::Diagnostic;

impl Parser<'_> {
    /// `{ condition }`
    pub(super) fn assertion(&mut self) -> Parse<Cond> {
        if let Some(error) = self.misplaced_clause() {
            return Err(error);
        }
        let assertion = self.enclosed(Kind::CloseBrace, |p| p.condition(Context::Assertion))?;
        self.after_assertion = Some(self.cursor);
        Ok(assertion)
    }

    /// `{assertion | variant}`, after a loop's keyword.
    pub(super) fn loop_annotations(&mut self) -> Parse<(Vec<Cond>, Variant)> {
        let (mut invariants, mut variant) = (Vec::new(), Variant::default());
        let may_be_body = self.previous().kind == Word::Repeat.into();
        while self.at_braces() {
            if self.clause_word() == Some("decreases") && !self.compares_a_variable() {
                self.variant(&mut variant)?;
            } else if may_be_body && !self.at_assertion() {
                break;
            } else {
                invariants.push(self.assertion()?);
            }
        }
        Ok((invariants, variant))
    }

    /// `{ { requires condition } | { ensures condition } | variant }`, after a procedure's name.
    pub(super) fn contract(&mut self) -> Parse<Contract> {
        let mut contract = Contract::default();
        while let Some(word) = self.clause_word() {
            let list = match word {
                "requires" => &mut contract.requires,
                "ensures" => &mut contract.ensures,
                _ => {
                    self.variant(&mut contract.variant)?;
                    continue;
                }
            };
            list.push(self.enclosed(Kind::CloseBrace, |p| {
                p.advance();
                p.condition(Context::Assertion)
            })?);
        }
        Ok(contract)
    }

    /// `{ decreases expression {, expression} }`
    fn variant(&mut self, variant: &mut Variant) -> Parse<()> {
        if !variant.is_empty() {
            let error = Diagnostic::at(self.token_at(self.cursor + 1).span, "a second `decreases`");
            return Err(error.help("list the parts in one: `{decreases a1, a2}`").into());
        }
        *variant = self.enclosed(Kind::CloseBrace, |p| {
            p.advance();
            p.context = Context::Assertion;
            let mut parts = vec![p.expression()?];
            while p.eat(Kind::Comma) {
                parts.push(p.expression()?);
            }
            Ok(parts.into())
        })?;
        Ok(())
    }

    /// `abs ( a ) | old ( a ) | outer ( x ) | [ b ]` or the like, if one is at the cursor.
    pub(super) fn logical(&mut self) -> Parse<Option<Logical>> {
        if self.at(Kind::OpenSquare) {
            let test = self.enclosed(Kind::CloseSquare, |p| p.condition(Context::Assertion))?;
            return Ok(Some(Logical::Truth(test)));
        }
        if let Some(logical) = self.function_or_bound()? {
            return Ok(Some(logical));
        }
        let function: fn(Expr) -> Logical = match self.spelling(self.token()) {
            _ if self.peek(1) != Kind::OpenBracket => return Ok(None),
            "abs" => Logical::Abs,
            "old" => Logical::Old,
            "outer" => Logical::Outer,
            _ => return Ok(None),
        };
        self.advance();
        let logical = function(self.enclosed(Kind::CloseBracket, |p| p.child(Self::expression))?);
        match &logical {
            Logical::Outer(operand) if !names_a_variable(operand) => {
                Err(Diagnostic::at(operand.span, "`outer` takes a variable").into())
            }
            _ => Ok(Some(logical)),
        }
    }

    fn at_braces(&self) -> bool {
        self.at(Kind::OpenAssertion) || self.at(Kind::OpenBrace)
    }

    /// The word that opens the braces at the cursor, if it may begin a clause.
    fn clause_word(&self) -> Option<&'static str> {
        let word = self.spelling(self.token_at(self.cursor + 1));
        ["requires", "ensures", "decreases"].into_iter().find(|&it| it == word && self.at_braces())
    }

    /// Whether the word is a variable after all, as in `{decreases - 1 > 0}`.
    fn compares_a_variable(&self) -> bool {
        let rest = self.lexed.tokens[self.cursor..].iter().map(|token| token.kind);
        let mut rest = rest.take_while(|kind| !matches!(kind, Kind::CloseBrace | Kind::OpenSquare));
        !self.starts_clause_text() && rest.any(|kind| kind.relation().is_some())
    }

    /// Whether what follows the word could not follow a variable.
    fn starts_clause_text(&self) -> bool {
        let next = self.peek(2);
        next.can_name()
            || matches!(
                next,
                Kind::Numeral | Kind::Reserved(_) | Kind::OpenBracket | Kind::OpenSquare
            )
    }

    pub(super) fn misplaced_clause(&self) -> Option<Box<Diagnostic>> {
        let word = self.clause_word().filter(|_| self.starts_clause_text())?;
        let help = match word {
            "decreases" => "write it after `while`, or before a procedure's `is`",
            _ => {
                "write it before a procedure's `is`: `proc p {requires n >= 0} {ensures r = old(n)} is ...`"
            }
        };
        let place = self.token_at(self.cursor + 1).span;
        Some(Diagnostic::at(place, format!("`{word}` cannot stand here")).help(help).into())
    }
}

fn names_a_variable(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Logical(logical) => matches!(**logical, Logical::Outer(_)),
        kind => matches!(kind, ExprKind::Var(_)),
    }
}
