//! Seeded choices.

use crate::Int;

/// The SplitMix64 generator. It is spelled out here because a seed must mean the same run on
/// every machine and in every release, which random-number crates do not promise.
#[derive(Clone, Debug)]
pub struct Dice(u64);

impl Dice {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn word(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ (mixed >> 31)
    }

    /// Whether an `or` takes its left side. Every engine tosses once for each `or` that it runs,
    /// so without `par` one seed gives the same run on all of them.
    pub fn takes_left(&mut self) -> bool {
        self.word() >> 63 == 0
    }

    /// A number in `0..bound`.
    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.word()) * bound as u128) >> 64) as usize
    }
}

/// Where `havoc` gets its integers. It has dice of its own, so a schedule does not disturb it.
#[derive(Clone, Debug)]
pub struct Havoc {
    dice: Dice,
    /// In an exploration, the position in [`Self::TRIED`] of the next value.
    pub forced: Option<usize>,
    /// Whether any value has been taken. An exploration is then incomplete.
    pub was_drawn: bool,
}

impl Havoc {
    /// The values that an exploration tries.
    pub const TRIED: [i64; 4] = [0, 1, -1, 2];

    pub fn new(seed: u64) -> Self {
        Self { dice: Dice::new(!seed), forced: None, was_drawn: false }
    }

    /// Mostly within 10 of zero, sometimes within 1,000, and seldom any word.
    pub fn draw(&mut self) -> Int {
        self.was_drawn = true;
        if let Some(forced) = self.forced {
            return Self::TRIED[forced].into();
        }
        let reach = match self.dice.below(16) {
            0 => return (self.dice.word() as i64).into(),
            1..4 => 1000,
            _ => 10,
        };
        (self.dice.below(2 * reach + 1) as i64 - reach as i64).into()
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_sequence_is_splitmix64() {
        let mut dice = super::Dice::new(0);
        assert_eq!([dice.word(), dice.word()], [0xe220_a839_7b1d_cdaf, 0x6e78_9e6a_a1b9_65f4]);
    }
}
