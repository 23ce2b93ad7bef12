//! The values of terms and formulas in a state.

use rustc_hash::FxHashMap;
use whilst_domain::{Dice, Havoc, Int, bits};
use whilst_kernel::logic::{Atom, Formula, Function, Role, Shape, Term, Var, VarKind, body};

const MOST_BITS: u64 = 512;
/// Outputs are hashed modulo this prime.
const OUTPUT_MODULUS: u64 = (1 << 61) - 1;

/// A quantifier is tried on these, which cover the arrays of tests.
const QUANTIFIED: std::ops::Range<i32> = -1..10;
const MOST_CALLS: u32 = 300;

/// Here an array's code has a signed digit of so many bits for each element.
const CELL_BITS: usize = 20;
const MOST_CELLS: usize = MOST_BITS as usize / CELL_BITS;

/// How far the indices go in each dimension, for an array that has a code.
fn side(rank: usize) -> usize {
    (1..=MOST_CELLS)
        .rfind(|side| side.checked_pow(rank as u32).is_some_and(|all| all <= MOST_CELLS))
        .unwrap_or(1)
}

/// The digit for an element, if a code has room for it.
pub fn position(indices: &[Int]) -> Option<usize> {
    let side = side(indices.len());
    indices.iter().try_fold(0, |at, index| {
        Some(at * side + usize::try_from(index).ok().filter(|&index| index < side)?)
    })
}

fn element(code: &Int, at: usize) -> Int {
    // Half a unit in every place makes each digit stand by itself.
    let half = Int::ONE << (CELL_BITS - 1);
    let raised = (0..=at).fold(code.clone(), |sum, place| sum + (&half << (place * CELL_BITS)));
    ((raised >> (at * CELL_BITS)) & ((Int::ONE << CELL_BITS) - 1)) - half
}

/// `None` if the index or the value is too large for a code.
pub fn updated(code: Int, at: usize, value: Int) -> Option<Int> {
    let fits = at < MOST_CELLS && bits(&value) < CELL_BITS as u64;
    fits.then(|| ((value - element(&code, at)) << (at * CELL_BITS)) + code)
}

/// The variables that a metavariable is applied to, each with its value.
pub fn seen_values(mut state: Term) -> Vec<(Var, Term)> {
    let mut seen = Vec::new();
    while let Some(Atom::Apply(Function::Update, before, change)) = state.as_atom()
        && let Some(Atom::Apply(_, code, value)) = change.as_atom()
    {
        seen.extend(Var::of_code(code).map(|var| (var, value)));
        state = before;
    }
    seen
}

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
    bound: Vec<(u32, Int)>,
    calls_left: u32,
}

impl<'a> Evaluator<'a> {
    pub fn new(vars: &'a [Var], values: &'a [Int], world: World<'a>) -> Self {
        let (atoms, formulas, bound) = Default::default();
        Self { vars, values, world, atoms, formulas, bound, calls_left: MOST_CALLS }
    }

    /// With no failing value, that is only likely, and only for a formula about elements.
    fn for_every(&mut self, number: u32, formula: Formula) -> Option<bool> {
        let (mut truth, mut has_elements) = (Some(true), false);
        for value in QUANTIFIED {
            let mut inner = Self::new(self.vars, self.values, self.world);
            inner.bound = [&self.bound[..], &[(number, value.into())]].concat();
            match inner.formula(formula) {
                Some(false) => return Some(false),
                other => truth = truth.and(other),
            }
            has_elements = has_elements || formula.vars().iter().any(|var| var.is_of_array());
        }
        truth.filter(|_| has_elements)
    }

    fn indices(&mut self, index: Term) -> Option<Vec<Int>> {
        index.indices().into_iter().map(|index| self.term(index)).collect()
    }

    fn call(&mut self, code: Term, tuple: Term) -> Option<Int> {
        let (parameters, body) = body(code)?;
        let arguments: Vec<Int> =
            tuple.items().into_iter().map(|term| self.term(term)).collect::<Option<_>>()?;
        let mut callee = Evaluator::new(&parameters, &arguments, self.world);
        callee.calls_left = self.calls_left.checked_sub(1)?;
        let result = callee.term(body);
        self.calls_left = callee.calls_left;
        result
    }

