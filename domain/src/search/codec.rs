//! What a machine writes its configurations with. Each number has exactly one encoding, and a small
//! one takes a byte.

use crate::{Array, Int, Io, Printed, Stored};
use dashu_int::{Sign, UBig, Word};

/// The low bits of an integer's first number. The rest of it is the magnitude, or if that is wide,
/// the count of bytes that follow.
const WIDE: u64 = 1;
const NEGATIVE: u64 = 2;
const FLAG_BITS: u32 = 2;

const LEAST_STRETCH: usize = 32;

#[inline]
pub fn put_u64(out: &mut Vec<u8>, mut n: u64) {
    while n >= 0x80 {
        out.push(n as u8 | 0x80);
        n >>= 7;
    }
    out.push(n as u8);
}

#[inline]
pub fn put_usize(out: &mut Vec<u8>, n: usize) {
    put_u64(out, n as u64);
}

pub fn put_int(out: &mut Vec<u8>, n: &Int) {
    let (sign, words) = n.as_sign_words();
    let sign = if sign == Sign::Negative { NEGATIVE } else { 0 };
    match i64::try_from(n).map(i64::unsigned_abs) {
        Ok(magnitude) if magnitude.leading_zeros() >= FLAG_BITS => {
            put_u64(out, magnitude << FLAG_BITS | sign);
        }
        _ => {
            put_u64(out, (size_of_val(words) as u64) << FLAG_BITS | sign | WIDE);
            out.extend(words.iter().copied().flat_map(Word::to_le_bytes));
        }
    }
}

pub fn put_array(out: &mut Vec<u8>, array: &Array) {
    let shape = array.shape();
    put_usize(out, shape.len());
    shape.into_iter().for_each(|size| put_usize(out, size));
    array.iter().for_each(|element| put_int(out, &element));
}

pub(super) fn put_printed(out: &mut Vec<u8>, line: &Printed) {
    match line {
        Printed::Int(value) => {
            put_usize(out, 0);
            put_int(out, value);
        }
        Printed::Text(text) => {
            put_usize(out, text.len() + 1);
            out.extend(text.bytes());
        }
    }
}

/// Whoever reads it back must know whether it is an array.
pub fn put_stored(out: &mut Vec<u8>, value: &Stored) {
    match value {
        Stored::Int(n) => put_int(out, n),
        Stored::Array(array) => put_array(out, array),
    }
}

/// Reads back what the `put` functions wrote, and panics on anything else.
pub struct Reader<'a> {
    bytes: &'a [u8],
    at: usize,
    widest_int: usize,
}

impl<'a> Reader<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, at: 0, widest_int: size_of::<u64>() }
    }

    pub fn is_at_end(&self) -> bool {
        self.at == self.bytes.len()
    }

    #[inline]
    pub fn u64(&mut self) -> u64 {
        let (mut n, mut shift) = (0, 0);
        loop {
            let byte = self.bytes[self.at];
            self.at += 1;
            n |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return n;
            }
            shift += 7;
        }
    }

    #[inline]
    pub fn usize(&mut self) -> usize {
        self.u64() as usize
    }

    pub fn int(&mut self) -> Int {
        let head = self.u64();
        let magnitude = if head & WIDE == 0 {
            Int::from(head >> FLAG_BITS)
        } else {
            let bytes = &self.bytes[self.at..][..(head >> FLAG_BITS) as usize];
            self.at += bytes.len();
            self.widest_int = self.widest_int.max(bytes.len());
            UBig::from_le_bytes(bytes).into()
        };
        if head & NEGATIVE == 0 { magnitude } else { -magnitude }
    }

    pub fn array(&mut self) -> Array {
        let sizes = Vec::from_iter((0..self.usize()).map(|_| self.usize()));
        let mut array = Array::from_iter((0..sizes.iter().product()).map(|_: usize| self.int()));
        if sizes.len() > 1 {
            array.reshape(&Vec::from_iter(sizes.into_iter().map(Int::from)));
        }
        array
    }

    pub(super) fn printed(&mut self) -> Printed {
        let Some(length) = self.usize().checked_sub(1) else { return self.int().into() };
        self.at += length;
        Printed::Text(String::from_utf8_lossy(&self.bytes[self.at - length..self.at]).into())
    }

    pub fn stored(&mut self, is_array: bool) -> Stored {
        if is_array { self.array().into() } else { self.int().into() }
    }

    /// How many steps to run on from the configuration that has just been read, while one branch is
    /// alive and has no choice, before storing another. Those steps cost about what storing does, so
    /// a deep recursion is stored a few dozen times and not at every call. Wide integers make steps
    /// dear, and so make them fewer.
    pub fn stretch(&self) -> usize {
        LEAST_STRETCH + self.bytes.len() / self.widest_int
    }
}

/// The input and output of one move. Only `position` belongs in a configuration.
pub struct Tape<'a> {
    input: &'a [Int],
    pub position: usize,
    pub printed: Vec<Printed>,
}

impl<'a> Tape<'a> {
    pub fn new(input: &'a [Int]) -> Self {
        Self { input, position: 0, printed: Vec::new() }
    }

    /// Starts a move, with so many integers already read.
    pub fn rewind(&mut self, position: usize) {
        self.position = position;
        self.printed.clear();
    }
}

impl Io for Tape<'_> {
    fn read(&mut self) -> Option<Int> {
        let next = self.input.get(self.position)?;
        self.position += 1;
        Some(next.clone())
    }

    fn print(&mut self, value: &Int) {
        self.printed.push(value.clone().into());
    }

    fn print_text(&mut self, text: &str) {
        self.printed.push(text.into());
    }
}
