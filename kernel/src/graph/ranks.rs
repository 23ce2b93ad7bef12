//! How many dimensions the arrays of bytecode have. A slot does not say, but proofs need each to have one rank.

use whilst_vm::Verified;
use whilst_vm::bytecode::{Callee, Instr, RoutineId, Slot};

/// What an instruction shows of an array's rank.
pub enum Use {
    Exactly(usize),
    AtLeast(usize),
    Like(Slot),
}

/// `new-rows` is left out, since it takes its sizes from the stack.
pub fn use_by(instr: Instr) -> Option<(Slot, Use)> {
    use Instr::*;
    Some(match instr {
        NewList(slot, 0) | EnterList(slot, 0) => (slot, Use::AtLeast(1)),
        LoadCell(slot)
        | StoreCell(slot)
        | Length(slot)
        | NewArray(slot)
        | EnterArray(slot)
        | NewList(slot, _)
        | EnterList(slot, _) => (slot, Use::Exactly(1)),
        LoadGrid(slot, count)
        | StoreGrid(slot, count)
        | NewGrid(slot, count)
        | EnterGrid(slot, count) => (slot, Use::Exactly(count as usize)),
        RowLength(slot, count) => (slot, Use::AtLeast(count as usize + 1)),
        Copy(slot, other) | EnterCopy(slot, other) | Swap(slot, other) => (slot, Use::Like(other)),
        _ => return None,
    })
}

/// The parameters that take an array which is put in a slot just before a call.
fn receivers(module: &Verified, at: usize, carrier: Slot) -> Vec<Slot> {
    let call = module.code[at..].iter().find(|instr| !matches!(instr, Instr::Alias(..)));
    let is_bound = |slot, routine| module.code.contains(&Instr::Bind(slot, routine));
    let is_called = |&routine: &usize| match call.and_then(|call| call.callee()) {
        Some(Callee::Routine(callee)) => callee.index() == routine,
        Some(Callee::Bound(slot)) => is_bound(slot, RoutineId(routine as u32)),
        None => false,
    };
    let code = (0..module.routines.len())
        .filter(is_called)
        .flat_map(|routine| &module.code[module.extent(routine)]);
    code.filter_map(|instr| match *instr {
        Instr::Alias(parameter, from) if from == carrier => Some(parameter),
        _ => None,
    })
    .collect()
}

/// For each slot, the least rank that its uses allow, and no less than it is `known` to have. This is only a guess,
/// which the translation checks.
pub fn ranks(module: &Verified, known: impl Fn(Slot) -> usize) -> Vec<usize> {
    let slots = (0..module.variables.len() as u32).map(Slot);
    let mut ranks = Vec::from_iter(slots.map(|slot| known(slot).max(module.is_array(slot).into())));
    let mut alike = vec![Vec::new(); ranks.len()];
    // A count that control reaches is no more than the stack holds.
    for (at, &instr) in
        module.code.iter().enumerate().filter(|&(at, _)| module.scope_at(at).is_some())
    {
        let uses = match (instr, module.code[at.saturating_sub(1)]) {
            (Instr::Alias(carrier, array), _) => Vec::from_iter(
                receivers(module, at, carrier).into_iter().map(|slot| (slot, Use::Like(array))),
            ),
            (Instr::NewRows(slot, most) | Instr::EnterRows(slot, most), Instr::Push(count)) => {
                let count = usize::try_from(&module.constants[count.index()]).unwrap_or(0);
                vec![(slot, Use::AtLeast(count.min(most as usize)))]
            }
            _ => Vec::from_iter(use_by(instr)),
        };
        for (slot, how) in uses {
            match how {
                Use::Exactly(rank) | Use::AtLeast(rank) => {
                    ranks[slot.index()] = rank.max(ranks[slot.index()])
                }
                Use::Like(other) => {
                    alike[slot.index()].push(other.index());
                    alike[other.index()].push(slot.index());
                }
            }
        }
    }
    let mut pending = Vec::from_iter(0..ranks.len());
    while let Some(slot) = pending.pop() {
        for &other in &alike[slot] {
            if ranks[other] < ranks[slot] {
                ranks[other] = ranks[slot];
                pending.push(other);
            }
        }
    }
    ranks
}
