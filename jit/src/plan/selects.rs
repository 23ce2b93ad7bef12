//! Finds the branches that are better done as selects: short, free of effects and hard to predict.
//!
//! Both arms are computed. A check that fails in either leaves at the branch, before both, and the
//! branch is then compiled as a branch. Arms that both end by storing in one array may also read elements, and
//! then there is one store after the select.

use super::knowledge::Knowledge;
use super::ranges::Ranges;
use super::unit::{Inst, Place, Unit};
use crate::Pass;
use rustc_hash::FxHashMap;
use std::ops::Range;
use whilst_domain::{Operator, Relation};
use whilst_vm::store::{Reg, Width};

/// The most that both arms may cost together, in additions, when the branch is known to be erratic.
const ERRATIC_BUDGET: u32 = 14;
/// The same when nothing is known.
const BLIND_BUDGET: u32 = 5;
/// And when it has been steady: as much as a minimum or a maximum takes.
const LEAST_BUDGET: u32 = 2;
/// A branch that turns more often than once in this many runs is erratic.
const STEADY_RUN: u32 = 9;

#[derive(Clone, Debug)]
pub struct Select {
    pub not_taken: Range<usize>,
    pub taken: Range<usize>,
    /// Where the arms meet.
    pub after: usize,
}

impl Select {
    /// The array that both arms end by storing a word in.
    pub fn stored_array(&self, unit: &Unit) -> Option<Reg> {
        let stored = |arm: &Range<usize>| match unit.nodes[arm.clone().last()?].inst {
            Inst::StoreCell { array, width: Width::Word, .. } => Some(array),
            _ => None,
        };
        stored(&self.taken).filter(|&array| stored(&self.not_taken) == Some(array))
    }
}

pub fn find(unit: &Unit, ranges: &Ranges, known: Knowledge) -> FxHashMap<usize, Select> {
    if !known.passes.has(Pass::Selects) {
        return FxHashMap::default();
    }
    let arrivals = unit.arrivals();
    let select_at = |at: usize| {
        let Inst::Branch { relation, width: Width::Word, target, .. } = unit.nodes[at].inst else {
            return None;
        };
        let fact = ranges.facts[at].filter(|fact| fact.goes_on && fact.jumps && target > at + 1)?;
        let select = match unit.nodes[target - 1].inst {
            Inst::Jump(after) if after > target && arrivals[target] == 1 => {
                Select { not_taken: at + 1..target - 1, taken: target..after, after }
            }
            _ => Select { not_taken: at + 1..target, taken: target..target, after: target },
        };
        let sealed = (at + 1..select.after).all(|node| node == target || arrivals[node] == 0);
        let arms = select.not_taken.clone().chain(select.taken.clone());
        let only_moves =
            arms.clone().all(|node| matches!(unit.nodes[node].inst, Inst::Move { .. }));
        let stores = select.stored_array(unit).is_some();
        let cost_of = |node: usize| {
            let is_last = [&select.taken, &select.not_taken].iter().any(|arm| arm.end == node + 1);
            let may_reach_cell =
                stores && (is_last || matches!(unit.nodes[node].inst, Inst::LoadCell { .. }));
            cost(unit, ranges, known, node, may_reach_cell)
        };
        let cost: u32 = arms.map(cost_of).sum::<Option<u32>>()?;
        let pc = unit.nodes[at].pc;
        // Equality is seldom true, unless there are only a few values to choose from.
        let lopsided = matches!(relation, Relation::Eq | Relation::Ne)
            && fact.left.hi.abs_diff(fact.left.lo) > 3;
        let budget = match known.feedback.profile.history(pc) {
            Some(history) if history.turns * STEADY_RUN > history.runs => ERRATIC_BUDGET,
            _ if stores => return None,
            None if !lopsided => BLIND_BUDGET,
            // A sample may be of a steady phase, and so little costs almost nothing.
            Some(history) if !lopsided && (only_moves || history.turns > 1) => LEAST_BUDGET,
            _ => return None,
        };
        (sealed && cost <= budget && !known.feedback.has_failed(pc)).then_some((at, select))
    };
    (0..unit.nodes.len()).filter_map(select_at).collect()
}

/// What a node costs, if it is harmless to run when its branch says not to.
fn cost(
    unit: &Unit,
    ranges: &Ranges,
    known: Knowledge,
    at: usize,
    may_reach_cell: bool,
) -> Option<u32> {
    let node = &unit.nodes[at];
    let is_word = |place: Place| unit.capacity(place).width() == Width::Word;
    if known.feedback.has_failed(node.pc) || !node.inst.reads().all(is_word) {
        return None;
    }
    match node.inst {
        Inst::Move { to, width: Width::Word, .. } if to.var().is_some() && is_word(to) => Some(1),
        Inst::Apply { operator, to, width: Width::Word, .. }
            if to.var().is_some() && is_word(to) =>
        {
            match operator {
                Operator::Add | Operator::Sub => Some(1),
                Operator::Mul => Some(2),
                Operator::Div | Operator::Mod => {
                    let divisor =
                        ranges.facts[at]?.right.single().filter(|&divisor| divisor > 0)?;
                    Some(if divisor.count_ones() == 1 { 1 } else { 5 })
                }
                Operator::BitAnd | Operator::BitOr | Operator::BitXor => Some(1),
                Operator::Min | Operator::Max => Some(2),
                Operator::Shl | Operator::Shr => {
                    ranges.facts[at]?.right.single().filter(|&count| count >= 0).map(|_| 1)
                }
                Operator::Pow | Operator::Gcd => None,
            }
        }
        Inst::LoadCell { to, width: Width::Word, .. }
            if may_reach_cell && to.var().is_some() && is_word(to) =>
        {
            ranges.facts[at].map(|_| 2)
        }
        Inst::StoreCell { .. } if may_reach_cell => ranges.facts[at].map(|_| 0),
        Inst::Require(_) => Some(0),
        _ => None,
    }
}
