//! Looks for an instance of a law, and a state, on which its sides differ.

use super::automata::Path;
use super::instances::Terms;
use super::{Instantiate, Ruling, Side};
use crate::equiv::{Comparison, differ, equiv};
use crate::inputs::{Inputs, array_of};
use crate::replay::{Behaviour, behaviour_within, run};
use crate::solver::Budget;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;
use whilst_domain::{Dice, Instant, Int, Name, Outcome, Stuck, Value};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Cond, ExprKind, Program, StmtKind};
use whilst_frontend::law::{Given, Instance};
use whilst_kernel::graph::Code;
use whilst_kernel::logic::Globals;
use whilst_kernel::{Agreement, ClaimId, Equivalence};

/// The instances that are tried in order, and then as many at random, times the size of the law.
const SMALL_WORK: usize = 5_000;
const MOST_SMALL: usize = 400;
/// The values that the variables start with, by their order, over and over.
const STARTS: [&[i32]; 7] = [&[0], &[1, 0], &[0, 1], &[1], &[2, 3, 5], &[-1, 2], &[3, -2, 0]];
/// For a small instance: the loop rounds, and the configurations among which a cycle is looked for.
const QUICK: (u64, usize) = (24, 60);
const CHOICES: usize = 600;
/// For showing that an instance meets a given.
const GIVEN_TIME: Duration = Duration::from_millis(100);

pub struct Refuter<'a> {
    claim: &'a Equivalence<'a>,
    instantiate: Instantiate<'a>,
    terms: Terms<'a>,
    givens: &'a [Given],
    /// The small terms of each metavariable.
    pools: Vec<Vec<Body>>,
    size: usize,
    deadline: Instant,
    is_allowed: bool,
    pub tried: usize,
}

impl<'a> Refuter<'a> {
    pub fn new(claim: &'a Equivalence<'a>, instantiate: Instantiate<'a>, budget: &Budget) -> Self {
        let givens = claim.agreement.law.as_deref().unwrap_or_default();
        let bodies = Vec::from_iter(claim.codes.iter().flat_map(|code| code.terms()));
        let size = bodies.iter().map(|it| Part::of(it).all().count()).sum();
        let assumed = claim.agreement.assume.clone().map(Body::Cond);
        let terms = bodies.into_iter().chain(givens.iter().filter_map(Given::term)).chain(&assumed);
        let (mut named, mut ranks) = (BTreeSet::new(), Globals::new());
        for term in terms {
            named.extend(term.variables().map(|(name, _)| name.clone()));
            ranks.extend(Program::from(term.clone()).ranks());
        }
        ranks.extend(claim.codes.iter().flat_map(|code| code.globals()));
        let (integers, arrays) = by_rank(ranks);
        named.extend(integers);
        named.extend(claim.agreement.observe.iter().flatten().cloned());
        let terms = Terms::new(
            claim.metavariables(),
            named.into_iter().filter(|name| !arrays.contains_key(name)).collect(),
            arrays,
            givens,
        );
        let (deadline, is_allowed) = (Instant::now() + budget.time, budget.refutes);
        Self {
            claim,
            instantiate,
            terms,
            givens,
            pools: Vec::new(),
            size,
            deadline,
            is_allowed,
            tried: 0,
        }
    }

    fn chosen(&self, choice: &[usize]) -> Instance {
        let terms = self.pools.iter().zip(choice).map(|(pool, &at)| pool[at].clone());
        self.terms.metavariables.iter().cloned().zip(terms).collect()
    }

    fn try_small(&mut self, instance: Instance) -> Option<Ruling> {
        (Instant::now() < self.deadline).then(|| self.replay(instance, &STARTS, QUICK))?
    }

    pub fn by_small_instances(&mut self) -> Option<Ruling> {
        self.is_allowed.then_some(())?;
        self.pools = self.terms.metavariables.iter().map(|name| self.terms.small(name)).collect();
        let most = (SMALL_WORK / self.size.max(1)).min(MOST_SMALL);
        // In order of the sum of their places in the pools.
        let (mut ordered, mut next) = (vec![vec![0; self.pools.len()]], 0);
        while let Some(choice) = ordered.get(next).filter(|_| next < most).cloned() {
            if let Some(ruling) = self.try_small(self.chosen(&choice)) {
                return Some(ruling);
            }
            let last_raised = choice.iter().rposition(|&it| it > 0).unwrap_or(0);
            for at in
                (last_raised..choice.len()).filter(|&at| choice[at] + 1 < self.pools[at].len())
            {
                ordered.push_mut(choice.clone())[at] += 1;
            }
            next += 1;
        }
        let mut dice = Dice::new(0);
        let found = (0..most).filter(|_| next == most).find_map(|_| {
            let choice = Vec::from_iter(self.pools.iter().map(|pool| dice.below(pool.len())));
            self.try_small(self.chosen(&choice))
        });
        found.map(|ruling| self.simplified(ruling))
    }

