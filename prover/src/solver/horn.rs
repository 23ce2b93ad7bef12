//! Asks Z3's Horn engine for invariants. They come back as candidates, to be checked like any others.

use super::Solver;
use super::sexp::Sexp;
use crate::system::System;
use whilst_domain::{Instant, Int, Relation};
use whilst_kernel::logic::{Formula, Function, Term};
use whilst_kernel::solver::{DEFINITIONS, Script, applied};

/// These would eliminate predicates, and bring them back with quantifiers.
const OPTIONS: &str = "(set-option :produce-models true)(set-option :fp.xform.inline_eager false)(set-option :fp.xform.inline_linear false)(set-option :fp.xform.slice false)";

#[derive(Clone, Copy)]
enum Value {
    Int(Term),
    Truth(Formula),
}

impl Solver {
    /// For each location, what is `known` there and what more would show that none of `bad` is reached.
    pub fn strengthened(
        &mut self,
        system: &System,
        known: &[Formula],
        bad: &[usize],
    ) -> Option<Vec<Formula>> {
        if self.is_late() || !self.z3.is_usable() {
            return None;
        }
        let limit = self.z3.deadline.saturating_duration_since(Instant::now());
        let functions: String =
            DEFINITIONS.lines().filter(|line| line.starts_with("(define-fun")).collect();
        let mut text = format!(
            "{OPTIONS}(set-option :timeout {})(set-logic HORN){functions}",
            limit.as_millis().max(1)
        );
        for (at, location) in system.locations.iter().enumerate() {
            text += &format!("(declare-fun p{at} ({}) Bool)\n", "Int ".repeat(location.vars.len()));
        }
        for edge in
            system.edges.iter().filter(|edge| bad.contains(&edge.to) || !system.is_exit(edge.to))
        {
            let mut script = Script::without_functions();
            let mut predicate = |at: usize, arguments: &[Term]| {
                applied(
                    &format!("p{at}"),
                    &arguments.iter().map(|&term| script.term(term)).collect::<Vec<_>>(),
                )
            };
            let here: Vec<Term> =
                system.locations[edge.from].vars.iter().map(|var| var.term()).collect();
            let mut premises =
                Vec::from_iter((edge.from != 0).then(|| predicate(edge.from, &here)));
            premises.extend(
                edge.summary.iter().map(|summary| predicate(summary.returns, &summary.values)),
            );
            let conclusion = if bad.contains(&edge.to) {
                "false".into()
            } else {
                predicate(edge.to, &edge.values)
            };
            premises.push(script.formula(system.premise(edge, known)));
            text += &clause(&script, &premises, &conclusion);
        }
        // It needs another logic, and so a process of its own.
        let mut process = self.budget.z3.as_ref()?.start(limit).ok()?;
        (process.exchange(text + "(check-sat)", limit).ok()?.trim() == "sat").then_some(())?;
        let model = Sexp::parse_all(&process.exchange("(get-model)".into(), limit).ok()?);
        let mut invariants = known.to_vec();
        for definition in model?.first()?.items() {
            let [_, name, parameters, _, body] = definition.items() else { continue };
            let Some(at) =
                name.word()?.strip_prefix('p').and_then(|number| number.parse::<usize>().ok())
            else {
                continue;
            };
            let names =
                parameters.items().iter().filter_map(|parameter| parameter.items().first()?.word());
            let mut scope = names
                .zip(system.locations.get(at)?.vars.iter().map(|var| Value::Int(var.term())))
                .collect();
            invariants[at] = known[at] & truth(body, &mut scope).unwrap_or(true.into());
        }
        Some(invariants)
    }
}

/// That the premises imply the conclusion, whatever the script's unknowns are.
fn clause(script: &Script, premises: &[String], conclusion: &str) -> String {
    let unknowns: String =
        script.unknowns.iter().map(|(name, _)| format!("({name} Int)")).collect();
    let premises = premises.join(" ");
    let mut body = format!("(=> (and true {premises}) {conclusion})");
    for (name, _, meaning) in script.definitions.iter().rev() {
        body = format!("(let (({name} {meaning})) {body})");
    }
    format!("(assert (forall ((unused Int){unknowns}) {body}))\n")
}

type Scope<'a> = Vec<(&'a str, Value)>;

fn truth<'a>(sexp: &'a Sexp, scope: &mut Scope<'a>) -> Option<Formula> {
    if let Value::Truth(formula) = value(sexp, scope)? { Some(formula) } else { None }
}

fn value<'a>(sexp: &'a Sexp, scope: &mut Scope<'a>) -> Option<Value> {
    if let Some(word) = sexp.word() {
        let constant = word
            .parse::<bool>()
            .ok()
            .map(|truth| Value::Truth(truth.into()))
            .or(sexp.integer().map(|it| Value::Int(Term::int(it))));
        return constant
            .or_else(|| scope.iter().rfind(|(name, _)| *name == word).map(|(_, value)| *value));
    }
    let (head, rest) = sexp.items().split_first()?;
    if let ("let", [bindings, body]) = (head.word()?, rest) {
        let mut bind = |binding: &'a Sexp| {
            Some((binding.items().first()?.word()?, value(binding.items().get(1)?, scope)?))
        };
        let bound: Scope = bindings.items().iter().map(&mut bind).collect::<Option<_>>()?;
        return value(body, &mut [&scope[..], &bound].concat());
    }
    let (mut terms, mut truths) = (Vec::new(), Vec::new());
    for argument in rest {
        match value(argument, scope)? {
            Value::Int(term) => terms.push(term),
            Value::Truth(formula) => truths.push(formula),
        }
    }
    let relation = Relation::ALL.into_iter().find(|it| head.word() == Some(it.symbol()));
    // SMT-LIB's remainder, which is never negative.
    let rest_of =
        |a: Term, b: Term| Term::apply(Function::Mod, Term::apply(Function::Mod, a, b) + b, b);
    Some(match (head.word()?, &truths[..], &terms[..]) {
        ("and", _, []) => Value::Truth(Formula::all(truths)),
        ("or", _, []) => Value::Truth(Formula::any(truths)),
        ("not", &[a], []) => Value::Truth(!a),
        ("=>", &[a, b], []) => Value::Truth(a.implies(b)),
        ("=", &[a, b], []) => Value::Truth(a.implies(b) & b.implies(a)),
        ("ite", &[test, a, b], []) => Value::Truth(test.implies(a) & (test | b)),
        ("ite", &[test], &[a, b]) => Value::Int(Term::choose(test, a, b)),
        ("+", [], _) => Value::Int(Term::sum(terms)),
        ("*", [], _) => Value::Int(terms.into_iter().reduce(|a, b| a * b)?),
        ("-", [], &[a]) => Value::Int(-a),
        ("-", [], &[a, b]) => Value::Int(a - b),
        ("mod", [], &[a, b]) if b.constant()? > Int::ZERO => Value::Int(rest_of(a, b)),
        ("div", [], &[a, b]) if b.constant()? > Int::ZERO => {
            Value::Int(Term::apply(Function::Div, a - rest_of(a, b), b))
        }
        (_, [], &[a, b]) => Value::Truth(Formula::compare(a, relation?, b)),
        _ => return None,
    })
}
