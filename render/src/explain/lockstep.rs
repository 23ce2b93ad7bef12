//! Runs the structural semantics and the machine side by side.
//!
//! After each step of the semantics, the machine runs the code of that statement, which the source
//! map gives, on the branch that has it next. Code with no source map, or a wrong one, is run on
//! until it has changed something whenever the semantics has. Then the globals and the output are
//! compared.

use super::listings::Points;
use super::machine::{Machine, Ran, Upcoming};
use super::observed::{Differences, Observed};
use super::strings::Strings;
use super::{Page, ending_text, legend, spelled};
use crate::names::Names;
use crate::phrase::Phrase;
use crate::sequence::term;
use crate::states::{owned, state_phrase};
use crate::tree::value_phrase;
use serde_json::{Value, json};
use std::rc::Rc;
use whilst_domain::search::Tape;
use whilst_domain::{Ending, Name, Outcome};
use whilst_frontend::ast::Body;
use whilst_reference::structural::{Rule, Step, Stepper};
use whilst_vm::{Start, am};

/// The machine may run this many instructions for one step, and this many for each on average.
const MOST_AT_ONCE: usize = 20_000;
const MOST_ON_AVERAGE: usize = 40;
const MOST_VARIABLES: usize = 30;
const MOST_CALLS: usize = 8;
const MOST_RULES: usize = 12;

pub struct Recording {
    pub data: Value,
    pub steps: usize,
    pub parts_at: Option<usize>,
}

struct Follower<'a> {
    machine: Machine<'a>,
    tape: Tape<'a>,
    observed: Observed,
    ending: Option<Ending>,
    /// Since the semantics' last step.
    ran: Vec<Ran>,
    allowance: usize,
    /// Whether the program is an expression or a condition.
    has_value: bool,
}

impl Follower<'_> {
    fn can_go_on(&self) -> bool {
        self.ending.is_none() && self.ran.len() < MOST_AT_ONCE && self.allowance > 0
    }

    /// Says whether the step got anywhere without ending a statement.
    fn step(&mut self, choice: Option<(u32, bool)>) -> bool {
        let (ran, ending) = self.machine.step(choice, &mut self.tape);
        let goes_on = !ran.is_empty() && !ran.iter().any(|it| it.ends_step);
        self.allowance = self.allowance.saturating_sub(ran.len().max(1));
        ran.iter().flat_map(|it| &it.stored).for_each(|(name, n)| self.observed.set(name, n));
        self.observed.note_output(&self.tape.printed);
        if ending.as_ref().is_some_and(|it| matches!(it.outcome, Outcome::Limit(_))) {
            self.observed.forget_state();
        }
        self.ran.extend(ran);
        self.ending = ending;
        // AM has no result of its own, but leaves the value on its stack.
        if let (Machine::Am(machine, _), Some(ending)) = (&self.machine, &mut self.ending)
            && self.has_value
            && ending.outcome == Outcome::Final
        {
            ending.value = machine.stack().next().cloned();
        }
        goes_on
    }

    /// Runs the code that the source map gives for a step.
    fn follow(&mut self, step: &Step, points: &Points) {
        let axiom = *step.rules.last().expect("a step has an axiom");
        let belongs = |next: &Upcoming| match (axiom, next.mnemonic) {
            (Rule::Or1 | Rule::Or2, mnemonic) => mnemonic == "choose" && next.span == step.span,
            (Rule::While | Rule::Repeat, mnemonic) => mnemonic == "LOOP",
            (Rule::Skip, mnemonic) => mnemonic == "NOOP",
            // The source map cannot tell the assignments of one expression apart.
            (Rule::Assgn, _) => false,
            (Rule::OnLoop, _) | (_, "LOOP" | "NOOP") => false,
            _ => points.of(next.span).is_some_and(|point| Some(point) == points.of(step.span)),
        };
        let mut branch = None;
        while self.can_go_on() {
            let upcoming = self.machine.upcoming();
            let own = upcoming
                .iter()
                .find(|next| belongs(next) && branch.is_none_or(|it| it == next.branch));
            let plumbing = upcoming.iter().find(|next| match next.mnemonic {
                "fork" | "join" | "TRY" | "CATCH" => true,
                // These come between two steps of the semantics: the body of AM's loop for `repeat`,
                // and the setting of parameters.
                "NOOP" | "enter" => points.of(next.span).is_none(),
                _ => false,
            });
            match (own, plumbing) {
                (Some(next), _) => {
                    branch = Some(next.branch);
                    if !self.step(Some((next.branch, axiom != Rule::Or2)))
                        || next.mnemonic == "choose"
                    {
                        break;
                    }
                }
                // Under --strict, AM's tests for a zero divisor put a `NOOP` in the middle of a step.
                (None, Some(next)) if branch.is_none() || next.mnemonic == "NOOP" => {
                    _ = self.step(Some((next.branch, true)))
                }
                _ => break,
            }
        }
    }
}

