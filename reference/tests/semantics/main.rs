//! The three semantics, tested through the crate's public interface.

mod derivations;
mod exploration;
mod generate;
mod meaning;
mod scale;
mod theorems;

use whilst_domain::{Ending, Int, Io, Limits, Recorder, Run, Scope, Settings, State};
use whilst_frontend::Reading;
use whilst_frontend::ast::{Program, StmtKind};
use whilst_reference::{denotational, natural, structural};

type Engine = fn(&Program, &State, &Settings, &mut dyn Io) -> Ending;

/// A program and all that a run of it depends on.
#[derive(Clone)]
struct Case {
    text: String,
    program: Program,
    inputs: State,
    settings: Settings,
    input: Vec<Int>,
}

fn case(text: &str) -> Case {
    let parsed = whilst_frontend::parse(text, Reading::default());
    let program = parsed.unwrap_or_else(|error| panic!("{text}: {error:?}")).program;
    Case { text: text.into(), ..Case::of(program) }
}

impl Case {
    fn of(program: Program) -> Self {
        let (text, inputs, settings, input) = Default::default();
        Self { text, program, inputs, settings, input }
    }

    fn with(mut self, name: &str, value: i64) -> Self {
        self.inputs.insert(name.into(), value.into());
        self
    }

    fn with_array(mut self, name: &str, values: &[i64]) -> Self {
        let array = values.iter().copied().map(Int::from).collect();
        self.inputs.arrays.insert(name.into(), std::sync::Arc::new(array));
        self
    }

    fn reading(self, input: &[i64]) -> Self {
        Self { input: input.iter().copied().map(Int::from).collect(), ..self }
    }

    fn strict(self) -> Self {
        Self { settings: Settings { strict: true, ..self.settings }, ..self }
    }

    fn scope(self, scope: Scope) -> Self {
        Self { settings: Settings { scope, ..self.settings }, ..self }
    }

    fn fuel(self, fuel: u64) -> Self {
        Self { settings: Settings { fuel: Some(fuel), ..self.settings }, ..self }
    }

    fn seed(self, seed: u64) -> Self {
        Self { settings: Settings { seed, ..self.settings }, ..self }
    }

    fn limit(mut self, change: impl FnOnce(&mut Limits)) -> Self {
        change(&mut self.settings.limits);
        self
    }

    fn run_on(&self, engine: Engine) -> Run {
        Recorder::record(&self.input, |io| engine(&self.program, &self.inputs, &self.settings, io))
    }

    /// The run that every semantics which covers the program gives, down to the reason and place.
    #[track_caller]
    fn run(&self) -> Run {
        let run = self.run_on(structural::run);
        if self.program.find(|kind| matches!(kind, StmtKind::Par(..))).is_none() {
            assert_eq!(self.run_on(natural::run), run, "natural: {}", self.text);
            if self.program.find(|kind| matches!(kind, StmtKind::Or(..))).is_none() {
                assert_eq!(self.run_on(denotational::run), run, "denotational: {}", self.text);
            }
        }
        run
    }

    #[track_caller]
    fn gives(&self, expected: &str) {
        assert_eq!(describe(&self.run()), expected);
    }

    fn explore(&self) -> whilst_domain::search::Exploration {
        structural::explore(&self.program, &self.inputs, &self.settings, &self.input)
    }

    fn explore_naturally(&self) -> whilst_domain::search::Exploration {
        natural::explore(&self.program, &self.inputs, &self.settings, &self.input)
    }

    fn stepper(&self) -> structural::Stepper<'_> {
        structural::Stepper::new(&self.program, &self.inputs, &self.settings).unwrap()
    }

    fn source(&self, span: whilst_domain::Span) -> &str {
        &self.text[span.range()]
    }
}

/// Such as `final x=1 value:2 prints:3,4`.
fn describe(run: &Run) -> String {
    let (outcome, state, value, output) = run.observed();
    let mut words = vec![outcome.to_string()];
    words.extend(state.iter().map(|(name, n)| format!("{name}={n}")));
    words.extend(value.iter().map(|value| format!("value:{value}")));
    if !output.is_empty() {
        words.push(format!(
            "prints:{}",
            Vec::from_iter(output.iter().map(ToString::to_string)).join(",")
        ));
    }
    words.join(" ")
}
