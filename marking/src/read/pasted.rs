//! Takes away what a word processor, a web page or a student has put around a derivation, where the
//! meaning is beyond doubt. Each line keeps its number.

use super::cursor::{Cursor, Read};
use super::{line, without_comment};
use whilst_domain::{Diagnostic, Span};

/// No heading has one of these, and nearly every slip in a first line leaves one.
const SIGNS: [char; 10] = ['=', '<', '⟨', '\u{2329}', '\u{3008}', '[', '>', '→', '↦', '≡'];

#[derive(Default)]
pub struct Cleaned {
    pub text: String,
    /// The places from which this text and the original run in step.
    anchors: Vec<(usize, usize)>,
}

/// The number that opens a line, as in `3.`, `(3)` or `3 |`.
#[derive(Clone, Copy)]
struct Number {
    start: usize,
    end: usize,
    /// How many spaces follow it.
    gap: usize,
}

impl Cleaned {
    pub fn new(original: &str) -> Read<Self> {
        let mut plain = Self::default();
        for (at, c) in original.char_indices() {
            plain.push(plain_form(c).unwrap_or(&original[at..at + c.len_utf8()]), at);
        }
        plain.push("", original.len());
        plain.without_surroundings()
    }

    /// Adds text that stands for what is at a place in the original.
    fn push(&mut self, text: &str, origin: usize) {
        if self.origin_of(self.text.len()) != origin {
            self.anchors.push((self.text.len(), origin));
        }
        self.text += text;
    }

    fn origin_of(&self, at: usize) -> usize {
        let passed = self.anchors.partition_point(|&(anchor, _)| anchor <= at);
        let (anchor, origin) = self.anchors[..passed].last().copied().unwrap_or_default();
        origin + at - anchor
    }

    pub fn origin(&self, span: Span) -> Span {
        Span::new(self.origin_of(span.range().start)..self.origin_of(span.range().end))
    }

    /// Without Markdown's fences, line numbers, and a heading such as the student's name.
    fn without_surroundings(&self) -> Read<Self> {
        let lines = Vec::from_iter(self.text.split_inclusive('\n'));
        let place = |part: &str| part.as_ptr().addr() - self.text.as_ptr().addr();
        let first = lines.iter().position(|line| !is_heading(unnumbered(line))).unwrap_or(0);
        let keeps_columns = are_aligned(&lines[first..]).map_err(|number| {
            let span = Span::new(place(number)..place(number) + number.len());
            Diagnostic::at(self.origin(span), "these line numbers leave the indentation unclear")
                .help("remove the number from the start of each line")
        })?;
        let mut cleaned = Self::default();
        for (index, line) in lines.iter().enumerate() {
            let is_fence = ["```", "~~~"].iter().any(|fence| unnumbered(line).starts_with(fence));
            let (dropped, is_blanked) = match number(line) {
                _ if index < first || is_fence => (0..line.trim_end_matches('\n').len(), false),
                Some(Number { start, end, .. }) if keeps_columns => (start..end, true),
                Some(Number { start, end, gap }) => (start..end + gap.min(1), false),
                None => (0..0, false),
            };
            for (at, c) in line.char_indices() {
                let origin = self.origin_of(place(line) + at);
                if !dropped.contains(&at) {
                    cleaned.push(&line[at..at + c.len_utf8()], origin);
                } else if is_blanked {
                    cleaned.push(" ", origin);
                }
            }
        }
        cleaned.push("", self.origin_of(self.text.len()));
        Ok(cleaned)
    }
}

/// What was typed, for a character that an editor has put in its place or that cannot be seen.
fn plain_form(c: char) -> Option<&'static str> {
    Some(match c {
        '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}' => "",
        '\u{a0}' | '\u{2000}'..='\u{200a}' | '\u{202f}' | '\u{205f}' | '\u{3000}' => " ",
        '’' | '‘' | 'ʼ' | '´' => "'",
        'ﬀ' => "ff",
        'ﬁ' => "fi",
        'ﬂ' => "fl",
        'ﬃ' => "ffi",
        'ﬄ' => "ffl",
        _ => return None,
    })
}

/// No line of a derivation opens with a numeral.
fn number(line: &str) -> Option<Number> {
    let numeral = line.trim_start_matches([' ', '\t']);
    let digits = numeral.strip_prefix('(').unwrap_or(numeral);
    digits.starts_with(|c: char| c.is_ascii_digit()).then_some(())?;
    let after = digits.trim_start_matches(|c: char| c.is_ascii_digit() || c == '.');
    let rest = if digits.len() < numeral.len() {
        // `(1, s)` and `((1) + 2, s)` are configurations, and `(1)` is none.
        after.strip_prefix(')')?
    } else {
        let bar = after.trim_start_matches(' ').strip_prefix('|');
        let bar = bar.filter(|rest| !rest.starts_with('>'));
        bar.or(after.strip_prefix([')', ':'])).unwrap_or(after)
    };
    let gap = rest.len() - rest.trim_start_matches(' ').len();
    Some(Number { start: line.len() - numeral.len(), end: line.len() - rest.len(), gap })
}

fn unnumbered(line: &str) -> &str {
    line[number(line).map_or(0, |number| number.end)..].trim()
}

fn is_heading(line: &str) -> bool {
    let line = without_comment(line);
    let is_configuration = line.starts_with('(') && line.contains(',');
    !is_configuration
        && !line.starts_with('?')
        && !line.starts_with("let ")
        && !line.contains(SIGNS)
}

/// Whether the text after the numbers keeps its columns, rather than moving right with a longer number.
/// Fails with a number if that matters and cannot be told.
fn are_aligned<'t>(lines: &[&'t str]) -> Result<bool, &'t str> {
    let is_row = |line: &&str| {
        let row = without_comment(unnumbered(line));
        !is_heading(row) && !row.starts_with("let ")
    };
    let rows = lines.iter().copied().filter(is_row);
    let rows = Vec::from_iter(rows.filter_map(|line| Some((line, number(line)?))));
    let Some(&(first_line, first)) = rows.first() else { return Ok(false) };
    let width = |number: Number| number.end - number.start;
    let Some(&(line, longer)) = rows.iter().find(|(_, other)| width(*other) != width(first)) else {
        return Ok(false);
    };
    let is_step = |(line, _): &(&str, Number)| {
        line::arrow(&mut Cursor { text: unnumbered(line), at: 0 }).is_some()
    };
    if rows.iter().all(|(_, other)| other.end == first.end) {
        Ok(true)
    } else if first.gap <= 1
        || first_line[first.end..].starts_with('\t')
        || rows.iter().any(is_step)
    {
        Ok(false)
    } else {
        Err(&line[longer.start..longer.end])
    }
}
