//! Conditions as values, and the names that hold them as conditions.

use super::term::{Context, Term};
use super::{Parse, Parser};
use crate::ast::{Cond, CondKind, Expr, ExprKind, Node};
use crate::derived::Derived;
use crate::law::Sort;
use crate::token::{Kind, Reserved};
use rustc_hash::{FxHashMap, FxHashSet};
use whilst_domain::{Diagnostic, Int, Name, Operator, Relation};

#[derive(Default)]
pub(super) struct Truths {
    /// The variables, arrays and procedures that are given a condition.
    given: FxHashSet<Name>,
    /// For each name, those that are given its value. They hold truth values if it does.
    copies: FxHashMap<Name, Vec<Name>>,
    /// Each name that stands as a condition, with its token's place and the error that it is otherwise.
    used: Vec<(Name, usize, Diagnostic)>,
    /// The procedure whose body is being read.
    pub procedure: Option<Name>,
}

impl Parser<'_> {
    /// A number or a condition that is given to `owner`.
    pub(super) fn value_for(&mut self, owner: Option<Name>) -> Parse<Expr> {
        if !self.dialect.is_extended {
            return self.value();
        }
        let (start, notes, uses) = (self.cursor, self.derived.len(), self.truths.used.len());
        self.context = Context::Value;
        if !self.kind().is_not() || self.spelling(self.token()) == "~" {
            let term = self.with_bits(true, Self::bit_or)?;
            let goes_on = self.kind().relation().is_some()
                || self.kind().is_and()
                || self.at_or_between_values(&term);
            if let (Term::Number(number), false) = (term, goes_on) {
                if let Some(source) = name_of(&number) {
                    self.truths.copies.entry(source.clone()).or_default().extend(owner);
                }
                return Ok(number);
            }
            // Its `&`, `|` and `~` were between conditions after all.
            self.cursor = start;
            self.derived.truncate(notes);
            self.truths.used.truncate(uses);
        }
        self.subtree(|p| {
            let (first, sign) = (p.token(), p.previous().kind);
            p.is_in_value = true;
            let test = p.child(|p| p.condition(Context::Test));
            p.is_in_value = false;
            let test = test?;
            let is_equation = matches!(test.kind, CondKind::Compare(Relation::Eq, ..))
                && first.kind != Kind::OpenBracket;
            if sign == Kind::Equals
                && is_equation
                && p.lexed.tokens[start..p.cursor].iter().any(|token| token.kind == Kind::Equals)
            {
                // In C it would assign twice.
                p.cursor = start;
                return Err(p.condition_as_number(test.span));
            }
            p.truths.given.extend(owner);
            p.node(first.span, ExprKind::Truth(test.into()))
        })
    }

    /// Whether the `or` at the cursor joins this to another value, and not to another statement.
    fn at_or_between_values(&self, left: &Term) -> bool {
        let is_call = self.is_bare_call(self.cursor + 1);
        let is_truth = matches!(left, Term::Truth(_))
            || matches!(left, Term::Number(number) if name_of(number).is_some_and(|name| self.truths.given.contains(name)));
        self.role().is_or() && !self.is_statement_ahead(self.cursor + 1) && (is_truth || !is_call)
    }

    /// Whether what starts at `index` can only be a statement.
    pub(super) fn is_statement_ahead(&self, mut index: usize) -> bool {
        while self.token_at(index).kind == Kind::OpenBracket {
            index += 1;
        }
        let kind = self.role_at(index);
        if kind != Kind::Name {
            return kind.opens_statement()
                || self.step_at(index).is_some()
                || matches!(
                    kind,
                    Kind::OpenBrace
                        | Kind::OpenAssertion
                        | Kind::Reserved(Reserved::Begin | Reserved::Do)
                );
        }
        let after = self.past_place(index);
        match self.token_at(after).kind {
            Kind::Equals => !self.dialect.has_assign_sign,
            sign => {
                sign.assigns()
                    || self.step_at(after).is_some() && self.is_target(index)
                    || self.assigns_at_once(index)
                    || self.jump_at(index).is_some()
                    || matches!(self.metavariable_at(index), Some((Sort::Statement, _)))
            }
        }
    }

    /// A number that stands where a condition must. It is one if it is made of names that hold truth values.
    pub(super) fn as_condition(&mut self, number: Expr) -> Parse<Cond> {
        let (span, mut error) = (number.span, self.number_as_condition(&number));
        // Some courses read a variable by `!x`.
        if self.is_in_value && self.text[..span.start as usize].ends_with('!') {
            *error = error.help("`!` means \"not\"; to read a variable, write its name alone");
        }
        let is_complement = |p: &Self| p.text[span.range()].starts_with('~');
        let kind = match number.kind {
            _ if !self.dialect.is_extended => return Err(error),
            ExprKind::Binary(operator @ (Operator::BitAnd | Operator::BitOr), left, right) => {
                let join = if operator == Operator::BitAnd { CondKind::And } else { CondKind::Or };
                join(self.as_condition(*left)?.into(), self.as_condition(*right)?.into())
            }
            ExprKind::Binary(Operator::Sub, negated, one)
                if is_complement(self) && one.span == span =>
            {
                let ExprKind::Neg(operand) = negated.kind else { return Err(error) };
                CondKind::Not(self.as_condition(*operand)?.into())
            }
            _ => {
                let name = name_of(&number).ok_or_else(|| error.clone())?;
                self.truths.used.push((name.clone(), self.cursor, *error));
                self.note(Derived::NameAsCondition, span);
                CondKind::Compare(
                    Relation::Ne,
                    number.into(),
                    Node::new(ExprKind::Num(Int::ZERO), span).into(),
                )
            }
        };
        self.node(span, kind).map(|cond| Cond { span, ..cond })
    }

    /// Reports the first name that stands as a condition, and is given none. In a text that was not read to its
    /// end, that is only sure enough if nothing at all is given one.
    pub(super) fn check_truths(&mut self, is_read: bool) {
        let Truths { mut given, mut copies, used, .. } = std::mem::take(&mut self.truths);
        let mut pending = Vec::from_iter(given.iter().cloned());
        while let Some(source) = pending.pop() {
            let copies = copies.remove(&source).unwrap_or_default();
            pending.extend(copies.into_iter().filter(|copy| given.insert(copy.clone())));
        }
        let mut wrong = used
            .into_iter()
            .filter(|(name, ..)| !given.contains(name) && (is_read || given.is_empty()));
        if let Some((_, at, error)) =
            wrong.next().filter(|(_, at, _)| self.first_error_at.is_none_or(|first| *at <= first))
        {
            (self.errors, self.first_error_at) = (vec![error], Some(at));
        }
    }
}

fn name_of(number: &Expr) -> Option<&Name> {
    match &number.kind {
        ExprKind::Var(name) | ExprKind::Index(name, _) => Some(name),
        ExprKind::Call(call) => Some(&call.callee.kind),
        _ => None,
    }
}
