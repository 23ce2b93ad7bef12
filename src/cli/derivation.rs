//! What `tree` and `trace` share: how a derivation is to be shown, and how it ended.

use super::arguments::{Format, one_of};
use super::{Failure, Session, output};
use whilst_domain::{Ending, Int, Limit, abridged};
use whilst_render::sheet::{Blank, Gaps};
use whilst_render::text::Terminal;
use whilst_render::{Alphabet, Tree, latex};

/// Where there is no terminal to measure.
const DEFAULT_COLUMNS: u16 = 100;
const MOST_PRINTED: usize = 100;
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

/// The ending of a run that was not followed to its own.
pub fn cut_short() -> Ending {
    Ending::stopped(Limit::Steps.into(), None, Default::default)
}

/// The ending of one that was followed until it came back to where it had been.
pub fn repeating() -> Ending {
    Ending::stopped(Limit::Repeats.into(), None, Default::default)
}

impl DerivationArgs {
    /// What to leave out of a sheet. `--blank` asks for a sheet by itself.
    pub fn gaps(&self, seed: u64, session: &mut Session) -> Result<Option<Gaps>, Failure> {
        let Some(blank) = self.blank else { return Ok(None) };
        if !matches!(session.format, Format::Text | Format::Sheet) {
            return Err(Failure::new("`--blank` is only for `--format sheet`"));
        }
        session.format = Format::Sheet;
        Ok(Some(Gaps { blank, percent: self.share.into(), seed }))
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

    /// Adds what a derivation does not show.
    pub fn close(&self, session: &Session, ending: &Ending, printed: &[Int]) {
        let mut shown: Vec<String> = printed.iter().take(MOST_PRINTED).map(abridged).collect();
        shown.extend((printed.len() > MOST_PRINTED).then(|| "...".into()));
        let output = (!printed.is_empty()).then(|| format!("Output: {}.", shown.join(", ")));
        if session.format == Format::Latex {
            let reason = ending
                .outcome
                .reason()
                .map(|reason| format!("The outcome is {}: {reason}.", ending.outcome.name()));
            output
                .iter()
                .chain(&reason)
                .for_each(|sentence| output::write(latex::remark(sentence)));
        } else if let Some(output) = output {
            let comment = if session.format == Format::Sheet { "# " } else { "" };
            output::write(format_args!("\n{comment}{output}\n"));
        }
        self.end_document(session);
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
