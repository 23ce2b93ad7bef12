//! Unbounded integers.

use dashu_int::ops::BitTest;

/// An exact integer. `/` truncates toward zero and `%` takes the dividend's sign, as in While.
pub type Int = dashu_int::IBig;

/// The bits in the magnitude of `n`, which is what `--max-bits` limits.
pub fn bits(n: &Int) -> u64 {
    let (_, words) = n.as_sign_words();
    words.last().map_or(0, |top| {
        (words.len() as u64 - 1) * u64::from(dashu_int::Word::BITS) + top.bit_len() as u64
    })
}

/// Reads decimal digits after an optional sign, and nothing else.
pub fn parse_int(text: &str) -> Option<Int> {
    let (negative, digits) = match text.strip_prefix(['-', '−']) {
        Some(digits) => (true, digits),
        None => (false, text.strip_prefix('+').unwrap_or(text)),
    };
    if digits.is_empty() || !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let magnitude: Int = digits.parse().ok()?;
    Some(if negative { -magnitude } else { magnitude })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bits_ignore_the_sign() {
        for (n, expected) in [(0, 0), (1, 1), (-1, 1), (255, 8), (-256, 9), (1i128 << 64, 65)] {
            assert_eq!(bits(&Int::from(n)), expected, "{n}");
        }
    }

    #[test]
    fn only_decimal_numerals_are_read() {
        assert_eq!(parse_int("-09"), Some(Int::from(-9)));
        assert_eq!(parse_int("+7"), Some(Int::from(7)));
        for text in ["", "-", "--1", "1_000", "0x10", "1.0", " 1"] {
            assert_eq!(parse_int(text), None, "{text}");
        }
    }
}
