//! The fixed-point operator, which gives loops and recursive procedures their meaning.

use std::rc::{Rc, Weak};

/// Stands for the fixed point inside its own definition.
pub struct Itself<T>(Weak<T>);

/// The `x` for which `x = functional(x)`.
///
/// The functional can put its argument aside for later but cannot look into it, so the result holds
/// nothing but what finitely many unfoldings give: it is the least fixed point.
pub fn fix<T>(functional: impl FnOnce(Itself<T>) -> T) -> Rc<T> {
    Rc::new_cyclic(|itself| functional(Itself(itself.clone())))
}

impl<T> Itself<T> {
    pub fn unfold(&self) -> Rc<T> {
        self.0.upgrade().expect("a fixed point is unfolded only while what `fix` gave is held")
    }
}

impl<T> Clone for Itself<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}
