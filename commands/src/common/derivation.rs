//! How a derivation is to be shown.

use super::diagnostics::Failure;
use super::view::Format;
use serde::{Deserialize, Serialize};
use whilst_domain::{Name, Settings};
use whilst_render::sheet::{Blank, Gaps};
use whilst_render::text::Terminal;
use whilst_render::view::View;
use whilst_render::{Alphabet, Tree, latex};

/// JSON has every state in full. A derivation that would be cut short anyway is cut after about this much.
pub const ENOUGH_JSON_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default)]
pub struct Derivation {
    /// Steps of a sequence, or judgements of a tree.
    pub max_steps: usize,
    /// What to leave out of a sheet, to make an exercise, and what percentage of those.
    pub blank: Option<Blank>,
    pub share: u8,
    pub drawing: Drawing,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(default)]
pub struct Drawing {
    pub ascii: bool,
    pub columns: u16,
    /// Whether LaTeX comes without the document around it.
    pub fragment: bool,
}

impl Default for Derivation {
    fn default() -> Self {
        Self { max_steps: 10_000, blank: None, share: 40, drawing: Drawing::default() }
    }
}

impl Default for Drawing {
    fn default() -> Self {
        Self { ascii: false, columns: 100, fragment: false }
    }
}

impl Derivation {
    /// How to show it, unless as JSON. Blanks ask for a sheet by themselves.
    pub(crate) fn view<'a>(
        &self,
        variables: &'a [Name],
        settings: &Settings,
        format: Format,
    ) -> Result<Option<View<'a>>, Failure> {
        let gaps =
            self.blank.map(|blank| Gaps { blank, percent: self.share.into(), seed: settings.seed });
        Ok(match format {
            Format::Text if gaps.is_none() => Some(View::Text(self.drawing.terminal())),
            Format::Text | Format::Sheet => {
                Some(View::Sheet { variables, is_strict: settings.strict, gaps })
            }
            _ if gaps.is_some() => {
                return Err(Failure::new("`--blank` is only for `--format sheet`"));
            }
            Format::Latex => Some(View::Latex),
            Format::Json => None,
        })
    }
}

impl Drawing {
    fn terminal(&self) -> Terminal {
        let alphabet = if self.ascii { Alphabet::Ascii } else { Alphabet::Unicode };
        Terminal { alphabet, columns: self.columns.max(20).into() }
    }

    /// What stands before a drawing, and after it.
    pub(crate) fn frame(&self, format: Format) -> [&'static str; 2] {
        match format {
            Format::Latex if self.fragment => [latex::FRAGMENT_OPENING, ""],
            Format::Latex => [latex::OPENING, latex::CLOSING],
            _ => ["", ""],
        }
    }

    pub(crate) fn draw(&self, tree: &Tree, format: Format) -> String {
        if format == Format::Latex { latex::tree(tree) } else { self.terminal().tree(tree) }
    }
}
