//! Range analysis: an interval for each variable at each node, across the functions of a unit.
//!
//! Every fact holds only for runs that have passed all the checks so far, so a result is cut to
//! what its operation and its location can hold. Growth around a cycle jumps to the next of a few
//! useful bounds. Besides intervals, the latest comparison of two variables is kept, which gives
//! the sign of `a - b` after `a > b`.

use super::liveness::Liveness;
use super::unit::{Inst, Place, Role, Unit, VarId};
use crate::interval::Interval;
use crate::{Pass, Passes};
use whilst_domain::{Operator, Relation};
use whilst_vm::store::Width;

/// Ranges that settle within this many sweeps stay exact.
const EXACT_SWEEPS: u32 = 2;
/// After this many sweeps only signs and widths are tried as bounds, so that the analysis ends soon.
const PATIENT_SWEEPS: u32 = 40;
const FINE_BOUNDS: [i128; 10] = [
    1,
    (1 << 10) - 1,
    (1 << 15) - 1,
    (1 << 20) - 1,
    (1 << 31) - 1,
    (1 << 32) - 1,
    (1 << 42) - 1,
    (1 << 52) - 1,
    (1 << 62) - 1,
    (1 << 63) - 2,
];
const COARSE_BOUNDS: [i128; 4] = [0, (1 << 63) - 1, (1 << 64) - 1, i128::MAX];

/// What is known at one node that control can reach.
#[derive(Clone, Copy, Debug)]
pub struct Fact {
    /// The operands as they stand, before any check that they fit the operation.
    pub left: Interval,
    pub right: Interval,
    /// Likewise the modulus or the mask, and the addend, of a reduced product.
    pub further: [Interval; 2],
    /// The exact result, if that is sure to fit two words.
    pub result: Option<Interval>,
    pub goes_on: bool,
    pub jumps: bool,
}

pub struct Ranges {
    /// `None` where control never arrives.
    pub facts: Vec<Option<Fact>>,
    /// For each function that is ever entered, its variables on entry.
    pub entries: Vec<Option<Vec<Interval>>>,
}

#[derive(Clone, PartialEq)]
struct State {
    vars: Vec<Interval>,
    /// The first variable exceeds the second by at least the third.
    order: Option<(VarId, VarId, i128)>,
}

struct Analysis<'a> {
    unit: &'a Unit,
    liveness: &'a Liveness,
    enabled: bool,
    jumps_to: Vec<u32>,
    /// The states that jumps and calls have brought to each node.
    arrived: Vec<Option<State>>,
    /// For each function, the states at its returns.
    returned: Vec<Option<State>>,
    /// For each variable, the constant that last bounded it at the foot of a loop.
    limits: Vec<Option<i128>>,
    sweeps: u32,
    changed: bool,
}

impl Ranges {
    pub fn new(
        unit: &Unit,
        liveness: &Liveness,
        assumptions: &[(VarId, Interval)],
        passes: Passes,
    ) -> Self {
        let mut analysis = Analysis {
            unit,
            liveness,
            jumps_to: unit.arrivals(),
            enabled: passes.has(Pass::Ranges),
            arrived: vec![None; unit.nodes.len()],
            returned: vec![None; unit.functions.len()],
            limits: vec![None; unit.vars.len()],
            sweeps: 0,
            changed: false,
        };
        let mut entry = analysis.blank();
        assumptions.iter().for_each(|&(var, range)| analysis.set(&mut entry, var, range));
        let first = entry.vars.clone();
        analysis.arrived[0] = Some(entry);
        loop {
            let facts = analysis.sweep();
            if !std::mem::take(&mut analysis.changed) {
                let starts =
                    unit.functions.iter().skip(1).map(|nodes| analysis.arrived[nodes.start].take());
                let entries = starts.map(|state| Some(state?.vars));
                return Self {
                    facts,
                    entries: std::iter::once(Some(first)).chain(entries).collect(),
                };
            }
        }
    }
}

impl State {
    fn range(&self, place: Place, width: Width) -> Interval {
        match place {
            Place::Constant(_, value) => Interval::point(value),
            Place::Var(var) => self.vars[var],
            Place::Slot(_, width) => Interval::of(width),
            Place::Memory(_) if width == Width::Word => Interval::SMALL,
            Place::Memory(_) => Interval::DOUBLE,
        }
    }

    fn join(mut self, other: &Self) -> Self {
        self.vars.iter_mut().zip(&other.vars).for_each(|(mine, theirs)| *mine = mine.join(*theirs));
        self.order = self.order.filter(|_| self.order == other.order);
        self
    }
}

