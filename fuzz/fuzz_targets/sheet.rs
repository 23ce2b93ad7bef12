#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| whilst_domain::with_deep_stack(|| whilst_fuzz::sheet(
    bytes
)));
