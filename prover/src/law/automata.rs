//! Looks for a bisimulation between two schemes, breadth first, so that a difference is a shortest one.

use biodivine_lib_bdd::{Bdd, BddValuation};
use std::collections::BTreeSet;
use std::time::Duration;
use whilst_domain::{Instant, Name};
use whilst_kernel::bisimulation::{Automata, Bisimulation, Letter, Move, Remainders};
use whilst_kernel::graph::Node;
use whilst_kernel::logic::{Formula, Var};

pub enum Finding {
    Alike(Bisimulation),
    Apart(Path),
}

/// A run that only one side has.
pub struct Path {
    /// The last is where the run ends.
    pub stations: Vec<Station>,
    /// Whether the law has only metavariables for its actions and tests, so that an instance has the run.
    pub is_conclusive: bool,
}

pub struct Station {
    /// The conditions that hold here, and the metavariables that raise here.
    pub holding: BTreeSet<Name>,
    pub raising: BTreeSet<Name>,
    /// The statement that runs next.
    pub statement: Option<Name>,
}

struct Visit {
    at: Remainders,
    provided: Bdd,
    /// The earlier visit and the move that led here.
    way: Option<(usize, Move)>,
}

/// `None` if time runs out.
pub fn compare(automata: &mut Automata, time: Duration) -> Option<Finding> {
    let (began, start) = (Instant::now(), [[0].into(), [0].into()]);
    let mut found = Bisimulation::from([(start.clone(), automata.assumption.clone())]);
    let mut visits = vec![Visit { at: start, provided: automata.assumption.clone(), way: None }];
    let mut from = 0;
    while let Some(visit) = visits.get(from) {
        (began.elapsed() <= time).then_some(())?;
        for it in automata.moves(&visit.at, &visit.provided) {
            if automata.parts_them(&it) {
                return Some(Finding::Apart(path(automata, &visits, from, it)));
            } else if matches!(it.letter, Letter::Exit(_)) {
                continue;
            }
            let provided = automata.known_after(&it);
            let before = found.get(&it.next);
            if before.is_none_or(|known| !provided.and_not(known).is_false()) {
                found.insert(
                    it.next.clone(),
                    before.map_or(provided.clone(), |known| known.or(&provided)),
                );
                visits.push(Visit { at: it.next.clone(), provided, way: Some((from, it)) });
            }
        }
        from += 1;
    }
    Some(Finding::Alike(found))
}

/// Goes backwards, so that each test that a statement keeps has the value that is needed later.
fn path(automata: &Automata, visits: &[Visit], from: usize, last: Move) -> Path {
    let (mut stations, mut later) = (Vec::new(), None::<BddValuation>);
    let mut way = Some((from, last));
    while let Some((from, it)) = way {
        let unsettled = automata.unsettled_by(it.letter);
        let mut settled = later.map_or(Vec::new(), |later| later.to_values());
        settled.retain(|(test, _)| !unsettled.contains(test));
        let values =
            it.when.select(&settled).most_positive_valuation().expect("the move leads there");
        let truths = values
            .to_values()
            .into_iter()
            .map(|(at, truth)| (automata.tests[at.to_index()], truth));
        stations.push(station(&Vec::from_iter(truths), it.letter));
        (later, way) = (Some(values), visits[from].way.clone());
    }
    stations.reverse();
    let is_abstract = |node: &Node| match *node {
        Node::Assign(var, ..) => var.metavariable().is_some(),
        Node::Branch(test, ..) => {
            test.vars().iter().all(|&it| it.metavariable().is_some_and(|it| it.starts_with('b')))
        }
        _ => !matches!(node, Node::Choose(..)),
    };
    Path {
        stations,
        is_conclusive: automata.graphs.iter().flat_map(|graph| &graph.nodes).all(is_abstract),
    }
}

fn station(truths: &[(Formula, bool)], letter: Letter) -> Station {
    let names = Vec::from_iter(
        truths.iter().flat_map(|(test, _)| test.vars()).filter_map(Var::metavariable),
    );
    let those = |fact: &dyn Fn(Var) -> Formula| {
        names
            .iter()
            .filter(|name| truths.contains(&(!fact(Var::stand_in(name)), false)))
            .cloned()
            .collect()
    };
    let statement = if let Letter::Assign(var, _) = letter { var.metavariable() } else { None };
    Station {
        holding: those(&|var| !Formula::is_zero(var.term())),
        raising: those(&Var::raises),
        statement,
    }
}
