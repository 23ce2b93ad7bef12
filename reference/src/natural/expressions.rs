//! The big-step rules for expressions and conditions: ⟨e, s⟩ ⇓ ⟨n, s'⟩ and ⟨b, s⟩ ⇓ ⟨t, s'⟩.

use super::goals::{Deriver, Goal};
use super::{Observer, Rule, Subject};
use crate::arithmetic::{apply, compare, within};
use crate::operands::{is_true, truth_value};
use crate::world::NO_RULE;
use whilst_domain::{Int, Outcome, Value};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

impl<'p> Deriver<'p> {
    /// Applies the rule that fits an expression and the values of its operands.
    pub(super) fn expression(
        &mut self,
        expr: &'p Expr,
        operands: &[Int],
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Outcome> {
        let (world, env) = (&mut self.world, &self.env);
        let (rule, value) = match (&expr.kind, operands) {
            (ExprKind::Num(n), _) => (Rule::Num, within(n.clone(), world.max_bits())?),
            (ExprKind::Var(name), _) => (Rule::Var, world.fetch(env, name)?),
            (ExprKind::Neg(_), [operand]) => (Rule::Neg, -operand),
            (ExprKind::Binary(operator, ..), [left, right]) => {
                (Rule::of_operator(*operator), apply(*operator, left, right, world.max_bits())?)
            }
            (ExprKind::Index(name, _), indices) => {
                (Rule::Index, world.element(env, name, indices)?)
            }
            (ExprKind::Length(name) | ExprKind::RowLength(name, _), indices) => {
                (Rule::Length, world.length(env, name, indices)?)
            }
            (ExprKind::Assign(name, _, rest), [value]) => {
                world.assign(env, name, value.clone());
                self.defer_to(Subject::Expr(rest), (Rule::Assgn, Rule::Assgn));
                return Ok(());
            }
            (ExprKind::Call(call), arguments) => {
                world.claim_stack(size_of_val(&self.goals[..]) + size_of_val(&self.values[..]))?;
                let activation = world.begin_call(env, call, arguments)?;
                self.goals.push(Goal::Await(call));
                self.call(call, activation);
                return Ok(());
            }
            _ => return Err(NO_RULE),
        };
        self.values.push(value);
        self.conclude(Subject::Expr(expr), (rule, rule), observer);
        Ok(())
    }

    /// Likewise for a condition.
    pub(super) fn condition(
        &mut self,
        cond: &'p Cond,
        operands: &[Int],
        observer: &mut impl Observer<'p>,
    ) -> Result<(), Outcome> {
        let (and, or) = ((Rule::AndTt, Rule::AndFf), (Rule::OrTt, Rule::OrFf));
        let (rules, truth) = match (&cond.kind, operands) {
            (CondKind::Bool(truth), _) => ((Rule::True, Rule::False), *truth),
            (CondKind::Compare(relation, ..), [left, right]) => {
                (Rule::of_relation(*relation), compare(*relation, left, right))
            }
            (CondKind::Not(_), [operand]) => ((Rule::NotTt, Rule::NotFf), !is_true(operand)),
            (CondKind::And(..), [left]) if !is_true(left) => (and, false),
            (CondKind::Or(..), [left]) if is_true(left) => (or, true),
            (CondKind::And(_, right), _) => {
                self.defer_to(Subject::Cond(right), and);
                return Ok(());
            }
            (CondKind::Or(_, right), _) => {
                self.defer_to(Subject::Cond(right), or);
                return Ok(());
            }
            _ => return Err(NO_RULE),
        };
        self.values.push(truth_value(truth));
        self.conclude(Subject::Cond(cond), rules, observer);
        Ok(())
    }

    /// Gives the term at hand the value of one more premise.
    fn defer_to(&mut self, premise: Subject<'p>, rules: (Rule, Rule)) {
        self.goals.extend([Goal::Yield(premise, rules), Goal::Derive(premise)]);
    }

    /// Closes the judgement that has given the latest value, by the first rule unless that is false.
    pub(super) fn conclude(
        &self,
        subject: Subject<'p>,
        (if_true, if_false): (Rule, Rule),
        observer: &mut impl Observer<'p>,
    ) {
        let value = &self.values[self.values.len() - 1];
        let rule = if is_true(value) { if_true } else { if_false };
        self.report(rule, || subject.value(value), observer);
    }

    pub(super) fn report<O: Observer<'p>>(
        &self,
        rule: Rule,
        value: impl FnOnce() -> Value,
        observer: &mut O,
    ) {
        if O::LISTENS && self.reports_values {
            observer.rule(rule);
            observer.leave(Some(value()), self.view());
        }
    }
}
