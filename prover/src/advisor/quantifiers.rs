//! Instances of quantifiers: a witness for each that may fail, and for each that may hold, the indices and
//! witnesses that occur.

use super::{Picks, solved_for};
use std::collections::BTreeSet;
use whilst_kernel::logic::{Atom, Fact, Formula, Function, Parts, Shape, Term, Var, VarKind};

/// How deeply quantifiers may nest, and alternate.
const ROUNDS: usize = 4;
const MOST_VALUES: usize = 14;

pub fn pick(picks: &mut Picks) {
    let (mut values, mut open) = (Vec::new(), BTreeSet::new());
    for formula in picks.formulas.clone() {
        collect(formula, true, &mut open);
    }
    let mut met = open.clone();
    for round in 0..ROUNDS {
        // A witness may be asked about, so all of them come first.
        while let Some(&(atom, _)) = open.iter().find(|it| !it.1) {
            open.remove(&(atom, false));
            let witness = Var::from(VarKind::Witness(atom)).term();
            picks.add(Fact::Witness, &[atom, witness]);
            values.push(witness);
            note_inner(atom, witness, false, (&mut open, &mut met));
        }
        let mut ground = values.clone();
        ground.extend(
            picks.uses(Function::Select).into_iter().flat_map(|[_, index]| index.indices()),
        );
        // The indices that instances bring in would go on for ever.
        values = if round == 0 { ground } else { values };
        for (atom, _) in std::mem::take(&mut open) {
            for value in candidates(atom, &values, picks) {
                picks.add(Fact::Every, &[atom, value]);
                note_inner(atom, value, true, (&mut open, &mut met));
            }
        }
    }
}

/// Quantifiers, each with whether it matters that it holds, or else that it fails.
type Quantifiers = BTreeSet<(Term, bool)>;

fn opened(atom: Term, value: Term) -> Option<Formula> {
    let Atom::Forall(number, body) = atom.as_atom()? else { return None };
    body.opened(number, value)
}

fn note_inner(
    atom: Term,
    value: Term,
    holds: bool,
    (open, met): (&mut Quantifiers, &mut Quantifiers),
) {
    let mut inner = Quantifiers::new();
    opened(atom, value).inspect(|&body| collect(body, holds, &mut inner));
    open.extend(inner.into_iter().filter(|&it| met.insert(it)));
}

fn collect(formula: Formula, holds: bool, found: &mut Quantifiers) {
    let is_quantifier = |atom: &Atom| matches!(atom, Atom::Forall(..));
    let parts = Parts::of([formula], []);
    match &*formula.shape() {
        _ if parts.binders == 0 => {}
        Shape::Not(inner) => collect(*inner, !holds, found),
        Shape::All(conjuncts) => {
            conjuncts.iter().for_each(|&conjunct| collect(conjunct, holds, found))
        }
        Shape::IsZero(term) if term.as_atom().as_ref().is_some_and(is_quantifier) => {
            _ = found.insert((*term, !holds))
        }
        _ => found.extend(
            parts
                .atoms
                .into_iter()
                .filter(is_quantifier)
                .flat_map(|it| [true, false].map(|truth| (it.into(), truth))),
        ),
    }
}

fn candidates(atom: Term, values: &[Term], picks: &Picks) -> Vec<Term> {
    let (probe, one) = (Var::temporary("probe", 0).term(), Term::int(1));
    let inside = Parts::of(opened(atom, probe), []);
    let index = |atom: &Atom| {
        if let Atom::Apply(Function::Select, _, index) = *atom { Some(index) } else { None }
    };
    let indices = Vec::from_iter(inside.atoms.iter().filter_map(index).flat_map(Term::indices));
    // An index that is there beside the bound one is a likely witness.
    let mut all = [values, &indices].concat();
    all.extend(
        indices
            .iter()
            .flat_map(|&index| values.iter().filter_map(move |&it| solved_for(index - it, probe))),
    );
    if indices.is_empty() && inside.binders == 0 {
        all.extend(values.iter().flat_map(|&value| [value + one, value - one]));
        // As for `exists k . n = 2 * k`.
        for &(_, term) in &inside.comparisons {
            let factor = term
                .polynomial()
                .iter()
                .find(|it| Term::of([(it.0.clone(), 1.into())]) == probe)
                .cloned();
            let factor = factor.map(|it| Term::int(it.1));
            all.extend(factor.map(|it| Term::apply(Function::Div, it * probe - term, it)));
        }
        all.extend(picks.formulas[0].vars().into_iter().map(Var::term).chain([Term::int(0), one]));
    }
    let mut seen = BTreeSet::new();
    all.retain(|&it| seen.insert(it) && !it.vars().contains(&Var::temporary("probe", 0)));
    all.truncate(MOST_VALUES);
    all
}
