//! What a solver prints.

use whilst_domain::{Int, parse_int};

const DEEPEST: usize = 2000;

#[derive(Clone, Debug, PartialEq)]
pub enum Sexp {
    Word(String),
    List(Vec<Sexp>),
}

impl Sexp {
    /// `None` if the brackets do not match.
    pub fn parse_all(text: &str) -> Option<Vec<Self>> {
        // Only an error message has a string, and its words do not matter.
        let unquoted: String = text.split('"').step_by(2).collect();
        let mut open = vec![Vec::new()];
        for token in unquoted.replace('(', " ( ").replace(')', " ) ").split_whitespace() {
            let item = match token {
                "(" if open.len() < DEEPEST => {
                    open.push(Vec::new());
                    continue;
                }
                "(" => return None,
                ")" => Self::List(open.pop()?),
                word => Self::Word(word.into()),
            };
            open.last_mut()?.push(item);
        }
        open.pop().filter(|_| open.is_empty())
    }

    pub fn word(&self) -> Option<&str> {
        if let Self::Word(word) = self { Some(word) } else { None }
    }

    pub fn items(&self) -> &[Self] {
        if let Self::List(items) = self { items } else { &[] }
    }

    pub fn integer(&self) -> Option<Int> {
        match self.items() {
            [minus, magnitude] if minus.word() == Some("-") => Some(-magnitude.integer()?),
            _ => parse_int(self.word()?),
        }
    }
}
