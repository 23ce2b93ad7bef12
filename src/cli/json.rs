//! The JSON shapes that several commands share. Program integers are decimal strings.

use super::diagnostics::Source;
use super::{Session, output};
use serde_json::{Value as Json, json};
use std::io::Write;
use whilst_domain::{Array, Diagnostic, Int, Run, State, Value};

pub fn state(state: &State) -> Json {
    state.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect()
}

/// Adds a state's arrays to an object under this name, if it has any.
pub fn add_arrays(object: &mut Json, field: &str, state: &State) {
    if !state.arrays.is_empty() {
        object[field] = arrays(state);
    }
}

pub fn arrays(state: &State) -> Json {
    let elements = |array: &Array| array.iter().map(|it| it.to_string()).collect::<Json>();
    state.arrays.iter().map(|(name, array)| (name.to_string(), elements(array))).collect()
}

/// The same as text that goes on an object, after a comma.
pub fn arrays_text(field: &str, state: &State) -> String {
    if state.arrays.is_empty() { String::new() } else { format!(r#","{field}":{}"#, arrays(state)) }
}

/// Writes the arrays as the first field of the result, since there may be too many elements to hold as JSON.
pub fn stream_arrays(session: &mut Session, state: &State) {
    for (number, (name, array)) in state.arrays.iter().enumerate() {
        if number == 0 {
            session.begin_json("arrays", "{", "}");
        }
        output::write(format_args!("{}{}:[", if number == 0 { "" } else { "," }, json!(**name)));
        let quote = if array.is_empty() { "" } else { "\"" };
        let elements = std::fmt::from_fn(|out| array.write_joined(out, r#"",""#));
        output::stream(format_args!("{quote}{elements}{quote}"), false);
        output::write("]");
    }
}

/// The integers as text, which is several times faster for a derivation's thousands of states.
pub fn state_text(state: &State) -> String {
    let mut text = b"{".to_vec();
    for (index, (name, value)) in state.iter().enumerate() {
        text.extend((index > 0).then_some(b','));
        _ = serde_json::to_writer(&mut text, &**name);
        _ = write!(text, ":\"{value}\"");
    }
    String::from_utf8(text).expect("JSON is UTF-8") + "}"
}

pub fn integers(values: &[Int]) -> Json {
    values.iter().map(Int::to_string).collect()
}

pub fn value(value: &Value) -> Json {
    match value {
        Value::Int(value) => value.to_string().into(),
        Value::Bool(truth) => (*truth).into(),
    }
}

/// With its place, if it has one.
pub fn diagnostic(diagnostic: &Diagnostic, source: Option<&Source>) -> Json {
    let message = diagnostic.to_string();
    match source.and_then(|source| Some((source, source.place(diagnostic)?))) {
        Some((source, place)) => {
            json!({ "message": message, "line": place.line, "column": place.column, "file": source.name })
        }
        None => json!({ "message": message }),
    }
}

pub fn run(Run { ending, output }: &Run) -> Json {
    let mut object = json!({ "outcome": ending.outcome.name() });
    object["state"] = state(&ending.state);
    add_arrays(&mut object, "arrays", &ending.state);
    object["output"] = integers(output);
    if let Some(yielded) = &ending.value {
        object["value"] = value(yielded);
    }
    if let Some(reason) = ending.outcome.reason() {
        object["reason"] = reason.into();
    }
    object
}
