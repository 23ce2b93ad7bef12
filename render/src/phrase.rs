//! A line of mathematics, before it is spelled for a terminal or for LaTeX.

use std::fmt::Write;
use whilst_domain::{abridged_numeral, printable};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Symbol {
    Open,
    Close,
    Comma,
    /// A big step.
    Yields,
    /// A small step of a statement.
    Steps,
    /// A step of a machine.
    Moves,
    MapsTo,
    Equals,
    OpenMeaning,
    CloseMeaning,
    Empty,
    More,
    /// Between an environment and a judgement.
    Turnstile,
    Implies,
    Wrong,
}

/// The short name of something that the legend spells out.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Label {
    pub letter: char,
    pub index: Option<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Piece {
    /// Program text.
    Code(String),
    Label(Label),
    Symbol(Symbol),
    /// Prose.
    Words(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Phrase(pub Vec<Piece>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alphabet {
    Unicode,
    Ascii,
}

impl From<Symbol> for Phrase {
    fn from(symbol: Symbol) -> Self {
        Self(vec![Piece::Symbol(symbol)])
    }
}

impl From<Label> for Phrase {
    fn from(label: Label) -> Self {
        Self(vec![Piece::Label(label)])
    }
}

impl<Next: Into<Phrase>> std::ops::Add<Next> for Phrase {
    type Output = Self;

    fn add(mut self, next: Next) -> Self {
        self.0.extend(next.into().0);
        self
    }
}

impl Phrase {
    /// Program text, with huge numerals elided.
    pub fn code(text: impl AsRef<str>) -> Self {
        let text = printable(text.as_ref());
        let runs = text.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
        let shown = runs.map(|run| (run[0].is_ascii_digit(), String::from_utf8_lossy(run)));
        Self(vec![Piece::Code(
            shown
                .map(|(digits, run)| if digits { abridged_numeral(&run) } else { run.into() })
                .collect(),
        )])
    }

    pub fn words(text: impl Into<String>) -> Self {
        Self(vec![Piece::Words(text.into())])
    }

    pub fn joined(parts: impl IntoIterator<Item = Self>, separator: impl Into<Self>) -> Self {
        let separator = separator.into();
        parts.into_iter().reduce(|all, next| all + separator.clone() + next).unwrap_or_default()
    }

    /// `⟨a, b, …⟩`
    pub fn tuple(parts: impl IntoIterator<Item = Self>) -> Self {
        Self::from(Symbol::Open) + Self::joined(parts, Symbol::Comma) + Symbol::Close
    }

    pub fn spell(&self, alphabet: Alphabet) -> String {
        let mut text = String::new();
        for piece in &self.0 {
            match (piece, alphabet) {
                (Piece::Code(code) | Piece::Words(code), Alphabet::Unicode) => text.push_str(code),
                (Piece::Code(code) | Piece::Words(code), Alphabet::Ascii) => {
                    code.chars().for_each(|c| {
                        if c.is_ascii() { text.push(c) } else { text.extend(c.escape_unicode()) }
                    });
                }
                (Piece::Label(Label { letter, index }), _) => {
                    let lowered = |digit: char| {
                        char::from_u32('₀' as u32 + digit as u32 - '0' as u32).unwrap_or(digit)
                    };
                    let digits = index.map_or(String::new(), |index| index.to_string());
                    let digits = if alphabet == Alphabet::Ascii {
                        digits
                    } else {
                        digits.chars().map(lowered).collect()
                    };
                    let letter = match letter {
                        'ρ' if alphabet == Alphabet::Ascii => "env".into(),
                        'ℓ' if alphabet == Alphabet::Ascii => "loc".into(),
                        letter => letter.to_string(),
                    };
                    _ = write!(text, "{letter}{digits}");
                }
                (Piece::Symbol(symbol), _) => text.push_str(symbol.spellings()[alphabet as usize]),
            }
        }
        text
    }

    pub fn columns(&self, alphabet: Alphabet) -> usize {
        unicode_width::UnicodeWidthStr::width(self.spell(alphabet).as_str())
    }
}

impl Symbol {
    /// In Unicode, in ASCII, and in LaTeX's mathematics.
    pub fn spellings(self) -> [&'static str; 3] {
        match self {
            Self::Open => ["⟨", "<", r"\langle "],
            Self::Close => ["⟩", ">", r"\rangle "],
            Self::Comma => [", ", ", ", r",\allowbreak\:"],
            Self::Yields => [" → ", " -> ", r"\rightarrow "],
            Self::Steps => [" ⇒ ", " => ", r"\Rightarrow "],
            Self::Moves => [" ▷ ", " |> ", r"\triangleright "],
            Self::MapsTo => [" ↦ ", " |-> ", r"\mapsto "],
            Self::Equals => [" = ", " = ", "="],
            Self::OpenMeaning => ["B⟦", "B[[", r"\mathcal{B}[\![ "],
            Self::CloseMeaning => ["⟧", "]]", r"]\!] "],
            Self::Empty => ["ε", "()", r"\varepsilon "],
            Self::Turnstile => [" ⊢ ", " |- ", r"\vdash "],
            Self::Implies => [" ⇒ ", " => ", r"\Rightarrow "],
            Self::Wrong => [" ✗ wrong", " X wrong", r"\;\fbox{\textbf{wrong}}"],
            Self::More => ["…", "...", r"\ldots "],
        }
    }
}
