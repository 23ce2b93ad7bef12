//! Bytes to text, whichever editor saved them.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use whilst_domain::Diagnostic;

/// The largest source that is read, before and after decoding.
pub const MAX_SOURCE_BYTES: usize = 64 << 20;

/// Decodes UTF-8, UTF-16 or Windows-1252. The text has no byte-order mark, and its lines end
/// in `\n`.
pub fn decode(bytes: &[u8]) -> Result<String, Diagnostic> {
    check_size(bytes.len())?;
    let (encoding, mark) = Encoding::for_bom(bytes).unwrap_or_else(|| (guess_encoding(bytes), 0));
    let (text, damaged) = encoding.decode_without_bom_handling(&bytes[mark..]);
    // Any bytes at all are valid Windows-1252, and most are valid UTF-16.
    if text.contains('\0') || encoding != UTF_8 && (damaged || is_noise(&text)) {
        return Err(Diagnostic::new("this is a binary file, not the text of a program")
            .help("save the program as plain text, in UTF-8"));
    }
    check_size(text.len())?;
    Ok(if text.contains('\r') {
        text.replace("\r\n", "\n").replace('\r', "\n")
    } else {
        text.into_owned()
    })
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
