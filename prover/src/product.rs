//! Two systems as one, so that an invariant can relate their variables.
//!
//! At each pair of locations, the side whose next edge stays deeper in its loops moves, and both do if
//! they are level. So corresponding loops go round together, and they reach their exits together. Any
//! [`Alignment`] gives a product with just the two programs' runs: it only decides which invariants
//! would be needed.

use crate::plan::{Move, Route};
use crate::system::{Edge, Kind, Location, System};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use whilst_kernel::graph::Exit;
use whilst_kernel::logic::{Formula, Term};

const MOST_EDGES: usize = 600;
/// Above the level of any loop.
const ALONE: usize = 1000;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Alignment {
    /// The side that the rest applies to.
    pub side: usize,
    /// Which of its loops, by location; or all of them.
    pub only: Option<usize>,
    /// Rounds that are done on the way into a loop.
    pub peeled: usize,
    /// Further rounds that are done with each.
    pub unrolled: usize,
    /// Whether the loops go round while the other side waits.
    pub alone: bool,
    /// Whether both sides always move, whatever their loops, until one would reach an exit.
    pub flat: bool,
}

pub struct Product {
    pub system: System,
    /// For each location, that of each side. Inside a procedure, only one side is there.
    pub places: Vec<[Option<usize>; 2]>,
    /// For each edge, whether each side moves.
    pub moves: Vec<[bool; 2]>,
    /// Every way on, those that break no goal included.
    pub routes: Vec<Route>,
    /// The edges along which a side waits that is about to be stuck.
    pub beside_stuck: BTreeSet<usize>,
}

/// For each of some goals, when two exits break it.
pub type Clashes<'a> = &'a dyn Fn([(Exit, &[Term]); 2]) -> Vec<Formula>;

/// For each location, the locations of the loop that it heads: empty if it heads none.
pub fn loop_bodies(system: &System) -> Vec<BTreeSet<usize>> {
    let reach = |from: usize, forward: bool| {
        let (mut found, mut pending) = (BTreeSet::new(), vec![from]);
        while let Some(at) = pending.pop() {
            let ends = system
                .edges
                .iter()
                .map(|edge| if forward { (edge.from, edge.to) } else { (edge.to, edge.from) });
            // Locations are numbered as they are first reached, so an inner loop's comes after its outer one's.
            pending.extend(
                ends.filter(|&(near, far)| near == at && far >= from && found.insert(far))
                    .map(|(_, far)| far),
            );
        }
        found
    };
    (0..system.locations.len()).map(|at| &reach(at, true) & &reach(at, false)).collect()
}

/// `first` and then `second`, as one edge.
fn composed(system: &System, first: &Edge, second: &Edge) -> Edge {
    let mut between = system.binding(first.to, &first.values);
    let guard = first.guard & between.formula(second.guard);
    Edge {
        to: second.to,
        guard,
        values: second.values.iter().map(|&value| between.term(value)).collect(),
        moves: [&first.moves[..], &second.moves].concat(),
        ..first.clone()
    }
}

impl Alignment {
    fn covers(&self, bodies: &[BTreeSet<usize>], at: usize) -> bool {
        !bodies[at].is_empty() && self.only.is_none_or(|only| only == at)
    }

    /// The same runs, with more rounds in some edges.
    fn regrouped(&self, system: &System) -> System {
        let bodies = loop_bodies(system);
        let longer = |edge: &Edge| {
            let extra = if edge.from == edge.to {
                self.unrolled
            } else if bodies[edge.to].contains(&edge.from) {
                0
            } else {
                self.peeled
            };
            let mut edges = vec![edge.clone()];
            for _ in (0..extra).filter(|_| self.covers(&bodies, edge.to)) {
                let extend = |so_far: &Edge| match so_far.to == edge.to {
                    true => {
                        system.leaving(edge.to).map(|next| composed(system, so_far, next)).collect()
                    }
                    false => vec![so_far.clone()],
                };
                edges = edges.iter().flat_map(extend).collect();
            }
            edges
        };
        let edges =
            system.edges.iter().flat_map(longer).filter(|edge| edge.guard.truth() != Some(false));
        System { edges: edges.collect(), ..system.clone() }
    }

