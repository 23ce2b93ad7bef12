//! Marks the user's own outline. The kernel judges it, and this only puts the result in words and looks
//! for a state in which an obligation fails.

use super::assertions::name_in;
use super::paths::{Implication, Paths};
use super::vacuity;
use crate::inputs::Space;
use crate::solver::{Answer, Budget, Solver};
use crate::syntax::{condition, variable};
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Diagnostic, Name, Span, State};
use whilst_frontend::ast::{Cond, CondKind, ExprKind, Logical};
use whilst_frontend::{Part, PartMut};
use whilst_kernel::hoare::{Kind, Obligation};
use whilst_kernel::logic::{
    self, Atom, Formula, Function, Parts, Register, Role, Substitution, Term, Var, VarKind,
};
use whilst_kernel::meaning::Meaning;
use whilst_kernel::scope::Scope;
use whilst_kernel::{Theorem, Triple};

/// How far from zero the solver is asked to look, before it is asked for any state at all.
const REACHES: [u32; 3] = [2, 12, 1000];
/// How many tests an obligation in normal form is split on.
const MOST_SPLITS: u32 = 4;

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
        let paths = Paths::new(claim.program, claim.is_total);
        for (obligation, holds) in &judgement.obligations {
            let Obligation { kind, from, to, .. } = *obligation;
            let is_at_call = calls.contains(&to);
            // Substitution takes arrays with different names to be different.
            let cases = obligation
                .aliases
                .is_empty()
                .then(|| by_paths(obligation, *holds, &paths, solver))
                .flatten()
                .unwrap_or_else(|| in_normal_form(obligation, *holds, solver));
            let aliases =
                obligation.aliases.iter().map(|[name, other]| format!(", where {name} is {other}"));
            let aliases = String::from_iter(aliases);
            let marked = |(formula, status): Case| Marked {
                kind,
                from,
                to,
                is_at_call,
                formula: formula + &aliases,
                status,
            };
            obligations.extend(cases.into_iter().map(marked));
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

/// An obligation's formula, or that of one of its cases, and whether it holds.
type Case = (String, Status);

fn written(premise: Option<Cond>, goal: Option<Cond>) -> String {
    let too_long = || String::from("(too long to show)");
    let premise = premise.map_or_else(too_long, |premise| match premise.kind {
        CondKind::Quantified(..) | CondKind::Implies(..) => format!("({premise})"),
        _ => premise.to_string(),
    });
    format!("{premise} -> {}", goal.map_or_else(too_long, |goal| goal.to_string()))
}

/// In the student's own terms. Together the paths come to just what the kernel's obligation does.
fn by_paths(
    obligation: &Obligation,
    holds: bool,
    paths: &Paths,
    solver: &mut Solver,
) -> Option<Vec<Case>> {
    let paths = paths.of(obligation)?;
    let whole = status(obligation.premise, obligation.goal, holds, solver);
    let of_path = |path: &Implication, solver: &mut Solver| {
        let [premise, goal] = [path.premise(), path.goal.clone()]
            .map(|cond| Meaning::new(&Scope::default()).holds(&with_plain_names(cond)));
        let premise = premise & Formula::sizes(premise.vars().union(&goal.vars()));
        let holds = solver.rules_out(premise & !goal);
        status(premise, goal, holds, solver)
    };
    let statuses = match whole {
        Status::Holds => Vec::from_iter(paths.iter().map(|_| Status::Holds)),
        Status::Unknown if paths.len() == 1 => vec![Status::Unknown],
        _ => Vec::from_iter(paths.iter().map(|path| of_path(path, solver))),
    };
    let formulas = paths.iter().map(|path| written(Some(path.premise()), Some(path.goal.clone())));
    come_to(&whole, &statuses).then(|| formulas.zip(statuses).collect())
}

/// Whether the verdicts on some cases are, together, that on the whole.
fn come_to(whole: &Status, cases: &[Status]) -> bool {
    let rank = |status: &Status| match status {
        Status::Holds => 0,
        Status::Unknown => 1,
        Status::Fails(_) => 2,
    };
    cases.iter().map(rank).max() == Some(rank(whole))
}

/// With each `old(x)` and `outer(x)` as a variable that is spelled so.
fn with_plain_names(mut assertion: Cond) -> Cond {
    PartMut::Cond(&mut assertion).each(&mut |part| {
        let PartMut::Expr(expr) = part else { return };
        let ExprKind::Logical(logical) = &expr.kind else { return };
        let (function, mut operand) = match &**logical {
            Logical::Old(operand) => ("old", operand.clone()),
            Logical::Outer(operand) => ("outer", operand.clone()),
            _ => return,
        };
        PartMut::Expr(&mut operand).each(&mut |inner| {
            if let PartMut::Expr(inner) = inner
                && let Some((name, _)) = name_in(inner)
            {
                *name = format!("{function}({name})").into();
            }
        });
        *expr = operand;
    });
    assertion
}

/// As the kernel has it, but by cases on the tests at which paths have parted.
fn in_normal_form(obligation: &Obligation, holds: bool, solver: &mut Solver) -> Vec<Case> {
    let Obligation { premise, goal, .. } = *obligation;
    let names = names(premise.vars().into_iter().chain(goal.vars()));
    let spelled = |formula| condition(formula, &|var| Some(variable(names[&var].clone())));
    let (whole, mut cases) =
        (status(premise, goal, holds, solver), split(premise, goal, MOST_SPLITS));
    let mut of_case = |&(premise, goal): &(Formula, Formula)| {
        let holds = holds || solver.rules_out(premise & !goal);
        status_as_named(premise, goal, holds, &names, solver)
    };
    let mut statuses = Vec::from_iter(cases.iter().filter(|_| cases.len() > 1).map(&mut of_case));
    if !come_to(&whole, &statuses) {
        (cases, statuses) = (vec![(premise, goal)], vec![whole]);
    }
    let formulas =
        cases.into_iter().map(|(premise, goal)| written(spelled(premise), spelled(goal)));
    formulas.zip(statuses).collect()
}

/// Premises and goals that together say the same, with no conditional terms.
fn split(premise: Formula, goal: Formula, splits: u32) -> Vec<(Formula, Formula)> {
    let atoms = Parts::of([premise, goal], []).atoms;
    let test = atoms
        .iter()
        .find_map(|atom| if let Atom::If(test, ..) = atom { Some(*test) } else { None });
    let Some(test) = test.filter(|_| splits > 0) else { return vec![(premise, goal)] };
    let cases = [(true, test), (false, !test)].map(|(truth, case)| {
        let mut decided = Substitution::new(|_| None).deciding(test, truth).deciding(!test, !truth);
        (case & decided.formula(premise), decided.formula(goal))
    });
    let possible = cases.into_iter().filter(|(premise, _)| premise.truth() != Some(false));
    possible.flat_map(|(premise, goal)| split(premise, goal, splits - 1)).collect()
}

fn status(premise: Formula, goal: Formula, holds: bool, solver: &mut Solver) -> Status {
    let names = names(premise.vars().into_iter().chain(goal.vars()));
    status_as_named(premise, goal, holds, &names, solver)
}

fn status_as_named(
    premise: Formula,
    goal: Formula,
    holds: bool,
    names: &BTreeMap<Var, Name>,
    solver: &mut Solver,
) -> Status {
    if holds {
        return Status::Holds;
    }
    let renamed = |var: Var| {
        part(var)
            .map_or(Var::global(&names[&var]), |part| Var::global(&names[&var]).with_role(part))
    };
    let broken = Substitution::new(|var| Some(renamed(var).term())).formula(premise & !goal);
    let space = Space::new(names.keys().map(|&var| renamed(var)).collect(), broken, &[]);
    small_state(&space, solver).map_or(Status::Unknown, Status::Fails)
}

/// Which part of an array a variable is, if any.
fn part(var: Var) -> Option<Role> {
    var.roles().into_iter().find(|role| matches!(role, Role::Cells | Role::Size(_)))
}

/// A name for each variable. A prime marks a later value, which a `read`, a call or a loop has left.
fn names(vars: impl Iterator<Item = Var>) -> BTreeMap<Var, Name> {
    let mut vars: Vec<Var> = vars.collect();
    // Of the variables that share a name, the innermost comes first.
    fn depth(var: &Var) -> Option<usize> {
        match var.kind() {
            VarKind::Global(_) => Some(0),
            VarKind::Local { hides, .. } => Some(hides),
            VarKind::Of(array, _) => depth(&array),
            _ => None,
        }
    }
    vars.sort_by_key(|var| (std::cmp::Reverse(depth(var)), *var));
    vars.dedup();
    let mut names: BTreeMap<Var, Name> = BTreeMap::new();
    for var in vars {
        let mut name = match var.owner().kind() {
            VarKind::Global(name) | VarKind::Local { name, .. } => name.to_string(),
            VarKind::Register(Register::Choices) => "choice".into(),
            VarKind::Temporary(purpose, _) => purpose.into(),
            _ => "return".into(),
        };
        let is_alike = |other: &Var| part(*other) == part(var);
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
