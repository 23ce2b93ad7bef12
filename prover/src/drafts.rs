//! Evidence of the right shape for any claim, true or not. The kernel's tests fill it with lies.

use crate::plan::{self, Rankings};
use crate::product::Alignment;
use crate::system::{Cut, System};
use crate::{lockstep, relate};
use whilst_kernel::Equivalence;
use whilst_kernel::graph::{Form, Graph};
use whilst_kernel::logic::Formula;
use whilst_kernel::simulation::Simulation;

fn nothing_known(system: &System) -> Vec<Formula> {
    vec![true.into(); system.locations.len()]
}

/// The lockstep proof of a search that believes whatever it needs, and a plan for each alignment.
pub fn of_pair(claim: &Equivalence, form: Form) -> Option<Vec<Simulation>> {
    let (goals, [first, second]) = (&claim.goals().ok()?, claim.graphs().ok()?);
    let graphs = [first.in_form(form).ok()?, second.in_form(form).ok()?];
    let mut drafts = Vec::new();
    // The lie is told only at every few questions, since at a test it would leave no path at all.
    for period in [1, 2, 3, 5, usize::MAX] {
        let mut asked = 0;
        let mut oracle = |formula: Formula| {
            asked += usize::from(formula.truth() != Some(true));
            Some(formula.truth().map_or(asked % period == 0, |truth| !truth))
        };
        drafts.extend(lockstep::prove(graphs.each_ref(), goals, &mut oracle));
    }
    let system = |side: usize| {
        let shown = &|exit| goals.shown(&graphs[side], exit);
        Some(System::new(&graphs[side], Cut::Round, &goals.inputs, shown)?.on(side))
    };
    let (systems, none) = (&[system(0)?, system(1)?], &Rankings::new());
    for alignment in Alignment::all(systems.each_ref()).into_iter().take(3) {
        let product = relate::product(systems, goals, alignment)?;
        let (cuts, known) =
            (systems.each_ref().map(|system| system.cuts.clone()), nothing_known(&product.system));
        drafts.push(plan::simulation(&product.system, &product.routes, cuts, &known, [none; 2]));
    }
    Some(drafts)
}

/// A plan for one graph, from its starts where `assumption` holds.
pub fn of_one(graph: Graph, assumption: Formula, form: Form) -> Option<Simulation> {
    let graph = graph.in_form(form).ok()?;
    let system =
        System::new(&graph, Cut::Head(&[]), &graph.inputs, &|_| Vec::new())?.assuming(assumption);
    Some(plan::for_one(&system, &nothing_known(&system), &Rankings::new()))
}
