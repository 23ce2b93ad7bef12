//! Arrays. Each is a variable with a code for its elements, and one for its size in each dimension. A grid's
//! index is a tuple. An element of a changed array is rewritten at once, so the solver needs to know nothing of arrays.

use super::{Atom, Formula, Function, Role, TABLES, Term, Var};

impl Var {
    pub fn cells(self) -> Self {
        self.with_role(Role::Cells)
    }

    pub fn size(self, dimension: usize) -> Self {
        self.with_role(Role::Size(dimension))
    }

    pub fn is_cells(self) -> bool {
        self.roles().contains(&Role::Cells)
    }

    pub fn is_size(self) -> bool {
        self.roles().iter().any(|role| matches!(role, Role::Size(_)))
    }

    /// Whether it is an array's elements or its size.
    pub fn is_of_array(self) -> bool {
        self.is_cells() || self.is_size()
    }

    /// The variables that hold its value, if it has so many dimensions.
    pub fn parts(self, rank: usize) -> Vec<Self> {
        let first = if rank == 0 { self } else { self.cells() };
        [first].into_iter().chain((0..rank).map(|dimension| self.size(dimension))).collect()
    }

    /// That each index is in range for this array.
    pub fn has(self, indices: &[Term]) -> Formula {
        Formula::is_inside(indices, |dimension| self.size(dimension).term())
    }
}

impl Formula {
    pub fn is_inside(indices: &[Term], size: impl Fn(usize) -> Term) -> Self {
        Self::all(indices.iter().enumerate().map(|(dimension, &index)| {
            Self::at_most_zero(-index) & !Self::at_most_zero(size(dimension) - index)
        }))
    }

    pub fn any_negative(sizes: &[Term]) -> Self {
        !Self::all(sizes.iter().map(|&size| Self::at_most_zero(-size)))
    }

    /// No two pairs have one code, so two tuples are equal just when their items are.
    fn same_index(one: Term, other: Term) -> Self {
        match (one.indices(), other.indices()) {
            (one, other) if one.len() == other.len() => {
                Self::all(one.into_iter().zip(other).map(|(a, b)| Self::equal(a, b)))
            }
            _ => Self::equal(one, other),
        }
    }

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

    /// One term for all of an element's indices.
    pub fn index(indices: &[Self]) -> Self {
        if let [only] = indices { *only } else { Self::tuple(indices) }
    }

    /// The other way.
    pub fn indices(self) -> Vec<Self> {
        let items = self.items();
        if items.len() > 1 && Self::tuple(&items) == self { items } else { vec![self] }
    }

    /// The index of each element of an array with these sizes, row after row.
    pub fn every_index(sizes: &[usize]) -> Vec<Self> {
        let mut all = vec![Vec::new()];
        for &size in sizes.iter().rev().take_while(|_| !sizes.contains(&0)) {
            let row =
                |at| all.iter().map(move |rest: &Vec<Self>| [&[Self::int(at)], &rest[..]].concat());
            all = (0..size).flat_map(row).collect();
        }
        all.iter()
            .filter(|indices| !indices.is_empty())
            .map(|indices| Self::index(indices))
            .collect()
    }

    /// The [parts](Var::parts) of an array of zeros.
    pub fn zeros(sizes: &[Self]) -> Vec<Self> {
        [&[Self::int(0)], sizes].concat()
    }

    /// Those of one that is written out. An empty list does not show its inner sizes, and they are 0.
    pub fn literal(elements: &[Self], sizes: &[usize], rank: usize) -> Vec<Self> {
        let placed = Self::every_index(sizes).into_iter().zip(elements);
        let cells = placed.fold(Self::int(0), |all, (at, &element)| all.update(at, element));
        let size = |dimension| Self::int(sizes.get(dimension).copied().unwrap_or(0));
        [cells].into_iter().chain((0..rank.max(sizes.len())).map(size)).collect()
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
                Self::choose(Formula::same_index(at, index), value, before.select(index))
            }
            _ => Atom::Apply(Function::Select, self, index).into(),
        };
        TABLES.with_borrow_mut(|tables| tables.elements.insert((self, index), element));
        element
    }
}
