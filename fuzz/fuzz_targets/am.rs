//! Any text is refused, or is AM code that reads back from its printed form, and runs.
#![no_main]

use whilst_domain::{Recorder, Settings, State, with_deep_stack};
use whilst_vm::{Start, am};

libfuzzer_sys::fuzz_target!(|text: &str| with_deep_stack(|| read(text)));

fn read(text: &str) {
    match am::read(text) {
        Ok(code) => {
            let printed = am::write(&code);
            assert_eq!(am::write(&am::read(&printed).expect("the printed form reads")), printed);
            let mut settings = Settings { fuel: Some(100), ..Settings::default() };
            settings.limits.max_bits = 1000;
            let start = Start { inputs: &State::new(), settings: &settings };
            Recorder::record(&[], |io| am::run(&code, start, io));
        }
        Err(error) => assert!(error.span.is_none_or(|span| text.get(span.range()).is_some())),
    }
}
