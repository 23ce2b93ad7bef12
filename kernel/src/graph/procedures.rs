//! The part of the translation of source that is about blocks, procedures and calls.

use super::builder::Open;
use super::calls::Argument;
use super::nodes::{Check, Exit, Mark, Node};
use super::source::Translator;
use super::unfold::{MOST_CALLS, MOST_NODES};
use crate::logic::{Formula, Register, Role, Term, Var, VarKind};
use crate::scope::{Procedure, Scope, array_parameters, fits, passed_array};
use whilst_domain::{Name, Scope as Rule, Span};
use whilst_frontend::ast::{Block, Call};

impl<'a> Translator<'a> {
    fn routine(&self, procedure: &Procedure) -> usize {
        let mut namesakes = self.routines[&procedure.kind.name].iter();
        namesakes.find(|(it, _)| std::ptr::eq(*it, procedure)).expect("each has one").1
    }

    /// Gives its result.
    pub fn call(&mut self, call: &Call, place: Span, needs_result: bool) -> Term {
        let integers = call.arguments.iter().filter(|argument| passed_array(argument).is_none());
        let mut values = self.exprs(integers).into_iter();
        let arguments = Vec::from_iter(call.arguments.iter().filter_map(|argument| {
            match passed_array(argument) {
                Some(array) => Some(Argument::Array(self.scope.variable(array))),
                None => values.next().map(Argument::Value),
            }
        }));
        let name = &call.callee.kind;
        let callee = self.scope.callee(name).filter(|(callee, _)| fits(call, callee));
        let routines = match (callee, self.copying) {
            (_, None) if self.rule == Rule::Dynamic => {
                let namesakes = self
                    .routines
                    .get(name)
                    .into_iter()
                    .flatten()
                    .filter(|(callee, _)| fits(call, callee));
                namesakes
                    .map(|&(_, it)| (Formula::equal(binding(name).term(), Term::int(it)), it))
                    .collect()
            }
            (None, _) => Vec::new(),
            (Some((callee, _)), None) => vec![(true.into(), self.routine(callee))],
            // A count that has passed the limit stays there, and the translation is given up.
            (Some(_), Some(calls)) if calls >= MOST_CALLS || self.out.at > MOST_NODES => {
                self.copying = Some(MOST_CALLS + 1);
                Vec::new()
            }
            (Some(callee), Some(calls)) => {
                self.copying = Some(calls + 1);
                let result = self.copy(callee, arguments, needs_result);
                self.copying = self.copying.map(|it| if it > MOST_CALLS { it } else { calls });
                return result;
            }
        };
        let uncaught =
            if self.out.has_handlers { self.failure(Check::Safety(place)) } else { Exit::Stuck };
        self.out.call(routines, &arguments, (needs_result, uncaught))
    }

    /// Every variable of a copy is its own, so setting one parameter changes no argument.
    fn copy(
        &mut self,
        (callee, inner): (&'a Procedure, Scope<'a>),
        arguments: Vec<Argument>,
        needs_result: bool,
    ) -> Term {
        let (outer, after) = (std::mem::replace(&mut self.scope, inner), self.out.label());
        let result = Register::Result.var().with_role(Role::Copy(after));
        for (name, argument) in callee.kind.parameters.iter().zip(arguments) {
            match argument {
                Argument::Value(value) => self.enter(name, callee.span, value),
                Argument::Array(array) => self.scope = self.scope.with_alias(name, array),
            }
        }
        self.inside(Some(Open::Copy(after, result)), &callee.kind.body);
        self.out.mark(Mark::Step);
        self.out.end(if needs_result {
            Node::Exit(Exit::Stuck)
        } else {
            Node::Go(Mark::None, after)
        });
        (self.out.at, self.scope) = (after, outer);
        self.out.mark(Mark::Step);
        result.term()
    }

    fn procedure(&mut self, procedure: &'a Procedure, routine: usize) {
        let (_, inner) = self.scope.callee(&procedure.kind.name).expect("it is the latest");
        let scope = std::mem::replace(&mut self.scope, inner);
        let outside = (self.out.at, std::mem::take(&mut self.out.open), self.out.is_called);
        (self.out.at, self.out.is_called) = (self.out.graph.entries[routine], true);
        for (position, name) in array_parameters(procedure) {
            self.declare(name, procedure.span);
            self.out.refer(self.scope.variable(name), Var::argument(position));
        }
        for (position, name) in procedure.kind.parameters.iter().enumerate() {
            if procedure.kind.ranks[position] == 0 {
                self.enter(name, procedure.span, Var::argument(position).term());
            }
        }
        self.stmt(&procedure.kind.body);
        self.out.give_back(None);
        ((self.out.at, self.out.open, self.out.is_called), self.scope) = (outside, scope);
    }

    pub fn block(&mut self, block: &'a Block) {
        let (outer, depth) = (self.scope.clone(), self.out.open.len());
        for var in &block.vars {
            self.out.mark(Mark::Step);
            self.initialise(&var.kind.name, &var.kind.value, Some(var.span));
        }
        let with_variables = self.scope.clone();
        for (index, procedure) in block.procs.iter().enumerate() {
            self.scope = with_variables.with_procedures(block, index + 1);
            let Some(routine) = self.copying.is_none().then(|| self.routine(procedure)) else {
                continue;
            };
            self.procedure(procedure, routine);
            if self.rule == Rule::Dynamic {
                let var = binding(&procedure.kind.name);
                let keeper = var.with_role(Role::Copy(routine)).with_role(Role::Keeper);
                self.out.open.push(Open::Local(var, keeper));
                self.out.enter(var, keeper, Term::int(routine));
            }
        }
        self.stmt(&block.body);
        self.out.close(depth);
        self.scope = outer;
    }
}

fn binding(procedure: &Name) -> Var {
    VarKind::Binding(procedure.clone()).into()
}
