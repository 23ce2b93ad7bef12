//! States to try programs on.

use crate::evaluate::{Evaluator, World, position, updated};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Array, Dice, Int, Name, State, bits};
use whilst_kernel::graph::{Graph, Node};
use whilst_kernel::logic::{
    Atom, Formula, Function, Parts, Register, Role, Shape, Term, Var, VarKind,
};

/// The most integers that a test, or a counterexample, has on standard input.
const LONGEST_INPUT: usize = 24;
/// The solver is asked for so many elements of an array, and of no more than the second are the rest zeros.
const ASKED_CELLS: usize = 8;
const LONGEST_ARRAY: usize = 100_000;
const ATTEMPTS_EACH: usize = 12;

/// What one run starts from.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Inputs {
    /// Under `--strict`, a global that is left out is unset.
    pub state: State,
    pub input: Vec<Int>,
    /// What the first `havoc`s give.
    pub havocs: Vec<Int>,
    /// For `or`, `par` and any other `havoc`.
    pub seed: u64,
}

/// The states that a claim is about.
pub struct Space {
    /// The globals, with their flags and the length of the input.
    pub vars: BTreeSet<Var>,
    pub assumption: Formula,
    /// The numbers that the programs mention.
    pub numbers: Vec<Int>,
    reads: bool,
    havocs: bool,
}

/// An array with these sizes, whose elements come row after row.
pub fn array_of(sizes: &[usize], elements: impl Iterator<Item = Int>) -> Array {
    let mut array = Array::from_iter(elements.take(sizes.iter().product()));
    array.reshape(&Vec::from_iter(sizes.iter().map(|&size| size.into())));
    array
}

/// Each element with its index.
fn elements(array: &Array) -> impl Iterator<Item = (Term, Int)> {
    Term::every_index(&array.shape()).into_iter().zip(array.iter())
}

/// How far a solver's model is read in each dimension.
fn asked_sizes(rank: usize) -> Vec<usize> {
    vec![(ASKED_CELLS / rank).max(1); rank]
}

impl Space {
    pub fn new(mut vars: BTreeSet<Var>, assumption: Formula, graphs: &[Graph]) -> Self {
        let nodes = || graphs.iter().flat_map(|graph| &graph.nodes);
        let tests = nodes()
            .filter_map(|node| if let Node::Branch(test, ..) = node { Some(*test) } else { None });
        let values = nodes().filter_map(|node| {
            if let Node::Assign(_, value, _) = node { Some(*value) } else { None }
        });
        let parts = Parts::of(tests.chain([assumption]), values);
        let reads = parts.vars.contains(&Register::InputLength.var());
        let havocs =
            parts.atoms.iter().any(|atom| matches!(atom, Atom::Apply(Function::Havoc, ..)));
        vars.retain(|&var| reads || var != Register::InputLength.var());
        Self { vars, assumption, numbers: parts.numbers.into_iter().collect(), reads, havocs }
    }

    /// The states among these where more holds.
    pub fn narrowed(&self, more: Formula) -> Self {
        Self {
            assumption: self.assumption & more,
            vars: self.vars.clone(),
            numbers: self.numbers.clone(),
            ..*self
        }
    }

    pub fn globals(&self) -> impl Iterator<Item = Var> {
        self.vars.iter().copied().filter(|var| matches!(var.kind(), VarKind::Global(_)))
    }

    /// Each with its number of dimensions.
    fn arrays(&self) -> BTreeMap<Name, usize> {
        let mut ranks = BTreeMap::new();
        for var in self.vars.iter().filter(|var| var.is_of_array()) {
            let least = if let VarKind::Of(_, Role::Size(dimension)) = var.kind() {
                dimension + 1
            } else {
                1
            };
            let rank = ranks.entry(var.name().unwrap_or_default()).or_insert(least);
            *rank = least.max(*rank);
        }
        ranks
    }

    /// One for each of [`Self::vars`].
    pub fn values(&self, inputs: &Inputs) -> Vec<Int> {
        let value = |var: Var| match (var.kind(), var.name()) {
            (VarKind::Register(Register::InputLength), _) => inputs.input.len().into(),
            (VarKind::Of(_, Role::IsSet), Some(name)) => {
                u8::from(inputs.state.contains_key(&name)).into()
            }
            (VarKind::Of(_, part), Some(name)) => {
                let array = inputs.state.arrays.get(&name).cloned().unwrap_or_default();
                let add = |code: Int, (index, value): (Term, Int)| {
                    let indices =
                        Vec::from_iter(index.indices().into_iter().filter_map(Term::constant));
                    position(&indices)
                        .and_then(|at| updated(code.clone(), at, value))
                        .unwrap_or(code)
                };
                match part {
                    Role::Size(dimension) => array.size(dimension).into(),
                    _ if array.shape().len() > 1 => elements(&array).fold(Int::ZERO, add),
                    _ => array.iter().enumerate().fold(Int::ZERO, |code, (at, value)| {
                        updated(code.clone(), at, value).unwrap_or(code)
                    }),
                }
            }
            (_, name) => name.and_then(|name| inputs.state.get(&name)).cloned().unwrap_or_default(),
        };
        self.vars.iter().copied().map(value).collect()
    }

