//! A region once each value has a location. This is what the later passes and the emitter read.

use super::products::ReducedProduct;
use crate::interval::Interval;
use crate::runtime::Reason;
use std::collections::BTreeMap;
use std::ops::{BitAnd, BitOr, Range, Sub};
use whilst_domain::{Operator, Relation};
use whilst_vm::registers::Pc;
use whilst_vm::store::{Reg, View, Width};

pub type VarId = usize;

/// A value that native code keeps to itself.
#[derive(Clone, Copy, Debug)]
pub struct Var {
    /// The register that it stands for. A variable that only holds saved values stands for none.
    pub reg: Reg,
    pub width: Width,
    pub role: Role,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// The same variable in every function.
    Shared,
    /// A procedure's local, of which each activation has its own.
    Local,
    Temporary,
    Saved,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// A register that always holds this value.
    Constant(Reg, i128),
    Var(VarId),
    /// A register that native code keeps in memory of its own, as plain words. It is copied there on entry,
    /// and back on leaving.
    Slot(Reg, Width),
    /// A register whose value stays in the store.
    Memory(Reg),
}

/// A `width` says how an operation is carried out: operands and results that do not fit it fail a
/// check.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inst {
    Move {
        to: Place,
        from: Place,
        width: Width,
    },
    Apply {
        operator: Operator,
        to: Place,
        left: Place,
        right: Place,
        width: Width,
    },
    Branch {
        relation: Relation,
        left: Place,
        right: Place,
        width: Width,
        target: usize,
    },
    ReducedProduct(ReducedProduct<Place>),
    /// On large values, these two are left to the interpreter's general rule.
    LoadCell {
        to: Place,
        array: Reg,
        index: Place,
        width: Width,
    },
    StoreCell {
        array: Reg,
        index: Place,
        value: Place,
        width: Width,
    },
    /// Has the interpreter do an operation that writes no variable, with this operand.
    Perform(Option<Place>),
    Jump(usize),
    Choose(usize),
    Tick,
    /// Counts down to the next profile of code that works on large values, which may have become small again.
    ReprofileCheck,
    /// Only a register in the store can be unset: a live variable is not taken from there if it is.
    Require(Place),
    CheckBits(Place),
    Print(Place),
    Read(Reg),
    /// Saves a register in the store on the interpreter's stack.
    Save(Reg),
    Restore,
    Call(usize),
    Return,
    /// The interpreter does the operation here, and so needs its operand.
    Leave {
        reason: Reason,
        operand: Option<Place>,
    },
}

/// Something that the interpreter's stacks must be told of when native code is left.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum DeoptFrame {
    /// A register's earlier value, which a variable holds.
    Held(Reg, VarId),
    /// A register's earlier value, which is on the interpreter's stack already.
    Stacked,
    Return(Pc),
}

#[derive(Clone, Debug)]
pub struct Node {
    pub inst: Inst,
    pub pc: Pc,
    /// Innermost last.
    pub context: Vec<DeoptFrame>,
    /// If this is the test that ends a procedure's inlined prefix, the nodes of that prefix.
    pub inlined_prefix: Range<usize>,
}

pub struct Unit {
    pub nodes: Vec<Node>,
    /// The nodes of each function. The first is the entry, and nothing calls it.
    pub functions: Vec<Range<usize>>,
    pub vars: Vec<Var>,
    pub slots: BTreeMap<Reg, Width>,
    /// Registers that may need more than a word.
    pub wide: Vec<Reg>,
    /// The arrays that are assumed to lie just where they do now, and that nothing here can move.
    pub pinned: BTreeMap<Reg, View>,
    /// For some of those, what all their elements are assumed to lie in. Each store here checks it.
    pub bounded: BTreeMap<Reg, Interval>,
}

impl Place {
    pub fn var(self) -> Option<VarId> {
        if let Self::Var(var) = self { Some(var) } else { None }
    }
}

