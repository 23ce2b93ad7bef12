//! The claim that two programs mean the same.

use crate::bisimulation::{Automata, Bisimulation};
use crate::graph::{self, Code, Exit, Form, Graph, Law, Swap};
use crate::logic::{Formula, Function, Globals, Register, Role, Substitution, Term, Var, VarKind};
use crate::meaning::Meaning;
use crate::scope::Scope;
use crate::simulation::{self, Simulation};
use crate::solver::Z3;
use crate::{ClaimId, Refusal, Theorem, listing, require};
use std::collections::BTreeSet;
use whilst_domain::{Name, Settings};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Cond, Program};
use whilst_frontend::law::{Given, STAND_IN};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Semantics {
    /// Being stuck and running for ever are both "no result".
    #[default]
    Natural,
    /// They are told apart, and stuck states are compared.
    Structural,
}

/// What counts as the same.
#[derive(Clone, Debug, Default)]
pub struct Agreement {
    pub semantics: Semantics,
    /// Whether only starts from which both finish count.
    pub partial: bool,
    /// The globals that are compared, if not all. Values and outputs always are.
    pub observe: Option<BTreeSet<Name>>,
    pub assume: Option<Cond>,
    /// If the claim is a law, what is given of its metavariables.
    pub law: Option<Vec<Given>>,
}

/// The variable that stands for all those that a law does not name.
const OTHER_VARIABLES: &str = "every other variable";

pub struct Equivalence<'a> {
    pub id: ClaimId,
    pub codes: [Code<'a>; 2],
    pub agreement: &'a Agreement,
    pub settings: &'a Settings,
}

/// The claim in the terms of the graphs. Goal 0 is that two runs end in the same way, and each of the
/// others is about one thing that an exit shows.
pub struct Goals {
    pub inputs: BTreeSet<Var>,
    pub assumption: Formula,
    pub observed: Vec<Var>,
    /// Whether two arrays are compared at any one index, and not by their codes. With choices that
    /// would let each index be matched by another run.
    pub compares_elements: bool,
    /// Whether stuck and endless runs count.
    pub is_structural: bool,
    pub is_partial: bool,
}

/// A proof of some goals. If one program fuses two loops of the other, each goal may need its own way of
/// lining them up.
#[derive(Clone, Debug)]
pub struct PartialProof {
    pub simulation: Simulation,
    pub goals: BTreeSet<usize>,
    /// Whether it also shows that if one program ends, so does the other.
    pub is_ranked: bool,
}

