//! Numbers for pieces of the syntax tree, so that a configuration can be written as bytes.

use rustc_hash::FxHashMap;
use std::hash::Hash;

/// Numbers items as it meets them.
pub struct Catalogue<Key, Item> {
    numbers: FxHashMap<Key, usize>,
    items: Vec<Item>,
}

impl<Key: Hash + Eq, Item: Copy> Catalogue<Key, Item> {
    pub fn new() -> Self {
        Self { numbers: FxHashMap::default(), items: Vec::new() }
    }

    pub fn number(&mut self, key: Key, item: Item) -> usize {
        *self.numbers.entry(key).or_insert_with(|| {
            self.items.push(item);
            self.items.len() - 1
        })
    }

    pub fn item(&self, number: usize) -> Item {
        self.items[number]
    }
}

/// Tells two pieces of syntax apart by where they are. Comparing them would take time, and would
/// confuse equal statements on different lines.
pub fn address<T: ?Sized>(piece: &T) -> usize {
    std::ptr::from_ref(piece).addr()
}
