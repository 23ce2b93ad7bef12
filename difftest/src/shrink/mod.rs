//! Makes a failing trial as small as it will go while it still fails.
//!
//! It is greedy: it takes the first candidate that is smaller and fails, and starts again. Edits of
//! the syntax alone get stuck where an earlier statement computes the value that matters, so some
//! candidates come from a run: a statement with the state that it met, or an expression's value.

mod edits;
mod observed;

use crate::generate::Trial;
use crate::tree::{Part, node_count};
use whilst_domain::{Int, bits};
use whilst_frontend::ast::{ExprKind, StmtKind};

/// `fails` is asked about each candidate, and ends the search by giving `None`.
pub fn shrink(mut trial: Trial, mut fails: impl FnMut(&Trial) -> Option<bool>) -> Trial {
    let mut seen = rustc_hash::FxHashSet::default();
    'smaller: loop {
        let size = size(&trial);
        let mut candidates = observed::candidates(&trial);
        candidates.extend(edits::candidates(&trial));
        let sized =
            candidates.into_iter().map(|it| (self::size(&it), it)).filter(|(less, _)| *less < size);
        let mut smaller: Vec<(Size, Trial)> = sized.collect();
        smaller.sort_by(|a, b| a.0.cmp(&b.0));
        for (_, candidate) in smaller {
            if !seen.insert((candidate.program.body.clone(), format!("{:?}", candidate.case))) {
                continue;
            }
            match fails(&candidate) {
                Some(true) => {
                    trial = candidate;
                    continue 'smaller;
                }
                Some(false) => {}
                None => break,
            }
        }
        return trial;
    }
}

/// Nodes; then how unusual the settings are; then how much there is to read; then how large the
/// numbers are.
type Size = (usize, usize, u64, Int);

fn size(trial: &Trial) -> Size {
    let Trial { program, case } = trial;
    let mut numbers: Vec<Int> = case.inputs.values().chain(&case.input).cloned().collect();
    let mut clutter = (numbers.len() + program.globals().len()) as u64;
    Part::of(&mut program.body.clone()).each(&mut |part| match part {
        Part::Expr(expr) => match &expr.kind {
            ExprKind::Num(value) => numbers.push(value.clone()),
            _ => clutter += 1,
        },
        Part::Stmt(stmt) => clutter += u64::from(stmt.kind != StmtKind::Skip),
        Part::Cond(_) => {}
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
