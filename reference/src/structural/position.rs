//! A configuration whose every step can be tried. That is how a derivation sequence is marked.

use super::stepper::Machine;
use super::{Remainder, Rule};
use crate::Fingerprint;
use crate::environment::Env;
use whilst_domain::{Io, Outcome, Settings, State};
use whilst_frontend::ast::Program;
use whilst_frontend::sketch::Sketch;

#[derive(Clone)]
pub struct Position<'p>(Machine<'p>);

impl<'p> Position<'p> {
    /// `globals` must have every name, even those of locals.
    pub fn new(
        program: &'p Program,
        globals: &State,
        settings: &Settings,
    ) -> Result<Self, Outcome> {
        Machine::new(program, globals, settings).map(Self).map_err(|ending| ending.outcome)
    }

    /// How many parts may try to step. A bare state and a value have none.
    pub fn branches(&self) -> usize {
        match &self.0 {
            Machine::Statement(configuration, _) => configuration.branches.len(),
            Machine::Expression(reduction, _) => reduction.value().is_none().into(),
        }
    }

    /// Moves one of them, and gives the rules from the conclusion up.
    pub fn step(
        &mut self,
        branch: usize,
        takes_left: impl FnOnce() -> bool,
        io: &mut dyn Io,
    ) -> Result<Vec<Rule>, Outcome> {
        let mut rules = Vec::new();
        match &mut self.0 {
            Machine::Statement(configuration, _) => configuration
                .step(branch, takes_left, io, &mut rules)
                .map_err(|stop| stop.outcome)?,
            Machine::Expression(reduction, _) => reduction.step(&mut rules)?,
        };
        rules.reverse();
        Ok(rules)
    }

    pub fn remainder(&self) -> Remainder {
        self.0.remainder(Sketch::whole(), usize::MAX)
    }

    /// Equal for two configurations of one program just when they are the same.
    pub fn fingerprint(&self) -> Fingerprint {
        self.0.fingerprint()
    }

    /// What each name means to all of its branches.
    pub fn visible(&self) -> State {
        self.0.view(|view| view.world.visible(view.env))
    }

    pub fn globals(&self) -> State {
        self.0.view(|view| view.world.globals())
    }

    /// Makes each name mean what it does in a state.
    pub fn overwrite(&mut self, state: &State) {
        match &mut self.0 {
            Machine::Statement(configuration, _) => {
                let env = configuration.shared_env();
                configuration.world.overwrite(&env, state);
            }
            Machine::Expression(reduction, _) => reduction.world.overwrite(&Env::empty(), state),
        }
    }
}
