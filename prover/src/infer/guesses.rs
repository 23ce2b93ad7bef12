//! Facts that hold of a location's samples, and so may be invariant.

use super::nullspace::Nullspace;
use super::{Clues, Effort, templates};
use crate::evaluate::{Evaluator, World};
use crate::system::System;
use dashu_int::ops::Gcd;
use std::collections::{BTreeMap, BTreeSet};
use whilst_domain::{Int, bits};
use whilst_kernel::logic::{Atom, Formula, Function, Parts, Register, Term, Var};

/// Ever stronger guesses, of which the last is in force.
pub type Ladder = Vec<Formula>;

const MOST_PAIRED_VARIABLES: usize = 8;
const MOST_RUNGS: usize = 4;
const MOST_MONOMIALS: usize = 84;
const MOST_DEGREE: usize = 6;
const MOST_DEGREE_ALONE: usize = 8;
/// A relation with larger coefficients is an accident of the samples.
const MOST_COEFFICIENT_BITS: u64 = 24;
const MOST_TEMPLATES: usize = 8;
const MOST_CASES: usize = 8;
const MOST_LISTED: usize = 16;
const MOST_MODULUS: u32 = 64;

struct Guesser<'a> {
    vars: &'a [Var],
    points: Vec<&'a Vec<Int>>,
    /// Comparisons that the program makes, of these variables alone.
    tests: &'a [(Formula, Term)],
    /// Factorials, quotients and remainders that it mentions, as far as they are of these variables.
    extras: &'a [Term],
    /// Bounds worth trying on any variable.
    numbers: &'a BTreeSet<Int>,
}

pub fn hinted(system: &System, at: usize, clues: Clues) -> Vec<Formula> {
    let vars = &system.locations[at].vars;
    let all = clues.hints.iter().chain(clues.suggestions.get(at)).flat_map(|hint| hint.conjuncts());
    all.filter(|hint| hint.vars().iter().all(|var| vars.contains(var))).collect()
}

pub fn ladders(
    system: &System,
    at: usize,
    points: &[Vec<Int>],
    linear: &Nullspace,
    clues: Clues,
) -> Vec<Ladder> {
    let (vars, hints) = (&system.locations[at].vars, hinted(system, at, clues));
    let near = system.edges.iter().filter(|edge| edge.from != 0);
    let parts = Parts::of(
        near.clone().map(|edge| edge.guard).chain(clues.hints.iter().copied()),
        near.flat_map(|edge| edge.values.clone()),
    );
    let is_plain = |term: Term| {
        let inside = Parts::of([], [term]);
        inside.vars.iter().all(|var| vars.contains(var))
            && inside.atoms.iter().all(|atom| !matches!(atom, Atom::If(..)))
    };
    // Each bound on a nonlinear term is costly to check, and one on an equality is seldom of use.
    let is_worth = |test: Formula| test.is_linear() || test.as_bound().is_some_and(|it| !it.1);
    let tests: Vec<(Formula, Term)> = parts
        .comparisons
        .iter()
        .copied()
        .filter(|&(test, term)| is_worth(test) && is_plain(term))
        .collect();
    // A program that multiplies may be making one.
    let has_factorials = clues.effort >= Effort::Cases && parts.degree == 2
        || parts.atoms.iter().any(|atom| matches!(atom, Atom::Apply(Function::Factorial, ..)));
    let factorials = vars
        .iter()
        .filter(|_| has_factorials)
        .map(|var| Term::call(Function::Factorial, var.term()));
    let divisions = parts.atoms.iter().filter(|atom| matches!(atom, Atom::Apply(Function::Div | Function::Mod, _, by) if by.constant().is_some()));
    let extras: Vec<Term> = factorials
        .chain(divisions.map(|&atom| atom.into()).filter(|&term| is_plain(term)).take(3))
        .collect();
    let starts = Parts::of(
        system.leaving(0).map(|edge| edge.guard),
        system.leaving(0).flat_map(|edge| edge.values.clone()),
    );
    let numbers = parts
        .numbers
        .iter()
        .chain(&starts.numbers)
        .flat_map(|number| [number.clone(), -number])
        .collect();
    let all = Guesser {
        vars,
        points: points.iter().collect(),
        tests: &tests,
        extras: &extras,
        numbers: &numbers,
    };

    let mut ladders: Vec<Ladder> =
        hints.iter().filter(|&&hint| all.holds(hint)).map(|&hint| vec![hint]).collect();
    if clues.effort >= Effort::Bounds {
        let mut seen = BTreeSet::new();
        // A polynomial mostly says the same as a quotient, and is far easier to check.
        let is_due = |it: Formula| clues.effort >= Effort::Cases || !has_hard_quotient(it);
        let guesses = templates::guesses(clues.hints, vars).into_iter();
        let likely = guesses.filter(|&it| {
            is_due(it) && linear.normal(it).truth().is_none() && all.is_borne_out(it)
        });
        // Those that differ only in which of two equal variables they name would all cost a proof.
        let fresh = likely.filter(|&it| seen.insert(linear.normal(it)));
        ladders.extend(fresh.take(MOST_TEMPLATES).map(|it| vec![it]));
    }
    let determined: BTreeSet<usize> = linear.solved().map(|(at, _)| at).collect();
    let free: Vec<Term> =
        (0..vars.len()).filter(|at| !determined.contains(at)).map(|at| vars[at].term()).collect();
    if clues.effort >= Effort::Bounds {
        // With few samples, the equalities may yet be given up.
        let distinct: Vec<Term> = if points.len() > vars.len() + 4 {
            all.distinct()
        } else {
            vars.iter().map(|var| var.term()).collect()
        };
        ladders.extend(all.bounds(&distinct, true));
        let is_linear = system.edges.iter().flat_map(|edge| &edge.values).all(|it| it.degree() < 2);
        if is_linear || clues.effort >= Effort::Cases {
            ladders.extend(all.remainders(&distinct));
        }
    }
    if clues.effort >= Effort::Polynomials {
        // With fewer bases there are points enough for a higher degree.
        let mut equalities =
            Guesser { extras: &[], points: all.points.clone(), ..all }.polynomials(&free);
        equalities.extend(if extras.is_empty() { Vec::new() } else { all.polynomials(&free) });
        equalities.extend(all.closed_forms(&free, &equalities));
        ladders.extend(equalities.into_iter().map(|equality| vec![equality]));
    }
    if clues.effort >= Effort::Cases {
        let general: BTreeSet<Formula> =
            ladders.iter().flatten().copied().chain(linear.equalities()).collect();
        ladders.extend(all.cases(&hints, &general));
        // A loop that starts from numbers has just the states that were seen.
        let state = |point: &Vec<Int>| {
            Formula::all(
                vars.iter()
                    .zip(point)
                    .map(|(var, it)| Formula::equal(var.term(), Term::int(it.clone()))),
            )
        };
        ladders.extend(
            (points.len() <= MOST_LISTED).then(|| vec![Formula::any(points.iter().map(state))]),
        );
    }
    let mut seen = BTreeSet::new();
    ladders.retain(|ladder| {
        ladder.last().is_some_and(|top| top.truth().is_none()) && seen.insert(ladder.clone())
    });
    ladders
}

