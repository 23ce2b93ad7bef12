//! The places where an outline has annotations, and how variables are written at each.

use super::lower::OLD;
use crate::syntax::variable;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use whilst_domain::{Diagnostic, Name, Scope as Rule, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, Cond, Expr, ExprKind, Logical, Program, Stmt, StmtKind};

use whilst_kernel::hoare::Effects;
use whilst_kernel::logic::{Formula, Register, Role, Substitution, Term, Var, VarKind};
use whilst_kernel::meaning::Meaning;
use whilst_kernel::scope::{Procedure, Scope};

/// Each has the span of its loop, its assertion or its procedure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Place {
    Loop(Span),
    Assertion(Span),
    Requires(Span),
    Ensures(Span),
}

#[derive(Clone, Default)]
pub struct Site<'a> {
    /// What the user has written there.
    pub assertions: &'a [Cond],
    pub variant: &'a [Expr],
    /// A loop's.
    pub test: Option<&'a Cond>,
    pub scope: Scope<'a>,
    /// The procedure that it is in, and the scope at that one's start.
    pub procedure: Option<(&'a Procedure, Scope<'a>)>,
    /// Whether it is that procedure's start or end, where the graph has no parameters in scope.
    pub is_boundary: bool,
    /// Each array parameter in the program, with each array that the graph has in its place.
    pub referents: Rc<BTreeSet<(Var, Var)>>,
}

pub type Sites<'a> = BTreeMap<Place, Site<'a>>;

pub fn sites(program: &Program, rule: Rule) -> Sites<'_> {
    let (mut sites, scope) = (Sites::new(), Scope::new(program, rule, false));
    if let Body::Stmt(stmt) = &program.body {
        collect(stmt, &Site { scope, ..Site::default() }, &mut sites);
    }
    sites
}

fn declared<'a>(scope: Scope<'a>, name: &Name, place: Span) -> Scope<'a> {
    scope.with_variable(name, place, scope.local(name, place).with_role(Role::Keeper))
}

/// `here` is a site with nothing written at it.
fn collect<'a>(stmt: &'a Stmt, here: &Site<'a>, sites: &mut Sites<'a>) {
    match &stmt.kind {
        StmtKind::Asserted { before, after, .. } => {
            for assertion in before.iter().chain(after) {
                let site = Site { assertions: std::slice::from_ref(assertion), ..here.clone() };
                sites.insert(Place::Assertion(assertion.span), site);
            }
        }
        StmtKind::While { invariants: assertions, variant, test, .. } => {
            let site = Site { assertions, variant, test: Some(test), ..here.clone() };
            sites.insert(Place::Loop(stmt.span), site);
        }
        StmtKind::Repeat { invariants: assertions, variant, .. } => {
            sites.insert(Place::Loop(stmt.span), Site { assertions, variant, ..here.clone() });
        }
        StmtKind::Block(block) => {
            let mut scope = here.scope.clone();
            for var in &block.vars {
                scope = declared(scope, &var.kind.name, var.span);
            }
            for (index, it) in block.procs.iter().enumerate() {
                let around = scope.with_procedures(block, index + 1);
                let Some((_, entry)) = around.callee(&it.kind.name) else { continue };
                let entry = it
                    .kind
                    .parameters
                    .iter()
                    .fold(entry, |scope, name| declared(scope, name, it.span));
                let (contract, procedure) = (&it.kind.contract, Some((it, entry.clone())));
                let inside = Site { scope: entry.with_entry(), procedure, ..here.clone() };
                let (assertions, variant) = (&contract.requires, &contract.variant);
                let requires =
                    Site { assertions, variant, scope: entry, is_boundary: true, ..inside.clone() };
                sites.insert(Place::Requires(it.span), requires);
                let ensures = Site {
                    assertions: &contract.ensures,
                    scope: inside.scope.with_result(it),
                    is_boundary: true,
                    ..inside.clone()
                };
                sites.insert(Place::Ensures(it.span), ensures);
                collect(&it.kind.body, &inside, sites);
            }
            let scope = scope.with_procedures(block, block.procs.len());
            return collect(&block.body, &Site { scope, ..here.clone() }, sites);
        }
        _ => {}
    }
    stmt.children().into_iter().for_each(|child| collect(child, here, sites));
}

/// The first `old` or `outer` that has nothing to speak of.
pub fn misused_function(program: &Program, rule: Rule) -> Option<Diagnostic> {
    let mut sites = sites(program, rule);
    if let Body::Cond(cond) = &program.body {
        let site = Site { assertions: std::slice::from_ref(cond), ..Site::default() };
        sites.insert(Place::Assertion(cond.span), site);
    }
    sites.values().flat_map(Site::misuses).min_by_key(|error| error.span)
}

fn lacks_value(expr: &Expr, scope: &Scope) -> bool {
    let mut meaning = Meaning::new(scope);
    meaning.term(expr);
    !meaning.hazards.is_empty()
}

/// The variable that a scope has for one of the graph: an array as a whole, in any activation.
fn declared_as(var: Var) -> Var {
    match var.kind() {
        VarKind::Of(owner, Role::Cells | Role::Size(_) | Role::Activation(_)) => declared_as(owner),
        _ => var.plain(),
    }
}

