//! Defines a semantics' rules from one list, so that their names and their coverage cannot drift.

macro_rules! rule_set {
    ($($rule:ident $name:literal)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        pub enum Rule {
            $(#[doc = concat!("`", $name, "`")] $rule,)*
        }

        impl Rule {
            pub const ALL: &[Self] = &[$(Self::$rule),*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$rule => $name,)*
                }
            }
        }

        const _: () = assert!(Rule::ALL.len() <= u128::BITS as usize, "`Coverage` has a bit for each");

        impl std::fmt::Display for Rule {
            fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                out.pad(self.name())
            }
        }

        /// The rules that some runs have applied.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub struct Coverage(pub u128);

        impl Coverage {
            pub fn insert(&mut self, rule: Rule) {
                self.0 |= 1 << rule as u32;
            }

            pub fn contains(self, rule: Rule) -> bool {
                self.0 >> rule as u32 & 1 == 1
            }

            pub fn union(self, other: Self) -> Self {
                Self(self.0 | other.0)
            }

            pub fn missing(self) -> impl Iterator<Item = Rule> {
                Rule::ALL.iter().copied().filter(move |&rule| !self.contains(rule))
            }
        }
    };
}

pub(crate) use rule_set;
