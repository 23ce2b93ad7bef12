//! The JSON shapes that several commands share. Program integers are decimal strings.

use super::diagnostics::Source;
use serde::{Serialize, Serializer};
use serde_json::{Value as Json, json};
use whilst_domain::{Diagnostic, Int, Name, State, bits};

/// Adds a state's arrays to an object under this name, if it has any.
pub fn add_arrays(object: &mut Json, field: &str, state: &State) {
    if !state.arrays.is_empty() {
        object[field] = json!(state.arrays);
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

/// Pairs as an object whose fields keep their order.
pub fn in_order<S: Serializer, V: Serialize>(
    pairs: &[(&str, V)],
    out: S,
) -> Result<S::Ok, S::Error> {
    out.collect_map(pairs.iter().map(|(name, value)| (name, value)))
}

/// About how long a state's JSON is.
pub fn length(state: &State) -> usize {
    let entry = |(name, value): (&Name, &Int)| name.len() + 7 + bits(value) as usize * 3 / 10;
    state.iter().map(entry).sum::<usize>() + 4 * state.cells()
}
