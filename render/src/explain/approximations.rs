//! For each of the first loops, the approximations Fᵏ(⊥) of its meaning on a few states.

use super::{Page, spelled};
use crate::phrase::Phrase;
use crate::states::whole_state;
use serde_json::{Value, json};
use whilst_domain::{Int, Outcome, Recorder, Settings, State};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Cond, Program, Stmt, StmtKind};
use whilst_frontend::sketch::{Sketch, spell_gaps};
use whilst_reference::denotational::approximation;
use whilst_reference::structural::Stepper;

const MOST_LOOPS: usize = 3;
/// A table runs its loop hundreds of times.
const MOST_STATEMENTS: usize = 300;
const MOST_VARIABLES: usize = 12;
const APPROXIMATIONS: usize = 6;
const ROWS: usize = 5;
/// How far the run is followed to find a loop's first state, and how long an inner loop may run.
const PATIENCE: u64 = 2000;
/// The table tries states that the run never meets, where a loop that squares could take minutes.
const MOST_BITS: u64 = 20_000;

pub fn tables(page: &Page) -> Value {
    let tables = page.program.statements().filter_map(|stmt| {
        let StmtKind::While { test, body, .. } = &stmt.kind else { return None };
        table(page, stmt, test, body)
    });
    tables.take(MOST_LOOPS).collect()
}

fn bounded(page: &Page) -> Settings {
    let mut settings = Settings { fuel: Some(PATIENCE), ..*page.start.settings };
    settings.limits.max_bits = settings.limits.max_bits.min(MOST_BITS);
    settings
}

/// The state in which the run first reaches a loop.
fn first_state(page: &Page, whole: &Stmt) -> Option<State> {
    let settings = bounded(page);
    let mut stepper = Stepper::new(page.program, page.start.inputs, &settings).ok()?;
    let mut io = Recorder::new(page.input);
    let mut steps = std::iter::from_fn(|| stepper.step(&mut io).ok()).take(PATIENCE as usize);
    steps.find(|step| step.span == whole.span)?;
    Some(stepper.state().visible())
}

fn table(page: &Page, whole: &Stmt, test: &Cond, body: &Stmt) -> Option<Value> {
    if whole.statements().nth(MOST_STATEMENTS).is_some() {
        return None;
    }
    let alone = Program::from(Body::Stmt(whole.clone()));
    let variables = alone.globals();
    let needs_more = |part: Part| {
        let is_open = |it: &Stmt| {
            matches!(
                it.kind,
                StmtKind::Or(..) | StmtKind::Par(..) | StmtKind::Havoc(_) | StmtKind::Return(_)
            )
        };
        part.call().is_some()
            || part.variable().is_some_and(|(_, is_array)| is_array)
            || matches!(part, Part::Stmt(stmt) if is_open(stmt))
    };
    if Part::Stmt(whole).all().any(needs_more) || variables.len() > MOST_VARIABLES {
        return None;
    }
    let met = first_state(page, whole).unwrap_or_default();
    let first: State = variables
        .iter()
        .map(|name| (name.clone(), met.get(name).cloned().unwrap_or_default()))
        .collect();
    let settings = bounded(page);
    let apply = |k: usize, state: &State| {
        approximation(test, body, k, state, &settings, &mut Recorder::new(page.input))
    };
    // The most telling states are those that each need a different number of rounds.
    let tested = Program::from(Body::Cond(test.clone())).globals();
    let nearby = |name| {
        let values = (0..=ROWS as i32)
            .map(Int::from)
            .chain(first.values().flat_map(|value| (-3..=3).map(move |offset| value + offset)));
        values
            .map(|value| {
                first
                    .integers
                    .clone()
                    .into_iter()
                    .chain([(Clone::clone(name), value)])
                    .collect::<State>()
            })
            .collect::<Vec<_>>()
    };
    let needed = |state: &State| {
        (0..APPROXIMATIONS).position(|k| apply(k, state).is_some()).unwrap_or(APPROXIMATIONS)
    };
    let mut states: Vec<(usize, State)> = [first.clone()]
        .into_iter()
        .chain(tested.iter().flat_map(nearby))
        .map(|it| (needed(&it), it))
        .collect();
    states.sort_by_key(|(rounds, _)| *rounds);
    states.dedup_by_key(|(rounds, _)| *rounds);
    let row = |(_, state): &(usize, State)| -> Value {
        let cell = |k| match apply(k, state) {
            None => Value::Null,
            Some(ending) if ending.outcome == Outcome::Final => {
                spelled(&whole_state(&ending.state)).into()
            }
            Some(ending) => ending.outcome.name().into(),
        };
        [spelled(&whole_state(state)).into()]
            .into_iter()
            .chain((0..APPROXIMATIONS).map(cell))
            .collect()
    };
    let title = spelled(&crate::names::clipped(Phrase::code(format!(
        "while {} do …",
        spell_gaps(Sketch::brief().cond(test, 0).to_string())
    ))));
    Some(json!({ "loop": title, "rows": states.iter().map(row).collect::<Value>() }))
}
