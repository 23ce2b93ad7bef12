//! What `print-line` prints.

use std::fmt::{self, Write};
use whilst_domain::Int;

/// The texts that stand before, between and after the values.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Format(pub Vec<String>);

impl Format {
    pub fn values(&self) -> usize {
        self.0.len() - 1
    }

    pub fn line(&self, values: &[Int]) -> String {
        let mut line = self.0[0].clone();
        values.iter().zip(&self.0[1..]).for_each(|(value, text)| _ = write!(line, "{value}{text}"));
        line
    }

    /// Reads what `Display` writes.
    pub fn read(word: &str) -> Option<Self> {
        let pieces = word.strip_prefix('"')?.strip_suffix('"')?.split("{}");
        pieces.map(unescaped).collect::<Option<_>>().map(Self)
    }
}

fn unescaped(piece: &str) -> Option<String> {
    let mut parts = piece.split('\\');
    let mut text = parts.next()?.to_owned();
    for part in parts {
        let (character, rest) = match part.strip_prefix('s') {
            Some(rest) => (' ', rest),
            None => {
                let (code, rest) = part.strip_prefix("u{")?.split_once('}')?;
                (char::from_u32(u32::from_str_radix(code, 16).ok()?)?, rest)
            }
        };
        text.push(character);
        text.push_str(rest);
    }
    Some(text)
}

/// One word in quotes, with `{}` for each value, `\s` for a space and `\u{3b}` for any other special sign.
impl fmt::Display for Format {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (number, text) in self.0.iter().enumerate() {
            out.write_str(if number == 0 { "\"" } else { "{}" })?;
            for character in text.chars() {
                let is_special = character.is_whitespace()
                    || character.is_control()
                    || "\\\";{}".contains(character);
                match character {
                    ' ' => out.write_str("\\s")?,
                    _ if is_special => write!(out, "{}", character.escape_unicode())?,
                    _ => out.write_char(character)?,
                }
            }
        }
        out.write_char('"')
    }
}
