//! Obligations as one script in standard SMT-LIB, for a second opinion.

use crate::syntax::source_name;
use whilst_kernel::logic::{Atom, Formula, Function, Parts};
use whilst_kernel::solver::{DEFINITIONS, Script};

const HEADING: &str = "; An obligation holds if its answer is `unsat`.\n\n";

/// Each obligation is what it is, its premise and its goal.
pub fn script(obligations: &[(&str, Formula, Formula)]) -> String {
    let mut text = String::from(HEADING);
    for &(what, premise, goal) in obligations {
        let mut script = Script::default();
        // The normal form knows that a factorial is not 0, and so may have used no instance.
        let positive = |atom: Atom| {
            matches!(atom, Atom::Apply(Function::Factorial, ..))
                .then(|| !Formula::at_most_zero(atom.into()))
        };
        let premise = premise
            & Formula::all(Parts::of([premise, goal], []).atoms.into_iter().filter_map(positive));
        let [premise, goal] = [premise, goal].map(|it| script.formula(it));
        text += &format!("; {what}\n");
        for (symbol, atom) in &script.unknowns {
            if let Atom::Var(var) = *atom
                && let Some(name) = source_name(var)
            {
                let age = if var.is_old { "the old " } else { "" };
                let side =
                    var.side.map_or("", |it| [" in the first", " in the second"][usize::from(it)]);
                text += &format!(";   {symbol} is {age}{name}{side}\n");
            }
        }
        text += &format!("(set-logic ALL)\n{DEFINITIONS}{}", script.declarations());
        text += &format!("(assert {premise})\n(assert (not {goal}))\n(check-sat)\n(reset)\n\n");
    }
    text
}
