//! Expressions with calls in them. Each operand is put in a variable, from left to right, until what is
//! left has no call.

use super::derivation::Derivation;
use crate::logic::{Formula, Register, Term, Var};

use whilst_domain::{Diagnostic, Name};
use whilst_frontend::Part;
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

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
                if operator.may_raise() {
                    self.raise(None, expr.span, Formula::raises(*operator, operands[1]));
                }
                Term::operate(*operator, operands[0], operands[1])
            }
            ExprKind::Index(name, index) | ExprKind::RowLength(name, index) => {
                let (array, indices) = (self.scope.variable(name), self.values(index.items())?);
                self.raise(None, expr.span, !array.has(&indices));
                match expr.kind {
                    ExprKind::Index(..) => array.cells().term().select(Term::index(&indices)),
                    _ => array.size(indices.len()).term(),
                }
            }
            ExprKind::Truth(test) => Term::indicator(self.test(test)?),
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

    /// The value of each [part](Var::parts) of a variable that is given this.
    pub fn initial(&mut self, name: &Name, value: &Expr) -> Result<Vec<Term>, Diagnostic> {
        Ok(match &value.kind {
            ExprKind::Zeros(sizes) => {
                let sizes = self.values(sizes.items())?;
                self.raise(None, value.span, Formula::any_negative(&sizes));
                Term::zeros(&sizes)
            }
            ExprKind::List(_) => {
                let (sizes, elements) = value.flattened();
                let elements = self.values(elements)?;
                // An outline has a line for each new array, though this one cannot fail.
                self.raise(None, value.span, false.into());
                Term::literal(&elements, &sizes, self.scope.rank(name))
            }
            ExprKind::Array(other) => self.scope.parts(other).into_iter().map(Var::term).collect(),
            _ => vec![self.value(value)?],
        })
    }
}
