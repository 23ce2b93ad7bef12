//! Says what is wrong with a line of a sequence.

use super::Marker;
use super::position::{Position, Step};
use super::search::{Query, candidates};
use crate::Fault;
use crate::rule_names::unknown_rule;
use crate::sheet::{Kind, Line, Steps};
use crate::states::{difference, spelled};
use whilst_domain::{Value, excerpt};

/// How far ahead to look for a line that has skipped some steps.
const MOST_SKIPPED: usize = 40;

impl<'p, P: Position<'p>> Marker<'p, P> {
    /// For a line that these rules lead to, but that names others.
    pub(super) fn misnamed(&self, line: &Line, rules: &[&str]) -> Fault {
        let unknown =
            line.rules.written().into_iter().flatten().find_map(|name| unknown_rule(name));
        let why = unknown.unwrap_or_else(|| {
            let names = excerpt(self.sheet.text_of(&line.rules));
            format!("`{names}` does not name the rules that lead here")
        });
        let verb = if rules.len() == 1 { "it is" } else { "they are" };
        Fault::new(why, format!("{verb} `{}`", rules.join(", ")))
    }

    /// For a line that no steps lead to.
    pub(super) fn fault(&self, line: &Line) -> Fault {
        let (written, searcher) = (&line.from, self.searcher);
        let (steps, values) = (self.next_steps(written), &candidates(written));
        let with_term = steps.iter().find(|step| self.leaves_term(step, written));
        let Some(Step { rules, next }) = with_term.or(steps.first()) else {
            let last = self.positions.first();
            let why = match last.and_then(|last| searcher.steps(last, values).0.err()?.reason()) {
                Some(reason) => format!("the line before is stuck: {reason}"),
                None => "the line before is final".into(),
            };
            return Fault::new(why, "the sequence ends there");
        };
        let rule = rules.last().expect("a step has a rule");
        let answer = format!("it gives {}", self.in_words(next));
        if line.steps != Steps::Exactly(1) {
            return Fault::new(
                "the steps from the line before do not lead here",
                format!("the first is by `{rule}`, and {answer}"),
            );
        } else if with_term.is_none() {
            let (steps_ahead, allowance) = (2..=MOST_SKIPPED, 4 * MOST_SKIPPED);
            let query = Query { steps: steps_ahead, allowance, values, wants_all: false };
            let ahead =
                searcher.search(&self.positions, &query, |later| searcher.shows(later, written));
            let why = match (ahead.found.is_empty(), steps.len()) {
                (false, _) => format!("this is more than one step: the next is by `{rule}`"),
                (true, 1) if self.sheet.kind == Kind::Am => {
                    format!("`{rule}` does not leave this code")
                }
                (true, 1) => format!("`{rule}` does not leave this term"),
                (true, _) => "no step of the line before leaves this term".into(),
            };
            return Fault::new(why, answer);
        }
        let state = written.state.written();
        match state.and_then(|state| difference(&next.visible(), state, searcher.settings)) {
            Some(wrong) if searcher.has_stack(next, written) => Fault::new(
                format!("`{rule}` does not give this value of {}", wrong.names),
                wrong.values,
            ),
            _ => Fault::new(format!("`{rule}` does not leave this stack"), answer),
        }
    }

    fn in_words(&self, position: &P) -> String {
        let stack = match Vec::from_iter(position.stack().iter().map(Value::to_string)).join(":") {
            _ if self.sheet.kind != Kind::Am => String::new(),
            values if values.is_empty() => "ε, ".into(),
            values => values + ", ",
        };
        let state = spelled(&position.visible());
        match position.term() {
            Some(term) => format!("<{term}, {stack}{state}>"),
            None => state,
        }
    }
}
