//! A derivation sequence, one step at a time.

use super::expressions::Reduction;
use super::rule::{Listener, Rule};
use super::scheduler::Scheduler;
use super::statements::Configuration;
use crate::world::{Stop, World};
use crate::{Snapshot, View};
use whilst_domain::{Ending, Io, Outcome, Settings, Span, State};
use whilst_frontend::ast::{Body, Program, Stmt};

/// The deepest context that [`Stepper::remainder`] puts together.
pub const MAX_TERM_DEPTH: usize = 10_000;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// From the conclusion up, so the axiom is last.
    pub rules: Vec<Rule>,
    /// What the axiom applied to.
    pub span: Span,
}

/// The term of a configuration.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Remainder {
    /// A statement has stepped to a bare state. An expression ends as a numeral instead.
    Nothing,
    Term(Body),
    /// Recursion has nested the term beyond [`MAX_TERM_DEPTH`], where walking it is not safe.
    TooDeep,
}

/// The execution that [`super::run`] makes, under the caller's control.
pub struct Stepper<'p> {
    machine: Machine<'p>,
    ended: Option<Ending>,
}

enum Machine<'p> {
    Statement(Configuration<'p>, Scheduler),
    /// With the span of the whole term.
    Expression(Reduction<'p>, Span),
}

impl<'p> Stepper<'p> {
    /// Fails when a limit is passed before the first step.
    pub fn new(program: &'p Program, inputs: &State, settings: &Settings) -> Result<Self, Ending> {
        let world = World::new(program, inputs, settings)?;
        let expression = |start: Result<_, _>, span| {
            start.map(|start| Machine::Expression(start, span)).map_err(Stop::at(span))
        };
        let machine = match &program.body {
            Body::Stmt(stmt) => Configuration::new(stmt, world)
                .map(|start| Machine::Statement(start, Scheduler::new(settings.seed))),
            Body::Expr(expr) => expression(Reduction::of_expr(expr, world), expr.span),
            Body::Cond(cond) => expression(Reduction::of_cond(cond, world), cond.span),
        };
        Ok(Self { machine: machine.map_err(Stop::before_start)?, ended: None })
    }

    /// Makes the next step, or says why there is none.
    pub fn step(&mut self, io: &mut dyn Io) -> Result<Step, Ending> {
        if let Some(ending) = &self.ended {
            return Err(ending.clone());
        }
        let mut rules = Vec::new();
        let span = self.advance(io, &mut rules);
        let span = span.inspect_err(|ending| self.ended = Some(ending.clone()))?;
        rules.reverse();
        Ok(Step { rules, span })
    }

    pub(super) fn advance(
        &mut self,
        io: &mut dyn Io,
        listener: &mut impl Listener,
    ) -> Result<Span, Ending> {
        match &mut self.machine {
            Machine::Statement(configuration, _) if configuration.branches.is_empty() => {
                Err(configuration.world.ending(Ok(None)))
            }
            Machine::Statement(configuration, scheduler) => scheduler
                .step(configuration, io, listener)
                .map_err(|stop| configuration.world.ending(Err(stop))),
            Machine::Expression(reduction, whole) => match reduction.value() {
                Some(value) => Err(reduction.world.ending(Ok(Some(value)))),
                None => reduction
                    .step(listener)
                    .map_err(Stop::at(*whole))
                    .map_err(|stop| reduction.world.ending(Err(stop))),
            },
        }
    }

    /// Builds the term that is left, in time proportional to its size. A limit leaves none.
    pub fn remainder(&self) -> Remainder {
        self.remainder_within(usize::MAX)
    }

    /// The same, with at most so many statements after the first of each sequence under way.
    pub fn remainder_within(&self, most_items: usize) -> Remainder {
        self.put_together(most_items, &Clone::clone)
    }

    /// For a display that shows only the top of a term: inner sequences are cut short too, and
    /// statements that are nested deeply are left out.
    pub fn sketch(&self, most_items: usize) -> Remainder {
        self.put_together(most_items, &|stmt| super::outline::sketch(stmt, most_items, 0))
    }

    fn put_together(&self, most_items: usize, copy: &dyn Fn(&Stmt) -> Stmt) -> Remainder {
        if let Some(Ending { outcome: Outcome::Limit(_), .. }) = self.ended {
            return Remainder::Nothing;
        }
        match &self.machine {
            Machine::Statement(configuration, _) => configuration.remainder(most_items, copy),
            Machine::Expression(reduction, _) => Remainder::Term(reduction.term()),
        }
    }

    /// The locals are those that every branch sees. A branch's own show in [`Self::remainder`].
    pub fn state(&self) -> Snapshot {
        match &self.machine {
            Machine::Statement(configuration, _) => {
                View { world: &configuration.world, env: &configuration.shared_env() }.snapshot()
            }
            Machine::Expression(reduction, _) => {
                Snapshot { globals: reduction.world.globals(), locals: State::new() }
            }
        }
    }
}
