//! Finds the locals that can live in an activation, as a C compiler's would.
//!
//! A local that one routine declares, and that is only used there and inside its block, need not
//! be saved on entry: only a call inside the block can disturb it. It is saved around those calls
//! instead, so the base case of a recursion saves nothing, and native code need not pass it on.

use crate::Verified;
use crate::bytecode::{Instr, SlotKind};
use std::ops::Range;

/// A procedure with more declarations has none private, so the saves at each call stay few.
const MOST_DECLARATIONS: usize = 16;

/// For each slot, the routine that it is private to, if any.
pub fn owners(module: &Verified) -> Vec<Option<u32>> {
    let mut private: Vec<bool> =
        module.variables.iter().map(|var| var.kind == SlotKind::Local).collect();
    let mut owners = vec![None; private.len()];
    if !private.contains(&true) {
        return owners;
    }
    let spans = nesting(module);
    let mut blocks: Vec<Option<&Range<u32>>> = vec![None; private.len()];
    for routine in 0..module.routines.len() {
        let declarations = || {
            module.extent(routine).filter_map(|at| match module.code[at] {
                Instr::Enter(slot) => {
                    module.scope_at(at).and(module.scope_at(at + 1)).map(|s| (slot, s))
                }
                _ => None,
            })
        };
        let few = routine == 0 || declarations().count() <= MOST_DECLARATIONS;
        for (slot, scope) in declarations() {
            let first = blocks[slot.index()].replace(&spans[scope.index()]).is_none();
            private[slot.index()] &= few && first;
            owners[slot.index()] = Some(routine as u32);
        }
    }
    for (at, instr) in module.code.iter().enumerate() {
        if let (Instr::Load(slot) | Instr::Store(slot), Some(scope)) = (instr, module.scope_at(at))
        {
            let here = spans[scope.index()].start;
            private[slot.index()] &=
                blocks[slot.index()].is_some_and(|block| block.contains(&here));
        }
    }
    owners.into_iter().zip(private).map(|(owner, private)| owner.filter(|_| private)).collect()
}

/// Numbers the scopes so that each one's range holds the starts of just those inside it.
fn nesting(module: &Verified) -> Vec<Range<u32>> {
    let mut sizes = vec![1; module.scopes().len()];
    for scope in module.scopes().rev() {
        if let Some(parent) = module.parent(scope) {
            sizes[parent.index()] += sizes[scope.index()];
        }
    }
    let mut spans = vec![0..1; sizes.len()];
    for scope in module.scopes() {
        if let Some(parent) = module.parent(scope) {
            let start = spans[parent.index()].end;
            spans[parent.index()].end += sizes[scope.index()];
            spans[scope.index()] = start..start + 1;
        }
    }
    spans
}
