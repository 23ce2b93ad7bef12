//! Marks a sequence. The machines that show what the line before says are asked for their steps.

mod am;
mod structural;

use crate::rule_names::{are_among, is_named};
use crate::sheet::{Configuration, Kind, Line, Sheet, Steps};
use crate::states::{are_same, difference, spelled};
use crate::terms::Normal;
use crate::{Fault, Mark, Marking, NOT_DONE};
use rustc_hash::FxHashSet;
use std::collections::BTreeSet;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher, Hash};
use whilst_domain::{Int, Io, Outcome, Settings, State, Value, excerpt};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, ExprKind};

/// How many machines are kept for one line. There are several only after a choice.
const MOST_POSITIONS: usize = 64;
/// How far ahead to look for a line that has skipped some steps.
const MOST_SKIPPED: usize = 40;

/// What a sheet can show of a configuration.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Shown {
    term: Option<Normal>,
    stack: Vec<Value>,
    visible: State,
    globals: State,
}

#[derive(Clone)]
struct Step<P> {
    /// From the conclusion up.
    rules: Vec<&'static str>,
    next: P,
}

trait Position<'p>: Clone {
    /// Those that show a configuration. Where it hides a global, that is as in `earlier`.
    fn showing(
        written: &'p Configuration,
        earlier: Option<&State>,
        sheet: &'p Sheet,
        settings: &'p Settings,
    ) -> Vec<Self>;

    /// Each step, or why there is none. `io` has the value for a `read` or a `havoc`.
    fn steps(&self, io: &mut Probe) -> Result<Vec<Step<Self>>, Outcome>;

    fn shown(&self) -> Shown;

    /// With the same term, if it is kept apart from the state.
    fn with_state(self, state: &State) -> Option<Self>;
}

/// Gives a value, and notes that one was wanted.
#[derive(Default)]
struct Probe {
    value: Int,
    was_asked: bool,
    /// A sequence may end at a `read`, since the input may have run out.
    has_no_input: bool,
}

impl Io for Probe {
    fn read(&mut self) -> Option<Int> {
        self.havoc().filter(|_| !self.has_no_input)
    }

    fn print(&mut self, _: &Int) {}

    fn havoc(&mut self) -> Option<Int> {
        self.was_asked = true;
        Some(self.value.clone())
    }
}

struct Marker<'p, P> {
    sheet: &'p Sheet,
    settings: &'p Settings,
    most_steps: usize,
    /// They all show the line before.
    positions: Vec<P>,
    /// Whether that line may also mean something else, as one with a `?` does.
    is_guessed: bool,
}

/// What a search for a line came to.
struct Search<P> {
    /// Each with all the rules on the way to it.
    found: Vec<Step<P>>,
    /// Why it may have missed some.
    doubt: Option<String>,
}

pub fn mark(sheet: &Sheet, settings: &Settings, most_steps: usize) -> Marking {
    match sheet.kind {
        Kind::Am => Marker::<am::Machine>::mark(sheet, settings, most_steps),
        _ => Marker::<structural::Machine>::mark(sheet, settings, most_steps),
    }
}

fn hash(it: impl Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::new().hash_one(it)
}

/// The integers that a `read` or a `havoc` on the way to a configuration may have given.
fn candidates(written: &Configuration) -> BTreeSet<Int> {
    let mut values = BTreeSet::from([Int::ZERO]);
    values.extend(written.state.written().into_iter().flat_map(|it| it.values().cloned()));
    let stack = written.stack.written().into_iter().flatten();
    values
        .extend(stack.filter_map(|it| if let Value::Int(n) = it { Some(n.clone()) } else { None }));
    if let Some(Normal::While(body @ Body::Stmt(_))) = written.term.written().map(|it| &it.normal) {
        values.extend(
            Part::of(body).exprs().filter_map(|it| {
                if let ExprKind::Num(n) = &it.kind { Some(n.clone()) } else { None }
            }),
        );
    }
    values
}

