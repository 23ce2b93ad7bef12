//! Which letters stand for plainer ones. This decides what a name or a keyword is.

use std::borrow::Cow;
use unicode_normalization::UnicodeNormalization;

/// A name without its ligatures and soft hyphens, which nobody types.
pub(crate) fn as_typed(name: &str) -> Cow<'_, str> {
    if name.is_ascii() || !name.contains(is_typesetting) {
        return name.into();
    }
    let letters = |c: char| if is_typesetting(c) { c.nfkc().collect() } else { vec![c] };
    name.chars().filter(|&c| c != '\u{ad}').flat_map(letters).collect()
}

/// In ordinary letters, not bold, italic or full-width ones.
pub(crate) fn plain(text: &str) -> Cow<'_, str> {
    if text.is_ascii() { text.into() } else { as_typed(text).nfkc().collect() }
}

fn is_typesetting(c: char) -> bool {
    matches!(c, '\u{ad}' | 'ﬀ'..='ﬆ')
}
