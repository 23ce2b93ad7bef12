//! Terms for metavariables to stand for.

use super::automata::Path;
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::Name;
use whilst_frontend::ast::Body;
use whilst_frontend::law::{Given, Instance, Sort, metavariable};

/// Simplest first. `X` and `Y` are variables, and `K` tells metavariables of one sort apart, from 1.
const STATEMENTS: &str = "X := K | X := X + 1 | skip | Y := X | X := 0 | Y := Y + 1 | X := X - 1 | X := 2 * X \
    | X := Y | X := X + 1; X := X + 1 | X := 1; X := 0 | while true do skip";
const CONDITIONS: &str = "X = K - 1 | true | false | X = 1 | Y = 0 | X < 2 | X > 0 | X = 0";
const EXPRESSIONS: &str = "K | X | X + 1 | Y | 0 | X + Y";
/// By their sorts.
const RAISING: [&str; 3] = ["throw | X := K; throw", "1 / X = 1", "1 / X"];
/// For each other variable of the law, as `X`.
const FOR_OTHERS: [&str; 3] = ["X := K | X := X + 1", "X = 0", "X"];
/// For each array of the law, as `X`.
const FOR_ARRAYS: [&str; 3] = [
    "X := array(K) | X[0] := K | X[0] := X[0] + 1 | Y := length(X) | Y := X[0] | Y := X[1] | Y := X[2]",
    "length(X) = 3 | length(X) > K | X[0] = 0 | X[0] = 1 | X[1] = 0 | X[2] = 0",
    "length(X) | X[0] | X[1] | X[2]",
];

pub struct Terms<'a> {
    pub metavariables: Vec<Name>,
    /// The law's own variables.
    named: Vec<Name>,
    arrays: BTreeMap<Name, usize>,
    givens: &'a [Given],
}

fn sort(name: &str) -> Sort {
    metavariable(name).expect("it is one").0
}

fn parsed(text: &str) -> Option<Body> {
    Some(whilst_frontend::parse(text, Default::default()).ok()?.program.body)
}

impl<'a> Terms<'a> {
    pub fn new(
        metavariables: BTreeSet<Name>,
        named: Vec<Name>,
        arrays: BTreeMap<Name, usize>,
        givens: &'a [Given],
    ) -> Self {
        Self { metavariables: metavariables.into_iter().collect(), named, arrays, givens }
    }

    /// Variables that neither the law nor the givens name.
    fn fresh(&self) -> impl Iterator<Item = Name> {
        let usual = ["x", "y", "z"].map(String::from).into_iter();
        let is_given = |name: &Name| {
            self.givens.iter().any(|given| matches!(given, Given::NotIn(given, _) if given == name))
        };
        let all = usual.chain((1..).map(|number| format!("x{number}"))).map(Name::from);
        all.filter(move |name| {
            !self.named.contains(name) && !self.arrays.contains_key(name) && !is_given(name)
        })
    }

    pub fn may_raise(&self, name: &Name) -> bool {
        self.givens.contains(&Given::MayRaise(name.clone()))
    }

    /// Its place among the metavariables of its sort, from 1.
    fn rank(&self, name: &Name) -> usize {
        self.metavariables.iter().filter(|it| sort(it) == sort(name) && *it <= name).count()
    }

