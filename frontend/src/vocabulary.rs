//! The functions that assertions may call.

use crate::ast::{Function, Node};
use whilst_domain::Name;

/// What assertions may call, and the variables that quantifiers have bound.
#[derive(Clone, Default)]
pub(crate) struct Vocabulary {
    /// Later ones win.
    pub functions: Vec<Function>,
    /// Procedures that assertions call, and that are not yet among those.
    pub wanted: Vec<Node<Name>>,
    pub bound: Vec<Name>,
}