    /// Those worth trying, the plainest first.
    pub fn all(systems: [&System; 2]) -> Vec<Self> {
        let mut all = vec![Self::default()];
        if systems.iter().any(|system| system.has_calls()) {
            return all;
        }
        all.push(Self { flat: true, ..Self::default() });
        for (side, system) in systems.into_iter().enumerate() {
            let loops: Vec<usize> = loop_bodies(system)
                .iter()
                .enumerate()
                .filter(|(_, body)| !body.is_empty())
                .map(|(at, _)| at)
                .collect();
            let singly = loops.iter().copied().map(Some).filter(|_| loops.len() > 1).take(4);
            for only in loops.first().map(|_| None).into_iter().chain(singly) {
                let counts = [(1, 0), (0, 1), (2, 0), (0, 2), (1, 1), (0, 3)]
                    .into_iter()
                    .take(if only.is_some() { 2 } else { 6 });
                all.extend(counts.map(|(peeled, unrolled)| Self {
                    side,
                    only,
                    peeled,
                    unrolled,
                    ..Self::default()
                }));
                all.push(Self { side, only, alone: true, ..Self::default() });
            }
        }
        all
    }
}

struct Builder<'a> {
    systems: [&'a System; 2],
    product: Product,
    /// A pair of loops has a second location for when one side has run out of rounds, since other
    /// things hold then.
    numbers: FxHashMap<([Option<usize>; 2], [bool; 2]), usize>,
}

impl Product {
    /// Location 0 is the start, and the next `goals` are the exits for breaking each goal. `None` if
    /// it would be too large.
    pub fn new(
        systems: [&System; 2],
        alignment: Alignment,
        goals: usize,
        clashes: Clashes,
    ) -> Option<Self> {
        let regrouped = alignment.regrouped(systems[alignment.side]);
        let mut systems = systems;
        systems[alignment.side] = &regrouped;
        let bodies = systems.map(loop_bodies);
        let level = |side: usize, edge: &Edge| {
            let depth = |ends: &[usize]| {
                bodies[side].iter().filter(|body| ends.iter().all(|at| body.contains(at))).count()
            };
            let runs_alone = |head: usize| {
                alignment.alone
                    && side == alignment.side
                    && alignment.covers(&bodies[side], head)
                    && bodies[side][head].contains(&edge.to)
            };
            match systems[side].is_exit(edge.to) {
                true => 0,
                // A side with procedures runs to its end before the other starts.
                false if systems[side].has_calls() => 3 * ALONE - side,
                false if alignment.flat => 1,
                false if (0..bodies[side].len()).any(runs_alone) => ALONE,
                false => {
                    1 + 2 * depth(&[edge.from, edge.to])
                        + usize::from(depth(&[edge.to]) > depth(&[edge.from, edge.to]))
                }
            }
        };
        let product = Self {
            system: System { locations: Vec::new(), edges: Vec::new(), ..systems[0].clone() },
            routes: Vec::new(),
            places: Vec::new(),
            moves: Vec::new(),
            beside_stuck: BTreeSet::new(),
        };
        let mut builder = Builder { systems, product, numbers: FxHashMap::default() };
        builder.location([Some(0), Some(0)], [false; 2]);
        for goal in 0..goals {
            let (kind, (vars, nodes, inside)) = (Kind::Exit(Exit::Fails(goal)), Default::default());
            builder.product.system.locations.push(Location { kind, vars, nodes, inside });
            builder.product.places.push([None, None]);
        }
        let mut from = 0;
        while let Some(&place) = builder.product.places.get(from) {
            for side in 0..2 {
                let own = place[side].into_iter().flat_map(|at| systems[side].leaving(at));
                let is_inside = |edge: &&Edge| {
                    place[1 - side].is_none()
                        || systems[side].locations[edge.to].kind == Kind::Entry
                };
                own.filter(is_inside).for_each(|edge| builder.inside_procedure(from, side, edge));
            }
            let outside = |side: usize| {
                place[side]
                    .into_iter()
                    .flat_map(move |at| systems[side].leaving(at))
                    .filter(move |edge| systems[side].locations[edge.to].kind != Kind::Entry)
            };
            for edges in outside(0).flat_map(|one| outside(1).map(move |other| [one, other])) {
                let levels = [0, 1].map(|side| level(side, edges[side]));
                builder.together(
                    from,
                    edges,
                    [levels[0] >= levels[1], levels[1] >= levels[0]],
                    clashes,
                );
            }
            (builder.product.moves.len() <= MOST_EDGES).then_some(())?;
            from += 1;
        }
        Some(builder.product)
    }
}

