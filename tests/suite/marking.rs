//! What `tree` and `trace` print is marked right, and one slip in it costs one line.

use crate::support::{command, file, finish, read, whilst};
use whilst_difftest::generate::{Constructs, Trial, generate};
use whilst_domain::{Dice, Recorder, with_deep_stack};
use whilst_frontend::ast::{Body, Program, StmtKind};
use whilst_marking::{Mark, Marking, Task, Verdict};
use whilst_reference::natural::{Detail, derive};
use whilst_render::sequence::Sequence;
use whilst_render::sheet::{Blank, Gaps, Sheet};
use whilst_vm::{Start, am};

const MOST_LINES: usize = 150;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Tree { expressions: bool },
    Sequence,
    Am,
}

const KINDS: [Kind; 4] =
    [Kind::Tree { expressions: false }, Kind::Tree { expressions: true }, Kind::Sequence, Kind::Am];

fn trial(index: u64) -> Trial {
    let mut trial = generate(15, index, Constructs::ALL[index as usize % Constructs::ALL.len()]);
    trial.case.settings.fuel = None;
    // A statement that waits shows what it has read by where that stands, so it needs a text.
    let text = whilst_frontend::format_program(&trial.program);
    trial.program = whilst_frontend::parse(&text, Default::default()).unwrap().program;
    trial
}

/// `None` if the run is too long, or of another kind.
fn sheet(Trial { program, case }: &Trial, kind: Kind) -> Option<Sheet> {
    let names = program.body.variables().map(|it| it.0).chain(case.inputs.names()).cloned();
    let (mut sheet, io) =
        (Sheet::new(names, case.settings.strict), &mut Recorder::new(&case.input));
    let start = Start { inputs: &case.inputs, settings: &case.settings };
    let (code, inputs) = (am::compile(program, start.settings), am::starting_state(program, start));
    let mut sequence = match kind {
        Kind::Tree { expressions } => {
            program.find(|it| matches!(it, StmtKind::Par(..))).is_none().then_some(())?;
            let tried = whilst_render::sheet::inside_handler(program);
            let detail = Detail { expressions, max_nodes: MOST_LINES, stops_at_repeat: true };
            let derivation =
                derive(tried.as_ref().unwrap_or(program), start.inputs, start.settings, io, detail);
            derivation.ending.as_ref().filter(|it| it.outcome.name() != "limit")?;
            sheet.add_tree(&derivation, tried.is_some().into());
            return Some(sheet);
        }
        Kind::Sequence => Sequence::structural(program, start).ok()?,
        Kind::Am => {
            Sequence::am(code.as_ref().ok()?, Start { inputs: &inputs, ..start }, false).ok()?
        }
    };
    for _ in 0..MOST_LINES {
        sheet.add_configuration(&sequence);
        if let Err(ending) = sequence.step(io, false) {
            return (ending.outcome.name() != "limit").then_some(sheet);
        }
    }
    None
}

fn marked(
    text: &str,
    Trial { program, case }: &Trial,
) -> Option<(whilst_marking::sheet::Sheet, Marking)> {
    let sheet = whilst_marking::read(text, Default::default()).ok()?;
    let code = am::compile(program, &case.settings).ok();
    let task = Task { source: Some(program), code: code.as_ref(), inputs: &case.inputs };
    let marking = whilst_marking::mark(&sheet, Some(&task), &case.settings, 1000);
    Some((sheet, marking))
}

#[test]
fn every_printed_sheet_is_right_and_every_exercise_incomplete() {
    with_deep_stack(|| {
        let mut counts = [0; KINDS.len()];
        for (index, (kind, at)) in
            (0..700).flat_map(|index| KINDS.into_iter().zip(0..).map(move |it| (index, it)))
        {
            let trial = trial(index);
            let Some(sheet) = sheet(&trial, kind) else { continue };
            let gaps = Gaps { blank: Blank::ALL[index as usize % 3], percent: 30, seed: index };
            for text in [sheet.text(None), sheet.text(Some(gaps))] {
                let unread =
                    || panic!("{text}{:?}", whilst_marking::read(&text, Default::default()).err());
                let (_, marking) = marked(&text, &trial).unwrap_or_else(unread);
                let expected =
                    if text.contains('?') { Verdict::Incomplete } else { Verdict::Right };
                let faults = Vec::from_iter(
                    marking.marks.iter().zip(1..).filter(|(it, _)| matches!(it, Mark::Wrong(_))),
                );
                assert_eq!(
                    marking.verdict(),
                    expected,
                    "{index} {:?}\n{text}{faults:?}",
                    trial.case.settings
                );
            }
            counts[at] += 1;
        }
        assert!(counts.iter().all(|&it| it > 100), "{counts:?}");
    })
}

