//! A derivation sequence, one step at a time.

use super::context::Frame;
use super::expressions::Reduction;
use super::remainder::Remainder;
use super::rule::{Listener, Rule};
use super::scheduler::Scheduler;
use super::statements::Configuration;
use crate::environment::Env;
use crate::world::{Stop, World};
use crate::{Fingerprint, Snapshot, View};
use whilst_domain::{Ending, Io, Outcome, Settings, Span, State};
use whilst_domain::{Name, Stored};
use whilst_frontend::ast::{Body, Program};
use whilst_frontend::sketch::Sketch;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Step {
    /// From the conclusion up, so the axiom is last.
    pub rules: Vec<Rule>,
    /// What the axiom applied to.
    pub span: Span,
}

/// The execution that [`super::run`] makes, under the caller's control.
pub struct Stepper<'p> {
    machine: Machine<'p>,
    state: Snapshot<'p>,
    ended: Option<Ending>,
}

#[derive(Clone)]
pub(super) enum Machine<'p> {
    Statement(Configuration<'p>, Scheduler),
    /// With the span of the whole term.
    Expression(Reduction<'p>, Span),
}

impl<'p> Machine<'p> {
    pub fn new(program: &'p Program, inputs: &State, settings: &Settings) -> Result<Self, Ending> {
        let world = World::new(program, inputs, settings)?;
        let expression = |start: Result<_, _>, span| {
            start.map(|start| Self::Expression(start, span)).map_err(Stop::at(span))
        };
        let machine = match &program.body {
            Body::Stmt(stmt) => Configuration::new(stmt, world)
                .map(|start| Self::Statement(start, Scheduler::new(settings.seed))),
            Body::Expr(expr) => expression(Reduction::of_expr(expr, world), expr.span),
            Body::Cond(cond) => expression(Reduction::of_cond(cond, world), cond.span),
        };
        machine.map_err(Stop::before_start)
    }

    pub fn advance(
        &mut self,
        io: &mut dyn Io,
        listener: &mut impl Listener,
    ) -> Result<Span, Ending> {
        match self {
            Self::Statement(configuration, _) if configuration.branches.is_empty() => {
                Err(configuration.world.ending(Ok(None)))
            }
            Self::Statement(configuration, scheduler) => scheduler
                .step(configuration, io, listener)
                .map_err(|stop| configuration.world.ending(Err(stop))),
            Self::Expression(reduction, whole) => match reduction.value() {
                Some(value) => Err(reduction.world.ending(Ok(Some(value)))),
                None => reduction
                    .step(listener)
                    .map_err(Stop::at(*whole))
                    .map_err(|stop| reduction.world.ending(Err(stop))),
            },
        }
    }

    pub fn remainder(&self, mut sketch: Sketch, most_waiting: usize) -> Remainder {
        match self {
            Self::Statement(configuration, _) => configuration.remainder(sketch, most_waiting),
            Self::Expression(reduction, _) => Remainder::Term(reduction.term(&mut sketch)),
        }
    }

    /// The locals are those that every branch sees. A branch's own show in the term.
    pub fn view<T>(&self, look: impl FnOnce(View<'_, 'p>) -> T) -> T {
        match self {
            Self::Statement(configuration, _) => {
                look(View { world: &configuration.world, env: &configuration.shared_env() })
            }
            Self::Expression(reduction, _) => {
                look(View { world: &reduction.world, env: &Env::empty() })
            }
        }
    }
}

/// A procedure's name, and its variables.
type Activation<'a> = (&'a Name, Vec<(&'a Name, &'a Stored)>);

impl<'p> Stepper<'p> {
    /// Fails when a limit is passed before the first step.
    pub fn new(program: &'p Program, inputs: &State, settings: &Settings) -> Result<Self, Ending> {
        let machine = Machine::new(program, inputs, settings)?;
        Ok(Self { state: machine.view(|view| view.snapshot()), machine, ended: None })
    }

    /// Makes the next step, or says why there is none.
    pub fn step(&mut self, io: &mut dyn Io) -> Result<Step, Ending> {
        if let Some(ending) = &self.ended {
            return Err(ending.clone());
        }
        let mut rules = Vec::new();
        let span = self.machine.advance(io, &mut rules);
        self.state = self.machine.view(|view| self.state.updated(view));
        let span = span.inspect_err(|ending| self.ended = Some(ending.clone()))?;
        rules.reverse();
        Ok(Step { rules, span })
    }

    /// Builds the term that is left, in time proportional to its size. A limit leaves none.
    pub fn remainder(&self) -> Remainder {
        self.remainder_within(usize::MAX)
    }

    /// The same, with a gap after so many statements that wait in each sequence under way.
    pub fn remainder_within(&self, most_waiting: usize) -> Remainder {
        self.put_together(Sketch::whole(), most_waiting)
    }

    /// Only the top of it, for showing, with so many more levels for a display that goes inside.
    pub fn sketch(&self, more_levels: usize) -> Remainder {
        let mut sketch = Sketch::brief();
        sketch.deepest_stmt += more_levels;
        self.put_together(sketch, usize::MAX)
    }

    fn put_together(&self, sketch: Sketch, most_waiting: usize) -> Remainder {
        if let Some(Ending { outcome: Outcome::Limit(_), .. }) = self.ended {
            return Remainder::Nothing;
        }
        self.machine.remainder(sketch, most_waiting)
    }

    /// How many calls are in progress; and of the first branch's, the innermost so many, each with its parameters
    /// and the variables of its open blocks.
    pub fn calls(&self, most: usize) -> (usize, Vec<Activation<'_>>) {
        let Machine::Statement(configuration, _) = &self.machine else { return (0, Vec::new()) };
        let (mut calls, mut locals) = (Vec::new(), Vec::new());
        let depth = configuration.world.calls_in_progress();
        let mut context = configuration.branches.first().and_then(|branch| branch.context);
        while let Some(hole) = context.filter(|_| calls.len() < most.min(depth)) {
            let (frame, around) = configuration.frames.get(hole.frame);
            match *frame {
                Frame::Local(name, location) => {
                    locals.push((name, configuration.world.local(location)))
                }
                Frame::Call(call, _) => {
                    calls.push((&call.callee.kind, locals.drain(..).rev().collect()))
                }
                _ => {}
            }
            context = *around;
        }
        (depth, calls)
    }

    /// Equal for two configurations of this run just when they are the same.
    pub fn fingerprint(&self) -> Fingerprint {
        self.machine.fingerprint()
    }

    pub fn state(&self) -> &Snapshot<'p> {
        &self.state
    }
}
