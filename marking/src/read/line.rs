//! One line of a tree or of a sequence.

use super::Reader;
use super::cursor::{Cursor, Read, outside_brackets};
use crate::rule_names;
use crate::sheet::{Configuration, Kind, Line, Slot, Steps};
use whilst_domain::{Diagnostic, Span, Value};

pub const OPENERS: [&str; 5] = ["<", "⟨", "〈", "〈", "("];
pub const CLOSERS: [&str; 5] = [">", "⟩", "〉", "〉", ")"];
pub const YIELDS: [&str; 7] = ["-->", "->D", "→D", "->", "→", "⟶", "⇓"];
const STEPS: [&str; 4] = ["==>", "=>", "⇒", "⟹"];
const MOVES: [&str; 4] = ["|>", "▷", "⊳", "▹"];
const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹";
const EMPTY: [&str; 5] = ["ε", "ϵ", "()", "[]", "nil"];
/// How `ε` is typed on a keyboard that lacks it.
pub const EMPTY_WORDS: [&str; 3] = ["e", "eps", "epsilon"];

/// An arrow, with how many steps it stands for.
pub fn arrow(cursor: &mut Cursor) -> Option<Steps> {
    (cursor.eat(&YIELDS) || cursor.eat(&STEPS) || cursor.eat(&MOVES)).then_some(())?;
    let raised = Vec::from_iter(
        cursor
            .rest()
            .chars()
            .map_while(|c| Some((c, SUPERSCRIPTS.chars().position(|it| it == c)?))),
    );
    cursor.at += raised.iter().map(|(c, _)| c.len_utf8()).sum::<usize>();
    let count = raised
        .iter()
        .map(|&(_, digit)| digit)
        .reduce(|all, digit| all.saturating_mul(10).saturating_add(digit));
    let is_raised = cursor.eat(&["^"]);
    Some(if cursor.eat(&["*", "∗"]) {
        Steps::AtLeast(0)
    } else if cursor.eat(&["+", "⁺"]) {
        Steps::AtLeast(1)
    } else {
        let written = is_raised
            .then(|| cursor.integer())
            .flatten()
            .map(|it| it.try_into().unwrap_or(usize::MAX));
        Steps::Exactly(count.or(written).unwrap_or(1))
    })
}

/// The first comma after which there is no other until a configuration closes.
pub fn comma_before_state(text: &str) -> Option<usize> {
    let commas = Vec::from_iter(outside_brackets(text, ','));
    let ends = commas.iter().copied().skip(1).chain([text.len()]);
    let closes = |at: usize| {
        let mut cursor = Cursor { text, at };
        cursor.eat(&CLOSERS)
            && (cursor.rest().is_empty()
                || cursor.eat(&["[", "...", "…"])
                || cursor.eat_word(&["by"])
                || arrow(&mut cursor).is_some())
    };
    let is_before_state = |&(comma, end): &(usize, usize)| {
        // Where there is no further comma, the configuration may close with a round bracket.
        let closers = CLOSERS.iter().flat_map(|closer| closer.chars());
        let mut places = closers.flat_map(|closer| outside_brackets(&text[comma..end], closer));
        end == text.len()
            || places.any(|at| !text[comma + at..].starts_with(')') && closes(comma + at))
    };
    commas.iter().copied().zip(ends).find(is_before_state).map(|(comma, _)| comma)
}

fn trimmed(text: &str, start: usize, end: usize) -> Span {
    let part = &text[start..end];
    let start = end - part.trim_start().len();
    Span::new(start..start + part.trim().len())
}

fn stack(mut cursor: Cursor) -> Read<Slot<Vec<Value>>> {
    let (mut values, is_hole, start) = (Vec::new(), cursor.rest().contains('?'), cursor.at);
    while !is_hole && !cursor.rest().is_empty() {
        if let Some(n) = cursor.integer() {
            values.push(Value::Int(n));
        } else if cursor.eat_word(&["tt", "true"]) {
            values.push(Value::Bool(true));
        } else if cursor.eat_word(&["ff", "false"]) {
            values.push(Value::Bool(false));
        } else if !cursor.eat(&EMPTY) && !cursor.eat_word(&EMPTY_WORDS) {
            return Err(cursor.expected("an integer, `tt`, `ff` or `ε`"));
        }
        if !cursor.rest().is_empty() {
            cursor.expect(&[":"], "between two values")?;
        }
    }
    Ok(if is_hole { Slot::Hole } else { Slot::Written(values, cursor.since(start)) })
}

