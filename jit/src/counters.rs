//! Guesses the range of a counted loop's counter, for code that is entered inside that loop. It is what the
//! loop's own test would have shown, and lets indices be proved in range.

use crate::interval::Interval;
use rustc_hash::FxHashMap;
use whilst_vm::registers::{Code, Op, Pc};
use whilst_vm::store::{Reg, Store};

/// How far before a loop's body its counter's first value is looked for.
const LONGEST_TEST: usize = 6;

/// For the loops around `entry` that count up to a bound that `is_fixed`.
pub fn ranges(
    code: &Code,
    store: &Store,
    entry: Pc,
    is_fixed: impl Fn(Reg) -> bool,
) -> FxHashMap<Reg, Interval> {
    let fixed = |reg: Reg| store.double(reg).filter(|_| is_fixed(reg) && !code.is_temporary(reg));
    let counter = |foot: usize| {
        let Op::Branch { relation, left, right, target } = code.ops[foot] else { return None };
        let body = Some(target as usize).filter(|_| target <= entry)?;
        let bound = match code.ops[foot.checked_sub(1)?] {
            Op::Apply { operator, to, left, right: other } if to == right => {
                Interval::point(fixed(left)?).apply(operator, Interval::point(fixed(other)?))?
            }
            _ => Interval::point(fixed(right)?),
        };
        let start =
            code.ops[..body].iter().rev().take(LONGEST_TEST).find(|it| it.writes() == Some(left));
        let first = if let Some(&Op::Move { from, .. }) = start { fixed(from) } else { None };
        let rising = Interval::WORD.meet(Interval { lo: first.unwrap_or(0), hi: i128::MAX })?;
        let range = rising.satisfying(relation, bound).filter(|it| it.hi < rising.hi)?;
        range.contains(store.double(left)?).then_some((left, range))
    };
    let end = code.extent(code.routine_at(entry)).end;
    // The innermost loop comes last, and so counts.
    (entry as usize..end as usize).rev().filter_map(counter).collect()
}
