//! The big-step rules for expressions and conditions: ⟨e, s⟩ ⇓ ⟨n, s'⟩ and ⟨b, s⟩ ⇓ ⟨t, s'⟩.

use super::{Conclusion, Context, Observer, Rule, Subject, Term};
use crate::View;
use crate::arithmetic::{apply, compare, within};
use crate::environment::Env;
use crate::interrupt::Interrupt;
use crate::world::{Initial, NO_RULE, World};
use whilst_domain::{Int, Value};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

pub struct BigStep<'a, 'p, O> {
    pub world: &'a mut World,
    pub env: &'a Env<'p>,
    /// `None` when these premises go unreported.
    pub observer: Option<&'a mut O>,
    /// Counts the judgements that have been entered and not concluded.
    pub open: &'a mut usize,
}

impl<'p, O: Observer<'p>> BigStep<'_, 'p, O> {
    pub fn expr(&mut self, expr: &'p Expr) -> Result<Int, Interrupt<'p>> {
        if let Some(Value::Int(n)) = self.supplied(Subject::Expr(expr))? {
            return Ok(n);
        }
        self.enter(Term::Expr(expr));
        let (env, max_bits) = (self.env, self.world.max_bits());
        let (rule, n) = match &expr.kind {
            ExprKind::Num(n) => (Rule::Num, within(n.clone(), max_bits)?),
            ExprKind::Var(name) => {
                (Rule::Var, self.world.once(expr.span, |it| it.fetch(env, name))?)
            }
            ExprKind::Neg(operand) => (Rule::Neg, -self.expr(operand)?),
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                (Rule::of_operator(*operator), apply(*operator, &left, &right, max_bits)?)
            }
            ExprKind::Assign(name, value, rest) => {
                let value = self.expr(value)?;
                self.world.assign(self.env, name, value);
                (Rule::Assgn, self.expr(rest)?)
            }
            ExprKind::Index(name, index) => {
                let index = self.expr(index)?;
                (Rule::Index, self.world.once(expr.span, |it| it.element(env, name, &index))?)
            }
            ExprKind::Length(name) => {
                (Rule::Length, self.world.once(expr.span, |it| it.length(env, name))?)
            }
            ExprKind::Call(call) => {
                let arguments = self.exprs(&call.arguments)?;
                (Rule::Apply, self.world.result(call, arguments)?)
            }
            ExprKind::Zeros(_) | ExprKind::List(_) | ExprKind::Logical(_) | ExprKind::Meta(_) => {
                return Err(NO_RULE.into());
            }
        };
        self.conclude(rule, || Value::Int(n.clone()));
        Ok(n)
    }

    pub fn exprs(&mut self, exprs: &'p [Expr]) -> Result<Vec<Int>, Interrupt<'p>> {
        exprs.iter().map(|expr| self.expr(expr)).collect()
    }

    pub fn initial(&mut self, expr: &'p Expr) -> Result<Initial, Interrupt<'p>> {
        match &expr.kind {
            ExprKind::Zeros(size) => self.expr(size).map(Initial::Zeros),
            ExprKind::List(items) => self.exprs(items).map(Initial::List),
            _ => self.expr(expr).map(Initial::Int),
        }
    }

    pub fn cond(&mut self, cond: &'p Cond) -> Result<bool, Interrupt<'p>> {
        if let Some(Value::Bool(truth)) = self.supplied(Subject::Cond(cond))? {
            return Ok(truth);
        }
        self.enter(Term::Cond(cond));
        let ((if_true, if_false), truth) = match &cond.kind {
            CondKind::Bool(truth) => ((Rule::True, Rule::False), *truth),
            CondKind::Compare(relation, left, right) => {
                let (left, right) = (self.expr(left)?, self.expr(right)?);
                (Rule::of_relation(*relation), compare(*relation, &left, &right))
            }
            CondKind::Not(operand) => ((Rule::NotTt, Rule::NotFf), !self.cond(operand)?),
            CondKind::And(left, right) => {
                ((Rule::AndTt, Rule::AndFf), self.cond(left)? && self.cond(right)?)
            }
            CondKind::Or(left, right) => {
                ((Rule::OrTt, Rule::OrFf), self.cond(left)? || self.cond(right)?)
            }
            CondKind::Implies(..) | CondKind::Quantified(..) | CondKind::Meta(_) => {
                return Err(NO_RULE.into());
            }
        };
        self.conclude(if truth { if_true } else { if_false }, || Value::Bool(truth));
        Ok(truth)
    }

    fn supplied(&mut self, operand: Subject<'p>) -> Result<Option<Value>, Interrupt<'p>> {
        let Some(observer) = self.observer.as_mut().filter(|_| O::LISTENS) else { return Ok(None) };
        let context = Context { world: self.world, env: &mut self.env.clone() };
        observer.supplies(operand, context).map_or(Ok(None), Conclusion::into_result)
    }

    /// What is evaluated again after a call has been reported already.
    fn enter(&mut self, term: Term<'p>) {
        if O::LISTENS
            && let Some(observer) = &mut self.observer
        {
            *self.open += 1;
            if !self.world.is_catching_up() {
                observer.enter(term, View { world: self.world, env: self.env });
            }
        }
    }

    fn conclude(&mut self, rule: Rule, value: impl FnOnce() -> Value) {
        if O::LISTENS
            && let Some(observer) = &mut self.observer
        {
            *self.open -= 1;
            if !self.world.is_catching_up() {
                observer.rule(rule);
                observer.leave(Some(value()), View { world: self.world, env: self.env });
            }
        }
    }
}