impl Equivalence<'_> {
    fn globals(&self) -> Globals {
        let variables = |term: &Body| {
            let names = term.variables().map(|(name, _)| name.clone()).collect();
            graph::globals_of(names, &Program::from(term.clone()))
        };
        let is_bytecode = |code: &&Code| matches!(code, Code::Bytecode(_));
        let (bytecode, others): (Vec<&Code>, Vec<&Code>) = self.codes.iter().partition(is_bytecode);
        let mut globals: Globals = others.iter().flat_map(|code| code.globals()).collect();
        let assumed =
            self.agreement.assume.iter().flat_map(|cond| variables(&Body::Cond(cond.clone())));
        for (name, rank) in bytecode.iter().flat_map(|code| code.globals()).chain(assumed) {
            // Bytecode that only copies `g`, or an assumption about `length(g)`, does not show that it is a grid.
            if !globals.iter().any(|known| known.0 == name && (1..=known.1).contains(&rank)) {
                globals.insert((name, rank));
            }
        }
        if let Some(givens) = &self.agreement.law {
            // A metavariable may mention any variable, even one that the law has only as a local.
            let terms = self.codes.iter().flat_map(|code| code.terms());
            globals.extend(terms.chain(givens.iter().filter_map(Given::term)).flat_map(variables));
            // It may also mention one that is only observed.
            for name in self.agreement.observe.iter().flatten() {
                if globals.iter().all(|(known, _)| known != name) {
                    globals.insert((name.clone(), 0));
                }
            }
            globals.retain(|(name, _)| !name.starts_with(STAND_IN));
            globals.extend((!self.metavariables().is_empty()).then(|| (OTHER_VARIABLES.into(), 0)));
        }
        globals
    }

    pub fn metavariables(&self) -> BTreeSet<Name> {
        let given = self.agreement.law.iter().flatten().filter_map(Given::term);
        let terms = self.codes.iter().flat_map(|code| code.terms()).chain(given).map(Part::of);
        let in_bytecode = self.codes.iter().flat_map(|code| code.globals());
        let in_bytecode =
            in_bytecode.filter_map(|(name, _)| name.strip_prefix(STAND_IN).map(Name::from));
        terms
            .chain(self.agreement.assume.iter().map(Part::Cond))
            .flat_map(Part::metavariables)
            .chain(in_bytecode)
            .collect()
    }

    /// Whether what AM code leaves on the stack is part of its result. Beside a statement it is not.
    pub fn compares_stack(&self) -> bool {
        self.agreement.law.is_some() || self.codes.iter().any(|code| code.has_value())
    }

    fn law(&self) -> Option<Law> {
        Some(Law::new(self.codes, self.agreement.law.as_ref()?, &self.globals()))
    }

    pub fn graphs(&self) -> Result<[Graph; 2], Refusal> {
        let (globals, law) = (self.globals(), self.law());
        let translate = |code: Code| match code {
            Code::Am(_) if self.compares_stack() => {
                code.translate_with_stack(&globals, self.settings)
            }
            _ => code.translate(&globals, self.settings),
        };
        let [first, second] = self.codes.map(|code| match &law {
            Some(law) => law.interpreted(
                law.scheme(code, &globals, self.settings)?,
                self.goals()?.is_structural,
            ),
            None if self.agreement.semantics == Semantics::Natural && !code.is_deterministic() => {
                translate(code).map(Graph::without_hopeless_choices)
            }
            None => translate(code),
        });
        Ok([first?, second?])
    }

    pub fn automata(&self) -> Result<Automata, Refusal> {
        let (globals, law) = (self.globals(), self.law().ok_or("it is not a law")?);
        let [first, second] = self
            .codes
            .map(|code| law.scheme(code, &globals, self.settings)?.in_form(Form::Inlined));
        let assumed =
            self.agreement.assume.as_ref().map_or(true.into(), |it| law.meaning().holds(it));
        let assumed = assumed.as_term(|it| law.rewritten(it));
        Automata::new([first?, second?], law, assumed, self.goals()?.is_structural)
    }

    pub fn by_bisimulation(&self, evidence: &Bisimulation) -> Result<Theorem, Refusal> {
        self.automata()?.check(evidence).map(|()| Theorem(self.id.0))
    }

    pub fn goals(&self) -> Result<Goals, Refusal> {
        let Agreement { semantics, partial, observe, assume, .. } = self.agreement;
        let [is_strict, other] = self.codes.map(|code| code.is_strict(self.settings));
        require(is_strict == other, "only one side is strict; add --strict")?;
        let law = self.law();
        let mut meaning =
            law.as_ref().map_or_else(|| Meaning::new(&Scope::default()), Law::meaning);
        meaning.is_strict = is_strict;
        let assumed = assume.as_ref().map_or(true.into(), |it| meaning.holds(it));
        let assumed =
            law.map_or(assumed, |law| assumed.as_term(|it| law.interpret(law.rewritten(it))));
        let globals = self.globals();
        let names = BTreeSet::from_iter(globals.iter().map(|(name, _)| name));
        require(
            names.len() == globals.len(),
            "a name is an array on one side, and an integer or another kind of array on another",
        )?;
        require(
            observe.iter().flatten().all(|name| names.contains(name)),
            "a variable that is observed is not there",
        )?;
        let observed = globals
            .iter()
            .filter(|(name, _)| observe.as_ref().is_none_or(|all| all.contains(name)));
        let inputs = graph::inputs(&globals, is_strict);
        let is_deterministic = self.codes.iter().all(|code| code.is_deterministic());
        Ok(Goals {
            assumption: assumed & Formula::sizes(&inputs),
            inputs,
            observed: observed.flat_map(|(name, rank)| Var::global(name).parts(*rank)).collect(),
            compares_elements: is_deterministic,
            is_structural: *semantics == Semantics::Structural && !partial,
            // With choices, "where both finish" is about sets of runs, which a proof about single runs misses.
            is_partial: *partial && is_deterministic,
        })
    }

    fn graphs_in(&self, forms: [Form; 2]) -> Result<[Graph; 2], Refusal> {
        let [first, second] = self.graphs()?;
        Ok([first.in_form(forms[0])?, second.in_form(forms[1])?])
    }

    /// The swaps are made in the second program. Both take their choices from one list, which is arbitrary.
    pub fn by_simulation(
        &self,
        forms: [Form; 2],
        swaps: &[Swap],
        parts: &[PartialProof],
        z3: &mut Z3,
    ) -> Result<Theorem, Refusal> {
        let (goals, [first, mut second]) = (self.goals()?, self.graphs_in(forms)?);
        for &swap in swaps {
            second =
                second.swapped(swap, !goals.is_structural).ok_or("those parts do not commute")?;
        }
        let graphs = &[first, second].map(Graph::with_choices_read);
        let is_shown = |goal: usize| parts.iter().any(|part| part.goals.contains(&goal));
        require((0..goals.count()).all(is_shown), "a goal is left out")?;
        require(
            goals.is_partial || parts.iter().any(|part| part.is_ranked),
            "a ranking is missing",
        )?;
        for part in parts {
            let at_end = &|exits: &[Exit]| {
                let [one, other] = [0, 1].map(|side| {
                    let mut own = Substitution::new(|var: Var| Some(var.on(side).term()));
                    let shown = goals.shown(&graphs[side], exits[side]);
                    Vec::from_iter(shown.into_iter().map(|term| own.term(term)))
                });
                let clashes = goals.clashes([(exits[0], &one), (exits[1], &other)]);
                !Formula::any(part.goals.iter().filter_map(|&goal| clashes.get(goal).copied()))
            };
            let Goals { ref inputs, assumption, .. } = goals;
            let (is_ranked, excuses_stuck) = ([part.is_ranked; 2], !goals.is_structural);
            let goal =
                simulation::Goal { graphs, inputs, assumption, at_end, is_ranked, excuses_stuck };
            simulation::check(&goal, &part.simulation, z3)?;
        }
        Ok(Theorem(self.id.0))
    }

    pub fn by_listing(&self, z3: &mut Z3) -> Result<Theorem, Refusal> {
        let differences =
            listing::differences(&self.graphs_in([Form::Inlined; 2])?, &self.goals()?);
        for difference in differences.ok_or("the paths cannot be listed")? {
            let is_matched = z3.proves("the other has this outcome too", difference, false.into());
            require(is_matched, "an obligation could not be shown")?;
        }
        Ok(Theorem(self.id.0))
    }
}

