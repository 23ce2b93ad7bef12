//! A set of byte strings, numbered in the order of arrival and kept end to end in one buffer.

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use std::hash::BuildHasher;

#[derive(Default)]
pub struct Pool {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    /// A number and its string's hash, so that growing the table reads no string.
    table: HashTable<(u32, u32)>,
}

impl Pool {
    /// A pool whose string 0 is `first`.
    pub fn starting_with(first: &[u8]) -> Self {
        let mut pool = Self::default();
        pool.intern(first);
        pool
    }

    pub fn len(&self) -> usize {
        self.ends.len()
    }

    pub fn get(&self, number: u32) -> &[u8] {
        let start = number.checked_sub(1).map_or(0, |previous| self.ends[previous as usize]);
        &self.bytes[start..self.ends[number as usize]]
    }

    pub fn find(&self, string: &[u8]) -> Option<u32> {
        let hash = hash(string);
        let same = |&(number, other): &(u32, u32)| other == hash && self.get(number) == string;
        self.table.find(widen(hash), same).map(|&(number, _)| number)
    }

    /// Adds a string that is not there yet.
    pub fn add(&mut self, string: &[u8]) -> u32 {
        let (number, hash) = (self.len() as u32, hash(string));
        self.bytes.extend_from_slice(string);
        self.ends.push(self.bytes.len());
        self.table.insert_unique(widen(hash), (number, hash), |&(_, hash)| widen(hash));
        number
    }

    pub fn intern(&mut self, string: &[u8]) -> u32 {
        self.find(string).unwrap_or_else(|| self.add(string))
    }

    pub fn bytes(&self) -> usize {
        self.bytes.len() + size_of_val(&self.ends[..]) + self.table.allocation_size()
    }
}

fn hash(string: &[u8]) -> u32 {
    let wide = FxBuildHasher.hash_one(string);
    (wide ^ wide >> 32) as u32
}

/// The table takes its bucket from the low bits and its tag from the high ones.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
