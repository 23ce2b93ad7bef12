//! What must be the same where two runs end.

use crate::graph::{self, Exit, Graph};
use crate::inputs::Space;
use crate::lockstep::Goal;
use crate::logic::{Formula, Term, Var};
use crate::system::{Cut, System};

/// The claim, in the terms of the graphs.
pub struct Terms {
    pub space: Space,
    pub observed: Vec<Var>,
    /// Whether stuck and endless runs count.
    pub is_structural: bool,
    pub is_partial: bool,
}

impl Terms {
    pub fn shown(&self, graph: &Graph, exit: Exit) -> Vec<Term> {
        if exit != Exit::Final && !self.is_structural {
            return Vec::new();
        }
        let yielded = [graph::sort(), graph::value()]
            .map(|var| if exit == Exit::Final { var.term() } else { Term::int(0) });
        let mut shown = [&[graph::output().term()][..], &yielded].concat();
        for &var in &self.observed {
            let value = |var: Var| if exit == Exit::Final { var.term() } else { graph.shown(var) };
            if self.space.vars.contains(&graph::is_set(var)) {
                let is_set = !Formula::is_zero(value(graph::is_set(var)));
                shown.extend([
                    Term::indicator(is_set),
                    Term::choose(is_set, value(var), Term::int(0)),
                ]);
            } else {
                shown.push(value(var));
            }
        }
        shown
    }

    /// The first goal is that both end in the same way. Each of the others is about one thing shown.
    pub fn goals(&self) -> usize {
        1 + self.shown(&Graph::default(), Exit::Final).len()
    }

    /// For each goal, when two exits break it.
    pub fn clashes(&self, [(one, left), (other, right)]: [(Exit, &[Term]); 2]) -> Vec<Formula> {
        let differences =
            left.iter().zip(right).filter(|_| one == other).map(|(&a, &b)| !Formula::equal(a, b));
        [(one != other && !self.is_partial).into()].into_iter().chain(differences).collect()
    }

    pub fn system(&self, graph: &Graph, side: usize) -> Option<System> {
        System::new(
            graph,
            Cut::Round,
            &self.space.vars,
            &|exit| self.shown(graph, exit),
            ["1", "2"][side],
        )
    }

    pub fn with_goal<T>(&self, work: impl FnOnce(&Goal) -> T) -> T {
        let (observed, clash) =
            (&|graph: &Graph, exit| self.shown(graph, exit), &|exits: [(Exit, &[Term]); 2]| {
                Formula::any(self.clashes(exits))
            });
        work(&Goal { observed, clash, inputs: &self.space.vars, assumption: self.space.assumption })
    }
}