impl Goals {
    pub fn count(&self) -> usize {
        1 + self.shown(&Graph::default(), Exit::Final).len()
    }

    pub fn shown(&self, graph: &Graph, exit: Exit) -> Vec<Term> {
        if exit != Exit::Final && !self.is_structural {
            return Vec::new();
        }
        let value = |var: Var| if exit == Exit::Final { var.term() } else { graph.shown(var) };
        let mut shown =
            [Register::Output, Register::Sort, Register::Value].map(Register::term).to_vec();
        for &var in &self.observed {
            if self.compares_elements
                && let VarKind::Of(array, Role::Cells) = var.kind()
            {
                let dimensions =
                    (0..).take_while(|&dimension| self.observed.contains(&array.size(dimension)));
                let indices = Vec::from_iter(
                    dimensions.map(|at| Term::call(Function::AnyIndex, Term::int(at))),
                );
                let is_inside =
                    Formula::is_inside(&indices, |dimension| value(array.size(dimension)));
                shown.push(Term::choose(
                    is_inside,
                    value(var).select(Term::index(&indices)),
                    Term::int(0),
                ));
            } else if self.inputs.contains(&var.set_flag()) {
                let is_set = !Formula::is_zero(value(var.set_flag()));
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

    /// For each goal, when two exits break it.
    pub fn clashes(&self, [(one, left), (other, right)]: [(Exit, &[Term]); 2]) -> Vec<Formula> {
        let differences =
            left.iter().zip(right).filter(|_| one == other).map(|(&a, &b)| !Formula::equal(a, b));
        [(one != other && !self.is_partial).into()].into_iter().chain(differences).collect()
    }
}
