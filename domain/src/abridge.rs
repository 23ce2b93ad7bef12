//! Integers that are too long to read, shown by their ends and their length.

use crate::{Int, bits};
use std::cell::RefCell;
use std::collections::VecDeque;

const LONGEST: usize = 48;
const END: usize = 10;
/// Powers of ten are kept for exponents that are multiples of this, so a growing value reuses one.
const GRAIN: usize = 64;
const POWERS_KEPT: usize = 32;

thread_local! {
    /// Making a power costs hundreds of times what dividing by it does.
    static POWERS: RefCell<VecDeque<(usize, Int)>> = const { RefCell::new(VecDeque::new()) };
}

fn ends(first: &str, last: &str, digits: usize) -> String {
    format!("{}...{} ({digits} digits)", &first[..END], &last[last.len() - END..])
}

/// [`abridged`], for an integer that has been printed already.
pub fn abridged_numeral(numeral: &str) -> String {
    match numeral.strip_prefix('-') {
        Some(digits) => format!("-{}", abridged_numeral(digits)),
        None if numeral.len() <= LONGEST => numeral.to_owned(),
        None => ends(numeral, numeral, numeral.len()),
    }
}

/// Whether [`abridged`] might shorten it.
pub fn is_long(n: &Int) -> bool {
    bits(n) > 3 * LONGEST as u64
}

/// The numeral, or its ends and its length. The digits between are never worked out.
pub fn abridged(n: &Int) -> String {
    if *n < Int::ZERO {
        return format!("-{}", abridged(&-n));
    }
    let about = (bits(n) as f64 * std::f64::consts::LOG10_2) as usize;
    let dropped = about.saturating_sub(LONGEST) / GRAIN * GRAIN;
    if dropped == 0 {
        return abridged_numeral(&n.to_string());
    }
    let first = POWERS.with_borrow_mut(|powers| {
        let known = powers.iter().position(|(exponent, _)| *exponent == dropped);
        let at = known.unwrap_or_else(|| {
            powers.truncate(POWERS_KEPT);
            powers.push_front((dropped, Int::from(10).pow(dropped)));
            0
        });
        (n / &powers[at].1).to_string()
    });
    let last = format!("{:0>END$}", (n % Int::from(10).pow(END)).to_string());
    ends(&first, &last, first.len() + dropped)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_ends_and_the_length_are_those_of_the_whole_numeral() {
        for exponent in 0..400 {
            let (ten, seven) = (Int::from(10).pow(exponent), Int::from(7).pow(exponent));
            for n in [&ten - 1, &ten + 3, ten, seven] {
                assert_eq!(abridged(&n), abridged_numeral(&n.to_string()));
                assert!(is_long(&n) || abridged(&n) == n.to_string());
            }
        }
        assert_eq!(abridged(&-Int::from(10).pow(200)), "-1000000000...0000000000 (201 digits)");
    }
}
