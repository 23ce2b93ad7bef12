//! The forms that the parser puts in terms of others, so that nothing after it need know them.

use whilst_domain::Name;

/// How a node was written. Only `fmt` asks.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Derived {
    /// Such as `0xFF` or `1_000`.
    Numeral(Name),
    /// `~a` is `-a - 1`. As the base of a power it was in brackets.
    Complement { is_base: bool },
    /// `abs(a)` is `gcd(a, 0)`.
    Abs,
    /// `done` is `done != 0`.
    NameAsCondition,
    /// `var x := a; S` is a block, which may follow other items of its sequence.
    Locals { follow: bool },
    /// `x, y := a1, a2` is a block with a local for each value.
    AtOnce,
    /// A local that has the name of another kind of variable, and so was given a new one.
    Renamed { written: Name, now: Name },
}
