//! The claim that a run never ends.

use crate::graph::{Code, Form, Graph, Node, NodeId};
use crate::logic::{Atom, Formula, Function, Parts, Register, Term, Var};
use crate::simulation::{self, Goal, Simulation};
use crate::solver::Z3;
use crate::{ClaimId, Refusal, Theorem, require};
use std::collections::BTreeMap;
use whilst_domain::search::Exploration;
use whilst_domain::{Int, Recorder, Settings, State};

pub struct Run<'a> {
    pub id: ClaimId,
    pub code: Code<'a>,
    pub settings: &'a Settings,
    pub state: &'a State,
    pub input: &'a [Int],
}

/// For some choices and `havoc`s, by their nodes, the term that decides. An `or` takes its left side on 0.
pub type Strategy = BTreeMap<NodeId, Term>;

impl Graph {
    /// Each run of the result is a run of this graph.
    pub fn following(mut self, strategy: &Strategy) -> Self {
        // A bound variable in a value could be captured by a quantifier in the evidence.
        for (&at, &term) in strategy.iter().filter(|(_, term)| Parts::of([], [**term]).binders == 0)
        {
            match self.nodes.get_mut(at) {
                Some(node @ &mut Node::Choose(left, right)) => {
                    *node = Node::Branch(Formula::is_zero(term), left, right)
                }
                Some(Node::Assign(_, value, _)) if is_havoc(*value) => *value = term,
                _ => {}
            }
        }
        self
    }
}

fn is_havoc(value: Term) -> bool {
    matches!(value.as_atom(), Some(Atom::Apply(Function::Havoc, ..)))
}

impl Run<'_> {
    /// The graph, and that a run of it starts from just this state and input.
    pub fn graph(&self) -> Result<(Graph, Formula), Refusal> {
        let (globals, mut fixed) = (self.code.globals(), Vec::new());
        for (name, rank) in &globals {
            if *rank > 0 {
                let (var, array) =
                    (Var::global(name), self.state.arrays.get(name).cloned().unwrap_or_default());
                require(
                    array.shape().len() <= *rank,
                    "an input has more dimensions than the code uses",
                )?;
                let sizes = Vec::from_iter((0..*rank).map(|dimension| array.size(dimension)));
                let cells =
                    Term::every_index(&sizes).into_iter().map(|at| var.cells().term().select(at));
                fixed.extend(cells.zip(array.iter()));
                fixed.extend(
                    sizes.iter().enumerate().map(|(at, &size)| (var.size(at).term(), size.into())),
                );
                continue;
            }
            let (var, value) = (Var::global(name), self.state.get(name));
            fixed.push((var.term(), value.cloned().unwrap_or_default()));
            let flag = (var.set_flag().term(), u8::from(value.is_some()).into());
            fixed.extend(self.code.is_strict(self.settings).then_some(flag));
        }
        fixed.push((Register::InputLength.term(), self.input.len().into()));
        let positions = (0..self.input.len()).map(|at| Term::call(Function::Input, Term::int(at)));
        fixed.extend(positions.zip(self.input.iter().cloned()));
        let fixed = fixed.into_iter().map(|(term, value)| Formula::equal(term, Term::int(value)));
        Ok((self.code.translate(&globals, self.settings)?, Formula::all(fixed)))
    }

    /// That no exit is reached, whatever the choices that the strategy leaves open.
    pub fn never_ends(
        &self,
        form: Form,
        strategy: &Strategy,
        evidence: &Simulation,
        z3: &mut Z3,
    ) -> Result<Theorem, Refusal> {
        let (graph, assumption) = self.graph()?;
        let (graphs, inputs) = (
            &[graph.clone().in_form(form)?.following(strategy).with_choices_read()],
            &graph.inputs,
        );
        let (at_end, is_ranked) = (&|_: &[_]| false.into(), [false; 2]);
        let goal = Goal { graphs, inputs, assumption, at_end, is_ranked, excuses_stuck: false };
        simulation::check(&goal, evidence, z3).map(|()| Theorem(self.id.0))
    }

    /// That AM code comes back to a configuration, within so many steps.
    pub fn repeats(&self, most_steps: usize) -> Option<Theorem> {
        let Self { code: Code::Am(code), state: inputs, settings, .. } = *self else { return None };
        let machine =
            whilst_vm::am::Machine::new(code, whilst_vm::Start { inputs, settings }).ok()?;
        machine.repeats(&mut Recorder::new(self.input), most_steps).then_some(Theorem(self.id.0))
    }

    /// Every outcome by the semantics; and that some choices never end, if a configuration repeats.
    pub fn explore(&self) -> Option<(Exploration, Option<Theorem>)> {
        let Self { state: inputs, settings, input, .. } = *self;
        let found = match self.code {
            Code::Source(it) => whilst_reference::structural::explore(it, inputs, settings, input),
            Code::Bytecode(it) => {
                whilst_vm::stepper::explore(it, whilst_vm::Start { inputs, settings }, input)
            }
            Code::Am(_) => return None,
        };
        let endless = found.cycle.is_some().then_some(Theorem(self.id.0));
        Some((found, endless))
    }
}
