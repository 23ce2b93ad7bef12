//! Marks the user's own outline. The kernel judges it, and this only puts the result in words and looks
//! for a state in which an obligation fails.

use super::vacuity;
use crate::inputs::Space;
use crate::solver::{Answer, Budget, Solver};
use crate::syntax::{condition, stem, variable};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Diagnostic, Name, Span, State};
use whilst_frontend::Part;
use whilst_frontend::ast::CondKind;
use whilst_kernel::hoare::{Kind, Obligation};
use whilst_kernel::logic::{self, Atom, Formula, Function, Parts, Substitution, Term, Var};
use whilst_kernel::scope::result;
use whilst_kernel::{Theorem, Triple};

/// How far from zero the solver is asked to look, before it is asked for any state at all.
const REACHES: [u32; 3] = [2, 12, 1000];

pub enum Status {
    Holds,
    /// In this state, at the place where the obligation starts.
    Fails(State),
    Unknown,
}

pub struct Marked {
    pub kind: Kind,
    pub from: Span,
    pub to: Span,
    pub is_at_call: bool,
    pub formula: String,
    pub status: Status,
}

pub struct Marking {
    pub obligations: Vec<Marked>,
    pub theorem: Option<Theorem>,
    /// The obligations in SMT-LIB, if they were wanted.
    pub script: Option<String>,
    pub notes: Vec<String>,
}

/// Fails if the outline lacks something that the rules need.
pub fn as_written(claim: &Triple, budget: &Budget) -> Result<Marking, Diagnostic> {
    logic::scope(|| {
        let solver = &mut super::definitions::solver_for(claim.program, budget);
        let (judgement, script) =
            solver.within(0.8, |it| it.judge(|z3| claim.by_outline(claim.program, z3)));
        let judgement = judgement?;
        let calls = claim.program.parts().filter(|it| it.call().is_some());
        let calls: BTreeSet<Span> = calls.map(Part::span).collect();
        let mut obligations = Vec::new();
        for (obligation, holds) in &judgement.obligations {
            let is_at_call = calls.contains(&obligation.to);
            obligations.push(mark(obligation, *holds, is_at_call, solver));
        }
        obligations.sort_by_key(|it| it.to.start);
        let mut notes =
            Vec::from_iter(judgement.theorem.as_ref().and_then(|_| vacuity(claim, solver)));
        if obligations.iter().any(|it| matches!(it.status, Status::Unknown)) {
            notes.extend(solver.obstacles());
        }
        Ok(Marking { obligations, theorem: judgement.theorem, script, notes })
    })
}

fn mark(obligation: &Obligation, holds: bool, is_at_call: bool, solver: &mut Solver) -> Marked {
    let Obligation { kind, from, to, premise, goal } = *obligation;
    let names = names(premise.vars().into_iter().chain(goal.vars()));
    let spelled = |formula, is_premise: bool| {
        let cond = condition(formula, &|var| Some(variable(names[&var].clone())));
        cond.map_or("(too long to show)".into(), |it| match it.kind {
            CondKind::Quantified(..) | CondKind::Implies(..) if is_premise => format!("({it})"),
            _ => it.to_string(),
        })
    };
    let renamed = |var: Var| match Var::named(&names[&var]) {
        plain if var.is_cells() => plain.cells(),
        plain if var.is_size() => plain.size(),
        plain => plain,
    };
    let mut plain = Substitution::new(|var| Some(renamed(var).term()));
    let status = match holds {
        true => Status::Holds,
        false => {
            let vars = names.keys().map(|&var| renamed(var)).collect();
            let space = Space::new(vars, plain.formula(premise & !goal), &[]);
            small_state(&space, solver).map_or(Status::Unknown, Status::Fails)
        }
    };
    Marked {
        kind,
        from,
        to,
        is_at_call,
        formula: format!("{} -> {}", spelled(premise, true), spelled(goal, false)),
        status,
    }
}

/// A name for each variable. A prime marks a later value, which a `read`, a call or a loop has left.
fn names(vars: impl Iterator<Item = Var>) -> BTreeMap<Var, Name> {
    let mut vars: Vec<Var> = vars.collect();
    // Of the variables that share a name, the innermost comes first.
    let depth = |var: &Var| {
        let name = var.name().replace("#cells", "").replace("#size", "");
        name.split('#').nth(1).map_or(Some(0), |it| it.parse::<usize>().ok())
    };
    vars.sort_by_key(|var| (std::cmp::Reverse(depth(var)), *var));
    vars.dedup();
    let mut names: BTreeMap<Var, Name> = BTreeMap::new();
    for var in vars {
        let mut name = if var.name().starts_with(&*result().name()) {
            "return".into()
        } else {
            stem(var).to_string()
        };
        let is_alike =
            |other: &Var| (other.is_cells(), other.is_size()) == (var.is_cells(), var.is_size());
        name = if var.is_old { format!("old({name})") } else { name };
        while names.iter().any(|(other, taken)| **taken == name && is_alike(other)) {
            name = if depth(&var).is_some() { format!("outer({name})") } else { name + "'" };
        }
        names.insert(var, name.into());
    }
    names
}

/// One that has been evaluated, since the solver knows only a few facts about factorials.
fn small_state(space: &Space, solver: &mut Solver) -> Option<State> {
    let terms = space.terms();
    let within = |reach: u32| {
        Formula::all(
            terms
                .iter()
                .flat_map(|&it| [it, -it])
                .map(|it| Formula::at_most_zero(it - Term::int(reach))),
        )
    };
    let mut solve = |bounds: Formula| match solver.model(space.assumption & bounds, &terms) {
        Answer::Sometimes(values) => Some(space.inputs(&values)).filter(|it| space.admits(it)),
        _ => None,
    };
    let tested = space.tests(60).into_iter().next();
    let found = REACHES[..1].iter().find_map(|&reach| solve(within(reach))).or(tested);
    let found = found.or_else(|| {
        REACHES[1..].iter().map(|&it| within(it)).chain([true.into()]).find_map(solve)
    })?;
    let found = space.shrunk(found, |_| true);
    // Evaluation only samples a bound variable and an array, so that it is right then has to be proved.
    let is_exact = |atom: &Atom| {
        !matches!(atom, Atom::Forall(..) | Atom::Apply(Function::Defined | Function::Select, ..))
    };
    let is_sure = Parts::of([space.assumption], []).atoms.iter().all(is_exact)
        || solver.rules_out(space.fixing(&found) & !space.assumption);
    is_sure.then_some(found.state)
}