    fn atom(&mut self, atom: Atom) -> Option<Int> {
        if let Atom::Var(var) = atom {
            return self.values.get(self.vars.iter().position(|&other| other == var)?).cloned();
        }
        if let Some(known) = self.atoms.get(&atom) {
            return known.clone();
        }
        let value = match atom {
            Atom::If(test, then, otherwise) => {
                self.formula(test).and_then(|truth| self.term(if truth { then } else { otherwise }))
            }
            Atom::Apply(Function::Update, array, change) => {
                let Some(Atom::Apply(_, index, value)) = change.as_atom() else { return None };
                updated(self.term(array)?, position(&self.indices(index)?)?, self.term(value)?)
            }
            Atom::Apply(Function::Select, array, index) => {
                let code = self.term(array)?;
                Some(position(&self.indices(index)?).map_or(Int::ZERO, |at| element(&code, at)))
            }
            Atom::Apply(Function::AppendLine, output, words) => {
                let output = self.term(output)?;
                words.items().into_iter().try_fold(output, |output, word| {
                    let word = word.constant().or_else(|| self.term(word))?;
                    self.apply(Function::AppendLine, output, word)
                })
            }
            Atom::Apply(Function::Defined, code, tuple) => self.call(code, tuple),
            Atom::Forall(number, formula) => {
                self.for_every(number, formula).map(|it| u8::from(it).into())
            }
            Atom::Bound(number) => {
                self.bound.iter().rfind(|it| it.0 == number).map(|it| it.1.clone())
            }
            Atom::Apply(Function::Meta, code, state) => self.metavariable(code, state),
            Atom::Apply(function, left, right) => {
                self.term(left).zip(self.term(right)).and_then(|(a, b)| self.apply(function, a, b))
            }
            Atom::Var(_) => None,
        };
        self.atoms.insert(atom, value.clone());
        value
    }

    /// Some small value, which depends on all that the metavariable sees. It never says to loop.
    fn metavariable(&mut self, code: Term, state: Term) -> Option<Int> {
        let mut hash = u64::try_from(code.constant()?).ok()?;
        for (_, value) in seen_values(state) {
            hash = Dice::new(hash ^ i64::try_from(self.term(value)?).ok()? as u64).word();
        }
        let var = Var::of_code(code)?;
        let values = match var.kind() {
            VarKind::Of(_, Role::Loops) => 1,
            VarKind::Of(_, Role::Sets(_)) => 50,
            _ if var.metavariable()?.starts_with('b') => 3,
            _ => 50,
        };
        Some(Dice::new(hash).below(values).into())
    }

    fn apply(&self, function: Function, left: Int, right: Int) -> Option<Int> {
        match function {
            Function::Div | Function::Mod if right.is_zero() => None,
            Function::Div => Some(left / right),
            Function::Mod => Some(left % right),
            Function::Product => Some(left * right),
            Function::Factorial
            | Function::Power
            | Function::Gcd
            | Function::BitAnd
            | Function::Fibonacci => function.value(&left, &right),
            Function::Input => self.world.input.get(usize::try_from(left).ok()?).cloned(),
            Function::Choice => Some(
                Dice::new(Dice::new(self.world.seed).word() ^ u64::try_from(left).ok()?)
                    .below(2)
                    .into(),
            ),
            Function::Havoc => Some(
                Havoc::new(Dice::new(self.world.seed).word() ^ u64::try_from(left).ok()?).draw(),
            ),
            Function::AnyIndex => Some(Int::ONE),
            Function::Select
            | Function::Update
            | Function::Pair
            | Function::Meta
            | Function::Defined => None,
            Function::Append | Function::AppendLine => {
                Some((left * 1_000_003 + right + 1) % Int::from(OUTPUT_MODULUS))
            }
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
