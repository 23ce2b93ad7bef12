//! The integers on standard input, which `read` takes.

use super::diagnostics::Failure;
use super::output;
use std::io::{self, BufRead, BufReader, IsTerminal, Stdin};
use whilst_domain::{Diagnostic, Int, Io, Place, excerpt, parse_int};
use whilst_frontend::MAX_SOURCE_BYTES;

const BYTE_ORDER_MARK: char = '\u{feff}';
const SHORT_DIGITS: usize = 18;

/// Takes one integer at a time, so that a program can hold a dialogue.
pub struct Numbers {
    stdin: BufReader<Stdin>,
    at: Place,
    bytes: usize,
    ended: bool,
    fault: Option<Diagnostic>,
}

impl Numbers {
    pub fn new() -> Self {
        let at = Place { line: 1, column: 1 };
        Self { stdin: BufReader::new(io::stdin()), at, bytes: 0, ended: false, fault: None }
    }

    /// All of them, for commands that run a program more than once.
    pub fn all(wanted: bool) -> Result<Vec<Int>, Failure> {
        if !wanted {
            return Ok(Vec::new());
        }
        if io::stdin().is_terminal() {
            output::remark("The program reads. Type its integers, then end the input (Ctrl-D).");
        }
        let (mut numbers, mut all) = (Self::new(), Vec::new());
        while let Some(number) = numbers.next() {
            all.push(number);
            if numbers.bytes > MAX_SOURCE_BYTES {
                return Err(Failure::new(
                    "standard input is over 64 MiB, and this command must keep it all",
                ));
            }
        }
        numbers.finish().map(|()| all)
    }

    /// Fails if what was read was not an integer.
    pub fn finish(self) -> Result<(), Failure> {
        self.fault.map_or(Ok(()), |fault| Err(fault.into()))
    }

    fn byte(&mut self) -> io::Result<Option<u8>> {
        if self.stdin.buffer().is_empty() {
            // Whoever types the next number should first see what was printed.
            output::flush();
        }
        let Some(&byte) = self.stdin.fill_buf()?.first() else { return Ok(None) };
        self.stdin.consume(1);
        self.bytes += 1;
        match byte {
            b'\n' => self.at = Place { line: self.at.line + 1, column: 1 },
            0x80..0xc0 => {}
            _ => self.at.column += 1,
        }
        Ok(Some(byte))
    }

    fn word(&mut self) -> io::Result<(Place, Vec<u8>)> {
        let (mut start, mut word) = (self.at, Vec::new());
        while let Some(byte) = self.byte()?.filter(|_| word.len() <= MAX_SOURCE_BYTES) {
            match (byte.is_ascii_whitespace(), word.is_empty()) {
                (true, true) => start = self.at,
                (true, false) => break,
                (false, _) => word.push(byte),
            }
        }
        Ok((start, word))
    }

    /// The usual case: a short numeral that lies in the buffer, with white space right after it.
    fn short_number(&mut self) -> Option<i64> {
        let buffer = self.stdin.buffer();
        let first = usize::from(*buffer.first()? == b'-');
        let (mut end, mut magnitude) = (first, 0);
        while let digit @ b'0'..=b'9' = *buffer.get(end).filter(|_| end <= SHORT_DIGITS)? {
            (end, magnitude) = (end + 1, 10 * magnitude + u64::from(digit - b'0'));
        }
        let magnitude = i64::try_from(magnitude).ok().filter(|_| end > first)?;
        match buffer[end] {
            b'\n' => self.at = Place { line: self.at.line + 1, column: 1 },
            b' ' => self.at.column += end + 1,
            _ => return None,
        }
        self.stdin.consume(end + 1);
        self.bytes += end + 1;
        Some(if first == 1 { -magnitude } else { magnitude })
    }

    fn number(&mut self) -> Result<Option<Int>, Diagnostic> {
        if let Some(number) = self.short_number() {
            return Ok(Some(number.into()));
        }
        let unreadable = |error| Diagnostic::new(format!("cannot read standard input: {error}"));
        let (Place { line, column }, word) = self.word().map_err(unreadable)?;
        let word = String::from_utf8_lossy(&word);
        let word = word.trim_start_matches(BYTE_ORDER_MARK);
        let refusal = |problem: &str| {
            Diagnostic::new(format!(
                "standard input, line {line}, column {column}: `{}` {problem}",
                excerpt(word)
            ))
            .help("`read` takes decimal integers with white space between them")
        };
        match word.len() {
            0 => Ok(None),
            1..=MAX_SOURCE_BYTES => {
                parse_int(word).map(Some).ok_or_else(|| refusal("is not an integer"))
            }
            _ => Err(refusal("is over 64 MiB long")),
        }
    }
}

impl Iterator for Numbers {
    type Item = Int;

    fn next(&mut self) -> Option<Int> {
        if self.ended {
            return None;
        }
        let number = self.number().map_err(|fault| self.fault = Some(fault)).ok().flatten();
        self.ended = number.is_none();
        number
    }
}

/// A running program's link to the outside.
pub struct Console {
    pub numbers: Numbers,
    /// What was printed, if it is kept for the result rather than written at once.
    pub kept: Option<Vec<Int>>,
    watched: bool,
}

impl Console {
    pub fn new(keep_output: bool) -> Self {
        Self {
            numbers: Numbers::new(),
            kept: keep_output.then(Vec::new),
            watched: io::stdout().is_terminal(),
        }
    }
}

impl Io for Console {
    fn read(&mut self) -> Option<Int> {
        self.numbers.next()
    }

    fn print(&mut self, value: &Int) {
        match &mut self.kept {
            Some(kept) => kept.push(value.clone()),
            None => match i64::try_from(value) {
                Ok(word) => output::stream_line(itoa::Buffer::new().format(word), self.watched),
                Err(_) => output::stream_line(&value.to_string(), self.watched),
            },
        }
    }
}
