//! Marks a sequence. The machines that show what the line before says are asked for their steps.

mod am;
mod faults;
mod position;
mod search;
mod structural;

use crate::rule_names::{are_among, is_named};
use crate::sheet::{Configuration, Kind, Line, Sheet, Steps};
use crate::work::{TOO_MUCH_WORK, Work};
use crate::{Mark, Marking, NOT_DONE, Verdict};
use position::{MOST_POSITIONS, Position, Probe, Step};
use search::{Query, Search, Searcher, candidates};
use whilst_domain::{Outcome, Settings};

const NOT_REPEATED: &str =
    "no configuration has come back, so nothing shows that it goes on for ever";

struct Marker<'p, P> {
    sheet: &'p Sheet,
    searcher: Searcher<'p>,
    most_steps: usize,
    /// Whether a `=>*` may mean any configuration that its line shows, and not just the nearest.
    looks_further: bool,
    /// They all show the line before.
    positions: Vec<P>,
    /// Whether that line may also mean something else, as one with a `?` does.
    is_guessed: bool,
    /// Whether it is inside a block that may have been reached another way, so what is hidden is not known.
    is_lost: bool,
}

pub fn mark(sheet: &Sheet, settings: &Settings, most_steps: usize, work: &Work) -> Marking {
    let searcher = Searcher { settings, work };
    let marked = |looks_further| match sheet.kind {
        Kind::Am => Marker::<am::Machine>::mark(sheet, searcher, most_steps, looks_further),
        _ => Marker::<structural::Machine>::mark(sheet, searcher, most_steps, looks_further),
    };
    let nearest = marked(false);
    if nearest.verdict() == Verdict::Right || !sheet.lines.iter().any(is_ambiguous) {
        return nearest;
    }
    let further = marked(true);
    let score = |marking: &Marking| (marking.right(), !marking.stops_early);
    if score(&further) > score(&nearest) { further } else { nearest }
}

/// Inside a block, several configurations of one run may be printed alike.
fn is_ambiguous(line: &Line) -> bool {
    matches!(line.steps, Steps::AtLeast(_)) && has_block(&line.from)
}

fn has_block(written: &Configuration) -> bool {
    written.term.written().is_some_and(|term| term.has_block())
}

