//! The report of `whilst verify --as-written`.

use crate::common::json;
use crate::{Source, Status as Exit};
use serde_json::{Value, json};
use whilst_domain::{Lines, Span, State, excerpt, printable};
use whilst_kernel::hoare::Kind;
use whilst_prover::{Marked, Marking, Status};

pub fn verdict(marking: &Marking) -> (&'static str, Exit) {
    let fails =
        marking.obligations.iter().any(|obligation| matches!(obligation.status, Status::Fails(_)));
    match (&marking.theorem, fails) {
        (Some(_), _) => ("proved", Exit::Yes),
        (None, true) => ("rejected", Exit::No),
        (None, false) => ("unknown", Exit::NoAnswer),
    }
}

pub fn all_to_json(marking: &Marking, source: &Source) -> Value {
    let lines = Lines::new(&source.text);
    let all: Value =
        marking.obligations.iter().map(|obligation| to_json(obligation, source, &lines)).collect();
    json!({ "verdict": verdict(marking).0, "obligations": all, "notes": marking.notes })
}

pub fn all_to_text(marking: &Marking, source: &Source) -> String {
    let lines = Lines::new(&source.text);
    let all = marking.obligations.iter().map(|obligation| to_text(obligation, source, &lines));
    let notes = marking.notes.iter().map(|note| format!("{note}\n"));
    printable(&all.chain(notes).collect::<String>()) + verdict(marking).0 + "\n"
}

pub(crate) fn in_words(state: &State) -> String {
    let values = state.entries().into_iter().map(|(name, value)| format!("{name} = {value:#}"));
    values.collect::<Vec<_>>().join(", ")
}

fn status(obligation: &Marked) -> &'static str {
    match obligation.status {
        Status::Holds => "holds",
        Status::Fails(_) => "fails",
        Status::Unknown => "unknown",
    }
}

/// What is to be shown, in a student's terms.
fn claim(obligation: &Marked, source: &Source) -> String {
    let quoted = |span: Span| {
        let words: Vec<&str> = source.text[span.range()].split_whitespace().collect();
        format!("`{}`", excerpt(&words.join(" ")))
    };
    let to = quoted(obligation.to);
    match obligation.kind {
        Kind::Entry => "the invariant holds on entry".into(),
        Kind::Preservation => "the invariant is preserved".into(),
        // After a `break`, the test may still hold.
        Kind::Exit if source.text.contains("break") => format!("leaving the loop here gives {to}"),
        Kind::Exit => format!("the invariant and the negated test give {to}"),
        Kind::Consequence => format!("{to} follows from what is known before it"),
        Kind::Safety => format!("{to} raises nothing"),
        Kind::Variant if obligation.is_at_call => {
            format!("the variant has fallen at {to}, from at least 0")
        }
        Kind::Variant => "the variant falls in each round, from at least 0".into(),
        Kind::Contract if obligation.is_at_call => format!("{to} meets the procedure's `requires`"),
        Kind::Contract => format!("the procedure ensures {to}"),
    }
}

fn to_text(obligation: &Marked, source: &Source, lines: &Lines) -> String {
    let (line, from) = (lines.line(obligation.to), lines.line(obligation.from));
    let mut text =
        format!("{:<7} line {line}: {}\n", status(obligation), claim(obligation, source));
    text += &format!("          {}\n", obligation.formula);
    if let Status::Fails(state) = &obligation.status {
        let place = if obligation.from == Span::default() {
            "the start".into()
        } else {
            format!("line {from}")
        };
        text += &match state.names().next().is_none() {
            true => format!("          is false in every state at {place}\n"),
            false => format!("          is false when {} at {place}\n", in_words(state)),
        };
    }
    text
}

fn to_json(obligation: &Marked, source: &Source, lines: &Lines) -> Value {
    let place = lines.place(obligation.to);
    let mut object = json!({
        "kind": obligation.kind.name(),
        "line": place.line,
        "column": place.column,
        "from": lines.line(obligation.from),
        "claim": claim(obligation, source),
        "formula": obligation.formula,
        "verdict": status(obligation),
        "state": if let Status::Fails(state) = &obligation.status { json!(state.integers) } else { Value::Null },
    });
    if let Status::Fails(state) = &obligation.status {
        json::add_arrays(&mut object, "arrays", state);
    }
    object
}
