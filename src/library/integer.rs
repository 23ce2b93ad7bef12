use super::Error;
use std::fmt;
use whilst_domain::{Diagnostic, Int, excerpt, parse_int};

/// An integer of any size. It converts from Rust's integers, and to and from decimal text.
///
/// ```
/// let large: whilst::Integer = "-100000000000000000000".parse()?;
/// assert_eq!(large, (-100_000_000_000_000_000_000_i128).into());
/// assert_eq!(large.to_i64(), None);
/// # Ok::<(), whilst::Error>(())
/// ```
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Integer(pub(super) Int);

impl Integer {
    /// The value, if it fits.
    pub fn to_i64(&self) -> Option<i64> {
        i64::try_from(&self.0).ok()
    }
}

macro_rules! from_primitives {
    ($($primitive:ty),*) => {$(
        impl From<$primitive> for Integer {
            fn from(value: $primitive) -> Self {
                Self(value.into())
            }
        }
    )*};
}

from_primitives!(i32, i64, i128, u32, u64, u128, usize);

impl std::str::FromStr for Integer {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refusal = || Diagnostic::new(format!("`{}` is not a decimal integer", excerpt(text)));
        parse_int(text).map(Self).ok_or_else(|| Error::new(&refusal(), text))
    }
}

impl fmt::Display for Integer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, out)
    }
}

impl fmt::Debug for Integer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.0, out)
    }
}
