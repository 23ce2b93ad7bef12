//! Evidence that a formula has no model, which is checked with no solver: cases, and in each a sum of
//! comparisons that comes to something false.

use crate::logic::{Formula, Shape, Term};
use whilst_domain::Int;

#[derive(Clone, Debug)]
pub enum Refutation {
    /// For where the formula holds, and for where it does not.
    Split(Formula, Box<[Refutation; 2]>),
    /// Each sum of comparisons that are known is known too. In the end, something known is denied.
    Sums(Vec<[(Formula, Int); 2]>),
}

impl Formula {
    /// The term that a comparison says is at most zero, and whether it says that it is zero.
    pub fn as_bound(self) -> Option<(Term, bool)> {
        match *self.shape() {
            Shape::IsZero(term) => Some((term, true)),
            Shape::AtMostZero(term) => Some((term, false)),
            Shape::Not(inner) if let Shape::AtMostZero(term) = *inner.shape() => {
                Some((Term::int(1) - term, false))
            }
            _ => None,
        }
    }

    /// What two comparisons give, times these factors. Only an equality may be multiplied by less than 0.
    pub fn sum([(one, a), (other, b)]: &[(Self, Int); 2]) -> Option<Self> {
        let ((left, is_exact), (right, also)) = (one.as_bound()?, other.as_bound()?);
        let sum = left * Term::int(a.clone()) + right * Term::int(b.clone());
        let is_allowed = (is_exact || *a >= Int::ZERO) && (also || *b >= Int::ZERO);
        is_allowed
            .then(|| if is_exact && also { Self::is_zero(sum) } else { Self::at_most_zero(sum) })
    }

    /// Whether these facts, which must be sorted, show by their form alone that this is false.
    pub fn is_denied_by(self, facts: &[Self]) -> bool {
        (!self).conjuncts().iter().all(|fact| fact.decided_by(facts) == Some(true))
    }
}

impl Refutation {
    pub fn refutes(&self, formula: Formula) -> bool {
        let mut facts = formula.conjuncts();
        match self {
            Self::Split(test, cases) => {
                cases[0].refutes(formula & *test) && cases[1].refutes(formula & !*test)
            }
            Self::Sums(steps) => {
                for step in steps {
                    let is_known = step.iter().all(|(it, _)| facts.binary_search(it).is_ok());
                    if let Some(sum) = Formula::sum(step).filter(|_| is_known) {
                        facts.insert(facts.partition_point(|it| *it < sum), sum);
                    }
                }
                facts.iter().any(|fact| fact.is_denied_by(&facts))
            }
        }
    }
}
