//! The part of the store that holds arrays: how they are made, read and changed.

use crate::environment::Env;
use crate::world::{NO_RULE, World};
use std::sync::Arc;
use whilst_domain::{Array, Int, Limit, Name, Outcome, Stored, Stuck};
use whilst_frontend::ast::{Expr, ExprKind};

/// What is made of the operands of an assignment or a declaration.
#[derive(Clone)]
pub enum Initial<'p> {
    Int,
    /// An array of zeros, whose sizes are the operands.
    Zeros,
    /// An array of the operands, with these sizes.
    List(Vec<Int>),
    Copy(&'p Name),
}

impl<'p> Initial<'p> {
    pub fn of(value: &'p Expr) -> Self {
        match &value.kind {
            ExprKind::Zeros(_) => Self::Zeros,
            ExprKind::List(_) => {
                Self::List(value.flattened().0.into_iter().map(Int::from).collect())
            }
            ExprKind::Array(name) => Self::Copy(name),
            _ => Self::Int,
        }
    }
}

impl World {
    fn array<Body: Clone>(&self, env: &Env<Body>, name: &Name) -> Result<&Arc<Array>, Outcome> {
        match self.content(self.locate(env, name)) {
            Some(Stored::Array(array)) => Ok(array),
            _ => Err(NO_RULE),
        }
    }

    /// The length of an array, or with indices that of one of a grid's rows.
    pub fn length<Body: Clone>(
        &self,
        env: &Env<Body>,
        name: &Name,
        indices: &[Int],
    ) -> Result<Int, Outcome> {
        let array = self.array(env, name)?;
        offset(array, indices)?;
        Ok(array.size(indices.len()).into())
    }

    pub fn element<Body: Clone>(
        &self,
        env: &Env<Body>,
        name: &Name,
        indices: &[Int],
    ) -> Result<Int, Outcome> {
        let array = self.array(env, name)?;
        Ok(array.get(cell(array, indices)?))
    }

    pub fn set_element<Body: Clone>(
        &mut self,
        env: &Env<Body>,
        name: &Name,
        indices: &[Int],
        value: &Int,
    ) -> Result<(), Outcome> {
        let at = cell(self.array(env, name)?, indices)?;
        let Some(Stored::Array(array)) = self.content_mut(self.locate(env, name)) else {
            return Err(NO_RULE);
        };
        // A copy shares its elements with the original until one of them changes.
        if Arc::strong_count(array) > 1 {
            let mut own = Array::default();
            own.copy_from(array)?;
            *array = own.into();
        }
        Ok(Arc::make_mut(array).set(at, value.clone())?)
    }

    /// Exchanges two whole arrays.
    pub fn swap<Body: Clone>(&mut self, env: &Env<Body>, both: &[Expr; 2]) -> Result<(), Outcome> {
        let [Some(one), Some(other)] = both.each_ref().map(array_name) else { return Err(NO_RULE) };
        self.exchange(self.locate(env, one), self.locate(env, other));
        Ok(())
    }

    /// The value of a variable, if it needs at most `room` cells.
    pub(crate) fn make<Body: Clone>(
        &self,
        env: &Env<Body>,
        initial: &Initial,
        operands: &[Int],
        room: usize,
    ) -> Result<Stored, Outcome> {
        match (initial, operands) {
            (Initial::Int, [n]) => Ok(n.clone().into()),
            (Initial::Zeros, sizes) if sizes.iter().any(|size| *size < Int::ZERO) => {
                Err(Stuck::NegativeSize.into())
            }
            (Initial::Zeros, sizes) => {
                let mut array = Array::default();
                array.reset(Array::cells_of(sizes, room)?)?;
                array.reshape(sizes);
                Ok(array.into())
            }
            (Initial::List(sizes), elements) if Array::cells_of(sizes, room)? == elements.len() => {
                let mut array = Array::from_iter(elements.iter().cloned());
                array.reshape(sizes);
                Ok(array.into())
            }
            (Initial::Copy(name), _) => match self.array(env, name)? {
                array if array.len() > room => Err(Limit::Cells.into()),
                array => Ok(Stored::Array(array.clone())),
            },
            _ => Err(NO_RULE),
        }
    }
}

/// The array that an argument passes, if it is one.
pub fn array_name(expr: &Expr) -> Option<&Name> {
    if let ExprKind::Array(name) = &expr.kind { Some(name) } else { None }
}

/// Checks each index by itself, from left to right, and counts the rows or the elements that come before them.
fn offset(array: &Array, indices: &[Int]) -> Result<usize, Stuck> {
    indices.iter().enumerate().try_fold(0, |before, (dimension, index)| {
        let size = array.size(dimension);
        match usize::try_from(index) {
            Ok(at) if at < size => Ok(before * size + at),
            _ => Err(Stuck::out_of_range(index, size)),
        }
    })
}

/// Where an element is. Only a state on a sheet can give a grid more dimensions than it has indices.
fn cell(array: &Array, indices: &[Int]) -> Result<usize, Outcome> {
    Some(offset(array, indices)?).filter(|&at| at < array.len()).ok_or(NO_RULE)
}
