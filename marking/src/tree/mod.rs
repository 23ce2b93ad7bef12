//! Marks a tree. The semantics applies each line's rule, and is handed the premises as they were written.
//!
//! A line is written once but read twice: as a conclusion, and as a premise of the line above it. So one
//! mistyped state would cost two lines. If the tree is right but for one state or term, just that line
//! is blamed.

mod apply;
mod faults;

use crate::sheet::Sheet;
use crate::work::Work;
use crate::{Fault, Mark};
use apply::{Judged, judge};
use whilst_domain::Settings;

/// Everything before a tree's only slip is right, so the slip is among the first things that do not fit.
const MOST_SUSPECTS: usize = 6;

/// A part of a line that does not fit what comes before it.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Suspect {
    at: usize,
    part: LinePart,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum LinePart {
    Term,
    Start,
    Result,
}

/// If the first line is off its task, that is a slip already, and no other is looked for.
pub fn mark(
    sheet: &Sheet,
    settings: &Settings,
    most_steps: usize,
    work: &Work,
    is_on_task: bool,
) -> Vec<Mark> {
    let Judged { marks, suspects } = judge(sheet, settings, most_steps, work, None);
    if !is_on_task || !marks.iter().any(Mark::is_wrong) {
        return marks;
    }
    let blamed_alone = |(suspect, fault): (Suspect, Fault)| {
        let mut mended = judge(sheet, settings, most_steps, work, Some(suspect)).marks;
        let is_settled = |(now, before): (&Mark, &Mark)| {
            now.is_right() || matches!((now, before), (Mark::Open(_), Mark::Open(_)))
        };
        mended.iter().zip(&marks).all(is_settled).then(|| {
            mended[suspect.at] = Mark::Wrong(fault);
            mended
        })
    };
    let alone = suspects.into_iter().find_map(blamed_alone);
    alone.unwrap_or(marks)
}
