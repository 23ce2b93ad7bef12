//! A symbolic state: the variables' values now, in terms of their values at some earlier place.

use super::{Formula, Substitution, Term, Var};
use std::collections::BTreeMap;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct State {
    /// What is known, about the values at that earlier place.
    pub known: Formula,
    /// Those that have changed since.
    pub values: BTreeMap<Var, Term>,
    /// Whether that place is a procedure's start, where `old(x)` is `x`.
    pub is_from_entry: bool,
}

impl State {
    pub fn new(known: Formula) -> Self {
        Self { known, values: BTreeMap::new(), is_from_entry: false }
    }

    pub fn value(&self, var: Var) -> Term {
        let unchanged = || if self.is_from_entry { var.plain() } else { var }.term();
        self.values.get(&var).copied().unwrap_or_else(unchanged)
    }

    /// Turns what is said of the present values into what is said of the earlier ones.
    pub fn now(&self) -> Substitution<impl FnMut(Var) -> Option<Term>> {
        Substitution::new(|var| Some(self.value(var)))
    }

    pub fn terms(&self, terms: &[Term]) -> Vec<Term> {
        terms.iter().map(|&term| self.now().term(term)).collect()
    }

    pub fn assign(&mut self, var: Var, value: Term) {
        let value = self.now().term(value);
        self.values.insert(var, value);
    }

    pub fn assume(&mut self, fact: Formula) {
        let fact = self.now().formula(fact);
        self.known = self.known & fact;
    }

    pub fn given(mut self, fact: Formula) -> Self {
        self.assume(fact);
        self
    }

    /// Adds this to `states`, as one with any that is there. The two must exclude each other.
    pub fn join_into<Key: Ord>(mut self, states: &mut BTreeMap<Key, Self>, key: Key) {
        let is_possible = |state: &Self| state.known.truth() != Some(false);
        if !is_possible(&self) && states.contains_key(&key) {
            return;
        }
        if let Some(other) = states.remove(&key).filter(is_possible) {
            let [_, test, _] = other.known.factor(self.known);
            let changed = self.values.keys().chain(other.values.keys());
            let either = |&var| (var, Term::choose(test, other.value(var), self.value(var)));
            self.values = changed.map(either).collect();
            self.known = other.known | self.known;
        }
        states.insert(key, self);
    }
}
