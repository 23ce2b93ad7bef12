//! Warnings for text that reads as While, but means something else in the language it came from.

use super::other_languages;
use crate::ast::{Body, ExprKind, Jump};
use crate::parser::Parser;
use crate::token::{Kind, Token};
use whilst_domain::{Diagnostic, Operator, Span};

impl Parser<'_> {
    /// Looks for `--` as a comment or a decrement, `//` as division, and code that a comment has swallowed.
    pub(in crate::parser) fn check_signs(&mut self) {
        let (text, lexed, minus) = (self.text, self.lexed, Kind::Operator(Operator::Sub));
        for at in (0..lexed.tokens.len()).filter(|&at| lexed.tokens[at].kind == minus) {
            let span = lexed.tokens[at].span.to(self.token_at(at + 1).span);
            if self.step_at(at).is_none() || self.decrements.contains(&span.start) {
                continue;
            }
            if text[span.start as usize..].starts_with("-- ") {
                let message = "`--` is two minus signs, and does not start a comment";
                self.warn(Diagnostic::at(span, message).help("write a comment as `// …`"));
            } else if self.token_at(at + 2).kind.can_name() {
                let message = "in an expression `--` is two minus signs, and changes no variable";
                let help = "to take 1 away, write `--x` as a statement of its own; to negate twice, `-(-x)`";
                self.warn(Diagnostic::at(span, message).help(help));
            }
        }
        for comment in &lexed.comments {
            let written = text[comment.span.range()].trim_start();
            let start = comment.span.end as usize - written.len();
            let opener = Span::new(start..start + 2);
            if written.starts_with("//") && self.is_divisor(comment.span, comment.kind.trim()) {
                let message = "`//` starts a comment, and does not divide";
                self.warn(
                    Diagnostic::at(opener, message).help("write `/`, which drops the remainder"),
                );
            } else if written.starts_with(['/', '#'])
                && !written.starts_with("/*")
                && comment.kind.trim_end().contains(['\u{2028}', '\u{2029}'])
            {
                let message = "this comment runs on past a line separator (U+2028)";
                self.warn(
                    Diagnostic::at(comment.span, message)
                        .help("end its line with an ordinary line break"),
                );
            }
        }
    }

    /// Whether a comment goes on from the operand before it, as in `h := n // 2;` or `n := n // 2`.
    fn is_divisor(&self, comment: Span, text: &str) -> bool {
        let tokens = &self.lexed.tokens;
        let before = &tokens[..tokens.partition_point(|token| token.span.start < comment.start)];
        let [.., target, sign, operand] = before else { return false };
        let is_word = |text: &str| !text.is_empty() && text.chars().all(char::is_alphanumeric);
        let ends_statement =
            text.split_once(';').is_some_and(|(divisor, _)| is_word(divisor.trim_end()));
        let updates = sign.kind.assigns() && self.spelling(*target) == self.spelling(*operand);
        operand.span.end == comment.start
            && operand.kind.ends_operand()
            && (ends_statement || updates && is_word(text))
    }

    /// Looks for a stray last word or page number, which makes an expression of all the statements
    /// before it.
    pub(in crate::parser) fn check_result(&mut self, body: &Body) {
        let Body::Expr(whole) = body else { return };
        let mut result = whole;
        let mut assigned = Vec::new();
        while let ExprKind::Assign(name, _, rest) = &result.kind {
            assigned.push(name);
            result = rest;
        }
        let tokens = &self.lexed.tokens;
        let at = tokens.partition_point(|token| token.span.start < result.span.start);
        let last: Token = tokens[at];
        let help = match &result.kind {
            _ if assigned.is_empty() => None,
            ExprKind::Num(_) if tokens[at - 1].kind != Kind::Semicolon && last.starts_line => {
                Some("if it is a page number, remove it".into())
            }
            ExprKind::Var(name) if !assigned.contains(&name) => {
                let advice = other_languages::word(&name.to_lowercase())
                    .map(|(cause, mend)| format!("{cause}: {mend}"));
                let keyword = || {
                    other_languages::nearest_keyword(name)
                        .filter(|it| {
                            it.eq_ignore_ascii_case(name)
                                || ["skip", "abort"].contains(&it.as_str())
                        })
                        .map(|it| format!("did you mean `{it}`?"))
                };
                let misplaced = || {
                    matches!(last.kind, Kind::Word(_))
                        .then(|| "as a keyword, it cannot stand here".into())
                };
                let jump = || {
                    Jump::ALL
                        .iter()
                        .any(|jump| jump.word() == &**name)
                        .then(|| "as a jump, it must stand inside a loop".into())
                };
                advice.or_else(jump).or_else(keyword).or_else(misplaced)
            }
            _ => None,
        };
        if let Some(help) = help {
            let message = format!(
                "{} is read as the value of the program, which makes all of it an expression",
                self.quoted(last)
            );
            self.warn(Diagnostic::at(last.span, message).help(help));
        }
    }
}