impl Builder<'_> {
    fn location(&mut self, place: [Option<usize>; 2], waits: [bool; 2]) -> usize {
        if let Some(&known) = self.numbers.get(&(place, waits)) {
            return known;
        }
        let systems = self.systems;
        let own = [0, 1].map(|side| Some(&systems[side].locations[place[side]?]));
        let present = own.iter().flatten().take(if place == [Some(0); 2] { 1 } else { 2 });
        let kinds = present.clone().map(|it| it.kind);
        let kind = kinds.max_by_key(|&kind| kind != Kind::Start).expect("a side is there");
        let (vars, nodes) =
            (present.flat_map(|it| it.vars.clone()).collect(), own.map(|it| it?.nodes[0]));
        let number = self.product.places.len();
        self.numbers.insert((place, waits), number);
        self.product.places.push(place);
        self.product.system.locations.push(Location { kind, vars, nodes, inside: None });
        let inside = (0..2).find_map(|side| Some(self.only(side, own[side]?.inside?)));
        self.product.system.locations[number].inside = inside;
        number
    }

    fn add(&mut self, edge: Edge, moves: [bool; 2]) {
        if edge.guard.truth() != Some(false) {
            self.product.system.edges.push(edge);
            self.product.moves.push(moves);
        }
    }

    fn only(&mut self, side: usize, at: usize) -> usize {
        self.location([0, 1].map(|it| (it == side).then_some(at)), [false; 2])
    }

    /// The edge with its summary and its moves pointing into the product.
    fn lifted(&mut self, side: usize, edge: &Edge) -> Edge {
        let mut edge = edge.clone();
        if let Some(summary) = &mut edge.summary {
            summary.returns = self.only(side, summary.returns);
        }
        for it in &mut edge.moves {
            *it = match *it {
                Move::Run(_, stop) => Move::Run(side, stop),
                Move::Back(_) => Move::Back(side),
                Move::Call(entry) => Move::Call(self.only(side, entry)),
            };
        }
        edge
    }

    /// Each side runs; one that does not move has only looked ahead. A call comes last.
    fn route(&mut self, from: usize, edges: [&Edge; 2], moves: [bool; 2], to: Option<usize>) {
        let [mut runs, mut backs, mut calls] = [(); 3].map(|()| Vec::new());
        for side in 0..2 {
            if edges[side].summary.is_none() {
                runs.extend(self.lifted(side, edges[side]).moves);
                backs.extend((!moves[side]).then_some(Move::Back(side)));
            } else if moves[side] {
                calls.extend(self.lifted(side, edges[side]).moves);
            }
        }
        self.product.routes.push(Route { from, moves: [runs, backs, calls].concat(), to });
    }

    fn inside_procedure(&mut self, from: usize, side: usize, edge: &Edge) {
        let lifted = self.lifted(side, edge);
        // The other side's state is not at hand, so being stuck here counts as breaking the first goal.
        let is_stuck = self.systems[side].is_exit(edge.to);
        let (to, values) = if is_stuck {
            (1, Vec::new())
        } else {
            (self.only(side, edge.to), lifted.values.clone())
        };
        if !is_stuck && !lifted.moves.is_empty() {
            self.product.routes.push(Route { from, moves: lifted.moves.clone(), to: Some(to) });
        }
        self.add(Edge { from, to, values, ..lifted }, [side == 0, side == 1]);
    }

    fn together(&mut self, from: usize, edges: [&Edge; 2], moves: [bool; 2], clashes: Clashes) {
        let guard = edges[0].guard & edges[1].guard;
        if let [Kind::Exit(one), Kind::Exit(other)] =
            [0, 1].map(|side| self.systems[side].locations[edges[side].to].kind)
        {
            self.route(from, edges, moves, None);
            let clashes = clashes([(one, &edges[0].values), (other, &edges[1].values)]);
            for (goal, clash) in clashes.into_iter().enumerate() {
                let (to, guard, (values, summary)) = (1 + goal, guard & clash, Default::default());
                self.add(Edge { from, to, guard, values, summary, moves: Vec::new() }, moves);
            }
        } else if guard.truth() != Some(false) {
            let place = [0, 1]
                .map(|side| Some(if moves[side] { edges[side].to } else { edges[side].from }));
            let to = self.location(place, moves.map(|moves| !moves));
            let values = (0..2).flat_map(|side| match moves[side] {
                true => edges[side].values.clone(),
                false => self.systems[side].locations[edges[side].from]
                    .vars
                    .iter()
                    .map(|var| var.term())
                    .collect(),
            });
            let values = values.collect();
            let summary = (0..2)
                .filter(|&side| moves[side])
                .find_map(|side| self.lifted(side, edges[side]).summary);
            let is_stuck = |side: usize| {
                self.systems[side].locations[edges[side].to].kind == Kind::Exit(Exit::Stuck)
            };
            self.product
                .beside_stuck
                .extend((0..2).any(is_stuck).then_some(self.product.moves.len()));
            self.route(from, edges, moves, Some(to));
            self.add(Edge { from, to, guard, values, summary, moves: Vec::new() }, moves);
        }
    }
}
