//! Arrays and grids: their elements, copies and swaps. A program that has none draws no dice here.

use super::Generator;
use crate::tree::{assign, binary, num, seq, tuple, with_local};
use whilst_domain::{Array, Int, Name, Operator};
use whilst_frontend::ast::{Expr, ExprKind, Stmt, StmtKind};

/// The global grids, and the name of a parameter that is one.
pub(super) const GRIDS: [&str; 3] = ["m", "l", "mm"];

fn whole(array: &Name) -> Expr {
    ExprKind::Array(array.clone()).into()
}

/// The size of the dimension that comes after these indices.
fn size(array: &Name, indices: &[Expr]) -> Expr {
    match indices {
        [] => ExprKind::Length(array.clone()),
        _ => ExprKind::RowLength(array.clone(), tuple(vec![num(0); indices.len()]).into()),
    }
    .into()
}

impl Generator {
    fn rank(&self, array: &Name) -> usize {
        if GRIDS.contains(&&**array) { self.mix.grid_rank } else { 1 }
    }

    /// An array or a grid that is in scope.
    pub(super) fn array(&mut self) -> Name {
        let is_grid = self.mix.grid_rank > 0 && self.chance(60);
        self.array_of_kind(is_grid)
    }

    fn array_of_kind(&mut self, is_grid: bool) -> Name {
        let fits = |array: &&Name| GRIDS.contains(&&***array) == is_grid;
        self.pick(&Vec::from_iter(self.arrays.iter().filter(fits).cloned()))
    }

    /// An argument for a parameter with so many indices.
    pub(super) fn array_argument(&mut self, rank: usize) -> Expr {
        whole(&self.array_of_kind(rank > 1))
    }

    pub(super) fn array_statement(&mut self) -> Stmt {
        if self.mix.references && self.chance(30) {
            return self.copy_or_swap();
        }
        let (is_new, array) = (self.chance(20), self.array());
        if is_new { assign(&array, self.new_array(&array)) } else { self.store(&array) }
    }

    pub(super) fn store(&mut self, array: &Name) -> Stmt {
        let index = tuple(self.indices(array, self.rank(array)));
        StmtKind::Store(array.clone(), index.into(), self.assigned(2).into()).into()
    }

    /// A store follows, which shows whether the two share their elements. It also shows that they are arrays,
    /// which the text `a := b` does not.
    fn copy_or_swap(&mut self) -> Stmt {
        let one = self.array();
        let other = self.array_of_kind(self.rank(&one) > 1);
        let changed = self.pick(&[&one, &other]);
        let store = self.store(changed);
        match self.weighted(&[45, if one == other { 0 } else { 50 }, 20]) {
            0 => seq([assign(&one, whole(&other)), store]),
            1 => seq([StmtKind::Swap([whole(&one), whole(&other)].into()).into(), store]),
            _ => with_local(&one, whole(&other), seq([store, self.assignment()])),
        }
    }

    pub(super) fn new_array(&mut self, array: &Name) -> Expr {
        let rank = self.rank(array);
        let sizes = |size: fn(&mut Self) -> Expr, generator: &mut Self| {
            ExprKind::Zeros(tuple((0..rank).map(|_| size(generator)).collect()).into()).into()
        };
        match self.weighted(&[40, 35, 10 + self.mix.faults]) {
            0 => sizes(|generator| num(1 + generator.dice.below(6)), self),
            1 if rank == 1 => {
                let length = self.pick(&[0, 1, 3, 4, 4]);
                ExprKind::List((0..length).map(|_| self.expr(1)).collect()).into()
            }
            1 => {
                let shape = Vec::from_iter((0..rank).map(|_| self.pick(&[1, 2, 2, 3])));
                self.rows(&shape)
            }
            _ => sizes(|generator| binary(generator.expr(1), Operator::Mod, num(7)), self),
        }
    }

    fn rows(&mut self, shape: &[usize]) -> Expr {
        let Some((&count, inner)) = shape.split_first() else { return self.atom() };
        ExprKind::List((0..count).map(|_| self.rows(inner)).collect()).into()
    }

    /// The first so many indices of an array. Most are in range.
    fn indices(&mut self, array: &Name, count: usize) -> Vec<Expr> {
        let mut indices = Vec::new();
        for _ in 0..count {
            let length = || size(array, &indices);
            // Each of several indices must be safer, for as many elements to be found.
            let safer = if self.mix.grid_rank > 0 || self.mix.references { 80 } else { 0 };
            let index = match self.weighted(&[35, 35, 10, 3 + 2 * self.mix.faults, safer]) {
                0 => num(self.pick(&[0, 0, 0, 1, 2])),
                1 => {
                    let near = binary(self.expr(1), Operator::Mod, length());
                    binary(binary(near, Operator::Add, length()), Operator::Mod, length())
                }
                2 => binary(length(), Operator::Sub, num(self.pick(&[1, 1, 1, 0]))),
                3 => self.expr(0),
                _ => binary(binary(self.atom(), Operator::BitAnd, num(7)), Operator::Mod, length()),
            };
            indices.push(index);
        }
        indices
    }

    /// An element or a length.
    pub(super) fn array_read(&mut self) -> Expr {
        let array = self.array();
        let rank = self.rank(&array);
        match self.chance(20) {
            true if rank > 1 && self.chance(60) => {
                let count = 1 + self.dice.below(rank - 1);
                ExprKind::RowLength(array.clone(), tuple(self.indices(&array, count)).into())
            }
            true => ExprKind::Length(array),
            false => ExprKind::Index(array.clone(), tuple(self.indices(&array, rank)).into()),
        }
        .into()
    }

    pub(super) fn array_input(&mut self, rank: usize) -> Array {
        let sizes: &[usize] = if rank == 1 { &[0, 1, 3, 4, 4, 4, 6] } else { &[2, 3, 3, 3, 3, 4] };
        let mut shape = Vec::from_iter((0..rank).map(|_| self.pick(sizes)));
        if rank > 1 && self.chance(6) {
            shape[self.dice.below(rank)] = 0;
        }
        let mut array = Array::from_iter((0..shape.iter().product()).map(|_: usize| self.value()));
        array.reshape(&Vec::from_iter(shape.into_iter().map(Int::from)));
        array
    }
}
