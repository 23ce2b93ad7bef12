//! Terms and AM code, with the names that `let` gives spelled out.

use super::Reader;
use super::cursor::{Read, is_in_name, outside_brackets, outside_quotes, plain_name};
use super::line::EMPTY_WORDS;
use crate::sheet::{Code, Kind, Slot, Term};
use crate::terms::{HOLE, HOLE_NAME, without_annotations};
use std::ops::Range;
use std::rc::Rc;
use whilst_domain::{Diagnostic, Span};
use whilst_frontend::ast::Program;
use whilst_frontend::parse_fragment;
use whilst_vm::am;

const MOST_CATCHES: usize = 1000;

/// A text, and where in the sheet each part of it came from.
#[derive(Clone, Default)]
pub struct Spelling {
    text: String,
    origins: Vec<(usize, Span)>,
}

impl Spelling {
    fn push(&mut self, text: &str, origin: Span) {
        self.origins.push((self.text.len(), origin));
        self.text += text;
    }

    fn append(&mut self, other: &Self) {
        self.origins
            .extend(other.origins.iter().map(|&(at, origin)| (at + self.text.len(), origin)));
        self.text += &other.text;
    }

    /// The part of the sheet that gave one byte of this text.
    fn origin(&self, byte: usize) -> Option<Range<usize>> {
        let next = self.origins.partition_point(|&(at, _)| at <= byte);
        let (start, origin) = self.origins[next.checked_sub(1)?];
        let end = self.origins.get(next).map_or(self.text.len(), |it| it.0);
        let (is_verbatim, same) =
            (end - start == origin.range().len(), origin.range().start + byte - start);
        (byte < end).then(|| if is_verbatim { same..same + 1 } else { origin.range() })
    }

    /// An error about this text, which has been read after so many other bytes, as one about the sheet.
    fn placed(&self, error: Diagnostic, offset: usize, whole: Span) -> Diagnostic {
        let moved = |span: Span| {
            let start = span.range().start.checked_sub(offset)?;
            let from = self.origin(start)?.start;
            let to = match (start + span.range().len()).min(self.text.len()) {
                end if end == start => from,
                end => self.origin(end - 1)?.end,
            };
            // One end may lie in a `let`, and the other where its name is used.
            let [first, last] = [from, to].map(|it| it >= whole.range().start);
            (from <= to && first == last).then(|| Span::new(from..to))
        };
        Diagnostic { span: Some(error.span.and_then(moved).unwrap_or(whole)), ..error }
    }

    fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.origins[..])
    }

    fn declares(&self) -> bool {
        ["var ", "proc "].iter().any(|word| self.text.starts_with(word))
    }
}

impl Reader<'_> {
    pub(super) fn spelled_out(&mut self, span: Span) -> Read<Spelling> {
        let (mut whole, mut at, end) = (Spelling::default(), span.range().start, span.range().end);
        while at < end {
            let rest = &self.text[at..end];
            let is_word = rest.starts_with(is_in_name);
            // Text in quotes is part of a piece that is no word, so no name is spelled out in it.
            let ends = |&(_, c): &(usize, char)| is_in_name(c) != is_word;
            let length = match is_word {
                true => rest.char_indices().find(ends),
                false => outside_quotes(rest).find(ends),
            };
            let piece = &rest[..length.map_or(rest.len(), |(at, _)| at)];
            let origin = Span::new(at..at + piece.len());
            // As in `FETCH-c`.
            let is_operand = self.kind == Kind::Am && self.text[..at].ends_with('-');
            match self.terms.get(&plain_name(piece)).filter(|_| is_word && !is_operand) {
                Some(meaning) if self.kind == Kind::Am || meaning.declares() => {
                    whole.append(meaning)
                }
                Some(meaning) => {
                    whole.push("(", origin);
                    whole.append(meaning);
                    whole.push(")", origin);
                }
                None => whole.push(&piece.replace(HOLE, HOLE_NAME), origin),
            }
            at += piece.len();
            self.afford(whole.bytes(), span)?;
        }
        self.spend(whole.bytes(), span)?;
        Ok(whole)
    }

    pub(super) fn term(&mut self, span: Span) -> Read<Slot<Rc<Term>>> {
        let written = &self.text[span.range()];
        if written == "?" {
            return Ok(Slot::Hole);
        } else if let Some(known) = self.known.get(written) {
            return Ok(Slot::Written(known.clone(), span));
        }
        let spelling = self.spelled_out(span)?;
        let code = match self.kind {
            Kind::Am => am_code(&spelling, span)?,
            _ => self.while_code(&spelling, span)?,
        };
        if let Code::Am(code, _) = &code {
            am::instructions(code)
                .filter_map(am::Instr::variable)
                .try_for_each(|name| self.note_variable(name, false, span))?;
        }
        self.truths.note(&code);
        let term = Rc::new(Term::new(code));
        self.known.insert(written, term.clone());
        Ok(Slot::Written(term, span))
    }

    fn while_code(&self, spelling: &Spelling, span: Span) -> Read<Code> {
        let parse = |before: &str, text: &str, after: &str| -> Read<Program> {
            let mut program = parse_fragment(&[before, text, after].concat(), self.reading)
                .map_err(|mut errors| spelling.placed(errors.swap_remove(0), before.len(), span))?;
            without_annotations(&mut program.body);
            Ok(program)
        };
        match &*spelling.text {
            "ε" | "ϵ" | "()" => {
                parse("begin proc p is skip; skip end", "", "").map(Code::Declarations)
            }
            "stuck" => parse("abort", "", "").map(Code::While),
            "tt" => parse("true", "", "").map(Code::While),
            "ff" => parse("false", "", "").map(Code::While),
            text if text.starts_with("var ") && self.kind == Kind::Tree => {
                parse("begin ", text.trim_end_matches(['ε', 'ϵ']), "; skip end")
                    .map(Code::Declarations)
            }
            text => parse("", text, "")
                .or_else(|error| {
                    self.truths.read(text, |before| parse(before, text, "").ok()).ok_or(error)
                })
                .map(Code::While),
        }
    }
}

/// `c1:CATCH(c):c2` is what `TRY(c1,c):c2` becomes after one step.
fn am_code(spelling: &Spelling, span: Span) -> Read<Code> {
    let text = &*spelling.text;
    let read = |from: usize, to: usize| {
        am::read(&text[from..to]).map_err(|error| {
            let within =
                error.span.map(|it| Span::new(from + it.range().start..from + it.range().end));
            spelling.placed(Diagnostic { span: within, ..error }, 0, span)
        })
    };
    if text == "()" || EMPTY_WORDS.contains(&text) {
        return Ok(Code::Am(Vec::new(), 0));
    }
    let (mut code, mut catches, mut plain, mut start) = (Vec::new(), 0, 0, 0);
    for end in outside_brackets(text, ':').chain([text.len()]) {
        let item = text[start..end].trim();
        if let Some(handler) = item.strip_prefix("CATCH(").and_then(|it| it.strip_suffix(')'))
            && catches < MOST_CATCHES
        {
            code.extend(read(plain, start)?);
            let from = handler.as_ptr().addr() - text.as_ptr().addr();
            code = vec![am::Instr::Try(code, read(from, from + handler.len())?).into()];
            (catches, plain) = (catches + 1, end);
        }
        start = (end + 1).min(text.len());
    }
    code.extend(read(plain, text.len())?);
    Ok(Code::Am(code, catches))
}