    /// With simpler terms, one at a time, for as long as the sides still differ.
    fn simplified(&mut self, mut best: Ruling) -> Ruling {
        let mut tries = SMALL_WORK / self.size.max(1);
        for (name, pool) in self.terms.metavariables.clone().into_iter().zip(self.pools.clone()) {
            let Some((current, _)) = best.instance.clone() else { break };
            for term in pool.into_iter().take_while(|it| *it != current[&name]).take(tries) {
                tries -= 1;
                let mut instance = current.clone();
                instance.insert(name.clone(), term);
                if let Some(ruling) = self.try_small(instance) {
                    best = ruling;
                    break;
                }
            }
        }
        best
    }

    pub fn along(&mut self, path: &Path) -> Option<Ruling> {
        let instance = self.terms.along(path).filter(|_| self.is_allowed)?;
        // Its variable has few values, so a run that does not end soon repeats itself.
        let rounds = (self.size + 4 * path.stations.len()) as u64;
        let found = self.replay(
            instance,
            &STARTS[..1],
            (rounds, 20 * (self.size + 9) * (path.stations.len() + 2)),
        )?;
        Some(self.simplified(found))
    }

    pub fn by_general_instances(&mut self, budget: &Budget) -> Option<Ruling> {
        let budget = Budget { time: budget.time / 2, ..budget.clone() };
        self.terms.general().into_iter().filter(|_| budget.refutes).find_map(|instance| {
            let instance = self.completed(instance)?;
            let (sides, agreement) = ((self.instantiate)(&instance)?, self.agreement(&instance));
            let comparison = equiv(&self.about(&sides, &agreement), &budget);
            self.tried += 1;
            let is_found = matches!(comparison, Comparison::Different(..))
                && self.meets_equivalences(&instance);
            is_found.then(|| Ruling {
                comparison,
                steps: Vec::new(),
                instance: Some((instance, sides)),
            })
        })
    }

    fn about<'b>(&'b self, sides: &'b [Side; 2], agreement: &'b Agreement) -> Equivalence<'b> {
        let codes = sides.each_ref().map(Side::code);
        Equivalence { id: ClaimId::default(), codes, agreement, settings: self.claim.settings }
    }

    fn agreement(&self, instance: &Instance) -> Agreement {
        let instantiated = |cond: &Cond| match Body::Cond(cond.clone()).instantiated(instance) {
            Body::Cond(cond) => cond,
            _ => unreachable!("it stays a condition"),
        };
        let assume = self.claim.agreement.assume.as_ref().map(instantiated);
        Agreement { assume, law: Some(Vec::new()), ..self.claim.agreement.clone() }
    }

    /// With each metavariable that is given to be equivalent to a term made that term; unless the result
    /// may break a given of another kind.
    fn completed(&self, mut instance: Instance) -> Option<Instance> {
        for round in 0..self.givens.len() {
            for given in self.givens {
                if let Given::Is(name, term) = given
                    && (round == 0 || !Part::of(term).metavariables().contains(name))
                {
                    instance.insert(name.clone(), term.instantiated(&instance));
                }
            }
        }
        let is_met = |given: &Given| match (given, instance.get(given.metavariable())) {
            (Given::NotIn(variable, _), Some(term)) => {
                term.variables().all(|(name, _)| name != variable)
            }
            (Given::Keeps(_, kept), Some(Body::Stmt(stmt))) => {
                let kept = kept.instantiated(&instance);
                stmt.statements()
                    .flat_map(|inner| inner.targets())
                    .all(|it| kept.variables().all(|(name, _)| name != it))
            }
            _ => true,
        };
        let is_in_range =
            |(name, term): (&Name, &Body)| !raises(term) || self.terms.may_raise(name);
        // Only source has arrays.
        let is_source = self.claim.codes.iter().all(|code| matches!(code, Code::Source(_)));
        let can_run = |term: &Body| is_source || Program::from(term.clone()).arrays().is_empty();
        (self.givens.iter().all(is_met)
            && instance.iter().all(is_in_range)
            && instance.values().all(can_run))
        .then_some(instance)
    }

    fn meets_equivalences(&self, instance: &Instance) -> bool {
        self.givens.iter().all(|given| {
            let Given::Is(name, term) = given else { return true };
            let terms = [instance[name].clone(), term.instantiated(instance)];
            let budget = Budget::without_z3(GIVEN_TIME);
            // The prover would take a raise for any other lack of a result.
            terms[0] == terms[1]
                || !terms.iter().any(|term| raises(term) || has_index(term)) && {
                    let sides = terms.map(|term| Side::Source(term.into()));
                    matches!(
                        equiv(&self.about(&sides, &Agreement::default()), &budget),
                        Comparison::Equivalent(..)
                    )
                }
        })
    }

    fn replay(
        &mut self,
        instance: Instance,
        starts: &[&[i32]],
        (fuel, states): (u64, usize),
    ) -> Option<Ruling> {
        let instance = self.completed(instance)?;
        let (sides, agreement) = ((self.instantiate)(&instance)?, self.agreement(&instance));
        self.tried += 1;
        let claim = self.about(&sides, &agreement);
        let assumed = agreement.assume.clone().map(|it| Program::from(Body::Cond(it)));
        let all = claim
            .codes
            .into_iter()
            .chain(assumed.as_ref().map(Code::Source))
            .flat_map(Code::globals);
        let (integers, arrays) = by_rank(all.collect());
        let is_observed =
            |name: &&Name| agreement.observe.as_ref().is_none_or(|all| all.contains(*name));
        let observed =
            Vec::from_iter(integers.iter().chain(arrays.keys()).filter(is_observed).cloned());
        let may_index_wrongly =
            instance.iter().any(|(name, term)| has_index(term) && !self.terms.may_raise(name));
        let (inputs, behaviours) = starts.iter().find_map(|values| {
            let values = || values.iter().cycle().map(|&it| Int::from(it));
            let mut inputs = Inputs {
                state: integers.iter().cloned().zip(values()).collect(),
                ..Inputs::default()
            };
            for (name, &rank) in &arrays {
                inputs.state.put(name.clone(), array_of(&vec![3; rank], values()).into());
            }
            inputs.input = (1..=3).filter(|_| sides.iter().any(reads)).map(Int::from).collect();
            let holds = |it: &Program| {
                run(Code::Source(it), &inputs, claim.settings, 0).ending.value
                    == Some(Value::Bool(true))
            };
            assumed.iter().all(holds).then_some(())?;
            let behaviours: [Behaviour; 2] = claim.codes.map(|code| {
                let states = if code.is_deterministic() { states } else { states.max(CHOICES) };
                behaviour_within(code, &inputs, claim.settings, fuel, states)
            });
            let is_covered = !may_index_wrongly || stays_in_range(&claim, &behaviours);
            (is_covered && differ(&claim, &observed, &behaviours)).then_some((inputs, behaviours))
        })?;
        let comparison = Comparison::Different(inputs, behaviours.into());
        self.meets_equivalences(&instance).then(|| Ruling {
            comparison,
            steps: Vec::new(),
            instance: Some((instance, sides)),
        })
    }
}

