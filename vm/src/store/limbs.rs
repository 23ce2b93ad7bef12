//! Loops over the words of large integers, lowest first. Each gives the carry or borrow out of the top.
//!
//! Compilers do not keep a carry in the processor's flags around a loop. So on x86-64 whole blocks of four
//! words go through assembly, and the portable loop does the rest.

use dashu_int::{DoubleWord, Word};

/// How many words were done, and the carry out of them.
type Progress = (usize, Word);

pub fn wide_product(a: Word, b: Word) -> DoubleWord {
    DoubleWord::from(a) * DoubleWord::from(b)
}

/// The low and the high word.
pub fn halves(double: DoubleWord) -> (Word, Word) {
    (double as Word, (double >> Word::BITS) as Word)
}

/// `out = a + b`, all of one length.
#[inline]
pub fn add(out: &mut [Word], a: &[Word], b: &[Word]) -> bool {
    let (done, carry) = blocks::add(out, a, b);
    let mut carry = carry != 0;
    for ((out, a), &b) in out[done..].iter_mut().zip(&a[done..]).zip(&b[done..]) {
        (*out, carry) = a.carrying_add(b, carry);
    }
    carry
}

/// `out = a - b`, all of one length.
#[inline]
pub fn subtract(out: &mut [Word], a: &[Word], b: &[Word]) -> bool {
    let (done, borrow) = blocks::subtract(out, a, b);
    let mut borrow = borrow != 0;
    for ((out, a), &b) in out[done..].iter_mut().zip(&a[done..]).zip(&b[done..]) {
        (*out, borrow) = a.borrowing_sub(b, borrow);
    }
    borrow
}

/// `out = a * factor`, both of one length.
#[inline]
pub fn scale(out: &mut [Word], a: &[Word], factor: Word) -> Word {
    let (done, mut carry) = blocks::scale(out, a, factor);
    for (out, a) in out[done..].iter_mut().zip(&a[done..]) {
        (*out, carry) = a.carrying_mul(factor, carry);
    }
    carry
}

/// `out += a * factor`, both of one length.
#[inline]
pub fn add_scaled(out: &mut [Word], a: &[Word], factor: Word) -> Word {
    let (done, mut carry) = blocks::add_scaled(out, a, factor);
    for (out, a) in out[done..].iter_mut().zip(&a[done..]) {
        (*out, carry) = a.carrying_mul_add(factor, carry, *out);
    }
    carry
}

/// `out -= a * factor`, both of one length.
#[inline]
pub fn subtract_scaled(out: &mut [Word], a: &[Word], factor: Word) -> Word {
    let mut borrow = 0;
    for (out, a) in out.iter_mut().zip(a) {
        let (low, high) = a.carrying_mul(factor, borrow);
        let wrapped;
        (*out, wrapped) = out.overflowing_sub(low);
        borrow = high + Word::from(wrapped);
    }
    borrow
}

/// Adds a word, or with `Word::overflowing_sub` subtracts it, for as far as it carries.
#[inline]
pub fn ripple(words: &mut [Word], mut carry: Word, step: fn(Word, Word) -> (Word, bool)) -> Word {
    for word in words {
        if carry == 0 {
            break;
        }
        let (result, wrapped) = step(*word, carry);
        (*word, carry) = (result, wrapped.into());
    }
    carry
}

#[cfg(not(target_arch = "x86_64"))]
mod blocks {
    use super::{Progress, Word};
    pub use {add as subtract, scale as add_scaled};

    pub fn add(_: &mut [Word], _: &[Word], _: &[Word]) -> Progress {
        (0, 0)
    }

