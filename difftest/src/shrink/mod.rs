//! Makes a failing trial as small as it will go while it still fails.
//!
//! It is greedy: it takes the first candidate that is smaller and fails, and starts again. Edits of
//! the syntax alone get stuck where an earlier statement computes the value that matters, so some
//! candidates come from a run: a statement with the state that it met, or an expression's value.

mod edits;
mod observed;

use crate::generate::Trial;
use crate::tree::node_count;
use rayon::prelude::*;
use rustc_hash::FxHashSet;
use whilst_domain::{Int, bits};
use whilst_frontend::PartMut;
use whilst_frontend::ast::{ExprKind, Program, StmtKind};

/// `failure` says how a candidate fails, if it does. Candidates are tried on all threads of the
/// current pool, and the first that fails is taken, so the result does not depend on their number.
pub fn shrink<Evidence: Send>(
    mut smallest: (Trial, Evidence),
    failure: impl Fn(&Trial) -> Option<Evidence> + Sync,
) -> (Trial, Evidence) {
    let key = |trial: &Trial| (trial.program.body.clone(), format!("{:?}", trial.case));
    let mut passed = FxHashSet::default();
    loop {
        let (trial, size) = (&smallest.0, size(&smallest.0));
        let candidates = observed::candidates(trial).into_iter().chain(edits::candidates(trial));
        let sized =
            candidates.map(|trial| (self::size(&trial), trial)).filter(|(less, _)| *less < size);
        let mut smaller: Vec<(Size, Trial)> = sized.collect();
        smaller.sort_by(|a, b| a.0.cmp(&b.0));
        let mut listed = FxHashSet::default();
        smaller.retain(|(_, trial)| !passed.contains(&key(trial)) && listed.insert(key(trial)));
        let tried = smaller.par_iter().enumerate().by_exponential_blocks();
        let Some((at, evidence)) = tried.find_map_first(|(at, (_, trial))| {
            Some((at, Some(trial).filter(|trial| reads_back(&trial.program)).and_then(&failure)?))
        }) else {
            return smallest;
        };
        passed.extend(smaller[..at].iter().map(|(_, trial)| key(trial)));
        smallest = (smaller.swap_remove(at).1, evidence);
    }
}

/// Whether its text is a program with the same arrays and globals. An edit may leave a `break` without its loop,
/// or `a := b` with nothing to show that the two are arrays.
fn reads_back(program: &Program) -> bool {
    whilst_frontend::parse(&program.body.to_string(), Default::default()).is_ok_and(|parsed| {
        parsed.program.ranks() == program.ranks() && parsed.program.globals() == program.globals()
    })
}

/// Nodes; then how unusual the settings are; then how much there is to read; then how large the
/// numbers are.
type Size = (usize, usize, u64, Int);

fn size(trial: &Trial) -> Size {
    let Trial { program, case } = trial;
    let mut numbers: Vec<Int> = case.inputs.values().chain(&case.input).cloned().collect();
    numbers.extend(case.inputs.arrays.values().flat_map(|array| array.iter().chain([Int::ZERO])));
    let mut clutter = (numbers.len() + program.globals().len()) as u64;
    PartMut::of(&mut program.body.clone()).each(&mut |part| match part {
        PartMut::Expr(expr) => match &expr.kind {
            ExprKind::Num(value) => numbers.push(value.clone()),
            _ => clutter += 1,
        },
        PartMut::Stmt(stmt) => clutter += u64::from(stmt.kind != StmtKind::Skip),
        PartMut::Cond(_) => {}
    });
    let weight = |n: &Int| if *n < Int::ZERO { Int::ONE - n * 2 } else { n * 2 };
    let digits: u64 = numbers.iter().map(|n| bits(n) / 8).sum();
    (
        node_count(program),
        edits::plainer_cases(case).len(),
        clutter + digits,
        numbers.iter().map(weight).sum(),
    )
}
