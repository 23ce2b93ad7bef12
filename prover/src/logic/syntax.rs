//! Terms and formulas as While syntax, to show to a reader.

use super::{Atom, Formula, Function, Monomial, Parts, Shape, Term, Var};
use whilst_domain::{Int, Name, Operator, Relation};
use whilst_frontend::ast::{Cond, CondKind, Expr, ExprKind};

/// Sharing is lost in syntax, so anything with more parts could be huge.
const MOST_ATOMS: usize = 24;

/// What to call a variable, if it can be shown at all.
pub type Naming<'a> = &'a dyn Fn(Var) -> Option<Name>;

fn binary(operator: Operator) -> impl Fn(Expr, Expr) -> Expr {
    move |left, right| ExprKind::Binary(operator, left.into(), right.into()).into()
}

fn atom(atom: Atom, naming: Naming) -> Option<Expr> {
    let (operator, left, right) = match atom {
        Atom::Var(var) => return Some(ExprKind::Var(naming(var)?).into()),
        Atom::Apply(Function::Factorial, argument, _) => {
            return Some(
                whilst_frontend::ast::Logical::Factorial(argument.to_syntax(naming)?).into(),
            );
        }
        Atom::Apply(Function::Div, left, right) => (Operator::Div, left, right),
        Atom::Apply(Function::Mod, left, right) => (Operator::Mod, left, right),
        Atom::Apply(Function::Product, left, right) => (Operator::Mul, left, right),
        Atom::Apply(..) | Atom::If(..) => return None,
    };
    Some(binary(operator)(left.to_syntax(naming)?, right.to_syntax(naming)?))
}

/// The summands with the given sign, without it.
fn summands(term: Term, sign: i8, naming: Naming) -> Option<Vec<Expr>> {
    let summand = |(monomial, coefficient): &(Monomial, Int)| {
        let magnitude: Int = coefficient * sign;
        let numeral = (!magnitude.is_one() || monomial.degree() == 0)
            .then(|| Some(ExprKind::Num(magnitude).into()));
        let factors: Option<Vec<Expr>> =
            numeral.into_iter().chain(monomial.atoms().map(|it| atom(it, naming))).collect();
        factors?.into_iter().reduce(binary(Operator::Mul))
    };
    let mut chosen: Vec<_> =
        term.polynomial().iter().filter(|(_, it)| it.signum() == sign.into()).cloned().collect();
    chosen.sort_by_key(|(monomial, _)| std::cmp::Reverse(monomial.degree()));
    chosen.iter().map(summand).collect()
}

fn sum(summands: Vec<Expr>) -> Expr {
    summands.into_iter().reduce(binary(Operator::Add)).unwrap_or(ExprKind::Num(Int::ZERO).into())
}

impl Term {
    pub fn to_syntax(self, naming: Naming) -> Option<Expr> {
        if Parts::of([], [self]).atoms.len() > MOST_ATOMS {
            return None;
        }
        let (added, mut taken) = (summands(self, 1, naming)?, summands(self, -1, naming)?);
        let first = if added.is_empty() && !taken.is_empty() {
            ExprKind::Neg(taken.remove(0).into()).into()
        } else {
            sum(added)
        };
        Some(taken.into_iter().fold(first, binary(Operator::Sub)))
    }
}

fn comparison(term: Term, relation: Relation, naming: Naming) -> Option<Cond> {
    // `i + 1 <= n` reads better as `i < n`.
    let (term, relation) = match relation {
        Relation::Le if term.split().1.is_one() => (term - Term::int(1), Relation::Lt),
        Relation::Gt if term.split().1.is_one() => (term - Term::int(1), Relation::Ge),
        _ => (term, relation),
    };
    let (part, constant) = term.split();
    let (left, right) = (summands(term, 1, naming)?, summands(term, -1, naming)?);
    let (left, right) = match summands(part, -1, naming)?.is_empty() {
        true => (part.to_syntax(naming)?, Term::int(-constant).to_syntax(naming)?),
        false => (sum(left), sum(right)),
    };
    Some(CondKind::Compare(relation, left.into(), right.into()).into())
}

impl Formula {
    pub fn to_syntax(self, naming: Naming) -> Option<Cond> {
        let parts = Parts::of([self], []);
        (parts.atoms.len().max(parts.comparisons.len()) <= MOST_ATOMS)
            .then(|| self.spelled(true, naming))?
    }

    fn spelled(self, holds: bool, naming: Naming) -> Option<Cond> {
        let relation = |relation: Relation| if holds { relation } else { relation.negated() };
        match &*self.shape() {
            Shape::IsZero(term) => comparison(*term, relation(Relation::Eq), naming),
            Shape::AtMostZero(term) => comparison(*term, relation(Relation::Le), naming),
            Shape::Not(inner) => inner.spelled(!holds, naming),
            Shape::All(parts) => {
                let join = if holds { CondKind::And } else { CondKind::Or };
                let parts: Option<Vec<Cond>> =
                    parts.iter().map(|part| part.spelled(holds, naming)).collect();
                let joined =
                    parts?.into_iter().reduce(|left, right| join(left.into(), right.into()).into());
                Some(joined.unwrap_or(CondKind::Bool(holds).into()))
            }
        }
    }
}
