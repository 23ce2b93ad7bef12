//! Refutes a formula with no solver: by cases on its disjunctions, and in each case by Fourier and Motzkin's
//! elimination, with every product and function as just another unknown.

use rustc_hash::FxHashMap;
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Instant, Int};
use whilst_kernel::logic::{Formula, Monomial, Parts, Shape};
use whilst_kernel::solver::Refutation;

/// Elimination gives up past so many comparisons.
const MOST_ROWS: usize = 300;

/// With the facts that it rests on.
type Found = (Refutation, BTreeSet<Formula>);
type Sum = [(Formula, Int); 2];

struct Search {
    /// The conjuncts of the question itself, without the facts that were added to it.
    own: Vec<Formula>,
    deadline: Instant,
}

pub fn refutation(formula: Formula, own: Formula, deadline: Instant) -> Option<Refutation> {
    Some(by_cases(&formula.conjuncts(), true, &Search { own: own.conjuncts(), deadline })?.0)
}

/// `has_news` says whether the comparisons are worth trying by themselves.
fn by_cases(facts: &[Formula], has_news: bool, search: &Search) -> Option<Found> {
    (Instant::now() < search.deadline).then_some(())?;
    if let Some(&denied) = facts.iter().find(|fact| fact.is_denied_by(facts)) {
        let mut used = BTreeSet::from([denied]);
        (!denied).conjuncts().into_iter().for_each(|conjunct| reasons(conjunct, facts, &mut used));
        return Some((Refutation::Sums(Vec::new()), used));
    }
    // For each disjunction that is not yet true, the parts of it that are not yet false.
    let open = facts.iter().filter_map(|&fact| {
        let Shape::All(denied) = &*(!fact).shape() else { return None };
        let truths = Vec::from_iter(denied.iter().map(|fact| fact.decided_by(facts)));
        let undecided = denied.iter().zip(&truths).filter(|it| it.1.is_none()).map(|it| !*it.0);
        (!truths.contains(&Some(false))).then(|| (fact, Vec::from_iter(undecided)))
    });
    let open = Vec::from_iter(open);
    let forced = open.iter().position(|it| it.1.len() == 1);
    if let Some(found) = (has_news && forced.is_none()).then(|| by_elimination(facts)).flatten() {
        return Some(minimised(found));
    }
    // The question's own cases come first, then the sides of what is not equal, then the simplest tests.
    let delay = |(fact, parts): &&(Formula, Vec<Formula>)| {
        let is_order = parts.len() == 2
            && (!*fact).conjuncts().len() == 3
            && parts.iter().all(|it| it.as_bound().is_some_and(|it| !it.1));
        (!search.own.contains(fact), !is_order, Parts::of([parts[0]], []).atoms.len())
    };
    let test = forced.map(|at| &open[at]).or_else(|| open.iter().min_by_key(delay))?.1[0];
    let mut used = BTreeSet::new();
    let mut case = |assumed: Formula| {
        let added = assumed.conjuncts();
        let all = Vec::from_iter(BTreeSet::from_iter(facts.iter().chain(&added).copied()));
        let has_news =
            has_news && forced.is_some() || added.iter().any(|it| it.as_bound().is_some());
        let (refutation, mut needs) = by_cases(&all, has_news, search).ok_or(None)?;
        if needs.iter().all(|it| facts.binary_search(it).is_ok()) {
            // The split was not needed, so its other case is not either.
            return Err(Some((refutation, needs)));
        }
        needs.retain(|it| facts.binary_search(it).is_ok());
        used.extend(needs);
        Ok(refutation)
    };
    match case(test).and_then(|yes| Ok([yes, case(!test)?])) {
        Ok(cases) => Some((Refutation::Split(test, cases.into()), used)),
        Err(found) => found,
    }
}

/// Elimination uses any equality that it has. One that is not needed would make its split seem needed.
fn minimised(mut found: Found) -> Found {
    for fact in found.1.clone().into_iter().rev() {
        let others = Vec::from_iter(found.1.iter().copied().filter(|&it| it != fact));
        found = by_elimination(&others).unwrap_or(found);
    }
    found
}

