//! Which variables matter where, across the functions of a unit.
//!
//! Being stuck or out of fuel shows the globals, so wherever that can happen they are all live. A
//! failed overflow check shows nothing: the interpreter goes on along the same paths, and needs only
//! what they need.

use super::unit::{DeoptFrame, Inst, Node, Place, Role, Unit, VarSet};
use whilst_domain::Operator;
use whilst_vm::registers::Code;

pub struct Liveness {
    before: Vec<VarSet>,
    /// For each function, the shared variables that it or its callees write. While it runs, it is
    /// the one that must write those back.
    pub owned: Vec<VarSet>,
    /// For each function, what it owns and its callers go on to use.
    pub results: Vec<VarSet>,
    /// For each function, the variables that it writes back where they are live.
    pub written_back: Vec<VarSet>,
    pub shared: VarSet,
}

impl Liveness {
    pub fn new(unit: &Unit, code: &Code) -> Self {
        let shared = unit.with_role(Role::Shared);
        let owned = owned(unit, shared);
        let saved = unit.with_role(Role::Saved);
        let written_back = unit.functions.iter().zip(&owned).map(|(nodes, &owned)| {
            let written: VarSet =
                unit.nodes[nodes.clone()].iter().filter_map(|node| node.inst.writes()).collect();
            owned | (written - saved)
        });
        let mut liveness = Self {
            written_back: written_back.collect(),
            before: vec![VarSet::default(); unit.nodes.len()],
            owned,
            results: vec![VarSet::default(); unit.functions.len()],
            shared,
        };
        let globals: VarSet =
            shared.iter().filter(|&var| code.is_global(unit.vars[var].reg)).collect();
        let locals = |node: &Node| -> VarSet {
            let owner = Some(code.routine_at(node.pc));
            unit.with_role(Role::Local)
                .iter()
                .filter(|&var| code.owner(unit.vars[var].reg) == owner)
                .collect()
        };
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (function, nodes) in unit.functions.iter().enumerate().rev() {
                for at in nodes.clone().rev() {
                    let node = &unit.nodes[at];
                    let next = node
                        .inst
                        .falls_through()
                        .then_some(at + 1)
                        .into_iter()
                        .chain(node.inst.target());
                    let after =
                        next.fold(VarSet::default(), |live, next| live | liveness.before[next]);
                    let mut live = match node.inst {
                        Inst::Leave { operand, .. } => {
                            let operand = operand.and_then(Place::var).into_iter().collect();
                            let is_needed =
                                |&var: &usize| !code.is_spent(unit.vars[var].reg, node.pc);
                            let needed: VarSet =
                                (shared | locals(node)).iter().filter(is_needed).collect();
                            needed | held(node, |_| true) | operand
                        }
                        Inst::Return => liveness.results[function],
                        Inst::Call(callee) => {
                            let owned = liveness.owned[callee];
                            let results = liveness.results[callee] | (after & owned);
                            changed |= std::mem::replace(&mut liveness.results[callee], results)
                                != results;
                            // The callee may leave, and then the caller writes back all the rest.
                            let kept = ((after | shared) - owned)
                                | held(node, |reg| !code.is_caller_saved(reg));
                            kept | (liveness.before[unit.functions[callee].start] & shared)
                        }
                        Inst::Move { to: Place::Var(to), .. } if !after.has(to) => after,
                        inst => {
                            let read: VarSet = inst.reads().filter_map(Place::var).collect();
                            (after - inst.writes().into_iter().collect()) | read
                        }
                    };
                    live = live | set_in_inlined_prefix(unit, node);
                    if may_stop(node.inst) {
                        live = live | globals | held(node, |reg| code.is_global(reg));
                    }
                    changed |= std::mem::replace(&mut liveness.before[at], live) != live;
                }
            }
        }
        liveness
    }

    pub fn before(&self, node: usize) -> VarSet {
        self.before[node]
    }
}

/// The variables that hold the saved values of the chosen registers.
fn held(node: &Node, chosen: impl Fn(u32) -> bool) -> VarSet {
    let holders = node.context.iter().filter_map(|frame| match *frame {
        DeoptFrame::Held(reg, holder) if chosen(reg) => Some(holder),
        _ => None,
    });
    holders.collect()
}

/// What a procedure's inlined prefix has set, if this is the test that ends it. Native code then
/// calls the procedure afresh, but after an exit the interpreter goes straight on, and needs it all.
fn set_in_inlined_prefix(unit: &Unit, test: &Node) -> VarSet {
    let written =
        unit.nodes[test.inlined_prefix.clone()].iter().filter_map(|node| node.inst.writes());
    written.filter(|&var| unit.vars[var].role != Role::Temporary).collect()
}

fn may_stop(inst: Inst) -> bool {
    match inst {
        Inst::Apply { operator: Operator::Div | Operator::Mod, right, .. } => {
            !matches!(right, Place::Constant(_, divisor) if divisor != 0)
        }
        Inst::Apply { operator, right, .. } if operator.has_count() => {
            !matches!(right, Place::Constant(_, 0..))
        }
        Inst::Tick | Inst::Require(Place::Memory(_)) | Inst::Read(_) => true,
        Inst::LoadCell { .. } | Inst::StoreCell { .. } | Inst::Perform(_) => true,
        Inst::ReducedProduct(product) => !matches!(product.reduction.1, Place::Constant(_, 1..)),
        _ => false,
    }
}

fn owned(unit: &Unit, shared: VarSet) -> Vec<VarSet> {
    let mut owned = vec![VarSet::default(); unit.functions.len()];
    let mut changed = true;
    while std::mem::take(&mut changed) {
        for (function, nodes) in unit.functions.iter().enumerate().rev() {
            let written = unit.nodes[nodes.clone()].iter().map(|node| match node.inst {
                Inst::Call(callee) => owned[callee],
                inst => inst.writes().into_iter().collect(),
            });
            let written = written.fold(VarSet::default(), |all, more| all | more) & shared;
            changed |= std::mem::replace(&mut owned[function], written) != written;
        }
    }
    owned
}
