//! What a law says of its metavariables.

use crate::logic::{Function, Substitution, Term, Var};
use crate::meaning::Meaning;
use crate::scope::Scope;
use std::collections::BTreeSet;
use whilst_domain::Name;
use whilst_frontend::ast::Body;
use whilst_frontend::law::Given;

/// How often the givens of the form `b ~ …` are applied, since one may bring in another's metavariable.
pub const REWRITES: usize = 3;

#[derive(Clone)]
pub struct Law {
    pub(super) givens: Vec<Given>,
    /// The variables and the parts of arrays. One stands for all that the law does not name.
    pub(super) state: Vec<Var>,
    pub raising: BTreeSet<Var>,
    /// Whether there is `par`, under which a statement is not one step.
    pub is_stepwise: bool,
    /// A law about AM code is a case of an induction. A handler may be waiting outside it, so a raise
    /// differs from being stuck.
    pub has_am_code: bool,
}

impl Law {
    pub fn meaning(&self) -> Meaning<'static> {
        let mut meaning = Meaning::new(&Scope::default());
        meaning.raising = Some(self.raising.clone());
        meaning
    }

    fn value(&self, term: &Body) -> Option<Term> {
        match term {
            Body::Expr(expr) => Some(self.meaning().term(expr)),
            Body::Cond(cond) => Some(Term::indicator(self.meaning().formula(cond))),
            Body::Stmt(_) => None,
        }
    }

    /// With conditions and expressions replaced by what they are given to be equivalent to.
    pub fn rewritten(&self, mut term: Term) -> Term {
        for given in self.givens.iter().cycle().take(REWRITES * self.givens.len()) {
            if let Given::Is(name, meant) = given {
                let (var, value) = (Var::stand_in(name), self.value(meant));
                term = Substitution::new(|other| value.filter(|_| other == var)).term(term);
            }
        }
        term
    }

    /// The values that a statement never changes.
    pub fn kept_by(&self, statement: Var) -> Vec<Term> {
        let kept = self.givens.iter().filter_map(|given| match given {
            _ if Var::stand_in(given.metavariable()) != statement => None,
            Given::Keeps(_, term) => self.value(term).map(|value| self.rewritten(value)),
            _ => None,
        });
        let is_unseen =
            |var: &&Var| statement.metavariable().is_some_and(|name| !self.can_see(&name, **var));
        self.state.iter().filter(is_unseen).map(|var| var.term()).chain(kept).collect()
    }

    fn can_see(&self, metavariable: &Name, var: Var) -> bool {
        var.name()
            .is_none_or(|name| !self.givens.contains(&Given::NotIn(name, metavariable.clone())))
    }

    /// All that a metavariable can see.
    pub(super) fn seen_by(&self, name: &Name) -> Term {
        self.state
            .iter()
            .filter(|&&var| self.can_see(name, var))
            .fold(Term::int(0), |all, var| all.update(var.code(), var.term()))
    }

    pub fn interpret(&self, term: Term) -> Term {
        let value = |var: Var| {
            Some(Term::apply(Function::Meta, var.code(), self.seen_by(&var.metavariable()?)))
        };
        Substitution::new(value).term(term)
    }
}
