//! Helps the kernel to decide a formula. It picks the instances of known facts that may matter, and where
//! there is no Z3 it finds a refutation.

mod functions;
mod products;
mod quantifiers;
mod refute;

use rustc_hash::FxHashSet;
use whilst_kernel::logic::{Atom, Fact, Formula, Function, Instance, Parts, Shape, Term};
use whilst_kernel::solver::{Advisor, Help};

pub const ADVISOR: Advisor = Advisor { instances, refutation: refute::refutation };

const MOST_INSTANCES: usize = 200;
/// Of one function, only so many uses are compared with each other.
const MOST_USES: usize = 12;

/// A formula, and the instances that have been picked for it.
struct Picks {
    formulas: Vec<Formula>,
    instances: Vec<Instance>,
    seen: FxHashSet<Instance>,
}

fn instances(formula: Formula, help: Help) -> Vec<Instance> {
    let is_without_z3 = help == Help::All;
    let mut picks =
        Picks { formulas: vec![formula], instances: Vec::new(), seen: FxHashSet::default() };
    quantifiers::pick(&mut picks);
    functions::pick(&mut picks);
    // Z3 knows what is equal, but a product needs the equality written out.
    let is_nonlinear = help >= Help::Products && picks.parts().degree > 1;
    if is_without_z3 || is_nonlinear {
        picks.equalities(is_without_z3);
    }
    if is_nonlinear {
        products::pick(&mut picks);
    }
    if is_without_z3 {
        picks.orders();
    }
    picks.instances
}

impl Picks {
    fn add(&mut self, fact: Fact, terms: &[Term]) {
        let instance =
            (fact, std::array::from_fn(|at| terms.get(at).copied().unwrap_or(Term::int(0))));
        if !self.is_full() && self.seen.insert(instance) {
            self.formulas.push(fact.at(instance.1));
            self.instances.push(instance);
        }
    }

    fn is_full(&self) -> bool {
        self.instances.len() >= MOST_INSTANCES
    }

    fn parts(&self) -> Parts {
        Parts::of(self.formulas.iter().copied(), [])
    }

    /// The arguments of each use of a function.
    fn uses(&self, wanted: Function) -> Vec<[Term; 2]> {
        let arguments = |atom: Atom| match atom {
            Atom::Apply(function, left, right) if function == wanted => Some([left, right]),
            _ => None,
        };
        self.parts().atoms.into_iter().filter_map(arguments).collect()
    }

    /// That each equality holds or fails on one side. These are past the limit on instances.
    fn orders(&mut self) {
        for (comparison, term) in self.parts().comparisons {
            let instance = (Fact::Order, [term; 3]);
            if matches!(*comparison.shape(), Shape::IsZero(_)) && self.seen.insert(instance) {
                self.instances.push(instance);
            }
        }
    }

    /// What conditional terms are equal to, and which uses of a function may be equal.
    fn equalities(&mut self, is_without_z3: bool) {
        let parts = self.parts();
        let in_products = products::factors(&parts);
        let mut earlier: Vec<(Function, Atom)> = Vec::new();
        for atom in parts.atoms {
            let matters = |it: &Atom| is_without_z3 || in_products.contains(it);
            match atom {
                Atom::If(..) if matters(&atom) => self.add(Fact::Conditional, &[atom.into()]),
                Atom::Apply(function, ..) => {
                    let alike = earlier.iter().filter(|it| it.0 == function).take(MOST_USES);
                    for (_, other) in alike.filter(|it| matters(&atom) || matters(&it.1)) {
                        self.add(Fact::Congruence, &[atom.into(), (*other).into()]);
                    }
                    earlier.push((function, atom));
                }
                _ => {}
            }
        }
    }
}

/// The value that makes a term zero, of an atom that it has with a factor of 1 or -1.
fn solved_for(term: Term, atom: Term) -> Option<Term> {
    let lacks =
        |rest: &Term| !Parts::of([], [*rest]).atoms.iter().any(|&it| Term::from(it) == atom);
    [atom - term, atom + term].into_iter().find(lacks)
}
