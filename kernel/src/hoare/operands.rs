//! Expressions with calls in them. Each operand is put in a variable, from left to right, until what is
//! left has no call.

use super::derivation::Derivation;
use crate::logic::{Formula, Register, Term, Var};

use whilst_domain::Diagnostic;
use whilst_frontend::Part;
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

/// Each part of a variable, and its value. They are to be assigned in order.
pub type Initial = Vec<(fn(Var) -> Var, Term)>;

pub fn has_call(part: Part) -> bool {
    part.all().any(|inner| inner.call().is_some())
}

impl Derivation<'_> {
    fn keep(&mut self, value: Term) -> Var {
        self.operands += 1;
        let var = Var::temporary("operand", self.operands);
        self.assign(var, value);
        var
    }

    pub fn values<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
    ) -> Result<Vec<Term>, Diagnostic> {
        let (exprs, outer, mut terms) = (Vec::from_iter(exprs), self.waiting.len(), Vec::new());
        let last_call = exprs.iter().rposition(|expr| has_call(Part::Expr(expr)));
        for (at, expr) in exprs.into_iter().enumerate() {
            let mut value = self.value(expr)?;
            if Some(at) < last_call {
                let kept = self.keep(value);
                value = self.waiting.push_mut(kept).term();
            }
            terms.push(value);
        }
        self.waiting.truncate(outer);
        Ok(terms)
    }

    pub fn value(&mut self, expr: &Expr) -> Result<Term, Diagnostic> {
        Ok(match &expr.kind {
            _ if !has_call(Part::Expr(expr)) => self.evaluate(|meaning| meaning.term(expr)),
            ExprKind::Call(call) => {
                self.invoke(call, expr.span, true)?;
                Register::Result.term()
            }
            ExprKind::Neg(operand) => -self.value(operand)?,
            ExprKind::Binary(operator, left, right) => {
                let operands = self.values([&**left, right])?;
                if operator.divides() {
                    self.raise(None, expr.span, Formula::is_zero(operands[1]));
                }
                Term::operate(*operator, operands[0], operands[1])
            }
            ExprKind::Index(name, index) => {
                let (array, index) = (self.scope.variable(name), self.value(index)?);
                self.raise(None, expr.span, !array.has(index));
                array.cells().term().select(index)
            }
            _ => return Err(Diagnostic::at(expr.span, "no call can stand here")),
        })
    }

    pub fn test(&mut self, cond: &Cond) -> Result<Formula, Diagnostic> {
        Ok(match &cond.kind {
            _ if !has_call(Part::Cond(cond)) => self.evaluate(|meaning| meaning.formula(cond)),
            CondKind::Compare(relation, left, right) => {
                let operands = self.values([&**left, right])?;
                Formula::compare(operands[0], *relation, operands[1])
            }
            CondKind::Not(operand) => !self.test(operand)?,
            CondKind::And(left, right) | CondKind::Or(left, right) => {
                let first = self.test(left)?;
                let truth = self.keep(Term::indicator(first));
                let decided =
                    self.split(if matches!(cond.kind, CondKind::And(..)) { first } else { !first });
                let second = self.test(right)?;
                self.assign(truth, Term::indicator(second));
                self.join(decided);
                !Formula::is_zero(truth.term())
            }
            _ => return Err(Diagnostic::at(cond.span, "no call can stand here")),
        })
    }

    pub fn initial(&mut self, value: &Expr) -> Result<Initial, Diagnostic> {
        let (cells, size) = match &value.kind {
            ExprKind::Zeros(size) => (Term::int(0), self.value(size)?),
            ExprKind::List(items) => (Term::list(&self.values(items)?), Term::int(items.len())),
            _ => return Ok(vec![(|x| x, self.value(value)?)]),
        };
        self.raise(None, value.span, !Formula::at_most_zero(-size));
        // The elements of a list may read the old size, and a size that is no numeral the old elements.
        Ok(match value.kind {
            ExprKind::List(_) => vec![(Var::cells, cells), (Var::size, size)],
            _ => vec![(Var::size, size), (Var::cells, cells)],
        })
    }
}
