//! The crate without its `native` feature, where it behaves as on a host that Cranelift does not support.

use crate::{Line, Options, Stats, Syntax};
use whilst_domain::{Ending, Io};
use whilst_vm::{Start, Verified};

const WHY: &str = "this build has no native code";

pub fn host() -> Result<String, String> {
    Err(WHY.into())
}

pub fn run(module: &Verified, start: Start, io: &mut dyn Io, _: Options) -> (Ending, Stats) {
    (whilst_vm::run(module, start, io), Stats::default())
}

pub fn listing(_: &Verified, _: Start, _: Options, _: Syntax) -> Result<Vec<Line>, String> {
    Err(WHY.into())
}
