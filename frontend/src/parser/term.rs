//! Expressions and conditions.
//!
//! A `(` may open either, so one ladder of productions reads both as *terms*, and each operator
//! then checks the sort of its operands.

use super::{Parse, Parser};
use crate::ast::{Cond, CondKind, Expr, ExprKind, Function, Logical, Node};
use crate::counting::stepped;
use crate::derived::Derived;
use crate::law::{self, Sort};
use crate::token::{Kind, Reserved};
use whilst_domain::{Diagnostic, Int, Name, Operator, Relation};

/// Where a term stands, which decides what it may hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Context {
    Value,
    Test,
    /// May hold `->`, factorials and the like.
    Assertion,
    /// May hold assignments.
    ExpressionProgram,
}

pub(super) enum Term {
    Number(Expr),
    Truth(Cond),
}

impl Parser<'_> {
    /// An expression inside a statement. It stops before `or`, which is then a choice.
    pub(super) fn value(&mut self) -> Parse<Expr> {
        self.context = Context::Value;
        let value = self.expression()?;
        if self.kind().relation().is_some() || self.kind().is_and() {
            return Err(self.condition_as_number(value.span.to(self.token().span)));
        }
        Ok(value)
    }

    pub(super) fn expression_program(&mut self) -> Parse<Expr> {
        self.context = Context::ExpressionProgram;
        self.expression()
    }

    pub(super) fn condition(&mut self, context: Context) -> Parse<Cond> {
        self.context = context;
        let start = self.token().span;
        let condition = self.with_bits(false, Self::implication).and_then(|term| self.truth(term));
        condition.map_err(|error| self.hash_as_not_equal(start).unwrap_or(error))
    }

    pub(super) fn expression(&mut self) -> Parse<Expr> {
        let term = self.with_bits(self.dialect.is_extended, Self::bit_or)?;
        self.number(term)
    }

    /// An operand of a comparison, where `&` and `|` may be between conditions.
    fn compared(&mut self) -> Parse<Expr> {
        let term = self.bit_or()?;
        self.number(term)
    }

    pub(super) fn with_bits(
        &mut self,
        allowed: bool,
        production: impl FnOnce(&mut Self) -> Parse<Term>,
    ) -> Parse<Term> {
        let outside = std::mem::replace(&mut self.allows_bits, allowed);
        let result = production(self);
        self.allows_bits = outside;
        result
    }

    fn number(&self, term: Term) -> Parse<Expr> {
        match term {
            Term::Number(expr) => Ok(expr),
            Term::Truth(cond) => Err(self.condition_as_number(cond.span)),
        }
    }

    pub(super) fn truth(&mut self, term: Term) -> Parse<Cond> {
        match term {
            Term::Number(expr) => self.as_condition(expr),
            Term::Truth(cond) => Ok(cond),
        }
    }

    /// `disjunction [-> implication]`
    pub(super) fn implication(&mut self) -> Parse<Term> {
        self.subtree(|p| {
            let start = p.token().span;
            let left = p.disjunction()?;
            if p.context != Context::Assertion || !p.at(Kind::Implies) {
                return Ok(left);
            }
            let left = Box::new(p.truth(left)?);
            p.advance();
            let right = p.child(Self::implication)?;
            let right = Box::new(p.truth(right)?);
            p.node(start, CondKind::Implies(left, right)).map(Term::Truth)
        })
    }

    /// `conjunction {or conjunction}`
    fn disjunction(&mut self) -> Parse<Term> {
        self.connectives(Kind::is_or, CondKind::Or, Self::conjunction)
    }

    /// `negation {and negation}`
    fn conjunction(&mut self) -> Parse<Term> {
        self.connectives(Kind::is_and, CondKind::And, Self::negation)
    }

    fn connectives(
        &mut self,
        is_connective: impl Fn(Kind) -> bool,
        join: impl Fn(Box<Cond>, Box<Cond>) -> CondKind,
        operand: impl Fn(&mut Self) -> Parse<Term>,
    ) -> Parse<Term> {
        self.subtree(|p| {
            let start = p.token().span;
            let mut term = operand(p)?;
            while is_connective(p.role()) && !(p.is_in_value && p.is_statement_ahead(p.cursor + 1))
            {
                let left = Box::new(p.truth(term)?);
                p.advance();
                let right = operand(p)?;
                let right = Box::new(p.truth(right)?);
                term = Term::Truth(p.node(start, join(left, right))?);
            }
            Ok(term)
        })
    }

    /// `not negation | quantified | comparison`
    fn negation(&mut self) -> Parse<Term> {
        if let Kind::Quantifier(quantifier) = self.kind() {
            return self.subtree(|p| p.quantified(quantifier)).map(Term::Truth);
        } else if !self.kind().is_not() || self.allows_bits {
            return self.comparison();
        }
        self.subtree(|p| {
            let start = p.advance().span;
            let inner = p.child(Self::negation)?;
            let inner = Box::new(p.truth(inner)?);
            p.node(start, CondKind::Not(inner)).map(Term::Truth)
        })
    }

    /// `sum [relation sum]`, and in an assertion a chain such as `0 <= i <= n`
    fn comparison(&mut self) -> Parse<Term> {
        self.subtree(|p| {
            let start = p.token().span;
            let left = p.bit_or()?;
            let Some(relation) = p.kind().relation() else { return Ok(left) };
            let left = Box::new(p.number(left)?);
            p.advance();
            let right = Box::new(p.compared()?);
            if let Some(second) = p.kind().relation().filter(|_| p.context != Context::Assertion) {
                let place = p.advance().span;
                let third = p.compared().ok();
                return Err(Self::chained(place, [&left, &right], [relation, second], third));
            }
            let mut last = p.kind().relation().map(|_| right.clone());
            let mut whole = p.node(start, CondKind::Compare(relation, left, right))?;
            while let Some((relation, left)) = p.kind().relation().zip(last.take()) {
                p.advance();
                let right = last.insert(p.compared()?.into()).clone();
                let link = p.node(left.span, CondKind::Compare(relation, left, right))?;
                whole = p.node(start, CondKind::And(whole.into(), link.into()))?;
            }
            Ok(Term::Truth(whole))
        })
    }

    /// `bit_xor {| bit_xor}`. The book's While has nothing between this and a sum.
    pub(super) fn bit_or(&mut self) -> Parse<Term> {
        if !self.dialect.is_extended {
            return self.sum();
        }
        self.operators(&[Operator::BitOr], |p| {
            p.operators(&[Operator::BitXor], |p| {
                p.operators(&[Operator::BitAnd], |p| {
                    p.operators(&[Operator::Shl, Operator::Shr], Self::sum)
                })
            })
        })
    }

    /// The operator at the cursor, after this operand.
    fn operator(&self, left: &Term) -> Option<Operator> {
        let allows_bits = self.allows_bits && matches!(left, Term::Number(_));
        match (self.kind(), self.spelling(self.token())) {
            (Kind::Operator(operator), _) => Some(operator),
            (_, "&") if allows_bits => Some(Operator::BitAnd),
            // Before an assignment, it was meant as a choice.
            (_, "|") if allows_bits && !self.token_at(self.cursor + 2).kind.assigns() => {
                Some(Operator::BitOr)
            }
            _ => None,
        }
    }

    /// `product {(+ | -) product}`
    fn sum(&mut self) -> Parse<Term> {
        self.operators(&[Operator::Add, Operator::Sub], Self::product)
    }

    /// `signed {(* | / | %) signed}`
    fn product(&mut self) -> Parse<Term> {
        self.operators(&[Operator::Mul, Operator::Div, Operator::Mod], Self::signed)
    }

    fn operators(
        &mut self,
        level: &[Operator],
        operand: impl Fn(&mut Self) -> Parse<Term>,
    ) -> Parse<Term> {
        self.subtree(|p| {
            let start = p.token().span;
            let mut term = operand(p)?;
            while let Some(operator) = p.operator(&term)
                && level.contains(&operator)
                && !p.at_next_statement(&term)
            {
                let left = Box::new(p.number(term)?);
                p.advance();
                let right = operand(p)?;
                let right = Box::new(p.number(right)?);
                term = Term::Number(p.node(start, ExprKind::Binary(operator, left, right))?);
            }
            Ok(term)
        })
    }

    /// Whether a `++` or a `--` at the cursor cannot go on from `term`, as in `if (b) --x`.
    fn at_next_statement(&self, term: &Term) -> bool {
        self.step_at(self.cursor).is_some_and(|operator| {
            matches!(term, Term::Truth(_)) || operator == Operator::Add && self.token().starts_line
        })
    }

    /// `[ expression ]`, or a grid's `[a1, a2]` or `[a1][a2]`
    pub(super) fn index(&mut self) -> Parse<Box<Expr>> {
        self.subtree(|p| p.indices().and_then(|indices| p.tuple(indices))).map(Box::new)
    }

    pub(super) fn indices(&mut self) -> Parse<Vec<Expr>> {
        let mut indices = Vec::new();
        while indices.is_empty() || self.dialect.is_extended && self.is_indexed(self.cursor - 1) {
            indices.extend(self.enclosed(Kind::CloseSquare, Self::expressions)?);
        }
        Ok(indices)
    }

    /// `expression`, and in the extended language `{, expression}`
    pub(super) fn expressions(&mut self) -> Parse<Vec<Expr>> {
        let mut items = vec![self.child(Self::expression)?];
        while self.dialect.is_extended && self.eat(Kind::Comma) {
            items.push(self.child(Self::expression)?);
        }
        Ok(items)
    }

    /// `length ( name [index] )`
    fn length(&mut self) -> Parse<ExprKind> {
        self.advance();
        self.enclosed(Kind::CloseBracket, |p| {
            let is_row = p.dialect.is_extended && p.is_indexed(p.cursor);
            let name = p.name("an array")?.kind;
            Ok(if is_row { ExprKind::RowLength(name, p.index()?) } else { ExprKind::Length(name) })
        })
    }

    /// The built-in function whose call is at the cursor. That of `abs` is the one that it is short for.
    fn function(&self) -> Option<Operator> {
        let word = self.spelling(self.token());
        let name = if word == "abs" { "gcd" } else { word };
        let operator = [Operator::Min, Operator::Max, Operator::Gcd]
            .into_iter()
            .find(|operator| operator.symbol() == name)?;
        // A part of a program may call a procedure that it does not declare.
        (self.at_built_in(word)
            && (self.allows_calls && !self.dialect.is_fragment || self.dialect.is_extended))
            .then_some(operator)
    }

    fn call_of_function(&mut self, operator: Operator) -> Parse<ExprKind> {
        let keyword = self.advance();
        let word = self.spelling(keyword);
        let mut arguments = self.list(Kind::CloseBracket, Self::expression)?;
        let span = keyword.span.to(self.previous().span);
        if word == "abs" {
            self.note(Derived::Abs, span);
            arguments.push(Node::new(ExprKind::Num(Int::ZERO), span));
        }
        let wanted = if word == "abs" { "1 argument" } else { "2 arguments" };
        let [left, right] = <[Expr; 2]>::try_from(arguments)
            .map_err(|_| Diagnostic::at(span, format!("`{word}` takes {wanted}")))?;
        Ok(ExprKind::Binary(operator, left.into(), right.into()))
    }

    /// Whether `word (` is at the cursor, and the file has no procedure of that name.
    pub(super) fn at_built_in(&self, word: &str) -> bool {
        let spelling = self.spelling(self.token());
        self.is_followed_by(self.cursor, Kind::OpenBracket)
            && (spelling == word || spelling == word.to_ascii_uppercase())
            && (self.context == Context::Assertion || !self.procedure_names.contains(spelling))
    }

    /// `(- | ~) signed | atom {!} [(^ | **) signed]`
    fn signed(&mut self) -> Parse<Term> {
        self.subtree(|p| {
            let start = p.token().span;
            if p.eat(Kind::Operator(Operator::Sub)) {
                let inner = p.child(Self::signed)?;
                let inner = Box::new(p.number(inner)?);
                return p.node(start, ExprKind::Neg(inner)).map(Term::Number);
            }
            if p.dialect.is_extended && p.spelling(p.token()) == "~" {
                p.advance();
                let inner = p.child(Self::signed)?;
                let negated = ExprKind::Neg(p.number(inner)?.into());
                let negated = p.node(start, negated)?;
                p.note(Derived::Complement { is_base: false }, negated.span);
                let span = negated.span;
                return p.node(start, stepped(negated, Operator::Sub, span).kind).map(Term::Number);
            }
            let mut term = p.atom()?;
            while p.context == Context::Assertion && p.eat(Kind::Bang) {
                let factorial = Logical::Factorial(p.number(term)?);
                term = Term::Number(p.node(start, ExprKind::Logical(factorial.into()))?);
            }
            if p.context == Context::Assertion && p.eat(Kind::Caret) {
                let (base, exponent) = (p.number(term)?, p.child(Self::signed)?);
                let power = Logical::Call(Function::Power, vec![base, p.number(exponent)?]);
                term = Term::Number(p.node(start, ExprKind::Logical(power.into()))?);
            } else if p.dialect.is_extended && p.spelling(p.token()) == "**" {
                p.advance();
                let base = p.number(term)?;
                if let Some(Node { kind: Derived::Complement { is_base }, span }) =
                    p.derived.last_mut()
                {
                    *is_base |= *span == base.span;
                }
                let exponent = p.child(Self::signed)?;
                let power =
                    ExprKind::Binary(Operator::Pow, base.into(), p.number(exponent)?.into());
                term = Term::Number(p.node(start, power)?);
            }
            Ok(term)
        })
    }

    /// `numeral | name | name index | length ( name ) | call | true | false | ( implication ) | logical | assignment`
    fn atom(&mut self) -> Parse<Term> {
        let token = self.token();
        if self.context == Context::Assertion
            && let Some(logical) = self.logical()?
        {
            let is_predicate =
                matches!(&logical, Logical::Call(Function::Defined(it), _) if it.is_predicate);
            let expr = self.node(token.span, ExprKind::Logical(logical.into()))?;
            if !is_predicate {
                return Ok(Term::Number(expr));
            }
            let test = CondKind::Compare(
                Relation::Ne,
                expr.into(),
                Box::new(ExprKind::Num(Int::ZERO).into()),
            );
            return self.node(token.span, test).map(Term::Truth);
        }
        let kind = match token.kind {
            Kind::OpenBracket => {
                let is_in_value = std::mem::take(&mut self.is_in_value);
                let inner = self.enclosed(Kind::CloseBracket, |p| {
                    p.with_bits(token.has_bits, Self::implication)
                });
                self.is_in_value = is_in_value;
                return inner;
            }
            Kind::Reserved(truth @ (Reserved::True | Reserved::False)) => {
                self.advance();
                let kind = CondKind::Bool(truth == Reserved::True);
                return self.node(token.span, kind).map(Term::Truth);
            }
            Kind::Wanted => {
                self.advance();
                return self.node(token.span, CondKind::Meta(law::WANTED.into())).map(Term::Truth);
            }
            Kind::Numeral => self.numeral(),
            Kind::Name if let Some((sort, name)) = self.metavariable_at(self.cursor) => {
                if sort == Sort::Statement {
                    return Err(law::misuse(&name, token.span, "has no value").into());
                }
                self.advance();
                if sort == Sort::Condition {
                    return self.node(token.span, CondKind::Meta(name)).map(Term::Truth);
                }
                ExprKind::Meta(name)
            }
            Kind::Name if self.at_built_in("length") => self.length()?,
            Kind::Name if let Some(operator) = self.function() => {
                self.call_of_function(operator)?
            }
            Kind::Name if self.at_built_in("array") => return Err(self.array_as_operand()),
            Kind::Name | Kind::Word(_) if self.is_indexed(self.cursor) => {
                ExprKind::Index(self.name("an array")?.kind, self.index()?)
            }
            Kind::Name | Kind::Word(_)
                if self.is_followed_by(self.cursor, Kind::OpenBracket)
                    && self.allows_calls
                    && self.context != Context::Assertion =>
            {
                ExprKind::Call(self.call()?.into())
            }
            Kind::Name | Kind::Word(_) => {
                let name = self.name("a variable")?;
                if self.context == Context::ExpressionProgram && self.kind().assigns() {
                    self.child(|p| p.assignment_expression(name))?
                } else {
                    ExprKind::Var(name.kind)
                }
            }
            _ => return Err(self.missing_operand()),
        };
        self.node(token.span, kind).map(Term::Number)
    }

    /// `name := expression ; expression`, from the `:=` on.
    fn assignment_expression(&mut self, target: Node<Name>) -> Parse<ExprKind> {
        let old = Node::new(ExprKind::Var(target.kind.clone()), target.span);
        let value = self.new_value(old, Self::expression)?;
        if !self.eat(Kind::Semicolon) && !self.token().starts_line {
            return Err(self.unexpected("`;` and the rest of the expression"));
        }
        Ok(ExprKind::Assign(target.kind, Box::new(value), Box::new(self.expression()?)))
    }

    /// What `:= a` or `+= a` gives to a place that holds `old`.
    pub(super) fn new_value(
        &mut self,
        old: Expr,
        operand: impl FnOnce(&mut Self) -> Parse<Expr>,
    ) -> Parse<Expr> {
        let Kind::Update(operator) = self.advance().kind else { return operand(self) };
        self.subtree(|p| {
            let change = Box::new(operand(p)?);
            p.node(old.span, ExprKind::Binary(operator, old.into(), change))
        })
    }
}
