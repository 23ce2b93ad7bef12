//! The natural rules for calls, and for the terms that take an abrupt end.

use super::goals::{Deriver, Goal};
use super::{Abrupt, Observer, Rule};
use crate::world::{Activation, catches};
use whilst_domain::{Int, Outcome, Stuck, Value};
use whilst_frontend::ast::{Call, Jump, Stmt, StmtKind};

impl<'p> Deriver<'p> {
    /// Makes the procedure's body a premise.
    pub(super) fn call(&mut self, call: &'p Call, activation: Activation<'p, &'p Stmt>) {
        let Activation { body, env, parameters } = activation;
        self.goals.push(Goal::EndCall(call, std::mem::replace(&mut self.env, env)));
        self.goals.extend(parameters.into_iter().map(|(name, at)| Goal::Release(name, at)));
        self.require(body);
    }

    /// Ends the innermost call. If it is an expression, this is its value, by `apply`.
    pub(super) fn give_back(&mut self, rule: Rule, result: Int, observer: &mut impl Observer<'p>) {
        let how = (rule, Abrupt::Returned(result.clone()));
        self.unwind(how, |goal| matches!(goal, Goal::EndCall(..)), observer);
        if self.goals.pop_if(|goal| matches!(goal, Goal::Await(_))).is_some() {
            self.report(Rule::Apply, || Value::Int(result.clone()), observer);
            self.values.push(result);
        }
    }

    /// Ends the body of the innermost loop or target that takes this jump, and applies that one's rule.
    pub(super) fn jump(&mut self, rule: Rule, jump: Jump, observer: &mut impl Observer<'p>) {
        let taker = |goal: &Goal<'p>| match goal {
            Goal::EndBody(Stmt { kind: StmtKind::JumpTarget(taken, _), .. }) if *taken != jump => {
                None
            }
            Goal::EndBody(stmt) => Some(&stmt.kind),
            _ => None,
        };
        let nearest = self.goals.iter().rev().find_map(taker);
        self.unwind((rule, Abrupt::Jumped(jump)), |goal| taker(goal).is_some(), observer);
        // The topmost goal of a loop is now its next test, which a `break` gives up.
        match (nearest, jump) {
            (Some(StmtKind::While { .. }), Jump::Break) => {
                self.goals.pop();
                observer.rule(Rule::WhileBreak);
            }
            (Some(StmtKind::While { .. }), Jump::Continue) => observer.rule(Rule::WhileContinue),
            (Some(StmtKind::Repeat { .. }), Jump::Break) => {
                self.goals.pop();
                observer.rule(Rule::RepeatBreak);
            }
            (Some(StmtKind::JumpTarget(..)), Jump::Break) => observer.rule(Rule::OnBreak),
            (Some(StmtKind::JumpTarget(..)), Jump::Continue) => observer.rule(Rule::OnContinue),
            // After a `continue`, the test of a `repeat` decides its rule as usual.
            _ => {}
        }
    }

    /// Goes to the handler of what the topmost goal raised. With none, the run ends here.
    pub(super) fn raise(
        &mut self,
        outcome: Outcome,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Outcome> {
        self.catch(raising(&outcome), outcome, observer)
    }

    /// `try-catch`: makes the nearest handler for an outcome a premise, if there is one.
    pub(super) fn catch(
        &mut self,
        how: (Rule, Abrupt),
        outcome: Outcome,
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Outcome> {
        let handler = |goal: &Goal<'p>| match goal {
            Goal::Handler(Stmt { kind: StmtKind::Try { name, handler, .. }, .. }) => {
                catches(name.as_ref(), &outcome).then_some(&**handler)
            }
            _ => None,
        };
        let Some(nearest) = self.goals.iter().rev().find_map(handler) else { return Err(outcome) };
        self.unwind(how, |goal| handler(goal).is_some(), observer);
        observer.rule(Rule::TryCatch);
        self.require(nearest);
        Ok(())
    }
}

/// The rule by which something that can be caught is raised, and how its term ends.
pub(super) fn raising(outcome: &Outcome) -> (Rule, Abrupt) {
    match outcome {
        Outcome::Stuck(Stuck::Thrown(None)) => (Rule::Throw, Abrupt::Raised(None)),
        Outcome::Stuck(Stuck::Thrown(name)) => (Rule::Raise, Abrupt::Raised(name.clone())),
        _ => (Rule::Fault, Abrupt::Raised(None)),
    }
}
