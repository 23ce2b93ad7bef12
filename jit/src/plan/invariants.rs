//! Finds arithmetic that gives the same result in every round of its loop.
//!
//! Cranelift hoists pure operations, but not those that report overflow. The emitter checks these
//! nodes in a longer way that is pure. Being wrong here costs only time.

use super::unit::{Inst, Place, Role, Unit, VarSet};
use super::{Knowledge, Liveness};
use crate::Pass;

pub fn find(unit: &Unit, liveness: &Liveness, known: Knowledge) -> Vec<bool> {
    let mut invariant = vec![false; unit.nodes.len()];
    if !known.passes.has(Pass::Hoisting) {
        return invariant;
    }
    let temporaries = unit.with_role(Role::Temporary);
    let writes = |inst: Inst| match inst {
        Inst::Call(callee) => liveness.owned[callee],
        _ => inst.writes().into_iter().collect(),
    };
    // Outer loops end later, so going backward lets inner loops have the last word.
    for (foot, node) in unit.nodes.iter().enumerate().rev() {
        let Some(head) = node.inst.target().filter(|&head| head <= foot) else { continue };
        let body = &unit.nodes[head..=foot];
        let mut varying = body.iter().fold(VarSet::default(), |all, node| all | writes(node.inst));
        for (node, invariant) in body.iter().zip(&mut invariant[head..]) {
            *invariant = node.inst.reads().all(|place| match place {
                Place::Constant(..) => true,
                Place::Var(var) => !varying.has(var),
                Place::Memory(_) => false,
            });
            let result = writes(node.inst) & temporaries;
            varying = if *invariant { varying - result } else { varying | result };
        }
    }
    invariant
}
