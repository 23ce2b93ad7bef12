//! Any text is refused, or is verified bytecode that reads back from its printed form.
#![no_main]

use whilst_vm::bytecode::{read, write};

libfuzzer_sys::fuzz_target!(|text: &str| match read(text) {
    Ok(module) => {
        let printed = write(&module, None);
        assert_eq!(write(&read(&printed).expect("the printed form reads"), None), printed);
    }
    Err(error) => assert!(error.span.is_none_or(|span| text.get(span.range()).is_some())),
});
