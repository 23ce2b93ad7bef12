//! Whatever bytecode the verifier accepts runs alike on the stack machine, the VM and in native code.
#![no_main]

use whilst_difftest::{Case, Subject, check};
use whilst_domain::{Limits, Settings, State, with_deep_stack};

libfuzzer_sys::fuzz_target!(|text: &str| with_deep_stack(|| execute(text)));

fn execute(text: &str) {
    let Ok(module) = whilst_vm::bytecode::read(text) else { return };
    let limits = Limits { max_bits: 1000, max_depth: 50, max_states: 200 };
    let settings = Settings { fuel: Some(60), limits, ..Settings::default() };
    let mut case = Case::new(State::new(), vec![7.into(), i64::MIN.into()], settings);
    case.tiers.hot = 2;
    case.seeds = 1;
    let report = check(&Subject::from(module), &case);
    assert!(report.disagreements.is_empty(), "{:?}", report.disagreements);
}