/// The integers, and each array with the most dimensions that it is seen to have.
fn by_rank(globals: Globals) -> (BTreeSet<Name>, BTreeMap<Name, usize>) {
    let (integers, arrays): (Globals, Globals) =
        globals.into_iter().partition(|&(_, rank)| rank == 0);
    (integers.into_iter().map(|(name, _)| name).collect(), arrays.into_iter().collect())
}

fn raises(term: &Body) -> bool {
    Part::of(term).all().any(|part| match part {
        Part::Stmt(stmt) => matches!(stmt.kind, StmtKind::Raise(_)),
        Part::Expr(expr) => {
            matches!(expr.kind, ExprKind::Binary(operator, ..) if operator.may_raise())
        }
        Part::Cond(_) => false,
    })
}

fn has_index(term: &Body) -> bool {
    Part::of(term).all().any(|part| match part {
        Part::Stmt(stmt) => matches!(stmt.kind, StmtKind::Store(..)),
        Part::Expr(expr) => matches!(expr.kind, ExprKind::Index(..)),
        Part::Cond(_) => false,
    })
}

/// Whether it is sure that no index was out of range. A law says nothing of a run in which a metavariable's is.
fn stays_in_range(claim: &Equivalence, behaviours: &[Behaviour; 2]) -> bool {
    // A handler would catch it, and a branch of `par` would wait.
    let hides_it = |kind: &StmtKind| matches!(kind, StmtKind::Try { .. } | StmtKind::Par(..));
    let may_hide =
        |code: &Code| matches!(code, Code::Source(side) if side.find(hides_it).is_some());
    let mut runs = behaviours.iter().flat_map(|behaviour| &behaviour.runs);
    !claim.codes.iter().any(may_hide)
        && !runs.any(|run| matches!(run.ending.outcome, Outcome::Stuck(Stuck::OutOfRange(_))))
}

fn reads(side: &Side) -> bool {
    match side {
        Side::Source(program) => program.find(|kind| matches!(kind, StmtKind::Read(_))).is_some(),
        Side::Am(code) => {
            whilst_vm::am::instructions(code).any(|it| *it == whilst_vm::am::Instr::Read)
        }
        Side::Bytecode(module) => module.code.contains(&whilst_vm::bytecode::Instr::Read),
    }
}
