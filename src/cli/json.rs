//! The JSON shapes that several commands share. Program integers are decimal strings.

use serde_json::{Value as Json, json};
use whilst_domain::{Int, Run, State, Value};

pub fn state(state: &State) -> Json {
    state.iter().map(|(name, value)| (name.to_string(), value.to_string())).collect()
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

pub fn run(Run { ending, output }: &Run) -> Json {
    let mut object = json!({ "outcome": ending.outcome.name() });
    object["state"] = state(&ending.state);
    object["output"] = integers(output);
    if let Some(yielded) = &ending.value {
        object["value"] = value(yielded);
    }
    if let Some(reason) = ending.outcome.reason() {
        object["reason"] = reason.into();
    }
    object
}
