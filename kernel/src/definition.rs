//! Admits a user's function. Until then nothing is known of it, since a definition such as `f(n) = f(n) + 1`
//! would prove anything.

use crate::logic::{self, Formula, Substitution, Term, Var};
use crate::meaning::Meaning;
use crate::solver::Z3;
use std::sync::Arc;
use whilst_frontend::ast::Definition;

/// An array is two of them: its elements and its size.
pub fn parameters(definition: &Definition) -> Vec<Var> {
    let all = definition
        .signature
        .kind
        .parameters
        .iter()
        .map(|(name, is_array)| (Var::global(name), is_array));
    all.flat_map(|(var, &is_array)| if is_array { var.parts(1) } else { vec![var] }).collect()
}

/// The body, and each recursive call in it: when it is made, and with what.
pub fn meaning(definition: &Arc<Definition>) -> (Term, Vec<(Formula, Vec<Term>)>) {
    let mut meaning = Meaning::inside(definition);
    (meaning.term(&definition.body), meaning.recursions)
}

/// Does so if a variant, in terms of the parameters, falls at each recursive call.
pub fn admit(definition: &Arc<Definition>, variant: &[Term], z3: &mut Z3) -> bool {
    let (parameters, (body, recursions)) = (parameters(definition), meaning(definition));
    let is_closed = |term: &Term| term.vars().iter().all(|var| parameters.contains(var));
    let mut falls = |(reached, arguments): &(Formula, Vec<Term>)| {
        let argument =
            |var| arguments.get(parameters.iter().position(|&other| other == var)?).copied();
        let after =
            Vec::from_iter(variant.iter().map(|&term| Substitution::new(argument).term(term)));
        arguments.len() == parameters.len()
            && z3.proves("a definition terminates", *reached, Formula::falls(variant, &after))
    };
    let terminates =
        variant.iter().chain([&body]).all(is_closed) && recursions.iter().all(&mut falls);
    if terminates {
        logic::admit(definition, (parameters, body));
    }
    terminates
}
