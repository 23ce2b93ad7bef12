//! Metavariables in graphs.
//!
//! A law is first translated to a *scheme*, in which each metavariable is a variable: reading one gives
//! the term's present value, and assigning to one runs the statement. To *interpret* a scheme is to spell
//! that out, with each metavariable as an unknown function of the state.

use super::builder::Builder;
use super::unfold::MOST_NODES;
use super::{Code, Exit, Graph, Mark, Node, source};
use crate::logic::{Formula, Function, Substitution, Term, Var};
use crate::meaning::Meaning;
use crate::scope::Scope;
use crate::{Refusal, require};
use std::collections::BTreeSet;
use whilst_domain::{Name, Scope as Rule, Settings, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, StmtKind};
use whilst_frontend::law::{Given, STAND_IN};

/// How often the givens of the form `b ~ …` are applied, since one may bring in another's metavariable.
const REWRITES: usize = 3;

#[derive(Clone)]
pub struct Law {
    givens: Vec<Given>,
    /// The variables and the parts of arrays. One stands for all that the law does not name.
    state: Vec<Var>,
    pub raising: BTreeSet<Var>,
    /// Whether there is `par`, under which a statement is not one step.
    pub is_stepwise: bool,
    /// If so the law is a case of an induction, in which a handler may be waiting outside.
    pub has_am_code: bool,
}

pub fn stand_in(metavariable: &str) -> Var {
    Var::named(&format!("{STAND_IN}{metavariable}"))
}

/// The metavariable that a variable stands in for, or says something of.
pub fn metavariable(var: Var) -> Option<Name> {
    var.name().strip_prefix(STAND_IN)?.split('#').next().map(Name::from)
}

/// That a metavariable is about to raise.
pub fn raises(stand_in: Var) -> Formula {
    !Formula::is_zero(stand_in.tagged("raises").term())
}

impl Builder {
    /// Runs the statement that a variable stands in for.
    pub fn perform(&mut self, statement: Var) {
        let (head, onward, zero) = (self.at, self.label(), Term::int(0));
        if self.law.as_ref().is_some_and(|law| law.is_stepwise) {
            // It takes steps, keeping its own place, until it says that it is done.
            self.mark(Mark::Head(Span::default()));
            self.assign(statement.tagged("step"), zero);
            self.branch(!Formula::is_zero(statement.tagged("done").term()), onward);
            self.mark(Mark::Step);
            self.jump(head);
            return self.at = onward;
        }
        let may_raise = self.law.as_ref().is_some_and(|law| law.raising.contains(&statement));
        self.branch(!(raises(statement) & may_raise.into()), onward);
        self.assign(statement, zero);
        self.raise(None, Exit::Stuck);
        self.at = onward;
        self.assign(statement, zero);
    }
}

impl Law {
    pub fn new(codes: [Code; 2], givens: &[Given], globals: &BTreeSet<Name>) -> Self {
        let has_par = |code: &Code| matches!(code, Code::Source(it) if it.find(|it| matches!(it, StmtKind::Par(..))).is_some());
        let raising = givens.iter().filter(|it| matches!(it, Given::MayRaise(_)));
        Self {
            givens: givens.to_vec(),
            state: globals.iter().map(|name| Var::named(name)).collect(),
            raising: raising.map(|it| stand_in(it.metavariable())).collect(),
            is_stepwise: codes.iter().any(has_par),
            has_am_code: codes.iter().any(|code| matches!(code, Code::Am(_))),
        }
    }