    pub fn scale(_: &mut [Word], _: &[Word], _: Word) -> Progress {
        (0, 0)
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod blocks {
    use super::{Progress, Word};
    use std::arch::asm;

    macro_rules! additive {
        ($name:ident, $op:literal) => {
            #[inline]
            pub fn $name(out: &mut [Word], a: &[Word], b: &[Word]) -> Progress {
                let blocks = out.len().min(a.len()).min(b.len()) / 4;
                if blocks == 0 {
                    return (0, 0);
                }
                let carry: Word;
                // SAFETY: it touches only so many blocks, which each of the three slices has.
                unsafe {
                    asm!(
                        "xor {c:e}, {c:e}",
                        ".p2align 5",
                        "2:",
                        "mov {x}, [{a}]", "mov {y}, [{a} + 8]",
                        concat!($op, " {x}, [{b}]"), concat!($op, " {y}, [{b} + 8]"),
                        "mov [{out}], {x}", "mov [{out} + 8], {y}",
                        "mov {x}, [{a} + 16]", "mov {y}, [{a} + 24]",
                        concat!($op, " {x}, [{b} + 16]"), concat!($op, " {y}, [{b} + 24]"),
                        "mov [{out} + 16], {x}", "mov [{out} + 24], {y}",
                        "lea {a}, [{a} + 32]", "lea {b}, [{b} + 32]", "lea {out}, [{out} + 32]",
                        "dec {n}", "jnz 2b",
                        "setc {c:l}",
                        a = inout(reg) a.as_ptr() => _, b = inout(reg) b.as_ptr() => _,
                        out = inout(reg) out.as_mut_ptr() => _, n = inout(reg) blocks => _,
                        x = out(reg) _, y = out(reg) _, c = out(reg) carry,
                        options(nostack),
                    );
                }
                (4 * blocks, carry)
            }
        };
    }

    additive!(add, "adc");
    additive!(subtract, "sbb");

    /// How many blocks to multiply: none on a processor without `mulx` and `adx`, or of so few that the
    /// portable loop is unrolled.
    #[inline]
    fn multiplied(out: &[Word], a: &[Word]) -> Option<usize> {
        let is_able = || is_x86_feature_detected!("bmi2") && is_x86_feature_detected!("adx");
        Some(out.len().min(a.len()) / 4).filter(|&blocks| blocks > 2 && is_able())
    }

    #[inline]
    pub fn scale(out: &mut [Word], a: &[Word], factor: Word) -> Progress {
        let Some(blocks) = multiplied(out, a) else { return (0, 0) };
        let carry: Word;
        // SAFETY: it touches only so many blocks, which both slices have, and the processor has `mulx`.
        unsafe {
            asm!(
                "xor {c:e}, {c:e}",
                ".p2align 5",
                "2:",
                "mulx {h}, {x}, [{a}]", "adc {x}, {c}", "mov [{out}], {x}",
                "mulx {c}, {x}, [{a} + 8]", "adc {x}, {h}", "mov [{out} + 8], {x}",
                "mulx {h}, {x}, [{a} + 16]", "adc {x}, {c}", "mov [{out} + 16], {x}",
                "mulx {c}, {x}, [{a} + 24]", "adc {x}, {h}", "mov [{out} + 24], {x}",
                "lea {a}, [{a} + 32]", "lea {out}, [{out} + 32]",
                "dec {n}", "jnz 2b",
                "adc {c}, 0",
                a = inout(reg) a.as_ptr() => _, out = inout(reg) out.as_mut_ptr() => _,
                n = inout(reg) blocks => _, in("rdx") factor,
                x = out(reg) _, h = out(reg) _, c = out(reg) carry,
                options(nostack),
            );
        }
        (4 * blocks, carry)
    }

    #[inline]
    pub fn add_scaled(out: &mut [Word], a: &[Word], factor: Word) -> Progress {
        let Some(blocks) = multiplied(out, a) else { return (0, 0) };
        let carry: Word;
        // SAFETY: as for `scale`, and the processor has `adx`.
        unsafe {
            asm!(
                "xor {c:e}, {c:e}",
                "2:",
                "mulx {h}, {x}, [{a}]", "adcx {x}, {c}", "adox {x}, [{out}]", "mov [{out}], {x}",
                "mulx {c}, {x}, [{a} + 8]", "adcx {x}, {h}", "adox {x}, [{out} + 8]", "mov [{out} + 8], {x}",
                "mulx {h}, {x}, [{a} + 16]", "adcx {x}, {c}", "adox {x}, [{out} + 16]", "mov [{out} + 16], {x}",
                "mulx {c}, {x}, [{a} + 24]", "adcx {x}, {h}", "adox {x}, [{out} + 24]", "mov [{out} + 24], {x}",
                // Both flags hold carries, and `dec` would change one.
                "lea {a}, [{a} + 32]", "lea {out}, [{out} + 32]", "lea rcx, [rcx - 1]",
                "jrcxz 3f", "jmp 2b",
                "3:",
                "adcx {c}, rcx", "adox {c}, rcx",
                a = inout(reg) a.as_ptr() => _, out = inout(reg) out.as_mut_ptr() => _,
                inout("rcx") blocks => _, in("rdx") factor,
                x = out(reg) _, h = out(reg) _, c = out(reg) carry,
                options(nostack),
            );
        }
        (4 * blocks, carry)
    }
}
