//! Tells the configurations of a run apart, without keeping them.

use std::hash::{DefaultHasher, Hash, Hasher};

/// A hash, and what it cost to make.
#[derive(Clone, Copy, Debug)]
pub struct Fingerprint {
    pub hash: u64,
    /// How much went into it. Callers bound their work by this.
    pub bytes: usize,
}

#[derive(Default)]
struct CountingHasher {
    inner: DefaultHasher,
    bytes: usize,
}

impl Hasher for CountingHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.bytes += bytes.len();
        self.inner.write(bytes);
    }

    fn finish(&self) -> u64 {
        self.inner.finish()
    }
}

impl Fingerprint {
    pub fn of(value: &impl Hash) -> Self {
        let mut hasher = CountingHasher::default();
        value.hash(&mut hasher);
        Self { hash: hasher.finish(), bytes: hasher.bytes }
    }
}
