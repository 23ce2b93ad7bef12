//! Generated trees are printed, and must read back the same.

use crate::generate::Generator;
use crate::spell::{Speller, Style};
use crate::{GREEDY, PLAIN, one_line, read};
use whilst_domain::Dice;
use whilst_frontend::ast::{Program, StmtKind};
use whilst_frontend::{decode, format_program, parse, slips};

const AWKWARD_NAMES: &[&str] = &[
    "x", "x'", "größe", "or", "par", "is", "od", "fi", "done", "var", "int", "proc", "call",
    "abort", "print", "write", "read", "input", "for", "IF", "DO", "END", "TRUE", "SKIP", "to",
    "repeat", "until", "try", "catch", "throw", "handle", "return", "assert", "endc",
];

/// These stay variables in every style.
const PORTABLE_NAMES: &[&str] = &["x", "x", "größe", "or", "od", "fi", "var", "call", "is", "par"];

fn programs(names: &'static [&'static str], count: u64) -> impl Iterator<Item = Program> {
    (0..count).map(move |seed| Generator { dice: Dice::new(seed), names }.program())
}

#[test]
fn the_plain_spelling_reads_back_with_or_without_greedy() {
    for program in programs(AWKWARD_NAMES, 5000) {
        let (line, page) = (one_line(&program), format_program(&program));
        for reading in [PLAIN, GREEDY] {
            assert!(read(&line, reading).body == program.body, "{line}");
            assert!(read(&page, reading) == program, "{page}");
            // An expression may end in one of these names, which is rightly doubted.
            let mut warnings = parse(&page, reading).unwrap().warnings;
            warnings.retain(|warning| !warning.message.contains("the value of the program"));
            assert_eq!(warnings, [], "{page}");
        }
    }
}

fn encode(text: &str, encoding: usize) -> Vec<u8> {
    let marked = format!("\u{feff}{text}");
    match encoding {
        0 => encoding_rs::WINDOWS_1252.encode(text).0.into(),
        1 => text.into(),
        2 => marked.into(),
        3 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        4 => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        5 => marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    }
}

#[test]
fn every_spelling_and_encoding_reads_back() {
    let mut dice = Dice::new(1);
    for program in programs(PORTABLE_NAMES, 3000) {
        // Without one of these, words in capitals might all pass for variables.
        let shouts = |kind: &_| matches!(kind, StmtKind::If { .. } | StmtKind::While { .. });
        for style in [Style::Brackets, Style::Braces, Style::ClosingWords] {
            let capitals = program.find(shouts).is_some() && dice.below(3) == 0;
            let encoding = dice.below(7);
            let mut speller =
                Speller { dice: Dice::new(dice.word()), style, capitals, latin: encoding == 0 };
            let text = speller.program(&program).replace('\n', ["\n", "\r\n", "\r"][dice.below(3)]);
            let decoded = decode(&encode(&text, encoding)).expect(&text);
            let parsed = read(&decoded, PLAIN);
            assert!(parsed == program, "{decoded}\nis not\n{}", one_line(&program));
            assert!(read(&text, GREEDY) == program, "{text}");

            let page = format_program(&parsed);
            let again = read(&page, PLAIN);
            assert!(again == program && again.comments.len() == parsed.comments.len(), "{page}");
        }
    }
}

#[test]
fn damaged_programs_are_read_or_refused_with_a_place() {
    let junk: Vec<_> = "( ) { } ; else end od or := = ! # \n (* \u{1b} \" DO".split(' ').collect();
    let mut dice = Dice::new(2);
    for program in programs(AWKWARD_NAMES, 10_000) {
        let line = one_line(&program);
        let mut words: Vec<_> = line.split(' ').collect();
        for _ in 0..=dice.below(3) {
            let at = dice.below(words.len());
            words[at] = if dice.takes_left() { "" } else { junk[dice.below(junk.len())] };
        }
        let text = words.join(" ");
        match parse(&text, if dice.takes_left() { PLAIN } else { GREEDY }) {
            Ok(parsed) => {
                slips(&parsed.program, &[]);
                assert!(read(&format_program(&parsed.program), PLAIN) == parsed.program, "{text}");
            }
            Err(errors) => {
                let first = &errors[0];
                assert!(!first.to_string().contains(char::is_control), "{text}");
                let placed = first.span.is_some_and(|span| text.get(span.range()).is_some());
                assert!(placed || first.message.contains("empty"), "{text}");
            }
        }
    }
}
