//! Bytes to text, whichever editor saved them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::borrow::Cow;
use whilst_domain::Diagnostic;

/// The largest source that is read, before and after decoding.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

/// Decodes UTF-8, UTF-16 or Windows-1252. The text has no byte-order mark, and its lines end
/// in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, Diagnostic> {
    check_size(bytes.len())?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
    let bytes = &bytes[mark..];
    let (text, damaged) =
        match encoding == UTF_8 || encoding == WINDOWS_1252 && is_mostly_utf8(bytes) {
            true => (mixed(bytes), false),
            false => encoding.decode_without_bom_handling(bytes),
        };
    // Some editors end a file with Ctrl-Z.
    let text = text.trim_end_matches('\x1a');
    // Any bytes at all are valid Windows-1252, and most are valid UTF-16.
    if text.contains('\0') || encoding != UTF_8 && (damaged || is_noise(text)) {
        return Err(Diagnostic::new("this is a binary file, not the text of a program")
            .help("save the program as plain text, in UTF-8"));
    }
    check_size(text.len())?;
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into()
    })
}

/// A warning if the file seems to be in an old code page that [`decode`] does not know. Other
/// alphabets give themselves away by whole words without an ASCII letter.
pub fn encoding_warning(bytes: &[u8]) -> Option<Diagnostic> {
    let is_fallback = Encoding::for_bom(bytes).is_none() && guess_encoding(bytes) == WINDOWS_1252;
    let has_foreign_word =
        || bytes.windows(4).any(|word| word.iter().all(|&byte| byte > 0x7f && byte != 0xa0));
    (is_fallback && !is_mostly_utf8(bytes) && has_foreign_word()).then(|| {
        Diagnostic::new(
            "the file is read as Windows-1252, which seems to garble its comments or names",
        )
        .help("save it as UTF-8")
    })
}

/// Whether it has an accented letter or a sign as UTF-8 spells it. Read as Windows-1252, those are
/// pairs such as `Â¬`, which nobody writes.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let is_telling = |c| matches!(c, '\u{a0}'..='ÿ' | '\u{2000}'..='\u{2aff}');
    bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii() && chunk.valid().contains(is_telling))
}

/// UTF-8, with whatever another editor has added read as Windows-1252.
fn mixed(bytes: &[u8]) -> Cow<'_, str> {
    str::from_utf8(bytes).map_or_else(
        |_| {
            let chunks = bytes.utf8_chunks();
            chunks
                .flat_map(|it| {
                    [it.valid().into(), WINDOWS_1252.decode_without_bom_handling(it.invalid()).0]
                })
                .collect::<String>()
                .into()
        },
        Cow::Borrowed,
    )
}

pub(crate) fn check_size(bytes: usize) -> Result<(), Diagnostic> {
    if bytes <= MAX_SOURCE_BYTES {
        return Ok(());
    }
    let limit = MAX_SOURCE_BYTES >> 20;
    Err(Diagnostic::new(format!("the source is too large: the limit is {limit} MiB")))
}

/// In UTF-16, one byte of each ASCII character is zero. No other text has zero bytes.
fn guess_encoding(bytes: &[u8]) -> &'static Encoding {
    if !bytes.contains(&0) {
        return if str::from_utf8(bytes).is_ok() { UTF_8 } else { WINDOWS_1252 };
    }
    let zeros = |first| bytes.iter().skip(first).step_by(2).filter(|&&byte| byte == 0).count();
    let (even, odd) = (zeros(0), zeros(1));
    if even.max(odd) * 20 < bytes.len() {
        // Too few for UTF-16: they stay zeros, and mark the file as binary.
        UTF_8
    } else if even > odd {
        UTF_16BE
    } else {
        UTF_16LE
    }
}

fn is_noise(text: &str) -> bool {
    let controls = text.chars().filter(|c| c.is_control() && !c.is_whitespace()).count();
    controls * 20 > text.chars().count()
}
