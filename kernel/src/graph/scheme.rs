//! Laws as graphs.
//!
//! A law is first translated to a *scheme*, in which each metavariable is a variable: reading one gives
//! the term's present value, and assigning to one runs the statement. To *interpret* a scheme is to spell
//! that out, with each metavariable as an unknown function of the state.

use super::builder::Builder;
use super::code::Code;
use super::law::{Law, REWRITES};
use super::nodes::{Exit, Graph, Mark, Node};
use super::source;
use super::unfold::MOST_NODES;
use crate::logic::{Formula, Function, Globals, Register, Role, Term, Var};
use crate::scope::array_parameters;
use crate::{Refusal, require};
use std::collections::BTreeSet;
use whilst_domain::{Scope as Rule, Settings, Span};
use whilst_frontend::Part;
use whilst_frontend::ast::{Body, StmtKind};
use whilst_frontend::law::Given;

impl Law {
    pub fn new(codes: [Code; 2], givens: &[Given], globals: &Globals) -> Self {
        let is_par = |kind: &StmtKind| matches!(kind, StmtKind::Par(..));
        let has_par =
            |code: &Code| matches!(code, Code::Source(program) if program.find(is_par).is_some());
        let raising = givens.iter().filter(|given| matches!(given, Given::MayRaise(_)));
        Self {
            givens: givens.to_vec(),
            state: globals.iter().flat_map(|(name, rank)| Var::global(name).parts(*rank)).collect(),
            raising: raising.map(|given| Var::stand_in(given.metavariable())).collect(),
            is_stepwise: codes.iter().any(has_par),
            has_am_code: codes.iter().any(|code| matches!(code, Code::Am(_))),
        }
    }

    /// A metavariable sees whichever variable has a name where it stands. So the translation must keep
    /// one variable for each name, as it does under any scope but the static one.
    fn scope_for(&self, code: Code, rule: Rule) -> Result<Rule, Refusal> {
        let Code::Source(program) = code else { return Ok(rule) };
        let takes_arrays =
            program.procedures().any(|procedure| array_parameters(procedure).next().is_some());
        require(!takes_arrays, "laws with array parameters are not proved")?;
        let mut has_locals =
            program.procedures().any(|procedure| !procedure.kind.parameters.is_empty());
        for stmt in program.statements() {
            if let StmtKind::Block(block) = &stmt.kind {
                require(!self.is_stepwise, "laws with both `par` and a block are not proved")?;
                has_locals |= !block.vars.is_empty();
            } else if let StmtKind::Par(left, right) = &stmt.kind {
                let [left, right] = [left, right].map(|branch| Part::Stmt(branch).metavariables());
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
        globals: &Globals,
        settings: &Settings,
    ) -> Result<Graph, Refusal> {
        require(!code.is_strict(settings), "laws are about states in which every variable is set")?;
        let is_about_wholes =
            |given: &Given| matches!(given, Given::Is(_, Body::Stmt(_)) | Given::MayRaise(_));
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
                !self.raising.contains(&Var::stand_in(name)) && out.graph.nodes.len() < MOST_NODES;
            for at in (0..out.graph.nodes.len()).filter(|_| is_wanted) {
                if let Node::Assign(var, _, next) = out.graph.nodes[at]
                    && var == Var::stand_in(name)
                {
                    out.at = at;
                    source::splice(meant, &mut out);
                    out.jump(next);
                }
            }
        }
        Ok(out.graph.with_terms(|term| self.rewritten(term)).tidied())
    }

    /// A statement loops, or gives new values to the variables.
    pub fn interpreted(&self, scheme: Graph, tells_loops_apart: bool) -> Result<Graph, Refusal> {
        require(
            !self.is_stepwise,
            "under `par`, laws are proved only if the two sides take the same steps",
        )?;
        let mut out =
            Builder { graph: scheme.with_terms(|it| self.interpret(it)), ..Builder::default() };
        let (endless, before) = (out.label(), Register::Seen.var());
        if tells_loops_apart {
            out.graph.nodes[endless] = Node::Go(Mark::Head(Span::default()), endless);
        }
        for at in 0..endless {
            match out.graph.nodes[at] {
                Node::Go(Mark::After(_), next) => out.graph.nodes[at] = Node::Go(Mark::None, next),
                Node::Assign(statement, _, next) if let Some(name) = statement.metavariable() => {
                    let kept = Vec::from_iter(
                        self.kept_by(statement).into_iter().map(|it| self.interpret(it)),
                    );
                    out.at = at;
                    out.branch(
                        !Formula::is_zero(self.interpret(statement.with_role(Role::Loops).term())),
                        endless,
                    );
                    let earlier = |at: usize| Var::temporary("kept", at);
                    kept.iter().enumerate().for_each(|(at, &it)| out.assign(earlier(at), it));
                    out.assign(before, self.seen_by(&name));
                    for &var in self.state.iter().filter(|var| !kept.contains(&var.term())) {
                        let new_value = statement.with_role(Role::Sets(var));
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
