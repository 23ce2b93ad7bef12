//! The JSON shapes that several commands share. Program integers are decimal strings.

use super::diagnostics::Source;
use serde::{Serialize, Serializer};
use serde_json::{Value as Json, json};
use std::io::Write;
use whilst_domain::{Diagnostic, Int, Run, State, Value};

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
    json!(state.arrays)
}

/// The same as text that goes on an object, after a comma.
pub fn arrays_text(field: &str, state: &State) -> String {
    if state.arrays.is_empty() { String::new() } else { format!(r#","{field}":{}"#, arrays(state)) }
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
    json!(value)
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

pub fn run(run: &Run) -> Json {
    json!(run)
}

/// Pairs as an object whose fields keep their order.
pub fn in_order<S: Serializer, V: Serialize>(
    pairs: &[(&str, V)],
    out: S,
) -> Result<S::Ok, S::Error> {
    out.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}