/// `by a, b`, or `[a, b]`.
fn rules(cursor: &mut Cursor) -> Read<Slot<Vec<String>>> {
    if cursor.rest().is_empty() {
        return Ok(Slot::Absent);
    } else if !cursor.eat_word(&["by"]) && !cursor.rest().starts_with('[') {
        return Err(cursor.expected("`by` or the end of the line"));
    }
    let (rest, start) = (cursor.rest(), cursor.at);
    let names = rule_names::listed(rest);
    if names.is_empty() {
        return Err(cursor.expected("the name of a rule"));
    }
    cursor.at = cursor.text.len();
    Ok(if rest.contains('?') { Slot::Hole } else { Slot::Written(names, cursor.since(start)) })
}

impl Reader<'_> {
    /// `<term, state>` or `<code, stack, state>`, whose term may itself have commas and `>`.
    fn configuration(&mut self, cursor: &mut Cursor) -> Read<Configuration> {
        if !cursor.eat(&OPENERS) {
            return Err(cursor.expected("a configuration, such as `<x := 1, []>`"));
        }
        let (text, start) = (cursor.text, cursor.at);
        let mut commas = outside_brackets(&text[start..], ',').map(|at| start + at);
        let missing = |what: &str| {
            Diagnostic::at(trimmed(text, start, text.len()), format!("expected {what} here"))
        };
        let first = match self.kind {
            Kind::Am => commas.next(),
            _ => comma_before_state(&text[start..]).map(|at| start + at),
        };
        let first = first.ok_or_else(|| missing("a term, a comma and a state"))?;
        let mut configuration = Configuration::default();
        cursor.at = first + 1;
        if self.kind == Kind::Am {
            let second = commas
                .next()
                .ok_or_else(|| missing("code, a stack and a state, with commas between"))?;
            configuration.stack = stack(Cursor { text: &text[..second], at: first + 1 })?;
            cursor.at = second + 1;
        }
        configuration.state = self.state(cursor)?;
        cursor.expect(&CLOSERS, "after the state")?;
        configuration.term = self.term(trimmed(text, start, first))?;
        Ok(configuration)
    }

    /// A configuration, a bare state, a bare value or `stuck`.
    fn result(&mut self, cursor: &mut Cursor) -> Read<Configuration> {
        if cursor.eat(&["?"]) {
            return Ok(Configuration::HOLE);
        } else if cursor.clone().eat(&OPENERS) || self.kind == Kind::Am {
            return self.configuration(cursor);
        }
        let start = cursor.at;
        Ok(
            match cursor.integer().is_some()
                || cursor.eat_word(&["tt", "ff", "true", "false", "stuck"])
            {
                true => Configuration {
                    term: self.term(cursor.since(start))?,
                    ..Configuration::default()
                },
                false => Configuration { state: self.state(cursor)?, ..Configuration::default() },
            },
        )
    }

    pub(super) fn judgement(&mut self, cursor: &mut Cursor) -> Read<Line> {
        if cursor.eat(&["?"]) {
            return Ok(Line {
                from: Configuration::HOLE,
                to: Configuration::HOLE,
                rules: rules(cursor)?,
                ..Line::default()
            });
        }
        let from = self.configuration(cursor)?;
        if !cursor.eat(&YIELDS) {
            return Err(cursor.expected("`->` and a result"));
        }
        Ok(Line { from, to: self.result(cursor)?, rules: rules(cursor)?, ..Line::default() })
    }

    /// There may be several on one line.
    pub(super) fn steps(&mut self, cursor: &mut Cursor, is_first: bool) -> Read<Vec<Line>> {
        let mut lines = Vec::new();
        if is_first {
            lines.push(Line { from: self.configuration(cursor)?, ..Line::default() });
        }
        loop {
            let arrow = arrow(cursor);
            if cursor.eat(&["...", "…"]) {
                lines.push(Line { steps: Steps::Endless, ..Line::default() });
            } else if let Some(steps) = arrow
                .or((lines.is_empty() && cursor.rest().starts_with('?'))
                    .then_some(Steps::Exactly(1)))
            {
                lines.push(Line { steps, from: self.result(cursor)?, ..Line::default() });
            } else if let Some(last) = lines.last_mut() {
                last.rules = rules(cursor)?;
                return Ok(lines);
            } else {
                return Err(cursor
                    .expected("an arrow, such as `=>`")
                    .help("each line of a sequence but the first starts with one"));
            }
        }
    }
}