    /// Small terms for a metavariable, simplest first.
    pub fn small(&self, name: &Name) -> Vec<Body> {
        let is_allowed = |it: &Name| !self.givens.contains(&Given::NotIn(it.clone(), name.clone()));
        let named = self.named.iter().filter(|it| is_allowed(it)).take(4).cloned();
        let variables = Vec::from_iter(named.chain(self.fresh().take(2)));
        let (sort, rank) = (sort(name) as usize, self.rank(name));
        let spelled = |patterns: &str, x: &str| {
            let text =
                patterns.replace("K - 1", &(rank - 1).to_string()).replace('K', &rank.to_string());
            let text = text.replace('X', "\u{1}").replace('Y', &variables[1]).replace('\u{1}', x);
            Vec::from_iter(text.split('|').filter_map(parsed))
        };
        let mut terms = spelled([STATEMENTS, CONDITIONS, EXPRESSIONS][sort], &variables[0]);
        if self.may_raise(name) {
            terms.splice(1..1, spelled(RAISING[sort], &variables[0]));
        }
        terms.extend(variables[1..].iter().flat_map(|other| spelled(FOR_OTHERS[sort], other)));
        let arrays = self.arrays.iter().filter(|(array, _)| is_allowed(array)).take(4);
        let for_arrays = Vec::from_iter(arrays.flat_map(|(array, &rank)| {
            let [indices, sizes] = [", 0", ", K"].map(|more| more.repeat(rank - 1));
            let patterns = FOR_ARRAYS[sort].replace(']', &format!("{indices}]"));
            spelled(&patterns.replace("array(K", &format!("array(K{sizes}")), array)
        }));
        // They come early, since a law that has an array is most likely about it.
        terms.splice(3..3, for_arrays);
        terms
    }

    /// Instances in which each condition and expression has a variable of its own, so that a solver can
    /// choose its value.
    pub fn general(&self) -> Vec<Instance> {
        let fresh = Vec::from_iter(self.fresh().take(self.metavariables.len() + 1));
        let instance = |is_bound: bool| {
            let terms = self.metavariables.iter().zip(&fresh[1..]).map(|(name, own)| {
                let is_seen = |it: &&Name| {
                    is_bound && !self.givens.contains(&Given::NotIn((*it).clone(), name.clone()))
                };
                let seen = self.named.iter().filter(is_seen).take(1);
                let sum = seen.fold(own.to_string(), |sum, it| format!("{sum} + {it}"));
                let text = match sort(name) {
                    Sort::Statement => format!("{0} := 2 * {0} + {sum}", fresh[0]),
                    Sort::Condition => format!("{sum} > 0"),
                    Sort::Expression => sum,
                };
                Some((name.clone(), parsed(&text)?))
            });
            terms.collect::<Option<Instance>>()
        };
        [false, true].into_iter().filter_map(instance).collect()
    }

    /// An instance that takes a path. A variable counts the statements along it, and is -1 for ever
    /// once a run has left it. A condition that no statement of the path may change is fixed.
    pub fn along(&self, path: &Path) -> Option<Instance> {
        let x = self.fresh().next()?;
        let mut stations =
            Vec::from_iter(path.stations.iter().filter(|station| station.statement.is_some()));
        stations.extend(path.stations.last().filter(|it| it.statement.is_none()));
        let at = |holds: &dyn Fn(usize) -> bool| {
            let places = Vec::from_iter(
                (0..stations.len()).filter(|&it| holds(it)).map(|it| format!("{x} = {it}")),
            );
            match places.len() {
                0 => "false".into(),
                all if all == stations.len() && !self.givens.is_empty() => "true".into(),
                _ => places.join(" or "),
            }
        };
        let term = |name: &Name| {
            let raises = at(&|it| stations[it].raising.contains(name));
            let text = match sort(name) {
                Sort::Statement => {
                    let runs = at(&|it| stations[it].statement.as_ref() == Some(name));
                    let step = format!("if {runs} then {x} := {x} + 1 else {x} := -1");
                    if raises == "false" {
                        step
                    } else {
                        format!("if {raises} then ({x} := {x} + 1; throw) else {step}")
                    }
                }
                Sort::Condition if raises == "false" => {
                    at(&|it| stations[it].holding.contains(name))
                }
                Sort::Condition => format!(
                    "({raises}) and 1 / 0 = 0 or {}",
                    at(&|it| stations[it].holding.contains(name))
                ),
                Sort::Expression => x.to_string(),
            };
            Some((name.clone(), parsed(&text)?))
        };
        self.metavariables.iter().map(term).collect()
    }
}
