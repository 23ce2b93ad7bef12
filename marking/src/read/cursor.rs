//! A place in one line of a sheet.

use whilst_domain::{Diagnostic, Int, Span, excerpt, parse_int};

pub type Read<T> = Result<T, Diagnostic>;

#[derive(Clone, Copy)]
pub struct Cursor<'t> {
    /// The sheet, as far as the end of the line.
    pub text: &'t str,
    pub at: usize,
}

pub fn is_in_name(c: char) -> bool {
    c.is_alphanumeric() || matches!(c, '_' | '\'' | '′')
}

/// The one name of `s₀`, `s_0` and `s0`.
pub fn plain_name(name: &str) -> String {
    let plain = |c: char| match c {
        '₀'..='₉' => char::from_digit(c as u32 - '₀' as u32, 10),
        '′' => Some('\''),
        _ => (c != '_').then_some(c),
    };
    name.chars().filter_map(plain).collect()
}

impl<'t> Cursor<'t> {
    /// What is left, once blanks have been skipped.
    pub fn rest(&mut self) -> &'t str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    /// Takes the first of these that stands here.
    pub fn eat(&mut self, signs: &[&str]) -> bool {
        let rest = self.rest();
        signs
            .iter()
            .find(|sign| rest.starts_with(**sign))
            .inspect(|sign| self.at += sign.len())
            .is_some()
    }

    pub fn expect(&mut self, signs: &[&str], purpose: &str) -> Read<()> {
        if self.eat(signs) {
            Ok(())
        } else {
            Err(self.expected(&format!("`{}` {purpose}", signs[0])))
        }
    }

    pub fn name(&mut self) -> Option<&'t str> {
        let rest = self.rest();
        let name = &rest[..rest.find(|c| !is_in_name(c)).unwrap_or(rest.len())];
        name.starts_with(|c: char| c.is_alphabetic() || c == '_').then(|| {
            self.at += name.len();
            name
        })
    }

    pub fn eat_word(&mut self, words: &[&str]) -> bool {
        let mut ahead = *self;
        ahead.name().filter(|it| words.contains(it)).inspect(|_| *self = ahead).is_some()
    }

    pub fn integer(&mut self) -> Option<Int> {
        let mut ahead = *self;
        let (is_negative, rest) = (ahead.eat(&["-", "−", "–"]), ahead.rest());
        let digits = &rest[..rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len())];
        let magnitude = parse_int(digits)?;
        self.at = ahead.at + digits.len();
        Some(if is_negative { -magnitude } else { magnitude })
    }

    pub fn since(&self, start: usize) -> Span {
        Span::new(start..start + self.text[start..self.at].trim_end().len())
    }

    pub fn expected(&self, what: &str) -> Diagnostic {
        let mut ahead = *self;
        let (rest, start) = (ahead.rest(), ahead.at);
        let found = ahead.name().unwrap_or(&rest[..rest.ceil_char_boundary(1)]);
        let shown = if found.is_empty() {
            "the end of the line".into()
        } else {
            format!("`{}`", excerpt(found))
        };
        Diagnostic::at(
            Span::new(start..start + found.len()),
            format!("expected {what}, but found {shown}"),
        )
    }
}

/// The characters that are not part of a text in quotes, each with its place.
pub fn outside_quotes(text: &str) -> impl Iterator<Item = (usize, char)> {
    let (mut is_quoted, mut is_escaped) = (false, false);
    text.char_indices().filter(move |&(_, c)| {
        let was_quoted = is_quoted;
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = is_quoted && c == '\\' && !is_escaped;
        !was_quoted && !is_quoted
    })
}

/// Where a sign stands in a text outside all brackets, as far as the first bracket that was not opened.
pub fn outside_brackets(text: &str, sign: char) -> impl Iterator<Item = usize> {
    let depths = outside_quotes(text).scan(0u32, |depth, (at, c)| {
        match c {
            '(' | '[' | '{' => *depth += 1,
            ')' | ']' | '}' => *depth = depth.checked_sub(1)?,
            _ => {}
        }
        Some((at, c, *depth))
    });
    depths.filter(move |&(_, c, depth)| c == sign && depth == 0).map(|(at, ..)| at)
}
