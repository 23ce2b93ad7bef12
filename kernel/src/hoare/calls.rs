//! Hoare's rules for calls and contracts.

use super::aliases::entries;
use super::derivation::{Derivation, Derived, Knowledge, Open};
use super::effects::Effects;
use super::obligation::Kind;
use crate::logic::{Register, Substitution, Var};
use crate::meaning::Meaning;
use crate::scope::{Procedure, Scope, fits, passed_array};
use std::mem::replace;
use whilst_domain::{Diagnostic, Span};
use whilst_frontend::ast::Call;

/// The most calls that are replaced by their procedures' bodies.
const MOST_COPIES: usize = 20_000;

impl<'a> Derivation<'a> {
    /// A call is a block that declares the integer parameters, and in which the others are names for the
    /// arrays that are passed. One that finds no procedure to fit it is stuck.
    pub fn invoke(&mut self, call: &Call, place: Span, needs_result: bool) -> Derived {
        let integers = call.arguments.iter().filter(|argument| passed_array(argument).is_none());
        let mut arguments = self.values(integers)?;
        let callee = self.scope.callee(&call.callee.kind);
        let Some((p, inner)) = callee.filter(|(p, _)| fits(call, p)) else {
            self.assume(false.into());
            return Ok(());
        };
        // All are evaluated before any parameter is set.
        for argument in &mut arguments {
            let kept = Var::fresh("argument");
            self.assign(kept, replace(argument, kept.term()));
        }
        self.meet(p, &inner);
        let unseen = self.scope.locals().filter(|&var| inner.locals().all(|seen| seen != var));
        let mut unseen = [self.scope.with_parts(unseen), self.waiting.clone()].concat();
        let (outer, depth) = (replace(&mut self.scope, inner), self.open.len());
        let (mut values, already_passed) = (arguments.into_iter(), self.passed.len());
        for (name, argument) in p.kind.parameters.iter().zip(&call.arguments) {
            match passed_array(argument) {
                Some(array) => {
                    self.scope =
                        self.scope.with_alias(name, *self.passed.push_mut(outer.variable(array)))
                }
                None => unseen.extend(self.declare(name, p.span, values.next().as_slice())),
            }
        }
        if p.kind.contract.is_empty() {
            self.copy(p, unseen, needs_result)?
        } else {
            self.call(place, p)?
        }
        self.close(depth);
        self.passed.truncate(already_passed);
        (self.scope, self.latest) = (outer, None);
        Ok(())
    }

    /// Goes to where a procedure ends, with a `return` or without.
    fn body(&mut self, p: &'a Procedure, needs_result: bool) -> Derived {
        self.open.push(Open::Call(Knowledge::new()));
        self.latest = None;
        self.statement(&p.kind.body)?;
        let returned = self.close(self.open.len() - 1);
        self.assume((!needs_result).into());
        // It has given no result, whatever the procedures that it called gave.
        self.assign(Register::Result.var(), Register::Result.var().another().term());
        self.join(returned);
        Ok(())
    }

    /// [copy]  from {P} S {Q}, that {P} call p {Q}, where S is the body of a `p` with no contract
    fn copy(&mut self, p: &'a Procedure, unseen: Vec<Var>, needs_result: bool) -> Derived {
        self.copies += 1;
        if self.copying.contains(&self.scope.identity(p)) || self.copies > MOST_COPIES {
            let why =
                if self.copies > MOST_COPIES { "is called too often" } else { "is recursive" };
            let error =
                Diagnostic::at(p.span, format!("this procedure {why}, so it needs a contract"));
            return Err(error.help("write `{requires P} {ensures Q}` before `is`"));
        }
        let (before, inner) = (self.known.clone(), self.scope.clone());
        self.copying.push(inner.identity(p));
        self.body(p, needs_result)?;
        self.copying.pop();
        let changed = || &Effects::of_call(p, &inner).changed | &[Register::Result.var()].into();
        self.recall(&before, unseen, changed);
        Ok(())
    }

    /// [call]  {requires} call p {ensures}, and what `p` never assigns stays as it was
    fn call(&mut self, place: Span, p: &'a Procedure) -> Derived {
        let (contract, mut effects) = (&p.kind.contract, Effects::of_call(p, &self.scope));
        effects.changed.insert(Register::Result.var());
        self.demand(Kind::Contract, place, self.holds(&contract.requires));
        self.measure_call(place, p, &effects)?;
        self.scope = self.scope.with_entry().with_result(p);
        let ensures = self.holds(&contract.ensures);
        self.change(&effects.changed, |before, after| {
            let value = |x: Var| Some(if x.is_old { before } else { after }.value(x.plain()));
            Substitution::new(value).formula(ensures)
        });
        Ok(())
    }

    /// [rec]  {requires} S {ensures}, where S is the body, which raises nothing, and its calls rely on
    /// the contracts. That must hold whichever of the arrays that it can reach are one and the same.
    pub fn procedure(&mut self, p: &'a Procedure, scope: Scope<'a>) -> Derived {
        for entry in entries(p, scope)? {
            (self.passed, self.aliases) = (entry.passed, entry.aliases);
            self.contract(p, entry.scope)?;
        }
        Ok(())
    }

    fn contract(&mut self, p: &'a Procedure, scope: Scope<'a>) -> Derived {
        let contract = &p.kind.contract;
        (self.scope, self.latest) = (scope, None);
        self.only(p.span, self.holds(&contract.requires));
        self.known.values_mut().for_each(|state| state.is_from_entry = true);
        let (called, first) = (self.known.clone(), self.terms(&contract.variant));
        self.scope = self.scope.with_entry();
        self.body(p, false)?;
        for promise in &contract.ensures {
            let promised = Meaning::new(&self.scope.with_result(p)).holds(promise);
            self.demand(Kind::Contract, promise.span, promised);
        }
        if self.is_total {
            (self.known, self.caller) = (called, Some((p, first)));
            self.measure(|again| again.body(p, false))?;
        }
        Ok(())
    }
}