/// Adds the facts by which a formula is decided.
fn reasons(formula: Formula, facts: &[Formula], used: &mut BTreeSet<Formula>) {
    let known = [formula, !formula].into_iter().find(|it| facts.binary_search(it).is_ok());
    match (known, &*formula.shape()) {
        (Some(fact), _) => _ = used.insert(fact),
        (_, Shape::Not(inner)) => reasons(*inner, facts, used),
        (_, Shape::All(parts)) => {
            match parts.iter().find(|fact| fact.decided_by(facts) == Some(false)) {
                Some(&part) => reasons(part, facts, used),
                None => parts.iter().for_each(|&part| reasons(part, facts, used)),
            }
        }
        _ => {}
    }
}

/// A comparison, and the factor that each unknown has in it.
#[derive(Clone)]
struct Row {
    fact: Formula,
    is_equality: bool,
    factors: BTreeMap<Monomial, Int>,
}

impl Row {
    fn new(fact: Formula) -> Option<Self> {
        let (term, is_equality) = fact.as_bound()?;
        let factors = term.polynomial().iter().filter(|it| it.0.degree() > 0).cloned().collect();
        Some(Self { fact, is_equality, factors })
    }

    /// The sum in which an unknown cancels, if the two may be added so.
    fn cancelling(&self, other: &Self, unknown: &Monomial) -> Option<Sum> {
        let (own, its) = (&self.factors[unknown], &other.factors[unknown]);
        let (a, b) = (-its * own.signum(), own * own.signum());
        (self.is_equality || a > Int::ZERO).then_some([(self.fact, a), (other.fact, b)])
    }
}

fn by_elimination(facts: &[Formula]) -> Option<Found> {
    let mut rows = Vec::from_iter(facts.iter().filter_map(|&fact| Row::new(fact)));
    let mut origins: FxHashMap<Formula, Option<Sum>> =
        rows.iter().map(|row| (row.fact, None)).collect();
    loop {
        let (unknown, equality) = cheapest(&rows)?;
        let (with, mut without): (Vec<Row>, Vec<Row>) =
            rows.into_iter().partition(|row| row.factors.contains_key(&unknown));
        let is_pivot =
            |row: &&Row| equality.map_or(row.factors[&unknown] > Int::ZERO, |it| it == row.fact);
        for pivot in with.iter().filter(is_pivot) {
            for sum in with
                .iter()
                .filter(|it| it.fact != pivot.fact)
                .filter_map(|it| pivot.cancelling(it, &unknown))
            {
                let fact = Formula::sum(&sum)?;
                if let std::collections::hash_map::Entry::Vacant(origin) = origins.entry(fact) {
                    origin.insert(Some(sum));
                    without.extend(Row::new(fact));
                }
                if fact.truth() == Some(false) {
                    let (mut steps, mut used) = Default::default();
                    derive(fact, &origins, &mut steps, &mut used);
                    return Some((Refutation::Sums(steps), used));
                }
            }
            (without.len() <= MOST_ROWS).then_some(())?;
        }
        rows = without;
    }
}

/// The unknown whose elimination makes the fewest rows, and the equality that gives it, if one does.
fn cheapest(rows: &[Row]) -> Option<(Monomial, Option<Formula>)> {
    let equalities = rows.iter().filter(|row| row.is_equality);
    let solvable = equalities.flat_map(|row| {
        row.factors.iter().map(move |(unknown, factor)| (factor * factor, unknown, row.fact))
    });
    if let Some((_, unknown, equality)) = solvable.min() {
        return Some((unknown.clone(), Some(equality)));
    }
    let mut signs: BTreeMap<&Monomial, [usize; 2]> = BTreeMap::new();
    for (unknown, factor) in rows.iter().flat_map(|row| &row.factors) {
        signs.entry(unknown).or_default()[usize::from(*factor > Int::ZERO)] += 1;
    }
    signs.into_iter().min_by_key(|(_, [below, above])| below * above).map(|it| (it.0.clone(), None))
}

fn derive(
    fact: Formula,
    origins: &FxHashMap<Formula, Option<Sum>>,
    steps: &mut Vec<Sum>,
    used: &mut BTreeSet<Formula>,
) {
    match &origins[&fact] {
        None => _ = used.insert(fact),
        Some(sum) if steps.contains(sum) => {}
        Some(sum) => {
            sum.iter().for_each(|it| derive(it.0, origins, steps, used));
            steps.push(sum.clone());
        }
    }
}