/// With a number or a rule changed on one line, or with that line gone.
fn damaged(line: &str, dice: &mut Dice) -> Option<String> {
    let (judgement, rules) = line.split_once("   by ").unwrap_or((line, ""));
    let is_numeral = |&at: &usize| {
        let word = || judgement[..at].trim_end_matches(|c: char| c.is_ascii_digit());
        judgement.as_bytes()[at].is_ascii_digit()
            && !word().ends_with(|c: char| c.is_alphabetic() || c == '_')
    };
    let digits = Vec::from_iter((0..judgement.len()).filter(is_numeral));
    match dice.below(6) {
        0 => Some(String::new()),
        1 => (!rules.is_empty()).then(|| {
            format!("{judgement} by {}", if rules.ends_with("skip") { "ass" } else { "skip" })
        }),
        _ => {
            let at = *digits.get(dice.below(digits.len().max(1)))?;
            Some(format!(
                "{}{}{}",
                &line[..at],
                if &line[at..=at] == "7" { 8 } else { 7 },
                &line[at + 1..]
            ))
        }
    }
}

#[test]
fn one_slip_is_blamed_on_its_line_or_the_neighbour() {
    // A choice or an input may make another derivation right, and a procedure is far from its calls.
    let is_plain = |program: &Program| {
        use StmtKind::*;
        matches!(program.body, Body::Stmt(_))
            && program.procedures().next().is_none()
            && program.find(|it| matches!(it, Or(..) | Par(..) | Read(_) | Havoc(_))).is_none()
    };
    with_deep_stack(|| {
        let (mut dice, mut count) = (Dice::new(15), 0);
        for (index, kind) in (0..900).flat_map(|index| KINDS.map(|kind| (index, kind))) {
            let trial = trial(index);
            let Some(text) =
                sheet(&trial, kind).filter(|_| is_plain(&trial.program)).map(|it| it.text(None))
            else {
                continue;
            };
            let (whole, _) = marked(&text, &trial).unwrap();
            let at = dice.below(whole.lines.len());
            let (line, mut rows) =
                (&whole.lines[at], Vec::from_iter(text.lines().map(String::from)));
            let neighbour = match kind {
                Kind::Tree { .. } => whole.lines.iter().find(|it| it.premises.contains(&at)),
                _ => whole.lines.get(at + 1),
            };
            let Some(row) = damaged(&rows[line.number - 1], &mut dice) else { continue };
            // An operand's line is optional, and without a line its premises belong to nothing.
            if row.is_empty()
                && (at == 0
                    || !line.premises.is_empty()
                    || kind == Kind::Tree { expressions: true })
            {
                continue;
            }
            rows[line.number - 1] = row;
            let Some((sheet, marking)) = marked(&rows.join("\n"), &trial) else { continue };
            let blamed = sheet
                .lines
                .iter()
                .zip(&marking.marks)
                .filter(|(_, it)| matches!(it, Mark::Wrong(_)));
            let is_near = |number: usize| {
                // A global that a block hides is next seen where the block ends.
                number == line.number
                    || neighbour.is_some_and(|it| it.number == number)
                    || rows[number - 1].contains("block-2")
            };
            let title = || {
                format!(
                    "{index}, line {}:\n{}\n{:?}",
                    line.number,
                    rows.join("\n"),
                    Vec::from_iter(blamed.clone().map(|it| (it.0.number, it.1)))
                )
            };
            assert!(
                marking.verdict() != Verdict::Right
                    && blamed.clone().all(|(it, _)| is_near(it.number)),
                "{}",
                title()
            );
            count += 1;
        }
        assert!(count > 600, "{count}");
    })
}

