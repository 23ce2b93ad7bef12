//! Compares states, in which a variable that is left out is 0.

use std::collections::BTreeSet;
use whilst_domain::{Name, Settings, State, Stored};

const MOST_NAMED: usize = 4;

pub struct Difference {
    /// The variables that differ.
    pub names: String,
    /// What they should be.
    pub values: String,
}

/// Under `--strict`, an integer that is left out is unset.
fn value(state: &State, name: &Name, settings: &Settings) -> Option<Stored> {
    state.stored(name).filter(|it| match it {
        Stored::Int(n) => settings.strict || !n.is_zero(),
        Stored::Array(array) => array.size(0) > 0,
    })
}

pub fn are_same(one: &State, other: &State, settings: &Settings) -> bool {
    one.names()
        .chain(other.names())
        .all(|name| value(one, name, settings) == value(other, name, settings))
}

pub fn difference(expected: &State, written: &State, settings: &Settings) -> Option<Difference> {
    let differs = |name: &&Name| value(expected, name, settings) != value(written, name, settings);
    let names = BTreeSet::from_iter(expected.names().chain(written.names()).filter(differs));
    let listed = |show: &dyn Fn(&Name) -> String| {
        Vec::from_iter(names.iter().take(MOST_NAMED).map(|it| show(it))).join(", ")
    };
    let should_be = |name: &Name| match expected.stored(name) {
        Some(value) => format!("{name} should be {value:#}"),
        None => format!("{name} should be {}", if settings.strict { "unset" } else { "0" }),
    };
    (!names.is_empty())
        .then(|| Difference { names: listed(&|name| name.to_string()), values: listed(&should_be) })
}

/// As a sheet has it.
pub fn spelled(state: &State) -> String {
    let entries = state.entries().into_iter().map(|(name, value)| format!("{name} -> {value:#}"));
    format!("[{}]", Vec::from_iter(entries).join(", "))
}
