//! What variables hold.

use crate::{Array, Int, Name, abridged, bits};
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::fmt;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

/// The globals by name. As a map it is the integers, of which an unset one is absent.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize)]
pub struct State {
    pub integers: BTreeMap<Name, Int>,
    pub arrays: BTreeMap<Name, Arc<Array>>,
}

/// The content of one variable. An array is shared until it is changed.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Stored {
    Int(Int),
    Array(Arc<Array>),
}

impl State {
    pub fn new() -> Self {
        Self::default()
    }

    /// Integers and arrays together, by name.
    pub fn entries(&self) -> Vec<(&Name, Stored)> {
        let integers = self.integers.iter().map(|(name, n)| (name, Stored::Int(n.clone())));
        let arrays = self.arrays.iter().map(|(name, it)| (name, Stored::Array(it.clone())));
        let mut entries: Vec<_> = integers.chain(arrays).collect();
        entries.sort_by_key(|&(name, _)| name);
        entries
    }

    pub fn names(&self) -> impl Iterator<Item = &Name> {
        self.integers.keys().chain(self.arrays.keys())
    }

    pub fn stored(&self, name: &Name) -> Option<Stored> {
        let array = || self.arrays.get(name).cloned().map(Stored::Array);
        self.integers.get(name).cloned().map(Stored::Int).or_else(array)
    }

    pub fn put(&mut self, name: Name, value: Stored) {
        match value {
            Stored::Int(n) => drop(self.integers.insert(name, n)),
            Stored::Array(array) => drop(self.arrays.insert(name, array)),
        }
    }

    /// As the inputs that would give it, such as `x=5` and `a=[3,1]`.
    pub fn as_inputs(&self) -> Vec<String> {
        let word = |(name, value): (&Name, Stored)| format!("{name}={value}").replace(' ', "");
        self.entries().into_iter().map(word).collect()
    }

    /// The elements of all its arrays.
    pub fn cells(&self) -> usize {
        self.arrays.values().map(|array| array.len()).sum()
    }

    /// The most bits in any integer or element.
    pub fn widest(&self) -> u64 {
        let elements = self.arrays.values().flat_map(|array| array.iter()).map(|n| bits(&n));
        self.integers.values().map(bits).chain(elements).max().unwrap_or(0)
    }
}

impl Deref for State {
    type Target = BTreeMap<Name, Int>;

    fn deref(&self) -> &Self::Target {
        &self.integers
    }
}

impl DerefMut for State {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.integers
    }
}

impl<'a> IntoIterator for &'a State {
    type Item = (&'a Name, &'a Int);
    type IntoIter = std::collections::btree_map::Iter<'a, Name, Int>;

    fn into_iter(self) -> Self::IntoIter {
        self.integers.iter()
    }
}

impl<Value: Into<Stored>> FromIterator<(Name, Value)> for State {
    fn from_iter<Entries: IntoIterator<Item = (Name, Value)>>(entries: Entries) -> Self {
        let mut state = Self::new();
        entries.into_iter().for_each(|(name, value)| state.put(name, value.into()));
        state
    }
}

impl<const COUNT: usize> From<[(Name, Int); COUNT]> for State {
    fn from(entries: [(Name, Int); COUNT]) -> Self {
        entries.into_iter().collect()
    }
}

impl Stored {
    /// How many elements it has, which is none for an integer.
    pub fn cells(&self) -> usize {
        if let Self::Array(array) = self { array.len() } else { 0 }
    }
}

impl From<Int> for Stored {
    fn from(n: Int) -> Self {
        Self::Int(n)
    }
}

impl From<Array> for Stored {
    fn from(array: Array) -> Self {
        Self::Array(array.into())
    }
}

/// The alternate form abridges what is long.
impl fmt::Display for Stored {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Int(n) if out.alternate() => out.write_str(&abridged(n)),
            Self::Int(n) => write!(out, "{n}"),
            Self::Array(array) => array.fmt(out),
        }
    }
}
