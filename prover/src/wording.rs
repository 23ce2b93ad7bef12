//! The relation that proves two programs equivalent, in words.

use crate::infer::Invariants;
use crate::product::Product;
use crate::syntax::{in_words, source_name, variable};
use crate::system::Kind;
use std::collections::BTreeSet;
use whilst_frontend::ast::Expr;
use whilst_kernel::Goals;

use whilst_kernel::logic::{Formula, Substitution, Var};

/// Each part is a product, its invariants, and the goals that they prove.
pub fn relations(parts: &[(&Product, Invariants, BTreeSet<usize>)], goals: &Goals) -> Vec<String> {
    let described =
        parts.iter().map(|(product, invariants, shown)| (describe(product, invariants), shown));
    let described: Vec<_> = described.filter(|(sentences, _)| !sentences.is_empty()).collect();
    let mut lines = Vec::new();
    for (sentences, shown) in &described {
        if described.len() > 1 {
            lines.push(format!("For {}:", subjects(shown, goals)));
        }
        let indent = if described.len() > 1 { "  " } else { "" };
        lines.extend(sentences.iter().map(|sentence| format!("{indent}{sentence}")));
    }
    let keys = [("'", "x' is the second program's x"), ("₀", "x₀ is x at the start")];
    let used = keys.into_iter().filter(|(mark, _)| lines.iter().any(|line| line.contains(mark)));
    let key = used.map(|(_, meaning)| meaning).collect::<Vec<_>>().join(", and ");
    match (lines.is_empty(), key.is_empty()) {
        (true, _) => {
            lines.push("The solver shows that no start makes the two results differ.".into())
        }
        (false, false) => lines.push(format!("Here {key}.")),
        (false, true) => {}
    }
    lines
}

/// What some goals are about.
fn subjects(shown: &BTreeSet<usize>, goals: &Goals) -> String {
    // A variable that may be unset has two goals.
    let each = |&var: &Var| {
        vec![
            var.name().unwrap_or_default();
            1 + usize::from(goals.inputs.contains(&var.set_flag()))
        ]
    };
    let about = Vec::from_iter(goals.observed.iter().flat_map(each));
    let first = goals.count() - about.len();
    let variables = shown.iter().filter_map(|goal| Some(about[goal.checked_sub(first)?].clone()));
    let names = Vec::from_iter(BTreeSet::from_iter(variables));
    if names.is_empty() { "how they end".into() } else { names.join(", ") }
}

fn naming(var: Var) -> Option<Expr> {
    let name =
        format!("{}{}", source_name(var)?, var.side.map_or("₀", |it| ["", "'"][usize::from(it)]));
    Some(variable(if var.is_old { format!("old({name})") } else { name }))
}

/// A sentence for each relation that is used, however many pairs of places have it.
fn describe(product: &Product, invariants: &Invariants) -> Vec<String> {
    let (system, mut said, mut sentences) = (&product.system, BTreeSet::new(), Vec::new());
    for (at, facts) in invariants.0.iter().enumerate().filter(|(_, it)| !it.contains(&false.into()))
    {
        let arrival = system.edges.iter().position(|edge| edge.to == at);
        let when = match (system.locations[at].kind, arrival.map(|it| product.moves[it])) {
            (Kind::Loop(_), Some([true, true])) => "Before a round of both loops",
            (Kind::Loop(_), Some([true, false])) => "Before a round of the first's loop alone",
            (Kind::Loop(_), _) => "Before a round of the second's loop alone",
            (Kind::Entry, _) => "When a procedure is called",
            (Kind::Return, _) => "When a procedure returns",
            _ => continue,
        };
        let relation =
            relation(facts, &system.locations[at].vars).filter(|it| said.insert(it.clone()));
        sentences.extend(relation.map(|relation| format!("{when}: {relation}.")));
    }
    sentences
}

/// The variables that are the same on both sides, and then the other facts without their primes.
fn relation(facts: &[Formula], vars: &[Var]) -> Option<String> {
    let agrees = |var: Var| facts.contains(&Formula::equal(var.on(0).term(), var.on(1).term()));
    let same = vars.iter().filter(|var| var.side == Some(0) && !var.is_old && agrees(**var));
    let same = Vec::from_iter(BTreeSet::from_iter(same.filter_map(|&var| source_name(var))));
    let mut unprimed = Substitution::new(|var: Var| {
        (var.side == Some(1) && agrees(var)).then(|| var.on(0).term())
    });
    let others =
        in_words(&Vec::from_iter(facts.iter().map(|&fact| unprimed.formula(fact))), &naming);
    let same = (!same.is_empty()).then(|| format!("the two agree on {}", same.join(", ")));
    [same, others].into_iter().flatten().reduce(|same, others| format!("{same}; {others}"))
}
