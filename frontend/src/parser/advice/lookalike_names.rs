//! Letters that stand for others, as a PDF or another keyboard layout leaves them.

use crate::limits::MAX_REPORTS;
use crate::quote::excerpt;
use crate::token::Token;
use crate::unicode::{as_typed, plain};
use rustc_hash::FxHashMap;
use whilst_domain::Diagnostic;

fn shape(name: &str) -> String {
    unicode_security::skeleton(&plain(name)).collect()
}

/// Whether a reader could take one for the other. Names in ASCII are taken as meant.
pub(crate) fn look_alike(one: &str, other: &str) -> bool {
    !(one.is_ascii() && other.is_ascii()) && shape(one) == shape(other)
}

/// The first character of one of them that is not ASCII, for a message.
pub(crate) fn odd_letter(one: &str, other: &str) -> String {
    let odd = one.chars().chain(other.chars()).find(|c| !c.is_ascii());
    format!("U+{:04X}", odd.map_or(0, u32::from))
}

/// Warns of different names that look the same.
pub(crate) fn warnings(text: &str, tokens: &[Token]) -> Vec<Diagnostic> {
    let names = || {
        let names = tokens.iter().filter(|token| token.kind.can_name());
        names.map(|token| (as_typed(&text[token.span.range()]), token.span))
    };
    if text.is_ascii() || names().all(|(name, _)| name.is_ascii()) {
        return Vec::new();
    }
    let (mut seen, mut shapes) = (rustc_hash::FxHashSet::default(), FxHashMap::default());
    let warnings =
        names().filter(|(name, _)| seen.insert(name.clone())).filter_map(|(name, span)| {
            let first = shapes.entry(shape(&name)).or_insert_with(|| name.clone());
            (*first != name && look_alike(first, &name)).then(|| {
                let [this, that] = [&name, &*first].map(excerpt);
                let message = format!("`{this}` looks like `{that}`, but is a different name");
                let odd = odd_letter(&name, first);
                Diagnostic::at(span, message)
                    .help(format!("one has {odd}; if they are one name, type it again"))
            })
        });
    warnings.take(MAX_REPORTS).collect()
}
