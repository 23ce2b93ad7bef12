//! Decides where each value lives, and at what width each operation is carried out.
//!
//! A variable is as wide as the widest result assigned to it in this region. Large ones stay in the
//! store. When there are many, the least used get slots in memory: every exit must write back the rest.

use super::knowledge::Knowledge;
use super::products::ReducedProduct;
use super::region::{Action, Frame, Region, Step};
use super::unit::{DeoptFrame, Inst, Node, Place, Role, Unit, Var, VarId, VarSet};
use crate::interval::Interval;
use crate::{Pass, SizeLimits};
use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use whilst_vm::registers::{Op, Seen};
use whilst_vm::store::{Reg, View, Width};

/// How many times more a use counts for each loop around it.
const LOOP_WEIGHT: u64 = 8;
/// A long region has many exits, so it has fewer variables: this many over its steps, but at least the next.
const VARIABLES_BY_STEPS: usize = 14_400;
const FEWEST_VARIABLES: usize = 6;

const _: () = assert!(
    SizeLimits::DEFAULT.variables
        + SizeLimits::DEFAULT.temporaries
        + 2 * SizeLimits::DEFAULT.context
        <= VarSet::CAPACITY
);

#[derive(Default)]
struct Usage {
    weight: u64,
    width: Width,
    in_callee: bool,
    /// Whether a helper writes it, or saves it, in the store.
    needs_store: bool,
}

/// `on_entry` has the registers that are wider than a word on entry.
pub fn assign(region: &Region, known: Knowledge, on_entry: &FxHashMap<Reg, Width>) -> Unit {
    let mut locations = Locations {
        known,
        vars: Vec::new(),
        named: FxHashMap::default(),
        slots: BTreeMap::new(),
        temporaries: FxHashMap::default(),
        in_flight: FxHashMap::default(),
        saved: FxHashMap::default(),
        pinned: BTreeMap::new(),
        moved: BTreeSet::new(),
    };
    locations.moved = locations.moved_arrays(region);
    locations.pin_arrays(region);
    let mut candidates: Vec<(Reg, Usage)> = locations.usage(region, on_entry).into_iter().collect();
    candidates.sort_by_key(|(_, usage)| std::cmp::Reverse(usage.weight));
    let mut free_arguments =
        if known.passes.has(Pass::Arguments) { known.sizes.arguments } else { 0 };
    let most_variables =
        (VARIABLES_BY_STEPS / region.steps.len()).max(FEWEST_VARIABLES).min(known.sizes.variables);
    for &(reg, Usage { width, in_callee, needs_store, .. }) in &candidates {
        let role = if known.code.is_caller_saved(reg) { Role::Local } else { Role::Shared };
        let arguments = usize::from(role == Role::Shared && in_callee);
        if width < Width::Large
            && locations.vars.len() < most_variables
            && arguments <= free_arguments
        {
            free_arguments -= arguments;
            locations.named.insert(reg, locations.vars.len());
            locations.vars.push(Var { reg, width, role });
        } else if width < Width::Large && !needs_store {
            locations.slots.insert(reg, width);
        }
    }
    let nodes = region.steps.iter().map(|step| locations.node(step)).collect();
    let wide =
        candidates.iter().filter(|(_, usage)| usage.width > Width::Word).map(|&(reg, _)| reg);
    let (functions, Locations { vars, slots, pinned, .. }) = (region.functions.clone(), locations);
    let bounded = pinned
        .keys()
        .filter_map(|&array| Some((array, element_range(array, region, known)?)))
        .collect();
    Unit { nodes, functions, vars, slots, wide: wide.collect(), pinned, bounded }
}

/// A range that an array's elements have kept to so far, and in which a product or a sum cannot overflow.
fn element_range(array: Reg, region: &Region, known: Knowledge) -> Option<Interval> {
    let has_failed = |step: &Step| {
        matches!(step.action, Action::Op(Op::StoreCell { array: it, .. }) if it == array)
            && known.feedback.has_failed(step.pc)
    };
    let bits = known.element_bits[array as usize];
    let range = [31, 62].map(Interval::unsigned).into_iter().find(|it| it.contains(bits.into()));
    range.filter(|_| !region.steps.iter().any(has_failed))
}

struct Locations<'a> {
    known: Knowledge<'a>,
    vars: Vec<Var>,
    named: FxHashMap<Reg, VarId>,
    slots: BTreeMap<Reg, Width>,
    temporaries: FxHashMap<(Reg, Width), VarId>,
    /// Where each temporary's latest value went.
    in_flight: FxHashMap<Reg, Place>,
    /// By depth in the context.
    saved: FxHashMap<(usize, Width), VarId>,
    pinned: BTreeMap<Reg, View>,
    moved: BTreeSet<Reg>,
}

