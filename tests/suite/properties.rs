//! What must hold of any input at all. The targets in `fuzz` are these functions.

use whilst_difftest::{Case, check};
use whilst_domain::{Diagnostic, Limits, Recorder, Settings, State};
use whilst_engines::Subject;
use whilst_frontend::{Reading, decode, format_program, parse, slips};
use whilst_vm::{Start, am, bytecode};

fn assert_placed<'a>(text: &str, diagnostics: impl IntoIterator<Item = &'a Diagnostic>) {
    for diagnostic in diagnostics {
        assert!(
            diagnostic.span.is_none_or(|span| text.get(span.range()).is_some()),
            "{diagnostic}"
        );
    }
}

fn small_settings() -> Settings {
    let limits = Limits { max_bits: 1000, max_depth: 50, max_states: 200, max_cells: 100 };
    Settings { fuel: Some(60), limits, ..Settings::default() }
}

/// Bytes are refused, or are a program that compiles and reads back from its printed form.
pub fn source(bytes: &[u8]) {
    let Ok(text) = decode(bytes) else { return };
    match parse(&text, Reading { greedy: bytes.len().is_multiple_of(2), is_law: false }) {
        Ok(parsed) => {
            assert_placed(
                &text,
                parsed.warnings.iter().chain(&slips(&parsed.program, &["x".into()])),
            );
            let printed = format_program(&parsed.program);
            let again = parse(&printed, Reading::default()).expect("the printed form parses");
            assert_eq!(again.program.body.to_string(), parsed.program.body.to_string());
            _ = whilst_vm::compile(&parsed.program, &Settings::default());
        }
        Err(errors) => {
            assert!(!errors.is_empty());
            assert_placed(&text, &errors);
        }
    }
}

/// Text is refused, or is AM code that reads back from its printed form, and runs.
pub fn am_code(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    match am::read(text) {
        Ok(code) => {
            let printed = am::write(&code);
            assert_eq!(am::write(&am::read(&printed).expect("the printed form reads")), printed);
            let start = Start { inputs: &State::new(), settings: &small_settings() };
            Recorder::record(&[], |io| am::run(&code, start, io));
        }
        Err(error) => assert_placed(text, [&error]),
    }
}

/// Text is refused, or is verified bytecode that reads back from its printed form.
pub fn bytecode_text(bytes: &[u8]) {
    let Ok(text) = str::from_utf8(bytes) else { return };
    match bytecode::read(text) {
        Ok(module) => {
            let printed = bytecode::write(&module, None);
            let again = bytecode::read(&printed).expect("the printed form reads");
            assert_eq!(bytecode::write(&again, None), printed);
        }
        Err(error) => assert_placed(text, [&error]),
    }
}

/// Whatever the verifier accepts runs alike on the stack machine, the VM and in native code.
pub fn execute(bytes: &[u8]) {
    let Some(module) = str::from_utf8(bytes).ok().and_then(|text| bytecode::read(text).ok()) else {
        return;
    };
    let mut case = Case::new(State::new(), vec![7.into(), i64::MIN.into()], small_settings());
    (case.tiers.hot, case.seeds) = (2, 1);
    let report = check(&Subject::from(module), &case);
    assert!(report.disagreements.is_empty(), "{:?}", report.disagreements);
}

/// Bytes are refused, or are a derivation that gets a mark for each line and can be typeset.
pub fn sheet(bytes: &[u8]) {
    let Ok(text) = decode(bytes) else { return };
    match whilst_marking::read(&text, Reading::default()) {
        Ok(sheet) => {
            let marking = whilst_marking::mark(&sheet, None, &small_settings(), 60);
            assert_eq!(marking.marks.len(), sheet.lines.len());
            whilst_render::marked::latex(&sheet, &marking.marks);
        }
        Err(error) => assert_placed(&text, [&error]),
    }
}