/// Files that users have stored must open in every later release. Never regenerate these.
#[test]
fn stored_sheets_are_right_in_every_encoding() {
    let folder = tempfile::tempdir().unwrap();
    for kind in ["tree", "sequence", "am"] {
        let text = read(&format!("tests/stored/{kind}.sheet"));
        let wide = format!("\u{feff}{}", text.replace('\n', "\r\n"))
            .encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect();
        for bytes in [text.clone().into_bytes(), text.replace("  ", "\t").into_bytes(), wide] {
            let result =
                whilst(&["mark", &file(&folder, "work.txt", bytes), "--format", "json"]).json();
            assert_eq!(
                (&result["verdict"], &result["kind"]),
                (&"right".into(), &kind.into()),
                "{result}"
            );
        }
    }
}

#[test]
fn the_commands_print_sheets_of_runs_that_end_in_any_way() {
    for (program, tree, trace) in [
        ("x := 1; throw", 0, 0),
        ("x := 1; abort", 0, 0),
        ("while true do skip", 3, 0),
        ("while true do x := x + 1", 3, 3),
    ] {
        for (words, code) in
            [(&["tree"][..], tree), (&["trace"], trace), (&["trace", "--semantics", "am"], trace)]
        {
            let printed = whilst(
                &[words, &["-e", program, "--format", "sheet", "--max-steps", "300"]].concat(),
            );
            assert_ne!(printed.code, 0, "{program}");
            let done = finish(&mut command(&["mark", "-", "--task", program]), &printed.stdout);
            assert_eq!(done.code, code, "{}{}{}", printed.stdout, done.stdout, done.stderr);
        }
    }
}

#[test]
fn hints_give_away_only_what_they_are_allowed() {
    let message = |hints: &str| {
        let result = whilst(&[
            "mark",
            "-e",
            "<x := 6 * 7, []> -> [x -> 1]",
            "--hints",
            hints,
            "--format",
            "json",
        ])
        .json();
        let message = result["lines"][0]["message"].as_str().unwrap().to_owned();
        [message.contains("ass"), message.contains("42")]
    };
    assert_eq!(
        ["where", "why", "answer"].map(message),
        [[false, false], [true, false], [true, true]]
    );
}

#[test]
fn only_a_run_that_must_repeat_is_cut_there() {
    for words in [
        &["tree"][..],
        &["trace"],
        &["trace", "--semantics", "am"],
        &["trace", "--semantics", "vm"],
    ] {
        let done = whilst(&[words, &["-e", "while true do x := 1 - x"]].concat());
        assert!(
            done.code == 3 && done.stdout.lines().count() < 60 && done.stderr.contains("repeats"),
            "{}",
            done.stdout
        );
        let done =
            finish(&mut command(&[words, &["-e", "while x = 0 do read x"]].concat()), "0 0 0 1");
        assert_eq!(done.code, 0, "{}", done.stderr);
    }
    let nested = "begin proc q is skip; proc p is call q; begin proc q is call p; call q end end";
    for (command, program) in ["tree", "trace"]
        .into_iter()
        .flat_map(|it| [(it, nested), (it, "while x = 0 do (skip or skip or x := 1)")])
    {
        assert!(
            (0..4).all(
                |seed| whilst(&[command, "-e", program, "--seed", &seed.to_string()]).code == 0
            ),
            "{program}"
        );
    }
}

#[test]
fn an_error_in_or_around_an_abbreviation_is_placed_on_its_own_text() {
    for (sheet, place) in [
        ("let W = größe - 1\n<if W then skip else skip, []> -> []", "größe - 1"),
        ("let W = größe\n<if 1 + W then skip else skip, []> -> []", "1 + W"),
        ("let W = if größe - 1 then skip else skip\n<W, []> -> []", "größe - 1"),
        ("let W = größe\n<if 2 * W + 1 then skip else skip, []> -> []", "2 * W + 1"),
    ] {
        let error = with_deep_stack(|| whilst_marking::read(sheet, Default::default()).err());
        assert_eq!(&sheet[error.unwrap().span.unwrap().range()], place);
    }
}