impl Locations<'_> {
    fn allowed(&self, width: Width) -> Width {
        if width == Width::Double && !self.known.passes.has(Pass::Doubles) {
            Width::Large
        } else {
            width
        }
    }

    fn widths(&self, step: &Step, op: Op) -> Seen {
        let Knowledge { code, seen, feedback, .. } = self.known;
        let Seen { mut operands, mut result } = feedback.widths(step.pc, seen[step.pc as usize]);
        for value in op.reads().filter_map(|reg| code.constant(reg)) {
            operands = operands.max(Width::of(value));
        }
        match op {
            Op::Move { .. } => result = result.max(operands),
            Op::Restore(_) => result = Width::Word,
            _ => {}
        }
        Seen { operands: self.allowed(operands), result: self.allowed(result) }
    }

    /// The arrays that some step may move or resize.
    fn moved_arrays(&self, region: &Region) -> BTreeSet<Reg> {
        let (shared, mut moved) = (&self.known.code.shared, BTreeSet::new());
        for step in &region.steps {
            let Action::Op(op) = step.action else { continue };
            let (arrays, affects_other_names) = match op {
                Op::StoreCell { array, .. } if self.widths(step, op).operands == Width::Large => {
                    ([Some(array), None], true)
                }
                _ => op.replaces(),
            };
            for array in arrays.into_iter().flatten() {
                moved.insert(array);
                if affects_other_names && shared.contains(&array) {
                    moved.extend(shared);
                }
            }
        }
        moved
    }

    fn pin_arrays(&mut self, region: &Region) {
        let Knowledge { code, views, feedback, passes, .. } = self.known;
        let (mut used, moved) = (Vec::new(), &self.moved);
        for step in &region.steps {
            let Action::Op(op) = step.action else { continue };
            used.extend(op.reads().filter(|&reg| code.is_array(reg)));
            if let Op::StoreCell { array, .. } | Op::LoadCell { array, .. } = op {
                used.push(array);
            }
        }
        used.retain(|it| {
            passes.has(Pass::Speculation) && !moved.contains(it) && !feedback.has_moved(*it)
        });
        let views = used.into_iter().filter_map(|array| Some((array, *views.get(array as usize)?)));
        self.pinned = views.filter(|(_, view)| view.length > 0).collect();
    }

    fn usage(&self, region: &Region, on_entry: &FxHashMap<Reg, Width>) -> BTreeMap<Reg, Usage> {
        let code = self.known.code;
        let mut weights = vec![1u64; region.steps.len()];
        for (at, step) in region.steps.iter().enumerate() {
            if let Action::Op(op) = step.action
                && let Some(head) = op.target().map(|head| head as usize).filter(|&head| head <= at)
            {
                weights[head..=at]
                    .iter_mut()
                    .for_each(|weight| *weight = weight.saturating_mul(LOOP_WEIGHT));
            }
        }
        let mut usage: BTreeMap<Reg, Usage> = BTreeMap::new();
        for (at, step) in region.steps.iter().enumerate() {
            let (reads, written): (Vec<Reg>, _) = match step.action {
                Action::Op(op) => (
                    op.reads().collect(),
                    op.writes().map(|reg| (reg, self.widths(step, op).result)),
                ),
                Action::ReducedProduct(product) => (
                    product.operands().into_iter().flatten().collect(),
                    Some((product.to, product.width)),
                ),
                _ => continue,
            };
            let in_callee = !region.functions[0].contains(&at);
            let weight = weights[at].saturating_mul(if in_callee { LOOP_WEIGHT } else { 1 });
            for (reg, width) in reads.into_iter().map(|reg| (reg, Width::Word)).chain(written) {
                // The store keeps lengths true, and so it does the sizes of a grid that may change.
                let is_measure =
                    code.measured(reg).is_some_and(|it| it == reg || self.moved.contains(&it));
                if !code.is_temporary(reg) && !is_measure && code.constant(reg).is_none() {
                    let usage = usage.entry(reg).or_default();
                    let first = self.allowed(on_entry.get(&reg).copied().unwrap_or_default());
                    usage.weight = usage.weight.saturating_add(weight);
                    usage.width = usage.width.max(width).max(first);
                    usage.in_callee |= in_callee;
                    usage.needs_store |=
                        matches!(step.action, Action::Op(op) if self.needs_store(step, op, reg));
                }
            }
        }
        usage
    }

    fn needs_store(&self, step: &Step, op: Op, reg: Reg) -> bool {
        let Seen { operands, result } = self.widths(step, op);
        let is_written = op.writes() == Some(reg);
        match op {
            Op::Move { .. } | Op::Apply { .. } | Op::LoadCell { .. } => {
                is_written && operands.max(result) == Width::Large
            }
            Op::Save(_) => true,
            _ => is_written,
        }
    }

    fn source(&self, reg: Reg) -> Place {
        if let Some(value) = self.known.code.constant(reg) {
            return i128::try_from(value)
                .map_or(Place::Memory(reg), |value| Place::Constant(reg, value));
        }
        if let Some(view) = self.pinned.get(&reg) {
            return Place::Constant(reg, view.length as i128);
        }
        if let Some(&width) = self.slots.get(&reg) {
            return Place::Slot(reg, width);
        }
        let named = self.named.get(&reg).copied().map(Place::Var);
        named.or(self.in_flight.get(&reg).copied()).unwrap_or(Place::Memory(reg))
    }

    fn destination(&mut self, reg: Reg, width: Width) -> Place {
        if self.known.code.is_temporary(reg) {
            if width < Width::Large && self.temporaries.len() < self.known.sizes.temporaries {
                self.temporaries.entry((reg, width)).or_insert_with(|| {
                    self.vars.push(Var { reg, width, role: Role::Temporary });
                    self.vars.len() - 1
                });
            }
            let location = self.temporaries.get(&(reg, width)).copied();
            self.in_flight.insert(reg, location.map_or(Place::Memory(reg), Place::Var));
        }
        self.source(reg)
    }

    /// The variable of a register, and the one that holds what was saved of it at `depth`.
    fn saved(&mut self, reg: Reg, depth: usize) -> Option<(VarId, VarId)> {
        let var = *self.named.get(&reg)?;
        let width = self.vars[var].width;
        let holder = *self.saved.entry((depth, width)).or_insert_with(|| {
            self.vars.push(Var { reg: Reg::MAX, width, role: Role::Saved });
            self.vars.len() - 1
        });
        Some((var, holder))
    }

    fn node(&mut self, step: &Step) -> Node {
        let inst = match step.action {
            Action::Op(op) => self.inst(step, op),
            Action::ReducedProduct(ReducedProduct { to, factors, addend, reduction, width }) => {
                let (factors, addend) =
                    (factors.map(|it| self.source(it)), addend.map(|it| self.source(it)));
                let reduction = (reduction.0, self.source(reduction.1));
                let to = self.destination(to, width);
                Inst::ReducedProduct(ReducedProduct { to, factors, addend, reduction, width })
            }
            Action::Call(function) => Inst::Call(function),
            Action::Leave(reason) => match self.known.code.ops[step.pc as usize] {
                Op::Answer(reg) => Inst::Leave { reason, operand: Some(self.source(reg)) },
                _ => Inst::Leave { reason, operand: None },
            },
        };
        let context = step.context.iter().enumerate().map(|(depth, frame)| match *frame {
            Frame::Saved(reg) => self
                .saved(reg, depth)
                .map_or(DeoptFrame::Stacked, |(_, by)| DeoptFrame::Held(reg, by)),
            Frame::Return(pc) => DeoptFrame::Return(pc),
        });
        Node {
            inst,
            pc: step.pc,
            context: context.collect(),
            inlined_prefix: step.inlined_prefix.clone(),
        }
    }

    fn copy(&self, to: VarId, from: VarId) -> Inst {
        Inst::Move { to: Place::Var(to), from: Place::Var(from), width: self.vars[to].width }
    }

    fn inst(&mut self, step: &Step, op: Op) -> Inst {
        let Seen { operands, result } = self.widths(step, op);
        let (width, depth) = (operands.max(result), step.context.len());
        match op {
            Op::Move { to, from } => {
                let from = self.source(from);
                Inst::Move { to: self.destination(to, result), from, width }
            }
            Op::Apply { operator, to, left, right } => {
                let (left, right) = (self.source(left), self.source(right));
                Inst::Apply { operator, to: self.destination(to, result), left, right, width }
            }
            Op::Branch { relation, left, right, target } => {
                let (left, right) = (self.source(left), self.source(right));
                Inst::Branch { relation, left, right, width, target: target as usize }
            }
            Op::LoadCell { to, array, index } => {
                let index = self.source(index);
                Inst::LoadCell { to: self.destination(to, result), array, index, width }
            }
            Op::StoreCell { array, index, value } => {
                let (index, value) = (self.source(index), self.source(value));
                Inst::StoreCell { array, index, value, width }
            }
            Op::NewArray { size: operand, .. } | Op::Operand(operand) => {
                Inst::Perform(Some(self.source(operand)))
            }
            Op::SaveArray(_) | Op::RestoreArray(_) | Op::Alias { .. } | Op::CopyArray { .. } => {
                Inst::Perform(None)
            }
            Op::SwapArrays(..) | Op::NewGrid(_) | Op::PrintLine => Inst::Perform(None),
            Op::Havoc(reg) => {
                self.destination(reg, Width::Large);
                Inst::Perform(None)
            }
            Op::Jump(target) => Inst::Jump(target as usize),
            Op::Choose(target) => Inst::Choose(target as usize),
            Op::Tick => Inst::Tick,
            Op::OsrEntry(_) => Inst::ReprofileCheck,
            Op::Require(reg) => Inst::Require(self.source(reg)),
            Op::CheckBits(reg) => Inst::CheckBits(self.source(reg)),
            Op::Print(reg) => Inst::Print(self.source(reg)),
            Op::Read(reg) => {
                self.destination(reg, Width::Large);
                Inst::Read(reg)
            }
            Op::Save(reg) => {
                self.saved(reg, depth).map_or(Inst::Save(reg), |(var, by)| self.copy(by, var))
            }
            Op::Restore(reg) => {
                self.saved(reg, depth - 1).map_or(Inst::Restore, |(var, by)| self.copy(var, by))
            }
            Op::Return => Inst::Return,
            _ => unreachable!("the region leaves for the interpreter at {op:?}"),
        }
    }
}