impl<'p, P: Position<'p>> Marker<'p, P> {
    fn mark(sheet: &'p Sheet, settings: &'p Settings, most_steps: usize) -> Marking {
        let first = &sheet.lines[0];
        let positions = P::showing(&first.from, None, sheet, settings);
        let mut marker =
            Self { sheet, settings, most_steps, is_guessed: positions.is_empty(), positions };
        let mut marks =
            vec![if first.has_hole() { Mark::Open(NOT_DONE.into()) } else { Mark::Right }];
        for (at, line) in sheet.lines.iter().enumerate().skip(1) {
            marks.push(if line.steps == Steps::Endless {
                marker.endless(at)
            } else {
                marker.judge(line)
            });
        }
        let goes_on = |position: &P| {
            let (now, steps) = (
                position.shown(),
                position.steps(&mut Probe { has_no_input: true, ..Probe::default() }),
            );
            let is_value = now.term.as_ref().is_some_and(|it| it.value().is_some());
            !is_value && steps.is_ok_and(|steps| !steps.is_empty())
        };
        let is_endless = sheet.lines.last().is_some_and(|it| it.steps == Steps::Endless);
        Marking { marks, stops_early: !is_endless && marker.positions.iter().all(goes_on) }
    }

    fn endless(&self, at: usize) -> Mark {
        let (earlier, last) = (&self.sheet.lines[..at - 1], &self.sheet.lines[at - 1]);
        let has_moved = |since: usize| {
            self.sheet.lines[since + 1..at]
                .iter()
                .any(|it| !matches!(it.steps, Steps::AtLeast(0) | Steps::Exactly(0)))
        };
        let shown = Vec::from_iter(self.positions.iter().map(P::shown));
        let is_repeated = |(at, line): (usize, &Line)| {
            !line.from.has_hole()
                && has_moved(at)
                && shown.iter().any(|it| self.shows(it, &line.from))
        };
        if !last.from.has_hole() && earlier.iter().enumerate().any(is_repeated) {
            Mark::Right
        } else {
            Mark::Open(
                "no configuration has come back, so nothing shows that it goes on for ever".into(),
            )
        }
    }

    fn has_term(shown: &Shown, written: &Configuration) -> bool {
        written.term.is_hole() || shown.term.as_ref() == written.term.written().map(|it| &it.normal)
    }

    fn has_stack(shown: &Shown, written: &Configuration) -> bool {
        written.stack.written().is_none_or(|stack| *stack == shown.stack)
    }

    /// A block shows its locals in the term, so the state may leave them out.
    fn shows(&self, shown: &Shown, written: &Configuration) -> bool {
        let has_state = |state: &State| {
            [&shown.visible, &shown.globals].iter().any(|it| are_same(it, state, self.settings))
        };
        written.state.written().is_none_or(has_state)
            && Self::has_stack(shown, written)
            && Self::has_term(shown, written)
    }

    /// All the steps of a position, and whether they depend on a value from outside.
    fn steps(position: &P, written: &Configuration) -> (Result<Vec<Step<P>>, Outcome>, bool) {
        let mut probe = Probe::default();
        let mut steps = position.steps(&mut probe);
        if let Some(steps) = steps.as_mut().ok().filter(|_| probe.was_asked) {
            for value in candidates(written).into_iter().filter(|it| !it.is_zero()) {
                steps.extend(
                    position.steps(&mut Probe { value, ..Probe::default() }).unwrap_or_default(),
                );
            }
        }
        (steps, probe.was_asked)
    }

    /// Breadth first, for what shows a configuration after a number of steps in this range.
    fn search(
        &self,
        written: &Configuration,
        (least, most): (usize, usize),
        allowance: usize,
    ) -> Search<P> {
        let mut level = Vec::from_iter(
            self.positions.iter().map(|it| Step { rules: Vec::new(), next: it.clone() }),
        );
        let (mut seen, mut spent, mut doubt) = (FxHashSet::default(), 0, None);
        for count in 0.. {
            let mut found = Vec::new();
            level.retain(|step| {
                // One step is judged with its rules, so each way to make it is kept.
                if most == 1 && count == 0 {
                    return true;
                }
                let shown = step.next.shown();
                let is_new = most == 1 || seen.insert(hash((&shown, count.min(least))));
                if is_new
                    && count >= least
                    && found.len() < MOST_POSITIONS
                    && self.shows(&shown, written)
                {
                    found.push(step.clone());
                }
                is_new
            });
            if !found.is_empty() || level.is_empty() || count == most {
                return Search { found, doubt };
            }
            spent += level.len();
            if spent > allowance {
                break;
            }
            for Step { rules, next } in std::mem::take(&mut level) {
                let (steps, is_open) = Self::steps(&next, written);
                if is_open && most > 1 {
                    doubt = Some("not every value of a `read` or a `havoc` can be tried".into());
                }
                match steps {
                    Err(limit @ Outcome::Limit(_)) => doubt = limit.reason(),
                    steps => level.extend(steps.unwrap_or_default().into_iter().map(|mut step| {
                        step.rules.retain(|it| !rules.contains(it));
                        Step { rules: [&rules[..], &step.rules].concat(), ..step }
                    })),
                }
            }
        }
        Search { found: Vec::new(), doubt: Some("it was not reached within --max-steps".into()) }
    }

    fn judge(&mut self, line: &'p Line) -> Mark {
        let (range, allowance) = match line.steps {
            Steps::Exactly(1) => ((1, 1), usize::MAX),
            Steps::Exactly(count) => ((count, count), self.most_steps),
            Steps::AtLeast(count) => ((count, usize::MAX), self.most_steps),
            Steps::None | Steps::Endless => unreachable!("neither is a step"),
        };
        let Search { found, doubt } = self.search(&line.from, range, allowance);
        let fault = match found.first() {
            None => Some(self.fault(line)),
            Some(first) if !found.iter().any(|it| self.has_rules(line, &it.rules)) => {
                let names = excerpt(self.sheet.text_of(&line.rules));
                let why = format!("`{names}` does not name the rules that lead here");
                Some(Fault::new(why, format!("they are `{}`", first.rules.join(", "))))
            }
            Some(_) => None,
        };
        let mark = match (fault, doubt) {
            (Some(_), Some(doubt)) if found.is_empty() => Mark::Open(doubt),
            (Some(fault), _) if !self.is_guessed => Mark::Wrong(fault),
            _ if line.has_hole() => Mark::Open(NOT_DONE.into()),
            (Some(_), _) => {
                Mark::Open("it depends on the line before, which does not settle it".into())
            }
            (None, _) => Mark::Right,
        };
        self.is_guessed = line.from.has_hole();
        if found.is_empty() {
            self.go_on_from(&line.from);
        } else {
            self.positions = found.into_iter().map(|it| it.next).collect();
        }
        mark
    }

    fn has_rules(&self, line: &Line, rules: &[&'static str]) -> bool {
        let Some(written) = line.rules.written() else { return true };
        if line.steps != Steps::Exactly(1) {
            return written.iter().all(|name| rules.iter().any(|rule| is_named(name, rule)));
        }
        // Had `S1; S2; S3` been grouped to the left, its step would also have used `comp-1`.
        let is_long = |it: &P| it.shown().term.is_some_and(|term| term.length() > 2);
        let regrouped = rules.first() == Some(&"comp-2")
            && written.len() > 1
            && is_named(&written[0], "comp-1");
        are_among(written, rules)
            || regrouped
                && are_among(&written[1..], rules)
                && written.iter().any(|it| is_named(it, "comp-2"))
                && self.positions.iter().any(is_long)
    }

    fn next_steps(&self, written: &Configuration) -> Vec<(Step<P>, Shown)> {
        let steps =
            self.positions.iter().flat_map(|it| Self::steps(it, written).0.unwrap_or_default());
        steps
            .map(|step| {
                let shown = step.next.shown();
                (step, shown)
            })
            .collect()
    }

    fn fault(&self, line: &Line) -> Fault {
        let (written, steps) = (&line.from, self.next_steps(&line.from));
        let is_nearest = |(_, shown): &&(Step<P>, Shown)| Self::has_term(shown, written);
        let Some((Step { rules, .. }, shown)) = steps.iter().find(is_nearest).or(steps.first())
        else {
            let why =
                self.positions.first().and_then(|it| Self::steps(it, written).0.err()?.reason());
            let why = why.map_or("the line before is final".into(), |it| {
                format!("the line before is stuck: {it}")
            });
            return Fault::new(why, "the sequence ends there");
        };
        let (rule, answer) = (
            rules.last().expect("a step has a rule"),
            format!("it gives {}", self.in_words(shown)),
        );
        if line.steps != Steps::Exactly(1) {
            return Fault::new(
                "the steps from the line before do not lead here",
                format!("the first is by `{rule}`, and {answer}"),
            );
        }
        let state = written
            .state
            .written()
            .and_then(|state| difference(&shown.visible, state, self.settings));
        match state {
            _ if !Self::has_term(shown, written) => {
                let is_further =
                    !self.search(written, (2, MOST_SKIPPED), 4 * MOST_SKIPPED).found.is_empty();
                let why = match (is_further, steps.len()) {
                    (true, _) => format!("this is more than one step: the next is by `{rule}`"),
                    (false, 1) => format!(
                        "`{rule}` does not leave this {}",
                        if self.sheet.kind == Kind::Am { "code" } else { "term" }
                    ),
                    (false, _) => "no step of the line before leaves this term".into(),
                };
                Fault::new(why, answer)
            }
            Some(it) if Self::has_stack(shown, written) => {
                Fault::new(format!("`{rule}` does not give this value of {}", it.names), it.values)
            }
            _ => Fault::new(format!("`{rule}` does not leave this stack"), answer),
        }
    }

    fn in_words(&self, Shown { term, stack, visible, .. }: &Shown) -> String {
        let stack = match Vec::from_iter(stack.iter().map(Value::to_string)).join(":") {
            _ if self.sheet.kind != Kind::Am => String::new(),
            values if values.is_empty() => "ε, ".into(),
            values => values + ", ",
        };
        term.as_ref()
            .map_or(spelled(visible), |term| format!("<{term}, {stack}{}>", spelled(visible)))
    }

    /// Takes up a line that did not follow, as it was written.
    fn go_on_from(&mut self, written: &'p Configuration) {
        let mut steps = self.next_steps(written);
        let earlier = self.positions.first().map(|it| it.shown().globals);
        let with_state =
            |(step, _): (Step<P>, Shown)| step.next.with_state(written.state.written()?);
        let same = Vec::from_iter(
            steps
                .extract_if(.., |(_, shown)| Self::has_term(shown, written))
                .filter_map(with_state),
        );
        // A step that shows the same term may differ unseen, as in whether a `var` has been declared.
        let earlier = earlier.as_ref().unwrap_or(&self.sheet.variables);
        self.positions = same.clone();
        self.positions.extend(P::showing(written, Some(earlier), self.sheet, self.settings));
        // A term does not show the environment of a procedure's body, so the true steps may be meant.
        let has_procedures = written
            .term
            .written()
            .and_then(|it| it.program())
            .is_some_and(|it| it.procedures().next().is_some());
        if same.is_empty() && has_procedures {
            self.positions.extend(steps.into_iter().filter_map(with_state));
            self.is_guessed = true;
        }
        self.positions.truncate(MOST_POSITIONS);
        self.is_guessed |= self.positions.is_empty() && !written.term.is_absent();
    }
}
