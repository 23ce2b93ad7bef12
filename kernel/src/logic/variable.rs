//! Variables: a program's own, and those that a translation or a proof adds.

use super::{Atom, Formula, TABLES, Term};
use std::collections::BTreeSet;
use std::rc::Rc;
use whilst_domain::Name;

/// The names of some globals, each with its number of dimensions. An integer has none.
pub type Globals = BTreeSet<(Name, usize)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Var {
    /// Which of two programs it belongs to. One with no side is a value at the start.
    pub side: Option<u8>,
    /// Whether it stands for the value when the procedure was called.
    pub is_old: bool,
    number: u32,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum VarKind {
    Global(Name),
    /// Two that are in scope together differ in how many variables they hide.
    Local {
        name: Name,
        hides: usize,
        place: usize,
    },
    /// In a law, reading it gives the term's value, and assigning to it runs the statement.
    Metavariable(Name),
    Register(Register),
    /// What a caller passes at this position.
    Argument(usize),
    /// A place on AM's stack, from the bottom.
    Stack(usize),
    /// Under dynamic scope, the number of the routine that a procedure's name means.
    Binding(Name),
    /// What it is for, and a number that tells it from others for the same purpose.
    Temporary(&'static str, usize),
    /// A value for which a quantified formula fails, if any does.
    Witness(Term),
    /// Another value of a variable. Each is different from all others.
    Fresh(Var),
    /// It goes with another variable.
    Of(Var, Role),
}

/// The state of a run, apart from its variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Register {
    /// What an expression or a condition yields; for a condition, 1 or 0.
    Value,
    /// The sort of that value. It is 0 for a statement, which has none.
    Sort,
    Output,
    /// How many integers standard input has. If it is negative, the input never ends.
    InputLength,
    /// How many integers have been read, how many `havoc`s have run, and how many choices have been made.
    Reads,
    Havocs,
    Choices,
    /// What the latest `return` gave.
    Result,
    /// Nonzero if the latest procedure to end gave a result.
    HasResult,
    /// Zero unless something is being raised out of a procedure.
    Raised,
    /// In a law, all that the latest statement could see.
    Seen,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A code for an array's elements.
    Cells,
    /// Its size in one dimension, of which 0 is the first.
    Size(usize),
    /// The array as it was when a procedure was passed it, whatever is declared afterwards.
    Passed,
    /// Under `--strict`, nonzero when a global is set.
    IsSet,
    /// How many blocks hide a global, and its value under them all.
    Hiders,
    Outermost,
    /// Saves what a declaration replaces.
    Keeper,
    /// In the copy of a procedure that starts at this node, under `par`.
    Copy(usize),
    /// In an activation at this depth, once calls are inlined.
    Activation(usize),
    /// Its value after a call.
    Returned,
    /// The rest are about a metavariable. These two are nonzero if it is about to raise, or to loop.
    Raises,
    Loops,
    /// Under `par`, assigning to the first takes one step, and the second says that there are no more.
    Step,
    Done,
    /// The value that it gives a variable.
    Sets(Var),
}

impl From<VarKind> for Var {
    fn from(kind: VarKind) -> Self {
        Self::numbered(TABLES.with_borrow_mut(|tables| tables.variables.intern(kind)))
    }
}

impl Register {
    pub fn var(self) -> Var {
        VarKind::Register(self).into()
    }

    pub fn term(self) -> Term {
        self.var().term()
    }
}

impl Var {
    fn numbered(number: u32) -> Self {
        Self { side: None, is_old: false, number }
    }

    pub fn global(name: &str) -> Self {
        VarKind::Global(name.into()).into()
    }

    pub fn stand_in(metavariable: &str) -> Self {
        VarKind::Metavariable(metavariable.into()).into()
    }

    pub fn argument(position: usize) -> Self {
        VarKind::Argument(position).into()
    }

    pub fn temporary(purpose: &'static str, number: usize) -> Self {
        VarKind::Temporary(purpose, number).into()
    }

    /// One that differs from every other. The label is only for showing it.
    pub fn fresh(label: &str) -> Self {
        Self::global(label).another()
    }

    /// A fresh variable that is shown like this one.
    pub fn another(self) -> Self {
        TABLES.with_borrow_mut(|tables| {
            tables.variables.items.push(Rc::new(VarKind::Fresh(self.plain())));
            Self::numbered(tables.variables.items.len() as u32 - 1)
        })
    }

    pub fn with_role(self, role: Role) -> Self {
        VarKind::Of(self.plain(), role).into()
    }

    pub fn kind(self) -> VarKind {
        VarKind::clone(&TABLES.with_borrow(|tables| tables.variables.get(self.number)))
    }

    /// The variable that this one goes with, or is another value of; or else itself.
    pub fn owner(self) -> Self {
        match self.kind() {
            VarKind::Of(owner, _) | VarKind::Fresh(owner) => owner.owner(),
            _ => self.plain(),
        }
    }

    /// The roles that lead from it to its owner.
    pub fn roles(self) -> Vec<Role> {
        match self.kind() {
            VarKind::Of(owner, role) => [vec![role], owner.roles()].concat(),
            VarKind::Fresh(owner) => owner.roles(),
            _ => Vec::new(),
        }
    }

    /// Its owner's name, if that is a variable of the program.
    pub fn name(self) -> Option<Name> {
        match self.owner().kind() {
            VarKind::Global(name) | VarKind::Local { name, .. } => Some(name),
            _ => None,
        }
    }

    /// The metavariable that it stands in for, or says something of.
    pub fn metavariable(self) -> Option<Name> {
        if let VarKind::Metavariable(name) = self.owner().kind() { Some(name) } else { None }
    }

    /// That the metavariable which it stands in for is about to raise.
    pub fn raises(self) -> Formula {
        !Formula::is_zero(self.with_role(Role::Raises).term())
    }

    pub fn set_flag(self) -> Self {
        self.with_role(Role::IsSet)
    }

    /// A numeral that tells it from other variables.
    pub fn code(self) -> Term {
        Term::int(self.number)
    }

    pub fn of_code(code: Term) -> Option<Self> {
        Some(Self::numbered(code.constant()?.try_into().ok()?))
    }

    pub fn on(self, side: usize) -> Self {
        Self { side: Some(side as u8), ..self }
    }

    pub fn old(self) -> Self {
        Self { is_old: true, ..self }
    }

    /// With no side, and not old.
    pub fn plain(self) -> Self {
        Self::numbered(self.number)
    }

    pub fn term(self) -> Term {
        Atom::Var(self).into()
    }
}
