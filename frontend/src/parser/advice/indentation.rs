//! Warnings for a file whose layout says one thing and whose syntax says another.

use crate::limits::MAX_REPORTS;
use crate::parser::{Closing, Parser};
use crate::token::{Kind, Reserved, Token, Word};
use whilst_domain::Diagnostic;

/// How far back the start of a line is looked for, which keeps very long lines linear.
const LONGEST_LINE: usize = 400;
const TAB_WIDTH: usize = 8;

/// Where a token stands in its line, in columns from 0.
struct Position {
    indent: usize,
    column: usize,
}

impl Parser<'_> {
    /// Warns if the statement after the body just read is indented as a part of that body.
    pub(in crate::parser) fn check_indentation(&mut self, keyword: Token, body: Token) {
        let index = self.cursor + usize::from(self.at(Kind::Semicolon));
        let next = self.token_at(index);
        if !(body.starts_line || next.starts_line)
            || next.kind == Kind::OpenAssertion
            || !self.starts_statement(index)
            || self.is_indented_into(keyword, body, next) != Some(true)
        {
            return;
        }
        let (part, mend) = match keyword.kind {
            Kind::Reserved(Reserved::While) | Kind::Word(Word::For) => ("loop body", RUN_ON),
            Kind::Word(Word::Catch) => ("handler", RUN_ON),
            Kind::Reserved(Reserved::Else) => ("`else` branch", RUN_ON),
            Kind::Reserved(Reserved::If) => ("`then` branch", BRACKET),
            _ => ("procedure body", BRACKET),
        };
        let mend = if self.dialect.greedy { BRACKET } else { mend };
        let message =
            format!("this statement is indented as part of the {part}, but is read as after it");
        self.warn(Diagnostic::at(next.span, message).help(mend));
    }

    /// Warns of a `{ x = a }` that is an assertion, yet is laid out as a whole body.
    pub(in crate::parser) fn check_assertion_as_body(&mut self) {
        let next = self.token_at(self.past_assertions(self.cursor));
        if !self.token().starts_line && (next.starts_line || !self.dialect.is_annotated) {
            let message = "these braces are read as an assertion, so the body is what follows them";
            let help = "to assign, put a `;` before the `}`";
            self.warn(Diagnostic::at(self.token().span, message).help(help));
        }
    }

    /// Warns of an `else`, at the cursor, that stands under an outer `if` and belongs to this one.
    pub(in crate::parser) fn check_else(&mut self, keyword: Token) {
        let here = self.token();
        let Some(&(outer, brackets)) = self.open_ifs.last() else { return };
        if brackets == self.open_brackets
            && self.dialect.closing == Closing::Nowhere
            && self.is_outdented(here, keyword)
            && !self.is_outdented(here, outer)
        {
            let message = "this `else` stands under an outer `if`, but belongs to the nearest one";
            self.warn(
                Diagnostic::at(here.span, message).help("put the outer `then` branch in brackets"),
            );
        }
    }

    /// Whether `token` starts a line further left than the line of `keyword`.
    pub(in crate::parser) fn is_outdented(&self, token: Token, keyword: Token) -> bool {
        let indent = |token| self.position(token).map(|it| it.indent);
        token.starts_line
            && indent(token).zip(indent(keyword)).is_some_and(|(this, that)| this < that)
    }

    /// Whether `token` goes on with a line, or starts one further right than the line of `keyword`.
    pub(in crate::parser) fn is_under(&self, token: Token, keyword: Token) -> bool {
        let indent = |token| self.position(token).map_or(0, |position| position.indent);
        !token.starts_line || indent(token) > indent(keyword)
    }

    pub(in crate::parser) fn warn(&mut self, warning: Diagnostic) {
        let repeated = self.warnings.last().is_some_and(|last| last.span == warning.span);
        if !repeated && self.warnings.len() < MAX_REPORTS {
            self.warnings.push(warning);
        }
    }

    fn is_indented_into(&self, keyword: Token, body: Token, next: Token) -> Option<bool> {
        let (header, following) = (self.position(keyword)?, self.position(next)?);
        if body.starts_line {
            let inside = self.position(body)?.indent;
            return Some(inside > header.indent && following.indent >= inside);
        }
        Some(following.column > header.column)
    }

    fn position(&self, token: Token) -> Option<Position> {
        let end = token.span.start as usize;
        let from = self.text.ceil_char_boundary(end.saturating_sub(LONGEST_LINE));
        let before = &self.text[from..end];
        let line = match before.rfind(['\r', '\n']) {
            Some(line_break) => &before[line_break + 1..],
            None if from == 0 => before.trim_start_matches('\u{feff}'),
            None => return None,
        };
        let margin = &line[..line.len() - line.trim_start().len()];
        Some(Position { indent: width(margin), column: width(line) })
    }
}

pub(crate) const RUN_ON: &str =
    "put the whole body in brackets, or pass --greedy to let bodies run on";
const BRACKET: &str = "put the whole body in brackets; --greedy does not extend this one";

fn width(text: &str) -> usize {
    text.chars().fold(0, |column, c| match c {
        '\t' => (column / TAB_WIDTH + 1) * TAB_WIDTH,
        _ => column + 1,
    })
}