    fn evaluate<T>(&self, inputs: &Inputs, question: impl FnOnce(&mut Evaluator) -> T) -> T {
        question(&mut Evaluator::new(
            &Vec::from_iter(self.vars.clone()),
            &self.values(inputs),
            World::default(),
        ))
    }

    /// That the state is that of these inputs.
    pub fn fixing(&self, inputs: &Inputs) -> Formula {
        let values = self.vars.iter().zip(self.values(inputs)).filter(|(var, _)| !var.is_cells());
        let elements = inputs.state.arrays.iter().flat_map(|(name, array)| {
            elements(array).map(|(at, value)| (Var::global(name).cells().term().select(at), value))
        });
        Formula::all(
            values
                .map(|(var, it)| (var.term(), it))
                .chain(elements)
                .map(|(term, it)| Formula::equal(term, Term::int(it))),
        )
    }

    /// With just the globals, each 0 unless this state has it.
    pub fn completed(&self, state: State) -> Inputs {
        let value = |name: Name| (name.clone(), state.get(&name).cloned().unwrap_or_default());
        Inputs {
            state: self.globals().filter_map(Var::name).map(value).collect(),
            ..Inputs::default()
        }
    }

    pub fn admits(&self, inputs: &Inputs) -> bool {
        self.evaluate(inputs, |it| it.formula(self.assumption)) == Some(true)
    }

    /// The terms whose values in a model make up inputs, for [`Self::inputs`].
    pub fn terms(&self) -> Vec<Term> {
        let read = (0..LONGEST_INPUT)
            .filter(|_| self.reads)
            .map(|at| Term::call(Function::Input, Term::int(at)));
        let drawn = (0..LONGEST_INPUT)
            .filter(|_| self.havocs)
            .map(|at| Term::call(Function::Havoc, Term::int(at)));
        let cells = self.arrays().into_iter().flat_map(|(name, rank)| {
            let cells = Var::global(&name).cells().term();
            Term::every_index(&asked_sizes(rank)).into_iter().map(move |at| cells.select(at))
        });
        self.vars.iter().map(|var| var.term()).chain(read).chain(drawn).chain(cells).collect()
    }

    pub fn inputs(&self, values: &[Int]) -> Inputs {
        let value = |wanted: Var| Some(&values[self.vars.iter().position(|&var| var == wanted)?]);
        let set =
            self.globals().filter(|&var| value(var.set_flag()).is_none_or(|flag| !flag.is_zero()));
        let length = value(Register::InputLength.var())
            .map_or(0, |it| usize::try_from(it).unwrap_or(usize::MAX));
        let mut state: State =
            set.filter_map(|var| Some((var.name()?, value(var)?.clone()))).collect();
        let mut rest = values[self.vars.len()..].iter().cloned();
        let mut take = |count: usize| Vec::from_iter(rest.by_ref().take(count));
        let [mut input, havocs] =
            [self.reads, self.havocs].map(|it| take(LONGEST_INPUT * usize::from(it)));
        input.truncate(length);
        for (name, rank) in self.arrays() {
            let asked = Term::every_index(&asked_sizes(rank));
            let known = BTreeMap::from_iter(asked.iter().copied().zip(take(asked.len())));
            let mut room = LONGEST_ARRAY;
            let sizes = Vec::from_iter((0..rank).map(|dimension| {
                let size = value(Var::global(&name).size(dimension))
                    .map_or(Ok(ASKED_CELLS / rank), usize::try_from);
                let size = size.unwrap_or(0).min(room);
                room /= size.max(1);
                size
            }));
            let mut array = array_of(&sizes, std::iter::repeat(Int::ZERO));
            for (index, element) in known {
                let place =
                    index.indices().into_iter().zip(&sizes).try_fold(0, |at, (index, &size)| {
                        Some(
                            at * size
                                + usize::try_from(index.constant()?)
                                    .ok()
                                    .filter(|&index| index < size)?,
                        )
                    });
                _ = place.map(|at| array.set(at, element));
            }
            state.put(name, array.into());
        }
        Inputs { state, input, havocs, seed: 0 }
    }

    fn number(&self, dice: &mut Dice, reach: usize) -> Int {
        match dice.below(20) {
            0..3 if !self.numbers.is_empty() && reach > 3 => {
                let near = &self.numbers[dice.below(self.numbers.len())] * [1, -1][dice.below(2)];
                near + dice.below(5) - 2
            }
            0..7 => Int::from(dice.below(2 * reach + 1)) - reach,
            _ => dice.below(reach + 1).into(),
        }
    }

