//! Arrays. Each is two variables: its size, and a code for its elements. An element of a changed array is
//! rewritten at once, so the solver needs to know nothing of arrays.

use super::{Atom, Formula, Function, Role, TABLES, Term, Var};

impl Var {
    pub fn cells(self) -> Self {
        self.with_role(Role::Cells)
    }

    pub fn size(self) -> Self {
        self.with_role(Role::Size)
    }

    pub fn is_cells(self) -> bool {
        self.roles().contains(&Role::Cells)
    }

    pub fn is_size(self) -> bool {
        self.roles().contains(&Role::Size)
    }

    /// Whether it is an array's elements or its size.
    pub fn is_of_array(self) -> bool {
        self.is_cells() || self.is_size()
    }

    /// The variables that hold its value, if it has so many dimensions.
    pub fn parts(self, rank: usize) -> Vec<Self> {
        if rank == 0 { vec![self] } else { vec![self.cells(), self.size()] }
    }

    /// That an index is in range for the array of this name.
    pub fn has(self, index: Term) -> Formula {
        Formula::at_most_zero(-index) & !Formula::at_most_zero(self.size().term() - index)
    }
}

impl Formula {
    /// That no array among these variables has a negative size.
    pub fn sizes<'a>(vars: impl IntoIterator<Item = &'a Var>) -> Self {
        Self::all(
            vars.into_iter()
                .filter(|var| var.is_size())
                .map(|size| Self::at_most_zero(-size.term())),
        )
    }
}

impl Term {
    pub fn list(items: &[Self]) -> Self {
        items.iter().enumerate().fold(Self::int(0), |all, (at, &it)| all.update(Self::int(at), it))
    }

    pub fn update(self, index: Self, value: Self) -> Self {
        Self::apply(Function::Update, self, Self::apply(Function::Pair, index, value))
    }

    pub fn select(self, index: Self) -> Self {
        if let Some(known) =
            TABLES.with_borrow(|tables| tables.elements.get(&(self, index)).copied())
        {
            return known;
        }
        let element = match self.as_atom() {
            _ if self == Self::int(0) => self,
            Some(Atom::If(test, one, other)) => {
                Self::choose(test, one.select(index), other.select(index))
            }
            Some(Atom::Apply(Function::Update, before, change))
                if let Some(Atom::Apply(Function::Pair, at, value)) = change.as_atom() =>
            {
                Self::choose(Formula::equal(at, index), value, before.select(index))
            }
            _ => Atom::Apply(Function::Select, self, index).into(),
        };
        TABLES.with_borrow_mut(|tables| tables.elements.insert((self, index), element));
        element
    }
}