fn has_hard_quotient(formula: Formula) -> bool {
    Parts::of([formula], []).atoms.iter().any(|atom| {
        matches!(atom, Atom::Apply(Function::Div | Function::Mod, a, b) if a.degree() + b.degree() > 1)
    })
}

impl Guesser<'_> {
    fn at<'a>(&'a self, point: &'a [Int]) -> Evaluator<'a> {
        Evaluator::new(self.vars, point, World::default())
    }

    fn holds(&self, formula: Formula) -> bool {
        self.points.iter().all(|point| self.at(point).formula(formula) != Some(false))
    }

    /// Whether it holds, and has a value at enough points for that to mean something.
    fn is_borne_out(&self, formula: Formula) -> bool {
        let truths = self
            .points
            .iter()
            .step_by(1 + self.points.len() / 150)
            .map(|point| self.at(point).formula(formula));
        let held = truths.into_iter().try_fold(0, |held, truth| {
            (truth != Some(false)).then(|| held + usize::from(truth.is_some()))
        });
        held.is_some_and(|held| held > self.points.len().min(8) / 2)
    }

    /// Each variable as a polynomial in one other, of a higher degree than there are points for with all of them.
    fn closed_forms(&self, free: &[Term], found: &[Formula]) -> Vec<Formula> {
        let pairs =
            free.iter().flat_map(|&value| free.iter().map(move |&counter| (value, counter)));
        let form = |(value, counter): (Term, Term)| {
            let powers = std::iter::successors(Some(counter), |&it| Some(it * counter))
                .take(MOST_DEGREE_ALONE);
            let features = Vec::from_iter(powers.chain([value]));
            let rows = self.points.iter().filter_map(|point| {
                features.iter().map(|&term| self.at(point).term(term)).collect()
            });
            let mut nullspace = Nullspace::new(features.clone());
            for row in rows {
                let row: Vec<Int> = row;
                nullspace.admit(&row);
                (nullspace.rank() <= features.len()).then_some(())?;
            }
            // With too few values of the counter, there would be a relation among its powers too.
            let [(_, relation)] = Vec::from_iter(nullspace.solved())[..] else { return None };
            let is_new = (Formula::all(found.iter().copied()) & !Formula::is_zero(relation))
                .reduced()
                .truth()
                .is_none();
            (is_new && (3..MOST_DEGREE_ALONE).contains(&relation.degree()))
                .then(|| Formula::is_zero(relation))
        };
        pairs
            .filter(|(value, counter)| value != counter && free.len() <= MOST_PAIRED_VARIABLES)
            .filter_map(form)
            .collect()
    }

    fn values(&self, term: Term) -> Vec<Int> {
        self.points.iter().filter_map(|point| self.at(point).term(term)).collect()
    }

    /// The variables, without those that are constant or copy another.
    fn distinct(&self) -> Vec<Term> {
        let mut columns = BTreeSet::new();
        let varies = |column: &Vec<Int>| column.iter().any(|value| *value != column[0]);
        let terms = self
            .vars
            .iter()
            .filter(|var| var.owner() != Register::Output.var())
            .map(|var| var.term());
        terms
            .filter(|&term| {
                Some(self.values(term)).filter(varies).is_some_and(|column| columns.insert(column))
            })
            .collect()
    }

    fn bounds(&self, terms: &[Term], with_pairs: bool) -> Vec<Ladder> {
        let small = || (-1..=1).map(Int::from).chain([Int::from(2)]);
        let mut rungs: BTreeMap<Term, BTreeSet<Int>> = BTreeMap::new();
        let mut add = |term: Term, around: &Int| {
            for sign in [1, -1] {
                rungs
                    .entry(Term::int(sign) * term)
                    .or_default()
                    .extend(small().chain([Int::from(-2)]).map(|offset| around * sign + offset));
            }
        };
        for (at, &term) in terms.iter().enumerate() {
            self.numbers.iter().take(24).chain([&Int::ZERO]).for_each(|number| add(term, number));
            for &other in
                terms[..at].iter().filter(|_| with_pairs && terms.len() <= MOST_PAIRED_VARIABLES)
            {
                [term - other, term + other].into_iter().for_each(|pair| add(pair, &Int::ZERO));
            }
        }
        self.tests
            .iter()
            .map(|(_, term)| term.split())
            .for_each(|(part, constant)| add(part, &-constant));
        let ladder = |(term, rungs): (Term, BTreeSet<Int>)| {
            let least = self.values(term).into_iter().min()?;
            let held: Vec<&Int> = rungs.range(..=least).collect();
            // The sign is often all that matters, so it is kept however many bounds lie above it.
            let is_kept = |(at, bound): &(usize, &&Int)| {
                at + MOST_RUNGS >= held.len() || bound.is_zero() || bound.is_one()
            };
            Some(
                held.iter()
                    .enumerate()
                    .filter(is_kept)
                    .map(|(_, &bound)| Formula::at_most_zero(Term::int(bound.clone()) - term))
                    .collect(),
            )
        };
        rungs.into_iter().filter_map(ladder).collect()
    }

    fn remainders(&self, terms: &[Term]) -> Vec<Ladder> {
        let pairs = terms
            .iter()
            .enumerate()
            .flat_map(|(at, &term)| terms[..at].iter().map(move |&other| term - other));
        let congruence = |term: Term| {
            let values = self.values(term);
            let gaps = values.iter().map(|value| value - &values[0]).filter(|gap| !gap.is_zero());
            let modulus: Int =
                gaps.reduce(|all, gap| all.gcd(gap).into()).map(|it| &it * it.signum())?;
            let is_worth = (2..=MOST_MODULUS).contains(&u32::try_from(&modulus).ok()?);
            let offset = Term::int((&values[0] % &modulus + &modulus) % &modulus);
            is_worth.then(|| {
                vec![Formula::is_zero(Term::apply(
                    Function::Mod,
                    term - offset,
                    Term::int(modulus),
                ))]
            })
        };
        terms
            .iter()
            .copied()
            .chain(pairs.filter(|_| terms.len() <= MOST_PAIRED_VARIABLES))
            .filter_map(congruence)
            .collect()
    }

    /// Equalities among products of `free` variables and the extras, of the highest degree that there
    /// are enough points for.
    fn polynomials(&self, free: &[Term]) -> Vec<Formula> {
        let is_number =
            |term: &Term| term.vars().iter().all(|var| var.owner() != Register::Output.var());
        let bases: Vec<Term> = free.iter().chain(self.extras).copied().filter(is_number).collect();
        let at_point = |point: &&Vec<Int>| {
            bases.iter().map(|&base| self.at(point).term(base)).collect::<Option<Vec<Int>>>()
        };
        let mut rows: Vec<Vec<Int>> =
            self.points.iter().filter_map(at_point).collect::<BTreeSet<_>>().into_iter().collect();
        rows.sort_by_key(|row| row.iter().map(bits).sum::<u64>());
        // Each monomial lists its bases in order.
        let (mut monomials, mut newest): (Vec<Vec<usize>>, Vec<Vec<usize>>) =
            (Vec::new(), vec![Vec::new()]);
        for _ in 0..MOST_DEGREE {
            newest = newest
                .iter()
                .flat_map(|it| {
                    (it.last().copied().unwrap_or(0)..bases.len())
                        .map(move |next| [&it[..], &[next]].concat())
                })
                .collect();
            if monomials.len() + newest.len() >= MOST_MONOMIALS.min(rows.len() * 2 / 3) {
                break;
            }
            monomials.extend(newest.clone());
        }
        let mut nullspace = Nullspace::new(
            monomials
                .iter()
                .map(|it| it.iter().fold(Term::int(1), |product, &base| product * bases[base])),
        );
        for row in &rows {
            nullspace.admit(
                &monomials
                    .iter()
                    .map(|it| it.iter().map(|&base| &row[base]).product())
                    .collect::<Vec<Int>>(),
            );
        }
        let (mut leading, mut found): (Vec<&Vec<usize>>, Vec<Formula>) = Default::default();
        for (at, term) in nullspace.solved().filter(|_| !rows.is_empty()) {
            let count =
                |monomial: &[usize], base: &usize| monomial.iter().filter(|it| *it == base).count();
            let is_multiple = leading.iter().any(|earlier| {
                earlier.iter().all(|base| count(earlier, base) <= count(&monomials[at], base))
            });
            if !is_multiple
                && term.polynomial().iter().all(|(_, it)| bits(it) <= MOST_COEFFICIENT_BITS)
            {
                leading.push(&monomials[at]);
                found.push(Formula::is_zero(term));
            }
        }
        found
    }

    /// What holds on each side of a test that divides the samples, beyond what holds in `general`.
    fn cases(&self, hints: &[Formula], general: &BTreeSet<Formula>) -> Vec<Ladder> {
        let signs = self.distinct().into_iter().map(Formula::at_most_zero);
        let (mut seen, mut ladders) = (BTreeSet::new(), Vec::new());
        let sides = |test: Formula| {
            self.points
                .iter()
                .map(|point| self.at(point).formula(test) == Some(true))
                .collect::<Vec<bool>>()
        };
        let divides = |&test: &Formula| {
            Some(sides(test))
                .filter(|it| it.contains(&true) && it.contains(&false))
                .is_some_and(|it| seen.insert(it))
        };
        let tests: Vec<Formula> = self
            .tests
            .iter()
            .map(|&(test, _)| test)
            .chain(signs)
            .filter(divides)
            .take(MOST_CASES)
            .collect();
        let halves: Vec<Formula> = tests.into_iter().flat_map(|test| [test, !test]).collect();
        // A phase in the middle of a loop lies between two tests.
        let pairs = halves
            .iter()
            .enumerate()
            .flat_map(|(at, &one)| halves[..at].iter().map(move |&other| one & other));
        let mut seen: BTreeSet<Vec<bool>> = halves.iter().map(|&half| sides(half)).collect();
        let middles = pairs.filter(|&pair| {
            Some(sides(pair))
                .filter(|it| it.iter().filter(|&&inside| inside).count() > 3)
                .is_some_and(|it| seen.insert(it))
        });
        for case in halves.iter().copied().chain(middles.take(MOST_CASES)).collect::<Vec<_>>() {
            let points: Vec<&Vec<Int>> = self
                .points
                .iter()
                .copied()
                .filter(|point| self.at(point).formula(case) == Some(true))
                .collect();
            let linear =
                Nullspace::linear(self.vars, &points.iter().copied().cloned().collect::<Vec<_>>());
            let (is_telling, part) = (points.len() > linear.rank(), Guesser { points, ..*self });
            let determined: BTreeSet<usize> = linear.solved().map(|(at, _)| at).collect();
            let free: Vec<Term> = (0..self.vars.len())
                .filter(|at| !determined.contains(at))
                .map(|at| self.vars[at].term())
                .collect();
            let quadratic =
                part.polynomials(&free).into_iter().filter(|it| Parts::of([*it], []).degree <= 2);
            let compared = self
                .tests
                .iter()
                .flat_map(|&(test, _)| [test, !test])
                .chain(hints.iter().copied())
                .filter(|&it| part.holds(it));
            let facts = linear
                .equalities()
                .filter(|_| is_telling || part.points.len() == 1)
                .chain(quadratic)
                .chain(compared)
                .map(|fact| vec![fact]);
            let tightest = part
                .bounds(&[], false)
                .into_iter()
                .map(|ladder| ladder.into_iter().rev().take(1).collect());
            let is_new = |ladder: &Ladder| {
                ladder.last().is_some_and(|top| !general.contains(top) && !self.holds(*top))
            };
            ladders.extend(
                facts
                    .chain(tightest)
                    .filter(is_new)
                    .map(|ladder| ladder.into_iter().map(|fact| case.implies(fact)).collect()),
            );
        }
        ladders
    }
}
