//! Source text made fit for a terminal.

use std::fmt::Display;

/// The most characters of one piece of source that a message shows.
const SHOWN: usize = 48;

/// Spells out control characters, and the invisible ones that reorder a line.
pub(crate) fn escape(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        let reorders = matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
        if c.is_control() || reorders {
            escaped.extend(c.escape_unicode());
        } else {
            escaped.push(c);
        }
    }
    escaped
}

/// A short, escaped form of `piece`: its two ends, if it is long.
pub(crate) fn excerpt(piece: impl Display) -> String {
    let text = piece.to_string();
    if text.chars().nth(SHOWN).is_none() {
        return escape(&text);
    }
    let head = text.floor_char_boundary(SHOWN / 2);
    let tail = text.ceil_char_boundary(text.len() - SHOWN / 3);
    escape(&format!("{}…{}", &text[..head], &text[tail..]))
}