pub fn record(page: &Page, points: &Points, strings: &mut Strings) -> Recording {
    let Start { inputs, settings } = page.start;
    let initial = am::starting_state(page.program, page.start);
    let started = Stepper::new(page.program, inputs, settings).and_then(|stepper| {
        Ok((stepper, page.compiled.start(Start { inputs: &initial, settings })?))
    });
    let (mut stepper, machine) = match started {
        Ok(both) => both,
        Err(ending) => {
            return Recording { data: ending_text(&ending).into(), steps: 0, parts_at: None };
        }
    };
    let variables: Rc<[Name]> = page
        .program
        .globals()
        .into_iter()
        .chain(inputs.names().cloned())
        .collect::<std::collections::BTreeSet<_>>()
        .into_iter()
        .collect();
    let allowance = page.max_steps.saturating_mul(MOST_ON_AVERAGE).saturating_add(MOST_AT_ONCE);
    let mut expected = Observed::new(variables.clone(), stepper.state().globals().map(owned));
    let observed = Observed::new(variables.clone(), machine.globals().entries().into_iter());
    let mut differences = Differences::default();
    let mut follower = Follower {
        machine,
        tape: Tape::new(page.input),
        observed,
        ending: None,
        ran: Vec::new(),
        allowance,
        has_value: !matches!(page.program.body, Body::Stmt(_)),
    };
    let (mut tape, mut names) = (Tape::new(page.input), Names::new(variables.iter().cloned()));
    let (mut rows, mut parts_at, mut ending): (Vec<Value>, _, Option<Ending>) =
        (Vec::new(), None, None);
    let mut step: Option<Step> = None;
    loop {
        let state = stepper.state();
        state.changed_globals().for_each(|(name, value)| expected.set(name, value));
        expected.note_output(&tape.printed);
        step.iter()
            .filter(|_| page.compiled.has_source_map())
            .for_each(|step| follower.follow(step, points));
        let has_acted = |follower: &Follower| follower.ran.last().is_some_and(|it| it.ends_step);
        let is_behind = expected.has_changed() && !has_acted(&follower);
        while follower.can_go_on()
            && (ending.is_some() || is_behind && !follower.observed.has_changed())
        {
            follower.step(None);
        }
        let are_equal = differences.settle(&mut expected, &mut follower.observed);
        let endings = [&ending, &follower.ending]
            .map(|it| it.as_ref().map(|it| (it.outcome.name(), it.value.clone())));
        let shows_state = endings[0].as_ref().is_none_or(|(outcome, _)| *outcome != "limit");
        let agree = (are_equal || !shows_state) && (ending.is_none() || endings[0] == endings[1]);
        if !agree && follower.allowance > 0 {
            parts_at.get_or_insert(rows.len());
        }
        let rules =
            step.iter().flat_map(|step| &step.rules[step.rules.len().saturating_sub(MOST_RULES)..]);
        let rules = rules.map(|rule| rule.name()).collect::<Vec<_>>().join(", ");
        let left = term(&mut names, &stepper.sketch(0));
        let mut shown = |text: String| strings.number(spelled(&Phrase::code(text)));
        let mut values = |observed: &Observed| -> Vec<usize> {
            observed.shown(MOST_VARIABLES).map(&mut shown).collect()
        };
        let (source_values, machine_values) =
            (values(&expected), (!are_equal).then(|| values(&follower.observed)));
        let ran = follower.ran.drain(..).flat_map(|ran| {
            [
                ran.line,
                strings.number(spelled(&Phrase::joined(
                    ran.stack.iter().map(value_phrase),
                    Phrase::code(" : "),
                ))),
            ]
        });
        let ran: Vec<usize> = ran.collect();
        let locals = state
            .locals()
            .next()
            .map(|_| strings.number(spelled(&state_phrase(state.locals().map(owned)))));
        let (depth, calls) = stepper.calls(MOST_CALLS);
        let calls = Vec::from_iter(calls.into_iter().map(|(name, locals)| {
            strings
                .number(format!("{name} {}", spelled(&state_phrase(locals.into_iter().map(owned)))))
        }));
        let point = step.as_ref().and_then(|step| points.of(step.span));
        let (rules, left) =
            (strings.number(rules), left.map(|term| strings.number(spelled(&term))));
        rows.push(json!([
            rules,
            point,
            left,
            locals,
            source_values,
            machine_values,
            ran,
            u8::from(agree),
            depth,
            calls
        ]));
        if ending.is_some() || rows.len() > page.max_steps || follower.allowance == 0 {
            break;
        }
        step = stepper.step(&mut tape).map_err(|end| ending = Some(end)).ok();
    }
    let steps = rows.len() - 1 - usize::from(ending.is_some());
    let mut data = json!({
        "variables": variables.iter().take(MOST_VARIABLES).map(|name| &**name).collect::<Value>(),
        "legend": legend(&names.take_legend()),
        "partsAt": parts_at,
        "endings": [ending.as_ref().map(ending_text), follower.ending.as_ref().map(ending_text)],
    });
    data["rows"] = rows.into();
    Recording { data, steps, parts_at }
}
