//! Environments: variable names to locations, and procedure names to procedures.
//!
//! They are persistent maps, so a call or a `par` branch keeps one for the price of a pointer, and
//! a lookup costs the same however many calls are in progress. Globals are not listed: a variable
//! that no block declares is one. `Body` is what a procedure is made of, a statement in the
//! operational semantics and its meaning in the denotational one.

use crate::fixpoint::{Itself, fix};
use rpds::RedBlackTreeMap as Map;
use std::rc::Rc;
use whilst_domain::{Name, Scope, Stuck};
use whilst_frontend::ast::{Block, Stmt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Location(pub usize);

pub type Variables<'p> = Map<&'p Name, Location>;

#[derive(Clone)]
pub struct Env<'p, Body = &'p Stmt>(Rc<Bindings<'p, Body>>);

#[derive(Clone)]
struct Bindings<'p, Body> {
    variables: Variables<'p>,
    procedures: Map<&'p Name, Sibling<'p, Body>>,
    /// Later siblings of the enclosing procedures, for a name that `procedures` lacks.
    later: Map<&'p Name, Sibling<'p, Body>>,
}

/// The procedures of one block. They can be called for as long as this is held.
pub type Procedures<'p, Body = &'p Stmt> = Rc<Vec<Procedure<'p, Body>>>;

pub struct Procedure<'p, Body> {
    parameters: &'p [Name],
    body: Body,
    declared_in: Env<'p, Body>,
}

#[derive(Clone)]
struct Sibling<'p, Body> {
    family: Itself<Vec<Procedure<'p, Body>>>,
    index: usize,
}

impl<'p, Body: Clone> Env<'p, Body> {
    pub fn empty() -> Self {
        Self(Rc::new(Bindings { variables: Map::new(), procedures: Map::new(), later: Map::new() }))
    }

    pub fn local(&self, name: &Name) -> Option<Location> {
        self.0.variables.get::<Name>(name).copied()
    }

    /// Equal for two that are copies of each other.
    pub fn identity(&self) -> usize {
        Rc::as_ptr(&self.0).addr()
    }

    pub fn variables(&self) -> Variables<'p> {
        self.0.variables.clone()
    }

    /// env[name ↦ location]
    pub fn bind(&mut self, name: &'p Name, location: Location) {
        Rc::make_mut(&mut self.0).variables.insert_mut(name, location);
    }

    /// The book's upd_P: adds the procedures of `block`, the body of each being `body(its index)`.
    /// Each holds an environment that holds it and its siblings, so together they are a fixed point.
    pub fn declare(
        &mut self,
        block: &'p Block,
        body: impl Fn(usize) -> Body,
    ) -> Procedures<'p, Body> {
        fix(|family| {
            let names = block.procs.iter().map(|proc| &proc.kind.name).enumerate();
            let sibling = |index| Sibling { family: family.clone(), index };

            let mut later = vec![self.0.later.clone()];
            for (index, name) in names.clone().skip(1).rev() {
                later.push(later[later.len() - 1].insert(name, sibling(index)));
            }

            let declare_one = |((index, name), later)| {
                Rc::make_mut(&mut self.0).procedures.insert_mut(name, sibling(index));
                let declared_in = Self(Rc::new(Bindings { later, ..Bindings::clone(&self.0) }));
                let parameters = &block.procs[index].kind.parameters;
                Procedure { parameters, body: body(index), declared_in }
            };
            names.zip(later.into_iter().rev()).map(declare_one).collect()
        })
    }

    /// The parameters and the body that `call name` finds, and the environment that they are added to.
    pub fn callee(&self, name: &Name, scope: Scope) -> Result<(&'p [Name], Body, Self), Stuck> {
        let Bindings { variables, procedures, later } = &*self.0;
        let sibling = procedures.get::<Name>(name).or_else(|| later.get::<Name>(name));
        let sibling = sibling.ok_or_else(|| Stuck::UnknownProcedure(name.clone()))?;
        let Procedure { parameters, body, declared_in } = &sibling.family.unfold()[sibling.index];
        let env = match scope {
            Scope::Static => declared_in.clone(),
            Scope::Mixed => Self(Rc::new(Bindings {
                variables: variables.clone(),
                ..Bindings::clone(&declared_in.0)
            })),
            Scope::Dynamic => self.clone(),
        };
        Ok((parameters, body.clone(), env))
    }
}

impl<'p> Env<'p> {
    /// [`Self::declare`], with each procedure's own statement as its body.
    pub fn declare_statements(&mut self, block: &'p Block) -> Procedures<'p> {
        self.declare(block, |index| &block.procs[index].kind.body)
    }
}