impl Inst {
    pub fn reads(self) -> impl Iterator<Item = Place> {
        let places = match self {
            Self::Apply { left, right, .. } | Self::Branch { left, right, .. } => {
                [Some(left), Some(right)]
            }
            Self::Move { from, .. }
            | Self::Require(from)
            | Self::CheckBits(from)
            | Self::Print(from) => [Some(from), None],
            Self::LoadCell { index, .. } => [Some(index), None],
            Self::StoreCell { index, value, .. } => [Some(index), Some(value)],
            Self::Leave { operand, .. } | Self::Perform(operand) => [operand, None],
            _ => [None, None],
        };
        match self {
            Self::ReducedProduct(product) => product.operands().into_iter().flatten(),
            _ => [places[0], places[1], None, None].into_iter().flatten(),
        }
    }

    pub fn writes(self) -> Option<VarId> {
        match self {
            Self::Move { to, .. } | Self::Apply { to, .. } | Self::LoadCell { to, .. } => to.var(),
            Self::ReducedProduct(product) => product.to.var(),
            _ => None,
        }
    }

    /// The array whose element it reaches as a plain word.
    pub fn words_of(self) -> Option<Reg> {
        match self {
            Self::LoadCell { array, width: Width::Word, .. }
            | Self::StoreCell { array, width: Width::Word, .. } => Some(array),
            _ => None,
        }
    }

    pub fn target(self) -> Option<usize> {
        match self {
            Self::Branch { target, .. } | Self::Jump(target) | Self::Choose(target) => Some(target),
            _ => None,
        }
    }

    pub fn falls_through(self) -> bool {
        !matches!(self, Self::Jump(_) | Self::Return | Self::Leave { .. })
    }
}

impl Unit {
    pub fn with_role(&self, role: Role) -> VarSet {
        (0..self.vars.len()).filter(|&var| self.vars[var].role == role).collect()
    }

    /// What a place can hold.
    pub fn capacity(&self, place: Place) -> Interval {
        match place {
            Place::Constant(_, value) => Interval::point(value),
            Place::Var(var) => Interval::of(self.vars[var].width),
            Place::Slot(_, width) => Interval::of(width),
            Place::Memory(_) => Interval::DOUBLE,
        }
    }

    /// What an index must lie in.
    pub fn indices(&self, array: Reg) -> Interval {
        // No array has more words than an address space has room for.
        let most = Interval::unsigned(60);
        self.pinned.get(&array).map_or(most, |view| Interval { lo: 0, hi: view.length as i128 - 1 })
    }

    pub fn elements(&self, array: Reg) -> Interval {
        self.bounded.get(&array).copied().unwrap_or(Interval::WORD)
    }

    /// For each array that is stored to, every bit that may be stored.
    pub fn stored_bits(&self) -> BTreeMap<Reg, i64> {
        let stored = |node: &Node| match node.inst {
            Inst::StoreCell { array, .. } => {
                Some((array, self.bounded.get(&array).map_or(-1, |range| range.hi as i64)))
            }
            _ => None,
        };
        self.nodes.iter().filter_map(stored).collect()
    }

    /// For each node, how many jumps lead to it.
    pub fn arrivals(&self) -> Vec<u32> {
        let mut arrivals = vec![0; self.nodes.len()];
        self.nodes.iter().filter_map(|node| node.inst.target()).for_each(|to| arrivals[to] += 1);
        arrivals
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct VarSet(u128);

impl VarSet {
    pub const CAPACITY: usize = 128;

    pub fn has(self, var: VarId) -> bool {
        self.0 >> var & 1 == 1
    }

    pub fn iter(self) -> impl Iterator<Item = VarId> {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let var = (rest != 0).then(|| rest.trailing_zeros() as VarId)?;
            rest &= rest - 1;
            Some(var)
        })
    }
}

impl FromIterator<VarId> for VarSet {
    fn from_iter<Vars: IntoIterator<Item = VarId>>(vars: Vars) -> Self {
        Self(vars.into_iter().fold(0, |set, var| set | 1 << var))
    }
}

impl BitOr for VarSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for VarSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for VarSet {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}
