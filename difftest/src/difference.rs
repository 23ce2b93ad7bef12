//! Runs in words, and what sets two of them apart.

use std::collections::BTreeSet;
use std::fmt::Display;
use whilst_domain::{Run, abridged_numeral};

/// The most variables or printed values that one line names.
const MOST_ITEMS: usize = 12;

fn list(items: impl IntoIterator<Item = String>, most: usize) -> String {
    let mut items = items.into_iter();
    let mut shown: Vec<String> = items.by_ref().take(most).collect();
    let rest = items.count();
    shown.extend((rest > 0).then(|| format!("and {rest} more")));
    shown.join(", ")
}

fn short(value: impl Display) -> String {
    // The alternate form of an array, a text or a printed integer is short already.
    let text = format!("{value:#}");
    if text.starts_with(['[', '"']) || text.ends_with(')') { text } else { abridged_numeral(&text) }
}

/// A run on one line of moderate length.
pub fn describe(run: &Run) -> String {
    line(run, MOST_ITEMS, |value| short(value))
}

/// A run on one line, with nothing left out.
pub fn describe_in_full(run: &Run) -> String {
    line(run, usize::MAX, |value| value.to_string())
}

fn line(run: &Run, most: usize, show: fn(&dyn Display) -> String) -> String {
    let (outcome, state, value, output) = run.observed();
    let printed = list(output.iter().map(|value| show(value)), most);
    let parts = [
        value.iter().map(|value| format!("value {}", show(value))).collect(),
        list(state.entries().iter().map(|(name, value)| format!("{name} = {}", show(value))), most),
        if output.is_empty() { printed } else { format!("printed {printed}") },
    ];
    let details: Vec<String> = parts.into_iter().filter(|part| !part.is_empty()).collect();
    if details.is_empty() { outcome.into() } else { format!("{outcome}: {}", details.join("; ")) }
}

/// What `found` has where `expected` has something else.
pub fn contrast(found: &Run, expected: &Run) -> String {
    fn differ<T: Display + PartialEq>(
        what: impl Display,
        found: Option<T>,
        expected: Option<T>,
    ) -> Option<String> {
        let show = |value: &Option<T>| value.as_ref().map_or("missing".into(), short);
        (found != expected)
            .then(|| format!("{what} is {} instead of {}", show(&found), show(&expected)))
    }
    let (found, expected) = (found.observed(), expected.observed());
    let names: BTreeSet<_> = found.1.names().chain(expected.1.names()).collect();
    let variables = names
        .into_iter()
        .filter_map(|name| differ(name, found.1.stored(name), expected.1.stored(name)));
    let output = (0..found.3.len().max(expected.3.len())).find_map(|at| {
        differ(format_args!("output {}", at + 1), found.3.get(at), expected.3.get(at))
    });
    let first = [
        differ("the outcome", Some(found.0), Some(expected.0)),
        differ("the value", found.2.as_ref(), expected.2.as_ref()),
        output,
    ];
    list(first.into_iter().flatten().chain(variables), MOST_ITEMS)
}
