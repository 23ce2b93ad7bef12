use super::*;
use crate::Int;
use crate::{Limit, State, Stuck};

/// A machine whose configuration is a number. The span of a move starts at the one that it leaves.
struct Counting<F>(F);

enum To {
    Node(usize),
    End(Outcome),
}

impl<F: Fn(usize) -> Vec<(Option<i32>, To)>> Machine for Counting<F> {
    fn expand(&mut self, configuration: &[u8], emit: &mut Emit) -> ControlFlow<()> {
        let node = Reader::new(configuration).usize();
        for (printed, to) in self.0(node) {
            let mut bytes = Vec::new();
            let next = match to {
                To::End(outcome) => Next::End(Ending::stopped(outcome, None, State::new)),
                To::Node(next) => {
                    put_usize(&mut bytes, next);
                    Next::Configuration(&bytes)
                }
            };
            let printed = printed.map(|value| Int::from(value).into());
            emit(Move { spans: &[Span::new(node..node)], printed: printed.as_slice(), next })?;
        }
        ControlFlow::Continue(())
    }
}

fn explore(max_states: usize, moves: impl Fn(usize) -> Vec<(Option<i32>, To)>) -> Exploration {
    search(&mut Counting(moves), &[0], max_states)
}

fn nodes(spans: &[Span]) -> Vec<u32> {
    spans.iter().map(|span| span.start).collect()
}

#[test]
fn integers_are_read_back() {
    let edges = [0, 1, 31, 32, (1 << 62) - 1, 1 << 62, 1 << 63, 1 << 64, i128::MAX];
    let mut integers = Vec::from_iter(edges.into_iter().flat_map(|n| [n, -n]).map(Int::from));
    integers.push(Int::from(-3).pow(999));
    let mut bytes = Vec::new();
    integers.iter().for_each(|n| put_int(&mut bytes, n));
    put_u64(&mut bytes, u64::MAX);

    let mut reader = Reader::new(&bytes);
    integers.iter().for_each(|n| assert_eq!(reader.int(), *n));
    assert_eq!(reader.u64(), u64::MAX);
    assert!(reader.is_at_end());
}

#[test]
fn each_outcome_comes_once_with_a_shortest_witness() {
    let found = explore(10, |node| match node {
        0 => vec![(None, To::Node(1)), (None, To::Node(2))],
        1 => vec![(None, To::Node(2))],
        _ => vec![(None, To::End(Outcome::Final))],
    });
    assert!(found.complete && found.cycle.is_none());
    assert_eq!((found.configurations, found.outcomes.len()), (3, 1));
    assert_eq!(nodes(&found.outcomes[0].witness), [0, 2]);
}

#[test]
fn an_outcome_keeps_its_own_reason() {
    let found = explore(10, |_| {
        vec![
            (None, To::End(Limit::Bits.into())),
            (Some(2), To::End(Stuck::NoInput.into())),
            (Some(1), To::End(Stuck::Abort.into())),
        ]
    });
    let reasons = found.outcomes.into_iter().map(|found| found.run.ending.outcome);
    assert_eq!(Vec::from_iter(reasons), [Stuck::Abort.into(), Stuck::NoInput.into()]);
    assert!(!found.complete);
}

#[test]
fn printing_forever_is_a_complete_cycle() {
    let found = explore(10, |node| vec![(Some(1), To::Node(node % 3 + 1))]);
    let cycle = found.cycle.unwrap();
    assert_eq!((nodes(&cycle.stem), nodes(&cycle.round)), (vec![0], vec![1, 2, 3]));
    assert!(found.complete && found.outcomes.is_empty());
}

#[test]
fn endlessly_many_outputs_stay_within_the_budget() {
    let found = explore(100_000, |_| vec![(Some(1), To::Node(0)), (None, To::End(Outcome::Final))]);
    let printed: usize = found.outcomes.iter().map(|found| found.run.output.len()).sum();
    assert!(!found.complete && found.cycle.is_some());
    assert!(printed * size_of::<Int>() < 100_000 * BYTES_PER_STATE);
}

#[test]
fn max_states_may_be_reached_but_not_passed() {
    let line =
        |node| vec![(None, if node < 4 { To::Node(node + 1) } else { To::End(Outcome::Final) })];
    assert!(explore(5, line).complete);
    assert!(!explore(4, line).complete);
}

#[test]
fn witnesses_give_way_before_outcomes_do() {
    let found = explore(30_000, |node| {
        let ending = (Some(node as i32), To::End(Outcome::Final));
        if node < 5000 { vec![ending, (None, To::Node(node + 1))] } else { vec![ending] }
    });
    assert!(found.complete);
    assert_eq!(nodes(&found.outcomes[2].witness), [0, 1, 2]);
    assert!(found.outcomes[5000].witness.is_empty());
}
