//! Expressions as terms, and conditions and assertions as formulas.

use crate::logic::{Formula, Function, Term, Var, function_code};
use crate::scope::Scope;
use std::collections::{BTreeMap, BTreeSet};
use std::mem::{replace, take};
use std::sync::Arc;
use whilst_domain::{Name, Span};
use whilst_frontend::ast::{self, Cond, CondKind, Definition, Expr, ExprKind, Logical, Quantifier};

pub struct Meaning<'a> {
    /// Each place where evaluation may be stuck, in order, and when it is.
    pub hazards: Vec<(Span, Formula)>,
    /// Whether a variable has no value unless it is set.
    pub is_strict: bool,
    /// In a law, the metavariables that may raise.
    pub raising: Option<BTreeSet<Var>>,
    scope: Scope<'a>,
    /// When the part at hand is evaluated at all.
    reached: Formula,
    is_old: bool,
    /// By an expression program.
    assigned: BTreeMap<Var, Term>,
    /// By quantifiers, innermost last.
    bound: Vec<(Name, Var)>,
    /// The function whose body this is.
    defining: Option<Arc<Definition>>,
    /// Its calls of itself: when each is made, and with what.
    pub(crate) recursions: Vec<(Formula, Vec<Term>)>,
}

impl<'a> Meaning<'a> {
    pub fn new(scope: &Scope<'a>) -> Self {
        let (hazards, is_strict, raising, is_old, assigned) = Default::default();
        let (scope, reached) = (scope.clone(), true.into());
        let (bound, defining, recursions) = Default::default();
        Self {
            hazards,
            is_strict,
            raising,
            scope,
            reached,
            is_old,
            assigned,
            bound,
            defining,
            recursions,
        }
    }

    /// For the body of a function, in terms of its parameters.
    pub(crate) fn inside(definition: &Arc<Definition>) -> Self {
        Self { defining: Some(definition.clone()), ..Self::new(&Scope::default()) }
    }

    /// That an assertion has a value, and is true.
    pub fn holds(mut self, assertion: &Cond) -> Formula {
        self.has_value_and_holds(assertion)
    }

    fn has_value_and_holds(&mut self, assertion: &Cond) -> Formula {
        let outer = take(&mut self.hazards);
        let truth = self.formula(assertion);
        // Where the assertion is true, so are the tests in it that lead to a hazard.
        let known = truth.conjuncts();
        let avoided = |&(_, stuck): &(_, Formula)| {
            !Formula::all(
                stuck.conjuncts().into_iter().filter(|conjunct| !known.contains(conjunct)),
            )
        };
        Formula::all(replace(&mut self.hazards, outer).iter().map(avoided).chain([truth]))
    }

    pub fn formula(&mut self, cond: &Cond) -> Formula {
        match &cond.kind {
            CondKind::Bool(truth) => (*truth).into(),
            CondKind::Compare(relation, a, b) => {
                Formula::compare(self.term(a), *relation, self.term(b))
            }
            CondKind::Meta(name) => !Formula::is_zero(self.metavariable(name, cond.span)),
            CondKind::Not(operand) => !self.formula(operand),
            CondKind::And(left, right) => self.both((left, true), (right, true)),
            CondKind::Or(left, right) => !self.both((left, false), (right, false)),
            CondKind::Implies(left, right) => !self.both((left, true), (right, false)),
            CondKind::Quantified(quantifier, name, body) => {
                // In a definition nothing is stuck, and it matters when a call is reached.
                let (var, reached) = (Var::fresh(name), self.reached);
                self.reached = if self.defining.is_some() { reached } else { true.into() };
                self.bound.push((name.clone(), var));
                let body = self.has_value_and_holds(body);
                self.bound.pop();
                self.reached = reached;
                if *quantifier == Quantifier::Forall {
                    body.for_every(var)
                } else {
                    !(!body).for_every(var)
                }
            }
        }
    }

    /// That each condition has the given truth. The second is evaluated only if the first has.
    fn both(&mut self, (left, first): (&Cond, bool), (right, second): (&Cond, bool)) -> Formula {
        let having = |truth: bool, formula: Formula| if truth { formula } else { !formula };
        let (left, outer) = (having(first, self.formula(left)), self.reached);
        self.reached = outer & left;
        let right = having(second, self.formula(right));
        self.reached = outer;
        left & right
    }

