//! The ways out to the interpreter. An exit stores and returns, and never rejoins, so that it costs
//! the hot path no registers.

use super::{Body, EXIT_LOCATION};
use crate::plan::{DeoptFrame, VarId, VarSet};
use crate::runtime::{Helper, Item, Reason, Site};
use cranelift_codegen::ir::{Block, InstBuilder, SourceLoc, Value};

/// What an exit must hand over.
#[derive(Clone, Default)]
pub struct Snapshot {
    node: usize,
    items: Vec<Item>,
    values: Vec<Value>,
}

/// An exit whose code is still to be written.
pub struct Exit {
    block: Block,
    site: usize,
    values: Vec<Value>,
}

impl Body<'_, '_> {
    /// The state at a node, given the variables that this function must hand over there.
    fn snapshot_of(&mut self, node: usize, vars: VarSet, with_fuel: bool) -> Snapshot {
        let (unit, liveness) = (&self.plan.unit, &self.plan.liveness);
        let mut snapshot = Snapshot { node, ..Snapshot::default() };
        if with_fuel && self.unit.known.counts_fuel {
            snapshot.items.push(Item::Fuel);
            snapshot.values.push(self.builder.use_var(self.fuel));
        }
        for var in (vars & liveness.written_back[self.function]).iter() {
            snapshot.items.push(Item::Value(unit.vars[var].reg, unit.vars[var].width));
            snapshot.values.push(self.builder.use_var(self.vars[var]));
        }
        for &frame in unit.nodes[node].context.iter().rev() {
            snapshot.items.push(match frame {
                DeoptFrame::Held(reg, holder) if liveness.before(node).has(holder) => {
                    snapshot.values.push(self.builder.use_var(self.vars[holder]));
                    Item::Saved(reg, unit.vars[holder].width)
                }
                DeoptFrame::Held(reg, _) => Item::SavedDead(reg),
                DeoptFrame::Stacked => Item::Stacked,
                DeoptFrame::Return(pc) => Item::Return(pc),
            });
        }
        snapshot
    }

    /// The state before the node at hand.
    pub(super) fn snapshot(&mut self) -> Snapshot {
        self.snapshot_of(self.at, self.plan.liveness.before(self.at), true)
    }

    fn new_exit(&mut self, snapshot: Snapshot, resume: Option<(u32, Reason)>) -> Block {
        let block = self.builder.create_block();
        self.builder.set_cold_block(block);
        self.exits.push(Exit { block, site: self.unit.sites.len(), values: snapshot.values });
        self.unit.sites.push(Site { resume, items: snapshot.items });
        block
    }

    /// An exit after which the interpreter does the node at hand itself.
    pub(super) fn exit(&mut self, reason: Reason) -> Block {
        if let Some(&(_, block)) = self.current_exits.iter().find(|(known, _)| *known == reason) {
            return block;
        }
        let snapshot = self.speculating.clone().unwrap_or_else(|| self.snapshot());
        let pc = self.plan.unit.nodes[snapshot.node].pc;
        let block = self.new_exit(snapshot, Some((pc, reason)));
        self.current_exits.push((reason, block));
        block
    }

    pub(super) fn bare_exit(&mut self, reason: Reason) -> Block {
        self.new_exit(Snapshot::default(), Some((self.plan.unit.nodes[self.at].pc, reason)))
    }

    /// An exit for when the node at hand is done, but its result stays in the store.
    pub(super) fn exit_after(&mut self, result: VarId) -> Block {
        let pc = self.plan.unit.nodes[self.at].pc;
        let live = self.plan.liveness.before(self.at + 1) - VarSet::from_iter([result]);
        let snapshot = self.snapshot_of(self.at, live, true);
        self.new_exit(snapshot, Some((pc + 1, Reason::Failed(pc))))
    }

    /// The exit for when the callee of the node at hand has left, and handed over what it owns.
    pub(super) fn exit_behind(&mut self, callee: usize) -> Block {
        let liveness = &self.plan.liveness;
        let mut snapshot =
            self.snapshot_of(self.at, liveness.shared - liveness.owned[callee], false);
        snapshot.items.insert(0, Item::Return(self.plan.unit.nodes[self.at].pc + 1));
        self.new_exit(snapshot, None)
    }

    pub(super) fn leave_unless(&mut self, holds: Value, exit: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(holds, next, &[], exit, &[]);
        self.builder.seal_block(next);
        self.builder.switch_to_block(next);
    }

    pub(super) fn ensure(&mut self, holds: Value, reason: Reason) {
        let exit = self.exit(reason);
        self.leave_unless(holds, exit);
    }

    /// The exit for an assumption of the compiler's that fails.
    fn failure(&mut self) -> Block {
        let culprit = self.speculating.as_ref().map_or(self.at, |before| before.node);
        self.exit(Reason::Failed(self.plan.unit.nodes[culprit].pc))
    }

    pub(super) fn check(&mut self, holds: Value) {
        let exit = self.failure();
        self.leave_unless(holds, exit);
    }

    pub(super) fn check_not(&mut self, fails: Value) {
        let exit = self.failure();
        self.leave_if(fails, exit);
    }

    pub(super) fn leave_if(&mut self, fails: Value, exit: Block) {
        let next = self.builder.create_block();
        self.builder.ins().brif(fails, exit, &[], next, &[]);
        self.builder.seal_block(next);
        self.builder.switch_to_block(next);
    }

    pub(super) fn write_exits(&mut self) {
        self.builder.set_srcloc(SourceLoc::new(EXIT_LOCATION));
        let last = self.builder.create_block();
        self.builder.set_cold_block(last);
        let site = self.builder.append_block_param(last, cranelift_codegen::ir::types::I64);
        for Exit { block, site, values } in std::mem::take(&mut self.exits) {
            self.builder.switch_to_block(block);
            let words: Vec<Value> =
                values.into_iter().flat_map(|value| self.split(value)).collect();
            self.store(self.unit.addresses.buffer, 0, &words);
            let site = self.word(site as i64);
            self.builder.ins().jump(last, &[site.into()]);
        }
        self.builder.switch_to_block(last);
        self.helper(Helper::Leave, &[site]);
        // Only the first result, which says that this function left, is looked at.
        let results = vec![self.word(1); self.builder.func.signature.returns.len()];
        self.builder.ins().return_(&results);
    }
}
