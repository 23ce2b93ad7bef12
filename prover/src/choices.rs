//! Compares two programs with choices and no loops, by listing every path of each.

use crate::graph::{Exit, Graph, Mark, Node};
use crate::lockstep::Goal;
use crate::logic::{Formula, Substitution, Term, Var};
use std::collections::{BTreeMap, BTreeSet};

const MOST_STATES: usize = 50_000;
const MOST_OUTCOMES: usize = 400;

/// Each outcome, and when it is possible.
type Outcomes = BTreeMap<(Exit, Vec<Term>), Formula>;

fn outcomes(graph: &Graph, goal: &Goal) -> Option<Outcomes> {
    let (mut outcomes, mut seen) = (Outcomes::new(), BTreeSet::new());
    let mut pending = vec![(0, goal.assumption, BTreeMap::<Var, Term>::new())];
    while let Some((at, guard, mut values)) = pending.pop() {
        if guard.truth() == Some(false) || !seen.insert((at, guard, values.clone())) {
            continue;
        }
        (seen.len() <= MOST_STATES && outcomes.len() <= MOST_OUTCOMES).then_some(())?;
        let mut now = Substitution::new(|var| {
            values.get(&var).copied().or((!goal.inputs.contains(&var)).then(|| Term::int(0)))
        });
        match graph.nodes[at] {
            Node::Go(Mark::None | Mark::Step, next) => pending.push((next, guard, values)),
            Node::Assign(var, value, next) => {
                let value = now.term(value);
                values.insert(var, value);
                pending.push((next, guard, values));
            }
            Node::Branch(test, yes, no) => {
                let test = now.formula(test);
                pending.extend([(yes, guard & test, values.clone()), (no, guard & !test, values)]);
            }
            Node::Choose(left, right) => {
                pending.extend([(left, guard, values.clone()), (right, guard, values)])
            }
            Node::Exit(exit) => {
                let shown =
                    (goal.observed)(graph, exit).into_iter().map(|term| now.term(term)).collect();
                outcomes
                    .entry((exit, shown))
                    .and_modify(|known| *known = *known | guard)
                    .or_insert(guard);
            }
            _ => return None,
        }
    }
    Some(outcomes)
}

/// For each program, when it has an outcome that counts and that the other lacks. `None` if either
/// has a loop, or too many paths.
pub fn differences(
    graphs: [&Graph; 2],
    goal: &Goal,
    counts: impl Fn(Exit) -> bool,
) -> Option<Vec<Formula>> {
    let all = [outcomes(graphs[0], goal)?, outcomes(graphs[1], goal)?];
    let lacked = |side: usize| {
        let unmatched = all[side].iter().filter(|((exit, _), _)| counts(*exit)).map(
            |((exit, shown), &guard)| {
                let alike = all[1 - side].iter().filter(|((other, _), _)| other == exit);
                let matches = alike.map(|((_, other), &possible)| {
                    possible & !(goal.clash)([(*exit, shown), (*exit, other)])
                });
                guard & !Formula::any(matches)
            },
        );
        unmatched.collect::<Vec<_>>()
    };
    Some([lacked(0), lacked(1)].concat())
}
