//! Has the kernel admit the functions that a program's assertions define, by finding why each terminates.

use crate::solver::{Budget, Solver};
use std::sync::Arc;
use whilst_domain::Diagnostic;
use whilst_frontend::Part;
use whilst_frontend::ast::{Definition, Function, Program};
use whilst_kernel::definition::{admit, meaning, parameters};
use whilst_kernel::logic::{self, Parts, Term, Var};
use whilst_kernel::meaning::Meaning;
use whilst_kernel::scope::Scope;

const MOST_PAIRED: usize = 8;

/// A solver that knows the program's definitions, as far as they terminate.
pub fn solver_for(program: &Program, budget: &Budget) -> Solver {
    let mut solver = Solver::new(budget);
    definitions(program).iter().for_each(|it| _ = terminates(it, &mut solver));
    solver
}

/// The first definition that cannot be shown to terminate.
pub fn unfounded_definition(program: &Program, budget: &Budget) -> Option<Diagnostic> {
    let unfounded = logic::scope(|| {
        let solver = &mut Solver::new(budget);
        definitions(program).into_iter().find(|it| !terminates(it, solver))
    })?;
    let message = format!(
        "`{}` could not be shown to terminate, so it may define nothing",
        unfounded.signature.kind.name
    );
    let or_say = if unfounded.variant.is_empty() {
        ", or end the definition with `decreases` and what falls"
    } else {
        ""
    };
    let help = format!(
        "something must fall at each recursive call, from at least 0, for negative arguments too: test `n <= 0` and not `n = 0`{or_say}"
    );
    Some(Diagnostic::at(unfounded.signature.span, message).help(help))
}

/// Those that are written out, and the procedures that assertions call.
fn definitions(program: &Program) -> Vec<Arc<Definition>> {
    let mut all = program.definitions.clone();
    for part in program.parts() {
        if let Part::Expr(expr) = part
            && let Some((Function::Defined(definition), _)) = expr.as_call_of_function()
            && !all.contains(definition)
        {
            all.push(definition.clone());
        }
    }
    all
}

fn terminates(definition: &Arc<Definition>, solver: &mut Solver) -> bool {
    let given = definition.variant.iter().map(|it| Meaning::new(&Scope::default()).term(it));
    let tests = Parts::of(meaning(definition).1.into_iter().map(|it| it.0), []).comparisons;
    let parameters = Vec::from_iter(
        parameters(definition).into_iter().filter(|it| !it.is_cells()).map(Var::term),
    );
    let mut terms =
        Vec::from_iter(parameters.iter().copied().chain([Term::sum(parameters.clone())]));
    terms.extend(tests.into_iter().flat_map(|(_, term)| [term, -term]));
    terms.extend(parameters.iter().map(|it| it.magnitude()));
    let few = || terms.iter().take(MOST_PAIRED);
    let pairs = few().flat_map(|&first| few().map(move |&second| vec![first, second]));
    let mut variants =
        [given.collect()].into_iter().chain(terms.iter().map(|&it| vec![it])).chain(pairs);
    variants.any(|variant| admit(definition, &variant, solver.with_patience(0.02)))
}
