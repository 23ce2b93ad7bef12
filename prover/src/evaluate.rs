//! The values of terms and formulas in a state.

use rustc_hash::FxHashMap;
use whilst_domain::{Dice, Int, bits};
use whilst_kernel::logic::{Atom, Formula, Function, Shape, Term, Var, factorial};

const MOST_BITS: u64 = 512;
/// Outputs are hashed modulo this prime.
const OUTPUT_MODULUS: u64 = (1 << 61) - 1;

/// What lies outside the variables.
#[derive(Clone, Copy, Default)]
pub struct World<'a> {
    pub input: &'a [Int],
    pub seed: u64,
}

/// Gives `None` for a missing variable, a zero divisor or a huge value.
pub struct Evaluator<'a> {
    vars: &'a [Var],
    values: &'a [Int],
    world: World<'a>,
    atoms: FxHashMap<Atom, Option<Int>>,
    formulas: FxHashMap<Formula, Option<bool>>,
}

impl<'a> Evaluator<'a> {
    pub fn new(vars: &'a [Var], values: &'a [Int], world: World<'a>) -> Self {
        Self { vars, values, world, atoms: FxHashMap::default(), formulas: FxHashMap::default() }
    }

    fn atom(&mut self, atom: Atom) -> Option<Int> {
        if let Atom::Var(var) = atom {
            return self.values.get(self.vars.iter().position(|&it| it == var)?).cloned();
        }
        if let Some(known) = self.atoms.get(&atom) {
            return known.clone();
        }
        let value = match atom {
            Atom::If(test, then, otherwise) => {
                self.formula(test).and_then(|truth| self.term(if truth { then } else { otherwise }))
            }
            Atom::Apply(function, left, right) => {
                self.term(left).zip(self.term(right)).and_then(|(a, b)| self.apply(function, a, b))
            }
            Atom::Var(_) => None,
        };
        self.atoms.insert(atom, value.clone());
        value
    }

    fn apply(&self, function: Function, left: Int, right: Int) -> Option<Int> {
        match function {
            Function::Div | Function::Mod if right.is_zero() => None,
            Function::Div => Some(left / right),
            Function::Mod => Some(left % right),
            Function::Product => Some(left * right),
            Function::Factorial => factorial(&left),
            Function::Input => self.world.input.get(usize::try_from(left).ok()?).cloned(),
            Function::Choice => Some(
                Dice::new(Dice::new(self.world.seed).word() ^ u64::try_from(left).ok()?)
                    .below(2)
                    .into(),
            ),
            Function::Append => Some((left * 1_000_003 + right + 1) % Int::from(OUTPUT_MODULUS)),
        }
    }

    pub fn term(&mut self, term: Term) -> Option<Int> {
        let mut sum = Int::ZERO;
        for (monomial, coefficient) in term.polynomial().iter() {
            sum += monomial
                .atoms()
                .try_fold(coefficient.clone(), |product, atom| Some(product * self.atom(atom)?))?;
        }
        (bits(&sum) <= MOST_BITS).then_some(sum)
    }

    pub fn formula(&mut self, formula: Formula) -> Option<bool> {
        match &*formula.shape() {
            Shape::IsZero(term) => self.term(*term).map(|value| value.is_zero()),
            Shape::AtMostZero(term) => self.term(*term).map(|value| value <= Int::ZERO),
            Shape::Not(inner) => self.formula(*inner).map(|truth| !truth),
            Shape::All(_) if self.formulas.contains_key(&formula) => self.formulas[&formula],
            Shape::All(parts) => {
                // One false part decides, even if another has no value.
                let mut truth = Some(true);
                for &part in parts {
                    truth = self
                        .formula(part)
                        .and_then(|holds| if holds { truth } else { Some(false) });
                    if truth == Some(false) {
                        break;
                    }
                }
                self.formulas.insert(formula, truth);
                truth
            }
        }
    }
}