impl<'p, P: Position<'p>> Marker<'p, P> {
    fn mark(
        sheet: &'p Sheet,
        searcher: Searcher<'p>,
        most_steps: usize,
        looks_further: bool,
    ) -> Marking {
        let first = &sheet.lines[0];
        let positions = P::showing(&first.from, None, sheet, searcher.settings);
        let is_guessed = positions.is_empty();
        let mut marker = Self {
            sheet,
            searcher,
            most_steps,
            looks_further,
            positions,
            is_guessed,
            is_lost: false,
        };
        let mut marks =
            vec![if first.has_hole() { Mark::Open(NOT_DONE.into()) } else { Mark::Right }];
        for (at, line) in sheet.lines.iter().enumerate().skip(1) {
            marks.push(match line.steps {
                _ if searcher.work.is_spent() => Mark::Open(TOO_MUCH_WORK.into()),
                Steps::Endless => marker.endless(at),
                _ => marker.judge(line),
            });
        }
        // The machines did not get to a last line for which there was no work left.
        let is_followed = marks.last() != Some(&Mark::Open(TOO_MUCH_WORK.into()));
        Marking { marks, stops_early: is_followed && marker.stops_early() }
    }

    fn stops_early(&self) -> bool {
        let goes_on = |position: &P| {
            if position.term().is_some_and(|term| term.value().is_some()) {
                return false;
            }
            match position.has_step(&mut Probe { has_no_input: true, ..Probe::default() }) {
                Ok(has_step) => has_step,
                // A limit is Whilst's own. The semantics has a step there.
                Err(outcome) => matches!(outcome, Outcome::Limit(_)),
            }
        };
        // A final state has no term, and nor has `...`.
        let last = self.sheet.lines.last().expect("a sheet has a line");
        !last.from.term.is_absent() && self.positions.iter().all(goes_on)
    }

    /// `...` is right if the line before looks like an earlier one, and its machine does go round.
    fn endless(&self, at: usize) -> Mark {
        let (lines, searcher) = (&self.sheet.lines[..at], self.searcher);
        let moves = |line: &Line| !matches!(line.steps, Steps::AtLeast(0) | Steps::Exactly(0));
        let before_last_move = &lines[..lines.iter().rposition(moves).unwrap_or(0)];
        let repeats = |position: &P| {
            let is_shown = |line: &Line| {
                !line.from.has_hole()
                    && !searcher.work.is_spent()
                    && searcher.shows(position, &line.from)
            };
            before_last_move.iter().position(is_shown).is_some_and(|since| {
                let round = &lines[since..];
                let values = round.iter().flat_map(|line| candidates(&line.from)).collect();
                searcher.comes_back(position, &values, self.most_steps.max(round.len()))
            })
        };
        if !self.is_guessed && !self.is_lost && self.positions.iter().any(repeats) {
            Mark::Right
        } else {
            Mark::Open(NOT_REPEATED.into())
        }
    }

    fn judge(&mut self, line: &'p Line) -> Mark {
        let (written, searcher) = (&line.from, self.searcher);
        let (steps, allowance) = match line.steps {
            Steps::Exactly(1) => (1..=1, usize::MAX),
            Steps::Exactly(count) => (count..=count, self.most_steps),
            Steps::AtLeast(count) => (count..=usize::MAX, self.most_steps),
            Steps::None | Steps::Endless => unreachable!("neither is a step"),
        };
        let wants_all = self.looks_further && is_ambiguous(line);
        let query = Query { steps, allowance, values: &candidates(written), wants_all };
        let Search { found, doubt } =
            searcher.search(&self.positions, &query, |next| searcher.shows(next, written));
        let fault = match found.first() {
            None => Some(self.fault(line)),
            Some(first) if !found.iter().any(|step| self.has_rules(line, &step.rules)) => {
                Some(self.misnamed(line, &first.rules))
            }
            Some(_) => None,
        };
        let may_have_missed = doubt.is_some();
        let mark = match (fault, doubt) {
            (Some(_), Some(doubt)) if found.is_empty() || doubt == TOO_MUCH_WORK => {
                Mark::Open(doubt)
            }
            (Some(fault), _) if !self.is_guessed && !self.is_lost => Mark::Wrong(fault),
            _ if line.has_hole() => Mark::Open(NOT_DONE.into()),
            (Some(_), _) => {
                Mark::Open("it depends on the line before, which does not settle it".into())
            }
            (None, _) => Mark::Right,
        };
        let is_unreached = found.is_empty() && matches!(mark, Mark::Open(_));
        self.is_lost = (self.is_lost || is_unreached || may_have_missed) && has_block(written);
        self.is_guessed = written.has_hole();
        if found.is_empty() {
            self.go_on_from(written);
        } else {
            self.positions = found.into_iter().map(|step| step.next).collect();
        }
        mark
    }

    fn has_rules(&self, line: &Line, rules: &[&'static str]) -> bool {
        let Some(written) = line.rules.written() else { return true };
        if line.steps != Steps::Exactly(1) {
            return written.iter().all(|name| rules.iter().any(|rule| is_named(name, rule)));
        }
        // Had `S1; S2; S3` been grouped to the left, its step would also have used `comp-1`.
        let is_long = |position: &P| position.term().is_some_and(|term| term.length() > 2);
        let regrouped = rules.first() == Some(&"comp-2")
            && written.len() > 1
            && is_named(&written[0], "comp-1");
        are_among(written, rules)
            || regrouped
                && are_among(&written[1..], rules)
                && written.iter().any(|name| is_named(name, "comp-2"))
                && self.positions.iter().any(is_long)
    }

    fn next_steps(&self, written: &Configuration) -> Vec<Step<P>> {
        let values = candidates(written);
        let steps = |position| self.searcher.steps(position, &values).0.unwrap_or_default();
        self.positions.iter().flat_map(steps).collect()
    }

    /// Whether a step leaves the written term. It gives up when the work is spent.
    fn leaves_term(&self, step: &Step<P>, written: &Configuration) -> bool {
        !self.searcher.work.is_spent() && self.searcher.has_term(&step.next, written)
    }

    /// Takes up a line that did not follow, as it was written.
    fn go_on_from(&mut self, written: &'p Configuration) {
        let mut steps = self.next_steps(written);
        let earlier = self.positions.first().map(P::globals);
        let with_state = |step: Step<P>| step.next.with_state(written.state.written()?);
        let same = Vec::from_iter(
            steps.extract_if(.., |step| self.leaves_term(step, written)).filter_map(with_state),
        );
        // A step that shows the same term may differ unseen, as in whether a `var` has been declared.
        let earlier = earlier.as_ref().unwrap_or(&self.sheet.variables);
        self.positions = same.clone();
        let showing = P::showing(written, Some(earlier), self.sheet, self.searcher.settings);
        for _ in &showing {
            self.searcher.work.spend_on(&written.term.written().map(|term| &term.normal));
        }
        self.positions.extend(showing);
        // A term does not show the environment of a procedure's body, so the true steps may be meant.
        let has_procedures = written
            .term
            .written()
            .and_then(|term| term.program())
            .is_some_and(|program| program.procedures().next().is_some());
        if same.is_empty() && has_procedures {
            self.positions.extend(steps.into_iter().filter_map(with_state));
            self.is_guessed = true;
        }
        self.positions.truncate(MOST_POSITIONS);
        self.is_guessed |= self.positions.is_empty() && !written.term.is_absent();
    }
}
