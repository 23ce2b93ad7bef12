//! Marks the sheet of a run: as it was printed, shortened, and with one thing changed.

use super::{Derivation, Example, MOST_STEPS, Mismatch, Shown};
use whilst_domain::{Dice, Limit, Outcome};
use whilst_engines::Engine;
use whilst_frontend::ast::StmtKind;
use whilst_marking::sheet::Sheet;
use whilst_marking::{Mark, Marking, Task, Verdict};
use whilst_reference::Fingerprint;

/// How many times each kind of change is tried on a sheet.
const CHANGES: usize = 2;

struct Marker<'a> {
    example: &'a Example<'a>,
    derivation: Derivation,
    /// The sheet as it was printed, and its text by lines.
    sheet: Sheet,
    rows: Vec<&'a str>,
}

pub fn check(example: &Example, derivation: Derivation, shown: &Shown) -> Result<(), Mismatch> {
    let (text, outcome) = (&shown.text, &shown.run.ending.outcome);
    // A run that passes a limit before it starts has no derivation.
    if !text.contains('<') {
        return Ok(());
    }
    let sheet = whilst_marking::read(text, Default::default())
        .map_err(|error| derivation.mismatch("sheet", text, format!("`mark` says: {error}")))?;
    let marker = Marker { example, derivation, sheet, rows: text.lines().collect() };
    let is_whole = match outcome {
        Outcome::Final | Outcome::Stuck(_) => true,
        Outcome::Limit(Limit::Repeats) => matches!(derivation, Derivation::Trace(_)),
        _ => false,
    };
    marker.expect(text, "as it was printed", |_, marking| match marking.verdict() {
        // A sequence may end at a `read`, since the input may have run out.
        Verdict::Right => is_whole || example.subject.reads(),
        Verdict::Incomplete => !is_whole,
        Verdict::Wrong => false,
    })?;
    if !is_whole {
        return Ok(());
    }
    let dice = &mut Dice::new(Fingerprint::of(text).hash);
    for _ in 0..CHANGES {
        if let Derivation::Trace(_) = derivation {
            marker.skip_steps(dice)?;
            if *outcome != Limit::Repeats.into() {
                marker.claim_repeat(dice)?;
            }
        }
        marker.change_numeral(dice)?;
    }
    Ok(())
}

fn without_rules(row: &str) -> &str {
    row.split_once("   by ").map_or(row, |(judgement, _)| judgement).trim_end()
}