    pub fn term(&mut self, expr: &Expr) -> Term {
        match &expr.kind {
            ExprKind::Num(value) => Term::int(value.clone()),
            ExprKind::Var(_) => self.variable(expr, 0),
            ExprKind::Meta(name) => self.metavariable(name, expr.span),
            ExprKind::Neg(operand) => -self.term(operand),
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.term(left), self.term(right));
                self.unless(
                    expr.span,
                    Formula::raises(*operator, right),
                    Term::operate(*operator, left, right),
                )
            }
            ExprKind::Assign(name, value, rest) => {
                let value = self.term(value);
                self.assigned.insert(self.scope.variable(name), value);
                self.term(rest)
            }
            ExprKind::Index(name, index) | ExprKind::RowLength(name, index) => {
                let array = self.scope.variable(name);
                let indices = Vec::from_iter(index.items().iter().map(|index| self.term(index)));
                let size = |dimension| self.at_its_time(array.size(dimension));
                let value = match expr.kind {
                    ExprKind::Index(..) => {
                        self.at_its_time(array.cells()).select(Term::index(&indices))
                    }
                    _ => size(indices.len()),
                };
                self.unless(expr.span, !Formula::is_inside(&indices, size), value)
            }
            ExprKind::Length(name) => self.at_its_time(self.scope.variable(name).size(0)),
            ExprKind::Truth(test) => Term::indicator(self.formula(test)),
            ExprKind::Call(_)
            | ExprKind::Zeros(_)
            | ExprKind::List(_)
            | ExprKind::Array(_)
            | ExprKind::Tuple(_)
            | ExprKind::Text(_) => self.no_value(expr),
            ExprKind::Logical(logical) => match &**logical {
                Logical::Factorial(operand) => Term::call(Function::Factorial, self.term(operand)),
                Logical::Abs(operand) => self.term(operand).magnitude(),
                Logical::Truth(test) => Term::indicator(self.formula(test)),
                Logical::Outer(operand) => self.variable(operand, 1),
                Logical::Call(function, arguments) => {
                    self.call(function, arguments).unwrap_or_else(|| self.no_value(expr))
                }
                Logical::If(test, then, otherwise) => {
                    let (test, outer) = (self.formula(test), self.reached);
                    let [then, otherwise] =
                        [(test, then), (!test, otherwise)].map(|(case, arm)| {
                            self.reached = outer & case;
                            self.term(arm)
                        });
                    self.reached = outer;
                    Term::choose(test, then, otherwise)
                }
                Logical::Bound(name) => match self.bound.iter().rfind(|it| it.0 == *name) {
                    Some((_, var)) => var.term(),
                    None => self.no_value(expr),
                },
                Logical::Old(operand) => {
                    let Some(entry) = self.scope.at_entry() else { return self.no_value(expr) };
                    let outer = (replace(&mut self.scope, entry), self.is_old);
                    self.is_old = true;
                    let value = self.term(operand);
                    (self.scope, self.is_old) = outer;
                    value
                }
            },
        }
    }

    fn call(&mut self, function: &ast::Function, arguments: &[Expr]) -> Option<Term> {
        let mut values = Vec::new();
        for (at, argument) in arguments.iter().enumerate() {
            if function.signature().and_then(|it| it.parameters.get(at)).is_some_and(|it| it.1) {
                let ExprKind::Length(name) = &argument.kind else { return None };
                values.push(self.at_its_time(self.scope.variable(name).cells()));
            }
            values.push(self.term(argument));
        }
        let definition = match (function, &values[..]) {
            (ast::Function::Power, &[a, b]) => return Some(Term::apply(Function::Power, a, b)),
            (ast::Function::Min, &[a, b]) => return Some(a.least(b)),
            (ast::Function::Max, &[a, b]) => return Some(a.greatest(b)),
            (ast::Function::Gcd, &[a, b]) => return Some(Term::apply(Function::Gcd, a, b)),
            (ast::Function::Fib, &[n]) => return Some(Term::call(Function::Fibonacci, n)),
            (ast::Function::Defined(definition), _) => definition,
            (ast::Function::Itself(_), _) => {
                self.recursions.push((self.reached, values.clone()));
                self.defining.as_ref()?
            }
            _ => return None,
        };
        Some(Term::apply(Function::Defined, function_code(definition), Term::tuple(&values)))
    }

    /// A value that there is unless evaluation is stuck. In a definition, that gives 0 instead.
    fn unless(&mut self, place: Span, is_stuck: Formula, value: Term) -> Term {
        if self.defining.is_some() {
            return Term::choose(is_stuck, Term::int(0), value);
        }
        self.stuck(place, is_stuck);
        value
    }

    /// The variable that lies under `hidden` locals of its name.
    fn variable(&mut self, expr: &Expr, hidden: usize) -> Term {
        let var = match &expr.kind {
            ExprKind::Var(name) => self.scope.variables(name).iter().nth(hidden).copied(),
            ExprKind::Logical(logical) if let Logical::Outer(operand) = &**logical => {
                return self.variable(operand, hidden + 1);
            }
            _ => None,
        };
        let Some(var) = var else { return self.no_value(expr) };
        if self.is_strict {
            self.stuck(expr.span, Formula::is_zero(var.set_flag().term()));
        }
        self.assigned.get(&var).copied().unwrap_or(self.at_its_time(var))
    }

    /// Outside a law it has no value.
    fn metavariable(&mut self, name: &Name, place: Span) -> Term {
        let (var, raising) = (Var::stand_in(name), self.raising.as_ref());
        self.stuck(
            place,
            raising.map_or(true.into(), |it| var.raises() & it.contains(&var).into()),
        );
        var.term()
    }

    fn at_its_time(&self, var: Var) -> Term {
        if self.is_old { var.old() } else { var }.term()
    }

    fn no_value(&mut self, expr: &Expr) -> Term {
        self.stuck(expr.span, true.into());
        Term::int(0)
    }

    fn stuck(&mut self, place: Span, when: Formula) {
        self.hazards.extend((when.truth() != Some(false)).then(|| (place, self.reached & when)));
    }
}
