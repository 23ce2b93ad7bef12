//! Reads a state as an interpreter prints it: `x = 1` on lines of their own, or `{x → 1, y → -2}`.

use whilst_domain::{Diagnostic, Int, Span, State, excerpt, parse_int, printable};

const ARROWS: [&str; 5] = ["=", "→", "↦", "->", ":="];

fn is_separator(c: char) -> bool {
    c.is_whitespace() || c == ',' || c == ';'
}

pub fn read(text: &str) -> Result<State, Diagnostic> {
    let whole = text.trim();
    let inside = |open, close| whole.strip_prefix(open)?.strip_suffix(close);
    let mut rest = inside('{', '}').or_else(|| inside('[', ']')).unwrap_or(whole);
    let mut state = State::new();
    loop {
        rest = rest.trim_start_matches(is_separator);
        if rest.is_empty() {
            return Ok(state);
        }
        let at = rest.as_ptr().addr() - text.as_ptr().addr();
        let refusal = |message| Diagnostic::at(Span::new(at..at), message);
        let (name, value, after) = pair(rest).ok_or_else(|| {
            let found = printable(&excerpt(rest.lines().next().unwrap_or(rest)));
            refusal(format!("expected a pair such as `x = 1`, but found `{found}`"))
        })?;
        if *state.entry(name.into()).or_insert_with(|| value.clone()) != value {
            return Err(refusal(format!("`{}` is given a second value", excerpt(name))));
        }
        rest = after;
    }
}

/// The name and the value that `text` starts with, and what follows them.
fn pair(text: &str) -> Option<(&str, Int, &str)> {
    let ends_name = |c: char| c.is_whitespace() || ARROWS.iter().any(|arrow| arrow.starts_with(c));
    let (name, rest) = text.split_at(text.find(ends_name)?);
    let rest = ARROWS.iter().find_map(|arrow| rest.trim_start().strip_prefix(arrow))?.trim_start();
    let (numeral, after) = rest.split_at(rest.find(is_separator).unwrap_or(rest.len()));
    whilst_frontend::is_name(name).then_some((name, parse_int(numeral)?, after))
}
