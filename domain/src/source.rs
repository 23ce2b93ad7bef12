//! Places in a text, and messages about them.

use std::sync::Arc;

/// The name of a variable or a procedure.
pub type Name = Arc<str>;

/// A range of bytes in a decoded source text. Code that no text gave rise to has the default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    /// Sources are at most 64 MiB, so their offsets fit.
    pub fn new(range: std::ops::Range<usize>) -> Self {
        Self { start: range.start as u32, end: range.end as u32 }
    }

    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// A line and a column, counted from 1 in characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Place {
    pub line: usize,
    pub column: usize,
}

/// Finds lines in a text whose lines end in `\n`.
pub struct Lines<'a> {
    text: &'a str,
    starts: Vec<usize>,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        let after_breaks = text.match_indices('\n').map(|(at, _)| at + 1);
        Self { text, starts: std::iter::once(0).chain(after_breaks).collect() }
    }

    /// The line on which `span` starts.
    pub fn line(&self, span: Span) -> usize {
        self.starts.partition_point(|&start| start <= span.start as usize)
    }

    pub fn place(&self, span: Span) -> Place {
        let line = self.line(span);
        let before = self.starts[line - 1]..self.text.floor_char_boundary(span.start as usize);
        Place { line, column: self.text[before].chars().count() + 1 }
    }

    /// The bytes of a line, without its line break.
    pub fn range(&self, line: usize) -> std::ops::Range<usize> {
        self.starts[line - 1]..self.starts.get(line).map_or(self.text.len(), |next| next - 1)
    }

    pub fn text(&self, line: usize) -> &'a str {
        &self.text[self.range(line)]
    }
}

/// An error or a warning, as data. Only the command line draws one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    /// The cause, in a sentence that stands alone.
    pub message: String,
    pub span: Option<Span>,
    /// The likely mend.
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), span: None, help: None }
    }

    pub fn at(span: Span, message: impl Into<String>) -> Self {
        Self { span: Some(span), ..Self::new(message) }
    }

    pub fn help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }
}

/// The message and then the mend, on one line.
impl std::fmt::Display for Diagnostic {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(&self.message)?;
        self.help.iter().try_for_each(|help| write!(out, "; {help}"))
    }
}

/// A user's text with whatever could disturb a terminal replaced, character for character.
pub fn printable(text: &str) -> String {
    let shown = |c: char| match c {
        '\t' | '\n' => c,
        '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => char::REPLACEMENT_CHARACTER,
        _ if c.is_control() => char::REPLACEMENT_CHARACTER,
        _ => c,
    };
    text.chars().map(shown).collect()
}

/// A piece of a user's text, made short and safe to quote in a message.
pub fn excerpt(text: &str) -> String {
    const MOST_CHARS: usize = 40;
    let mut quoted = String::new();
    for (index, c) in text.chars().enumerate() {
        match c {
            _ if index == MOST_CHARS => return quoted + "...",
            _ if c.is_control() => quoted.extend(c.escape_default()),
            _ => quoted.push(c),
        }
    }
    quoted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters() {
        let lines = Lines::new("a\n¬¬b\n");
        assert_eq!(lines.place(Span::new(6..7)), Place { line: 2, column: 3 });
        assert_eq!(lines.place(Span::new(8..8)), Place { line: 3, column: 1 });
        assert_eq!(lines.text(2), "¬¬b");
    }
}