impl Site<'_> {
    pub fn facts(&self) -> Vec<Formula> {
        self.assertions
            .iter()
            .flat_map(|it| Meaning::new(&self.scope).holds(it).conjuncts())
            .collect()
    }

    pub fn terms(&self) -> Vec<Term> {
        self.variant.iter().map(|part| Meaning::new(&self.scope).term(part)).collect()
    }

    /// The array parameters that are in scope, each with an array that the graph has in its place.
    fn passed(&self) -> impl Iterator<Item = (Var, Var)> {
        let is_visible = |parameter: Var| {
            parameter.name().is_some_and(|name| self.scope.variable(&name) == parameter)
        };
        self.referents.iter().copied().filter(move |&(parameter, _)| is_visible(parameter))
    }

    /// What a term may be in the graph: with the first array for each parameter, with the second, and so on.
    pub fn as_in_graph(&self, term: Term) -> Vec<Term> {
        let mut arrays = BTreeMap::<Var, Vec<Var>>::new();
        self.passed()
            .for_each(|(parameter, array)| arrays.entry(parameter).or_default().push(array));
        let copy = |number: usize| {
            let replaced = |var: Var| {
                let VarKind::Of(parameter, part) = var.kind() else { return None };
                let choices = arrays.get(&parameter)?;
                let meant = choices[number % choices.len()].with_role(part);
                Some(if var.is_old { meant.old() } else { meant }.term())
            };
            Substitution::new(replaced).term(term)
        };
        (0..arrays.values().map(Vec::len).max().unwrap_or(1)).map(copy).collect()
    }

    /// Its facts, as they may be in the graph.
    pub fn hints(&self) -> Vec<Formula> {
        if self.referents.is_empty() {
            return self.facts();
        }
        let truths =
            self.facts().into_iter().flat_map(|fact| self.as_in_graph(Term::indicator(fact)));
        truths.map(|truth| !Formula::is_zero(truth)).collect()
    }

    fn misuses(&self) -> Vec<Diagnostic> {
        let has_contract = self.procedure.as_ref().is_some_and(|it| !it.0.kind.contract.is_empty());
        let parts =
            self.assertions.iter().map(Part::Cond).chain(self.variant.iter().map(Part::Expr));
        let mut errors = Vec::new();
        for expr in parts.flat_map(Part::exprs) {
            let ExprKind::Logical(logical) = &expr.kind else { continue };
            let names_nothing = |inner: &Expr| {
                matches!(&inner.kind, ExprKind::Logical(it) if matches!(**it, Logical::Outer(_)))
                    && self.scope.at_entry().is_some_and(|entry| lacks_value(inner, &entry))
            };
            let message = match &**logical {
                Logical::Old(_) if !has_contract || self.scope.at_entry().is_none() => {
                    "`old` can stand only in an `ensures`, or in the body of a procedure with a contract"
                }
                Logical::Old(inner) if Part::Expr(inner).exprs().any(names_nothing) => {
                    "at the call, no block hides a variable of this name, so `outer` has nothing to name"
                }
                Logical::Outer(_) if lacks_value(expr, &self.scope) => {
                    "no block hides a variable of this name here, so `outer` has nothing to name"
                }
                _ => continue,
            };
            errors.push(Diagnostic::at(expr.span, message));
        }
        errors
    }

    /// The variables that its procedure may change.
    pub fn changed(&self) -> BTreeSet<Var> {
        let effects =
            self.procedure.iter().map(|(procedure, entry)| Effects::of_call(procedure, entry));
        let own = Vec::from_iter(effects.flat_map(|effects| effects.changed));
        let in_graph = own.iter().flat_map(|var| self.as_in_graph(var.term())).flat_map(Term::vars);
        in_graph.chain(own.iter().copied()).collect()
    }

    /// How an assertion here names a variable of the graph, if it can.
    pub fn name(&self, var: Var) -> Option<Expr> {
        let parameters = self.procedure.as_ref().map_or(&[][..], |(it, _)| &it.kind.parameters);
        if let Some(at) = (0..parameters.len()).find(|&at| Var::argument(at) == var.plain()) {
            let (name, entry) = (&parameters[at], self.scope.at_entry());
            let local = |scope: &Scope| scope.variable(name);
            let is_same = |entry: Scope| {
                local(&entry) == local(&self.scope) && !self.changed().contains(&local(&entry))
            };
            let plain = variable(name.clone());
            return Some(if entry.is_none_or(is_same) {
                plain
            } else {
                Logical::Old(plain).into()
            });
        } else if var == Register::Result.var() {
            return (self.scope.variable(&"return".into()) == var).then(|| variable("return"));
        } else if let Some((parameter, _)) =
            self.passed().find(|&(_, array)| array == declared_as(var))
        {
            let plain = variable(parameter.name()?);
            return Some(if var.is_old { Logical::Old(plain).into() } else { plain });
        } else if var.is_old {
            let entry = Site { scope: self.scope.at_entry()?, is_boundary: true, ..self.clone() };
            return Some(Logical::Old(entry.name(var.plain())?).into());
        }
        let name = var.name()?;
        if self.is_boundary && parameters.contains(&name) {
            return None;
        }
        if let Some(remembered) = name.strip_prefix(OLD) {
            if parameters.contains(&remembered.into()) {
                return Some(Logical::Old(variable(remembered)).into());
            }
            return self.name(self.scope.at_entry()?.variable(&remembered.into()).old());
        }
        let var = declared_as(var);
        let hidden = self.scope.variables(&name).iter().position(|&it| it == var)?;
        Some((0..hidden).fold(variable(name), |inner, _| Logical::Outer(inner).into()))
    }
}
