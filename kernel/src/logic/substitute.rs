//! Walks over terms and formulas, which visit each shared part once.

use super::{Atom, Formula, Shape, Term, Var};
use rustc_hash::{FxHashMap, FxHashSet};
use std::collections::BTreeSet;
use std::mem::take;
use whilst_domain::Int;

/// Replaces variables, all at once.
pub struct Substitution<Lookup> {
    lookup: Lookup,
    atoms: FxHashMap<Atom, Term>,
    formulas: FxHashMap<Formula, Formula>,
    /// A bound variable to replace, by a term that has none.
    bound: Option<(u32, Term)>,
}

impl<Lookup: FnMut(Var) -> Option<Term>> Substitution<Lookup> {
    /// A variable for which `lookup` has nothing stays.
    pub fn new(lookup: Lookup) -> Self {
        Self { lookup, atoms: FxHashMap::default(), formulas: FxHashMap::default(), bound: None }
    }

    /// Also replaces a formula by a truth value.
    pub fn deciding(mut self, formula: Formula, truth: bool) -> Self {
        self.formulas.insert(formula, truth.into());
        self
    }

    fn atom(&mut self, atom: Atom) -> Term {
        if let Some(&known) = self.atoms.get(&atom) {
            return known;
        }
        let term = match atom {
            Atom::Var(var) => (self.lookup)(var).unwrap_or_else(|| var.term()),
            Atom::If(test, then, otherwise) => {
                Term::choose(self.formula(test), self.term(then), self.term(otherwise))
            }
            Atom::Apply(function, left, right) => {
                Term::apply(function, self.term(left), self.term(right))
            }
            Atom::Bound(number) => {
                self.bound.filter(|it| it.0 == number).map_or(atom.into(), |it| it.1)
            }
            Atom::Forall(number, body) => {
                // Under a quantifier, the same formula may speak of another variable.
                let outer = (take(&mut self.atoms), take(&mut self.formulas), self.bound);
                self.bound.take_if(|it| it.0 == number);
                let body = self.formula(body);
                (self.atoms, self.formulas, self.bound) = outer;
                body.truth().map_or(Atom::Forall(number, body).into(), |it| Term::int(u8::from(it)))
            }
        };
        self.atoms.insert(atom, term);
        term
    }

    pub fn term(&mut self, term: Term) -> Term {
        let polynomial = term.polynomial();
        Term::sum(polynomial.iter().map(|(monomial, coefficient)| {
            let times = |product: Term, atom| product.times(self.atom(atom), polynomial.len());
            monomial.atoms().fold(Term::int(1), times) * Term::int(coefficient.clone())
        }))
    }

    pub fn formula(&mut self, formula: Formula) -> Formula {
        if let Some(&known) = self.formulas.get(&formula) {
            return known;
        }
        let result = match &*formula.shape() {
            Shape::IsZero(term) => Formula::is_zero(self.term(*term)),
            Shape::AtMostZero(term) => Formula::at_most_zero(self.term(*term)),
            Shape::Not(inner) => !self.formula(*inner),
            Shape::All(parts) => Formula::all(parts.iter().map(|&part| self.formula(part))),
        };
        self.formulas.insert(formula, result);
        result
    }
}

/// What some terms and formulas are made of. Of what is under a quantifier, only the variables count.
#[derive(Default)]
pub struct Parts {
    pub vars: BTreeSet<Var>,
    /// Each after those inside it.
    pub atoms: Vec<Atom>,
    /// Comparisons with zero, and the terms that they compare.
    pub comparisons: Vec<(Formula, Term)>,
    pub numbers: BTreeSet<Int>,
    /// The highest of any monomial.
    pub degree: usize,
    /// Above the number of every bound variable.
    pub binders: u32,
    seen_atoms: FxHashSet<Atom>,
    seen_formulas: FxHashSet<Formula>,
}

impl Parts {
    pub fn of(
        formulas: impl IntoIterator<Item = Formula>,
        terms: impl IntoIterator<Item = Term>,
    ) -> Self {
        let mut parts = Self::default();
        formulas.into_iter().for_each(|formula| parts.formula(formula));
        terms.into_iter().for_each(|term| parts.term(term));
        parts
    }

    fn term(&mut self, term: Term) {
        for (monomial, coefficient) in term.polynomial().iter() {
            self.numbers.insert(coefficient.clone());
            self.degree = self.degree.max(monomial.degree());
            for atom in monomial.atoms() {
                if !self.seen_atoms.insert(atom) {
                    continue;
                }
                match atom {
                    Atom::Var(var) => _ = self.vars.insert(var),
                    Atom::If(test, then, otherwise) => {
                        self.formula(test);
                        [then, otherwise].into_iter().for_each(|term| self.term(term));
                    }
                    Atom::Apply(_, left, right) => {
                        [left, right].into_iter().for_each(|term| self.term(term))
                    }
                    Atom::Bound(number) => self.binders = self.binders.max(number + 1),
                    Atom::Forall(number, body) => {
                        let inside = Self::of([body], []);
                        self.binders = self.binders.max(inside.binders).max(number + 1);
                        self.vars.extend(inside.vars);
                    }
                }
                self.atoms.push(atom);
            }
        }
    }

    fn formula(&mut self, formula: Formula) {
        if !self.seen_formulas.insert(formula) {
            return;
        }
        match &*formula.shape() {
            Shape::IsZero(term) | Shape::AtMostZero(term) => {
                self.term(*term);
                self.comparisons.push((formula, *term));
            }
            Shape::Not(inner) => self.formula(*inner),
            Shape::All(parts) => parts.iter().for_each(|&part| self.formula(part)),
        }
    }
}

impl Term {
    pub fn vars(self) -> BTreeSet<Var> {
        Parts::of([], [self]).vars
    }
}

impl Formula {
    pub fn vars(self) -> BTreeSet<Var> {
        Parts::of([self], []).vars
    }

    /// That this holds for every value of a variable.
    pub fn for_every(self, var: Var) -> Self {
        let number = Parts::of([self], []).binders;
        let body = Substitution::new(|other| (other == var).then(|| Atom::Bound(number).into()))
            .formula(self);
        if body == self { self } else { !Self::is_zero(Atom::Forall(number, body).into()) }
    }

    /// With a value for a bound variable, unless the value has one itself, which might be captured.
    pub fn opened(self, number: u32, value: Term) -> Option<Self> {
        let mut opening =
            Substitution { bound: Some((number, value)), ..Substitution::new(|_| None) };
        (Parts::of([], [value]).binders == 0).then(|| opening.formula(self))
    }
}
