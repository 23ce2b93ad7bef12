//! Texts by number. A long run repeats a few terms and values, so the page holds each once.

use rustc_hash::FxHashMap;
use serde_json::Value;

#[derive(Default)]
pub struct Strings {
    numbers: FxHashMap<String, usize>,
    texts: Vec<String>,
}

impl Strings {
    pub fn number(&mut self, text: String) -> usize {
        *self.numbers.entry(text).or_insert_with_key(|text| {
            self.texts.push(text.clone());
            self.texts.len() - 1
        })
    }
}

impl From<Strings> for Value {
    fn from(strings: Strings) -> Self {
        strings.texts.into()
    }
}