    pub fn meaning(&self) -> Meaning<'static> {
        let mut meaning = Meaning::new(&Scope::default());
        meaning.raising = Some(self.raising.clone());
        meaning
    }

    /// A metavariable sees whichever variable has a name where it stands. So the translation must keep
    /// one variable for each name, as it does under any scope but the static one.
    fn scope_for(&self, code: Code, rule: Rule) -> Result<Rule, Refusal> {
        let Code::Source(program) = code else { return Ok(rule) };
        let mut has_locals = program.procedures().any(|it| !it.kind.parameters.is_empty());
        for stmt in program.statements() {
            if let StmtKind::Block(block) = &stmt.kind {
                require(!self.is_stepwise, "laws with both `par` and a block are not proved")?;
                has_locals |= !block.vars.is_empty();
            } else if let StmtKind::Par(left, right) = &stmt.kind {
                let [left, right] = [left, right].map(|it| Part::Stmt(it).metavariables());
                let is_shared = left.intersection(&right).any(|name| name.starts_with(['S', 'c']));
                require(
                    !is_shared,
                    "laws with one statement in both branches of `par` are not proved",
                )?;
            }
        }
        let why = "under static scope, laws with both procedures and locals are not proved";
        require(rule != Rule::Static || !has_locals || program.procedures().next().is_none(), why)?;
        Ok(if rule == Rule::Static { Rule::Mixed } else { rule })
    }

    pub fn scheme(
        &self,
        code: Code,
        globals: &BTreeSet<Name>,
        settings: &Settings,
    ) -> Result<Graph, Refusal> {
        require(!code.is_strict(settings), "laws are about states in which every variable is set")?;
        let is_about_wholes =
            |it: &Given| matches!(it, Given::Is(_, Body::Stmt(_)) | Given::MayRaise(_));
        let why = "under `par`, laws are not proved from what a statement is equivalent to, or if a part may raise";
        require(!self.is_stepwise || !self.givens.iter().any(is_about_wholes), why)?;
        let mut out = Builder { law: Some(self.clone()), ..Builder::new(globals, false) };
        let rule = self.scope_for(code, settings.scope)?;
        let graph = code.translate_onto(std::mem::take(&mut out), rule)?;
        // A statement that may raise stays as it is, since its term could stop part of the way.
        out =
            Builder { graph, law: Some(Self { raising: BTreeSet::new(), ..self.clone() }), ..out };
        for given in self.givens.iter().cycle().take(REWRITES * self.givens.len()) {
            let Given::Is(name, Body::Stmt(meant)) = given else { continue };
            let is_wanted =
                !self.raising.contains(&stand_in(name)) && out.graph.nodes.len() < MOST_NODES;
            for at in (0..out.graph.nodes.len()).filter(|_| is_wanted) {
                if let Node::Assign(var, _, next) = out.graph.nodes[at]
                    && var == stand_in(name)
                {
                    out.at = at;
                    source::splice(meant, &mut out);
                    out.jump(next);
                }
            }
        }
        Ok(out.graph.with_terms(|term| self.rewritten(term)).tidied())
    }

    fn value(&self, term: &Body) -> Option<Term> {
        match term {
            Body::Expr(expr) => Some(self.meaning().term(expr)),
            Body::Cond(cond) => Some(Term::indicator(self.meaning().formula(cond))),
            Body::Stmt(_) => None,
        }
    }

    /// With conditions and expressions replaced by what they are given to be equivalent to.
    pub fn rewritten(&self, mut term: Term) -> Term {
        for given in self.givens.iter().cycle().take(REWRITES * self.givens.len()) {
            if let Given::Is(name, meant) = given {
                let (var, value) = (stand_in(name), self.value(meant));
                term = Substitution::new(|it| value.filter(|_| it == var)).term(term);
            }
        }
        term
    }

    /// The values that a statement never changes.
    pub fn kept_by(&self, statement: Var) -> Vec<Term> {
        let kept = self.givens.iter().filter_map(|given| match given {
            _ if stand_in(given.metavariable()) != statement => None,
            Given::Keeps(_, term) => self.value(term).map(|it| self.rewritten(it)),
            _ => None,
        });
        let is_unseen =
            |var: &&Var| metavariable(statement).is_some_and(|name| !self.can_see(&name, **var));
        self.state.iter().filter(is_unseen).map(|var| var.term()).chain(kept).collect()
    }

    fn can_see(&self, metavariable: &Name, var: Var) -> bool {
        let name = var.name().split('#').next().unwrap_or_default().into();
        !self.givens.contains(&Given::NotIn(name, metavariable.clone()))
    }

    /// All that a metavariable can see.
    fn seen_by(&self, name: &Name) -> Term {
        self.state
            .iter()
            .filter(|&&var| self.can_see(name, var))
            .fold(Term::int(0), |all, var| all.update(var.code(), var.term()))
    }

    pub fn interpret(&self, term: Term) -> Term {
        let value = |var: Var| {
            Some(Term::apply(Function::Meta, var.code(), self.seen_by(&metavariable(var)?)))
        };
        Substitution::new(value).term(term)
    }

    /// A statement loops, or gives new values to the variables.
    pub fn interpreted(&self, scheme: Graph, tells_loops_apart: bool) -> Result<Graph, Refusal> {
        require(
            !self.is_stepwise,
            "under `par`, laws are proved only if the two sides take the same steps",
        )?;
        let mut out =
            Builder { graph: scheme.with_terms(|it| self.interpret(it)), ..Builder::default() };
        let (endless, before) = (out.label(), Var::named("#state"));
        if tells_loops_apart {
            out.graph.nodes[endless] = Node::Go(Mark::Head(Span::default()), endless);
        }
        for at in 0..endless {
            match out.graph.nodes[at] {
                Node::Go(Mark::After(_), next) => out.graph.nodes[at] = Node::Go(Mark::None, next),
                Node::Assign(statement, _, next) if let Some(name) = metavariable(statement) => {
                    let kept = Vec::from_iter(
                        self.kept_by(statement).into_iter().map(|it| self.interpret(it)),
                    );
                    out.at = at;
                    out.branch(
                        !Formula::is_zero(self.interpret(statement.tagged("loops").term())),
                        endless,
                    );
                    let earlier = |at: usize| Var::named(&format!("#kept {at}"));
                    kept.iter().enumerate().for_each(|(at, &it)| out.assign(earlier(at), it));
                    out.assign(before, self.seen_by(&name));
                    for &var in self.state.iter().filter(|var| !kept.contains(&var.term())) {
                        let new_value = statement.tagged(&format!("sets {}", var.name()));
                        out.assign(
                            var,
                            Term::apply(Function::Meta, new_value.code(), before.term()),
                        );
                    }
                    for (at, &now) in kept.iter().enumerate() {
                        out.require(Formula::equal(earlier(at).term(), now), Exit::Impossible);
                    }
                    out.jump(next);
                }
                _ => {}
            }
        }
        Ok(out.graph.tidied())
    }
}

impl Graph {
    fn with_terms(mut self, change: impl Fn(Term) -> Term) -> Self {
        for node in &mut self.nodes {
            match node {
                Node::Assign(_, value, _) => *value = change(*value),
                Node::Branch(test, ..) => *test = test.as_term(&change),
                _ => {}
            }
        }
        self
    }
}
