//! The linear relations that some features satisfy at every point so far, in exact arithmetic.

use dashu_int::ops::Gcd;
use whilst_domain::Int;
use whilst_kernel::logic::{Formula, Substitution, Term, Var};

pub struct Nullspace {
    /// The first is the constant 1.
    features: Vec<Term>,
    /// Each relation gives one feature, its last, in terms of earlier ones that no relation gives.
    relations: Vec<Vec<Int>>,
}

impl Nullspace {
    /// `features` are those after the constant, simplest first.
    pub fn new(features: impl IntoIterator<Item = Term>) -> Self {
        let features: Vec<Term> = [Term::int(1)].into_iter().chain(features).collect();
        let unit = |at: usize| (0..=at).map(|it| u8::from(it == at).into()).collect();
        Self { relations: (0..features.len()).map(unit).collect(), features }
    }

    pub fn linear(vars: &[Var], points: &[Vec<Int>]) -> Self {
        let mut nullspace = Self::new(vars.iter().map(|var| var.term()));
        points.iter().for_each(|point| nullspace.admit(point));
        nullspace
    }

    /// Keeps the relations that also hold where the features after the constant have these values.
    pub fn admit(&mut self, values: &[Int]) {
        let residue = |relation: &Vec<Int>| {
            relation[1..]
                .iter()
                .zip(values)
                .filter(|(it, _)| !it.is_zero())
                .fold(relation[0].clone(), |sum, (a, b)| sum + a * b)
        };
        let mut residues: Vec<Int> = self.relations.iter().map(residue).collect();
        let Some(first) = residues.iter().position(|it| !it.is_zero()) else { return };
        let (pivot, scale) = (self.relations.remove(first), residues.remove(first));
        for (relation, residue) in
            self.relations.iter_mut().zip(residues).filter(|(_, it)| !it.is_zero())
        {
            relation.iter_mut().for_each(|it| *it *= &scale);
            relation.iter_mut().zip(&pivot).for_each(|(it, other)| *it -= other * &residue);
            let content = relation
                .iter()
                .filter(|it| !it.is_zero())
                .fold(Int::ZERO, |content, it| content.gcd(it).into());
            relation.iter_mut().for_each(|it| *it /= &content);
        }
    }

    /// For each relation, the position among the values of the feature that it gives, and its term.
    pub fn solved(&self) -> impl Iterator<Item = (usize, Term)> {
        let term = |relation: &Vec<Int>| {
            Term::sum(
                relation
                    .iter()
                    .zip(&self.features)
                    .filter(|(it, _)| !it.is_zero())
                    .map(|(factor, &feature)| Term::int(factor.clone()) * feature),
            )
        };
        self.relations
            .iter()
            .map(move |relation| (relation.len().saturating_sub(2), term(relation)))
    }

    pub fn equalities(&self) -> impl Iterator<Item = Formula> {
        self.solved().map(|(_, term)| Formula::is_zero(term))
    }

    /// With each variable that equals an earlier one replaced by that.
    pub fn normal(&self, formula: Formula) -> Formula {
        self.solved().fold(formula, |formula, (at, relation)| {
            let own = self.features[at + 1];
            let other = [own - relation, own + relation]
                .into_iter()
                .find(|it| it.as_atom().is_some() && *it != own);
            Substitution::new(|var: Var| other.filter(|_| var.term() == own)).formula(formula)
        })
    }

    pub fn rank(&self) -> usize {
        self.features.len() - self.relations.len()
    }
}
