//! Compares two programs with choices and no loops, by listing every path of each.

use crate::Goals;
use crate::graph::{Exit, Graph, Mark, Node};
use crate::logic::{Formula, State, Term};
use std::collections::{BTreeMap, BTreeSet};

const MOST_STATES: usize = 50_000;
const MOST_OUTCOMES: usize = 400;

/// Each outcome that counts, and when it is possible.
type Outcomes = BTreeMap<(Exit, Vec<Term>), Formula>;

fn outcomes(graph: &Graph, goals: &Goals) -> Option<Outcomes> {
    let (mut outcomes, mut seen) = (Outcomes::new(), BTreeSet::new());
    let mut first = State::new(goals.assumption);
    let shown = goals.shown(graph, Exit::Final).into_iter().flat_map(Term::vars);
    let zeros = shown.chain(graph.assigned()).filter(|var| !goals.inputs.contains(var));
    first.values.extend(zeros.map(|var| (var, Term::int(0))));
    let mut pending = vec![(0, first)];
    while let Some((at, mut state)) = pending.pop() {
        if state.known.truth() == Some(false) || !seen.insert((at, state.clone())) {
            continue;
        }
        (seen.len() <= MOST_STATES && outcomes.len() <= MOST_OUTCOMES).then_some(())?;
        match graph.nodes[at] {
            Node::Go(Mark::None | Mark::Step, next) => pending.push((next, state)),
            Node::Assign(var, value, next) => {
                state.assign(var, value);
                pending.push((next, state));
            }
            Node::Branch(test, yes, no) => {
                pending.extend([(yes, state.clone().given(test)), (no, state.given(!test))])
            }
            Node::Choose(left, right) => pending.extend([(left, state.clone()), (right, state)]),
            Node::Exit(exit) if exit == Exit::Final || goals.is_structural => {
                let shown = goals.shown(graph, exit).into_iter().map(|term| state.now().term(term));
                let when = outcomes.entry((exit, shown.collect())).or_insert(state.known);
                *when = *when | state.known;
            }
            Node::Exit(_) => {}
            _ => return None,
        }
    }
    Some(outcomes)
}

/// For each outcome of either program, when it is possible and the other lacks it. `None` if either has
/// a loop, or too many paths.
pub fn differences(graphs: &[Graph; 2], goals: &Goals) -> Option<Vec<Formula>> {
    let all = [outcomes(&graphs[0], goals)?, outcomes(&graphs[1], goals)?];
    let mut differences = Vec::new();
    for side in 0..2 {
        for ((exit, shown), &when) in &all[side] {
            let alike = all[1 - side].iter().filter(|((other, _), _)| other == exit);
            let matches = alike.map(|((_, other), &possible)| {
                possible & !Formula::any(goals.clashes([(*exit, shown), (*exit, other)]))
            });
            differences.push(when & !Formula::any(matches));
        }
    }
    Some(differences)
}
