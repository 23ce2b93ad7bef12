//! Arrays. Each is two variables: its size, and a code for its elements. An element of a changed array is
//! rewritten at once, so the solver needs to know nothing of arrays.

use super::{Atom, Formula, Function, TABLES, Term, Var};

impl Var {
    pub fn cells(self) -> Self {
        self.tagged("cells")
    }

    pub fn size(self) -> Self {
        self.tagged("size")
    }

    pub fn is_cells(self) -> bool {
        self.name().contains("#cells")
    }

    pub fn is_size(self) -> bool {
        self.name().contains("#size")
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
            vars.into_iter().filter(|it| it.is_size()).map(|it| Self::at_most_zero(-it.term())),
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
        if let Some(known) = TABLES.with_borrow(|it| it.elements.get(&(self, index)).copied()) {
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
        TABLES.with_borrow_mut(|it| it.elements.insert((self, index), element));
        element
    }
}
