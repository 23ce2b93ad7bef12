//! The names of the operators. Each engine gives them their meaning for itself.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    Add,
    Sub,
    Mul,
    Div,
    Mod,
    /// These three work on the bits of unbounded two's complement.
    BitAnd,
    BitOr,
    BitXor,
    /// These three raise if the right operand is negative. `Shr` rounds down.
    Shl,
    Shr,
    Pow,
    /// These three are written as calls.
    Min,
    Max,
    Gcd,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Operator {
    /// Those of the book's While and of AM.
    pub const BASIC: [Self; 5] = [Self::Add, Self::Sub, Self::Mul, Self::Div, Self::Mod];
    pub const ALL: [Self; 14] = {
        use Operator::*;
        [Add, Sub, Mul, Div, Mod, BitAnd, BitOr, BitXor, Shl, Shr, Pow, Min, Max, Gcd]
    };

    pub fn symbol(self) -> &'static str {
        ["+", "-", "*", "/", "%", "&", "|", "xor", "<<", ">>", "**", "min", "max", "gcd"]
            [self as usize]
    }

    pub fn name(self) -> &'static str {
        [
            "add", "sub", "mul", "div", "mod", "band", "bor", "xor", "shl", "shr", "pow", "min",
            "max", "gcd",
        ][self as usize]
    }

    pub fn is_basic(self) -> bool {
        Self::BASIC.contains(&self)
    }

    pub fn is_function(self) -> bool {
        matches!(self, Self::Min | Self::Max | Self::Gcd)
    }

    pub fn divides(self) -> bool {
        matches!(self, Self::Div | Self::Mod)
    }

    /// Whether its right operand is a count, which must not be negative.
    pub fn has_count(self) -> bool {
        matches!(self, Self::Shl | Self::Shr | Self::Pow)
    }

    pub fn may_raise(self) -> bool {
        self.divides() || self.has_count()
    }
}

impl Relation {
    pub const ALL: [Self; 6] = [Self::Eq, Self::Ne, Self::Lt, Self::Le, Self::Gt, Self::Ge];

    pub fn symbol(self) -> &'static str {
        ["=", "!=", "<", "<=", ">", ">="][self as usize]
    }

    pub fn name(self) -> &'static str {
        ["eq", "ne", "lt", "le", "gt", "ge"][self as usize]
    }

    /// The relation that holds exactly when this one does not.
    pub fn negated(self) -> Self {
        [Self::Ne, Self::Eq, Self::Ge, Self::Gt, Self::Le, Self::Lt][self as usize]
    }

    /// The same relation with its operands exchanged.
    pub fn swapped(self) -> Self {
        [Self::Eq, Self::Ne, Self::Gt, Self::Ge, Self::Lt, Self::Le][self as usize]
    }
}