    /// Mends a broken comparison by moving a variable that stands alone in it.
    fn mend(&self, inputs: &mut Inputs, broken: Formula, dice: &mut Dice) -> Option<()> {
        let (term, wanted): (Term, Int) = match &*broken.shape() {
            Shape::IsZero(term) => (*term, Int::ZERO),
            Shape::AtMostZero(term) => (*term, -Int::from(dice.below(6))),
            Shape::Not(inner) if let Shape::AtMostZero(term) = *inner.shape() => {
                (term, Int::from(1 + dice.below(9)))
            }
            _ => return None,
        };
        let polynomial = term.polynomial();
        let alone = polynomial
            .iter()
            .filter(|(monomial, factor)| monomial.degree() == 1 && bits(factor) == 1);
        let movable: Vec<_> = alone
            .filter_map(|(monomial, factor)| {
                if let Atom::Var(var) = monomial.atoms().next()? {
                    Some((var, factor))
                } else {
                    None
                }
            })
            .collect();
        let (var, factor) = movable.get(dice.below(movable.len()))?;
        let now = self.evaluate(inputs, |it| it.term(term))?;
        *inputs.state.get_mut(&var.name().filter(|_| !var.is_of_array())?)? +=
            (wanted - now) * *factor;
        Some(())
    }

    /// About `count` inputs that meet the assumption, small ones first, the same every time.
    pub fn tests(&self, count: usize) -> Vec<Inputs> {
        let (mut dice, mut tests) = (Dice::new(0), Vec::new());
        for attempt in 0..count * ATTEMPTS_EACH {
            let reach =
                [1, 3, 6, 12, 40][(5 * tests.len() / count).max(attempt * 2 / count).min(4)];
            let mut inputs = Inputs {
                seed: if self.globals().next().is_none() { attempt as u64 } else { 0 },
                ..Inputs::default()
            };
            for var in self.globals() {
                let is_unset = self.vars.contains(&var.set_flag()) && dice.below(6) == 0;
                inputs.state.extend(
                    var.name()
                        .filter(|_| !is_unset)
                        .map(|name| (name, self.number(&mut dice, reach))),
                );
            }
            for (name, rank) in self.arrays() {
                let sizes = Vec::from_iter(
                    (0..rank).map(|_| dice.below(reach.min(ASKED_CELLS / rank) + 2)),
                );
                let cells =
                    array_of(&sizes, std::iter::repeat_with(|| self.number(&mut dice, reach)));
                inputs.state.put(name, cells.into());
            }
            let length = if self.reads {
                [0, 1, 2, LONGEST_INPUT, LONGEST_INPUT, LONGEST_INPUT][dice.below(6)]
            } else {
                0
            };
            inputs.input = (0..length).map(|_| self.number(&mut dice, reach)).collect();
            for part in self.assumption.conjuncts().repeat(3) {
                if self.evaluate(&inputs, |it| it.formula(part)) == Some(false) {
                    self.mend(&mut inputs, part, &mut dice);
                }
            }
            if self.admits(&inputs) && !tests.contains(&inputs) {
                tests.push(inputs);
            }
            if tests.len() == count {
                break;
            }
        }
        tests
    }

    /// Inputs nearer zero for which `fails` still holds.
    pub fn shrunk(&self, mut inputs: Inputs, mut fails: impl FnMut(&Inputs) -> bool) -> Inputs {
        let nearer = |value: &Int| {
            [Int::ZERO, value.signum(), value / 2, value - value.signum()]
                .into_iter()
                .filter(|it| it != value)
                .collect::<Vec<_>>()
        };
        for _ in 0..64 {
            let mut smaller = Vec::new();
            let mut add = |change: &dyn Fn(&mut Inputs)| {
                smaller.push(inputs.clone());
                smaller.last_mut().map(change);
            };
            (0..inputs.input.len()).for_each(|length| add(&|it| it.input.truncate(length)));
            for (name, value) in &inputs.state {
                nearer(value)
                    .iter()
                    .for_each(|less| add(&|it| _ = it.state.insert(name.clone(), less.clone())));
            }
            for (name, array) in &inputs.state.arrays {
                let with = |cells: Array| {
                    move |it: &mut Inputs| it.state.put(name.clone(), cells.clone().into())
                };
                let (shape, rows) = (array.shape(), array.size(0));
                for fewer in
                    [0, rows / 2, rows.saturating_sub(1)].into_iter().filter(|&fewer| fewer < rows)
                {
                    add(&with(array_of(&[&[fewer], &shape[1..]].concat(), array.iter())));
                }
                for (at, less) in array
                    .iter()
                    .take(ASKED_CELLS)
                    .enumerate()
                    .flat_map(|(at, it)| nearer(&it).into_iter().map(move |less| (at, less)))
                {
                    let mut cells = Array::clone(array);
                    if cells.set(at, less).is_ok() {
                        add(&with(cells));
                    }
                }
            }
            for size in (0..inputs.havocs.len()).filter(|it| it.count_ones() < 2) {
                add(&|it| it.havocs.truncate(size));
            }
            for (at, value) in inputs.input.iter().enumerate() {
                nearer(value).iter().for_each(|less| add(&|it| it.input[at] = less.clone()));
            }
            let Some(next) =
                smaller.into_iter().find(|inputs| self.admits(inputs) && fails(inputs))
            else {
                break;
            };
            inputs = next;
        }
        inputs
    }
}
