//! Answers `{?}` with the weakest precondition: all that Hoare's rules demand at the start.

use super::weakest::by_cases;
use crate::solver::{Budget, Solver};
use crate::syntax::{as_in_source, condition, source_name};
use whilst_domain::{Diagnostic, Span};
use whilst_frontend::ast::{Body, Cond, CondKind, Program, Stmt, StmtKind};
use whilst_kernel::hoare::{self, Kind, precondition};
use whilst_kernel::logic::{self, Formula, Register, Shape, Substitution, Term, Var, VarKind};
use whilst_kernel::{Triple, graph};

const MOST_SPLITS: u32 = 6;
/// How many values of a `read`, a `havoc` or an `or` may be tried in all.
const MOST_INSTANCES: usize = 2000;

fn with_precondition(program: &Program, place: Span, kind: CondKind) -> Program {
    fn replace(stmt: &mut Stmt, with: &Cond) {
        if let StmtKind::Asserted { before, .. } = &mut stmt.kind
            && let Some(first) = before.first_mut()
        {
            *first = with.clone();
        } else if let Some(first) = stmt.children_mut().into_iter().next() {
            replace(first, with);
        }
    }
    let mut program = program.clone();
    if let Body::Stmt(whole) = &mut program.body {
        replace(whole, &Cond::new(kind, place));
    }
    program
}

/// The program with its opening `{?}` filled in.
pub fn with_weakest_precondition(claim: &Triple, budget: &Budget) -> Result<Program, Diagnostic> {
    let place = precondition(claim.program).map_or(Span::default(), |it| it.span);
    let free = with_precondition(claim.program, place, CondKind::Bool(true));
    logic::scope(|| {
        let solver = &mut super::definitions::solver_for(claim.program, budget);
        let help = "`{?}` needs an invariant for each loop: `while {i <= n} i < n do ...`";
        let with_help = |error: Diagnostic| {
            if error.message.contains("invariant") { error.help(help) } else { error }
        };
        let obligations =
            hoare::obligations(&free, claim.settings.scope, false).map_err(with_help)?;
        if obligations.iter().any(|it| it.kind == Kind::Preservation && it.to == place) {
            return Err(Diagnostic::at(place, "the loop after this has no invariant").help(help));
        }
        let demands = obligations.iter().filter(|it| it.from == place);
        let exact = Formula::all(demands.map(|it| it.premise.implies(it.goal)));
        let globals = graph::globals_of(free.globals(), &free);
        let sizes = Formula::sizes(&graph::inputs(&globals, false));
        let weakest = Formula::all(by_cases(for_all_others(exact), MOST_SPLITS));
        let weakest = simplified(weakest, sizes, solver);
        let unwritten =
            |why: &str| Diagnostic::at(place, format!("the weakest precondition {why}"));
        let is_plain = |var: &Var| source_name(*var).is_some();
        if !exact.vars().iter().all(is_plain)
            && !solver.rules_out_within(sizes & weakest & !exact, 0.3)
        {
            let error =
                unwritten("speaks of every value that a `read`, a `havoc` or a call may give");
            return Err(error.help("write an assertion after that statement"));
        }
        let written =
            condition(weakest, &as_in_source).ok_or_else(|| unwritten("is too long to write"))?;
        Ok(with_precondition(claim.program, place, written.kind))
    })
}

/// A formula for some likely values of each variable that is not a value at the start. If it implies the
/// formula for all values, it says just that.
fn for_all_others(formula: Formula) -> Formula {
    let (others, named): (Vec<Var>, Vec<Var>) =
        formula.vars().into_iter().partition(|var| matches!(var.kind(), VarKind::Fresh(_)));
    let numbers = logic::Parts::of([formula], [])
        .numbers
        .into_iter()
        .flat_map(|it| [-&it, it])
        .map(Term::int);
    let near = named
        .iter()
        .filter(|it| !it.is_cells())
        .map(|it| it.term())
        .chain(numbers)
        .chain([Term::int(0)]);
    let values =
        Vec::from_iter(near.flat_map(|it| [-1, 0, 1].map(|offset| it + Term::int(offset))));
    others.into_iter().fold(formula, |formula, var| {
        let is_choice = var.owner() == Register::Choices.var();
        let tried = if is_choice { vec![Term::int(0), Term::int(1)] } else { values.clone() };
        let instances = tried.into_iter().take(MOST_INSTANCES / formula.conjuncts().len().max(1));
        Formula::all(
            instances
                .map(|value| Substitution::new(|it| (it == var).then_some(value)).formula(formula)),
        )
    })
}

/// Without each part that what is known, and the other parts, already decide.
fn simplified(formula: Formula, known: Formula, solver: &mut Solver) -> Formula {
    if let Some(truth) = [true, false]
        .into_iter()
        .find(|&it| solver.rules_out(known & if it { !formula } else { formula }))
    {
        return truth.into();
    }
    match &*formula.shape() {
        Shape::Not(inner) => !simplified(*inner, known, solver),
        Shape::All(parts) => {
            let mut parts = parts.clone();
            for at in (0..parts.len()).rev() {
                let part = std::mem::replace(&mut parts[at], true.into());
                parts[at] = simplified(part, known & Formula::all(parts.clone()), solver);
            }
            Formula::all(parts)
        }
        Shape::IsZero(_) | Shape::AtMostZero(_) => formula,
    }
}
