//! The integers on standard input, which `read` takes.

use super::diagnostics::Failure;
use super::host::Host;
use std::fmt::Write;
use std::io::{self, BufRead, BufReader, Read};
use whilst_domain::{Diagnostic, Int, Io, Place, Printed, excerpt, parse_int};
use whilst_frontend::MAX_SOURCE_BYTES;

const BYTE_ORDER_MARK: char = '\u{feff}';
const SHORT_DIGITS: usize = 18;

/// Takes one integer at a time, so that a program can hold a dialogue.
pub struct Numbers {
    stdin: BufReader<Box<dyn Read>>,
    at: Place,
    bytes: usize,
    ended: bool,
    fault: Option<Diagnostic>,
}

impl Numbers {
    fn new(input: Box<dyn Read>) -> Self {
        let at = Place { line: 1, column: 1 };
        Self { stdin: BufReader::new(input), at, bytes: 0, ended: false, fault: None }
    }

    /// All of them, for commands that run a program more than once.
    pub fn all(wanted: bool, host: &mut dyn Host) -> Result<Vec<Int>, Failure> {
        if !wanted {
            return Ok(Vec::new());
        }
        let (mut numbers, mut all) = (Self::new(host.input(true)), Vec::new());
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
    /// What was read, if that is kept so that the run can be made again.
    pub taken: Option<Vec<Int>>,
    /// What was printed, unless it went to the stream.
    pub printed: Vec<Printed>,
    pub stream: Option<super::host::Stream>,
    line: String,
}

impl Console {
    pub fn new(host: &mut dyn Host) -> Self {
        let numbers = Numbers::new(host.input(false));
        Self { numbers, taken: None, printed: Vec::new(), stream: None, line: String::new() }
    }

    pub fn recording(host: &mut dyn Host) -> Self {
        Self { taken: Some(Vec::new()), ..Self::new(host) }
    }
}

impl Io for Console {
    fn read(&mut self) -> Option<Int> {
        let number = self.numbers.next()?;
        if let Some(taken) = &mut self.taken {
            taken.push(number.clone());
        }
        Some(number)
    }

    fn print(&mut self, value: &Int) {
        let Some(stream) = &mut self.stream else { return self.printed.push(value.clone().into()) };
        self.line.clear();
        match i64::try_from(value) {
            Ok(word) => self.line.push_str(itoa::Buffer::new().format(word)),
            Err(_) => _ = write!(self.line, "{value}"),
        }
        self.line.push('\n');
        stream(&self.line);
    }

    fn print_text(&mut self, text: &str) {
        match &mut self.stream {
            Some(stream) => stream(&format!("{text}\n")),
            None => self.printed.push(text.into()),
        }
    }
}
