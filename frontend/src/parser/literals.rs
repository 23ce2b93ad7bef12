//! Numerals, texts and lists.

use super::{Parse, Parser};
use crate::ast::{Expr, ExprKind};
use crate::derived::Derived;
use crate::token::Kind;
use whilst_domain::{Diagnostic, Int, Span};

impl Parser<'_> {
    pub(super) fn numeral(&mut self) -> ExprKind {
        let token = self.advance();
        let written = self.spelling(token);
        if let Ok(word) = written.parse::<u64>() {
            return ExprKind::Num(word.into());
        } else if !written.bytes().all(|byte| byte.is_ascii_digit()) {
            self.note(Derived::Numeral(written.into()), token.span);
        }
        let digits = written.replace('_', "").to_ascii_lowercase();
        let (radix, digits) = match digits.split_at_checked(2) {
            Some(("0x", digits)) => (16, digits),
            Some(("0b", digits)) => (2, digits),
            _ => (10, &digits[..]),
        };
        ExprKind::Num(Int::from_str_radix(digits, radix).expect("the lexer has checked the digits"))
    }

    pub(super) fn quoted_text(&mut self) -> Parse<Expr> {
        let token = self.advance();
        let written = self.spelling(token);
        let (mut text, mut characters) =
            (String::new(), written[1..written.len() - 1].char_indices());
        while let Some((at, character)) = characters.next() {
            if character != '\\' {
                text.push(character);
                continue;
            }
            text.push(match characters.next().map(|(_, escaped)| escaped) {
                Some(same @ ('"' | '\\')) => same,
                Some('n') => '\n',
                Some('t') => '\t',
                _ => {
                    let start = token.span.start + at as u32 + 1;
                    let error =
                        Diagnostic::at(Span { start, end: start + 1 }, "this is not an escape");
                    return Err(error.help(r#"the escapes are `\"`, `\\`, `\n` and `\t`"#).into());
                }
            });
        }
        self.subtree(|p| p.node(token.span, ExprKind::Text(text.into())))
    }

    /// `[ expressions ] | [ lists ]`
    pub(super) fn array_literal(&mut self) -> Parse<Expr> {
        self.subtree(|p| {
            let start = p.token().span;
            let has_rows = p.dialect.is_extended && p.peek(1) == Kind::OpenSquare;
            let items = p.list(Kind::CloseSquare, |p| match has_rows {
                true if p.at(Kind::OpenSquare) => p.array_literal(),
                true => Err(p.unexpected("a row in square brackets")),
                false => p.expression(),
            })?;
            let first = items.first().filter(|_| has_rows).map(|row| row.flattened().0);
            if let Some(row) = items
                .iter()
                .find(|row| first.as_ref().is_some_and(|first| row.flattened().0 != *first))
            {
                let error = Diagnostic::at(row.span, "this row has another length than the first");
                return Err(error.help("every row of a grid is as long as the others").into());
            }
            p.node(start, ExprKind::List(items))
        })
    }

    /// The one item, or a tuple of several.
    pub(super) fn tuple(&mut self, mut items: Vec<Expr>) -> Parse<Expr> {
        match &items[..] {
            [only] if !matches!(only.kind, ExprKind::Text(_)) => Ok(items.remove(0)),
            _ => {
                let span = items[0].span.to(items[items.len() - 1].span);
                Ok(Expr { span, ..self.node(span, ExprKind::Tuple(items))? })
            }
        }
    }
}