impl Marker<'_> {
    fn expect(
        &self,
        text: &str,
        how: &str,
        is_fair: impl Fn(&Sheet, &Marking) -> bool,
    ) -> Result<(), Mismatch> {
        let Example { subject, start, .. } = self.example;
        // A changed term may be none.
        let Ok(sheet) = whilst_marking::read(text, Default::default()) else { return Ok(()) };
        let is_am = self.derivation.engine() == Engine::Am;
        let code = is_am.then(|| subject.am_code(start.settings));
        let task =
            Task { source: Some(subject.program()), code: code.as_deref(), inputs: start.inputs };
        let marking = whilst_marking::mark(&sheet, Some(&task), start.settings, 4 * MOST_STEPS);
        if is_fair(&sheet, &marking) {
            return Ok(());
        }
        let mut detail = format!("{how}, `mark` says {}", marking.verdict().name());
        for (line, mark) in sheet.lines.iter().zip(&marking.marks) {
            match mark {
                Mark::Right => {}
                Mark::Wrong(fault) => detail += &format!("\nline {}: {}", line.number, fault.why),
                Mark::Open(why) => detail += &format!("\nline {} is open: {why}", line.number),
            }
        }
        Err(self.derivation.mismatch("sheet", text, detail))
    }

    /// Whether the program has only one derivation.
    fn is_determined(&self) -> bool {
        let subject = self.example.subject;
        subject.is_deterministic() && !subject.has_havoc() && !subject.reads()
    }

    /// The place in the text of one of the derivation's lines.
    fn row(&self, line: usize) -> usize {
        self.sheet.lines[line].number - 1
    }

    /// `=>*` may stand for any of the steps.
    fn skip_steps(&self, dice: &mut Dice) -> Result<(), Mismatch> {
        let lines = &self.sheet.lines;
        let count = lines.len() - usize::from(self.rows[self.row(lines.len() - 1)] == "...");
        if count < 2 || count < lines.len() {
            return Ok(());
        }
        let from = dice.below(count - 1);
        let to = from + 1 + dice.below(count - 1 - from);
        let (arrow, configuration) = without_rules(self.rows[self.row(to)]).split_at(2);
        let leap = format!("{arrow}* {configuration}");
        let rows = [&self.rows[..=self.row(from)], &[&leap], &self.rows[self.row(to) + 1..]];
        self.expect(&rows.concat().join("\n"), "with `=>*` for some steps", |_, marking| {
            match marking.verdict() {
                Verdict::Right => true,
                // Not every input or every choice can be tried.
                Verdict::Incomplete => !self.is_determined(),
                Verdict::Wrong => false,
            }
        })
    }

    /// A run that ends does not repeat, least of all where two of its lines look alike.
    fn claim_repeat(&self, dice: &mut Dice) -> Result<(), Mismatch> {
        if !self.is_determined() {
            return Ok(());
        }
        let shown = |line: usize| {
            without_rules(self.rows[self.row(line)]).trim_start_matches(['=', '-', '|', '>', ' '])
        };
        let lines = 0..self.sheet.lines.len();
        let is_alike = |&line: &usize| (0..line).any(|earlier| shown(earlier) == shown(line));
        let alike = Vec::from_iter(lines.clone().filter(is_alike));
        let choices = if alike.is_empty() { lines.collect() } else { alike };
        let text = self.rows[..=self.row(choices[dice.below(choices.len())])].join("\n") + "\n...";
        self.expect(&text, "with `...` in a run that ends", |_, marking| {
            marking.verdict() == Verdict::Incomplete
        })
    }

    /// One wrong digit, in a state or a term, is found. In a tree it costs just its line.
    fn change_numeral(&self, dice: &mut Dice) -> Result<(), Mismatch> {
        let at = dice.below(self.sheet.lines.len());
        let row = self.rows[self.row(at)];
        let is_in_numeral = |&place: &usize| {
            let before = || row[..place].trim_end_matches(|c: char| c.is_ascii_digit());
            row.as_bytes()[place].is_ascii_digit()
                && !before().ends_with(|c: char| c.is_alphabetic() || c == '_')
        };
        let digits = Vec::from_iter((0..without_rules(row).len()).filter(is_in_numeral));
        if digits.is_empty() || !self.is_determined() {
            return Ok(());
        }
        let place = digits[dice.below(digits.len())];
        let digit = if &row[place..=place] == "7" { 8 } else { 7 };
        let changed = format!("{}{digit}{}", &row[..place], &row[place + 1..]);
        // A sequence's state may show the global that a local hides, and the change may have hit on that.
        let pairs = changed.split(['[', ',', ']']).zip(row.split(['[', ',', ']']));
        let mut entries = pairs.filter(|(new, old)| new != old).map(|(new, _)| new.trim());
        let was_written =
            |entry: &str| self.rows[..self.row(at)].iter().any(|row| row.contains(entry));
        if row.starts_with("=>") && row.contains("var ") && entries.all(was_written) {
            return Ok(());
        }
        let mut rows = self.rows.clone();
        rows[self.row(at)] = &changed;
        // The first line's term declares what all the others call and hide.
        let is_block = |kind: &StmtKind| matches!(kind, StmtKind::Block(_));
        let declares = at == 0 && self.example.subject.program().find(is_block).is_some();
        let is_alone = matches!(self.derivation, Derivation::Tree { .. }) && !declares;
        let how = format!("with a digit changed on line {}", self.row(at) + 1);
        self.expect(&rows.join("\n"), &how, |_, marking| {
            let first_wrong = marking.marks.iter().position(Mark::is_wrong);
            first_wrong == Some(at) && (!is_alone || marking.right() + 1 == marking.marks.len())
        })
    }
}
