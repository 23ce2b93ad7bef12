//! Everything that is decided about a region before Cranelift sees it, one small pass a file.

mod knowledge;
mod liveness;
mod locations;
mod products;
mod ranges;
mod region;
mod selects;
mod unit;

pub use crate::interval::Interval;
pub use knowledge::Knowledge;
pub use liveness::Liveness;
pub use products::ReducedProduct;
pub use ranges::{Fact, Ranges};
pub use selects::Select;
pub use unit::{DeoptFrame, Inst, Place, Unit, VarId, VarSet};

use crate::{Pass, Stats};
use region::{Action, Region};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;
use whilst_vm::registers::Pc;
use whilst_vm::store::{Reg, Width};

pub struct Plan {
    pub unit: Unit,
    pub liveness: Liveness,
    pub ranges: Ranges,
    /// The variables that are read from the store on entry, and the ranges that they must lie in.
    pub assumptions: Vec<(VarId, Interval)>,
    /// By the node of their branch.
    pub selects: FxHashMap<usize, Select>,
    pub calls_per_frame: usize,
}

impl Plan {
    /// `guess` gives the range of a register on entry, or `None` if it must stay in the store.
    pub fn new(
        known: Knowledge,
        extent: Range<Pc>,
        mut guess: impl FnMut(Reg) -> Option<Interval>,
        stats: &mut Stats,
    ) -> Self {
        let mut region = Region::new(known, extent.clone(), false);
        if region
            .steps
            .iter()
            .any(|it| matches!(it.action, Action::Op(_)) && known.may_narrow(it.pc))
        {
            region = Region::new(known, extent, true);
        }
        stats.count(Pass::Inlining, region.inlined_calls);
        // Only live values need room on entry, but what is live depends on where values live.
        let mut on_entry: FxHashMap<Reg, Width> = FxHashMap::default();
        loop {
            let unit = locations::assign(&region, known, &on_entry);
            let liveness = Liveness::new(&unit, known.code);
            let live = liveness.before(0);
            let mut assumptions = Vec::new();
            for var in live.iter() {
                let (reg, width) = (unit.vars[var].reg, unit.vars[var].width);
                match guess(reg) {
                    Some(range) if range.width() > width => _ = on_entry.insert(reg, range.width()),
                    Some(range) if known.passes.has(Pass::Speculation) => {
                        assumptions.push((var, range))
                    }
                    Some(_) => assumptions.push((var, Interval::of(width))),
                    None => _ = on_entry.insert(reg, Width::Large),
                }
            }
            let mut fits = assumptions.len() == live.iter().count();
            for (&reg, &width) in &unit.slots {
                let needed = guess(reg).map_or(Width::Large, Interval::width);
                if needed > width {
                    on_entry.insert(reg, needed);
                    fits = false;
                }
            }
            if fits {
                let narrowed = |&&(var, range): &&(VarId, Interval)| {
                    range != Interval::of(unit.vars[var].width)
                };
                stats.count(Pass::Speculation, assumptions.iter().filter(narrowed).count());
                let ranges = Ranges::new(&unit, &liveness, &assumptions, known.passes);
                let selects = selects::find(&unit, &ranges, known);

                return Self {
                    unit,
                    liveness,
                    ranges,
                    assumptions,
                    selects,
                    calls_per_frame: region.calls_per_frame,
                };
            }
        }
    }

    /// The operations whose failure makes this plan stale.
    pub fn covered(&self) -> FxHashSet<Pc> {
        let compiled = self.unit.nodes.iter().filter(|it| !matches!(it.inst, Inst::Leave { .. }));
        let operations = |node: &unit::Node| match node.inst {
            Inst::ReducedProduct(product) => node.pc..node.pc + product.operations(),
            _ => node.pc..node.pc + 1,
        };
        compiled.flat_map(operations).collect()
    }
}
