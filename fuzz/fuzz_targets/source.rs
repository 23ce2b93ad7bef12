//! Any bytes are refused, or are a program that compiles and reads back from its printed form.
#![no_main]

use whilst_domain::{Settings, with_deep_stack};
use whilst_frontend::{Reading, decode, format_program, parse};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| with_deep_stack(|| read(bytes)));

fn read(bytes: &[u8]) {
    let Ok(text) = decode(bytes) else { return };
    match parse(&text, Reading { greedy: bytes.len().is_multiple_of(2) }) {
        Ok(parsed) => {
            let printed = format_program(&parsed.program);
            let again = parse(&printed, Reading::default()).expect("the printed form parses");
            assert_eq!(again.program.body.to_string(), parsed.program.body.to_string());
            _ = whilst_vm::compile(&parsed.program, &Settings::default());
        }
        Err(errors) => {
            let mut places = errors.iter().filter_map(|error| error.span);
            assert!(!errors.is_empty() && places.all(|span| text.get(span.range()).is_some()));
        }
    }
}
