//! What `tree` and `trace` share: how a derivation is to be shown, and how it ended.

use super::arguments::{Format, one_of};
use super::{Failure, Session, output};
use whilst_domain::{Name, Settings};
use whilst_render::sheet::{Blank, Gaps};
use whilst_render::text::Terminal;
use whilst_render::view::View;
use whilst_render::{Alphabet, Tree, latex};

/// Where there is no terminal to measure.
const DEFAULT_COLUMNS: u16 = 100;
/// JSON has every state in full. A derivation that would be cut short anyway is cut after this much.
pub const ENOUGH_JSON_BYTES: usize = 64 << 20;

#[derive(clap::Args)]
#[command(next_help_heading = "Derivation")]
pub struct DerivationArgs {
    /// Stop after this many steps, or judgements of a tree
    #[arg(long, value_name = "N", default_value_t = 10_000)]
    pub max_steps: usize,
    /// With --format sheet, leave `?` in place of some of these, to make an exercise
    #[arg(long, value_parser = one_of(&Blank::ALL, Blank::name))]
    blank: Option<Blank>,
    /// How many of them to leave out; --seed says which
    #[arg(long, value_name = "PERCENT", default_value_t = 40, requires = "blank", value_parser = clap::value_parser!(u8).range(1..=100))]
    share: u8,
    #[command(flatten)]
    pub drawing: DrawingArgs,
}

#[derive(clap::Args)]
pub struct DrawingArgs {
    /// Use only ASCII characters
    #[arg(long)]
    ascii: bool,
    /// How many columns to fit [default: the terminal's, or 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(20..))]
    width: Option<u16>,
    /// With --format latex, leave out the document around it
    #[arg(long)]
    fragment: bool,
}

impl DerivationArgs {
    /// How to show it, unless as JSON. `--blank` asks for a sheet by itself.
    pub fn view<'a>(
        &self,
        variables: &'a [Name],
        settings: &Settings,
        session: &mut Session,
    ) -> Result<Option<View<'a>>, Failure> {
        let gaps =
            self.blank.map(|blank| Gaps { blank, percent: self.share.into(), seed: settings.seed });
        if gaps.is_some() {
            if !matches!(session.format, Format::Text | Format::Sheet) {
                return Err(Failure::new("`--blank` is only for `--format sheet`"));
            }
            session.format = Format::Sheet;
        }
        Ok(match session.format {
            Format::Text => Some(View::Text(self.drawing.terminal())),
            Format::Latex => Some(View::Latex),
            Format::Sheet => Some(View::Sheet { variables, is_strict: settings.strict, gaps }),
            Format::Json => None,
        })
    }
}

impl DrawingArgs {
    pub fn terminal(&self) -> Terminal {
        let measured =
            || terminal_size::terminal_size_of(std::io::stdout()).map(|(width, _)| width.0);
        let given = || std::env::var("COLUMNS").ok()?.parse().ok();
        let columns =
            self.width.or_else(measured).or_else(given).unwrap_or(DEFAULT_COLUMNS).max(20).into();
        Terminal { alphabet: if self.ascii { Alphabet::Ascii } else { Alphabet::Unicode }, columns }
    }

    pub fn open(&self, session: &Session) {
        if session.format == Format::Latex {
            output::write(if self.fragment { latex::FRAGMENT_OPENING } else { latex::OPENING });
        }
    }

    pub fn end_document(&self, session: &Session) {
        if session.format == Format::Latex && !self.fragment {
            output::write(latex::CLOSING);
        }
    }

    pub fn draw(&self, tree: &Tree, session: &Session) {
        output::write(if session.format == Format::Latex {
            latex::tree(tree)
        } else {
            self.terminal().tree(tree)
        });
    }
}
