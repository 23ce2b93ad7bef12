//! The fuzz targets' properties, on files with a few seeded slips in them.

use crate::properties;
use crate::support::read;
use whilst_domain::{Dice, with_deep_stack};

fn survives(property: fn(&[u8]), path: &str, rounds: u64) {
    let whole = read(path).into_bytes();
    for seed in 0..rounds {
        let (mut dice, mut bytes) = (Dice::new(seed), whole.clone());
        for _ in 0..=dice.below(3) {
            let (at, from) = (dice.below(bytes.len()), dice.below(whole.len()));
            let piece = &whole[from..whole.len().min(from + dice.below(8))];
            match dice.below(3) {
                0 => bytes[at] = dice.below(256) as u8,
                _ => drop(bytes.splice(at..bytes.len().min(at + dice.below(8)), piece.to_vec())),
            }
        }
        with_deep_stack(|| property(&bytes));
    }
}

#[test]
fn damaged_files_are_refused_or_read_soundly() {
    survives(properties::source, "examples/peterson.while", 2000);
    survives(properties::source, "examples/division.while", 2000);
    for kind in ["tree", "sequence", "am"] {
        survives(properties::sheet, &format!("tests/stored/{kind}.sheet"), 2000);
    }
    survives(properties::am_code, "tests/stored/version-1.am", 2000);
    survives(properties::bytecode_text, "tests/stored/version-1.wbc", 2000);
    survives(properties::execute, "tests/stored/version-1.wbc", 300);
}