impl Analysis<'_> {
    /// Variables that are not live hold zero.
    fn blank(&self) -> State {
        State { vars: vec![Interval::point(0); self.unit.vars.len()], order: None }
    }

    fn set(&self, state: &mut State, var: VarId, range: Interval) {
        state.vars[var] = if self.enabled { range } else { self.unit.capacity(Place::Var(var)) };
        state.order.take_if(|(greater, lesser, _)| *greater == var || *lesser == var);
    }

    /// `known` with `state` added. With `widen`, whatever keeps growing goes on to the next bound.
    fn merged(&mut self, known: Option<State>, state: State, widen: bool) -> Option<State> {
        let Some(known) = known else {
            self.changed |= widen;
            return Some(state);
        };
        let mut merged = state.join(&known);
        if widen && merged != known {
            self.changed = true;
            let fine = if self.sweeps <= PATIENT_SWEEPS { &FINE_BOUNDS[..] } else { &[] };
            let bounds = || fine.iter().chain(&COARSE_BOUNDS).flat_map(|&bound| [bound, !bound]);
            for (var, (new, old)) in merged.vars.iter_mut().zip(known.vars).enumerate() {
                let capacity = self.unit.capacity(Place::Var(var));
                let limits = self.limits[var].into_iter().filter(|_| !fine.is_empty());
                let bounds =
                    || bounds().chain(limits.clone()).filter(|&bound| capacity.contains(bound));
                if new.hi > old.hi && self.sweeps > EXACT_SWEEPS {
                    new.hi = bounds().filter(|&bound| bound >= new.hi).min().unwrap_or(capacity.hi);
                }
                if new.lo < old.lo && self.sweeps > EXACT_SWEEPS {
                    new.lo = bounds().filter(|&bound| bound <= new.lo).max().unwrap_or(capacity.lo);
                }
            }
        }
        Some(merged)
    }

    fn arrive(&mut self, node: usize, state: State, closes_cycle: bool) {
        let known = self.arrived[node].take();
        self.arrived[node] = self.merged(known, state, closes_cycle);
    }

    fn sweep(&mut self) -> Vec<Option<Fact>> {
        self.sweeps += 1;
        let unit = self.unit;
        let mut facts = vec![None; unit.nodes.len()];
        for (function, nodes) in unit.functions.iter().enumerate() {
            let mut current: Option<State> = None;
            for at in nodes.clone() {
                if let Some(state) = current.take_if(|_| self.arrived[at].is_some()) {
                    self.arrive(at, state, false);
                }
                let Some(state) = current.take().or_else(|| self.arrived[at].clone()) else {
                    continue;
                };
                let inst = unit.nodes[at].inst;
                let any = Interval::DOUBLE;
                let mut fact = Fact {
                    left: any,
                    right: any,
                    further: [any; 2],
                    result: None,
                    goes_on: false,
                    jumps: false,
                };
                let (mut next, mut jumped) = self.transfer(inst, function, state, &mut fact);
                facts[at] = Some(fact);
                for state in next.iter_mut().chain(&mut jumped).filter(|_| self.enabled) {
                    self.infer_operands(at, &facts, state);
                }
                (fact.goes_on, fact.jumps) = (next.is_some(), jumped.is_some());
                if let Some((target, state)) = inst.target().zip(jumped) {
                    if let Inst::Branch { relation, left: Place::Var(var), .. } = inst
                        && target <= at
                        && fact.right.single().is_some()
                    {
                        self.limits[var] = Interval::DOUBLE.limit(relation, fact.right);
                    }
                    self.arrive(target, state, target <= at);
                }
                (current, facts[at]) = (next, Some(fact));
            }
        }
        facts
    }

    /// The states in which control goes on to the next node, and to the target.
    fn transfer(
        &mut self,
        inst: Inst,
        function: usize,
        mut state: State,
        fact: &mut Fact,
    ) -> (Option<State>, Option<State>) {
        let width = match inst {
            Inst::Move { width, .. } | Inst::Apply { width, .. } | Inst::Branch { width, .. } => {
                width
            }
            Inst::LoadCell { width, .. } | Inst::StoreCell { width, .. } => width,
            Inst::ReducedProduct(_) => Width::Double,
            _ => Width::Large,
        };
        let [third, fourth] = &mut fact.further;
        for (place, range) in inst.reads().zip([&mut fact.left, &mut fact.right, third, fourth]) {
            *range = state.range(place, width);
        }
        // A check that is sure to fail leaves for the interpreter, so any range will do after it.
        let fitted = |range: Interval, room: Interval| range.meet(room).unwrap_or(room);
        let (left, right) =
            (fitted(fact.left, Interval::of(width)), fitted(fact.right, Interval::of(width)));
        let unbounded = |place: Place| width == Width::Large && matches!(place, Place::Memory(_));
        match inst {
            Inst::Move { from, .. } => fact.result = Some(left).filter(|_| !unbounded(from)),
            Inst::Apply { operator, left: a, right: b, .. } if unbounded(a) || unbounded(b) => {
                fact.result = match operator {
                    _ if unbounded(b) => None,
                    Operator::Mod => Some(right.remainders()),
                    Operator::BitAnd if right.lo >= 0 => Some(Interval { lo: 0, ..right }),
                    _ => None,
                };
            }
            Inst::Apply { operator, left: a, right: b, .. } => {
                let least = match (operator, state.order) {
                    (Operator::Mul, _) if a == b => 0,
                    (Operator::Sub, Some((x, y, gap)))
                        if (a.var(), b.var()) == (Some(x), Some(y)) =>
                    {
                        gap
                    }
                    _ => i128::MIN,
                };
                let result = left.apply(operator, right);
                fact.result = result.map(|range| {
                    range.meet(Interval { lo: least, hi: i128::MAX }).unwrap_or(range)
                });
            }
            Inst::ReducedProduct(product) => {
                let most = fact.further[0]
                    .hi
                    .saturating_sub((product.reduction.0 == Operator::Mod).into());
                fact.result = Some(Interval { lo: 0, hi: most.clamp(0, u64::MAX.into()) });
            }
            Inst::Branch { left: a, right: b, .. }
                if !self.enabled || unbounded(a) || unbounded(b) =>
            {
                return (Some(state.clone()), Some(state));
            }
            Inst::Branch { relation, left: a, right: b, .. } => {
                let assume = |state, relation| assume(state, relation, (a, left), (b, right));
                return (assume(state.clone(), relation.negated()), assume(state, relation));
            }
            Inst::LoadCell { array, index: Place::Var(index), .. }
            | Inst::StoreCell { array, index: Place::Var(index), .. }
                if self.enabled =>
            {
                state.vars[index] = fitted(left, self.unit.indices(array));
            }
            Inst::Jump(_) => return (None, Some(state)),
            Inst::Choose(_) => return (Some(state.clone()), Some(state)),
            Inst::Call(callee) => return (self.call(callee, state), None),
            Inst::Return => {
                let known = self.returned[function].take();
                self.returned[function] = self.merged(known, state, true);
                return (None, None);
            }
            Inst::Leave { .. } => return (None, None),
            _ => {}
        }
        if let Inst::LoadCell { array, width: Width::Word, .. } = inst {
            fact.result = Some(self.unit.elements(array));
        }
        if let Some(var) = inst.writes() {
            let room = fitted(Interval::of(width), self.unit.capacity(Place::Var(var)));
            self.set(&mut state, var, fact.result.map_or(room, |result| fitted(result, room)));
        }
        (Some(state), None)
    }

    /// Carries what is now known of a result back to the variables that it was computed from: from a
    /// test through the temporaries before it, or from arithmetic that has passed its check.
    fn infer_operands(&self, at: usize, facts: &[Option<Fact>], state: &mut State) {
        let is_temporary = |var: VarId| self.unit.vars[var].role == Role::Temporary;
        let is_test = matches!(self.unit.nodes[at].inst, Inst::Branch { .. });
        let earlier = (0..at).rev().take_while(|&node| is_test && self.jumps_to[node + 1] == 0);
        for node in (!is_test).then_some(at).into_iter().chain(earlier) {
            let Inst::Apply { operator, to: Place::Var(to), left, right, width: Width::Word } =
                self.unit.nodes[node].inst
            else {
                break;
            };
            let Some(fact) = facts[node].filter(|_| !is_test || is_temporary(to)) else { break };
            let ranges = state.vars[to].operands(operator, fact.left, fact.right, left == right);
            for (var, range) in [left.var(), right.var()].into_iter().zip(ranges) {
                match var {
                    // Further back, this temporary held the operand.
                    Some(var) if is_test && is_temporary(var) => state.vars[var] = range,
                    Some(var) if var != to => {
                        state.vars[var] = state.vars[var].meet(range).unwrap_or(range)
                    }
                    _ => {}
                }
            }
        }
    }

    fn call(&mut self, callee: usize, mut state: State) -> Option<State> {
        let start = self.unit.functions[callee].start;
        let mut entry = self.blank();
        for var in (self.liveness.before(start) & self.liveness.shared).iter() {
            entry.vars[var] = state.vars[var];
        }
        self.arrive(start, entry, true);
        let returned = self.returned[callee].as_ref()?;
        for var in self.liveness.owned[callee].iter() {
            self.set(&mut state, var, returned.vars[var]);
        }
        Some(state)
    }
}

/// The state once a comparison is known to hold, unless it cannot.
fn assume(
    mut state: State,
    relation: Relation,
    left: (Place, Interval),
    right: (Place, Interval),
) -> Option<State> {
    let sides = [
        (left.0, left.1.satisfying(relation, right.1)?),
        (right.0, right.1.satisfying(relation.swapped(), left.1)?),
    ];
    for (place, range) in sides {
        if let Some(var) = place.var() {
            state.vars[var] = range;
        }
    }
    if let Some((a, b)) = left.0.var().zip(right.0.var()) {
        state.order = match relation {
            Relation::Gt => Some((a, b, 1)),
            Relation::Ge => Some((a, b, 0)),
            Relation::Lt => Some((b, a, 1)),
            Relation::Le => Some((b, a, 0)),
            Relation::Eq | Relation::Ne => state.order,
        };
    }
    Some(state)
}
